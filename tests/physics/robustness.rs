//! Random small scenes that mix every feature: each runs, or is told that it seals fluid in.

use fastrand::Rng;

use crate::support::*;

struct Maker {
    random: Rng,
    size: Vec<f64>,
}

impl Maker {
    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())].clone()
    }

    fn vector(&mut self, low: f64, high: f64) -> Vec<f64> {
        (0..self.size.len()).map(|_| low + (high - low) * self.random.f64()).collect()
    }

    fn shape(&mut self, nested: bool) -> Value {
        let place: Vec<_> = self
            .vector(0.0, 1.0)
            .iter()
            .zip(&self.size)
            .map(|(share, side)| share * side)
            .collect();
        let further = |by: f64| place.iter().map(|x| x + by).collect::<Vec<_>>();
        match self.random.usize(..if nested { 4 } else { 7 }) {
            0 => sphere(&place, self.pick(&[0.06, 0.2, 0.37])),
            1 => block(&place, &further(self.pick(&[0.05, 0.125, 0.3, 1.0]))),
            2 => json!({ "cylinder": { "from": place, "to": further(0.3), "radius": 0.12 } }),
            3 => {
                json!({ "half_space": { "point": further(-0.3), "normal": self.vector(0.1, 1.0) } })
            }
            4 => json!({ "invert": self.shape(true) }),
            kind => {
                json!({ (["union", "difference"][kind - 5]): [self.shape(true), self.shape(true)] })
            }
        }
    }

    fn sides(&mut self, viscous: bool) -> Value {
        let mut sides = json!({});
        for axis in ["x", "y", "z"].into_iter().take(self.size.len()) {
            let pair = match self.random.usize(..6) {
                0 => [json!("periodic"), json!("periodic")],
                1 => [json!("open"), json!("wall")],
                2 => [json!({ "inflow": self.vector(0.1, 1.0) }), json!("open")],
                3 if viscous => [json!({ "no_slip": self.vector(0.0, 0.0) }), json!("wall")],
                _ => continue,
            };
            ["-", "+"]
                .into_iter()
                .zip(pair)
                .for_each(|(end, side)| sides[format!("{axis}{end}")] = side);
        }
        sides
    }

    fn obstacle(&mut self, viscous: bool, may_move: bool) -> Value {
        let mut obstacle =
            json!({ "shape": self.shape(false), "no_slip": viscous && self.random.bool() });
        if may_move && self.random.bool() {
            let end = json!({ "time": 0.11, "translate": self.vector(-0.1, 0.1), "rotate": [0, 0, self.pick(&[0, 30])] });
            obstacle["motion"] = json!({ "keyframes": [{ "time": 0 }, end] });
        }
        obstacle
    }
}

fn scene(seed: u64) -> Value {
    let mut random = Rng::with_seed(seed);
    let size: Vec<_> =
        (0..random.usize(2..=3)).map(|_| [1.0, 1.0, 0.5, 0.25][random.usize(..4)]).collect();
    let mut maker = Maker { random, size: size.clone() };
    let (viscosity, moving) =
        (maker.pick(&[0.0, 0.0, 1e-3, 1.0]), maker.pick(&[false, false, true]));
    let last = if moving { "cubic" } else { "curl-flow-mesh" };
    let interpolations = ["curl-flow", "curl-flow", "curl-flow-linear", "linear", last];
    let obstacles: Vec<_> = (0..maker.pick(&[0, 1, 1, 2, 5]))
        .map(|_| maker.obstacle(viscosity > 0.0, moving))
        .collect();
    let initial = [
        json!(null),
        json!({ "random": { "speed": 2 } }),
        json!({ "uniform": maker.vector(0.0, 1.0) }),
    ];
    let mut scene = json!({
        "domain": { "size": size, "resolution": maker.pick(&[2, 3, 7, 11, 16, 17]), "sides": maker.sides(viscosity > 0.0) },
        "obstacles": obstacles,
        "flow": { "viscosity": viscosity, "initial": maker.pick(&initial), "forces": [{ "noise": { "strength": maker.pick(&[1e-3, 3.0]) } }] },
        "tracers": [{ (maker.pick(&["count", "rate"])): 100, "interpolation": maker.pick(&interpolations) }],
        "solver": {
            "advection": maker.pick(&["flip", "apic", "maccormack", "semi-lagrangian"]),
            "interpolation": maker.pick(&interpolations),
            "particles_per_cell": maker.pick(&[1, 4, 9]),
            "tolerance": maker.pick(&[1e-3, 1e-5, 1e-9])
        }
    });
    if matches!(scene["solver"]["advection"].as_str(), Some("flip" | "apic"))
        && maker.pick(&[true, true, false])
    {
        let source = json!({ "shape": maker.shape(false), "velocity": maker.vector(-1.0, 1.0), "start": maker.pick(&[0, 9]) });
        scene["liquid"] = json!({ "volumes": [maker.shape(false)], "sources": [source] });
    } else {
        scene["smoke"] = json!({ "sources": [{ "shape": maker.shape(false) }], "vorticity": maker.pick(&[0, 1]) });
    }
    scene
}

#[test]
fn random_scenes_run() {
    let (mut finished, mut failures) = (0, Vec::new());
    for seed in 0..300 {
        let outcome = Run::try_new(&scene(seed)).and_then(|mut run| {
            (0..4).try_for_each(|_| run.simulation.advance())?;
            let stats = run.stats();
            assert!(
                stats.max_speed.is_finite()
                    && stats.smoke_mass.is_finite()
                    && stats.liquid_volume.is_finite()
            );
            let positions = run.simulation.particles().into_iter().flat_map(|set| set.position);
            assert!(
                positions
                    .map(vector)
                    .all(|x| x.cmpge(DVec3::ZERO).all() && x.cmple(DVec3::splat(1.001)).all()),
                "seed {seed}"
            );
            finished += 1;
            Ok(())
        });
        failures.extend(
            outcome
                .err()
                .filter(|error| !error.to_string().contains("sealed region"))
                .map(|error| format!("seed {seed}: {error}")),
        );
    }
    assert!(failures.is_empty() && finished > 250, "{finished} finished; {failures:#?}");
}
