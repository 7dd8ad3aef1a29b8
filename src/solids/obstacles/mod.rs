//! Puts a scene's obstacles on the grid, and keeps them there as they move.

mod footprint;
mod frame;
mod loads;
mod mover;
mod nearest;
mod placement;
mod rasterised;
mod set;
mod velocity;
mod volume_change;

pub(crate) use frame::{ObstacleFrame, surface_velocities};
pub(crate) use loads::sealed_mean_pressures;
pub(crate) use mover::{Mover, MoverSettings};
pub(crate) use nearest::NearestObstacle;
pub(crate) use placement::Placement;
pub(crate) use rasterised::RasterisedObstacle;
pub(crate) use set::{MIN_JUMP, ObstacleSetup, Obstacles};
