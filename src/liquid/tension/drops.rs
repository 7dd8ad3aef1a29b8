//! Takes the net force of surface tension off each free drop.
//!
//! Tension is internal to a drop, so its sum over a closed surface is zero. The sum of the estimated
//! curvatures is not quite zero, and the remainder would make a drop swim.

use crate::fluid::FreeSurface;
use crate::grid::simd::Scalar;
use crate::grid::{Direction, Field, Site};
use crate::solids::{Solids, label_runs};

/// A face between the liquid and the air.
struct SurfaceFace {
    axis: usize,
    index: usize,
}

/// The surfaces of the bodies of liquid that touch no solid and no side of the domain.
pub(super) struct Drops(Vec<Vec<SurfaceFace>>);

impl Drops {
    pub fn find<const D: usize>(solids: &Solids<D>, phi: &Field) -> Self {
        let grid = solids.grid();
        let runs = label_runs(solids, |cell| phi[cell] < 0.0);
        // A body's surface becomes `None` as soon as the body is seen to touch something.
        let mut surfaces: Vec<Option<Vec<SurfaceFace>>> = Vec::new();
        for (run, body) in runs {
            surfaces.resize_with(surfaces.len().max(body + 1), || Some(Vec::new()));
            for cell in run {
                let Some(faces) = &mut surfaces[body] else { break };
                let point = grid.point(cell);
                for direction in Direction::all::<D>() {
                    let axis = direction.axis();
                    let is_open = solids.open()[axis][grid.face_of(cell, direction)] == 1.0;
                    let next = grid.next_point(Site::Cell, point, direction).filter(|_| is_open);
                    let Some(neighbour) = next.map(|point| grid.index(point)) else {
                        surfaces[body] = None;
                        break;
                    };
                    if phi[neighbour] >= 0.0 {
                        let index = if direction.is_upper() { neighbour } else { cell };
                        faces.push(SurfaceFace { axis, index });
                    }
                }
            }
        }
        Self(surfaces.into_iter().flatten().collect())
    }

    /// Given the `impulses` that tension has put on the faces normal to an axis, takes each drop's
    /// mean impulse back from their `velocity`. `stride` is that axis's.
    pub fn cancel_net_impulse(
        &self,
        axis: usize,
        stride: usize,
        surface: FreeSurface,
        impulses: &Field,
        velocity: &mut Field,
    ) {
        for drop in &self.0 {
            let faces = drop.iter().filter(|face| face.axis == axis).map(|face| face.index);
            let sum: f32 = faces.clone().map(|face| impulses[face]).sum();
            let mean = sum / faces.clone().count() as f32;
            for face in faces {
                let upper = Scalar(surface.phi[face].into());
                let lower = Scalar(surface.phi[face - stride].into());
                velocity[face] -= mean / surface.clamped_theta(upper, lower).0 as f32;
            }
        }
    }
}
