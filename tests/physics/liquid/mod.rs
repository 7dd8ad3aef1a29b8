//! Liquids with a free surface.

mod drops;
mod energy;
mod experiments;
mod narrow_band;
mod order;
mod pools;
mod rivers;
mod sources;
mod surfaces;
mod tank;
mod volume;
