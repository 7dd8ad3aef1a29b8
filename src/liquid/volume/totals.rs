//! The liquid's volume, budget and energy, for the statistics.

use glam::DVec3;

use super::EXTRA_VOLUME;
use super::bodies::BODY_REACH;
use crate::fluid::Flip;
use crate::grid::chunk::fold_chunks;
use crate::grid::parallel::{Total, over_range};
use crate::grid::simd::{Mask, Real};
use crate::grid::{Field, Site, to_dvec3};
use crate::liquid::surface::liquid_fraction;
use crate::world::FlowField;

/// Particles that one task adds up.
const PARTICLES_PER_TASK: usize = 1 << 14;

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

/// Sums over the liquid that the surface encloses, and over the particles outside it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Totals {
    /// In cells.
    pub volume: f64,
    /// `Σ volume · ½ |u|²`, in cells times m²/s².
    pub kinetic_energy: f64,
    /// `Σ volume · position`, with lengths in cells.
    pub moment: DVec3,
}

impl Total for Totals {
    fn merge(self, other: Self) -> Self {
        Self {
            volume: self.volume + other.volume,
            kinetic_energy: self.kinetic_energy + other.kinetic_energy,
            moment: self.moment + other.moment,
        }
    }
}

impl Totals {
    pub fn measure<const D: usize>(flow: &FlowField<D>, phi: &Field, flip: &Flip<D>) -> Self {
        Self::under_surface(flow, phi).merge(Self::of_spray(flow, phi, flip))
    }

    fn under_surface<const D: usize>(flow: &FlowField<D>, phi: &Field) -> Self {
        let grid = flow.grid();
        let open = flow.solids().open();
        let solid_fractions = flow.chambers().solid_fractions();
        fold_chunks!(
            grid,
            grid.cells(),
            [],
            [volumes, squares, x_moments, y_moments, z_moments],
            |at| {
                let fraction = at.trim(liquid_fraction(at.load(phi)));
                if !fraction.gt(0.0).any() {
                    continue;
                }
                let volume = fraction * at.load(solid_fractions).complement();
                volumes = volumes + volume;
                let centre = at.position(Site::Cell);
                let moments = [&mut x_moments, &mut y_moments, &mut z_moments];
                for (axis, moment) in moments.into_iter().enumerate().take(D) {
                    let stride = grid.stride(axis);
                    let lower = at.load(&flow.velocity()[axis]);
                    let upper = at.above(&flow.velocity()[axis], stride);
                    let lower_square = lower * lower * at.load(&open[axis]);
                    let upper_square = upper * upper * at.above(&open[axis], stride);
                    squares = squares + at.trim(fraction * (lower_square + upper_square));

                    // The liquid in a cell that is partly full lies on the side away from the air.
                    let slope = (at.above(phi, stride) - at.below(phi, stride)) * 0.5;
                    let centroid = centre[axis] - slope * fraction.complement() * 0.5;
                    *moment = *moment + at.trim(volume * centroid);
                }
            },
            Self {
                volume: volumes.sum().into(),
                // A cell has half of each face's `½ u²`.
                kinetic_energy: 0.25 * f64::from(squares.sum()),
                moment: glam::Vec3::new(x_moments.sum(), y_moments.sum(), z_moments.sum()).into(),
            }
        )
    }

    fn of_spray<const D: usize>(flow: &FlowField<D>, phi: &Field, flip: &Flip<D>) -> Self {
        let grid = flow.grid();
        let particles = flip.particles();
        let extras = particles.attribute(EXTRA_VOLUME);
        over_range(0..particles.len(), PARTICLES_PER_TASK, &|range| {
            let mut totals = Self::default();
            for n in range.filter(|&n| phi[grid.cell_at(particles.at(n))] >= BODY_REACH) {
                let volume = flip.pattern().particle_volume() + f64::from(extras[n]);
                let speed_squared: f32 =
                    (0..D).map(|axis| particles.velocity[axis][n].powi(2)).sum();
                totals.volume += volume;
                totals.kinetic_energy += 0.5 * volume * f64::from(speed_squared);
                totals.moment += volume * to_dvec3(particles.at(n).map(f64::from));
            }
            totals
        })
    }
}
