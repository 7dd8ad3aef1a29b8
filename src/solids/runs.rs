//! Finds the connected components of a part of the fluid, by union-find over runs of cells.

use std::cmp::Reverse;
use std::ops::Range;

use crate::grid::{Direction, Grid, Site, points};
use crate::solids::Solids;

/// Cuts the cells that hold fluid and pass a test into runs along x, and gives each run the number of
/// its connected component. Components are numbered from the largest down.
pub(crate) fn label_runs<const D: usize>(
    solids: &Solids<D>,
    is_member: impl Fn(usize) -> bool + Sync,
) -> Vec<(Range<usize>, usize)> {
    let runs = Runs::find(solids, is_member);
    let mut sets = runs.connect(solids);
    let runs = runs.cells;
    let roots: Vec<usize> = (0..runs.len()).map(|run| sets.root(run)).collect();
    let mut sizes = vec![0; runs.len()];
    for (run, &root) in runs.iter().zip(&roots) {
        sizes[root] += run.len();
    }
    let mut roots_by_size: Vec<usize> = (0..runs.len()).filter(|&run| sizes[run] > 0).collect();
    roots_by_size.sort_by_key(|&root| Reverse(sizes[root]));
    let mut component_of_root = vec![0; runs.len()];
    for (rank, root) in roots_by_size.into_iter().enumerate() {
        component_of_root[root] = rank;
    }
    runs.into_iter().zip(roots).map(|(run, root)| (run, component_of_root[root])).collect()
}

/// The fluid cells, as runs along x that open faces connect.
struct Runs {
    /// The indices of each run's cells.
    cells: Vec<Range<usize>>,
    /// The number of each row's first run, and then the number of runs.
    row_starts: Vec<usize>,
}

impl Runs {
    fn find<const D: usize>(solids: &Solids<D>, is_member: impl Fn(usize) -> bool + Sync) -> Self {
        let grid = solids.grid();
        let cells: Vec<_> = grid.parts(grid.cells(), [], &|part, []| {
            let mut runs = Vec::new();
            for row in part.rows() {
                push_runs_of_row(solids, row.point(), &is_member, &mut runs);
            }
            runs
        });
        let mut row_starts = Vec::new();
        let mut run = 0;
        for row in grid.cell_rows() {
            run += cells[run..].iter().take_while(|earlier| earlier.start < row).count();
            row_starts.push(run);
        }
        row_starts.push(cells.len());
        Self { cells, row_starts }
    }

    /// The numbers of the runs in the row that starts at this cell.
    fn in_row<const D: usize>(&self, grid: &Grid<D>, row: [usize; D]) -> Range<usize> {
        let number = if D == 3 { row[1] + row[D - 1] * grid.cells()[1] } else { row[1] };
        self.row_starts[number]..self.row_starts[number + 1]
    }

    /// Unites the runs that have an open face between them.
    fn connect<const D: usize>(&self, solids: &Solids<D>) -> DisjointSets {
        let grid = solids.grid();
        let mut sets = DisjointSets::new(self.cells.len());
        for row in first_cells(grid) {
            let runs = self.in_row(grid, row);
            let row_index = grid.index(row);
            let spans_row = !runs.is_empty()
                && self.cells[runs.start].start == row_index
                && self.cells[runs.end - 1].end == row_index + grid.cells()[0];
            if grid.periodic(0) && spans_row && solids.open()[0][row_index] > 0.0 {
                sets.unite(runs.start, runs.end - 1);
            }
            for axis in 1..D {
                let Some(below) = grid.next_point(Site::Cell, row, Direction::lower(axis)) else {
                    continue;
                };
                let below_index = grid.index(below);
                let into_row = |cell_below: usize| cell_below + row_index - below_index;
                for run in runs.clone() {
                    for run_below in self.in_row(grid, below) {
                        // A cell has the index of its lower face, which lies between the two rows.
                        let start =
                            self.cells[run].start.max(into_row(self.cells[run_below].start));
                        let end = self.cells[run].end.min(into_row(self.cells[run_below].end));
                        if (start..end).any(|face| solids.open()[axis][face] > 0.0) {
                            sets.unite(run, run_below);
                        }
                    }
                }
            }
        }
        sets
    }
}

/// Adds the runs in the row that starts at a cell.
fn push_runs_of_row<const D: usize>(
    solids: &Solids<D>,
    row: [usize; D],
    is_member: impl Fn(usize) -> bool,
    runs: &mut Vec<Range<usize>>,
) {
    let mut start = solids.grid().index(row);
    let row_end = start + solids.grid().cells()[0];
    while start < row_end {
        let faces = &solids.open()[0][start + 1..row_end];
        // Counting is vectorised, and searching is not.
        let is_cut =
            solids.window().meets_row(row) && faces.iter().filter(|&&open| open == 0.0).count() > 0;
        let end = if is_cut {
            start + 1 + faces.iter().take_while(|&&open| open > 0.0).count()
        } else {
            row_end
        };
        if solids.holds_fluid(start) {
            push_members(start..end, &is_member, runs);
        }
        start = end;
    }
}

/// Adds the runs of consecutive members among some cells.
pub(crate) fn push_members(
    mut cells: Range<usize>,
    is_member: impl Fn(usize) -> bool,
    runs: &mut Vec<Range<usize>>,
) {
    while let Some(start) = cells.find(|&cell| is_member(cell)) {
        let end = cells.find(|&cell| !is_member(cell)).unwrap_or(cells.end);
        runs.push(start..end);
    }
}

/// The first cell of each row.
fn first_cells<const D: usize>(grid: &Grid<D>) -> impl Iterator<Item = [usize; D]> {
    let mut extent = grid.cells();
    extent[0] = 1;
    points(extent)
}

/// Union-find with path halving. A set's root is its lowest member.
struct DisjointSets {
    parents: Vec<usize>,
}

impl DisjointSets {
    fn new(count: usize) -> Self {
        Self { parents: (0..count).collect() }
    }

    fn root(&mut self, mut member: usize) -> usize {
        while self.parents[member] != member {
            self.parents[member] = self.parents[self.parents[member]];
            member = self.parents[member];
        }
        member
    }

    fn unite(&mut self, a: usize, b: usize) {
        let root_a = self.root(a);
        let root_b = self.root(b);
        self.parents[root_a.max(root_b)] = root_a.min(root_b);
    }
}
