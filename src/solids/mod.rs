//! The obstacles as the solver sees them: cut cells, motion, loads and rigid bodies.

mod chambers;
mod cut_cells;
mod distance_grid;
mod obstacles;
pub(crate) mod rigid;
mod runs;
mod warp;

pub(crate) use chambers::{ChamberSet, Chambers, PerChamber};
pub(crate) use cut_cells::{Solids, open_length};
pub(crate) use distance_grid::DistanceGrid;
pub(crate) use obstacles::{
    MIN_JUMP, Mover, MoverSettings, NearestObstacle, ObstacleFrame, ObstacleSetup, Obstacles,
    Placement, RasterisedObstacle, sealed_mean_pressures, surface_velocities,
};
pub(crate) use runs::{label_runs, push_members};
pub(crate) use warp::{Affine, SLIP_THICKNESS, Terms, Warp};
