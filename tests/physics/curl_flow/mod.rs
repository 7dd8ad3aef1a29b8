//! The interpolated velocity, and the particles that follow it.

mod interpolation;
mod ramp;
mod tracers;
