//! A domain that follows the smoke, against the whole one.

use crate::support::*;

/// The height of the smoke's centre, and the cells that are solved.
fn centre(run: &Run) -> (f64, usize) {
    let frame = run.simulation.frame();
    let density = frame.scalar("density").unwrap().mapv(f64::from);
    let moment: f64 =
        density.indexed_iter().map(|((_, j, _), density)| (j as f64 + 0.5) * density).sum();
    (frame.origin()[1] + moment / density.sum() * frame.cell_size(), density.len())
}

fn puff_rises_alike(dimension: usize, cells: usize, advection: &str, share: f64) {
    let [whole, adaptive] = [false, true].map(|adaptive| {
        let shape = sphere(&[0.5, 0.15, 0.5][..dimension], 0.05);
        let mut run = Run::new(&json!({
            "domain": { "size": vec![1; dimension], "resolution": cells, "adaptive": adaptive, "sides": { "y+": "open" } },
            "smoke": { "sources": [{ "shape": shape, "end": 1e-9 }] },
            "tracers": [{ "shape": shape, "count": 2000 }],
            "solver": { "advection": advection, "tolerance": 1e-4 }, "output": { "formats": [] }
        }));
        let last = run.advance(30).remove(29);
        assert!((last.smoke_mass / last.smoke_emitted - 1.0).abs() < 1e-3 && last.particles["tracers"].count == 2000);
        (centre(&run), mean(run.positions("tracers").iter().map(|x| x.y)))
    });
    let errors = [adaptive.0.0 / whole.0.0 - 1.0, adaptive.1 / whole.1 - 1.0];
    let solved = adaptive.0.1 as f64 / whole.0.1 as f64;
    println!(
        "{dimension}D {advection}: at {:.3} m the heights are off by {errors:.4?}, with {solved:.3} of the cells",
        whole.0.0
    );
    assert!(whole.0.0 > 0.3 && largest(errors) < 0.05 && solved < share);
}

#[test]
fn a_puff_rises_as_in_the_whole_domain() {
    puff_rises_alike(2, 256, "maccormack", 0.5);
    puff_rises_alike(2, 256, "flow-map", 0.5);
    puff_rises_alike(3, 96, "maccormack", 0.5);
}

#[test]
#[ignore = "takes minutes"]
fn a_puff_rises_as_in_the_whole_domain_at_256_cubed() {
    puff_rises_alike(3, 256, "maccormack", 0.2);
}

#[test]
fn the_window_follows_a_source_and_shrinks_behind_it() {
    let motion = json!({ "keyframes": [{ "time": 0 }, { "time": 2, "translate": [3, 0] }] });
    let mut run = Run::new(&json!({
        "domain": { "size": [4, 1], "resolution": 256, "adaptive": true },
        "obstacles": [{ "shape": sphere(&[3, 0].map(f64::from), 0.3) }],
        "smoke": { "sources": [{ "shape": sphere(&[0.4, 0.5], 0.05), "motion": motion }], "buoyancy": 0, "dissipation": 20, "cooling": 20 }
    }));
    let last = run.advance(60).remove(59);
    let frame = run.simulation.frame();
    assert!(
        frame.origin()[0] > 1.5
            && frame.scalar("density").unwrap().dim().0 < 140
            && last.solid_volume > 0.05
    );
    assert_eq!(run.warnings(), "");
}
