//! Obstacles that are shown as glass: a sheen over whatever lies behind them.

use glam::Vec3A;
use ndarray::{Array3, Zip, s};

use super::camera::Camera;
use super::field::Field;
use super::layer::{Hit, Layer};
use super::picture::Colour;
use crate::simulation::ObstacleFrame;

const TINT: Colour = Colour::new(0.72, 0.88, 0.95);

/// The least distance, in cells, from a solid that is left out.
const ABSENT: f32 = 0.5;

/// The solids that are not glass, and the layer of those that are.
pub(super) fn split(
    obstacles: &ObstacleFrame,
    is_glass: &Array3<f32>,
    cell_size: f64,
    camera: &Camera,
    sun: Vec3A,
) -> (ObstacleFrame, Layer) {
    let only = |wanted: f32| {
        let mut distance = obstacles.distance.clone();
        Zip::from(&mut distance).and(is_glass).for_each(|distance, &kind| {
            if kind != wanted {
                *distance = distance.abs().max(ABSENT * cell_size as f32);
            }
        });
        distance
    };
    let mut fraction = obstacles.fraction.clone();
    fraction.zip_mut_with(&is_glass.slice(s![..-1, ..-1, ..-1]), |fraction, &glass| {
        *fraction *= 1.0 - glass
    });
    let distance = Field::on_nodes(&only(1.0)).in_cells(cell_size);
    let layer = distance.negative_bounds(camera.domain).map_or_else(
        || Layer::empty(camera),
        |bounds| {
            let mut layer = Layer::trace(camera, bounds, |ray| {
                let (point, normal) = distance.surface(ray, bounds)?;
                let glint = ray.direction.reflect(normal).dot(sun).max(0.0).powi(60);
                Some(Hit { normal, ..Hit::emissive(point, TINT + glint) })
            });
            for patch in layer.rows.iter_mut().flatten() {
                // Glass shows most where it is seen edge on.
                let facing = patch
                    .hit
                    .normal
                    .dot((camera.eye - patch.hit.point).normalize())
                    .clamp(0.0, 1.0);
                patch.coverage *=
                    0.1 + 0.5 * (1.0 - facing).powi(3) + 0.5 * (patch.hit.shaded.x - TINT.x);
            }
            layer
        },
    );
    (
        ObstacleFrame {
            distance: only(0.0),
            fraction,
            glass: None,
            mesh: Default::default(),
            velocity: Vec::new(),
            moving: obstacles.moving,
        },
        layer,
    )
}
