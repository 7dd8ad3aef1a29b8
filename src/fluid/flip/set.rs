//! A fluid's particles, and the transfers of velocity between them and the grid.

use super::gather::{self, SprayRule};
use super::pattern::Pattern;
use super::scatter::{GridSums, scatter};
use super::transfer::Transfer;
use crate::fluid::boundary::SliverExcess;
use crate::grid::chunk::for_chunks;
use crate::grid::simd::{Lanes, Real};
use crate::grid::{Faces, Field, Grid, Scratch, Site, assign, components, components_mut};
use crate::particles::{Interpolation, Particles, Sorter, State, Volume};
use crate::solids::Solids;

/// A face with less weight than this has no particle nearby, and the weight is rounding error.
const MIN_WEIGHT: f32 = 1e-6;

pub(crate) struct Flip<const D: usize> {
    particles: Particles<D>,
    interpolation: Interpolation,
    pattern: Pattern<D>,
    sorter: Sorter,
    transfer: Transfer,
    /// The grid velocity that FLIP's change is measured from. The third component is unused in 2D.
    /// The transfer to the grid also sums momenta here, and a transfer back overwrites it with the change.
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
            particles: Particles::new(transfer.values_per_particle::<D>()),
            pattern: Pattern::new(grid, per_cell),
            sorter: Sorter::default(),
            transfer,
            old_velocity: std::array::from_fn(|_| grid.field()),
        }
    }

    /// Fills the part of `volume`'s shape that holds fluid, in the cells whose index `is_seeded` accepts.
    pub fn fill(&mut self, volume: Volume<D>, is_seeded: &(dyn Fn(usize) -> bool + Sync)) {
        let Volume { lattice, solids, .. } = volume;
        let shape = volume.shape.expect("only a shape can be filled");
        let is_fluid = |x| volume.is_fluid(x);
        let seeds = self.pattern.seeds_in_cells(
            solids.grid(),
            lattice,
            shape,
            [0.0; D],
            is_seeded,
            &is_fluid,
        );
        for seed in seeds {
            self.particles.spawn(seed, 0.0, &[], State::Moving);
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

    /// Finds the particles around a node, as of the last [`Self::sort`].
    pub fn sorter(&self) -> &Sorter {
        &self.sorter
    }

    /// The interpolant that the particles move through.
    pub fn interpolation(&self) -> Interpolation {
        self.interpolation
    }

    pub fn pattern(&self) -> &Pattern<D> {
        &self.pattern
    }

    pub fn sort(&mut self, grid: &Grid<D>) {
        self.sorter.sort(grid, &mut self.particles);
    }

    /// Sets each face that has particles nearby to their weighted mean velocity, and leaves the other
    /// faces alone. The particles must be sorted. Returns their count, spread over the cells.
    pub fn transfer_to_grid<'a>(
        &mut self,
        grid: &Grid<D>,
        velocity: &mut Faces<D>,
        scratch: &'a mut Scratch,
    ) -> &'a Field {
        let (weights, count) = scratch.faces_and_field::<3>();
        let sums = GridSums { momenta: &mut self.old_velocity, weights, count };
        scatter(grid, velocity[0].support(), &self.particles, &self.sorter, self.transfer, sums);
        for (axis, faces) in velocity.iter_mut().enumerate() {
            let samples = faces.active(grid.extent(Site::Face(axis)));
            let weights = &weights[axis];
            let old = &mut self.old_velocity[axis];
            for_chunks!(grid, samples, [faces = faces, old = old], |at| {
                let weight = at.load(weights);
                let momentum = at.read(old);
                let mean = Lanes::select(weight.gt(MIN_WEIGHT), momentum / weight, at.read(faces));
                at.write(faces, mean);
                at.write(old, mean);
            });
        }
        count
    }

    /// Takes note that the velocity from [`Self::transfer_to_grid`] has been replaced on some faces.
    /// FLIP's particles must not gain that difference.
    pub fn revise_transferred_velocity(&mut self, velocity: &Faces<D>) {
        if self.transfer != Transfer::Apic {
            self.save_grid_velocity(velocity);
        }
    }

    /// Updates the particles from the grid's new velocity, whose ghosts must be set.
    pub fn update_from_grid(
        &mut self,
        grid: &Grid<D>,
        velocity: &Faces<D>,
        spray: Option<SprayRule<D>>,
    ) {
        let Transfer::Flip(ratio) = self.transfer else {
            self.set_from_grid(grid, velocity, spray);
            return;
        };
        // `ratio (v + new - old) + (1 - ratio) new = ratio v + (new - ratio old)`, so only one field
        // has to be interpolated.
        for axis in 0..D {
            let site = Site::Face(axis);
            let old = &mut self.old_velocity[axis];
            for_chunks!(grid, velocity[axis].active(grid.extent(site)), [out = old], |at| {
                at.write(out, at.load(&velocity[axis]) - at.read(out) * ratio);
            });
            grid.mirror(site, old);
        }
        gather::blend(&mut self.particles, grid, components(&self.old_velocity), ratio, spray);
    }

    /// Gives the particles the grid's velocity, and for APIC its gradient.
    pub fn set_from_grid(
        &mut self,
        grid: &Grid<D>,
        velocity: &Faces<D>,
        spray: Option<SprayRule<D>>,
    ) {
        gather::replace(&mut self.particles, self.transfer, grid, velocity, spray);
    }

    /// Saves the grid's velocity, with its ghosts, for [`Self::add_grid_change`].
    pub fn save_grid_velocity(&mut self, velocity: &Faces<D>) {
        assign(components_mut(&mut self.old_velocity), velocity);
    }

    /// Adds to the particles the change in the grid's velocity since [`Self::save_grid_velocity`].
    /// Spray gains `gravity_dv` instead. The change is first blended on the faces that `blend_near` cuts.
    pub fn add_grid_change(
        &mut self,
        grid: &Grid<D>,
        velocity: &Faces<D>,
        blend_near: Option<&Solids<D>>,
        gravity_dv: [f32; D],
    ) {
        let change = components_mut(&mut self.old_velocity);
        for (old, new) in change.iter_mut().zip(velocity) {
            old.combine(new, |old, new| new - old);
        }
        if let Some(solids) = blend_near.filter(|solids| solids.any()) {
            SliverExcess::take(solids, change);
            grid.mirror_faces(change);
        }
        gather::add(&mut self.particles, grid, change, gravity_dv);
    }
}
