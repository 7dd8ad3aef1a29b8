//! The prims that change from frame to frame.

use super::crate_file::{Attribute, Prim};
use super::geometry;
use crate::scene::{Scene, WHITEWATER};
use crate::simulation::{Frame, ParticleFrame};

/// The names of the prims that are not particles.
const RESERVED: [&str; 3] = ["obstacles", "smoke", "surface"];

/// The diameter of a tracer or whitewater particle, in cells.
const TRACER_WIDTH: f64 = 0.25;
/// The diameter of a fluid particle, in cells. At this size a liquid's particles just touch.
const FLUID_WIDTH: f64 = 0.5;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Schema {
    Mesh,
    Points,
}

impl Schema {
    pub fn name(self) -> &'static str {
        match self {
            Self::Mesh => "Mesh",
            Self::Points => "Points",
        }
    }
}

/// A prim whose attributes have their values in the frames' files.
pub(super) struct Declaration {
    pub schema: Schema,
    /// A valid USD identifier.
    pub name: String,
    /// The name that the scene uses.
    pub label: String,
    /// Only the names and types of these are used.
    pub attributes: Vec<Attribute>,
}

impl Declaration {
    /// The prim with its values in one frame.
    pub fn prim_at(&self, frame: &Frame) -> Prim {
        let attributes = if self.schema == Schema::Points {
            self.particle_attributes(frame)
        } else if let Some(surface) = &frame.surface
            && self.name == "surface"
        {
            geometry::surface(surface)
        } else {
            geometry::moving_mesh(frame.obstacle_mesh(), frame.obstacle_velocities())
        };
        Prim { name: self.name.clone(), attributes }
    }

    fn particle_attributes(&self, frame: &Frame) -> Vec<Attribute> {
        let set = frame.particles.iter().find(|set| set.name == self.label);
        let set = set.expect("the scene names its sets");
        let width_in_cells = if self.label == "fluid" { FLUID_WIDTH } else { TRACER_WIDTH };
        geometry::particles(set, (width_in_cells * frame.lattice.cell_size) as f32)
    }
}

/// Declares a scene's animated prims. Empty geometry supplies the names and types of the attributes.
pub(super) fn declarations(scene: &Scene) -> Vec<Declaration> {
    let mut prims = Vec::new();
    if scene.obstacles.iter().any(|obstacle| obstacle.moves()) {
        let attributes = geometry::moving_mesh(&Default::default(), &[]);
        declare(&mut prims, Schema::Mesh, "obstacles", attributes);
    }
    if scene.dimension() == 3 && scene.liquid.as_ref().is_some_and(|liquid| liquid.surface) {
        declare(&mut prims, Schema::Mesh, "surface", geometry::surface(&Default::default()));
    }
    let empty = ParticleFrame::default();
    if scene.solver.advection.uses_particles() {
        declare(&mut prims, Schema::Points, "fluid", geometry::particles(&empty, 0.0));
    }
    for set in &scene.tracers {
        declare(&mut prims, Schema::Points, &set.name, geometry::particles(&empty, 0.0));
    }
    if scene.whitewater().is_some() {
        let set = ParticleFrame { other_attributes: vec![("kind", Vec::new())], ..empty };
        declare(&mut prims, Schema::Points, WHITEWATER, geometry::particles(&set, 0.0));
    }
    prims
}

/// Adds a prim. If its name is taken, the name gets the first free suffix of `_2`, `_3`, ...
fn declare(prims: &mut Vec<Declaration>, schema: Schema, label: &str, attributes: Vec<Attribute>) {
    let is_taken = |name: &str| {
        prims.iter().any(|prim| prim.name == name)
            || (schema == Schema::Points && RESERVED.contains(&name))
    };
    let stem = identifier(label);
    let mut name = stem.clone();
    let mut suffix = 2;
    while is_taken(&name) {
        name = format!("{stem}_{suffix}");
        suffix += 1;
    }
    prims.push(Declaration { schema, name, label: label.to_owned(), attributes });
}

/// A valid name for a prim: ASCII letters, digits and `_`, with no digit first.
fn identifier(label: &str) -> String {
    let mut name: String =
        label.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect();
    if name.starts_with(|c: char| c.is_ascii_digit()) {
        name.insert(0, '_');
    }
    name
}
