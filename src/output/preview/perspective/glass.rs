//! Obstacles that are shown as glass: a sheen over whatever lies behind them.

use glam::Vec3A;

use super::camera::Camera;
use super::layer::{Hit, Layer};
use crate::grid::SparseArray;
use crate::output::preview::raster::picture::Colour;
use crate::output::preview::sampling::field::{Field, SurfacePoint};
use crate::solids::ObstacleFrame;

const TINT: Colour = Colour::new(0.72, 0.88, 0.95);

/// Where a solid is masked out, its distance is raised to at least this many cells.
const MASKED_DISTANCE: f32 = 0.5;

/// The value of the mask `is_glass` on a node of a glass obstacle.
const GLASS: f32 = 1.0;
/// The value of the mask `is_glass` on any other node.
const OPAQUE: f32 = 0.0;

/// The obstacles that are not glass.
pub(super) fn opaque_part(
    obstacles: &ObstacleFrame,
    is_glass: &SparseArray,
    cell_size: f64,
) -> ObstacleFrame {
    // A cell takes the mask's value from its lowest node.
    let fraction =
        obstacles.fraction.map_indexed(|cell, fraction| fraction * (1.0 - is_glass[cell]));
    ObstacleFrame {
        distance: masked_distance(obstacles, is_glass, OPAQUE, cell_size),
        fraction,
        glass: None,
        mesh: Default::default(),
        velocity: Vec::new(),
        moving: obstacles.moving,
    }
}

/// Traces the obstacles that are glass.
pub(super) fn trace(
    obstacles: &ObstacleFrame,
    is_glass: &SparseArray,
    cell_size: f64,
    camera: &Camera,
    sun: Vec3A,
) -> Layer {
    let distance = Field::distance_on_nodes(
        &masked_distance(obstacles, is_glass, GLASS, cell_size),
        cell_size,
    );
    let Some(bounds) = distance.negative_bounds(camera.domain()) else {
        return Layer::empty(camera);
    };
    let mut layer = Layer::trace(camera, bounds, |ray| {
        let SurfacePoint { point, normal } = distance.surface(ray, bounds)?;
        let highlight = ray.direction.reflect(normal).dot(sun).max(0.0).powi(60);
        Some(Hit { normal, ..Hit::emissive(point, TINT + highlight) })
    });
    // Glass is most opaque at grazing angles and in highlights.
    layer.apply_opacity(|hit| {
        let to_eye = (camera.eye() - hit.point).normalize();
        let facing = hit.normal.dot(to_eye).clamp(0.0, 1.0);
        let highlight = hit.shaded.x - TINT.x;
        0.1 + 0.5 * (1.0 - facing).powi(3) + 0.5 * highlight
    });
    layer
}

/// The obstacles' signed distance, made positive wherever the mask differs from `kept`.
fn masked_distance(
    obstacles: &ObstacleFrame,
    is_glass: &SparseArray,
    kept: f32,
    cell_size: f64,
) -> SparseArray {
    obstacles.distance.map_indexed(|node, distance| {
        let masked = distance.abs().max(MASKED_DISTANCE * cell_size as f32);
        if is_glass[node] == kept { distance } else { masked }
    })
}
