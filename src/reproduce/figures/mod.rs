//! Draws charts and sketches of flows as SVG.

mod chart;
mod sketch;

pub(super) use chart::Chart;
pub(super) use sketch::{ColourScale, Sketch};
