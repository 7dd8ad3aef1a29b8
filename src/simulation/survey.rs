//! Samples an obstacle on the grid's nodes, and finds its thin parts.

use glam::DVec3;

use crate::geometry::{Bounds, REACH, Samples, Shape, ThinParts, Wall};
use crate::grid::{Grid, Lattice, to_dvec3};

/// Nodes outside the domain that are sampled too, so that a part that it cuts is measured whole.
const MARGIN: usize = 2;

/// A face that is this near a side of the domain, in cells, lies on it.
const ON_SIDE: f64 = 0.01;

/// An obstacle's distance, in cells, on the nodes near it.
pub(super) struct SampledObstacle {
    /// The first sample's place, in cells from the origin.
    low: DVec3,
    samples: Samples,
    /// The thinnest part, if any is too thin to hold fluid.
    pub thinnest: Option<Wall>,
}

impl SampledObstacle {
    /// The part in the domain, with its thin walls grown if it is to `thicken`.
    pub fn new<const D: usize>(lattice: &Lattice, shape: &Shape, thicken: bool) -> Self {
        let (margin, bounds) = (to_dvec3([MARGIN as f64; D]), shape.bounds());
        let (first, last) = (-margin, (lattice.size() / lattice.cell_size).round() + margin);
        let low = (lattice.to_cells(bounds.min) - f64::from(REACH)).floor().clamp(first, last);
        let high = (lattice.to_cells(bounds.max) + f64::from(REACH)).ceil().clamp(low, last);
        let counts = (high - low).to_array().map(|span| span as usize + 1);
        let (origin, spacing) = (lattice.to_scene(low), lattice.cell_size);
        let mut samples = Samples {
            origin,
            spacing,
            distance: shape.sample(origin, spacing, counts, REACH.into()),
        };
        // A part that lies flat on a side has nothing behind it to leak into.
        let inset = DVec3::from_array(
            [0, 1, 2].map(|axis| if axis < D { ON_SIDE * spacing } else { -spacing }),
        );
        let domain = Bounds::of(lattice).grown(-inset);
        let thin = ThinParts::find(shape, &samples, spacing, domain);
        if thicken {
            thin.grow(&mut samples, REACH);
        }
        Self { low, samples, thinnest: thin.thinnest() }
    }

    /// Samples a box of the domain's size round the shape, because a moving one may start outside.
    pub fn unconfined<const D: usize>(lattice: &Lattice, shape: &Shape) -> Self {
        let corner = shape.bounds().center() - 0.5 * lattice.size();
        let shift = ((corner - lattice.origin) / lattice.cell_size).round() * lattice.cell_size;
        let shift = DVec3::select(
            shift.is_finite_mask() & to_dvec3([1.0; D]).cmpgt(DVec3::ZERO),
            shift,
            DVec3::ZERO,
        );
        Self::new::<D>(&Lattice { origin: lattice.origin + shift, ..*lattice }, shape, false)
    }

    /// Each sample in the domain, with its index.
    pub fn nodes<const D: usize>(&self, grid: &Grid<D>) -> impl Iterator<Item = (usize, f32)> {
        self.samples().filter_map(move |(at, distance)| {
            let point: [isize; D] =
                std::array::from_fn(|axis| at[axis] as isize + self.low[axis] as isize);
            (0..D)
                .all(|axis| (0..=grid.cells[axis] as isize).contains(&point[axis]))
                .then(|| (grid.ghost_index(point), distance))
        })
    }

    fn samples(&self) -> impl Iterator<Item = ([usize; 3], f32)> {
        let (values, (nx, ny, nz)) =
            (self.samples.distance.t().into_iter(), self.samples.distance.dim());
        crate::grid::points([nx, ny, nz]).zip(values.copied())
    }
}
