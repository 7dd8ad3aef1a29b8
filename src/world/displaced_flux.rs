//! The flux that deforming solids displace.
//!
//! The smooth ramp subtracts a solid's own flux from the fluid's, and needs the difference to be
//! divergence-free. A rigid motion is divergence-free by itself. A deformation is made so by a
//! projection on a thin shell of fluid round the solid, with zero pressure outside the shell.

use crate::fluid::pressure::{Compressible, Constraints};
use crate::fluid::{FreeSurface, Projection, impose_sides};
use crate::grid::chunk::for_chunks;
use crate::grid::{Faces, Field, Grid, Scratch, Site};
use crate::linalg::Guess;
use crate::solids::{ChamberSet, Chambers};

/// The fraction of the divergence that may be left. The ramp asks for no more.
const TOLERANCE: f64 = 1e-3;

pub(super) struct ShellSolver<const D: usize> {
    projection: Projection<D>,
    scratch: Scratch,
    /// Negative in the shell, which the projection then treats as a liquid.
    phi: Field,
}

impl<const D: usize> ShellSolver<D> {
    pub fn new(grid: &Grid<D>) -> Self {
        Self {
            projection: Projection::new(*grid, TOLERANCE),
            scratch: Scratch::new(grid),
            phi: grid.field_of(1.0),
        }
    }

    /// A flux that has the solids' normal velocity, and no divergence in the cells of `shell`.
    pub fn displaced_flux(&mut self, chambers: &Chambers<D>, shell: &[usize]) -> Faces<D> {
        let solids = chambers.solids();
        let grid = solids.grid();
        let mut velocity = solids.velocity().expect("solids that deform have a velocity").clone();
        self.phi.confine(velocity[0].support());
        self.phi.clear();
        for &cell in shell {
            self.phi[cell] = -1.0;
        }
        grid.mirror(Site::Cell, &mut self.phi);
        let surface = Some(FreeSurface::new(&self.phi));

        impose_sides(grid, &mut velocity);
        let constraints = Constraints {
            compressible: Some(Compressible { chambers, any_size: ChamberSet::ALL }),
            ..Constraints::incompressible(solids, surface)
        };
        let scratch = &mut self.scratch;
        self.projection.assemble(solids, surface, scratch);
        self.projection.project_with(constraints, &mut velocity, &mut [], Guess::Zero, scratch);

        let mut flux = grid.faces();
        for (axis, flux) in flux.iter_mut().enumerate() {
            for_chunks!(
                grid,
                velocity[axis].active(grid.extent(Site::Face(axis))),
                [out = flux],
                |at| {
                    at.write(out, solids.flux(at, &velocity, axis, 0));
                }
            );
        }
        grid.mirror_faces(&mut flux);
        flux
    }
}
