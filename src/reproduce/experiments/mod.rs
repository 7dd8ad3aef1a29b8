//! The experiments, grouped by what they study.

pub(super) mod interpolation;
pub(super) mod particles;
pub(super) mod potential;
