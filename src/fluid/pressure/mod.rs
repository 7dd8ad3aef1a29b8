//! The pressure projection, which makes the velocity divergence-free.

mod compatibility;
mod expansion;
mod free_surface;
mod operators;
mod projection;
mod separation;
mod trapped;

pub(crate) use compatibility::{Compressible, is_large_and_sealed};
pub(crate) use expansion::{Expansion, SealedCell};
pub(crate) use free_surface::{FreeSurface, SurfaceKick};
pub(crate) use operators::{Divergence, NOISE, net_inflow};
pub(crate) use projection::{BodyInProjection, Constraints, Projection, SolveReport};
pub(crate) use separation::Separation;
pub(crate) use trapped::find_trapped;
