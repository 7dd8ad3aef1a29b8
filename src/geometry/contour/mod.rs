//! The region where values on a grid's nodes are at most 0: its boundary and its volume fractions.

mod cubes;
mod extract;
mod fractions;
mod nodes;
mod squares;

pub(crate) use extract::{contour, contour_closed, fill, outline};
pub(crate) use fractions::cube_fraction;
