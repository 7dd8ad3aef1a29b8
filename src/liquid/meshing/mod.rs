//! Turns the liquid's surface into a triangle mesh for output.

mod coarse;
mod fine;

pub(crate) use coarse::{redistance, surface};
pub(crate) use fine::FineSurface;
