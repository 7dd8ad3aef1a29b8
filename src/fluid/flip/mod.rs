//! Particles that carry the velocity: FLIP (Zhu and Bridson 2005) and APIC (Jiang et al. 2015).
//!
//! They move through any interpolant, but both transfers are multilinear, as in the paper: a
//! higher-order spline would feed its overshoots back into the flow.

mod gather;
mod pattern;
mod scatter;

pub(crate) use self::gather::SprayRule;
pub(crate) use self::pattern::Pattern;
use crate::grid::{Field, Grid};
use crate::particles::{Interpolation, Particles, Sorter};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Transfer {
    /// The blend of FLIP and PIC: 1 adds the grid's change to a particle, and 0 gives it the grid's velocity.
    Flip(f32),
    /// A particle takes the grid's velocity and its gradient.
    Apic,
}

pub(crate) struct Flip<const D: usize> {
    pub particles: Particles<D>,
    /// What they move through.
    pub interpolation: Interpolation,
    pub pattern: Pattern<D>,
    pub sorter: Sorter,
    transfer: Transfer,
    /// The velocity that the particles last gave the grid. The third is unused in 2D. Each
    /// transfer also works in it: on the momenta, and then on what the particles are to gain.
    old_velocity: [Field; 3],
}

impl<const D: usize> Flip<D> {
    pub fn new(
        grid: &Grid<D>,
        transfer: Transfer,
        interpolation: Interpolation,
        per_cell: usize,
    ) -> Self {
        Self {
            interpolation,
            particles: Particles::new(if transfer == Transfer::Apic { D + D * D } else { D }),
            pattern: Pattern::new(grid, per_cell),
            sorter: Sorter::default(),
            transfer,
            old_velocity: std::array::from_fn(|_| grid.field()),
        }
    }

    pub fn sort(&mut self, grid: &Grid<D>) {
        self.sorter.sort(grid, &mut self.particles);
    }
}
