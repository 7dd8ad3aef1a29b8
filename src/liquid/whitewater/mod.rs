//! Spray, foam and bubbles, after Ihmsen et al. (2012). They follow the liquid, and never change it.

mod births;
mod set;
mod water;

pub(crate) use births::Births;
pub(crate) use set::Whitewater;
pub(super) use water::Water;
