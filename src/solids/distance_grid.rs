//! A rigid shape's signed distance, sampled once in the shape's own frame.

use glam::DVec3;

use crate::geometry::{BAND_WIDTH, Bounds, Samples, Shape, ThinParts, cube_fraction};
use crate::grid::simd::Scalar;
use crate::grid::spline::Corners;
use crate::grid::{Field, Grid, Lattice, Site, from_dvec3, points, to_dvec3};

/// The grid is twice as fine as the simulation's, unless it would have more samples than this.
const MAX_SAMPLES: f64 = 3e7;

pub(crate) struct DistanceGrid<const D: usize> {
    lattice: Lattice,
    grid: Grid<D>,
    /// On nodes, in this grid's cells.
    distance: Field,
}

impl<const D: usize> DistanceGrid<D> {
    /// Samples the part of a shape that lies within `bounds`, for a simulation whose cells have
    /// the size `simulation_cell`. With `thicken`, walls that are too thin for those cells grow.
    pub fn new(shape: &Shape, bounds: Bounds, thicken: bool, simulation_cell: f64) -> Self {
        let size: [f64; D] = from_dvec3(bounds.size().max(DVec3::ZERO));
        let volume: f64 = size.iter().product();
        let finest_affordable = (MAX_SAMPLES / volume).powf(-1.0 / D as f64);
        let cell_size = finest_affordable.max(0.5 * simulation_cell);
        let grid = Grid::closed(size.map(|side| (side / cell_size).ceil().max(1.0) as usize));

        let mut cells = [1; 3];
        cells[..D].copy_from_slice(&grid.cells());
        let origin = to_dvec3::<D>(from_dvec3(bounds.min));
        let lattice = Lattice { dimension: D, cells, origin, cell_size };

        let reach = f64::from(BAND_WIDTH) * simulation_cell / cell_size;
        let distance = shape.sample(origin, cell_size, lattice.nodes(), reach);
        let mut samples = Samples { origin, spacing: cell_size, distance };
        if thicken {
            let thin_parts = ThinParts::find(shape, &samples, simulation_cell, Bounds::EVERYWHERE);
            thin_parts.grow(&mut samples, reach as f32);
        }
        Self { lattice, grid, distance: grid.import(Site::Node, samples.distance.view()) }
    }

    pub fn lattice(&self) -> &Lattice {
        &self.lattice
    }

    /// The distance in metres from a point in the shape's frame.
    pub fn distance(&self, position: DVec3) -> f64 {
        let x = self.grid.confine(Scalar::point(from_dvec3(self.lattice.to_cells(position))));
        let cells = Corners::new(Site::Node, x).value(&self.grid, &self.distance);
        cells.0 * self.lattice.cell_size
    }

    /// Each cell's centre in metres, and the fraction of the cell that is solid.
    pub fn solid_fractions(&self) -> impl Iterator<Item = (DVec3, f32)> {
        points(self.grid.cells()).map(|point| {
            let cell = self.grid.index(point);
            let corners =
                std::array::from_fn(|corner| self.distance[cell + self.grid.corner(corner)]);
            let centre = self.lattice.to_scene(to_dvec3(Site::Cell.position(point)));
            (centre, cube_fraction(corners))
        })
    }
}
