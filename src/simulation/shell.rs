//! The flux that deforming solids displace.
//!
//! The ramp takes a solid's own flux out of the fluid's, and needs the rest to be divergence-free. A rigid
//! motion is so by itself. A deformation is made so by a projection on a thin shell of fluid round the solid.

use std::sync::Arc;

use crate::fluid::{FreeSurface, Projection, Yielding, impose_sides};
use crate::grid::chunk::for_chunks;
use crate::grid::{Faces, Field, Scratch, Site};
use crate::linalg::Guess;
use crate::solids::Chambers;

/// The shell's thickness in cells, which takes in all cells beside the ramp's band.
pub(super) const THICKNESS: f32 = 4.3;

/// The share of the divergence that it may keep. The ramp asks for no more.
const TOLERANCE: f64 = 1e-3;

pub(super) struct Shell<const D: usize> {
    /// None, unless solids deform.
    pub cells: Vec<usize>,
    /// Made when it is first needed, with the level set that marks the cells.
    solver: Option<Box<(Projection<D>, Scratch, Field)>>,
}

impl<const D: usize> Shell<D> {
    pub fn new(cells: Vec<usize>) -> Self {
        Self { cells, solver: None }
    }

    pub fn flux(&mut self, chambers: &Arc<Chambers<D>>) -> Faces<D> {
        let (Self { cells, solver }, solids) = (self, &chambers.solids);
        let grid = &solids.grid;
        let (projection, scratch, phi) = &mut **solver.get_or_insert_with(|| {
            Box::new((Projection::new(*grid, TOLERANCE), Scratch::new(grid), grid.field()))
        });
        phi.fill(1.0);
        cells.iter().for_each(|&cell| phi[cell] = -1.0);
        grid.mirror(Site::Cell, phi);
        let (surface, mut velocity) =
            (Some(FreeSurface::new(phi)), solids.velocity.clone().expect("the solids move"));
        impose_sides(grid, &mut velocity);
        projection.yielding = Some(Yielding { chambers: chambers.clone(), includes_large: true });
        projection.assemble(solids, surface, scratch);
        projection.project(solids, surface, &mut velocity, Guess::Zero, scratch);
        projection.yielding = None;
        let mut flux = grid.faces();
        for (axis, flux) in flux.iter_mut().enumerate() {
            for_chunks!(grid, grid.extent(Site::Face(axis)), [out = flux], |at| at
                .write(out, solids.flux(at, &velocity, axis, 0)));
        }
        grid.mirror_faces(&mut flux);
        flux
    }
}
