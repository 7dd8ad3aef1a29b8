//! Short random scenes in the unit box, which mix features but end before they turn chaotic.

use fastrand::Rng;
use glam::DAffine3;
use tempfile::TempDir;

use crate::support::*;

/// The length of every scene, in seconds.
pub const DURATION: f64 = 0.4;

/// Draws one scene.
pub struct Draw {
    random: Rng,
    dimension: usize,
    resolution: usize,
}

impl Draw {
    pub fn new(seed: u64, dimension: usize) -> Self {
        let mut random = Rng::with_seed(seed.wrapping_mul(0x9E37_79B9_7F4A_7C15));
        let resolution = if dimension == 3 { random.usize(22..=26) } else { random.usize(48..=64) };
        Self { random, dimension, resolution }
    }

    /// A liquid or a gas.
    pub fn scene(&mut self) -> Value {
        let mut scene = json!({
            "domain": { "size": self.vector([1.0; 3]), "resolution": self.resolution, "sides": {} },
            "time": { "frames": 10, "fps": 10.0 / DURATION },
            "obstacles": [],
            "flow": {}
        });
        match self.random.usize(..4) {
            0 => self.add_river(&mut scene),
            1 | 2 => self.add_pool(&mut scene),
            _ => self.add_plume(&mut scene),
        }
        scene
    }

    fn add_pool(&mut self, scene: &mut Value) {
        let depth = self.uniform(0.25, 0.4);
        let hump = self.block([0.1, 0.0], [0.35, depth + 0.12]);
        scene["liquid"] =
            json!({ "volumes": [self.block([0.0; 2], [1.0, depth]), hump], "surface": false });
        if self.chance(0.3) {
            let shape = self.block([0.15, 0.05], [0.35, 0.15]);
            scene["liquid"]["sources"] =
                json!([{ "shape": shape, "velocity": self.vector([0.0, 0.5, 0.0]) }]);
        }
        let is_viscous = self.chance(0.4);
        if is_viscous {
            scene["flow"]["viscosity"] = json!(0.02);
        }
        let mut ball = self.ball_obstacle(depth + 0.05);
        ball["no_slip"] = json!(is_viscous);
        if self.chance(0.5) {
            ball["density"] = json!(self.uniform(300.0, 1500.0));
        } else {
            ball["motion"] = self.glide();
        }
        scene["obstacles"] = json!([ball]);
    }

    fn add_river(&mut self, scene: &mut Value) {
        let level = self.uniform(0.3, 0.45);
        let speed = self.uniform(0.3, 0.8);
        let stream = self.vector([speed, 0.0, 0.0]);
        scene["domain"]["sides"] = json!({ "x-": { "inflow": stream }, "x+": "open" });
        scene["flow"]["initial"] = json!({ "uniform": stream });
        scene["liquid"] = json!({
            "volumes": [self.block([0.0; 2], [1.0, level])],
            "levels": { "x-": level, "x+": level },
            "surface": false
        });
        scene["obstacles"] = json!([self.ball_obstacle(0.05)]);
    }

    fn add_plume(&mut self, scene: &mut Value) {
        let x = self.uniform(0.3, 0.4);
        let shape = sphere(&self.vector([x, 0.3, 0.5]), 0.13);
        scene["domain"]["sides"] = json!({ "y+": "open" });
        scene["smoke"] = json!({ "sources": [{ "shape": shape, "end": 0.25 }], "buoyancy": 3 });
        if self.chance(0.4) {
            scene["smoke"]["sources"][0]["fuel"] = json!(0.5);
            scene["smoke"]["fire"] = json!({ "burn_rate": 8, "expansion": 0.3, "heat": 1 });
        }
        scene["tracers"] = json!([{ "shape": shape, "count": 2000 }]);
        let mut ball = self.ball_obstacle(0.6);
        ball["motion"] = self.glide();
        scene["obstacles"] = json!([ball]);
    }

    /// A ball that stretches and sways, as a sequence of meshes in a folder. `frame` takes each of
    /// its vertices to the scene's coordinates.
    pub fn animated_obstacle(&self, folder: &TempDir, frame: DAffine3) -> Value {
        let centre = point(&self.vector([0.22, 0.52, 0.5]));
        let pose = |number: u32| {
            let swing = (0.5 * f64::from(number)).sin();
            let scale = DVec3::new(1.0 / (1.0 + 0.2 * swing), 1.0 + 0.2 * swing, 1.0);
            let sway = DVec3::new(0.04, -0.05, 0.0) * swing;
            uv_sphere_obj(8, |x| frame.transform_point3(centre + 0.12 * x * scale + sway))
        };
        let mut shape = mesh_sequence(folder, (0..6).map(pose));
        shape["mesh"]["fps"] = json!(10);
        json!({ "shape": shape })
    }

    fn ball_obstacle(&mut self, height: f64) -> Value {
        let radius = self.uniform(0.13, 0.16);
        json!({ "name": "ball", "shape": sphere(&self.vector([0.7, height, 0.5]), radius) })
    }

    fn glide(&mut self) -> Value {
        let shift = [self.uniform(-0.1, 0.05), self.uniform(-0.1, 0.1), 0.0];
        let keyframes = json!([{ "time": 0 }, { "time": 0.5, "translate": self.vector(shift) }]);
        json!({ "keyframes": keyframes, "interpolation": "smooth" })
    }

    /// A box that spans the domain along z.
    fn block(&self, min: [f64; 2], max: [f64; 2]) -> Value {
        block(&self.vector([min[0], min[1], 0.0]), &self.vector([max[0], max[1], 1.0]))
    }

    fn vector(&self, components: [f64; 3]) -> Vec<f64> {
        components[..self.dimension].to_vec()
    }

    fn uniform(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.random.f64()
    }

    fn chance(&mut self, probability: f64) -> bool {
        self.random.f64() < probability
    }
}
