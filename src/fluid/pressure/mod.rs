//! The pressure projection, which makes the velocity divergence-free.

mod compatibility;
mod expansion;
mod free_surface;
mod operators;
mod projection;
mod trapped;

pub(crate) use compatibility::Yielding;
pub(crate) use expansion::{Expansion, closed_back};
pub(crate) use free_surface::FreeSurface;
pub(crate) use operators::net_inflow;
pub(crate) use projection::{FreeBody, NOISE, Projection, SolveReport};
pub(crate) use trapped::find_trapped;
