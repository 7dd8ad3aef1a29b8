//! Turns a frame whose z points up, so that y does, as the painters expect.

use std::sync::Arc;

use glam::DVec3;
use ndarray::{Array3, Axis, ShapeBuilder};

use crate::grid::Lattice;
use crate::simulation::{Frame, ObstacleFrame, ParticleFrame, Surface};

/// `(x, y, z)` becomes `(x, z, -y)`.
fn turn(array: &Array3<f32>) -> Array3<f32> {
    let mut view = array.view().permuted_axes([0, 2, 1]);
    view.invert_axis(Axis(2));
    let mut turned = Array3::zeros(view.raw_dim().f());
    turned.view_mut().reversed_axes().assign(&view.t());
    turned
}

pub(super) fn obstacles(obstacles: &ObstacleFrame) -> Arc<ObstacleFrame> {
    Arc::new(ObstacleFrame {
        distance: turn(&obstacles.distance),
        fraction: turn(&obstacles.fraction),
        glass: obstacles.glass.as_ref().map(turn),
        mesh: Default::default(),
        velocity: Vec::new(),
        moving: obstacles.moving,
    })
}

/// All that is painted of a frame, given its obstacles already turned.
pub(super) fn frame(frame: &Frame, obstacles: Arc<ObstacleFrame>) -> Frame {
    let Lattice { cells: [nx, ny, nz], origin, .. } = frame.lattice;
    let origin = DVec3::new(origin.x, origin.z, -origin.y - frame.lattice.size().y);
    let set = |set: &ParticleFrame| ParticleFrame {
        position: set.position.iter().map(|&[x, y, z]| [x, z, -y]).collect(),
        ..set.clone()
    };
    Frame {
        index: frame.index,
        time: frame.time,
        lattice: Lattice { cells: [nx, nz, ny], origin, ..frame.lattice },
        velocity: match &frame.velocity[..] {
            [u, v, w] => vec![turn(u), turn(w), -turn(v)],
            _ => Vec::new(),
        },
        obstacles,
        scalars: frame.scalars.iter().map(|(name, array)| (*name, turn(array))).collect(),
        whole: None,
        pressure: None,
        vorticity: None,
        liquid: frame.liquid.as_ref().map(turn),
        surface: frame.surface.as_ref().map(|surface| Surface {
            mesh: Default::default(),
            velocity: Vec::new(),
            level: surface.level.as_ref().map(turn),
        }),
        particles: frame.particles.iter().map(set).collect(),
    }
}
