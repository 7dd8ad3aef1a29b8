//! The liquid's volume, budget and energy, for the statistics.

use glam::DVec3;

use super::EXTRA_VOLUME;
use super::bodies::BODY_REACH;
use crate::fluid::Flip;
use crate::grid::chunk::fold_chunks;
use crate::grid::parallel::{Total, over_range};
use crate::grid::simd::{Flags, LANES, Lanes, Mask, Real, vectorize};
use crate::grid::{Field, Site};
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
    /// The volume that [`Self::moment`] is a sum over, in cells.
    pub mass: f64,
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
            mass: self.mass + other.mass,
            kinetic_energy: self.kinetic_energy + other.kinetic_energy,
            moment: self.moment + other.moment,
        }
    }
}

impl Totals {
    pub fn measure<const D: usize>(flow: &FlowField<D>, phi: &Field, flip: &Flip<D>) -> Self {
        let mut totals = Self::of_particles(flow, phi, flip, None);
        totals.volume += enclosed_volume(flow, phi);
        totals
    }

    /// For a liquid that has all its particles only down to `depth` cells. Under that the grid gives
    /// the energy. The moment of all but the spray is that of the level set. `up` is the unit vector
    /// against gravity.
    pub fn with_cores<const D: usize>(
        flow: &FlowField<D>,
        phi: &Field,
        flip: &Flip<D>,
        depth: f32,
        up: [f32; D],
    ) -> Self {
        let of_grid = Self::of_grid(flow, phi, depth, up);
        of_grid.merge(Self::of_particles(flow, phi, flip, Some(depth)))
    }

    fn of_grid<const D: usize>(flow: &FlowField<D>, phi: &Field, depth: f32, up: [f32; D]) -> Self {
        let grid = flow.grid();
        grid.parts(&phi.active(grid.cells()), [], &|part, []| {
            let mut totals = Self::default();
            vectorize!(|simd| for (row, columns) in part.stretches() {
                for at in row.chunks_in(simd, columns) {
                    let fraction = at.trim(liquid_fraction(at.load(phi)));
                    if !fraction.gt(0.0).any() {
                        continue;
                    }
                    let volume = fraction * flow.chambers().volumes_at(at);
                    totals.volume += f64::from(volume.sum());
                    let mut speed_squared = at.splat(0.0);
                    for (axis, faces) in flow.velocity().iter().enumerate() {
                        // The liquid lies in the lower part of a cell.
                        let centre = at.position(Site::Cell)[axis]
                            - fraction.complement() * (0.5 * up[axis]);
                        totals.moment[axis] += f64::from((volume * centre).sum());
                        let lower = at.load(faces);
                        let upper = at.above(faces, grid.stride(axis));
                        speed_squared = speed_squared + (lower * lower + upper * upper) * 0.5;
                    }
                    let energy = (volume * speed_squared).keep(at.load(phi).lt(-depth));
                    totals.kinetic_energy += 0.5 * f64::from(at.trim(energy).sum());
                }
            });
            Self { mass: totals.volume, ..totals }
        })
    }

    /// With a `max_depth`, only the particles down to that depth have energy, and only spray has a moment.
    fn of_particles<const D: usize>(
        flow: &FlowField<D>,
        phi: &Field,
        flip: &Flip<D>,
        max_depth: Option<f32>,
    ) -> Self {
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
                let height = grid.read_in_cells(phi, position);
                let spray_volume = volume.keep(!height.lt(BODY_REACH));
                totals.volume += f64::from(spray_volume.sum());
                let (mass, moving_mass) = match max_depth {
                    Some(depth) => (spray_volume, volume.keep(!height.lt(-depth))),
                    None => (volume, volume),
                };
                totals.mass += f64::from(mass.sum());
                for axis in 0..D {
                    totals.moment[axis] += f64::from((mass * position[axis]).sum());
                }
                let mut speed_squared = volume.zero();
                for (n, column) in particles.velocity.iter().enumerate() {
                    let value = Lanes::load_some(simd, &column[start..]);
                    let weight = if n < D { 1.0 } else { KERNEL_VARIANCE };
                    speed_squared = speed_squared + value * value * weight;
                }
                totals.kinetic_energy += 0.5 * f64::from((moving_mass * speed_squared).sum());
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
        phi.active(grid.cells()),
        [],
        [volumes],
        |at| {
            let volume = liquid_fraction(at.load(phi)) * at.load(solid_fractions).complement();
            volumes = volumes + at.trim(volume);
        },
        f64::from(volumes.sum())
    )
}
