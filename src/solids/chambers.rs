//! Chambers, the connected components that solids divide the fluid into, and sums over each.

use std::ops::Range;
use std::sync::Arc;

use super::Solids;
use super::cut_cells::solid_span;
use crate::geometry::cube_fraction;
use crate::grid::chunk::{Chunk, sum_chunks};
use crate::grid::parallel::Total;
use crate::grid::simd::{Lanes, Mask, Real, Simd, vectorize};
use crate::grid::{Field, Grid, Side, Site, points};

/// Chambers are numbered from the largest down. Any beyond this many share the last number.
const MAX_CHAMBERS: usize = 32;

/// A cell with more than this share of fluid is clear of the solids.
const CLEAR: f32 = 0.5;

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

/// A chamber is a set of cells that open faces connect. Most scenes have one.
pub(crate) struct Chambers<const D: usize> {
    #[deprecated(note = "use solids() or grid()")]
    pub solids: Arc<Solids<D>>,
    /// At least 1.
    #[deprecated(note = "use count()")]
    pub count: usize,
    /// Each chamber's volume, in cells.
    #[deprecated(note = "use volumes()")]
    pub volumes: PerChamber,
    /// Whether fluid can leave each chamber through a side of the domain.
    #[deprecated(note = "use is_vented")]
    pub vented: [bool; MAX_CHAMBERS],
    /// The solids' volume, in cells.
    #[deprecated(note = "use solid_volume()")]
    pub solid_volume: f64,
    /// Each cell's solid share and its chamber. Both are mostly zero, which takes no memory.
    solid: Arc<Field>,
    labels: Arc<Field>,
}

impl<const D: usize> Chambers<D> {
    pub fn new(solids: Arc<Solids<D>>) -> Self {
        let (grid, window) = (solids.grid, solids.window.within(solids.grid.cells));
        let mut solid = grid.sparse_field();
        let solid_volume = grid.rows(grid.cells, [&mut solid], &|row, [shares]| {
            let mut sum = 0.0;
            if !window.meets_row(row.point) {
                return sum;
            }
            let rows = [0, 2, 4, 6].map(|n| &solids.distance[row.index + grid.corner(n)..]);
            let nodes = solid_span(rows, window.start[0]..window.end[0] + 1);
            for x in nodes.start.saturating_sub(1)..nodes.end.min(row.len) {
                let corners =
                    std::array::from_fn(|n| solids.distance[row.index + x + grid.corner(n)]);
                let share = cube_fraction(corners);
                if share > 0.0 {
                    shares[x] = share;
                    sum += f64::from(share);
                }
            }
            sum
        });
        let mut chambers = Self {
            count: 1,
            volumes: PerChamber::default(),
            vented: [false; MAX_CHAMBERS],
            solid_volume,
            solid: Arc::new(solid),
            labels: Arc::default(),
            solids,
        };
        let mut labels = grid.sparse_field();
        for (run, label) in label_runs(&chambers.solids) {
            chambers.count = chambers.count.max(label + 1);
            chambers.volumes.0[label] += run.len() as f64;
            if window.meets_row(grid.point(run.start)) {
                let solid = chambers.solid[run.clone()].iter().filter(|&&solid| solid > 0.0);
                chambers.volumes.0[label] -= solid.map(|&solid| f64::from(solid)).sum::<f64>();
            }
            if label > 0 {
                labels[run].fill(label as f32);
            }
        }
        chambers.labels = Arc::new(labels);
        for (axis, end, side) in grid.each_side() {
            if side != Side::Periodic && grid.inflow_if_closed(axis, end).is_none() {
                for face in grid.side_faces(axis, end) {
                    let chamber = chambers.of(face - end * grid.stride(axis));
                    chambers.vented[chamber] |= chambers.solids.open[axis][face] > 0.0;
                }
            }
        }
        chambers
    }

    /// The same chambers, for solids that differ only in their velocity.
    pub fn with_solids(&self, solids: Arc<Solids<D>>) -> Self {
        Self { solids, solid: self.solid.clone(), labels: self.labels.clone(), ..*self }
    }

    /// A cell's chamber; 0 inside a solid.
    pub fn of(&self, cell: usize) -> usize {
        self.labels[cell] as usize
    }

    #[deprecated(note = "use with_solids")]
    pub fn with(&self, solids: Arc<Solids<D>>) -> Self {
        self.with_solids(solids)
    }

    #[deprecated(note = "use solid_fractions")]
    pub fn solid_shares(&self) -> &Field {
        &self.solid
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
        &self.solid
    }

    /// The share of a cell that is fluid.
    pub fn volume(&self, cell: usize) -> f32 {
        1.0 - self.solid[cell]
    }

    /// Each chamber's integral of a field on cells, with a cell's volume as the unit.
    pub fn integrate(&self, field: &[f32]) -> PerChamber {
        let grid = &self.solids.grid;
        grid.parts(grid.cells, [], &|part, []| {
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

    /// The volume, in cells, where a signed distance on cells is negative.
    pub fn volume_inside(&self, level: &[f32]) -> f64 {
        let grid = &self.solids.grid;
        sum_chunks!(grid, grid.cells, [], |at| {
            (0.5 - at.load(level)).clamp(0.0, 1.0) * (1.0 - at.load(&self.solid))
        })
    }

    /// Like [`Self::integrate`], with the cell volumes of `earlier`, before the solids moved, but
    /// summed by the present chambers.
    pub fn inherit(&self, earlier: &Self, field: &[f32]) -> PerChamber {
        if std::ptr::eq(self, earlier) || self.count.max(earlier.count) == 1 {
            return earlier.integrate(field);
        }
        // A cell that a solid has swept over goes where the clear cells of its chamber went.
        let grid = &self.solids.grid;
        let cells = || grid.cell_rows().flat_map(|row| row..row + grid.cells[0]);
        let clear = |cell: usize| self.volume(cell).min(earlier.volume(cell)) > CLEAR;
        let mut successors = [0; MAX_CHAMBERS];
        for cell in cells().filter(|&cell| clear(cell)) {
            successors[earlier.of(cell)] = self.of(cell);
        }
        let mut sums = PerChamber::default();
        for cell in cells().filter(|&cell| field[cell] != 0.0) {
            let successor = if clear(cell) { self.of(cell) } else { successors[earlier.of(cell)] };
            sums.0[successor] += f64::from(field[cell] * earlier.volume(cell));
        }
        sums
    }

    /// Adds a chunk of values, times their cells' volumes, to their chambers' sums.
    #[inline(always)]
    pub fn accumulate<S: Simd>(&self, at: Chunk<S, D>, values: Lanes<S>, sums: &mut PerChamber) {
        let amounts = at.trim(values - values * at.load(&self.solid));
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

/// Cuts each row into runs of connected cells, and gives each run its chamber, by union-find.
fn label_runs<const D: usize>(solids: &Solids<D>) -> Vec<(Range<usize>, usize)> {
    let grid = &solids.grid;
    let mut extent = grid.cells;
    extent[0] = 1;
    // `firsts` has the number of each row's first run.
    let (mut runs, mut firsts) = (Vec::new(), vec![0]);
    for row in points(extent) {
        let (mut start, end) = (grid.index(row), grid.index(row) + grid.cells[0]);
        while start < end {
            let faces = &solids.open[0][start + 1..end];
            // Counting is vectorised, and searching is not.
            let is_cut = solids.window.meets_row(row)
                && faces.iter().filter(|&&open| open == 0.0).count() > 0;
            let joined = faces.iter().take_while(|&&open| open > 0.0);
            let run = start..if is_cut { start + 1 + joined.count() } else { end };
            start = run.end;
            if solids.holds_fluid(run.start) {
                runs.push(run);
            }
        }
        firsts.push(runs.len());
    }
    let runs_in = |row: [usize; D]| {
        let number = row[1] + if D == 3 { row[D - 1] * grid.cells[1] } else { 0 };
        firsts[number]..firsts[number + 1]
    };

    let mut parents: Vec<usize> = (0..runs.len()).collect();
    let mut unite = |pair: [usize; 2]| {
        let roots = pair.map(|run| root(&mut parents, run));
        parents[roots[0].max(roots[1])] = roots[0].min(roots[1]);
    };
    for row in points(extent) {
        let (ours, index) = (runs_in(row), grid.index(row));
        if grid.periodic(0) && solids.open[0][index] > 0.0 {
            unite([ours.start, ours.end - 1]);
        }
        for axis in 1..D {
            let Some(below) = grid.neighbour(Site::Cell, row, axis, 0) else { continue };
            let moved = |cell: usize| cell + index - grid.index(below);
            for (own, other) in
                ours.clone().flat_map(|own| runs_in(below).map(move |other| (own, other)))
            {
                let mut faces = runs[own].start.max(moved(runs[other].start))
                    ..runs[own].end.min(moved(runs[other].end));
                if faces.any(|face| solids.open[axis][face] > 0.0) {
                    unite([own, other]);
                }
            }
        }
    }

    let roots: Vec<usize> = (0..runs.len()).map(|run| root(&mut parents, run)).collect();
    let mut sizes = vec![0; runs.len()];
    for (run, &root) in runs.iter().zip(&roots) {
        sizes[root] += run.len();
    }
    let mut by_size: Vec<usize> = (0..runs.len()).filter(|&run| sizes[run] > 0).collect();
    by_size.sort_by_key(|&root| std::cmp::Reverse(sizes[root]));
    let mut labels = vec![0; runs.len()];
    for (rank, root) in by_size.into_iter().enumerate() {
        labels[root] = rank.min(MAX_CHAMBERS - 1);
    }
    runs.into_iter().zip(roots).map(|(run, root)| (run, labels[root])).collect()
}

fn root(parents: &mut [usize], mut run: usize) -> usize {
    while parents[run] != run {
        parents[run] = parents[parents[run]];
        run = parents[run];
    }
    run
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::grid::Grid;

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
                crate::grid::Window::whole(grid.cells),
                |cell| solids.holds_fluid(cell),
                |axis, upper| solids.open[axis][upper] > 0.0,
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
