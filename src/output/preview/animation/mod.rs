//! Joins a run's pictures into a GIF.

mod encode;
mod palette;

pub(crate) use encode::write_gif;
