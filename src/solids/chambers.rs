//! Chambers, the connected components that solids divide the fluid into, and sums over each.

use std::sync::Arc;

use super::cut_cells::{Solids, solid_span};
use super::label_runs;
use crate::geometry::cube_fraction;
use crate::grid::chunk::Chunk;
use crate::grid::parallel::Total;
use crate::grid::simd::{Lanes, Mask, Real, Simd, vectorize};
use crate::grid::{Direction, Field, Grid, Side, Support};

/// Chambers are numbered from the largest down. Further chambers all get the last number.
const MAX_CHAMBERS: usize = 32;

/// One number for each chamber.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct PerChamber(pub [f64; MAX_CHAMBERS]);

impl PerChamber {
    pub fn from_fn(value: impl FnMut(usize) -> f64) -> Self {
        Self(std::array::from_fn(value))
    }

    pub fn sum(&self) -> f64 {
        self.0.iter().sum()
    }
}

impl Total for PerChamber {
    fn merge(self, other: Self) -> Self {
        Self::from_fn(|chamber| self.0[chamber] + other.0[chamber])
    }
}

/// Some of the chambers.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ChamberSet([bool; MAX_CHAMBERS]);

impl ChamberSet {
    pub const ALL: Self = Self([true; MAX_CHAMBERS]);

    pub fn contains(&self, chamber: usize) -> bool {
        self.0[chamber]
    }

    pub fn is_empty(&self) -> bool {
        !self.0.contains(&true)
    }
}

impl FromIterator<usize> for ChamberSet {
    fn from_iter<I: IntoIterator<Item = usize>>(chambers: I) -> Self {
        let mut set = Self::default();
        for chamber in chambers {
            set.0[chamber] = true;
        }
        set
    }
}

/// A chamber is a set of cells that open faces connect. Most scenes have one.
pub(crate) struct Chambers<const D: usize> {
    solids: Arc<Solids<D>>,
    count: usize,
    volumes: PerChamber,
    vented: [bool; MAX_CHAMBERS],
    solid_volume: f64,
    /// The fraction of each cell that is solid. Most are zero, and take no memory.
    solid_fractions: Arc<Field>,
    /// Each cell's chamber. Most are zero, and take no memory.
    labels: Arc<Field>,
}

impl<const D: usize> Chambers<D> {
    pub fn new(solids: Arc<Solids<D>>) -> Self {
        let (solid_fractions, solid_volume) = measure_solids(&solids);
        let mut chambers = Self {
            count: 1,
            volumes: PerChamber::default(),
            vented: [false; MAX_CHAMBERS],
            solid_volume,
            solid_fractions: Arc::new(solid_fractions),
            labels: Arc::default(),
            solids,
        };
        chambers.label_cells();
        chambers.find_vents();
        chambers
    }

    /// Sets each cell's chamber, the number of chambers and their volumes.
    fn label_cells(&mut self) {
        let grid = self.solids.grid();
        let window = self.solids.window().within(grid.cells());
        let mut labels = grid.sparse_field();
        for (run, component) in label_runs(&self.solids, &Support::WHOLE, |_| true) {
            let chamber = component.min(MAX_CHAMBERS - 1);
            self.count = self.count.max(chamber + 1);
            self.volumes.0[chamber] += run.len() as f64;
            if window.meets_row(grid.point(run.start)) {
                let cut = self.solid_fractions[run.clone()].iter().filter(|&&solid| solid > 0.0);
                self.volumes.0[chamber] -= cut.map(|&solid| f64::from(solid)).sum::<f64>();
            }
            if chamber > 0 {
                labels[run].fill(chamber as f32);
            }
        }
        self.labels = Arc::new(labels);
    }

    /// Marks the chambers that have an open face on a side through which fluid can leave.
    fn find_vents(&mut self) {
        let grid = self.solids.grid();
        for side in Direction::all::<D>() {
            if grid.side(side) == Side::Periodic || grid.closed_inflow(side).is_some() {
                continue;
            }
            for face in grid.faces_on(side) {
                let chamber = self.of(grid.cell_of(face, side));
                self.vented[chamber] =
                    self.vented[chamber] || self.solids.open()[side.axis()][face] > 0.0;
            }
        }
    }

    /// A copy of these chambers, for solids that differ only in their velocity.
    pub fn with_solids(&self, solids: Arc<Solids<D>>) -> Self {
        Self {
            solids,
            solid_fractions: self.solid_fractions.clone(),
            labels: self.labels.clone(),
            ..*self
        }
    }

    /// A cell's chamber; 0 inside a solid.
    pub fn of(&self, cell: usize) -> usize {
        self.labels[cell] as usize
    }

    #[inline(always)]
    pub fn solids(&self) -> &Arc<Solids<D>> {
        &self.solids
    }

    #[inline(always)]
    pub fn grid(&self) -> &Grid<D> {
        self.solids.grid()
    }

    /// The number of chambers, which is at least 1.
    #[inline(always)]
    pub fn count(&self) -> usize {
        self.count
    }

    /// Each chamber's volume, in cells.
    #[inline(always)]
    pub fn volumes(&self) -> &PerChamber {
        &self.volumes
    }

    /// The solids' volume, in cells.
    #[inline(always)]
    pub fn solid_volume(&self) -> f64 {
        self.solid_volume
    }

    /// Whether fluid can leave a chamber through a side of the domain.
    #[inline(always)]
    pub fn is_vented(&self, chamber: usize) -> bool {
        self.vented[chamber]
    }

    /// The fraction of each cell that is solid.
    #[inline(always)]
    pub fn solid_fractions(&self) -> &Field {
        &self.solid_fractions
    }

    /// The fraction of a cell that is fluid.
    pub fn volume(&self, cell: usize) -> f32 {
        1.0 - self.solid_fractions[cell]
    }

    /// [`Self::volume`] for a chunk of cells.
    #[inline(always)]
    pub fn volumes_at<S: Simd>(&self, at: Chunk<S, D>) -> Lanes<S> {
        1.0 - at.load(&self.solid_fractions)
    }

    /// Each chamber's integral of a field on cells, with a cell's volume as the unit.
    pub fn integrate(&self, field: &[f32]) -> PerChamber {
        let grid = self.grid();
        grid.parts(&grid.cells(), [], &|part, []| {
            let mut sums = PerChamber::default();
            vectorize!(|simd| for row in part.rows() {
                for at in row.chunks(simd) {
                    let values = at.load(field);
                    if values.abs().gt(0.0).any() {
                        self.accumulate(at, values, &mut sums);
                    }
                }
            });
            sums
        })
    }

    /// Adds a chunk of values, times their cells' volumes, to their chambers' sums.
    #[inline(always)]
    fn accumulate<S: Simd>(&self, at: Chunk<S, D>, values: Lanes<S>, sums: &mut PerChamber) {
        let amounts = at.trim(values - values * at.load(&self.solid_fractions));
        if self.count == 1 || !at.load(&self.labels).gt(0.0).any() {
            sums.0[0] += f64::from(amounts.sum());
            return;
        }
        for lane in at.mask().lanes() {
            sums.0[self.of(at.index() + lane)] += amounts.lane(lane);
        }
    }

    /// The value of each cell's chamber.
    #[inline(always)]
    pub fn spread<S: Simd>(&self, at: Chunk<S, D>, values: &PerChamber) -> Lanes<S> {
        let mut spread = at.splat(values.0[0] as f32);
        if self.count > 1 {
            for lane in at.load(&self.labels).gt(0.0).lanes() {
                spread.set_lane(lane, values.0[self.of(at.index() + lane)]);
            }
        }
        spread
    }
}

/// The solid fraction of each cell, and the sum of those fractions.
fn measure_solids<const D: usize>(solids: &Solids<D>) -> (Field, f64) {
    let grid = solids.grid();
    let distance = solids.distance();
    let window = solids.window().within(grid.cells());
    let mut fractions = grid.sparse_field();
    let volume = grid.stretches(
        distance.active(grid.cells()),
        [&mut fractions],
        &|row, columns, [fractions]| {
            let mut sum = 0.0;
            if !window.meets_row(row.point()) {
                return sum;
            }
            // The even corners of a cell start the four rows of nodes that border its row.
            let node_rows =
                [0, 2, 4, 6].map(|corner| &distance[row.index() + grid.corner(corner)..]);
            let nodes = solid_span(node_rows, columns.start..columns.end + 1);
            for x in nodes.start.saturating_sub(1).max(columns.start)..nodes.end.min(columns.end) {
                let corners = std::array::from_fn(|n| distance[row.index() + x + grid.corner(n)]);
                let fraction = cube_fraction(corners);
                if fraction > 0.0 {
                    fractions[x] = fraction;
                    sum += f64::from(fraction);
                }
            }
            sum
        },
    );
    (fractions, volume)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::grid::{Site, Window, points};

    #[test]
    fn chambers_are_what_a_flood_fill_finds() {
        let mut random = fastrand::Rng::with_seed(3);
        for side in [Side::Wall, Side::Periodic].into_iter().cycle().take(20) {
            let grid = Grid::new([21, 6, 5], [[side; 2]; 3]);
            let mut distance = grid.field();
            for node in points(grid.extent(Site::Node)) {
                distance[grid.index(node)] = random.f32() - 0.95;
            }
            let solids = Arc::new(Solids::new(grid, distance));
            let chambers = Chambers::new(solids.clone());
            let mut labels = Vec::new();
            grid.flood(
                Site::Cell,
                Window::whole(grid.cells()),
                |cell| solids.holds_fluid(cell),
                |axis, upper| solids.open()[axis][upper] > 0.0,
                |cells| {
                    assert!(cells.iter().all(|&cell| chambers.of(cell) == chambers.of(cells[0])));
                    labels.push(chambers.of(cells[0]));
                },
            );
            labels.sort_unstable();
            assert!(labels.len() > 1 && labels.into_iter().eq(0..chambers.count));
        }
    }
}
