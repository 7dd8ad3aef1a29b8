//! Numbers as the report prints them.

use std::fmt::Display;

use crate::grid::Lattice;

/// Formats a whole number, or one of 100 or more, without decimals, and any other to three digits.
pub(super) fn number(value: f64) -> String {
    let magnitude = value.abs();
    if value.fract() == 0.0 || magnitude >= 100.0 {
        format!("{value:.0}")
    } else if magnitude >= 1e-3 {
        let decimals = (2.0 - magnitude.log10().floor()) as usize;
        format!("{value:.decimals$}")
    } else {
        format!("{value:.2e}")
    }
}

/// Formats a list such as `1.50, 20`.
pub(super) fn numbers(values: impl IntoIterator<Item = f64>) -> String {
    let texts: Vec<String> = values.into_iter().map(number).collect();
    texts.join(", ")
}

/// Formats a list such as `wall 0.998, disk 1.31`.
pub(super) fn named_numbers(names: &[impl Display], values: &[f64]) -> String {
    let pairs = names.iter().zip(values);
    let texts: Vec<String> =
        pairs.map(|(name, &value)| format!("{name} {}", number(value))).collect();
    texts.join(", ")
}

/// Formats a grid's size in cells, such as `60 × 20`.
pub(super) fn grid_size(lattice: &Lattice) -> String {
    let cells = &lattice.cells[..lattice.dimension];
    let texts: Vec<String> = cells.iter().map(usize::to_string).collect();
    texts.join(" × ")
}
