//! Turns the liquid's surface into a triangle mesh for output.

mod blobs;
mod coarse;
mod distance;
mod fine;

pub(crate) use coarse::surface;
pub(crate) use distance::redistance;
pub(crate) use fine::FineSurface;
