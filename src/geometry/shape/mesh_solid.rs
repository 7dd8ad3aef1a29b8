//! A mesh as a leaf of a shape, either at rest or in one pose of an animation.

use std::fmt;
use std::sync::Arc;

use glam::DVec3;

use crate::geometry::animation::Pose;
use crate::geometry::mesh::{Enclosure, Interior};
use crate::geometry::{Animation, Bounds, Mesh};

/// The solid that a mesh encloses, with the animation that moves the mesh, if there is one.
pub(crate) struct MeshSolid {
    enclosure: Enclosure,
    animation: Option<Arc<Animation>>,
    /// The velocity of each vertex. The list is empty if there is no animation.
    velocities: Vec<DVec3>,
    /// What reading its files has found that users should know.
    remarks: Vec<String>,
}

impl MeshSolid {
    /// The solid of a mesh at rest, repaired and thickened as [`Enclosure::new`] describes.
    pub fn new(mesh: Mesh, thickness: f64) -> Self {
        Self::at_rest(Enclosure::new(mesh, thickness))
    }

    pub fn at_rest(enclosure: Enclosure) -> Self {
        Self { enclosure, animation: None, velocities: Vec::new(), remarks: Vec::new() }
    }

    /// The solid of an animation's pose at `time`.
    pub fn posed(animation: &Arc<Animation>, time: f64) -> Self {
        let Pose { topology, vertices, velocities } = animation.pose(time);
        let mesh = Mesh { vertices, triangles: topology.mesh.triangles.clone() };
        let enclosure = topology.solid.with_mesh(mesh);
        Self { enclosure, animation: Some(animation.clone()), velocities, remarks: Vec::new() }
    }

    pub fn with_remarks(self, remarks: Vec<String>) -> Self {
        Self { remarks, ..self }
    }

    pub(super) fn remarks(&self) -> &[String] {
        &self.remarks
    }

    pub fn animation(&self) -> Option<&Arc<Animation>> {
        self.animation.as_ref()
    }

    pub(super) fn enclosure(&self) -> &Enclosure {
        &self.enclosure
    }

    /// The triangles, wound outwards. A mesh at rest is also welded.
    pub fn mesh(&self) -> &Mesh {
        self.enclosure.mesh()
    }

    /// Whether the mesh has no holes.
    pub fn is_closed(&self) -> bool {
        self.enclosure.interior() == Interior::Closed
    }

    /// Whether the mesh has holes, and is treated as solid behind them.
    pub fn has_filled_holes(&self) -> bool {
        self.enclosure.interior() == Interior::FilledHoles
    }

    /// The bounds of the solid as its animation poses it at `time`.
    pub(super) fn bounds_at(&self, time: f64) -> Bounds {
        let Some(animation) = &self.animation else {
            return self.enclosure.bounds();
        };
        let margin = DVec3::splat(self.enclosure.half_thickness());
        Bounds::around(animation.pose(time).vertices).grown(margin)
    }

    /// The velocity of the mesh's point nearest to `point`.
    pub(super) fn velocity(&self, point: DVec3) -> DVec3 {
        if self.animation.is_none() {
            return DVec3::ZERO;
        }
        let Some(closest) = self.enclosure.closest(point, f64::INFINITY) else {
            return DVec3::ZERO;
        };
        let vertices = self.mesh().triangles[closest.triangle];
        let weighted = vertices.into_iter().zip(closest.barycentric);
        weighted.map(|(vertex, weight)| self.velocities[vertex as usize] * weight).sum()
    }
}

impl fmt::Debug for MeshSolid {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("MeshSolid")
            .field("triangles", &self.mesh().triangles.len())
            .field("half_thickness", &self.enclosure.half_thickness())
            .field("closed", &self.is_closed())
            .finish()
    }
}
