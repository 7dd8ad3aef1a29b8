//! The obstacles as the solver sees them.

mod chambers;
mod cut_cells;
mod warp;

pub(crate) use chambers::{Chambers, PerChamber};
pub(crate) use cut_cells::{Solids, open_length};
pub(crate) use warp::{Affine, LAYER, Terms, Warp};
