//! Where in each cell FLIP particles start.

use std::array::from_fn;

use crate::geometry::Shape;
use crate::grid::{Grid, Lattice, Site, Window, points, to_dvec3};

/// The search for a lattice tries generators whose components are below this.
const GENERATOR_LIMIT: usize = 64;

/// The seeds, which are the points where particles start. Every cell has the same rank-1 lattice,
/// mirrored from each cell to the next: seed `k` of `n` is at `((k g mod n) + ½) / n` for a generator `g`.
///
/// By symmetry the seeds spread an exactly even density to the grid, up to the walls, so a pool starts
/// at rest. No two have a coordinate in common, so they place a flat surface to within `1 / 2n` of a cell.
#[derive(Clone, Debug)]
pub(crate) struct Pattern<const D: usize> {
    /// The seeds in the unit cell.
    seeds: Vec<[f64; D]>,
    /// The axes along which odd cells are mirrored. A periodic axis is not, because it has no walls
    /// and may have an odd number of cells.
    mirrored: [bool; D],
}

impl<const D: usize> Pattern<D> {
    /// A pattern with `count` seeds in each cell.
    pub fn new(grid: &Grid<D>, count: usize) -> Self {
        let generator = best_generator::<D>(count);
        let seeds = (0..count)
            .map(|k| generator.map(|step| ((k * step % count) as f64 + 0.5) / count as f64))
            .collect();
        Self { seeds, mirrored: from_fn(|axis| !grid.periodic(axis)) }
    }

    /// The pattern without mirroring. Its density is not even at walls, but stays even under any translation.
    pub fn sliding(&self) -> Self {
        Self { seeds: self.seeds.clone(), mirrored: [false; D] }
    }

    pub fn per_cell(&self) -> usize {
        self.seeds.len()
    }

    /// A particle's equal part of a cell.
    pub fn particle_volume(&self) -> f64 {
        (self.per_cell() as f64).recip()
    }

    /// The positions of a cell's seeds.
    pub fn seeds(&self, cell: [usize; D]) -> impl Iterator<Item = [f64; D]> {
        self.seeds.iter().map(move |seed| {
            from_fn(|axis| {
                let is_mirrored = self.mirrored[axis] && cell[axis] % 2 == 1;
                let offset = if is_mirrored { 1.0 - seed[axis] } else { seed[axis] };
                cell[axis] as f64 + offset
            })
        })
    }

    /// The seeds inside a shape that `keep` accepts. The pattern is first translated by `shift` cells,
    /// each component of which is under 1.
    pub fn seeds_inside(
        &self,
        grid: &Grid<D>,
        lattice: &Lattice,
        shape: &Shape,
        shift: [f64; D],
        keep: &(dyn Fn([f64; D]) -> bool + Sync),
    ) -> Vec<[f32; D]> {
        self.seeds_in_cells(grid, lattice, shape, shift, &|_| true, keep)
    }

    /// As [`Self::seeds_inside`], but only in the cells whose index `is_seeded` accepts.
    pub fn seeds_in_cells(
        &self,
        grid: &Grid<D>,
        lattice: &Lattice,
        shape: &Shape,
        shift: [f64; D],
        is_seeded: &(dyn Fn(usize) -> bool + Sync),
        keep: &(dyn Fn([f64; D]) -> bool + Sync),
    ) -> Vec<[f32; D]> {
        let window = bounding_window(grid, lattice, shape);
        if window.is_empty() {
            return Vec::new();
        }
        let first_centre = lattice.to_scene(to_dvec3(Site::Cell.position(window.start)));
        let counts =
            from_fn(|axis| if axis < D { window.end[axis] - window.start[axis] } else { 1 });
        let centre_distances = shape.sample(first_centre, lattice.cell_size, counts, 1.0);

        let seeds_by_cell = grid.collect_in(window, |cell, index| {
            let in_window: [usize; 3] =
                from_fn(|axis| if axis < D { cell[axis] - window.start[axis] } else { 0 });
            // A cell whose centre is a cell or more from the surface lies wholly on one side of it.
            let distance = centre_distances[in_window];
            let is_wholly_inside = distance <= -1.0;
            let may_have_seeds = distance < 1.0 && is_seeded(index);
            if !may_have_seeds {
                return None;
            }
            let mut seeds = Vec::new();
            for seed in self.seeds(cell) {
                let x = shift_within_cell(seed, shift, cell);
                let is_inside =
                    is_wholly_inside || shape.distance(lattice.to_scene(to_dvec3(x))) < 0.0;
                if is_inside && keep(x) {
                    seeds.push(x.map(|x| x as f32));
                }
            }
            Some(seeds)
        });
        seeds_by_cell.concat()
    }
}

/// The generator of the lattice of `count` seeds whose two closest seeds are farthest apart.
/// Its x component is always 1.
fn best_generator<const D: usize>(count: usize) -> [usize; D] {
    let mut choices = [count.min(GENERATOR_LIMIT); D];
    choices[0] = 1;
    let candidates = points(choices).map(|mut generator| {
        generator[0] = 1;
        generator
    });
    candidates
        .filter(|generator| has_distinct_coordinates(generator, count))
        .max_by_key(|generator| min_squared_distance(generator, count))
        .unwrap_or([1; D])
}

/// Whether the lattice's seeds all differ along every axis.
fn has_distinct_coordinates(generator: &[usize], count: usize) -> bool {
    generator.iter().all(|&step| (1..count).all(|k| !(k * step).is_multiple_of(count)))
}

/// The squared distance between the two closest seeds of the periodic lattice, in units of
/// `1 / count`. A lattice of one seed has none.
fn min_squared_distance(generator: &[usize], count: usize) -> Option<usize> {
    let squared_distances = (1..count).map(|k| {
        let offsets = generator.iter().map(|step| k * step % count);
        offsets.map(|offset| offset.min(count - offset).pow(2)).sum()
    });
    squared_distances.min()
}

/// The cells that a shape's bounding box touches.
fn bounding_window<const D: usize>(grid: &Grid<D>, lattice: &Lattice, shape: &Shape) -> Window<D> {
    let bounds = shape.bounds();
    let low = lattice.to_cells(bounds.min);
    let high = lattice.to_cells(bounds.max);
    let start = from_fn(|axis| low[axis] as usize);
    let end = from_fn(|axis| (high[axis] + 1.0) as usize);
    Window { start, end }.within(grid.cells())
}

/// Translates a seed. If it leaves its cell through one side, it comes back in through the opposite one.
#[inline]
fn shift_within_cell<const D: usize>(
    seed: [f64; D],
    shift: [f64; D],
    cell: [usize; D],
) -> [f64; D] {
    from_fn(|axis| {
        let x = seed[axis] + shift[axis];
        if x >= cell[axis] as f64 + 1.0 { x - 1.0 } else { x }
    })
}
