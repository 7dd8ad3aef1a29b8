//! The faces whose velocity a source sets.

use std::array::from_fn;
use std::collections::BTreeMap;

use super::{Region, Source};
use crate::geometry::PosedShape;
use crate::grid::parallel::map_all;
use crate::grid::{Faces, Grid, Lattice, Site, to_dvec3};

pub(crate) struct VelocitySource<const D: usize> {
    /// For each component of the velocity.
    faces: [Region; D],
    /// In m/s, for each of those faces.
    values: [Vec<f32>; D],
}

impl<const D: usize> VelocitySource<D> {
    /// The faces that a source covers at time 0, with its outflow's own velocity.
    pub fn new(grid: &Grid<D>, lattice: &Lattice, source: &Source) -> Self {
        let faces = Region::faces(grid, lattice, &source.shape_at(0.0));
        let velocity = source.outflow().velocity;
        let values = from_fn(|axis| vec![velocity[axis] as f32; faces[axis].indices().count()]);
        Self { faces, values }
    }

    /// The faces that a moving source covers in any of some poses. Each face has the outflow of the
    /// last pose that covers it.
    pub fn swept(grid: &Grid<D>, lattice: &Lattice, source: &Source, poses: &[PosedShape]) -> Self {
        let mut faces = from_fn(|_| Region::default());
        let mut values = from_fn(|_| Vec::new());
        for axis in 0..D {
            let site = Site::Face(axis);
            let mut last_poses = BTreeMap::new();
            for posed in poses {
                for face in Region::new(grid, lattice, site, &posed.shape).indices() {
                    last_poses.insert(face, posed);
                }
            }
            let last_poses = Vec::from_iter(last_poses);
            values[axis] = map_all(&last_poses, 256, |&(face, posed)| {
                let position = lattice.to_scene(to_dvec3(site.position(grid.point(face))));
                source.outflow_at(posed, position)[axis] as f32
            });
            faces[axis] = Region::from_sorted(last_poses.iter().map(|&(face, _)| face));
        }
        Self { faces, values }
    }

    /// The faces normal to an axis that the source sets.
    pub fn faces(&self, axis: usize) -> &Region {
        &self.faces[axis]
    }

    pub fn impose(&self, velocity: &mut Faces<D>) {
        for axis in 0..D {
            let field = &mut velocity[axis][..];
            for (face, &value) in self.faces[axis].indices().zip(&self.values[axis]) {
                field[face] = value;
            }
        }
    }
}
