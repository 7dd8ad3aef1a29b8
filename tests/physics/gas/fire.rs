//! Fire, and gas that sources add.

use curlflow::scene::Scene;

use crate::support::*;

/// The integral of a scalar field over the fluid.
fn integral(run: &Run, field: &str) -> f64 {
    let frame = run.frame();
    let amounts = &frame.scalar(field).unwrap() * (1.0 - &frame.solid_fraction());
    let cell_volume = frame.cell_size().powi(run.dimension() as i32);
    amounts.mapv(f64::from).sum() * cell_volume
}

#[test]
fn fuel_burns_at_its_rate_once_it_is_hot() {
    // After 1 s at a rate of 3/s, e⁻³ of the hot fuel is left. The cool fuel does not ignite.
    for (temperature, unburnt_fraction) in [(1.0, (-3f64).exp()), (0.4, 1.0)] {
        let mut run = Run::new(&json!({
            "domain": { "size": [1, 1], "resolution": 16 },
            "smoke": {
                "sources": [{
                    "shape": sphere(&[0.5, 0.5], 0.2),
                    "fuel": 2,
                    "density": 0,
                    "temperature": temperature,
                    "end": 1e-9
                }],
                "buoyancy": 0,
                "fire": { "burn_rate": 3, "heat": 1.5 }
            }
        }));
        let ignites = unburnt_fraction < 1.0;
        assert_eq!(run.warnings().contains("nothing will burn"), !ignites);

        run.advance(30);
        let frame = run.frame();
        let at_centre = |field: &str| f64::from(frame.scalar(field).unwrap()[[8, 8, 0]]);
        // Each of the 2 units of fuel raises the temperature by 1.5 as it burns.
        let heating = 3.0 * (1.0 - unburnt_fraction);
        assert!((at_centre("fuel") - 2.0 * unburnt_fraction).abs() < 1e-5);
        assert!((at_centre("temperature") - temperature - heating).abs() < 1e-4);
        assert_eq!(at_centre("flame") > 0.0, ignites);
    }
}

#[test]
fn the_soot_is_the_fuel_that_has_gone_and_the_gas_leaves() {
    const SOOT_PER_FUEL: f64 = 0.7;
    const GAS_PER_FUEL: f64 = 1.5;
    const FPS: f64 = 120.0;
    for (dimension, advection) in
        [(2, "maccormack"), (2, "flow-map"), (2, "flip"), (3, "maccormack")]
    {
        let mut run = Run::new(&json!({
            "domain": { "size": vec![1; dimension], "resolution": 40, "sides": { "y+": "open" } },
            // Each frame then shows the outflow of one step.
            "time": { "fps": FPS, "steps_per_frame": 1 },
            "obstacles": [{ "shape": sphere(&[0.5, 0.2, 0.5][..dimension], 0.1) }],
            "smoke": {
                "sources": [{
                    "shape": sphere(&[0.5, 0.25, 0.5][..dimension], 0.2),
                    "fuel": 1,
                    "density": 0,
                    "end": 1e-9
                }],
                "buoyancy": 0.3,
                "fire": { "soot": SOOT_PER_FUEL, "expansion": GAS_PER_FUEL, "spread": 0 }
            },
            "tracers": [{ "count": 20000 }],
            "solver": { "advection": advection }
        }));
        let initial_fuel = integral(&run, "fuel");
        let mut vented = 0.0;
        for _ in 0..60 {
            let stats = run.stats_after(1);
            let outflow = net_outflow(&run);
            assert!((outflow / stats.expansion - 1.0).abs() < 1e-3);
            vented += outflow / FPS;
        }
        let burnt = initial_fuel - integral(&run, "fuel");
        let errors = [
            integral(&run, "density") / (SOOT_PER_FUEL * burnt) - 1.0,
            vented / (GAS_PER_FUEL * burnt) - 1.0,
        ];
        println!(
            "{dimension}D {advection}: {:.2} has burnt; soot and gas are off by {errors:.5?}",
            burnt / initial_fuel
        );
        assert!(burnt > 0.7 * initial_fuel);
        assert!(max_abs(errors) < 1e-3);
        assert_eq!(run.stats().particles["tracers"].collisions, 0);
    }
}

/// A source that blows upward at 2 m/s from the bottom of a cup, whose bore is 0.125 m.
fn nozzle(sides: Value, expansion: Option<u32>) -> Value {
    let outside = block(&[0.375, 0.1], &[0.625, 0.4]);
    let bore = block(&[0.4375, 0.156], &[0.5625, 0.5]);
    json!({
        "domain": { "size": [1, 1], "resolution": 64, "sides": sides },
        "obstacles": [{ "shape": { "difference": [outside, bore] } }],
        "smoke": {
            "sources": [{
                "shape": block(&[0.4375, 0.156], &[0.5625, 0.3]),
                "velocity": [0, 2],
                "expansion": expansion
            }]
        }
    })
}

#[test]
fn a_nozzle_with_a_closed_back_blows_or_says_why_not() {
    let mut open = Run::new(&nozzle(json!({ "y+": "open" }), None));
    let last = open.stats_after(10);
    let bore_times_speed = 0.25;
    assert!((net_outflow(&open) / bore_times_speed - 1.0).abs() < 0.01, "{last:?}");
    assert!(last.smoke_mass > 0.08, "{last:?}");
    assert_eq!(open.warnings(), "");

    let mut closed = Run::new(&nozzle(json!({}), None));
    assert!(closed.warnings().contains("smoke.sources.0 cannot blow"));

    // A source that can draw gas from behind itself adds none.
    let mut without_cup = nozzle(json!({ "y+": "open" }), None);
    without_cup["obstacles"] = json!([]);
    assert_eq!(Run::new(&without_cup).stats_after(1).expansion, 0.0);
}

#[test]
fn expansion_with_no_way_out_is_refused() {
    let closed = nozzle(json!({}), Some(1));
    let error = Scene::parse(&closed.to_string(), "test", ".".as_ref(), &[]).unwrap_err();
    let message = error.to_string();
    assert!(message.contains("smoke.sources.0.expansion: the gas that it adds has no way out"));

    let mut corked = nozzle(json!({ "y+": "open" }), Some(1));
    corked["obstacles"][0]["shape"]["difference"][1] = block(&[0.4375, 0.156], &[0.5625, 0.35]);
    let message = Run::try_new(&corked).err().unwrap().to_string();
    assert!(message.contains("gas expands in the sealed region around (0."));
}
