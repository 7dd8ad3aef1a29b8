//! The level set that says where the liquid is.

mod blur;
mod level_set;
mod lost_weight;
mod solid_density;

pub(crate) use blur::blur;
pub(crate) use level_set::{Extreme, LevelSet, phi_at_nodes};
pub(crate) use solid_density::SolidDensity;
