//! Where a source's liquid comes into being, and the room that it needs there.
//!
//! Liquid enters a source through its rear: the part of its surface that faces away from the stream.
//! In the air the stream simply leaves the rear behind. But where liquid, a solid or a wall lies behind
//! the source, nothing can follow the stream, and the new liquid must push its way in. The projection
//! is then given the source's flux as a divergence, as it is for a gas that expands.

use glam::DVec3;

use crate::fluid::Pattern;
use crate::grid::simd::Scalar;
use crate::grid::spline::Corners;
use crate::grid::{Direction, Field, Side, Site, from_dvec3, to_dvec3};
use crate::particles::Volume;

/// The thickness of the layer at the rear, along the stream, in cells. No source is thinner.
const THICKNESS: f64 = 0.5;

/// A point is submerged if it is at least this many cells under the surface. The stream itself is
/// nearer than that to the points behind a source in the air.
const SUBMERGED_DEPTH: f64 = 0.5;

/// The layer at a source's rear, as sample points.
#[derive(Default)]
pub(super) struct Rear<const D: usize> {
    samples: Vec<Sample<D>>,
}

struct Sample<const D: usize> {
    cell: usize,
    /// The point that lies a cell upstream.
    behind: [f64; D],
    /// The part of the source's flux that the sample stands for, in m/s through a cell's face.
    flux: f64,
}

impl<const D: usize> Rear<D> {
    /// Samples a source's `volume` with about `per_cell` points in each cell. `stream` gives the
    /// liquid's velocity relative to the source, in m/s, at a position in cells.
    pub fn new(
        volume: Volume<D>,
        per_cell: usize,
        stream: &(dyn Fn([f64; D]) -> DVec3 + Sync),
    ) -> Self {
        let grid = volume.solids.grid();
        let shape = volume.shape.expect("a source has a shape");
        let upstream = |x: [f64; D], cells: f64| -> [f64; D] {
            from_dvec3(to_dvec3(x) - cells * stream(x).normalize_or_zero())
        };
        let is_in_layer = |x| volume.is_fluid(x) && !volume.contains(upstream(x, THICKNESS));
        let pattern = Pattern::new(grid, per_cell).sliding();
        let mut samples = Vec::new();
        for seed in pattern.seeds_inside(grid, volume.lattice, shape, [0.0; D], &is_in_layer) {
            let x = seed.map(f64::from);
            let flux = stream(x).length() / (THICKNESS * per_cell as f64);
            samples.push(Sample { cell: grid.cell_at(seed), behind: upstream(x, 1.0), flux });
        }
        Self { samples }
    }

    /// The source's cross-section in cells, times the stream's speed in m/s.
    pub fn flux(&self) -> f64 {
        self.samples.iter().map(|sample| sample.flux).sum()
    }

    /// Adds the flux to each cell's `expansion`, where no air lies behind the source.
    /// `fluid` is the whole domain's.
    pub fn add_expansion(&self, fluid: Volume<D>, phi: &Field, expansion: &mut Field) {
        for sample in &self.samples {
            if !is_air(fluid, phi, sample.behind) {
                expansion[sample.cell] += sample.flux as f32;
            }
        }
    }
}

fn is_air<const D: usize>(fluid: Volume<D>, phi: &Field, x: [f64; D]) -> bool {
    let grid = fluid.solids.grid();
    for side in Direction::all::<D>() {
        let outside = x[side.axis()] - grid.side_coordinate(side) as f64;
        if outside * f64::from(side.outward_sign()) >= 0.0 && grid.side(side) != Side::Periodic {
            return grid.side(side) == Side::Open;
        }
    }
    let x = grid.confine(Scalar::point(x));
    fluid.is_fluid(Scalar::unwrap(x))
        && Corners::new(Site::Cell, x).value(grid, phi).0 > -SUBMERGED_DEPTH
}
