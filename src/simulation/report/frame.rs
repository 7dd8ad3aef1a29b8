//! A copy of one frame's state, in scene units, for writers to take away.
//!
//! Arrays are stored with `i` fastest.

use std::sync::Arc;

use glam::DAffine3;
use ndarray::{Array3, ArrayView2, ArrayView3};

use crate::geometry::{Mesh, Shape};
use crate::grid::{Lattice, SparseArray};
use crate::solids::ObstacleFrame;

/// The grids, particles and surface of one frame.
///
/// Arrays are indexed `[i, j, k]`, and are one entry deep in 2D.
#[derive(Clone, Debug)]
pub struct Frame {
    pub(crate) index: usize,
    pub(crate) time: f64,
    pub(crate) lattice: Lattice,
    pub(crate) velocity: Vec<Array3<f32>>,
    pub(crate) obstacles: Arc<ObstacleFrame>,
    /// Each of the scene's obstacles, in its order.
    pub(crate) shapes: Vec<PlacedShape>,
    pub(crate) scalars: Vec<(&'static str, Array3<f32>)>,
    pub(crate) pressure: Option<Array3<f32>>,
    pub(crate) vorticity: Option<[Array3<f32>; 3]>,
    /// Outside its support the velocity, the pressure and the vorticity are zero.
    pub(crate) liquid: Option<SparseArray>,
    pub(crate) surface: Option<Surface>,
    pub(crate) whole: Option<WholeDomain>,
    pub(crate) particles: Vec<ParticleFrame>,
}

/// An obstacle as the scene gives it.
#[derive(Clone, Debug)]
pub(crate) struct PlacedShape {
    /// Before any motion.
    pub shape: Shape,
    /// The rigid motion since then.
    pub pose: DAffine3,
}

/// The domain that an adaptive frame is a part of.
#[derive(Clone, Debug)]
pub(crate) struct WholeDomain {
    pub lattice: Lattice,
    /// The obstacles that stand still.
    pub still: Arc<ObstacleFrame>,
    /// The surface of all obstacles, if any of them move.
    pub mesh: Option<Mesh>,
    /// The velocity of each vertex of that surface, or else of the still one.
    pub velocity: Vec<[f32; 3]>,
}

/// A liquid's closed surface, as triangles that face outwards.
#[derive(Clone, Debug, Default)]
pub struct Surface {
    pub(crate) mesh: Mesh,
    pub(crate) velocity: Vec<[f32; 3]>,
    /// For a fine surface, its level set in metres, on the nodes of the finer grid.
    pub(crate) level: Option<SparseArray>,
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
    pub(crate) other_attributes: Vec<(&'static str, Vec<f32>)>,
}

impl ParticleFrame {
    /// [`Self::position`], a row for each particle.
    pub fn positions(&self) -> ArrayView2<'_, f32> {
        ArrayView2::from(&self.position[..])
    }

    /// [`Self::velocity`], a row for each particle.
    pub fn velocities(&self) -> ArrayView2<'_, f32> {
        ArrayView2::from(&self.velocity[..])
    }

    /// Whether it is a liquid's spray, foam and bubbles.
    pub(crate) fn is_whitewater(&self) -> bool {
        self.other_attributes.iter().any(|(name, _)| *name == "kind")
    }

    /// Each number that the particles carry, by name, from `age` on.
    pub fn attributes(&self) -> impl Iterator<Item = (&'static str, &[f32])> {
        let others = self.other_attributes.iter().map(|(name, values)| (*name, &values[..]));
        std::iter::once(("age", &self.age[..])).chain(others)
    }
}

impl Surface {
    /// A row for each vertex, in metres.
    pub fn vertices(&self) -> ArrayView2<'_, f64> {
        ArrayView2::from(bytemuck::cast_slice::<_, [f64; 3]>(&self.mesh.vertices))
    }

    /// A row of three vertices' numbers for each triangle.
    pub fn triangles(&self) -> ArrayView2<'_, u32> {
        ArrayView2::from(&self.mesh.triangles[..])
    }

    /// A row for each vertex, in m/s.
    pub fn velocities(&self) -> ArrayView2<'_, f32> {
        ArrayView2::from(&self.velocity[..])
    }
}

impl Frame {
    /// The frame's number. 0 is the initial state.
    pub fn index(&self) -> usize {
        self.index
    }

    /// In seconds.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The grid's lowest corner, in metres. In an adaptive domain it moves, and the arrays change their size.
    pub fn origin(&self) -> [f64; 3] {
        self.lattice.origin.into()
    }

    /// A cell's side, in metres.
    pub fn cell_size(&self) -> f64 {
        self.lattice.cell_size
    }

    /// A component of the velocity in m/s, on the faces normal to its axis: one more than the cells
    /// along that axis. In 2D there is none for axis 2.
    pub fn velocity(&self, axis: usize) -> Option<ArrayView3<'_, f32>> {
        self.velocity.get(axis).map(|array| array.view())
    }

    /// Each scalar field on cells, by name. Smoke has `density` and `temperature`, and fire adds `fuel` and `flame`.
    pub fn scalars(&self) -> impl Iterator<Item = (&'static str, ArrayView3<'_, f32>)> {
        self.scalars.iter().map(|(name, values)| (*name, values.view()))
    }

    /// One of [`Self::scalars`].
    pub fn scalar(&self, name: &str) -> Option<ArrayView3<'_, f32>> {
        self.array(name).map(|array| array.view())
    }

    pub(crate) fn array(&self, name: &str) -> Option<&Array3<f32>> {
        self.scalars.iter().find(|(known, _)| *known == name).map(|(_, values)| values)
    }

    /// The pressure on cells in Pa, if `output.fields` asks for it.
    pub fn pressure(&self) -> Option<ArrayView3<'_, f32>> {
        self.pressure.as_ref().map(|array| array.view())
    }

    /// A component of the vorticity on cells, per second, if `output.fields` asks for it.
    pub fn vorticity(&self, axis: usize) -> Option<ArrayView3<'_, f32>> {
        Some(self.vorticity.as_ref()?.get(axis)?.view())
    }

    /// The solid fraction of each cell's volume, from 0 to 1.
    pub fn solid_fraction(&self) -> ArrayView3<'_, f32> {
        self.obstacles.fraction.view()
    }

    /// The signed distance to a liquid's surface on cells, in metres: negative inside, and clamped a
    /// few cells from the surface.
    pub fn liquid_distance(&self) -> Option<ArrayView3<'_, f32>> {
        self.liquid.as_ref().map(|array| array.view())
    }

    /// The surface of a liquid in 3D, unless `liquid.surface` is off.
    pub fn surface(&self) -> Option<&Surface> {
        self.surface.as_ref()
    }

    /// The tracer sets, then the set named `fluid` if particles carry the velocity, then any `whitewater`.
    pub fn particles(&self) -> &[ParticleFrame] {
        &self.particles
    }

    /// The surface of all obstacles.
    pub(crate) fn obstacle_mesh(&self) -> &Mesh {
        match &self.whole {
            Some(whole) => whole.mesh.as_ref().unwrap_or(&whole.still.mesh),
            None => &self.obstacles.mesh,
        }
    }

    /// The velocity of each vertex of [`Self::obstacle_mesh`].
    pub(crate) fn obstacle_velocities(&self) -> &[[f32; 3]] {
        match &self.whole {
            Some(whole) => &whole.velocity,
            None => &self.obstacles.velocity,
        }
    }

    /// The velocity at the centre of a cell: the mean of its faces.
    pub(crate) fn cell_velocity(&self, cell: [usize; 3]) -> [f32; 3] {
        let mut velocity = [0.0; 3];
        for (axis, faces) in self.velocity.iter().enumerate() {
            let mut upper = cell;
            upper[axis] += 1;
            velocity[axis] = 0.5 * (faces[cell] + faces[upper]);
        }
        velocity
    }
}
