//! Divides a step's flow into substeps in which no cell empties.

use crate::gas::smoke::ScalarField;
use crate::grid::chunk::{fold_chunks, for_chunks};
use crate::grid::parallel::Max;
use crate::grid::simd::{Real, axes};
use crate::grid::{Faces, Field, Grid, RowSpans, Site};
use crate::solids::{ChamberSet, Chambers};
use crate::world::Step;

/// The largest fraction of its capacity that a cell may have given out at any point of a substep.
const MAX_DEPLETION: f32 = 0.95;

/// A flow that needs more substeps has run away. Capacities are then raised, as in small cut cells.
const MAX_SUBSTEPS: usize = 200;

/// The flow that carries the scalars through one step.
pub(crate) struct Carrier<'a, const D: usize> {
    pub step: &'a Step,
    pub cell_size: f64,
    pub velocity: &'a Faces<D>,
    /// The solids at the step's start, those that the velocity flows round, and those at its end.
    pub start: &'a Chambers<D>,
    pub during: &'a Chambers<D>,
    pub end: &'a Chambers<D>,
    /// The chambers at the end whose gas solids may really compress, which raises a scalar's maximum.
    pub compressed: ChamberSet,
}

pub(super) struct GasFlow<const D: usize> {
    /// The order of the sweeps in every other substep.
    axes: [usize; D],
    region: RowSpans<D>,
    flux: Faces<D>,
}

impl<const D: usize> GasFlow<D> {
    /// The sweeps are ordered from the axis `up`, so that its name makes no difference.
    pub fn new(grid: &Grid<D>, up: usize) -> Self {
        let mut axes = std::array::from_fn(|axis| axis);
        axes[..=up].rotate_right(1);
        Self { axes, region: RowSpans::new(grid), flux: grid.sparse_faces() }
    }

    /// The order of a substep's sweeps.
    pub fn axes(&self, is_reversed: bool) -> [usize; D] {
        let mut axes = self.axes;
        if is_reversed {
            axes.reverse();
        }
        axes
    }

    /// The cells that any scalar can reach in the step, and their neighbours.
    pub fn region(&self) -> &RowSpans<D> {
        &self.region
    }

    /// The gas that crosses each of the region's faces in a substep, with a cell's volume as the unit.
    pub fn flux(&self, axis: usize) -> &Field {
        &self.flux[axis]
    }

    /// Finds the region, the fluxes and each cell's capacity. Returns the number of substeps, or
    /// `None` if there is nothing to carry.
    pub fn prepare(
        &mut self,
        scalars: &[ScalarField],
        carrier: &Carrier<D>,
        capacity: &mut Field,
    ) -> Option<usize> {
        self.region.clear();
        for scalar in scalars {
            self.region.add_nonzero(&scalar.values, None);
        }
        if self.region.is_empty() {
            return None;
        }
        // A scalar advances by at most a cell in a substep, and may reach cells that need more of them.
        self.region.grow(1);
        let mut substeps = 0;
        loop {
            let needed = self.count_substeps(carrier);
            if needed <= substeps {
                break;
            }
            self.region.grow(needed - substeps);
            substeps = needed;
        }
        self.find_fluxes(carrier, substeps);
        self.find_capacities(carrier.during, capacity);
        Some(substeps)
    }

    /// Enough substeps that no whole cell of the region empties in one.
    fn count_substeps(&self, carrier: &Carrier<D>) -> usize {
        let solids = carrier.during.solids();
        let grid = solids.grid();
        let Max(max_rate) = fold_chunks!(
            grid,
            self.region.within(grid.cells()),
            [],
            [max],
            |at| {
                let fluxes = axes!(|n| {
                    let axis = self.axes[n];
                    let velocity = &carrier.velocity[axis];
                    let open = &solids.open()[axis];
                    let stride = grid.stride(axis);
                    let lower = at.load(velocity) * at.load(open);
                    [lower, at.above(velocity, stride) * at.above(open, stride)]
                });
                max = max.max(self.region.trim(at, depletion::<_, D>(fluxes)));
            },
            Max(max.largest())
        );
        let cells = f64::from(max_rate) * carrier.step.dt() / carrier.cell_size;
        ((cells / f64::from(MAX_DEPLETION)).ceil() as usize).clamp(1, MAX_SUBSTEPS)
    }

    fn find_fluxes(&mut self, carrier: &Carrier<D>, substeps: usize) {
        let solids = carrier.during.solids();
        let grid = solids.grid();
        let dt_over_h = (carrier.step.dt() / carrier.cell_size / substeps as f64) as f32;
        for (axis, flux) in self.flux.iter_mut().enumerate() {
            let faces = self.region.within(grid.extent(Site::Face(axis)));
            for_chunks!(grid, faces, [out = flux], |at| {
                let rate = at.load(&carrier.velocity[axis]) * at.load(&solids.open()[axis]);
                at.write(out, rate * dt_over_h);
            });
        }
    }

    /// A cell's capacity is its volume, or more if it would otherwise empty in a substep.
    fn find_capacities(&self, chambers: &Chambers<D>, capacity: &mut Field) {
        let grid = chambers.grid();
        for_chunks!(grid, self.region.within(grid.cells()), [out = capacity], |at| {
            let fluxes = axes!(|n| {
                let axis = self.axes[n];
                [at.load(&self.flux[axis]), at.above(&self.flux[axis], grid.stride(axis))]
            });
            let needed = depletion::<_, D>(fluxes) * MAX_DEPLETION.recip();
            at.write(out, chambers.volumes_at(at).max(needed));
        });
    }
}

/// The most gas that a cell has given out at any point of a substep, in either order of the sweeps.
/// `fluxes` are those through its lower and upper faces, in one of the orders.
#[inline(always)]
fn depletion<R: Real, const D: usize>(fluxes: [[R; 2]; D]) -> R {
    let mut most = fluxes[0][0].zero();
    for is_reversed in [false, true] {
        let mut net_outflow = most.zero();
        for n in 0..D {
            let [lower, upper] = fluxes[if is_reversed { D - 1 - n } else { n }];
            most = most.max(net_outflow + (-lower).at_least(0.0) + upper.at_least(0.0));
            net_outflow = net_outflow + upper - lower;
        }
    }
    most
}
