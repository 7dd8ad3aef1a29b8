//! Linear solvers, one for each kind of system.

mod cholesky;
mod conjugate;
mod coupling;
mod multigrid;
mod poisson;
mod sine;
mod stencil;

pub(crate) use cholesky::Cholesky;
pub(crate) use conjugate::ConjugateResidual;
pub(crate) use coupling::{Coupled, CoupledBody, Six, Squeezed};
pub(crate) use poisson::{Guess, Poisson, Tolerance};
pub(crate) use sine::SineSolver;
