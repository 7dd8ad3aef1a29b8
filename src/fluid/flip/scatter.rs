//! From particles to the grid.
//!
//! Particles with the same nearest node reach the same samples, at most twelve of a field. So each
//! lane of a vector stands for one sample, and a sum stays in its register, moving down the lanes,
//! until the walk along a row of nodes has left its sample behind.

use std::array::from_fn;
use std::ops::Range;

use fearless_simd::Simd;

use super::{Flip, Transfer};
use crate::grid::chunk::for_chunks;
use crate::grid::simd::{LANES, Lanes, Real, axes, vectorize};
use crate::grid::{Faces, Field, Grid, Scratch, Site, points};

/// The places of a face's weight and of the cells' mass among the sums. Momenta come first.
const WEIGHTS: usize = 3;
const MASS: usize = 6;

/// A face with less weight than this has no particle nearby, but for rounding.
const LEAST_WEIGHT: f32 = 1e-6;

/// The samples of one site around a node, with x slowest.
struct Footprint<const D: usize> {
    /// Each sample's place relative to the node, a lane each.
    places: [[f32; LANES]; D],
    /// Each sample's index, less that of the node's lowest diagonal neighbour.
    offsets: [usize; LANES],
}

impl<const D: usize> Footprint<D> {
    fn new(grid: &Grid<D>, site: Site) -> Self {
        // Spare lanes are too far away to get any weight.
        let mut footprint = Self { places: [[4.0; LANES]; D], offsets: [0; LANES] };
        for (lane, mut tap) in
            points::<D>(from_fn(|n| 2 + usize::from(site.on_planes(D - 1 - n)))).enumerate()
        {
            tap.reverse();
            (0..D).for_each(|axis| {
                footprint.places[axis][lane] = tap[axis] as f32 - 1.0 + site.offset(axis)
            });
            footprint.offsets[lane] = grid.index(tap) - grid.index([0; D]);
        }
        footprint
    }

    /// The displacement from a particle to each sample, and each one's weight.
    #[inline(always)]
    fn weigh<S: Simd>(&self, simd: S, offset: [f32; D]) -> ([Lanes<S>; D], Lanes<S>) {
        let displacement: [Lanes<S>; D] =
            axes!(|axis| Lanes::load(simd, &self.places[axis], 0) - offset[axis]);
        let mut weight = (1.0 - displacement[0].abs()).at_least(0.0);
        for along in &displacement[1..] {
            weight = weight * (1.0 - along.abs()).at_least(0.0);
        }
        (displacement, weight)
    }

    /// Adds the sums of the samples with the lowest x to a field, and moves the rest on by a node.
    #[inline(always)]
    fn retire<S: Simd>(&self, site: Site, sums: &mut Lanes<S>, field: &mut [f32]) {
        let count = (1..D).fold(1, |count, axis| count * (2 + usize::from(site.on_planes(axis))));
        let values = sums.to_array();
        for lane in 0..count {
            field[self.offsets[lane]] += values[lane];
        }
        *sums = sums.shift_down(count);
    }
}

/// The momentum and weight on each axis's faces, and the mass on the cells, around one node.
#[derive(Clone, Copy)]
struct Sums<S: Simd, const D: usize> {
    momenta: [Lanes<S>; D],
    weights: [Lanes<S>; D],
    mass: Lanes<S>,
}

impl<const D: usize> Flip<D> {
    /// Sets each face that has sorted particles nearby to their mean velocity; the others keep what
    /// they have. Returns the count of particles, spread over the cells.
    pub fn transfer_to_grid<'a>(
        &mut self,
        grid: &Grid<D>,
        velocity: &mut Faces<D>,
        scratch: &'a mut Scratch,
    ) -> &'a Field {
        let mut momenta = std::mem::take(&mut self.old_velocity);
        let (weights, mass) = scratch.faces_and_field::<3>();
        momenta[..D].iter_mut().chain(&mut weights[..D]).for_each(Field::clear);
        mass.clear();
        let ([u, v, w], [a, b, c]) = (&mut momenta, &mut *weights);
        let sums = [u, v, w, a, b, c, &mut *mass];
        let faces: [_; D] = from_fn(|axis| Footprint::new(grid, Site::Face(axis)));
        let cells = Footprint::new(grid, Site::Cell);
        grid.scatter(sums, |slab, first, fields| {
            for y in 0..if D == 3 { grid.cells[1] + 1 } else { 1 } {
                let mut start = [y; D];
                start[0] = 0;
                start[D - 1] = slab;
                let footprints = (&faces, &cells);
                vectorize!(|simd| self.scatter_row(simd, grid, start, footprints, first, fields));
            }
        });
        grid.fold_ghosts(Site::Cell, mass);
        for (axis, faces) in velocity.iter_mut().enumerate() {
            let (site, momenta, weights) =
                (Site::Face(axis), &mut momenta[axis], &mut weights[axis]);
            grid.fold_ghosts(site, momenta);
            grid.fold_ghosts(site, weights);
            for_chunks!(grid, grid.extent(site), [faces = faces, sums = momenta], |at| {
                let (weight, old) = (at.load(weights), at.read(faces));
                let mean = Lanes::select(weight.gt(LEAST_WEIGHT), at.read(sums) / weight, old);
                at.write(faces, mean);
                at.write(sums, mean);
            });
        }
        self.old_velocity = momenta;
        mass
    }

    /// Walks along the row of nodes that begins at `node`. `fields` begin at index `first`.
    #[inline(always)]
    fn scatter_row<S: Simd>(
        &self,
        simd: S,
        grid: &Grid<D>,
        mut node: [usize; D],
        (faces, cells): (&[Footprint<D>; D], &Footprint<D>),
        first: usize,
        fields: &mut [&mut [f32]; 7],
    ) {
        let zero = Lanes::new(simd, 0.0);
        let mut sums = Sums { momenta: [zero; D], weights: [zero; D], mass: zero };
        let (start, diagonal) = (grid.index(node), grid.strides.iter().sum::<usize>());
        // A node's samples are all retired two nodes later.
        let mut busy_until = 0;
        for x in 0..grid.cells[0] + 3 {
            let particles = self.sorter.around(start + x);
            if !particles.is_empty() {
                node[0] = x;
                busy_until = x + 3;
                self.add_particles(simd, node, particles, faces, cells, &mut sums);
            }
            if x < busy_until {
                let corner = start + x - diagonal - first;
                for axis in 0..D {
                    let (site, weights) = (Site::Face(axis), WEIGHTS + axis);
                    faces[axis].retire(site, &mut sums.momenta[axis], &mut fields[axis][corner..]);
                    faces[axis].retire(
                        site,
                        &mut sums.weights[axis],
                        &mut fields[weights][corner..],
                    );
                }
                cells.retire(Site::Cell, &mut sums.mass, &mut fields[MASS][corner..]);
            }
        }
    }

    #[inline(always)]
    fn add_particles<S: Simd>(
        &self,
        simd: S,
        node: [usize; D],
        particles: Range<usize>,
        faces: &[Footprint<D>; D],
        cells: &Footprint<D>,
        Sums { momenta, weights, mass }: &mut Sums<S, D>,
    ) {
        let (zero, carried) = (Lanes::new(simd, 0.0), &self.particles.velocity);
        for particle in particles {
            let offset = axes!(|axis| self.particles.position[axis][particle] - node[axis] as f32);
            for axis in 0..D {
                let (displacement, weight) = faces[axis].weigh(simd, offset);
                let mut velocity = zero.splat(carried[axis][particle]);
                if self.transfer == Transfer::Apic {
                    for along in 0..D {
                        velocity = displacement[along]
                            .mul_add(zero.splat(carried[D + axis * D + along][particle]), velocity);
                    }
                }
                momenta[axis] = velocity.mul_add(weight, momenta[axis]);
                weights[axis] = weights[axis] + weight;
            }
            *mass = *mass + cells.weigh(simd, offset).1;
        }
    }
}
