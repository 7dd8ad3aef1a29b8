//! The solids in scene units, as they are written out.

use glam::DVec3;

use crate::geometry::{BAND_WIDTH, Mesh, contour_closed, fill};
use crate::grid::simd::Scalar;
use crate::grid::{Field, Lattice, Marks, Site, SparseArray, from_dvec3, to_dvec3};
use crate::solids::{Chambers, Solids};

/// The solids at one time. Frames hold the same value for as long as nothing moves.
#[derive(Clone, Debug)]
pub(crate) struct ObstacleFrame {
    /// Signed distance on nodes, in metres: negative inside, and clamped a few cells from the surface.
    pub distance: SparseArray,
    /// The solid fraction of each cell's volume.
    pub fraction: SparseArray,
    /// The surface. In 2D, triangles that fill the solids in the plane z = 0.
    pub mesh: Mesh,
    /// The velocity of each vertex, if any solid moves.
    pub velocity: Vec<[f32; 3]>,
    /// 1 on the nodes whose nearest obstacle previews show as glass, if there is such an obstacle.
    pub glass: Option<SparseArray>,
    /// Whether any solid moves during the run.
    pub moving: bool,
}

impl ObstacleFrame {
    pub fn new<const D: usize>(
        lattice: &Lattice,
        chambers: &Chambers<D>,
        glass: Option<&Field>,
    ) -> Self {
        let solids = chambers.solids();
        let distance = solids.grid().export_sparse(Site::Node, solids.distance(), 1.0);
        let mut mesh = if D == 2 { fill(distance.view()) } else { contour_closed(&distance) };
        let velocity = surface_velocities(solids, &mesh.vertices);
        for vertex in &mut mesh.vertices {
            *vertex = lattice.to_scene(*vertex);
        }
        Self {
            distance: distance.map(|cells| cells * lattice.cell_size as f32),
            fraction: solids.grid().export_sparse(Site::Cell, chambers.solid_fractions(), 1.0),
            mesh,
            velocity,
            glass: glass.map(|glass| solids.grid().export_sparse(Site::Node, glass, 1.0)),
            moving: solids.velocity().is_some(),
        }
    }

    /// A domain without obstacles.
    pub fn empty(lattice: &Lattice) -> Self {
        let uniform = |shape, value| {
            SparseArray::from_fn(shape, value, Marks::in_array(shape, 0).finish(), |_| value)
        };
        Self {
            distance: uniform(lattice.nodes(), BAND_WIDTH * lattice.cell_size as f32),
            fraction: uniform(lattice.cells, 0.0),
            mesh: Mesh::default(),
            velocity: Vec::new(),
            glass: None,
            moving: false,
        }
    }
}

/// The solids' velocity at points of their surface, which are given in cells. The list is empty if
/// no solid moves.
pub(crate) fn surface_velocities<const D: usize>(
    solids: &Solids<D>,
    points: &[DVec3],
) -> Vec<[f32; 3]> {
    let Some(faces) = solids.velocity() else { return Vec::new() };
    let velocity_at = |&point: &DVec3| {
        let velocity = solids.grid().interpolate(faces, Scalar::point(from_dvec3(point)));
        to_dvec3(Scalar::unwrap(velocity)).as_vec3().into()
    };
    points.iter().map(velocity_at).collect()
}
