//! What is recorded about each frame.

use std::collections::BTreeMap;
use std::time::Instant;

use serde::{Deserialize, Serialize};

/// One line of `stats.jsonl`. In 2D, volumes are areas.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Stats {
    /// 0 is the initial state.
    pub frame: usize,
    /// In seconds.
    pub time: f64,
    /// The steps that this frame took.
    pub steps: usize,
    /// The wall time that this frame took.
    pub seconds: Seconds,
    /// This frame's total.
    pub pressure_iterations: usize,
    /// The worst of this frame's true relative residuals.
    pub pressure_residual: f64,
    /// This frame's total for the band of air round a liquid.
    #[serde(default)]
    pub air_iterations: usize,
    /// The largest share of its divergence that this band kept in a step of this frame.
    #[serde(default)]
    pub air_residual: f64,
    /// In m/s, from each cell's fastest flux along each axis.
    pub max_speed: f64,
    /// For a fluid of density 1, in m⁵/s².
    pub kinetic_energy: f64,
    /// In m³.
    pub solid_volume: f64,
    /// The integral of the smoke's density.
    pub smoke_mass: f64,
    /// What sources and fire have added to that since time 0.
    #[serde(default)]
    pub smoke_emitted: f64,
    /// What has left through the domain's sides since time 0.
    #[serde(default)]
    pub smoke_exited: f64,
    /// What has faded since time 0.
    #[serde(default)]
    pub smoke_dissipated: f64,
    /// What advection has lost or gained by itself since time 0, all of which was put right.
    #[serde(default)]
    pub smoke_repaired: f64,
    /// The integral of the fuel, and what sources have added, what has left and what has burnt since time 0.
    #[serde(default)]
    pub fuel_mass: f64,
    /// See [`Self::fuel_mass`].
    #[serde(default)]
    pub fuel_emitted: f64,
    /// See [`Self::fuel_mass`].
    #[serde(default)]
    pub fuel_exited: f64,
    /// See [`Self::fuel_mass`].
    #[serde(default)]
    pub fuel_burnt: f64,
    /// The part of [`Self::smoke_emitted`] that fire has made.
    #[serde(default)]
    pub soot_made: f64,
    /// The gas that fire and sources add now, in m³/s.
    #[serde(default)]
    pub expansion: f64,
    /// What the liquid's surface encloses, in m³.
    pub liquid_volume: f64,
    /// Each particle set, by name.
    pub particles: BTreeMap<String, ParticleStats>,
    /// Each obstacle, by name.
    #[serde(default)]
    pub obstacles: BTreeMap<String, ObstacleStats>,
}

/// What the fluid does to one obstacle, as means over the frame. In 2D they are per metre of depth.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ObstacleStats {
    /// Pressure and viscous stress together, in N.
    pub force: [f64; 3],
    /// About the pivot, in N·m.
    pub torque: [f64; 3],
    /// The pivot, in metres.
    pub position: [f64; 3],
}

/// Wall time by stage.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Seconds {
    /// All of the below.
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

/// One particle set's numbers.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ParticleStats {
    /// Particles in the set, halted ones included.
    pub count: u64,
    /// Particles that an obstacle has halted.
    pub frozen: u64,
    /// Pushes and freezes since time 0.
    pub collisions: u64,
    /// Particles that have left the domain since time 0.
    pub exited: u64,
    /// Steps that met an obstacle and were redone in parts, since time 0.
    #[serde(default)]
    pub retried: u64,
    /// Moves that the velocity did not make, apart from the volume correction, since time 0.
    #[serde(default)]
    pub shifted: u64,
}

/// Books wall time to stages.
pub(super) struct Stopwatch {
    pub seconds: Seconds,
    last: Instant,
}

impl Stopwatch {
    pub fn start() -> Self {
        Self { seconds: Seconds::default(), last: Instant::now() }
    }

    /// Books the time since the last lap.
    pub fn lap(&mut self, stage: fn(&mut Seconds) -> &mut f64) {
        let now = Instant::now();
        let lap = (now - std::mem::replace(&mut self.last, now)).as_secs_f64();
        *stage(&mut self.seconds) += lap;
        self.seconds.total += lap;
    }
}
