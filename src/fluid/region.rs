//! The samples of the grid that lie in a shape.

use std::ops::Range;

use glam::DVec3;

use crate::geometry::Shape;
use crate::grid::{Faces, Field, Grid, Lattice, Site, to_dvec3};

/// Indices, rising.
#[derive(Clone, Debug, Default)]
pub(crate) struct Region(pub Vec<u32>);

impl Region {
    pub fn new<const D: usize>(
        grid: &Grid<D>,
        lattice: &Lattice,
        site: Site,
        shape: &Shape,
    ) -> Self {
        let (offset, bounds) = (to_dvec3(site.position([0; D])), shape.bounds());
        let last = to_dvec3(grid.extent(site).map(|count| (count - 1) as f64));
        let low = (lattice.to_cells(bounds.min) - offset).floor().clamp(DVec3::ZERO, last);
        let high = (lattice.to_cells(bounds.max) - offset).ceil().clamp(low, last);
        let counts = (high - low).to_array().map(|span| span as usize + 1);
        let distance = shape.sample(lattice.to_scene(low + offset), lattice.cell_size, counts, 1.0);
        let inside = distance
            .t()
            .indexed_iter()
            .filter(|&(_, &distance)| distance <= 0.0)
            .map(|((k, j, i), _)| {
                grid.index(std::array::from_fn(|axis| [i, j, k][axis] + low[axis] as usize)) as u32
            })
            .collect();
        Self(inside)
    }

    /// The region of each component's faces.
    pub fn faces<const D: usize>(grid: &Grid<D>, lattice: &Lattice, shape: &Shape) -> [Self; D] {
        std::array::from_fn(|axis| Self::new(grid, lattice, Site::Face(axis), shape))
    }

    pub fn indices(&self) -> impl Iterator<Item = usize> {
        self.0.iter().map(|&index| index as usize)
    }

    /// Replaces each of the region's samples by a function of it.
    pub fn map(&self, field: &mut Field, value: impl Fn(f32) -> f32) {
        let field = &mut field[..];
        self.indices().for_each(|index| field[index] = value(field[index]));
    }
}

/// Faces that a source sets to a velocity while it is on.
pub(crate) struct VelocitySource<const D: usize> {
    pub faces: [Region; D],
    /// In m/s.
    pub velocity: [f32; D],
    pub active: Range<f64>,
}

impl<const D: usize> VelocitySource<D> {
    pub fn impose(&self, velocity: &mut Faces<D>) {
        (0..D).for_each(|axis| self.faces[axis].map(&mut velocity[axis], |_| self.velocity[axis]));
    }
}

/// Whether a source is on at any time of a step, or at the instant of an empty one.
pub(crate) fn is_on(active: &Range<f64>, step: &Range<f64>) -> bool {
    active.start <= step.end && step.start < active.end
}
