//! A simulation with the conveniences that tests need.

use std::path::Path;

use curlflow::scene::{Interpolation, Scene};
use curlflow::simulation::{Frame, ParticleFrame, Probe, Simulation, SimulationError, Stats};
use glam::DVec3;
use serde_json::Value;

/// A running scene. Methods panic on an error, unless they return one.
pub struct Run {
    simulation: Simulation,
    scene: Value,
}

impl Run {
    pub fn new(scene: &Value) -> Self {
        Self::try_new(scene).unwrap()
    }

    /// Returns the simulation's refusal of a scene. A scene that does not parse still panics.
    pub fn try_new(scene: &Value) -> Result<Self, SimulationError> {
        let scene = Scene::parse(&scene.to_string(), "test", ".".as_ref(), &[]).unwrap();
        Self::start(&scene)
    }

    /// Starts a scene from `scenes/`, with overrides of the form `key=value`.
    pub fn example(name: &str, overrides: &[&str]) -> Self {
        Self::file(&format!("scenes/{name}.json"), overrides)
    }

    /// Starts the scene at a path from the project's root, with overrides of the form `key=value`.
    pub fn file(path: &str, overrides: &[&str]) -> Self {
        Self::try_file(path, overrides).unwrap()
    }

    /// As [`Self::file`], but returns the simulation's refusal of the scene.
    pub fn try_file(path: &str, overrides: &[&str]) -> Result<Self, SimulationError> {
        let overrides: Vec<_> = overrides.iter().map(|text| text.parse().unwrap()).collect();
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(path);
        let scene = Scene::load(&path, &overrides).unwrap();
        Self::start(&scene)
    }

    fn start(scene: &Scene) -> Result<Self, SimulationError> {
        Ok(Self { simulation: Simulation::new(scene)?, scene: scene.to_json().parse().unwrap() })
    }

    /// The scene with its defaults filled in.
    pub fn scene(&self) -> &Value {
        &self.scene
    }

    pub fn dimension(&self) -> usize {
        self.scene["domain"]["size"].as_array().unwrap().len()
    }

    /// The domain's size in metres. In 2D its z is 0.
    pub fn size(&self) -> DVec3 {
        let size = &self.scene["domain"]["size"];
        [0, 1, 2].map(|axis| size[axis].as_f64().unwrap_or(0.0)).into()
    }

    /// Whether a point is inside the domain, and more than `margin` from every side.
    pub fn contains(&self, x: DVec3, margin: f64) -> bool {
        let size = self.size();
        (0..self.dimension()).all(|axis| x[axis] > margin && x[axis] < size[axis] - margin)
    }

    /// Uniformly random points strictly inside the domain. Every call gives the same sequence.
    pub fn random_points(&self, count: usize) -> Vec<DVec3> {
        let mut random = fastrand::Rng::with_seed(11);
        let size = self.size();
        (0..count)
            .map(|_| size * (DVec3::new(random.f64(), random.f64(), random.f64()) * 0.9999 + 5e-5))
            .collect()
    }

    /// Runs one frame.
    pub fn try_advance(&mut self) -> Result<(), SimulationError> {
        self.simulation.advance()
    }

    /// Runs some frames, and returns the statistics of each.
    pub fn advance(&mut self, frames: usize) -> Vec<Stats> {
        let mut history = Vec::new();
        for _ in 0..frames {
            self.try_advance().unwrap();
            history.push(self.stats());
        }
        history
    }

    /// Runs some frames, and returns the statistics of the last.
    pub fn stats_after(&mut self, frames: usize) -> Stats {
        self.advance(frames).pop().unwrap()
    }

    /// Runs to the scene's last frame, and returns the statistics of this frame and each later one.
    pub fn finish(&mut self) -> Vec<Stats> {
        let current = self.stats();
        let last_frame = self.scene["time"]["frames"].as_u64().unwrap() as usize;
        let remaining = last_frame - current.frame;
        let mut history = vec![current];
        history.extend(self.advance(remaining));
        history
    }

    /// Runs until the simulation fails, which it must do within some frames.
    pub fn error_within(&mut self, frames: usize) -> SimulationError {
        for _ in 0..frames {
            if let Err(error) = self.try_advance() {
                return error;
            }
        }
        panic!("{frames} frames ran without an error");
    }

    pub fn stats(&self) -> Stats {
        self.simulation.stats()
    }

    pub fn frame(&self) -> Frame {
        self.simulation.frame()
    }

    /// The warnings since the last call, one to a line.
    pub fn warnings(&mut self) -> String {
        self.simulation.take_warnings().join("\n")
    }

    pub fn particle_sets(&self) -> Vec<ParticleFrame> {
        self.simulation.particles()
    }

    pub fn particle_set(&self, name: &str) -> ParticleFrame {
        self.particle_sets().into_iter().find(|set| set.name == name).unwrap()
    }

    /// The positions of the particles in the named set.
    pub fn positions(&self, name: &str) -> Vec<DVec3> {
        self.particle_set(name).position.into_iter().map(to_dvec3).collect()
    }

    pub fn probe(&mut self, interpolation: Interpolation, points: &[DVec3]) -> Vec<Probe> {
        let points: Vec<_> = points.iter().map(DVec3::to_array).collect();
        self.simulation.probe(interpolation, &points).unwrap()
    }

    pub fn velocities(&mut self, interpolation: Interpolation, points: &[DVec3]) -> Vec<DVec3> {
        self.probe(interpolation, points).iter().map(|probe| probe.velocity.into()).collect()
    }

    pub fn velocity_at(&mut self, interpolation: Interpolation, point: DVec3) -> DVec3 {
        self.velocities(interpolation, &[point])[0]
    }

    /// The signed distances to the solids as an interpolation sees them, negative inside.
    pub fn distances(&mut self, interpolation: Interpolation, points: &[DVec3]) -> Vec<f64> {
        self.probe(interpolation, points).iter().map(|probe| probe.distance).collect()
    }
}

/// Widens a particle's position or velocity to double precision.
pub fn to_dvec3(x: [f32; 3]) -> DVec3 {
    x.map(f64::from).into()
}
