//! What is recorded about each frame.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::particles::{Particles, State};
use crate::world::Seconds;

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
    /// The iterations of all this frame's pressure solves.
    pub pressure_iterations: usize,
    /// The worst of this frame's true relative residuals.
    pub pressure_residual: f64,
    /// This frame's iterations in the band of air round a liquid.
    #[serde(default)]
    pub air_iterations: usize,
    /// The largest fraction of its divergence that this band kept in a step of this frame.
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
    /// The smoke that sources and fire have added since time 0.
    #[serde(default)]
    pub smoke_emitted: f64,
    /// The smoke that has left through the domain's sides since time 0.
    #[serde(default)]
    pub smoke_exited: f64,
    /// The smoke that has faded since time 0, or for which transport found no room.
    #[serde(default)]
    pub smoke_dissipated: f64,
    /// The smoke that has been moved or removed other than by the flow since time 0.
    #[serde(default)]
    pub smoke_repaired: f64,
    /// The integral of the fuel.
    #[serde(default)]
    pub fuel_mass: f64,
    /// The fuel that sources have added since time 0.
    #[serde(default)]
    pub fuel_emitted: f64,
    /// The fuel that has left through the domain's sides since time 0.
    #[serde(default)]
    pub fuel_exited: f64,
    /// The fuel that has burnt since time 0.
    #[serde(default)]
    pub fuel_burnt: f64,
    /// The part of [`Self::smoke_emitted`] that fire has made.
    #[serde(default)]
    pub soot_made: f64,
    /// The gas that fire and sources add now, in m³/s.
    #[serde(default)]
    pub expansion: f64,
    /// All the liquid, in m³: what its surface encloses, and the spray and films outside that.
    pub liquid_volume: f64,
    /// What sources and the sides have added since time 0, in m³.
    #[serde(default)]
    pub liquid_poured: f64,
    /// What has left through the sides since time 0, in m³.
    #[serde(default)]
    pub liquid_exited: f64,
    /// What corrections have added to the surface's volume or taken from it since time 0, summed
    /// without sign, in m³.
    #[serde(default)]
    pub liquid_corrected: f64,
    /// Of the liquid and the free bodies, in the units of [`Self::kinetic_energy`]. It is zero at the
    /// scene's origin.
    #[serde(default)]
    pub potential_energy: f64,
    /// The volume in which vorticity confinement was withheld, integrated over time, in m³·s.
    #[serde(default)]
    pub confinement_limited: f64,
    /// The volume by which solids have compressed or expanded sealed chambers since time 0, summed
    /// without sign, in m³.
    #[serde(default)]
    pub fluid_squeezed: f64,
    /// The gas from fire and sources that was left out since time 0, because it arose in sealed cracks
    /// between solids, in m³.
    #[serde(default)]
    pub expansion_suppressed: f64,
    /// The mean distance that a liquid's particles have been shifted to even them out, since time 0,
    /// in metres.
    #[serde(default)]
    pub particles_spaced: f64,
    /// How deep a free body is in another solid, out of which it is being eased, in metres.
    #[serde(default)]
    pub body_overlap: f64,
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
    /// The turn from the shape as the scene gives it, as a unit quaternion `[x, y, z, w]`.
    #[serde(default = "no_turn")]
    pub orientation: [f64; 4],
}

fn no_turn() -> [f64; 4] {
    [0.0, 0.0, 0.0, 1.0]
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

impl ParticleStats {
    pub(crate) fn of<const D: usize>(particles: &Particles<D>) -> Self {
        Self {
            count: (particles.len() - particles.count(State::Gone)) as u64,
            frozen: particles.count(State::Frozen) as u64,
            collisions: particles.events.collisions,
            exited: particles.events.exited,
            retried: particles.events.retried,
            shifted: particles.events.shifted,
        }
    }
}
