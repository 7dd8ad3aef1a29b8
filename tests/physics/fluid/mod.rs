//! What a gas and a liquid have in common.

mod moving_sources;
mod projection;
mod up_axis;
mod viscosity;
