//! The run's clock, and the length of its steps.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Clock {
    pub frame: usize,
    pub time: f64,
    /// Steps since time 0, and in the frame that is under way or else the last one.
    pub step: u64,
    pub frame_steps: usize,
}

/// What limits a step, apart from the present speeds. Units are SI.
#[derive(Clone, Copy)]
pub(super) struct Timing {
    pub fps: f64,
    pub cfl: f64,
    pub steps_per_frame: Option<usize>,
    /// In a frame, unless their number is fixed.
    pub least_steps: f64,
    pub cell_size: f64,
    /// The largest speed that any source or side has set, and the largest acceleration so far.
    pub source_speed: f32,
    pub acceleration: f32,
    /// The part of that which is not one of the forces.
    pub lift: f32,
    /// The top speed that moving sources will set within a frame.
    pub nozzle_speed: f32,
    /// `σ / ρ h²`: the acceleration that surface tension gives the shortest ripples.
    pub capillarity: f64,
    pub has_waves: bool,
}

impl Timing {
    pub fn frame_time(&self, frame: usize) -> f64 {
        frame as f64 / self.fps
    }

    /// Takes in an inflow's speed and the forces' magnitude, which formulas may have raised.
    pub fn allow_for(&mut self, speed: f32, forces: f32) {
        self.source_speed = self.source_speed.max(speed);
        self.acceleration = self.acceleration.max(self.lift + forces);
    }

    /// The `Δt` for which `u Δt + a Δt² / 2 = cfl · h`. It is shorter if a solid would cross more than a
    /// cell, or a liquid's shortest waves about one.
    pub fn longest_step(&self, fluid_speed: f32, solid_speed: f32) -> f64 {
        if let Some(steps) = self.steps_per_frame {
            return (self.fps * steps as f64).recip();
        }
        let (u, a) = (
            f64::from(fluid_speed.max(self.source_speed).max(self.nozzle_speed)),
            f64::from(self.acceleration),
        );
        let (cfl, h) = (self.cfl, self.cell_size);
        let fluid = 2.0 * cfl * h / (u + (u * u + 2.0 * a * cfl * h).sqrt());
        let solid = cfl.min(1.0) * h / f64::from(solid_speed);
        let wave = if self.has_waves { self.wave_time() } else { f64::INFINITY };
        fluid.min(solid).min(wave).min((self.fps * self.least_steps).recip())
    }

    /// The time scale of the shortest waves: `√(h / g)`, or for ripples `√(ρ h³ / 2π σ)` (Brackbill et al. 1992).
    pub fn wave_time(&self) -> f64 {
        (self.cell_size / (f64::from(self.acceleration) + std::f64::consts::TAU * self.capillarity))
            .sqrt()
    }

    /// About the speed of the shortest ripples.
    pub fn ripple_speed(&self) -> f64 {
        (self.capillarity * self.cell_size).sqrt()
    }
}
