//! The *support* of a field: the samples at which it may differ from its background value.
//!
//! A liquid often fills a small part of its domain, and a solid a smaller one. So each field knows
//! its support, and a loop may visit only that:
//!
//! ```text
//! for_chunks!(grid, phi.active(grid.cells()), [out = fraction], |at| ...)
//! ```
//!
//! Such a loop gives its outputs the same support, and first resets whatever they held outside it.
//! Ghost fills, copies and checkpoints follow a field's support too. A field still has an entry for
//! every sample, so any sample can be *read*. But pages that are never written take no memory.
//!
//! A loop over a support gives the same result as one over the whole grid if it would write the
//! output's background everywhere else. Code that writes single entries must keep to the support.

mod marks;
mod masks;
mod sides;

pub(crate) use marks::Marks;
pub(crate) use masks::{Columns, Support};
