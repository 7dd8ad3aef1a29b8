//! The level set that says where the liquid is.
//!
//! The level set `φ` is state on the grid. It starts as the exact distance to the scene's shapes, and
//! each step carries it along the flow. Everything else that changes it is a *bound*: the particles,
//! the solids and redistancing each give a range of values, and `φ` moves only if it lies outside that
//! range. The ranges are wide enough to hold any plane that is normal to gravity. So a pool at rest is
//! in exact balance, and small waves on it follow the plain level set equation, which is stable.

mod advection;
mod band;
mod beside_solids;
mod blur;
mod initial;
mod level_set;
mod particle_bounds;
mod redistance;

pub(crate) use advection::Motion;
pub(crate) use band::{BAND, liquid_fraction};
pub(crate) use blur::blur;
pub(crate) use level_set::LevelSet;
