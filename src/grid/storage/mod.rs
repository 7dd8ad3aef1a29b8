//! Fields, and the memory that holds them.

mod arrays;
mod constant;
mod field;
mod memory;
mod pages;
mod scratch;
mod sparse_array;

pub(crate) use arrays::paste;
pub(crate) use field::{Faces, Field, assign, components, components_mut};
pub(crate) use memory::{MAX_ENTRIES, address_space_limit, available_memory, field_entries};
pub(crate) use pages::Recycling;
pub use pages::fields_mapped;
pub(crate) use scratch::Scratch;
pub(crate) use sparse_array::{ArrayPlane, SparseArray};
