//! Particles that carry the velocity: FLIP (Zhu and Bridson 2005) and APIC (Jiang et al. 2015).
//!
//! They move through any interpolant, but both transfers are multilinear, as in the paper: a
//! higher-order spline would feed its overshoots back into the flow.

#![allow(deprecated)]

mod gather;
mod pattern;
mod scatter;

pub(crate) use self::gather::SprayRule;
pub(crate) use self::pattern::Pattern;
use crate::grid::{Faces, Field, Grid};
use crate::particles::{Interpolation, Particles, Sorter};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Transfer {
    /// The blend of FLIP and PIC: 1 adds the grid's change to a particle, and 0 gives it the grid's velocity.
    Flip(f32),
    /// A particle takes the grid's velocity and its gradient.
    Apic,
}

pub(crate) struct Flip<const D: usize> {
    #[deprecated(note = "use particles or particles_mut")]
    pub particles: Particles<D>,
    /// What they move through.
    #[deprecated(note = "use interpolation()")]
    pub interpolation: Interpolation,
    #[deprecated(note = "use pattern()")]
    pub pattern: Pattern<D>,
    #[deprecated(note = "use particles_and_sorter")]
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

    pub fn particles(&self) -> &Particles<D> {
        &self.particles
    }

    pub fn particles_mut(&mut self) -> &mut Particles<D> {
        &mut self.particles
    }

    /// The particles, and the sorter that finds those around a node as of the last [`Self::sort`].
    pub fn particles_and_sorter(&mut self) -> (&mut Particles<D>, &Sorter) {
        (&mut self.particles, &self.sorter)
    }

    pub fn interpolation(&self) -> Interpolation {
        self.interpolation
    }

    pub fn pattern(&self) -> &Pattern<D> {
        &self.pattern
    }

    #[deprecated(note = "use save_grid_velocity")]
    pub fn note_velocity(&mut self, velocity: &Faces<D>) {
        self.save_grid_velocity(velocity);
    }

    #[deprecated(note = "use limit_change_near_solids")]
    pub fn defer_near_solids(
        &mut self,
        solids: &crate::solids::Solids<D>,
        inflows: &crate::fluid::Inflows<D>,
        velocity: &Faces<D>,
        max_change: f32,
    ) {
        self.limit_change_near_solids(solids, inflows, velocity, max_change);
    }

    #[deprecated(note = "use add_grid_change")]
    pub fn add_change(&mut self, grid: &Grid<D>, velocity: &Faces<D>, gravity_dv: [f32; D]) {
        self.add_grid_change(grid, velocity, gravity_dv);
    }

    pub fn sort(&mut self, grid: &Grid<D>) {
        self.sorter.sort(grid, &mut self.particles);
    }
}
