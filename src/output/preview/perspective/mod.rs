//! Renders a 3D frame in perspective.

mod backdrop;
mod camera;
mod composite;
mod film;
mod glass;
mod layer;
mod smoke;
mod solids;
mod sun;
mod water;

pub(super) use camera::Camera;
pub(super) use composite::StaticLayers;
