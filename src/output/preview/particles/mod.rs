//! Draws particle sets over a finished background.

pub(super) mod dots;
pub(super) mod panels;
