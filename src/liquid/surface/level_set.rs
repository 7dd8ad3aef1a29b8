//! The liquid's level set, from the density of its particles.
//!
//! Particles are spread to the cells' centres with multilinear weights. A centre that lies `d` cells
//! above a flat surface then has `ρ = (1 - d)² / 2` of the full density, so `d = 1 - √(2ρ)`. Below
//! the surface the same holds of `1 - ρ`.

#![allow(deprecated)]

use super::solid_density::SolidDensity;
use crate::grid::chunk::for_chunks;
use crate::grid::simd::{Lanes, Real};
use crate::grid::{Field, Grid, Site};
use crate::solids::Solids;

/// A cell that liquid surrounds is a bubble only if its density is below this.
const BUBBLE: f32 = 0.1;

pub(crate) struct LevelSet {
    /// Signed distance on cells, in cells; negative in the liquid. Away from the surface it is
    /// exactly ±1, whatever the density's noise.
    #[deprecated(note = "use phi()")]
    pub phi: Field,
    /// The particles' density, where 1 is full.
    density: Field,
    #[deprecated(note = "use set_solid_density")]
    pub solid_density: SolidDensity,
}

impl LevelSet {
    pub fn new<const D: usize>(grid: &Grid<D>) -> Self {
        Self { phi: grid.field(), density: grid.field(), solid_density: SolidDensity::default() }
    }

    pub fn phi(&self) -> &Field {
        &self.phi
    }

    pub fn set_solid_density(&mut self, solid_density: SolidDensity) {
        self.solid_density = solid_density;
    }

    pub fn density_with_full_solids(&mut self) -> &Field {
        self.solid_density.count_solids_as_full(&mut self.density);
        &self.density
    }

    /// Finds the surface, given the `count` of particles spread over the cells.
    pub fn rebuild<const D: usize>(&mut self, solids: &Solids<D>, count: &Field, per_cell: usize) {
        let (grid, Self { phi, density, solid_density }) = (&solids.grid, self);
        for_chunks!(grid, grid.cells, [out = density], |at| {
            at.write(out, at.load(count) * (per_cell as f32).recip());
        });
        solid_density.add_lost_weight(density);
        solid_density.extend_into_solids(solids, density);
        grid.mirror(Site::Cell, density);
        for_chunks!(grid, grid.cells, [out = phi], |at| {
            let here = at.load(density);
            let (mut least, mut most) = (at.splat(1.0), at.splat(0.0));
            for stride in grid.strides() {
                let (below, above) = (at.below(density, stride), at.above(density, stride));
                least = least.min(below.min(above));
                most = most.max(below.max(above));
            }
            let offset = 1.0 - (here.min(1.0 - here).at_least(0.0) * 2.0).sqrt();
            let distance = Lanes::select(here.gt(0.5), -offset, offset);
            let distance = Lanes::select(most.max(here).gt(0.5), distance, at.splat(1.0));
            let submerged = least.gt(0.5) & here.gt(BUBBLE);
            at.write(out, Lanes::select(submerged, at.splat(-1.0), distance));
        });
        grid.mirror(Site::Cell, phi);
    }
}

/// Which end of a range is wanted.
#[derive(Clone, Copy)]
pub(crate) enum Extreme {
    Min,
    Max,
}

#[allow(non_upper_case_globals)]
impl Extreme {
    #[deprecated(note = "use Extreme::Min")]
    pub const Least: Self = Self::Min;
}

/// Sets each node to the least or the greatest `phi` of the cells around it.
pub(crate) fn phi_at_nodes<const D: usize>(
    grid: &Grid<D>,
    extreme: Extreme,
    phi: &Field,
    nodes: &mut Field,
) {
    for_chunks!(grid, grid.extent(Site::Node), [out = nodes], |at| {
        let mut found = at.load(phi);
        for corner in 1..1 << D {
            let other = at.below(phi, grid.corner(corner));
            found = match extreme {
                Extreme::Min => found.min(other),
                Extreme::Max => found.max(other),
            };
        }
        at.write(out, found);
    });
}
