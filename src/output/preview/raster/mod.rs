//! Images, and the lines and text that are drawn on them.

pub(super) mod font;
pub(super) mod picture;
