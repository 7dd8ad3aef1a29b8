//! The staggered grid: its fields, its sides, and the loops that run over them.
//!
//! Positions are in cells from the domain's lowest corner, so node `[i, j]` is at `(i, j)` and the
//! centre of cell `[i, j]` at `(i + ½, j + ½)`.

pub(crate) mod chunk;
mod direction;
mod field;
mod flood;
mod lattice;
mod layout;
mod memory;
mod pages;
pub(crate) mod parallel;
mod scratch;
mod sides;
pub(crate) mod simd;
pub(crate) mod spline;
pub(crate) mod waiting;
mod window;

pub(crate) use direction::Direction;
pub(crate) use field::{Faces, Field, assign, components, components_mut, paste};
pub(crate) use lattice::{Lattice, from_dvec3, length, to_dvec3};
pub(crate) use layout::{GHOSTS, Grid, Site, offsets, points};
pub(crate) use memory::{MAX_ENTRIES, available_memory, field_entries};
pub(crate) use pages::Recycling;
pub use pages::fields_mapped;
pub(crate) use scratch::Scratch;
pub(crate) use sides::{Ghost, Side};
pub(crate) use window::Window;
