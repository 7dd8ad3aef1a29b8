//! The stage's meshes and sets of points, and where each of them has its values.

use glam::{DQuat, DVec3};

use super::crate_file::{Attribute, Prim};
use super::geometry;
use super::look::Material;
use super::obstacle::OwnMesh;
use crate::geometry::Bounds;
use crate::scene::{Scene, WHITEWATER};
use crate::simulation::{Frame, ParticleFrame};

/// The names of the prims that are neither particles nor single obstacles.
const RESERVED: [&str; 3] = ["obstacles", "smoke", "surface"];

/// The diameter of a tracer or whitewater particle, in cells.
const TRACER_WIDTH: f64 = 0.25;
/// The diameter of a fluid particle, in cells. At this size a liquid's particles just touch.
const FLUID_WIDTH: f64 = 0.5;

/// What a prim shows.
pub(super) enum Content {
    /// All obstacles, as the grid has them.
    GridObstacles,
    Obstacle(OwnMesh),
    Surface,
    Particles,
}

pub(super) struct Declaration {
    pub content: Content,
    /// A valid USD identifier.
    pub name: String,
    /// The name that the scene uses.
    pub label: String,
    pub material: Material,
    /// Whether another prim shows the same thing better.
    pub is_hidden: bool,
    /// The attributes that have their values in the frames' files. Only their names and types are used.
    pub animated: Vec<Attribute>,
}

impl Declaration {
    /// The prim with its values in one frame, if it has any that change.
    pub fn prim_at(&self, frame: &Frame) -> Option<Prim> {
        if self.animated.is_empty() {
            return None;
        }
        let attributes = match &self.content {
            Content::GridObstacles => {
                geometry::moving_mesh(frame.obstacle_mesh(), frame.obstacle_velocities())
            }
            Content::Obstacle(obstacle) => obstacle.animated_attributes(frame),
            Content::Surface => geometry::surface(frame.surface.as_ref()?),
            Content::Particles => self.particle_attributes(frame),
        };
        Some(Prim { name: self.name.clone(), attributes })
    }

    fn particle_attributes(&self, frame: &Frame) -> Vec<Attribute> {
        let set = frame.particles.iter().find(|set| set.name == self.label);
        let set = set.expect("the scene names its sets");
        if set.id.is_empty() {
            return geometry::placeholder(set, Bounds::of(&frame.lattice).center());
        }
        let width_in_cells = if self.label == "fluid" { FLUID_WIDTH } else { TRACER_WIDTH };
        geometry::particles(set, (width_in_cells * frame.lattice.cell_size) as f32)
    }
}

/// Declares a scene's prims. Empty geometry supplies the names and types of the attributes.
pub(super) fn declarations(scene: &Scene, has_own_meshes: bool) -> Vec<Declaration> {
    let mut prims = Declarations::default();
    if !scene.obstacles.is_empty() {
        let mut animated = Vec::new();
        if scene.obstacles.iter().any(|obstacle| obstacle.moves()) {
            animated = geometry::moving_mesh(&Default::default(), &[]);
        }
        let prim = prims.add(Content::GridObstacles, "obstacles", Material::Solid, animated);
        prim.is_hidden = has_own_meshes;
    }
    let has_surface =
        scene.dimension() == 3 && scene.liquid.as_ref().is_some_and(|liquid| liquid.surface);
    if has_surface {
        let animated = geometry::surface(&Default::default());
        prims.add(Content::Surface, "surface", Material::Water, animated);
    }

    let empty = ParticleFrame::default();
    let points = || geometry::particles(&empty, 0.0);
    if scene.solver.advection.uses_particles() {
        prims.add(Content::Particles, "fluid", Material::Tracer, points()).is_hidden = has_surface;
    }
    for set in &scene.tracers {
        prims.add(Content::Particles, &set.name, Material::Tracer, points());
    }
    if scene.whitewater().is_some() {
        let set = ParticleFrame { other_attributes: vec![("kind", Vec::new())], ..empty };
        prims.add(Content::Particles, WHITEWATER, Material::Foam, geometry::particles(&set, 0.0));
    }

    for (number, obstacle) in scene.obstacles.iter().enumerate().filter(|_| has_own_meshes) {
        let own = OwnMesh::new(scene, number);
        let mut animated = Vec::new();
        if obstacle.moves() {
            animated = geometry::transform(DVec3::ZERO, DQuat::IDENTITY);
        }
        if obstacle.shape.is_animated() {
            animated.extend(geometry::shaded_mesh(&Default::default()));
            animated.push(geometry::velocities(Vec::new()));
        }
        let material = if obstacle.glass { Material::Glass } else { Material::Solid };
        prims.add(Content::Obstacle(own), &obstacle.name, material, animated);
    }
    prims.0
}

#[derive(Default)]
struct Declarations(Vec<Declaration>);

impl Declarations {
    /// Adds a prim. If its name is taken, the name gets the first free suffix of `_2`, `_3`, ...
    fn add(
        &mut self,
        content: Content,
        label: &str,
        material: Material,
        animated: Vec<Attribute>,
    ) -> &mut Declaration {
        let is_named_by_user = matches!(content, Content::Particles | Content::Obstacle(_));
        let is_taken = |name: &str| {
            self.0.iter().any(|prim| prim.name == name)
                || (is_named_by_user && RESERVED.contains(&name))
        };
        let name = free_name(&identifier(label), is_taken);
        let label = label.to_owned();
        self.0.push_mut(Declaration { content, name, label, material, is_hidden: false, animated })
    }
}

/// `stem`, or else the first of `stem_2`, `stem_3`, ... that is not taken.
pub(super) fn free_name(stem: &str, is_taken: impl Fn(&str) -> bool) -> String {
    let mut name = stem.to_owned();
    let mut suffix = 2;
    while is_taken(&name) {
        name = format!("{stem}_{suffix}");
        suffix += 1;
    }
    name
}

/// A valid name for a prim: ASCII letters, digits and `_`, with no digit first.
pub(super) fn identifier(label: &str) -> String {
    let mut name: String =
        label.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect();
    if name.starts_with(|c: char| c.is_ascii_digit()) {
        name.insert(0, '_');
    }
    name
}
