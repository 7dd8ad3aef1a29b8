//! Pictures of frames, and the animation made of them.
//!
//! Positions are measured in cells from the domain's lowest corner. Colours are mixed as they are
//! displayed (sRGB, from 0 to 1), which spares a conversion for every pixel.

mod animation;
mod colour_maps;
mod flat;
mod painter;
mod particles;
mod perspective;
mod prepare;
mod raster;
mod sampling;
#[cfg(test)]
mod tests;

pub(crate) use animation::write_gif;
pub(crate) use painter::Painter;
pub(crate) use raster::picture::Picture;
