//! The shapes, sides and time spans of a scene, each with its dotted path.

use std::path::Path;

use super::error::child;
use super::{Scene, ShapeSpec, Side, TracerSet};

impl Scene {
    /// Every mesh file that the scene names, once each and sorted.
    pub(crate) fn mesh_paths(&self) -> Vec<&Path> {
        files_of(self.meshes())
    }

    /// Every mesh in the scene's shapes, with its dotted path.
    pub(crate) fn meshes(&self) -> Vec<(String, &ShapeSpec)> {
        meshes_among(self.shapes())
    }

    /// The outermost shapes.
    fn shapes(&self) -> Vec<(String, &ShapeSpec)> {
        let mut shapes = self.solver_shapes();
        shapes.extend(shapes_of("tracers", &self.tracers, |set| set.shape.as_ref()));
        shapes
    }

    /// The outermost shapes, but for those of tracer sets.
    pub(super) fn solver_shapes(&self) -> Vec<(String, &ShapeSpec)> {
        let mut shapes = shapes_of("obstacles", &self.obstacles, |obstacle| Some(&obstacle.shape));
        for (index, force) in self.flow.forces.iter().enumerate() {
            shapes.extend(
                force.shape().map(|(key, shape)| (format!("flow.forces.{index}.{key}"), shape)),
            );
        }
        if let Some(smoke) = &self.smoke {
            shapes.extend(shapes_of("smoke.sources", &smoke.sources, |source| Some(&source.shape)));
        }
        if let Some(liquid) = &self.liquid {
            shapes.extend(numbered("liquid.volumes", &liquid.volumes));
            shapes
                .extend(shapes_of("liquid.sources", &liquid.sources, |source| Some(&source.shape)));
        }
        shapes
    }

    /// The start and end of each smoke and liquid source.
    pub(super) fn source_spans(&self) -> Vec<(String, f64, Option<f64>)> {
        let smoke = self.smoke.iter().flat_map(|smoke| numbered("smoke.sources", &smoke.sources));
        let liquid =
            self.liquid.iter().flat_map(|liquid| numbered("liquid.sources", &liquid.sources));
        smoke
            .map(|(path, source)| (path, source.start, source.end))
            .chain(liquid.map(|(path, source)| (path, source.start, source.end)))
            .collect()
    }

    /// The lower and upper side along each of the scene's axes.
    pub(super) fn side_pairs(&self) -> impl Iterator<Item = [(String, Side); 2]> {
        let pairs = AXES.into_iter().zip(self.domain.sides.by_axis());
        pairs.take(self.dimension()).map(|(axis, [lower, upper])| {
            [(format!("domain.sides.{axis}-"), lower), (format!("domain.sides.{axis}+"), upper)]
        })
    }
}

/// Every mesh file that some tracer sets name, once each and sorted.
pub(crate) fn mesh_paths_of(sets: &[TracerSet]) -> Vec<&Path> {
    files_of(meshes_among(shapes_of("", sets, |set| set.shape.as_ref())))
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

fn shapes_of<'a, T>(
    path: &str,
    list: &'a [T],
    shape: fn(&T) -> Option<&ShapeSpec>,
) -> Vec<(String, &'a ShapeSpec)> {
    let entries = numbered(path, list).into_iter();
    entries.filter_map(|(path, entry)| Some((path + ".shape", shape(entry)?))).collect()
}
