//! Interpolation of grid samples.

mod jet;
mod multilinear;
mod tensor_product;

pub(crate) use jet::Jet;
pub(crate) use multilinear::Corners;
pub(crate) use tensor_product::{Spline, contract_jet};
