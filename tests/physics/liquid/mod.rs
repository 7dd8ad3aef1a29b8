//! Liquids with a free surface.

mod drops;
mod experiments;
mod pools;
mod rivers;
mod sources;
mod surfaces;
mod tank;
mod volume;
