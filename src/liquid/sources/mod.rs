//! Where liquid comes from: sources that pour it, and open sides with water standing outside.

mod displacement;
mod moving;
mod outlet;
mod seeds;
mod set;
mod source;
mod still;

pub(crate) use outlet::Outlet;
pub(crate) use set::LiquidSources;
pub(crate) use source::LiquidSource;
