//! The staggered grid: its fields, its sides, and the loops that run over them.
//!
//! Positions are in cells from the domain's lowest corner, so node `[i, j]` is at `(i, j)` and the
//! centre of cell `[i, j]` at `(i + ½, j + ½)`.

mod direction;
mod flood;
mod ghosts;
mod lattice;
mod layout;
mod navigation;
pub(crate) mod parallel;
mod points;
mod side;
pub(crate) mod simd;
mod site;
pub(crate) mod spline;
mod storage;
mod support;
mod window;

pub(crate) use direction::Direction;
pub(crate) use ghosts::Ghost;
pub(crate) use lattice::{Lattice, from_dvec3, length, to_dvec3};
pub(crate) use layout::{GHOSTS, Grid};
pub(crate) use parallel::{RowSpans, chunk, waiting};
pub(crate) use points::{offsets, points};
pub(crate) use side::Side;
pub(crate) use site::Site;
pub use storage::fields_mapped;
pub(crate) use storage::{
    ArrayPlane, Faces, Field, MAX_ENTRIES, Recycling, Scratch, SparseArray, address_space_limit,
    assign, available_memory, components, components_mut, field_entries, paste,
};
pub(crate) use support::{Marks, Support};
pub(crate) use window::{Window, WindowPlace};
