//! Maps physical quantities to colours.

pub(super) mod flame;
pub(super) mod flow;
