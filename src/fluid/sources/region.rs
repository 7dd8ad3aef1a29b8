//! The samples of the grid that lie in a shape.

use glam::DVec3;

use crate::geometry::Shape;
use crate::grid::{Field, Grid, Lattice, Site, Support, points, to_dvec3};

/// A set of samples, as indices in rising order.
#[derive(Clone, Debug, Default)]
pub(crate) struct Region(Vec<u32>);

impl Region {
    /// The samples of a site that lie in a shape or on its surface.
    pub fn new<const D: usize>(
        grid: &Grid<D>,
        lattice: &Lattice,
        site: Site,
        shape: &Shape,
    ) -> Self {
        let samples = distances(grid, lattice, site, shape).into_iter();
        let inside = samples.filter(|&(_, distance)| distance <= 0.0);
        Self::from_sorted(inside.map(|(index, _)| index))
    }

    /// The indices must rise.
    pub fn from_sorted(indices: impl Iterator<Item = usize>) -> Self {
        Self(indices.map(|index| index as u32).collect())
    }

    /// For each component of the velocity, its faces in a shape.
    pub fn faces<const D: usize>(grid: &Grid<D>, lattice: &Lattice, shape: &Shape) -> [Self; D] {
        std::array::from_fn(|axis| Self::new(grid, lattice, Site::Face(axis), shape))
    }

    pub fn indices(&self) -> impl Iterator<Item = usize> {
        self.0.iter().map(|&index| index as usize)
    }

    /// Those of the indices that lie in a support.
    pub fn indices_in(&self, support: Support) -> impl Iterator<Item = usize> {
        self.indices().filter(move |&index| support.holds(index))
    }

    pub fn contains(&self, index: usize) -> bool {
        self.0.binary_search(&(index as u32)).is_ok()
    }

    /// Replaces each of the region's samples in a field's support by a function of its value.
    pub fn map(&self, field: &mut Field, new_value: impl Fn(f32) -> f32) {
        let indices = self.indices_in(field.support().clone());
        let field = &mut field[..];
        for index in indices {
            field[index] = new_value(field[index]);
        }
    }
}

/// The index of each sample in and beside a shape's bounding box, in rising order, with its signed
/// distance in cells. Distances are clamped to ±1.
pub(crate) fn distances<const D: usize>(
    grid: &Grid<D>,
    lattice: &Lattice,
    site: Site,
    shape: &Shape,
) -> Vec<(usize, f32)> {
    let offset = to_dvec3(site.position([0; D]));
    let bounds = shape.bounds();
    let last = to_dvec3(grid.extent(site).map(|count| (count - 1) as f64));
    let low = (lattice.to_cells(bounds.min) - offset).floor().clamp(DVec3::ZERO, last);
    let high = (lattice.to_cells(bounds.max) - offset).ceil().clamp(low, last);
    let counts = (high - low).to_array().map(|span| span as usize + 1);
    let distance = shape.sample(lattice.to_scene(low + offset), lattice.cell_size, counts, 1.0);
    let index = |sample: [usize; 3]| {
        grid.index(std::array::from_fn(|axis| sample[axis] + low[axis] as usize))
    };
    // The transpose iterates with x fastest, as `points` does.
    points(counts).map(index).zip(distance.t().iter().copied()).collect()
}
