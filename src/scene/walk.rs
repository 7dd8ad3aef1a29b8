//! The shapes, sides and time spans of a scene, each with its dotted path.

use std::path::Path;

use super::error::child;

use super::{InitialFlow, LiquidSource, Scene, ShapeSpec, Side, SmokeSource, TracerSet};
use crate::grid::Direction;

impl Scene {
    /// Every file that the scene names: its meshes, once each and sorted, and then its initial flow.
    pub(crate) fn mesh_paths(&self) -> Vec<&Path> {
        let mut files = files_of(self.meshes());
        if let Some(InitialFlow::File(path)) = &self.flow.initial {
            files.push(path);
        }
        files
    }

    /// Every mesh in the scene's shapes, with its dotted path.
    pub(crate) fn meshes(&self) -> Vec<(String, &ShapeSpec)> {
        let mut shapes = self.solver_shapes();
        shapes.extend(tracer_shapes(&self.tracers));
        meshes_among(shapes)
    }

    /// The outermost shapes, but for those of tracer sets.
    pub(super) fn solver_shapes(&self) -> Vec<(String, &ShapeSpec)> {
        let mut shapes = Vec::new();
        for (path, obstacle) in numbered("obstacles", &self.obstacles) {
            shapes.push((path + ".shape", &obstacle.shape));
        }
        for (path, force) in numbered("flow.forces", &self.flow.forces) {
            shapes.extend(force.shape().map(|(key, shape)| (child(&path, key), shape)));
        }
        for (path, source) in self.smoke_sources() {
            shapes.push((path + ".shape", &source.shape));
        }
        if let Some(liquid) = &self.liquid {
            shapes.extend(numbered("liquid.volumes", &liquid.volumes));
        }
        for (path, source) in self.liquid_sources() {
            shapes.push((path + ".shape", &source.shape));
        }
        shapes
    }

    pub(super) fn smoke_sources(&self) -> Vec<(String, &SmokeSource)> {
        self.smoke.as_ref().map_or(Vec::new(), |smoke| numbered("smoke.sources", &smoke.sources))
    }

    pub(super) fn liquid_sources(&self) -> Vec<(String, &LiquidSource)> {
        numbered("liquid.sources", self.liquid.as_ref().map_or(&[], |liquid| &liquid.sources))
    }

    /// The start and end of each smoke and liquid source.
    pub(super) fn source_spans(&self) -> Vec<(String, f64, Option<f64>)> {
        let smoke = self.smoke_sources().into_iter().map(|(path, s)| (path, s.start, s.end));
        let liquid = self.liquid_sources().into_iter().map(|(path, s)| (path, s.start, s.end));
        smoke.chain(liquid).collect()
    }

    /// The four or six sides of the domain, in the order x-, x+, y-, y+, z-, z+.
    pub(crate) fn sides(&self) -> impl Iterator<Item = (Direction, &Side)> {
        let directions = Direction::all::<3>().take(2 * self.dimension());
        directions.map(|direction| (direction, self.domain.sides.get(direction)))
    }

    /// The lower and upper side along each of the scene's axes.
    #[deprecated(note = "use `sides` and `Sides::path`")]
    pub(crate) fn side_pairs(&self) -> impl Iterator<Item = [(String, Side); 2]> {
        let pairs = AXES.into_iter().zip(self.domain.sides.by_axis());
        pairs.take(self.dimension()).map(|(axis, [lower, upper])| {
            [(format!("domain.sides.{axis}-"), lower), (format!("domain.sides.{axis}+"), upper)]
        })
    }
}

/// Every mesh file that some tracer sets name, once each and sorted.
pub(crate) fn mesh_paths_of(sets: &[TracerSet]) -> Vec<&Path> {
    files_of(meshes_among(tracer_shapes(sets)))
}

fn meshes_among(shapes: Vec<(String, &ShapeSpec)>) -> Vec<(String, &ShapeSpec)> {
    let within = shapes.into_iter().map(|(path, shape)| match shape {
        ShapeSpec::Mesh { .. } => vec![(path, shape)],
        _ => meshes_among(shape.parts(&path)),
    });
    within.flatten().collect()
}

fn files_of(meshes: Vec<(String, &ShapeSpec)>) -> Vec<&Path> {
    let mut files = Vec::new();
    for (_, shape) in meshes {
        if let ShapeSpec::Mesh { path, .. } = shape {
            files.push(path.as_path());
        }
    }
    files.sort();
    files.dedup();
    files
}

/// The names of the axes.
pub(super) const AXES: [char; 3] = ['x', 'y', 'z'];

impl ShapeSpec {
    /// The shapes that this one, which is at `path`, is made of.
    pub(super) fn parts(&self, path: &str) -> Vec<(String, &Self)> {
        match self {
            Self::Union(parts) => numbered(&format!("{path}.union"), parts),
            Self::Intersection(parts) => numbered(&format!("{path}.intersection"), parts),
            Self::Difference(parts) => numbered(&format!("{path}.difference"), parts),
            Self::Invert(shape) => vec![(format!("{path}.invert"), shape)],
            Self::Transform { shape, .. } => vec![(format!("{path}.transform.shape"), shape)],
            _ => Vec::new(),
        }
    }
}

/// The entries of the list at `path`.
pub(super) fn numbered<'a, T>(path: &str, list: &'a [T]) -> Vec<(String, &'a T)> {
    let paths = (0..).map(|index| child(path, index));
    paths.zip(list).collect()
}

fn tracer_shapes(sets: &[TracerSet]) -> Vec<(String, &ShapeSpec)> {
    let sets = numbered("tracers", sets).into_iter();
    sets.filter_map(|(path, set)| Some((path + ".shape", set.shape.as_ref()?))).collect()
}
