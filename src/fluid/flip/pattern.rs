//! Where in each cell FLIP particles start.

use std::array::from_fn;

use crate::geometry::Shape;
use crate::grid::{Grid, Lattice, Site, Window, points, to_dvec3};

/// The seeds, which are the points where particles start. They are the same in every cell, a rank-1
/// lattice, mirrored from each cell to the next.
///
/// By symmetry they spread an exactly even density to the grid, up to the walls, so a pool starts
/// at rest. No two share a coordinate, so `n` of them place a flat surface to within `1 / 2n` of a cell.
#[derive(Clone, Debug)]
pub(crate) struct Pattern<const D: usize> {
    seeds: Vec<[f64; D]>,
    /// A periodic axis has no walls, and may have an odd number of cells.
    mirrored: [bool; D],
}

impl<const D: usize> Pattern<D> {
    /// Of the lattices of `count` seeds, the one whose closest two are farthest apart.
    pub fn new(grid: &Grid<D>, count: usize) -> Self {
        let steps = |choice: [usize; D]| -> [usize; D] {
            from_fn(|axis| if axis == 0 { 1 } else { choice[axis] })
        };
        let coordinates_differ = |steps: &[usize; D]| {
            steps.iter().all(|&step| (1..count).all(|n| n * step % count != 0))
        };
        let gap = |steps: &[usize; D]| {
            let apart = |n: usize| {
                steps
                    .iter()
                    .map(|step| (n * step % count).min(count - n * step % count).pow(2))
                    .sum::<usize>()
            };
            (1..count).map(apart).min()
        };
        let choices = points::<D>(from_fn(|axis| if axis == 0 { 1 } else { count.min(64) }));
        let best = choices.map(steps).filter(coordinates_differ).max_by_key(gap).unwrap_or([1; D]);
        let seeds =
            (0..count).map(|n| best.map(|step| ((n * step % count) as f64 + 0.5) / count as f64));
        Self { seeds: seeds.collect(), mirrored: from_fn(|axis| !grid.periodic(axis)) }
    }

    /// The seeds without the mirroring. They are not even at walls, but stay even however they slide.
    pub fn sliding(&self) -> Self {
        Self { seeds: self.seeds.clone(), mirrored: [false; D] }
    }

    pub fn per_cell(&self) -> usize {
        self.seeds.len()
    }

    #[deprecated(note = "use seeds_inside")]
    pub fn seeds_in(
        &self,
        (grid, lattice): (&Grid<D>, &Lattice),
        shape: &Shape,
        shift: [f64; D],
        keep: &(dyn Fn([f64; D]) -> bool + Sync),
    ) -> Vec<[f32; D]> {
        self.seeds_inside(grid, lattice, shape, shift, keep)
    }

    /// The seeds in a shape that `keep` accepts, when the pattern has slid by `shift` cells, each under 1.
    pub fn seeds_inside(
        &self,
        grid: &Grid<D>,
        lattice: &Lattice,
        shape: &Shape,
        shift: [f64; D],
        keep: &(dyn Fn([f64; D]) -> bool + Sync),
    ) -> Vec<[f32; D]> {
        let bounds = shape.bounds();
        let [low, high] = [bounds.min, bounds.max].map(|corner| lattice.to_cells(corner));
        // A seed that slides out of one side comes in at the other of its cell.
        let window = Window {
            start: from_fn(|axis| low[axis] as usize),
            end: from_fn(|axis| (high[axis] + 1.0) as usize),
        }
        .within(grid.cells);
        if window.is_empty() {
            return Vec::new();
        }
        let counts =
            from_fn(|axis| if axis < D { window.end[axis] - window.start[axis] } else { 1 });
        let centres = shape.sample(
            lattice.to_scene(to_dvec3(Site::Cell.position(window.start))),
            lattice.cell_size,
            counts,
            1.0,
        );
        let found = grid.collect_in(window, |cell, _| {
            // A cell whose centre is a cell or more from the surface lies wholly on one side of it.
            let distance = centres[from_fn::<_, 3, _>(|axis| {
                if axis < D { cell[axis] - window.start[axis] } else { 0 }
            })];
            let inside = |x: [f64; D]| {
                distance <= -1.0 || shape.distance(lattice.to_scene(to_dvec3(x))) < 0.0
            };
            let slid = |x: [f64; D]| {
                from_fn(|axis| {
                    x[axis] + shift[axis]
                        - f64::from(x[axis] + shift[axis] >= cell[axis] as f64 + 1.0)
                })
            };
            (distance < 1.0).then(|| {
                self.seeds(cell)
                    .map(slid)
                    .filter(|&x| inside(x) && keep(x))
                    .map(|x| x.map(|x| x as f32))
                    .collect::<Vec<_>>()
            })
        });
        found.concat()
    }

    /// The positions of a cell's seeds.
    pub fn seeds(&self, cell: [usize; D]) -> impl Iterator<Item = [f64; D]> {
        let place = move |axis: usize, share: f64| {
            cell[axis] as f64
                + if self.mirrored[axis] && cell[axis] % 2 == 1 { 1.0 - share } else { share }
        };
        self.seeds.iter().map(move |seed| from_fn(|axis| place(axis, seed[axis])))
    }
}
