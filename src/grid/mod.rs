//! The staggered grid: its fields, its sides, and the loops that run over them.
//!
//! Positions are in cells from the domain's lowest corner, so node `[i, j]` is at `(i, j)` and the
//! centre of cell `[i, j]` at `(i + ½, j + ½)`.

pub(crate) mod chunk;
mod field;
mod flood;
mod lattice;
mod layout;
pub(crate) mod parallel;
mod sides;
pub(crate) mod simd;
pub(crate) mod spline;

pub use field::fields_mapped;
pub(crate) use field::{Faces, Field};
pub(crate) use lattice::Lattice;
pub(crate) use lattice::{from_dvec3, to_dvec3};
pub(crate) use layout::{GHOSTS, Grid, Site, offsets, points};
pub(crate) use sides::{Ghost, Side};
