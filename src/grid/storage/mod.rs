//! Fields, and the memory that holds them.

mod arrays;
mod field;
mod memory;
mod pages;
mod scratch;

pub(crate) use arrays::paste;
pub(crate) use field::{Faces, Field, assign, components, components_mut};
pub(crate) use memory::{MAX_ENTRIES, available_memory, field_entries};
pub(crate) use pages::Recycling;
pub use pages::fields_mapped;
pub(crate) use scratch::Scratch;
