//! Experiments on where each interpolation carries particles.

pub(crate) mod distribution;
pub(crate) mod smoke;
pub(crate) mod steady;
pub(crate) mod tunnel_2d;
pub(crate) mod tunnel_3d;
