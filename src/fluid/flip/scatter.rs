//! From particles to the grid.
//!
//! Particles with the same nearest node reach the same samples, at most twelve of a field. So each
//! lane of a vector stands for one sample, and sums stay in registers until the node is done.

use std::array::from_fn;
use std::ops::Range;

use fearless_simd::Simd;
use rayon::prelude::*;

use super::{Flip, Transfer};
use crate::grid::chunk::for_chunks;
use crate::grid::simd::{LANES, Lanes, Real, axes, vectorize};
use crate::grid::{Faces, Grid, Site, points};
use crate::linalg::Scratch;

/// The places of a face's weight and of the cells' mass among the sums. Momenta come first.
const WEIGHTS: usize = 3;
const MASS: usize = 6;

/// The samples of one site around a node.
struct Footprint<const D: usize> {
    /// Each sample's place relative to the node, a lane each.
    places: [[f32; LANES]; D],
    /// Each sample's index, less that of the node's lowest diagonal neighbour.
    offsets: [usize; LANES],
}

impl<const D: usize> Footprint<D> {
    fn new(grid: &Grid<D>, site: Site) -> Self {
        let mut footprint = Self { places: [[0.0; LANES]; D], offsets: [0; LANES] };
        for (lane, tap) in
            points::<D>(from_fn(|axis| 2 + usize::from(site.on_planes(axis)))).enumerate()
        {
            (0..D).for_each(|axis| {
                footprint.places[axis][lane] = tap[axis] as f32 - 1.0 + site.offset(axis)
            });
            footprint.offsets[lane] = grid.index(tap) - grid.index([0; D]);
        }
        footprint
    }

    /// The way from a particle to each sample, and each one's weight.
    #[inline(always)]
    fn weigh<S: Simd>(&self, simd: S, offset: [f32; D]) -> ([Lanes<S>; D], Lanes<S>) {
        let way: [Lanes<S>; D] =
            axes!(|axis| Lanes::load(simd, &self.places[axis], 0) - offset[axis]);
        let mut weight = (-way[0].abs() + 1.0).at_least(0.0);
        for along in &way[1..] {
            weight = weight * (-along.abs() + 1.0).at_least(0.0);
        }
        (way, weight)
    }

    #[inline(always)]
    fn add<S: Simd>(&self, samples: usize, sums: Lanes<S>, field: &mut [f32]) {
        for (sum, offset) in sums.to_array().into_iter().zip(self.offsets).take(samples) {
            field[offset] += sum;
        }
    }
}

impl<const D: usize> Flip<D> {
    /// Sets each face that has sorted particles nearby to their mean velocity; the others keep what
    /// they have. Leaves the particles' count, spread over the cells, in the last scratch field.
    pub fn give_to_grid(&mut self, grid: &Grid<D>, velocity: &mut Faces<D>, scratch: &mut Scratch) {
        let mut given = std::mem::take(&mut self.given);
        let ([u, v, w], [a, b, c, mass]) = (&mut given, &mut *scratch);
        let mut sums = [u, v, w, a, b, c, mass];
        sums.par_iter_mut()
            .enumerate()
            .filter(|(n, _)| *n == MASS || n % 3 < D)
            .for_each(|(_, sum)| sum.fill(0.0));
        let faces: [_; D] = from_fn(|axis| Footprint::new(grid, Site::Face(axis)));
        let cells = Footprint::new(grid, Site::Cell);
        let diagonal: usize = grid.strides.iter().sum();
        grid.scatter(sums, |slab, first, sums| {
            let mut nodes = grid.extent(Site::Node);
            nodes[D - 1] = 1;
            vectorize!(|simd| for mut point in points(nodes) {
                point[D - 1] = slab;
                let node = grid.index(point);
                let particles = self.sorter.around(node);
                if !particles.is_empty() {
                    let (momenta, weights, mass) =
                        self.sum_around(simd, point, particles, &faces, &cells);
                    let corner = node - diagonal - first;
                    for axis in 0..D {
                        faces[axis].add(3 << (D - 1), momenta[axis], &mut sums[axis][corner..]);
                        faces[axis].add(
                            3 << (D - 1),
                            weights[axis],
                            &mut sums[WEIGHTS + axis][corner..],
                        );
                    }
                    cells.add(1 << D, mass, &mut sums[MASS][corner..]);
                }
            });
        });
        grid.fold_ghosts(Site::Cell, &mut scratch[3], true);
        for (axis, faces) in velocity.iter_mut().enumerate() {
            let (site, given, weights) = (Site::Face(axis), &mut given[axis], &mut scratch[axis]);
            grid.fold_ghosts(site, given, false);
            grid.fold_ghosts(site, weights, false);
            for_chunks!(grid, grid.extent(site), [faces = faces, given = given], |at| {
                let weight = at.load(weights);
                let mean =
                    Lanes::select(weight.above(1e-6), at.read(given) / weight, at.read(faces));
                at.write(faces, mean);
                at.write(given, mean);
            });
        }
        self.given = given;
    }

    /// The momentum and weight on each axis's faces, and the mass on the cells, around one node.
    #[inline(always)]
    fn sum_around<S: Simd>(
        &self,
        simd: S,
        node: [usize; D],
        particles: Range<usize>,
        faces: &[Footprint<D>; D],
        cells: &Footprint<D>,
    ) -> ([Lanes<S>; D], [Lanes<S>; D], Lanes<S>) {
        let (zero, cargo) = (Lanes::new(simd, 0.0), &self.particles.cargo);
        let (mut momenta, mut weights, mut mass) = ([zero; D], [zero; D], zero);
        for particle in particles {
            let offset = axes!(|axis| self.particles.position[axis][particle] - node[axis] as f32);
            for axis in 0..D {
                let (way, weight) = faces[axis].weigh(simd, offset);
                let mut velocity = zero.splat(cargo[axis][particle]);
                if self.transfer == Transfer::Apic {
                    for along in 0..D {
                        velocity = way[along]
                            .mul_add(zero.splat(cargo[D + axis * D + along][particle]), velocity);
                    }
                }
                momenta[axis] = velocity.mul_add(weight, momenta[axis]);
                weights[axis] = weights[axis] + weight;
            }
            mass = mass + cells.weigh(simd, offset).1;
        }
        (momenta, weights, mass)
    }
}
