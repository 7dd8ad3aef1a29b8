//! The liquid's level set, from the density of its particles.
//!
//! Particles are spread to the cell centres with multilinear weights. A centre that lies `d` cells
//! above a flat surface then has `ρ = (1 - d)² / 2` of the full density, so `d = 1 - √(2ρ)`. A centre
//! that lies `d` cells below the surface has `d = 1 - √(2 (1 - ρ))`.

use super::solid_density::SolidDensity;
use crate::grid::chunk::for_chunks;
use crate::grid::simd::{Lanes, Real};
use crate::grid::{Field, Grid, Site};
use crate::solids::Solids;
use crate::state::Archive;

/// A cell that liquid surrounds is a bubble only if its density is below this.
const MAX_BUBBLE_DENSITY: f32 = 0.1;

pub(crate) struct LevelSet {
    phi: Field,
    /// The particles' density on cells, where 1 is full.
    density: Field,
    /// Corrects the density for the particles that solids displace.
    solid_density: SolidDensity,
}

impl LevelSet {
    pub fn new<const D: usize>(grid: &Grid<D>) -> Self {
        Self { phi: grid.field(), density: grid.field(), solid_density: SolidDensity::default() }
    }

    /// The signed distance on cells, in cells, negative in the liquid. Away from the surface it is
    /// exactly ±1, whatever the density's noise.
    pub fn phi(&self) -> &Field {
        &self.phi
    }

    pub fn archive<const D: usize>(&mut self, archive: &mut Archive, grid: &Grid<D>) {
        archive.field("level", grid, Site::Cell, &mut self.phi);
        grid.mirror(Site::Cell, &mut self.phi);
    }

    /// Replaces the correction for the solids, which is due whenever they move.
    pub fn set_solid_density(&mut self, solid_density: SolidDensity) {
        self.solid_density = solid_density;
    }

    /// Changes the density of the last [`Self::rebuild`] to count the solids as full of liquid, and returns it.
    pub fn density_with_full_solids(&mut self) -> &Field {
        self.solid_density.count_solids_as_full(&mut self.density);
        &self.density
    }

    /// Finds the surface, given the `count` of particles spread over the cells.
    /// A full cell has `per_cell` particles.
    pub fn rebuild<const D: usize>(&mut self, solids: &Solids<D>, count: &Field, per_cell: usize) {
        self.update_density(solids, count, per_cell);
        self.update_phi(solids.grid());
    }

    fn update_density<const D: usize>(
        &mut self,
        solids: &Solids<D>,
        count: &Field,
        per_cell: usize,
    ) {
        let grid = solids.grid();
        let density = &mut self.density;
        for_chunks!(grid, grid.cells(), [out = density], |at| {
            at.write(out, at.load(count) * (per_cell as f32).recip());
        });
        self.solid_density.add_lost_weight(density);
        self.solid_density.extend_into_solids(solids, density);
        grid.mirror(Site::Cell, density);
    }

    fn update_phi<const D: usize>(&mut self, grid: &Grid<D>) {
        let density = &self.density;
        for_chunks!(grid, grid.cells(), [out = &mut self.phi], |at| {
            let here = at.load(density);
            let mut min_neighbour = at.splat(1.0);
            let mut max_neighbour = at.splat(0.0);
            for stride in grid.strides() {
                let below = at.below(density, stride);
                let above = at.above(density, stride);
                min_neighbour = min_neighbour.min(below.min(above));
                max_neighbour = max_neighbour.max(below.max(above));
            }
            let distance = 1.0 - (here.min(1.0 - here).at_least(0.0) * 2.0).sqrt();
            let phi = Lanes::select(here.gt(0.5), -distance, distance);
            let is_near_liquid = max_neighbour.max(here).gt(0.5);
            let phi = Lanes::select(is_near_liquid, phi, at.splat(1.0));
            let is_submerged = min_neighbour.gt(0.5) & here.gt(MAX_BUBBLE_DENSITY);
            at.write(out, Lanes::select(is_submerged, at.splat(-1.0), phi));
        });
        grid.mirror(Site::Cell, &mut self.phi);
    }
}

/// Which end of a range is wanted.
#[derive(Clone, Copy)]
pub(crate) enum Extreme {
    Min,
    Max,
}

/// Sets each node to the minimum or the maximum of `phi` over the cells around the node.
pub(crate) fn phi_at_nodes<const D: usize>(
    grid: &Grid<D>,
    extreme: Extreme,
    phi: &Field,
    nodes: &mut Field,
) {
    for_chunks!(grid, grid.extent(Site::Node), [out = nodes], |at| {
        let mut value = at.load(phi);
        for corner in 1..1 << D {
            let other = at.below(phi, grid.corner(corner));
            value = match extreme {
                Extreme::Min => value.min(other),
                Extreme::Max => value.max(other),
            };
        }
        at.write(out, value);
    });
}
