//! Samples an obstacle on the grid's nodes, and finds its thin parts.

use glam::DVec3;

use crate::geometry::{BAND_WIDTH, Bounds, Samples, Shape, ThinParts, Wall};
use crate::grid::{Grid, Lattice, Window, points, to_dvec3};

/// Layers of nodes that are sampled outside the domain, so that a wall which one of the domain's
/// sides cuts through is measured whole.
const MARGIN: f64 = 2.0;

/// A face of the shape that is this near a side of the domain, in cells, lies on that side.
const ON_SIDE: f64 = 0.01;

/// An obstacle's distance, in cells, on the nodes near it.
pub(crate) struct RasterisedObstacle {
    /// The first sample's position, in cells from the origin.
    first_node: DVec3,
    samples: Samples,
    thinnest: Option<Wall>,
}

impl RasterisedObstacle {
    /// Samples the part of a shape that is in the domain. With `thicken`, its thin walls grow.
    pub fn new<const D: usize>(lattice: &Lattice, shape: &Shape, thicken: bool) -> Self {
        let spacing = lattice.cell_size;
        let margin = to_dvec3([MARGIN; D]);
        let highest = (lattice.size() / spacing).round() + margin;
        let bounds = shape.bounds();
        let low =
            (lattice.to_cells(bounds.min) - f64::from(BAND_WIDTH)).floor().clamp(-margin, highest);
        let high =
            (lattice.to_cells(bounds.max) + f64::from(BAND_WIDTH)).ceil().clamp(low, highest);
        let counts = (high - low).to_array().map(|span| span as usize + 1);
        let origin = lattice.to_scene(low);
        let distance = shape.sample(origin, spacing, counts, BAND_WIDTH.into());
        let mut samples = Samples { origin, spacing, distance };

        // A part that lies flat on a side has nothing behind it to leak into, so thin parts count
        // only a little way inside the domain. A 2D domain is given some depth instead.
        let mut growth = DVec3::splat(-ON_SIDE * spacing);
        if D == 2 {
            growth.z = spacing;
        }
        let interior = Bounds::of(lattice).grown(growth);
        let thin_parts = ThinParts::find(shape, &samples, spacing, interior);
        if thicken {
            thin_parts.grow(&mut samples, BAND_WIDTH);
        }
        Self { first_node: low, samples, thinnest: thin_parts.thinnest() }
    }

    /// Samples a box of the domain's size that is centred on the shape. This is for a moving shape,
    /// which may start outside the domain.
    pub fn around_shape<const D: usize>(lattice: &Lattice, shape: &Shape) -> Self {
        let corner = shape.bounds().center() - 0.5 * lattice.size();
        let shift = ((corner - lattice.origin) / lattice.cell_size).round() * lattice.cell_size;
        let mut moved = *lattice;
        for axis in 0..D {
            if shift[axis].is_finite() {
                moved.origin[axis] += shift[axis];
            }
        }
        Self::new::<D>(&moved, shape, false)
    }

    /// The thinnest part, if any is too thin to hold fluid.
    pub fn thinnest_wall(&self) -> Option<Wall> {
        self.thinnest
    }

    /// The nodes that have samples. The window may reach past the domain's upper sides.
    pub fn window<const D: usize>(&self) -> Window<D> {
        let counts = self.samples.distance.shape();
        let start = std::array::from_fn(|axis| self.first_node[axis] as usize);
        let end =
            std::array::from_fn(|axis| (self.first_node[axis] + counts[axis] as f64) as usize);
        Window { start, end }
    }

    /// The index and the distance of each sample that is in the domain.
    pub fn nodes<const D: usize>(&self, grid: &Grid<D>) -> impl Iterator<Item = (usize, f32)> {
        let counts: [usize; 3] = self.samples.distance.dim().into();
        // The transpose iterates with x fastest, as `points` does.
        let samples = points(counts).zip(self.samples.distance.t());
        samples.filter_map(move |(sample, &distance)| {
            let node: [isize; D] =
                std::array::from_fn(|axis| sample[axis] as isize + self.first_node[axis] as isize);
            let is_inside =
                (0..D).all(|axis| (0..=grid.cells()[axis] as isize).contains(&node[axis]));
            is_inside.then(|| (grid.ghost_index(node), distance))
        })
    }
}
