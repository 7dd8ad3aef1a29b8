//! The staggered grid.

mod lattice;

pub use lattice::Lattice;
