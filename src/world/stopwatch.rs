//! The wall time that each stage of a step takes.

use std::time::Instant;

use serde::{Deserialize, Serialize};

/// Wall time by stage.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Seconds {
    /// The sum of the other fields.
    pub total: f64,
    /// Carrying fields along, and FLIP's transfers.
    pub advection: f64,
    /// The projection.
    pub pressure: f64,
    /// Making the Curl-Flow field: fluxes, potentials and ramps, and a liquid's band of air.
    pub potential: f64,
    /// Seeding, sorting and moving particles.
    pub particles: f64,
    /// Copying frames for the writer, and waiting for it.
    pub output: f64,
    /// Forces, sources and viscosity.
    pub forces: f64,
    /// Placing the obstacles on the grid.
    pub obstacles: f64,
}

impl Seconds {
    /// Each stage's name and time.
    pub(crate) fn stages(&mut self) -> [(&'static str, &mut f64); 7] {
        [
            ("advection", &mut self.advection),
            ("pressure", &mut self.pressure),
            ("potential", &mut self.potential),
            ("particles", &mut self.particles),
            ("forces", &mut self.forces),
            ("obstacles", &mut self.obstacles),
            ("output", &mut self.output),
        ]
    }
}

/// The fields of [`Seconds`] that a step adds to.
#[derive(Clone, Copy)]
pub(crate) enum Stage {
    Advection,
    Pressure,
    Potential,
    Particles,
    Forces,
    Obstacles,
}

pub(crate) struct Stopwatch {
    seconds: Seconds,
    last_lap: Instant,
}

impl Stopwatch {
    pub fn start() -> Self {
        Self { seconds: Seconds::default(), last_lap: Instant::now() }
    }

    pub fn seconds(&self) -> Seconds {
        self.seconds
    }

    /// Adds the time since the last lap to a stage.
    pub fn lap(&mut self, stage: Stage) {
        let now = Instant::now();
        let elapsed = (now - self.last_lap).as_secs_f64();
        self.last_lap = now;
        let seconds = match stage {
            Stage::Advection => &mut self.seconds.advection,
            Stage::Pressure => &mut self.seconds.pressure,
            Stage::Potential => &mut self.seconds.potential,
            Stage::Particles => &mut self.seconds.particles,
            Stage::Forces => &mut self.seconds.forces,
            Stage::Obstacles => &mut self.seconds.obstacles,
        };
        *seconds += elapsed;
        self.seconds.total += elapsed;
    }
}
