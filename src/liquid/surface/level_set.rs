//! The level set's state, and the order of the operations on it.

use std::mem::swap;

use super::BAND;
use super::advection::{Motion, advect};
use super::beside_solids::BesideSolids;
use super::initial::distance_to_free_surface;
use super::particle_bounds::{ParticleDensity, bound_by_particles};
use super::redistance::redistance;
use crate::geometry::Shape;
use crate::grid::chunk::for_chunks;
use crate::grid::{Field, Grid, Site};
use crate::particles::Volume;
use crate::solids::{Chambers, Solids};
use crate::state::Archive;

pub(crate) struct LevelSet<const D: usize> {
    phi: Field,
    /// Working space with the level set's background.
    spare: Field,
    /// The particles' density on cells, where 1 is full.
    density: Field,
    /// The number of particles in a full cell.
    per_cell: usize,
    beside_solids: BesideSolids<D>,
    /// The cosine of the contact angle, or 0 without surface tension.
    wetting: f32,
}

impl<const D: usize> LevelSet<D> {
    /// The level set of the liquid that fills a shape. `fluid` is the whole domain's.
    pub fn new(shape: &Shape, fluid: Volume<D>, per_cell: usize, wetting: f32) -> Self {
        Self {
            phi: distance_to_free_surface(shape, fluid),
            spare: fluid.solids.grid().field_of(BAND),
            density: fluid.solids.grid().field(),
            per_cell,
            beside_solids: BesideSolids::default(),
            wetting,
        }
    }

    /// The signed distance on cells, in cells, negative in the liquid. It has mirrored ghosts.
    pub fn phi(&self) -> &Field {
        &self.phi
    }

    /// For changes to the level set, which [`Self::extend`] must follow.
    pub fn phi_mut(&mut self) -> &mut Field {
        &mut self.phi
    }

    /// The particles' density as of the last [`Self::follow_particles`], where 1 is full.
    pub fn density(&self) -> &Field {
        &self.density
    }

    /// The particles' density for writing, and [`Self::solid_density`].
    pub fn densities_mut(&mut self) -> (&mut Field, &Field) {
        (&mut self.density, self.beside_solids.density())
    }

    /// The standard deviation that the density would have at a surface, if the particles lay at random.
    pub fn density_noise(&self) -> f32 {
        0.5 / (self.per_cell as f32).sqrt()
    }

    /// The density that the solids would add if they were full of particles.
    pub fn solid_density(&self) -> &Field {
        self.beside_solids.density()
    }

    pub fn archive(&mut self, archive: &mut Archive, grid: &Grid<D>) {
        archive.field("level", grid, Site::Cell, &mut self.phi);
        grid.mirror(Site::Cell, &mut self.phi);
    }

    /// Must be called at the start, and whenever the solids move.
    pub fn follow_solids(&mut self, chambers: &Chambers<D>) {
        self.beside_solids = BesideSolids::new(chambers);
    }

    /// Carries the level set along the flow for a step.
    pub fn advect(&mut self, motion: Motion<D>) {
        advect(motion, &self.phi, &mut self.spare);
        swap(&mut self.phi, &mut self.spare);
    }

    /// Takes the `count` of particles spread over the cells.
    pub fn set_density(&mut self, grid: &Grid<D>, count: &Field) {
        let particle_density = (self.per_cell as f32).recip();
        for_chunks!(grid, count.active(grid.cells()), [out = &mut self.density], |at| {
            at.write(out, at.load(count) * particle_density);
        });
        grid.mirror(Site::Cell, &mut self.density);
    }

    /// Moves the surface where the particles contradict it, and makes the level set a distance again.
    /// `up` is the unit vector against gravity, or zero. `travel` is as for [`redistance`].
    pub fn follow_particles(&mut self, solids: &Solids<D>, up: [f32; D], travel: f32) {
        let density = ParticleDensity {
            particles: &self.density,
            solids: self.beside_solids.density(),
            noise: self.density_noise(),
        };
        solids.grid().mirror(Site::Cell, &mut self.phi);
        bound_by_particles(solids, density, &self.phi, &mut self.spare);
        self.beside_solids.bound_buried_cells(up, self.wetting, &mut self.spare);
        redistance(solids, up, travel, &mut self.spare, &mut self.phi);
        redistance(solids, up, travel, &mut self.phi, &mut self.spare);
        swap(&mut self.phi, &mut self.spare);
    }

    /// Continues the level set into the solids and past the sides.
    pub fn extend(&mut self, grid: &Grid<D>, up: [f32; D]) {
        self.beside_solids.extend(grid, up, &mut self.phi);
        grid.mirror(Site::Cell, &mut self.phi);
    }
}
