//! Liquids with a free surface.

mod drops;
mod energy;
mod experiments;
mod order;
mod pools;
mod rivers;
mod sources;
mod surfaces;
mod tank;
mod volume;
