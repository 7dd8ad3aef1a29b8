//! Frames made from formulas, for tests.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use glam::DVec3;
use ndarray::{Array3, ShapeBuilder};

use crate::geometry::Mesh;
use crate::grid::Lattice;
use crate::simulation::{Frame, ParticleFrame, Surface};
use crate::solids::ObstacleFrame;

/// A frame with every kind of content and `index` particles. It is 2D if it is one cell deep.
pub(super) fn frame(cells: [usize; 3], index: usize) -> Frame {
    let dimension = if cells[2] == 1 { 2 } else { 3 };
    let lattice = Lattice {
        dimension,
        cells,
        origin: DVec3::new(-1.1, 2.3, 0.7 * (dimension - 2) as f64),
        cell_size: 0.1,
    };
    let ramp = |shape: [usize; 3]| {
        Array3::from_shape_fn(shape.f(), |(i, j, k)| (i + 2 * j + 3 * k + index) as f32 / 100.0)
    };
    let faces = |axis: usize| {
        let mut shape = cells;
        shape[axis] += 1;
        shape
    };
    let mesh = Mesh {
        vertices: [DVec3::ZERO, DVec3::X, DVec3::Y].map(|v| lattice.to_scene(v)).into(),
        triangles: vec![[0, 1, 2]],
    };
    Frame {
        index,
        time: index as f64 / 30.0,
        lattice,
        velocity: (0..dimension).map(|axis| ramp(faces(axis))).collect(),
        obstacles: Arc::new(ObstacleFrame {
            glass: None,
            velocity: Vec::new(),
            distance: ramp(lattice.nodes()).into(),
            fraction: Array3::zeros(cells.f()).into(),
            mesh: mesh.clone(),
            moving: true,
        }),
        shapes: Vec::new(),
        whole: None,
        pressure: None,
        vorticity: None,
        scalars: vec![("density", ramp(cells)), ("temperature", ramp(cells) * 2.0)],
        liquid: Some((ramp(cells) - 1.0).mapv(|distance| distance.clamp(-0.3, 0.3)).into()),
        surface: Some(Surface { mesh, velocity: vec![[0.0, -1.0, 0.0]; 3], level: None }),
        particles: vec![ParticleFrame {
            name: "dust".to_owned(),
            position: vec![lattice.origin.as_vec3().into(); index],
            velocity: vec![[1.0, 2.0, 0.0]; index],
            other_attributes: Vec::new(),
            age: vec![0.5; index],
            id: (0..index as u32).collect(),
            frozen: (0..index).map(|n| n % 2 == 1).collect(),
        }],
    }
}

/// Every file below a folder, by its relative path.
pub(super) fn contents(folder: &Path) -> BTreeMap<String, Vec<u8>> {
    let mut files = BTreeMap::new();
    for entry in folder.read_dir().unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        if entry.path().is_dir() {
            let below = contents(&entry.path()).into_iter();
            files.extend(below.map(|(path, bytes)| (format!("{name}/{path}"), bytes)));
        } else {
            files.insert(name, std::fs::read(entry.path()).unwrap());
        }
    }
    files
}
