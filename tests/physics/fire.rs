//! Fire, and gas that sources add.

use crate::support::*;

/// The flux out through the domain's sides, in m³/s.
pub fn outflow(run: &Run) -> f64 {
    let frame = run.simulation.frame();
    let through = |axis: usize| {
        let faces = frame.velocity(axis).unwrap();
        let [lower, upper] = [0, faces.shape()[axis] - 1]
            .map(|n| faces.index_axis(ndarray::Axis(axis), n).mapv(f64::from).sum());
        upper - lower
    };
    (0..run.dimension()).map(through).sum::<f64>()
        * frame.cell_size().powi(run.dimension() as i32 - 1)
}

fn integral(run: &Run, name: &str) -> f64 {
    let frame = run.simulation.frame();
    let amounts = &frame.scalar(name).unwrap() * (1.0 - &frame.solid_fraction());
    amounts.mapv(f64::from).sum() * frame.cell_size().powi(run.dimension() as i32)
}

#[test]
fn fuel_burns_at_its_rate_once_it_is_hot() {
    for (temperature, left) in [(1.0, (-3f64).exp()), (0.4, 1.0)] {
        let source = json!({ "shape": sphere(&[0.5, 0.5], 0.2), "fuel": 2, "density": 0, "temperature": temperature, "end": 1e-9 });
        let mut run = Run::new(&json!({
            "domain": { "size": [1, 1], "resolution": 16 },
            "smoke": { "sources": [source], "buoyancy": 0, "fire": { "burn_rate": 3, "heat": 1.5 } }
        }));
        assert_eq!(run.warnings().contains("nothing will burn"), left == 1.0);
        run.advance(30);
        let frame = run.simulation.frame();
        let [fuel, heat, flame] = ["fuel", "temperature", "flame"]
            .map(|name| f64::from(frame.scalar(name).unwrap()[[8, 8, 0]]));
        assert!(
            (fuel - 2.0 * left).abs() < 1e-5
                && (heat - temperature - 3.0 * (1.0 - left)).abs() < 1e-4
        );
        assert_eq!(flame > 0.0, left < 1.0);
    }
}

#[test]
fn the_soot_is_the_fuel_that_has_gone_and_the_gas_leaves() {
    for (dimension, advection) in
        [(2, "maccormack"), (2, "flow-map"), (2, "flip"), (3, "maccormack")]
    {
        let place = |y: f64| [0.5, y, 0.5][..dimension].to_vec();
        let mut run = Run::new(&json!({
            "domain": { "size": vec![1; dimension], "resolution": 40, "sides": { "y+": "open" } },
            "obstacles": [{ "shape": sphere(&place(0.2), 0.1) }],
            "smoke": {
                "sources": [{ "shape": sphere(&place(0.25), 0.2), "fuel": 1, "density": 0, "end": 1e-9 }],
                "buoyancy": 0.3, "fire": { "soot": 0.7, "expansion": 1.5 }
            },
            "tracers": [{ "count": 20000 }],
            "solver": { "advection": advection }
        }));
        let (first, mut vented) = (integral(&run, "fuel"), 0.0);
        for _ in 0..15 {
            let stats = run.advance(1).remove(0);
            assert!((outflow(&run) / stats.expansion - 1.0).abs() < 1e-3);
            // That is the flux of the frame's last step. Any before it had more fuel, which burns at 4/s.
            let dt = 1.0 / 30.0 / stats.steps as f64;
            vented += outflow(&run) * dt * (4.0f64 / 30.0).exp_m1() / (4.0 * dt).exp_m1();
        }
        let burnt = first - integral(&run, "fuel");
        let errors =
            [integral(&run, "density") / (0.7 * burnt) - 1.0, vented / (1.5 * burnt) - 1.0];
        println!(
            "{dimension}D {advection}: {:.2} has burnt; soot and gas are off by {errors:.5?}",
            burnt / first
        );
        assert!(burnt > 0.7 * first && largest(errors) < 1e-3);
        assert_eq!(run.stats().particles["tracers"].collisions, 0);
    }
}

fn nozzle(sides: Value, expansion: Value) -> Value {
    json!({
        "domain": { "size": [1, 1], "resolution": 64, "sides": sides },
        "obstacles": [{ "shape": { "difference": [block(&[0.375, 0.1], &[0.625, 0.4]), block(&[0.4375, 0.156], &[0.5625, 0.5])] } }],
        "smoke": { "sources": [{ "shape": block(&[0.4375, 0.156], &[0.5625, 0.3]), "velocity": [0, 2], "expansion": expansion }] }
    })
}

#[test]
fn a_nozzle_with_a_closed_back_blows_or_says_why_not() {
    let mut run = Run::new(&nozzle(json!({ "y+": "open" }), Value::Null));
    let last = run.advance(10).remove(9);
    assert!(
        (outflow(&run) / 0.25 - 1.0).abs() < 0.01
            && last.smoke_mass > 0.08
            && run.warnings().is_empty(),
        "{last:?}"
    );
    assert!(
        Run::new(&nozzle(json!({}), Value::Null))
            .warnings()
            .contains("smoke.sources.0 cannot blow")
    );

    let mut free = nozzle(json!({ "y+": "open" }), Value::Null);
    free["obstacles"] = json!([]);
    assert_eq!(Run::new(&free).advance(1)[0].expansion, 0.0);
}

#[test]
fn expansion_with_no_way_out_is_refused() {
    let closed = curlflow::scene::Scene::parse(
        &nozzle(json!({}), json!(1)).to_string(),
        "test",
        ".".as_ref(),
        &[],
    );
    assert!(
        closed
            .unwrap_err()
            .to_string()
            .contains("smoke.sources.0.expansion: the gas that it adds has no way out")
    );
    let mut corked = nozzle(json!({ "y+": "open" }), json!(1));
    corked["obstacles"][0]["shape"]["difference"][1] = block(&[0.4375, 0.156], &[0.5625, 0.35]);
    assert!(
        Run::try_new(&corked)
            .err()
            .unwrap()
            .to_string()
            .contains("gas expands in the sealed region around (0.")
    );
}
