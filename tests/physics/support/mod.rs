//! Builds scenes, runs them and measures their flows.

mod measurements;
mod meshes;
mod run;
mod sampling;
mod scenes;
mod statistics;
mod theory;

pub use glam::DVec3;
pub use serde_json::{Value, json};

pub use self::measurements::{
    centre_of_liquid, enclosed_volume, max_budget_error, max_kinetic_energy, max_particle_speed,
    max_volume_drift, net_outflow, penetration_depth, relative_volume_change, top_speed,
    total_energy,
};
pub use self::meshes::{mesh_sequence, uv_sphere_obj};
pub use self::run::{Run, to_dvec3};
pub use self::sampling::{SurfacePoint, distance_gradients, divergences, surface_points};
pub use self::scenes::{PARTICLES_PER_CELL, block, fixed_obstacles, point, sphere, wind_tunnel};
pub use self::statistics::{
    centroid, dispersion_index, histogram, max_abs, max_rise, mean, mean_period, minimum, rms,
    rounds_within,
};
pub use self::theory::{GRAVITY, potential_flow};
