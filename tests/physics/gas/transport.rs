//! How exactly the flow carries smoke.

use ndarray::Array3;

use crate::support::*;

fn density(run: &Run) -> Array3<f32> {
    run.frame().scalar("density").unwrap().to_owned()
}

/// The L1 error of Zalesak's slotted disk after one turn, over the disk's area.
fn slotted_disk_error(advection: &str, fps: usize) -> f64 {
    let disk = [sphere(&[0.5, 0.7], 0.15), block(&[0.475, 0.5], &[0.525, 0.8])];
    // The rotation is rigid up to a radius of 0.4, and stops before the walls.
    let spin = "2*pi*min(1, max(0, (0.48 - sqrt((x-0.5)^2 + (y-0.5)^2)) / 0.08))";
    let mut run = Run::new(&json!({
        "domain": { "size": [1, 1], "resolution": 100 },
        "time": { "fps": fps },
        "flow": {
            "initial": { "formula": [format!("(0.5-y)*{spin}"), format!("(x-0.5)*{spin}")] },
            "steady": true
        },
        "smoke": { "sources": [{ "shape": { "difference": disk }, "end": 1e-9 }], "buoyancy": 0 },
        "solver": { "advection": advection }
    }));
    let initial = density(&run);
    run.advance(fps);
    f64::from((density(&run) - &initial).abs().sum() / initial.sum())
}

#[test]
fn a_slotted_disk_keeps_its_slot_at_any_frame_rate() {
    let [coarse, fine] = [10, 1000].map(|fps| slotted_disk_error("maccormack", fps));
    let first_order = slotted_disk_error("semi-lagrangian", 10);
    println!("errors: {coarse:.3} at 10 fps, {fine:.3} at 1000, {first_order:.3} at first order");
    // An edge that is blurred over three cells gives 0.18, and losing the slot 0.4 more.
    assert!(coarse.max(fine) < 0.25);
    assert!((coarse / fine - 1.0).abs() < 0.2);
    assert!(first_order > 2.0 * coarse);
}

#[test]
fn even_smoke_stays_even_round_a_turning_paddle() {
    let turn = json!({ "keyframes": [{ "time": 0 }, { "time": 1, "rotate": [0, 0, 300] }] });
    for order in [1, 2] {
        let mut run = Run::new(&json!({
            "domain": { "size": [1, 1], "resolution": 40 },
            "obstacles": [{ "shape": block(&[0.25, 0.46], &[0.75, 0.54]), "motion": turn }],
            "smoke": { "sources": [{ "shape": block(&[-1.0; 2], &[2.0; 2]), "end": 1e-9 }] },
            "solver": { "order": order }
        }));
        run.advance(30);
        let frame = run.frame();
        let cells = density(&run).into_iter().zip(frame.solid_fraction().to_owned());
        let in_fluid = cells.filter(|&(_, solid)| solid < 0.99);
        let error = max_abs(in_fluid.map(|(value, _)| f64::from(value) - 1.0));
        assert!(error < 1e-3, "order {order}: {error}");
    }
}
