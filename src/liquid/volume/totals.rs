//! The liquid's volume, budget and energy, for the statistics.

use glam::DVec3;

use super::EXTRA_VOLUME;
use super::bodies::BODY_REACH;
use crate::fluid::Flip;
use crate::grid::Field;
use crate::grid::chunk::fold_chunks;
use crate::grid::parallel::{Total, over_range};
use crate::grid::simd::{Flags, LANES, Lanes, Real, vectorize};
use crate::liquid::surface::liquid_fraction;
use crate::particles::load;
use crate::world::FlowField;

/// Particles that one task adds up.
const PARTICLES_PER_TASK: usize = 1 << 14;

/// The variance of the multilinear weights, in cells². APIC's gradient `C` adds this times `|C|²` to
/// a particle's mean square speed.
const KERNEL_VARIANCE: f32 = 1.0 / 6.0;

/// What has changed the liquid's volume since time 0, in cells.
#[derive(Clone, Copy, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct Budget {
    /// From sources, and in through the sides.
    pub poured: f64,
    /// Out through the sides.
    pub exited: f64,
    /// What corrections have added to the level set's volume or taken from it, summed without sign.
    pub corrected: f64,
}

/// Sums over all the liquid.
#[derive(Clone, Copy, Default)]
pub(crate) struct Totals {
    /// What the surface encloses, and the particles outside it. In cells.
    pub volume: f64,
    /// The particles' `Σ volume`, in cells.
    pub particle_volume: f64,
    /// The particles' `Σ volume · ½ |u|²`, in cells times m²/s². The grid's would not do: at the
    /// surface it counts faces in the air, which are fast where a pocket of air is closing.
    pub kinetic_energy: f64,
    /// The particles' `Σ volume · position`, with lengths in cells.
    pub moment: DVec3,
}

impl Total for Totals {
    fn merge(self, other: Self) -> Self {
        Self {
            volume: self.volume + other.volume,
            particle_volume: self.particle_volume + other.particle_volume,
            kinetic_energy: self.kinetic_energy + other.kinetic_energy,
            moment: self.moment + other.moment,
        }
    }
}

impl Totals {
    pub fn measure<const D: usize>(flow: &FlowField<D>, phi: &Field, flip: &Flip<D>) -> Self {
        let mut totals = Self::of_particles(flow, phi, flip);
        totals.volume += enclosed_volume(flow, phi);
        totals
    }

    fn of_particles<const D: usize>(flow: &FlowField<D>, phi: &Field, flip: &Flip<D>) -> Self {
        let grid = flow.grid();
        let particles = flip.particles();
        let extras = particles.attribute(EXTRA_VOLUME);
        let particle_volume = flip.pattern().particle_volume() as f32;
        over_range(0..particles.len(), PARTICLES_PER_TASK, &|range| {
            let mut totals = Self::default();
            vectorize!(|simd| for start in range.clone().step_by(LANES) {
                let position = load(simd, &particles.position, start);
                let volume = Lanes::load_some(simd, &extras[start..]) + particle_volume;
                let volume = volume.keep(Flags::first(simd, LANES.min(range.end - start)));
                let is_in_body = grid.read_in_cells(phi, position).lt(BODY_REACH);
                totals.volume += f64::from(volume.keep(!is_in_body).sum());
                totals.particle_volume += f64::from(volume.sum());
                for axis in 0..D {
                    totals.moment[axis] += f64::from((volume * position[axis]).sum());
                }
                let mut speed_squared = volume.zero();
                for (n, column) in particles.velocity.iter().enumerate() {
                    let value = Lanes::load_some(simd, &column[start..]);
                    let weight = if n < D { 1.0 } else { KERNEL_VARIANCE };
                    speed_squared = speed_squared + value * value * weight;
                }
                totals.kinetic_energy += 0.5 * f64::from((volume * speed_squared).sum());
            });
            totals
        })
    }
}

/// In cells.
fn enclosed_volume<const D: usize>(flow: &FlowField<D>, phi: &Field) -> f64 {
    let grid = flow.grid();
    let solid_fractions = flow.chambers().solid_fractions();
    fold_chunks!(
        grid,
        grid.cells(),
        [],
        [volumes],
        |at| {
            let volume = liquid_fraction(at.load(phi)) * at.load(solid_fractions).complement();
            volumes = volumes + at.trim(volume);
        },
        f64::from(volumes.sum())
    )
}
