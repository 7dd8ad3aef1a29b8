//! Curl-Flow: a velocity that is divergence-free at every point and slides along solids.
//!
//! Any solver with a staggered grid can use [`CurlFlow`] on its own; see `examples/own_solver.rs`.

pub(crate) mod edges;
mod field;
pub(crate) mod mesh;
pub(crate) mod potential;
mod smooth;
#[cfg(test)]
pub(crate) mod tests;

pub(crate) use field::CurlField;
pub use field::Method;
pub(crate) use smooth::Holes;

// These types use the projection and the particles, so they are defined in a later module.
pub use crate::standalone::{Boundary, CurlFlow, Domain, InputError, Projected, Tracers};
