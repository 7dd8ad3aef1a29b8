//! The random parts of scenes. Every domain starts as a unit square or cube.
//!
//! A seed's scene depends on the order of the draws, and `json!` makes them in the order written.

use fastrand::Rng;

use crate::support::*;

/// The kinds of the lower and the upper side along one axis.
pub type SidePair = [&'static str; 2];

pub const WALLS: SidePair = ["wall", "wall"];
pub const PERIODIC: SidePair = ["periodic", "periodic"];
/// Every pair without an inflow. Walls are listed twice, to be drawn twice as often.
pub const ANY_SIDES: [SidePair; 6] =
    [WALLS, WALLS, PERIODIC, ["wall", "open"], ["open", "wall"], ["open", "open"]];

/// Makes the parts of one random scene.
pub struct Generator {
    random: Rng,
    dimension: usize,
    resolution: usize,
    /// The factor by which every scene's duration is multiplied.
    duration_factor: f64,
    /// The value of `liquid.particles`.
    liquid_particles: &'static str,
}

impl Generator {
    /// Makes scenes on a coarse grid, where errors are large and runs are quick.
    /// Every third seed is in 3D.
    pub fn coarse(seed: u64, duration_factor: f64) -> Self {
        let mut random = Rng::with_seed(seed.wrapping_mul(0x9E37_79B9_7F4A_7C15));
        let dimension = if seed % 3 == 2 { 3 } else { 2 };
        let resolution = if dimension == 3 { random.usize(12..=18) } else { random.usize(24..=48) };
        Self { random, dimension, resolution, duration_factor, liquid_particles: "all" }
    }

    /// Makes scenes of 48³ cells.
    pub fn fine(seed: u64) -> Self {
        Self { dimension: 3, resolution: 48, ..Self::coarse(seed, 1.0) }
    }

    /// Gives every liquid a narrow band.
    pub fn with_narrow_band(self) -> Self {
        Self { liquid_particles: "band", ..self }
    }

    /// For a law that has a meaning only in 3D.
    pub fn make_three_dimensional(&mut self) {
        if self.dimension == 2 {
            self.dimension = 3;
            self.resolution /= 2;
        }
    }

    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The number of cells in a metre.
    pub fn resolution(&self) -> usize {
        self.resolution
    }

    pub fn cell_size(&self) -> f64 {
        (self.resolution as f64).recip()
    }

    /// The number of particles in a unit volume of liquid.
    pub fn particles_per_volume(&self) -> f64 {
        PARTICLES_PER_CELL * (self.resolution as f64).powi(self.dimension as i32)
    }

    pub fn uniform(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.random.f64()
    }

    /// Three independent uniform numbers, in 2D as well.
    pub fn uniform_triple(&mut self, low: f64, high: f64) -> [f64; 3] {
        [self.uniform(low, high), self.uniform(low, high), self.uniform(low, high)]
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())].clone()
    }

    /// Drops the z component in 2D.
    pub fn vector(&self, components: [f64; 3]) -> Vec<f64> {
        components[..self.dimension].to_vec()
    }

    /// A point over the middle of the floor, between two heights.
    pub fn position(&mut self, low: f64, high: f64) -> Vec<f64> {
        let x = self.uniform(0.35, 0.65);
        let y = self.uniform(low, high);
        let z = self.uniform(0.35, 0.65);
        self.vector([x, y, z])
    }

    /// Angles about x, y and z, in degrees. A rotation in 2D is about z alone.
    pub fn rotation(&mut self) -> [f64; 3] {
        if self.dimension == 3 {
            self.uniform_triple(0.0, 180.0)
        } else {
            [0.0, 0.0, self.uniform(0.0, 180.0)]
        }
    }

    /// A box about the origin.
    pub fn centred_box(&self, half_size: [f64; 3]) -> Value {
        block(&self.vector(half_size.map(|x| -x)), &self.vector(half_size))
    }

    /// A ball, or a plate that may be far thinner than a cell, centred between two heights.
    pub fn obstacle(&mut self, low: f64, high: f64) -> Value {
        let centre = self.position(low, high);
        let half_thickness = self.uniform(0.1, 1.8) * self.cell_size();
        let half_height = self.uniform(0.1, 0.17);
        let half_width = self.uniform(0.1, 0.17);
        let plate = json!({
            "transform": {
                "shape": self.centred_box([half_thickness, half_height, half_width]),
                "rotate": self.rotation(),
                "translate": centre
            }
        });
        let ball = sphere(&centre, half_height);
        json!({ "shape": self.pick(&[ball, plate.clone(), plate]) })
    }

    /// Up to two obstacles, centred between two heights.
    pub fn obstacles(&mut self, low: f64, high: f64) -> Vec<Value> {
        let count = self.pick(&[0, 1, 1, 2]);
        (0..count).map(|_| self.obstacle(low, high)).collect()
    }

    /// An obstacle that turns as it moves, perhaps into a wall.
    pub fn moving_obstacle(&mut self) -> Value {
        let shift = [self.uniform(-0.5, 0.5), self.uniform(-0.25, 0.25), 0.0];
        let end = json!({
            "time": 1.5,
            "translate": self.vector(shift),
            "rotate": [0.0, 0.0, self.uniform(-270.0, 270.0)]
        });
        let mut obstacle = self.obstacle(0.35, 0.65);
        obstacle["motion"] = self.motion_to(end);
        obstacle
    }

    /// A linear or smooth motion from time 0 to one more keyframe.
    pub fn motion_to(&mut self, last_keyframe: Value) -> Value {
        json!({
            "keyframes": [{ "time": 0 }, last_keyframe],
            "interpolation": self.pick(&["linear", "smooth"])
        })
    }

    /// A moving obstacle, or as often a fixed one that is centred between two heights.
    pub fn moving_or_fixed_obstacle(&mut self, low: f64, high: f64) -> Value {
        if self.pick(&[true, false]) { self.moving_obstacle() } else { self.obstacle(low, high) }
    }

    /// Draws a pair of sides for each of the domain's axes whose letter is in `axes`.
    pub fn sides(&mut self, axes: &str, pairs: &[SidePair]) -> Value {
        let mut sides = json!({});
        for axis in "xyz".chars().take(self.dimension).filter(|&axis| axes.contains(axis)) {
            let [lower, upper] = self.pick(pairs);
            sides[format!("{axis}-")] = json!(lower);
            sides[format!("{axis}+")] = json!(upper);
        }
        sides
    }

    /// A still gas with a random scheme and order.
    pub fn gas(&mut self, seconds: f64, sides: Value) -> Value {
        let mut scene = self.empty_scene(seconds, sides);
        let advection = self.pick(&[
            "maccormack",
            "maccormack",
            "flow-map",
            "flow-map",
            "semi-lagrangian",
            "flip",
            "apic",
        ]);
        scene["solver"]["advection"] = json!(advection);
        if advection != "flow-map" {
            scene["solver"]["order"] = json!(self.pick(&[1, 2, 2]));
        }
        scene
    }

    /// A liquid with a random scheme and order. It fills the box up to a width in x and a depth.
    pub fn liquid(&mut self, seconds: f64, sides: Value, width: f64, depth: f64) -> Value {
        let mut scene = self.empty_scene(seconds, sides);
        let volume = block(&self.vector([0.0; 3]), &self.vector([width, depth, 1.0]));
        scene["liquid"] =
            json!({ "surface": false, "volumes": [volume], "particles": self.liquid_particles });
        scene["solver"]["advection"] = json!(self.pick(&["flip", "apic"]));
        scene["solver"]["order"] = json!(self.pick(&[2, 2, 1]));
        scene
    }

    /// A domain with a random frame rate, CFL number and viscosity.
    fn empty_scene(&mut self, seconds: f64, sides: Value) -> Value {
        let fps = self.pick(&[10.0, 24.0, 30.0, 60.0]);
        json!({
            "seed": self.random.u32(..),
            "domain": {
                "size": self.vector([1.0; 3]),
                "resolution": self.resolution,
                "sides": sides
            },
            "time": {
                "frames": (seconds * self.duration_factor * fps) as usize,
                "fps": fps,
                "cfl": self.pick(&[0.5, 1.0, 2.0, 2.0, 3.0])
            },
            "flow": { "viscosity": self.pick(&[0.0, 0.0, 1e-4, 1e-2]) }
        })
    }
}
