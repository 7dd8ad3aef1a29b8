//! Poisson solvers: multigrid-preconditioned conjugate gradients, and the sine transform.

mod conjugate;
mod multigrid;
mod poisson;
mod sine;
mod stencil;

pub(crate) use conjugate::ConjugateResidual;
pub(crate) use poisson::{Goal, Poisson, Scratch};
pub(crate) use sine::SineSolver;
