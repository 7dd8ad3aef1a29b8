//! Random small scenes that mix every feature: each runs, or is told that it seals fluid in.

use curlflow::simulation::SimulationError;
use fastrand::Rng;

use crate::support::*;

/// Makes the parts of one random scene.
struct Generator {
    random: Rng,
    /// The domain's size along each of its two or three axes.
    size: Vec<f64>,
}

impl Generator {
    fn new(seed: u64) -> Self {
        let mut random = Rng::with_seed(seed);
        let dimension = random.usize(2..=3);
        let size = (0..dimension).map(|_| [1.0, 1.0, 0.5, 0.25][random.usize(..4)]).collect();
        Self { random, size }
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())].clone()
    }

    /// A vector whose components are each uniform between two bounds.
    fn vector(&mut self, low: f64, high: f64) -> Vec<f64> {
        (0..self.size.len()).map(|_| low + (high - low) * self.random.f64()).collect()
    }

    fn point_in_domain(&mut self) -> Vec<f64> {
        let fractions = self.vector(0.0, 1.0);
        fractions.iter().zip(&self.size).map(|(fraction, length)| fraction * length).collect()
    }

    /// A sphere, box, cylinder or half space.
    fn primitive(&mut self) -> Value {
        self.shape_among(4)
    }

    /// A primitive, or an inverse, union or difference of primitives.
    fn shape(&mut self) -> Value {
        self.shape_among(7)
    }

    /// A shape of one of the first so many kinds.
    fn shape_among(&mut self, kinds: usize) -> Value {
        let position = self.point_in_domain();
        let shifted = |offset: f64| position.iter().map(|x| x + offset).collect::<Vec<_>>();
        match self.random.usize(..kinds) {
            0 => sphere(&position, self.pick(&[0.06, 0.2, 0.37])),
            1 => block(&position, &shifted(self.pick(&[0.05, 0.125, 0.3, 1.0]))),
            2 => json!({ "cylinder": { "from": position, "to": shifted(0.3), "radius": 0.12 } }),
            3 => {
                json!({ "half_space": { "point": shifted(-0.3), "normal": self.vector(0.1, 1.0) } })
            }
            4 => json!({ "invert": self.primitive() }),
            5 => json!({ "union": [self.primitive(), self.primitive()] }),
            _ => json!({ "difference": [self.primitive(), self.primitive()] }),
        }
    }

    fn sides(&mut self, is_viscous: bool) -> Value {
        let mut sides = json!({});
        for axis in ["x", "y", "z"].into_iter().take(self.size.len()) {
            let [lower, upper] = match self.random.usize(..6) {
                0 => [json!("periodic"), json!("periodic")],
                1 => [json!("open"), json!("wall")],
                2 => [json!({ "inflow": self.vector(0.1, 1.0) }), json!("open")],
                3 if is_viscous => [json!({ "no_slip": self.vector(0.0, 0.0) }), json!("wall")],
                _ => continue,
            };
            sides[format!("{axis}-")] = lower;
            sides[format!("{axis}+")] = upper;
        }
        sides
    }

    fn obstacle(&mut self, is_viscous: bool, may_move: bool) -> Value {
        let mut obstacle = json!({
            "shape": self.shape(),
            "no_slip": is_viscous && self.random.bool()
        });
        if may_move && self.random.bool() {
            let end = json!({
                "time": 0.11,
                "translate": self.vector(-0.1, 0.1),
                "rotate": [0, 0, self.pick(&[0, 30])]
            });
            obstacle["motion"] = json!({ "keyframes": [{ "time": 0 }, end] });
        }
        obstacle
    }

    fn liquid(&mut self) -> Value {
        let source = json!({
            "shape": self.shape(),
            "velocity": self.vector(-1.0, 1.0),
            "start": self.pick(&[0, 9])
        });
        json!({ "volumes": [self.shape()], "sources": [source] })
    }

    fn smoke(&mut self) -> Value {
        json!({ "sources": [{ "shape": self.shape() }], "vorticity": self.pick(&[0, 1]) })
    }

    fn scene(&mut self) -> Value {
        let viscosity = self.pick(&[0.0, 0.0, 1e-3, 1.0]);
        let is_viscous = viscosity > 0.0;
        let may_move = self.pick(&[false, false, true]);
        // The paper's ramp needs obstacles that stand still.
        let mesh_or_cubic = if may_move { "cubic" } else { "curl-flow-mesh" };
        let interpolations =
            ["curl-flow", "curl-flow", "curl-flow-linear", "linear", mesh_or_cubic];
        let obstacle_count = self.pick(&[0, 1, 1, 2, 5]);
        let obstacles: Vec<_> =
            (0..obstacle_count).map(|_| self.obstacle(is_viscous, may_move)).collect();
        let initial_flows = [
            json!(null),
            json!({ "random": { "speed": 2 } }),
            json!({ "uniform": self.vector(0.0, 1.0) }),
        ];
        let mut scene = json!({
            "domain": {
                "size": self.size,
                "resolution": self.pick(&[2, 3, 7, 11, 16, 17]),
                "sides": self.sides(is_viscous)
            },
            "obstacles": obstacles,
            "flow": {
                "viscosity": viscosity,
                "initial": self.pick(&initial_flows),
                "forces": [{ "noise": { "strength": self.pick(&[1e-3, 3.0]) } }]
            },
            "tracers": [{
                (self.pick(&["count", "rate"])): 100,
                "interpolation": self.pick(&interpolations)
            }],
            "solver": {
                "advection": self.pick(&["flip", "apic", "maccormack", "semi-lagrangian"]),
                "interpolation": self.pick(&interpolations),
                "particles_per_cell": self.pick(&[1, 4, 9]),
                "tolerance": self.pick(&[1e-3, 1e-5, 1e-9])
            }
        });
        let has_particles = matches!(scene["solver"]["advection"].as_str(), Some("flip" | "apic"));
        if has_particles && self.pick(&[true, true, false]) {
            scene["liquid"] = self.liquid();
        } else {
            scene["smoke"] = self.smoke();
        }
        scene
    }
}

/// Runs a seed's scene for four frames. Its results must be finite, and its particles in bounds.
fn run_random_scene(seed: u64) -> Result<(), SimulationError> {
    let mut run = Run::try_new(&Generator::new(seed).scene())?;
    for _ in 0..4 {
        run.try_advance()?;
    }
    let stats = run.stats();
    assert!(stats.max_speed.is_finite(), "seed {seed}");
    assert!(stats.smoke_mass.is_finite(), "seed {seed}");
    assert!(stats.liquid_volume.is_finite(), "seed {seed}");
    for set in run.particle_sets() {
        for x in set.position.into_iter().map(to_dvec3) {
            // No domain is larger than the unit cube.
            let is_inside = x.cmpge(DVec3::ZERO).all() && x.cmple(DVec3::splat(1.001)).all();
            assert!(is_inside, "seed {seed}");
        }
    }
    Ok(())
}

#[test]
fn random_scenes_run() {
    let mut finished = 0;
    let mut failures = Vec::new();
    for seed in 0..300 {
        match run_random_scene(seed) {
            Ok(()) => finished += 1,
            Err(error) => {
                if !error.to_string().contains("sealed region") {
                    failures.push(format!("seed {seed}: {error}"));
                }
            }
        }
    }
    assert!(failures.is_empty() && finished > 250, "{finished} finished; {failures:#?}");
}
