//! Shapes sampled on a grid's nodes, with their thin walls made watertight.

mod caliper;
mod closest_points;
mod deforming;
mod display;
mod growth;
mod raster;
mod sample;
mod thin;

pub(crate) use caliper::WATERTIGHT_THICKNESS;
pub(crate) use deforming::RasterGrid;
pub(crate) use growth::GrowthCache;
pub(crate) use sample::{BAND_WIDTH, Samples};
pub(crate) use thin::{ThinParts, Wall};
