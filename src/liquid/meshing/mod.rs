//! Turns the liquid's surface into a triangle mesh for output.

mod blobs;
mod coarse;
mod films;
mod fine;

pub(crate) use coarse::surface;
pub(crate) use films::with_films;
pub(crate) use fine::FineSurface;
