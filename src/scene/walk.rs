//! Lists of a scene's shapes, sources and sides. Shapes and sources come with their dotted paths.

use std::path::Path;

use super::key_path::{child, numbered};
use super::{InitialFlow, LiquidSource, Scene, ShapeSpec, Side, SmokeSource, TracerSet};
use crate::grid::Direction;

/// When a source or a tracer set emits.
pub(super) struct EmissionPeriod {
    /// The dotted path of the source or the set.
    pub path: String,
    /// When emission begins, in seconds.
    pub start: f64,
    /// When emission stops, in seconds, if it ever does.
    pub end: Option<f64>,
}

impl Scene {
    /// Every file that the scene names: its meshes, once each and sorted, and then its initial flow.
    pub(crate) fn input_files(&self) -> Vec<&Path> {
        let mut files = files_of(self.meshes());
        if let Some(InitialFlow::File(path)) = &self.flow.initial {
            files.push(path);
        }
        files
    }

    /// Every mesh in the scene's shapes.
    pub(crate) fn meshes(&self) -> Vec<(String, &ShapeSpec)> {
        let mut shapes = self.solver_shapes();
        shapes.extend(tracer_shapes(&self.tracers));
        meshes_among(shapes)
    }

    /// The outermost shapes that affect the flow: all except those of tracer sets.
    pub(super) fn solver_shapes(&self) -> Vec<(String, &ShapeSpec)> {
        let mut shapes = Vec::new();
        for (path, obstacle) in numbered("obstacles", &self.obstacles) {
            shapes.push((child(&path, "shape"), &obstacle.shape));
        }
        for (path, force) in numbered("flow.forces", &self.flow.forces) {
            if let Some((key, shape)) = force.shape() {
                shapes.push((child(&path, key), shape));
            }
        }
        for (path, source) in self.smoke_sources() {
            shapes.push((child(&path, "shape"), &source.shape));
        }
        if let Some(liquid) = &self.liquid {
            shapes.extend(numbered("liquid.volumes", &liquid.volumes));
        }
        for (path, source) in self.liquid_sources() {
            shapes.push((child(&path, "shape"), &source.shape));
        }
        shapes
    }

    pub(super) fn smoke_sources(&self) -> Vec<(String, &SmokeSource)> {
        let Some(smoke) = &self.smoke else { return Vec::new() };
        numbered("smoke.sources", &smoke.sources)
    }

    pub(super) fn liquid_sources(&self) -> Vec<(String, &LiquidSource)> {
        let Some(liquid) = &self.liquid else { return Vec::new() };
        numbered("liquid.sources", &liquid.sources)
    }

    /// When each source of smoke or liquid emits.
    pub(super) fn source_periods(&self) -> Vec<EmissionPeriod> {
        let mut periods = Vec::new();
        for (path, source) in self.smoke_sources() {
            periods.push(EmissionPeriod { path, start: source.start, end: source.end });
        }
        for (path, source) in self.liquid_sources() {
            periods.push(EmissionPeriod { path, start: source.start, end: source.end });
        }
        periods
    }

    /// The four or six sides of the domain, in the order x-, x+, y-, y+, z-, z+.
    pub(crate) fn sides(&self) -> impl Iterator<Item = (Direction, &Side)> {
        let directions = Direction::all::<3>().take(2 * self.dimension());
        directions.map(|direction| (direction, self.domain.sides.get(direction)))
    }
}

/// Every mesh file that some tracer sets name, once each and sorted.
pub(crate) fn mesh_paths_of(sets: &[TracerSet]) -> Vec<&Path> {
    files_of(meshes_among(tracer_shapes(sets)))
}

fn tracer_shapes(sets: &[TracerSet]) -> Vec<(String, &ShapeSpec)> {
    let mut shapes = Vec::new();
    for (path, set) in numbered("tracers", sets) {
        if let Some(shape) = &set.shape {
            shapes.push((child(&path, "shape"), shape));
        }
    }
    shapes
}

/// The meshes in some shapes, at any depth.
fn meshes_among(shapes: Vec<(String, &ShapeSpec)>) -> Vec<(String, &ShapeSpec)> {
    let mut meshes = Vec::new();
    for (path, shape) in shapes {
        match shape {
            ShapeSpec::Mesh { .. } => meshes.push((path, shape)),
            _ => meshes.extend(meshes_among(shape.parts(&path))),
        }
    }
    meshes
}

/// The files of some meshes, once each and sorted.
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
