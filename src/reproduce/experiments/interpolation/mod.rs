//! Experiments on the interpolated velocity itself.

pub(crate) mod convergence;
pub(crate) mod interpolants;
pub(crate) mod ramps;
