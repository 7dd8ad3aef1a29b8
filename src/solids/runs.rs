//! Finds the connected components of a part of the fluid, by union-find over runs of cells.

use std::cmp::Reverse;
use std::ops::Range;

use crate::grid::Support;
use crate::solids::Solids;

/// Cuts the cells of a support that hold fluid and pass a test into runs along x, and gives each run the number of
/// its connected component. Components are numbered from the largest down.
pub(crate) fn label_runs<const D: usize>(
    solids: &Solids<D>,
    support: &Support,
    is_member: impl Fn(usize) -> bool + Sync,
) -> Vec<(Range<usize>, usize)> {
    let runs = find_runs(solids, support, is_member);
    let mut sets = connect(solids, &runs);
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

/// The indices of each run's cells, in rising order. Open faces connect the cells of a run.
fn find_runs<const D: usize>(
    solids: &Solids<D>,
    support: &Support,
    is_member: impl Fn(usize) -> bool + Sync,
) -> Vec<Range<usize>> {
    let grid = solids.grid();
    grid.parts(&support.active(grid.cells()), [], &|part, []| {
        let mut runs = Vec::new();
        for (row, columns) in part.stretches() {
            let cells = row.index() + columns.start..row.index() + columns.end;
            if solids.window().meets_row(row.point()) {
                push_runs_between_solids(solids, cells, &is_member, &mut runs);
            } else {
                push_members(cells, &is_member, &mut runs);
            }
        }
        runs
    })
}

/// Unites the runs that have an open face between them.
fn connect<const D: usize>(solids: &Solids<D>, runs: &[Range<usize>]) -> DisjointSets {
    let grid = solids.grid();
    let first_past = |cell: usize| runs.partition_point(|run| run.end <= cell);
    let mut sets = DisjointSets::new(runs.len());
    // For each axis, the first run that may lie below the present one.
    let mut cursors = [0; D];
    for (number, run) in runs.iter().enumerate() {
        let point = grid.point(run.start);
        let is_clear = !solids.window().meets_row(point);
        for axis in 0..D {
            let is_wrapped = point[axis] == 0;
            if (is_wrapped && !grid.periodic(axis)) || (axis == 0 && !is_wrapped) {
                continue;
            }
            // The cells whose lower faces are looked through, and the first of the cells behind those.
            let cells = if axis == 0 { run.start..run.start + 1 } else { run.clone() };
            let period = if is_wrapped { grid.cells()[axis] * grid.stride(axis) } else { 0 };
            let first_below = run.start + period - grid.stride(axis);
            let mut other = if is_wrapped { first_past(first_below) } else { cursors[axis] };
            other += runs[other..].iter().take_while(|other| other.end <= first_below).count();
            if !is_wrapped {
                cursors[axis] = other;
            }
            let touches = |below: &&Range<usize>| below.start < first_below + cells.len();
            for (other, below) in (other..).zip(runs[other..].iter().take_while(touches)) {
                // A cell has the index of its lower face.
                let start = cells.start + below.start.saturating_sub(first_below);
                let end = cells.end.min(cells.start + below.end - first_below);
                if is_clear || (start..end).any(|face| solids.open()[axis][face] > 0.0) {
                    sets.unite(number, other);
                }
            }
        }
    }
    sets
}

/// Adds the runs among some cells of a row that may pass through solids.
fn push_runs_between_solids<const D: usize>(
    solids: &Solids<D>,
    cells: Range<usize>,
    is_member: impl Fn(usize) -> bool,
    runs: &mut Vec<Range<usize>>,
) {
    let mut start = cells.start;
    while start < cells.end {
        let faces = &solids.open()[0][start + 1..cells.end];
        // Counting is vectorised, and searching is not.
        let is_cut =
            faces.first() == Some(&0.0) || faces.iter().filter(|&&open| open == 0.0).count() > 0;
        let end = if is_cut {
            start + 1 + faces.iter().take_while(|&&open| open > 0.0).count()
        } else {
            cells.end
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
