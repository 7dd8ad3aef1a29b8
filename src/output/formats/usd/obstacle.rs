//! An obstacle as its own mesh with a transform.

use glam::{DQuat, DVec3};

use super::crate_file::Attribute;
use super::geometry;
use crate::geometry::{Bounds, Mesh, Shape};
use crate::scene::Scene;
use crate::simulation::{Frame, PlacedShape};

pub(super) struct OwnMesh {
    /// Its place among the scene's obstacles.
    number: usize,
    moves: bool,
    /// The point that its keyframes turn it about, if the scene gives one.
    pivot: Option<DVec3>,
    /// Where a shape without an end is cut off.
    region: Bounds,
    cell_size: f64,
}

impl OwnMesh {
    pub fn new(scene: &Scene, number: usize) -> Self {
        let obstacle = &scene.obstacles[number];
        let lattice = scene.lattice();
        Self {
            number,
            moves: obstacle.moves(),
            pivot: obstacle.motion.as_ref().and_then(|motion| Some(motion.pivot?.to_dvec3())),
            region: Bounds::of(&lattice),
            cell_size: lattice.cell_size,
        }
    }

    /// The attributes that are the same in all frames.
    pub fn static_attributes(&self, frame: &Frame) -> Vec<Attribute> {
        let placed = &frame.shapes[self.number];
        if placed.shape.deforms() {
            return Vec::new();
        }
        let mut attributes =
            geometry::shaded_mesh(&self.about_pivot(placed, self.mesh(&placed.shape)));
        if !self.moves {
            attributes.extend(self.transform(placed));
        }
        attributes
    }

    pub fn animated_attributes(&self, frame: &Frame) -> Vec<Attribute> {
        let placed = &frame.shapes[self.number];
        let mut attributes = self.transform(placed);
        if placed.shape.deforms() {
            let shape = placed.shape.at(frame.time);
            let mesh = self.mesh(&shape);
            let velocity = |&vertex: &DVec3| shape.velocity(vertex).as_vec3().into();
            let velocities = mesh.vertices.iter().map(velocity).collect();
            attributes.extend(geometry::shaded_mesh(&self.about_pivot(placed, mesh)));
            attributes.push(geometry::velocities(velocities));
        }
        attributes
    }

    fn mesh(&self, shape: &Shape) -> Mesh {
        let mut region = self.region;
        if self.moves {
            // Any part of a shape may come into view. One without an end is shown somewhat larger.
            let margin = DVec3::splat(0.25 * region.size().max_element());
            let is_finite = shape.bounds().size().is_finite();
            region = if is_finite { shape.bounds() } else { region.grown(margin) };
        }
        shape.display_mesh(region, self.cell_size)
    }

    /// The prim's origin. It is the point that the shape turns about, so that a transform between two
    /// frames is right too.
    fn pivot(&self, placed: &PlacedShape) -> DVec3 {
        self.pivot.unwrap_or_else(|| placed.shape.middle())
    }

    fn about_pivot(&self, placed: &PlacedShape, mut mesh: Mesh) -> Mesh {
        let pivot = self.pivot(placed);
        for vertex in &mut mesh.vertices {
            *vertex -= pivot;
        }
        mesh
    }

    fn transform(&self, placed: &PlacedShape) -> Vec<Attribute> {
        let translation = placed.pose.transform_point3(self.pivot(placed));
        geometry::transform(translation, DQuat::from_mat3(&placed.pose.matrix3))
    }
}
