//! Linear solvers, one for each kind of system.

mod cholesky;
mod coefficients;
mod conjugate_residual;
mod coupling;
mod multigrid;
mod poisson;
mod sine;
mod stencil;

pub(crate) use cholesky::Cholesky;
pub(crate) use conjugate_residual::ConjugateResidual;
pub(crate) use coupling::{BodyCoupling, CompressibleChamber, CoupledBody, SpatialVector};
pub(crate) use poisson::{Guess, Poisson, Tolerance};
pub(crate) use sine::SineSolver;
