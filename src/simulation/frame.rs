//! A copy of one frame's state, in scene units, for writers to take away.
//!
//! Arrays are indexed `[i, j, k]` and stored with `i` fastest. In 2D they are one entry deep.

use std::sync::Arc;

use ndarray::Array3;

use crate::geometry::Mesh;
use crate::grid::Lattice;

/// Everything that is written for one frame.
#[derive(Clone, Debug)]
pub(crate) struct Frame {
    /// 0 is the initial state.
    pub index: usize,
    /// Seconds.
    pub time: f64,
    /// The grid's place in the scene.
    pub lattice: Lattice,
    /// One array per axis of the velocity on the faces normal to it, in m/s. Each is one longer
    /// than the cells along its own axis.
    pub velocity: Vec<Array3<f32>>,
    /// The solids as the solver sees them.
    pub obstacles: Arc<Obstacles>,
    /// Smoke density on cells.
    pub density: Option<Array3<f32>>,
    /// Smoke temperature on cells.
    pub temperature: Option<Array3<f32>>,
    /// Signed distance to the liquid's surface on cells, in metres: negative inside, and clamped a
    /// few cells from the surface.
    pub liquid: Option<Array3<f32>>,
    /// The liquid's closed surface (3D only).
    pub surface: Option<Surface>,
    /// The tracer sets, then the set named `fluid` of a FLIP or liquid run.
    pub particles: Vec<ParticleFrame>,
}

/// A liquid's surface.
#[derive(Clone, Debug)]
pub(crate) struct Surface {
    pub mesh: Mesh,
    /// At each vertex, in m/s.
    pub velocity: Vec<[f32; 3]>,
}

/// The solids at one time. Frames share one value while nothing moves.
#[derive(Clone, Debug)]
pub(crate) struct Obstacles {
    /// Signed distance on nodes, in metres: negative inside, and clamped a few cells from the surface.
    pub distance: Array3<f32>,
    /// The solid share of each cell's volume, from 0 to 1.
    pub fraction: Array3<f32>,
    /// The surface. In 2D, triangles that fill the solids in the plane z = 0.
    pub mesh: Mesh,
    /// Whether any solid moves during the run.
    pub moving: bool,
}

/// One set of particles. All vectors have the same length; in 2D z is 0.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ParticleFrame {
    /// The set's name, a plain file name.
    pub name: String,
    /// Metres.
    pub position: Vec<[f32; 3]>,
    /// Metres per second.
    pub velocity: Vec<[f32; 3]>,
    /// Seconds.
    pub age: Vec<f32>,
    /// Unique in the set, and never changed.
    pub id: Vec<u32>,
    /// Whether the particle has been halted.
    pub frozen: Vec<bool>,
}

impl Frame {
    /// The velocity at the centre of a cell: the mean of its faces.
    pub fn cell_velocity(&self, cell: [usize; 3]) -> [f32; 3] {
        let mut velocity = [0.0; 3];
        for (axis, faces) in self.velocity.iter().enumerate() {
            let mut upper = cell;
            upper[axis] += 1;
            velocity[axis] = 0.5 * (faces[cell] + faces[upper]);
        }
        velocity
    }
}
