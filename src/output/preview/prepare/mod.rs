//! Converts a frame to the form that the renderers expect: the whole domain, with y up.

pub(super) mod upright;
pub(super) mod whole;
