//! The random parts of scenes. Every domain is 1 m high.

use fastrand::Rng;

use crate::support::*;

pub struct Draw {
    random: Rng,
    pub dimension: usize,
    pub cells: usize,
    /// What every duration is multiplied by.
    patience: f64,
}

impl Draw {
    /// A coarse grid, where errors are large and runs are quick.
    pub fn new(seed: u64, patience: f64) -> Self {
        let mut random = Rng::with_seed(seed.wrapping_mul(0x9E37_79B9_7F4A_7C15));
        let (dimension, cells) =
            if seed % 3 == 2 { (3, random.usize(12..=18)) } else { (2, random.usize(24..=48)) };
        Self { random, dimension, cells, patience }
    }

    pub fn fine(seed: u64) -> Self {
        Self { dimension: 3, cells: 48, ..Self::new(seed, 1.0) }
    }

    pub fn cell(&self) -> f64 {
        (self.cells as f64).recip()
    }

    pub fn number(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.random.f64()
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())].clone()
    }

    pub fn vector(&self, parts: [f64; 3]) -> Vec<f64> {
        parts[..self.dimension].to_vec()
    }

    /// A point in the middle of the floor plan, between two heights.
    pub fn place(&mut self, low: f64, high: f64) -> Vec<f64> {
        let parts = [self.number(0.35, 0.65), self.number(low, high), self.number(0.35, 0.65)];
        self.vector(parts)
    }

    pub fn turn(&mut self) -> [f64; 3] {
        [0, 1, 2].map(
            |axis| if self.dimension == 3 || axis == 2 { self.number(0.0, 180.0) } else { 0.0 },
        )
    }

    /// A box about the origin.
    pub fn brick(&self, half: [f64; 3]) -> Value {
        block(&self.vector(half.map(|x| -x)), &self.vector(half))
    }

    /// A ball, or a plate that may be far thinner than a cell, between two heights.
    pub fn obstacle(&mut self, low: f64, high: f64) -> Value {
        let centre = self.place(low, high);
        let half =
            [self.number(0.1, 1.8) * self.cell(), self.number(0.1, 0.17), self.number(0.1, 0.17)];
        let plate = json!({ "transform": { "shape": self.brick(half), "rotate": self.turn(), "translate": centre } });
        let ball = sphere(&centre, half[1]);
        json!({ "shape": self.pick(&[ball, plate.clone(), plate]) })
    }

    pub fn obstacles(&mut self, low: f64, high: f64) -> Vec<Value> {
        (0..self.pick(&[0, 1, 1, 2])).map(|_| self.obstacle(low, high)).collect()
    }

    /// An obstacle that turns as it moves, perhaps into a wall.
    pub fn mover(&mut self) -> Value {
        let shift = [self.number(-0.5, 0.5), self.number(-0.25, 0.25), 0.0];
        let end = json!({ "time": 1.5, "translate": self.vector(shift), "rotate": [0.0, 0.0, self.number(-270.0, 270.0)] });
        let mut obstacle = self.obstacle(0.35, 0.65);
        obstacle["motion"] = json!({ "keyframes": [{ "time": 0 }, end], "interpolation": self.pick(&["linear", "smooth"]) });
        obstacle
    }

    /// Gives each of some axes one of these pairs of sides.
    pub fn sides(&mut self, axes: &str, pairs: &[[&str; 2]]) -> Value {
        let mut sides = json!({});
        for axis in "xyz".chars().take(self.dimension).filter(|&axis| axes.contains(axis)) {
            let [lower, upper] = self.pick(pairs);
            sides[format!("{axis}-")] = json!(lower);
            sides[format!("{axis}+")] = json!(upper);
        }
        sides
    }

    pub fn gas(&mut self, seconds: f64, sides: Value) -> Value {
        let mut scene = self.scene(seconds, sides);
        scene["solver"]["advection"] = json!(self.pick(&[
            "maccormack",
            "maccormack",
            "flow-map",
            "flow-map",
            "semi-lagrangian",
            "flip",
            "apic"
        ]));
        if scene["solver"]["advection"] != "flow-map" {
            scene["solver"]["order"] = json!(self.pick(&[1, 2, 2]));
        }
        scene
    }

    /// A liquid that fills the box from the origin to a width and a depth.
    pub fn liquid(&mut self, seconds: f64, sides: Value, width: f64, depth: f64) -> Value {
        let mut scene = self.scene(seconds, sides);
        let volume = block(&self.vector([0.0; 3]), &self.vector([width, depth, 1.0]));
        scene["liquid"] = json!({ "surface": false, "volumes": [volume] });
        scene["solver"]["advection"] = json!(self.pick(&["flip", "apic"]));
        scene["solver"]["order"] = json!(self.pick(&[1, 1, 2]));
        scene
    }

    fn scene(&mut self, seconds: f64, sides: Value) -> Value {
        let fps = self.pick(&[10.0, 24.0, 30.0, 60.0]);
        json!({
            "seed": self.random.u32(..),
            "domain": { "size": self.vector([1.0; 3]), "resolution": self.cells, "sides": sides },
            "time": { "frames": (seconds * self.patience * fps) as usize, "fps": fps, "cfl": self.pick(&[0.5, 1.0, 2.0, 2.0, 3.0]) },
            "flow": { "viscosity": self.pick(&[0.0, 0.0, 1e-4, 1e-2]) }
        })
    }
}
