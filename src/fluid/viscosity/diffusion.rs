//! A step of viscosity: sets up the system, solves it, and applies the result.

use super::bodies::{BodyIteration, DraggedBody};
use super::boundaries::{ViscousBoundaries, fill_ghosts};
use super::conjugate::ConjugateGradients;
use super::system::System;
use crate::grid::chunk::{Chunk, for_chunks, sum_chunks};
use crate::grid::simd::{Flags, Mask, Real, Simd};
use crate::grid::{Faces, Grid, Site};
use crate::linalg::SpatialVector;

/// A residual that is this small relative to the velocity is at the limit of single precision.
const ROUNDING: f64 = 1e-6;

/// A flow whose `Σ m u²` is below this, in m²/s², is solved no more exactly than one that has this
/// much. The squares in the solve would underflow.
const AT_REST: f64 = 1e-12;

pub(crate) struct Viscosity<const D: usize> {
    rate: f32,
    system: System<D>,
    solver: ConjugateGradients<D>,
    reaction: Faces<D>,
}

impl<const D: usize> Viscosity<D> {
    /// `rate` is the kinematic viscosity over the cell size squared.
    pub fn new(grid: &Grid<D>, rate: f32) -> Self {
        Self {
            rate,
            system: System::new(grid),
            solver: ConjugateGradients::new(grid),
            reaction: grid.sparse_faces(),
        }
    }

    /// `ν / h²`, per second.
    pub fn rate(&self) -> f32 {
        self.rate
    }

    /// The momentum that no-slip solids took from the fluid in the last solve, on the faces that move
    /// with them. It is given as a velocity, per mass of one cell of fluid.
    pub fn reaction(&self) -> &Faces<D> {
        &self.reaction
    }

    /// The cells of a chunk that had a face whose velocity the last solve was free to change.
    #[inline(always)]
    pub fn free_cells<S: Simd>(&self, at: Chunk<S, D>, grid: &Grid<D>) -> Flags<S> {
        let mut sum = at.splat(0.0);
        for (inverse, stride) in self.system.inverse_diagonal().iter().zip(grid.strides()) {
            sum = sum + at.load(inverse) + at.above(inverse, stride);
        }
        sum.gt(0.0)
    }

    /// Diffuses the velocity for `dt` seconds, and returns the change in each body's twist. Returns
    /// `None` if the solve does not converge. On closed faces the velocity must be the solids' own.
    pub fn apply(
        &mut self,
        boundaries: ViscousBoundaries<D>,
        bodies: &[DraggedBody],
        velocity: &mut Faces<D>,
        dt: f32,
    ) -> Option<Vec<SpatialVector>> {
        let grid = boundaries.solids.grid();
        let diffusion_number = self.rate * dt;
        let has_no_slip_solids = boundaries.no_slip.is_some();
        if has_no_slip_solids {
            self.begin_reaction(boundaries, velocity);
        }
        self.system.assemble(boundaries, diffusion_number, velocity, self.solver.spare());
        for face in bodies.iter().flat_map(|body| &body.faces) {
            self.system.include_face(face.index);
        }
        for source in boundaries.sources {
            source.impose(velocity);
        }
        fill_ghosts(grid, velocity, 1.0);
        boundaries.inflows.pin_ghosts(velocity);

        // The error can exceed the residual's norm by the square root of the diagonal.
        let rounding_floor = ROUNDING.powi(2) * self.squared_norm(grid, velocity).max(AT_REST)
            / f64::from(1.0 + diffusion_number);
        let rho = self.solver.start(grid, &self.system, velocity);
        let force = self.solver.initial_residual();
        let mut iterations: Vec<_> = bodies
            .iter()
            .map(|body| BodyIteration::new(body, diffusion_number, force, &self.reaction))
            .collect();
        let converged = self.solver.solve(grid, &self.system, &mut iterations, rho, rounding_floor);
        let change = self.solver.solution();
        for (axis, faces) in velocity.iter_mut().enumerate() {
            for_chunks!(
                grid,
                boundaries.support().active(grid.distinct(Site::Face(axis))),
                [out = faces],
                |at| {
                    at.write(out, at.read(out) + at.load(&change[axis]));
                }
            );
        }

        // The fluid on a body's faces has kept its part of the body's gain.
        for face in bodies.iter().flat_map(|body| &body.faces) {
            let gain = change[face.axis][face.index];
            self.reaction[face.axis][face.index] -= face.fluid_mass as f32 * gain;
        }
        if has_no_slip_solids {
            for (axis, faces) in velocity.iter_mut().enumerate() {
                grid.wrap(Site::Face(axis), faces);
            }
            self.add_stress_to_reaction(boundaries, velocity);
        }
        converged.then(|| iterations.iter().map(BodyIteration::solution).collect())
    }

    /// `Σ m u²`.
    fn squared_norm(&self, grid: &Grid<D>, velocity: &Faces<D>) -> f64 {
        let mut sum = 0.0;
        for (faces, mass) in velocity.iter().zip(self.system.mass()) {
            sum += sum_chunks!(grid, mass.active(grid.extent(Site::Node)), [], |at| {
                at.load(faces) * at.load(faces) * at.load(mass)
            });
        }
        sum
    }

    /// Sets the reaction to the momentum that the fluid on fixed faces loses by taking the solids' velocity.
    fn begin_reaction(&mut self, boundaries: ViscousBoundaries<D>, velocity: &Faces<D>) {
        let solids = boundaries.solids;
        let grid = solids.grid();
        for (axis, reaction) in self.reaction.iter_mut().enumerate() {
            for_chunks!(
                grid,
                boundaries.support().active(grid.distinct(Site::Face(axis))),
                [out = reaction],
                |at| {
                    let is_fixed = boundaries.is_fixed(at, axis, 0);
                    // The field is sparse, so chunks that are zero and stay zero are not written.
                    if (is_fixed | at.read(out).abs().gt(0.0)).any() {
                        let slip = at.load(&velocity[axis]) - solids.own_velocities(at, axis);
                        at.write(out, (slip * boundaries.fluid_on_faces(at, axis)).keep(is_fixed));
                    }
                }
            );
        }
    }

    /// Adds the viscous force on the fixed faces to the reaction.
    fn add_stress_to_reaction(&mut self, boundaries: ViscousBoundaries<D>, velocity: &Faces<D>) {
        let grid = boundaries.solids.grid();
        let system = &self.system;
        for (axis, reaction) in self.reaction.iter_mut().enumerate() {
            for_chunks!(
                grid,
                boundaries.support().active(grid.distinct(Site::Face(axis))),
                [out = reaction],
                |at| {
                    let is_fixed = boundaries.is_fixed(at, axis, 0);
                    if is_fixed.any() {
                        let force = system.force(at, grid, velocity, axis);
                        at.write(out, at.read(out) + force.keep(is_fixed));
                    }
                }
            );
        }
    }
}
