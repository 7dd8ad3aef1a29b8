//! Rotates a frame whose z points up so that y points up, as the renderers expect.

use std::sync::Arc;

use glam::DVec3;
use ndarray::{Array3, Axis, ShapeBuilder};

use crate::grid::{Lattice, Marks, SparseArray, Support};
use crate::simulation::{Frame, ParticleFrame, Surface};
use crate::solids::ObstacleFrame;

/// `(x, y, z)` becomes `(x, z, -y)`.
fn rotate(array: &Array3<f32>) -> Array3<f32> {
    let mut view = array.view().permuted_axes([0, 2, 1]);
    view.invert_axis(Axis(2));
    let mut rotated = Array3::zeros(view.raw_dim().f());
    rotated.view_mut().reversed_axes().assign(&view.t());
    rotated
}

/// As [`rotate`].
fn rotate_sparse(array: &SparseArray) -> SparseArray {
    let [nx, ny, nz] = array.shape();
    let shape = [nx, nz, ny];
    let mut support = Support::WHOLE;
    if !array.support().is_whole() {
        let mut marks = Marks::in_array(shape, 0);
        for ([x, y, z], values) in array.stretches() {
            marks.add_stretch([x, z, ny - 1 - y], values.len());
        }
        support = marks.finish();
    }
    SparseArray::from_fn(shape, array.background(), support, |[x, z, y]| array[[x, ny - 1 - y, z]])
}

pub(crate) fn obstacles(obstacles: &ObstacleFrame) -> Arc<ObstacleFrame> {
    Arc::new(ObstacleFrame {
        distance: rotate_sparse(&obstacles.distance),
        fraction: rotate_sparse(&obstacles.fraction),
        glass: obstacles.glass.as_ref().map(rotate_sparse),
        mesh: Default::default(),
        velocity: Vec::new(),
        moving: obstacles.moving,
    })
}

/// Rotates the parts of a frame that are painted. `obstacles` are the frame's, already rotated.
pub(crate) fn frame(frame: &Frame, obstacles: Arc<ObstacleFrame>) -> Frame {
    let Lattice { cells: [nx, ny, nz], origin, .. } = frame.lattice;
    let origin = DVec3::new(origin.x, origin.z, -origin.y - frame.lattice.size().y);
    let rotate_particles = |set: &ParticleFrame| ParticleFrame {
        position: set.position.iter().map(|&[x, y, z]| [x, z, -y]).collect(),
        ..set.clone()
    };
    Frame {
        index: frame.index,
        time: frame.time,
        lattice: Lattice { cells: [nx, nz, ny], origin, ..frame.lattice },
        velocity: match &frame.velocity[..] {
            // The velocity is not painted in a liquid.
            [u, v, w] if frame.liquid.is_none() => vec![rotate(u), rotate(w), -rotate(v)],
            _ => Vec::new(),
        },
        obstacles,
        scalars: frame.scalars.iter().map(|(name, array)| (*name, rotate(array))).collect(),
        shapes: Vec::new(),
        whole: None,
        pressure: None,
        vorticity: None,
        liquid: frame.liquid.as_ref().map(rotate_sparse),
        surface: frame.surface.as_ref().map(|surface| Surface {
            mesh: Default::default(),
            velocity: Vec::new(),
            level: surface.level.as_ref().map(rotate_sparse),
        }),
        particles: frame.particles.iter().map(rotate_particles).collect(),
    }
}
