//! Formulas in `x`, `y`, `z` and `t`, as scenes write them.

mod erf;
mod names;
mod parse;
mod postfix;
#[cfg(test)]
mod tests;

pub(crate) use erf::erf;
pub(crate) use postfix::Formula;
