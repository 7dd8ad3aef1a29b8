//! Particles that carry the velocity: FLIP (Zhu and Bridson 2005) and APIC (Jiang et al. 2015).
//!
//! The particles move through any interpolant, but both transfers are multilinear, as in the
//! Curl-Flow paper: a higher-order spline would feed its overshoots back into the flow.

mod gather;
mod pattern;
mod scatter;
mod set;
mod transfer;

pub(crate) use gather::SprayRule;
pub(crate) use pattern::Pattern;
pub(crate) use set::Flip;
pub(crate) use transfer::Transfer;
