//! The matrix of the viscous solve.

use super::ViscousBoundaries;
use crate::curl_flow::edges::{Edges, components};
use crate::grid::chunk::{Chunk, for_chunks};
use crate::grid::parallel::each_chunk;
use crate::grid::simd::{Flags, LANES, Lanes, Mask, Real, Simd};
use crate::grid::{Faces, Field, Ghost, Grid, Side, Site};
use crate::solids::Solids;

/// The most that shear is steepened beside a no-slip surface, which keeps the matrix well scaled.
const STEEPEST: f32 = 10.0;

/// A face with less fluid round it takes no part.
const MIN_MASS: f32 = 0.01;

pub(super) struct System<const D: usize> {
    /// `m`, and one over the matrix's diagonal, or 0 where the velocity is fixed.
    pub mass: Faces<D>,
    pub inverse: Faces<D>,
    /// `V ν Δt / h²` for stretching along each axis, on cells, and for shear, on edges.
    stretch: [Field; D],
    shear: Edges,
    /// For each chunk of the layout, whether any of its faces is an unknown.
    unknowns: Vec<bool>,
}

/// The velocity along a side that the fluid sticks to.
pub(super) fn no_slip_velocity(side: Side) -> Option<[f32; 3]> {
    match side {
        Side::NoSlip(velocity) | Side::Inflow(velocity) => Some(velocity),
        _ => None,
    }
}

impl<const D: usize> ViscousBoundaries<'_, D> {
    /// The share of liquid in the cells `down` entries back from a chunk.
    #[inline(always)]
    fn fullness<S: Simd>(&self, at: Chunk<S, D>, down: usize) -> Lanes<S> {
        match self.phi {
            Some(phi) => (0.5 - at.below(phi, down)).clamp(0.0, 1.0),
            None => at.splat(1.0),
        }
    }

    /// The faces, `down` entries back from a chunk, that move with a no-slip solid.
    #[inline(always)]
    fn is_fixed<S: Simd>(&self, at: Chunk<S, D>, normal: usize, down: usize) -> Flags<S> {
        let Some(no_slip) = self.no_slip else { return at.splat(0.0).no_lanes() };
        at.below(no_slip, down).gt(0.0) & !at.below(&self.solids.open[normal], down).gt(0.5)
    }

    /// Starts the solids' reaction with the momentum that the fluid on their faces is about to lose.
    pub(super) fn begin_reaction(&self, velocity: &Faces<D>, reaction: &mut Faces<D>) {
        let (solids, grid) = (self.solids, &self.solids.grid);
        for (axis, reaction) in reaction.iter_mut().enumerate().filter(|_| self.no_slip.is_some()) {
            for_chunks!(grid, grid.distinct(Site::Face(axis)), [out = reaction], |at| {
                let fixed = self.is_fixed(at, axis, 0);
                if (fixed | at.read(out).abs().gt(0.0)).any() {
                    let slip = at.load(&velocity[axis]) - solids.own_velocities(at, axis);
                    at.write(out, (slip * at.load(&solids.open[axis])).keep(fixed));
                }
            });
        }
    }

    /// Between a free face and a fixed one, the shear acts over the way to the surface only. This is
    /// the factor for the edges between a chunk of faces and those `down` entries back.
    #[inline(always)]
    fn steepness<S: Simd>(&self, at: Chunk<S, D>, normal: usize, down: usize) -> Lanes<S> {
        let (upper, lower) = (self.is_fixed(at, normal, 0), self.is_fixed(at, normal, down));
        let mixed = (upper | lower) & !(upper & lower);
        if !mixed.any() {
            return at.splat(1.0);
        }
        let (near, far) = (
            face_distance(at, self.solids, normal, 0),
            face_distance(at, self.solids, normal, down),
        );
        ((near - far).abs() / near.max(far).at_least(1e-6)).keep(mixed).clamp(1.0, STEEPEST)
    }
}

/// The distance to the solids at the centres of the faces `down` entries back from a chunk.
#[inline(always)]
fn face_distance<S: Simd, const D: usize>(
    at: Chunk<S, D>,
    solids: &Solids<D>,
    normal: usize,
    down: usize,
) -> Lanes<S> {
    let [a, b] =
        [1, 2].map(|step| if step < D { solids.grid.stride((normal + step) % D) } else { 0 });
    let mut sum = at.splat(0.0);
    for corner in [0, a, b, a + b] {
        sum = sum + at.beside(&solids.distance, corner, down);
    }
    sum * 0.25
}

impl<const D: usize> System<D> {
    pub fn new(grid: &Grid<D>) -> Self {
        Self {
            mass: grid.faces(),
            inverse: grid.faces(),
            stretch: grid.faces(),
            shear: grid.edges(),
            unknowns: vec![false; grid.len() / LANES],
        }
    }

    /// `strength` is `ν Δt / h²`. Also gives the faces inside no-slip solids those solids' velocity.
    pub fn assemble(
        &mut self,
        boundaries: ViscousBoundaries<D>,
        strength: f32,
        velocity: &mut Faces<D>,
        stress_share: &mut Faces<D>,
    ) {
        let (solids, grid) = (boundaries.solids, &boundaries.solids.grid);
        for axis in 0..D {
            let (site, stride) = (Site::Face(axis), grid.stride(axis));
            let (faces, mass, share) =
                (&mut velocity[axis], &mut self.mass[axis], &mut stress_share[axis]);
            for_chunks!(
                grid,
                grid.extent(site),
                [faces = faces, mass = mass, share = share],
                |at| {
                    let fixed = boundaries.is_fixed(at, axis, 0);
                    at.write(
                        faces,
                        Lanes::select(fixed, solids.own_velocities(at, axis), at.read(faces)),
                    );
                    let full = (boundaries.fullness(at, 0) + boundaries.fullness(at, stride)) * 0.5;
                    let fluid = full * at.load(&solids.open[axis]);
                    let fluid = fluid.keep(!(fluid.lt(MIN_MASS) | fixed));
                    at.write(mass, fluid);
                    // How far a face passes on stress: a solid's does if the fluid sticks to it.
                    at.write(share, Lanes::select(fixed, at.splat(1.0), fluid));
                }
            );
            grid.mirror(site, share);
            let share = &share[..];
            for_chunks!(grid, grid.cells, [out = &mut self.stretch[axis]], |at| {
                let least = at.load(share).min(at.above(share, stride));
                at.write(out, boundaries.fullness(at, 0).min(least * 2.0) * (2.0 * strength));
            });
            grid.fill_axis(Site::Cell, &mut self.stretch[axis], axis, [Ghost::Constant(0.0); 2]);
        }
        for c in components::<D>() {
            let (a, b, shear) = ((c + 1) % 3, (c + 2) % 3, &mut self.shear[c]);
            for_chunks!(grid, grid.extent(Site::Edge(c)), [out = shear], |at| {
                let (mut least, mut steepness) = (at.splat(1.0), at.splat(1.0));
                for (normal, across) in [(a, grid.stride(b)), (b, grid.stride(a))] {
                    let share = &stress_share[normal];
                    least = least.min(at.load(share).min(at.below(share, across)));
                    steepness = steepness.max(boundaries.steepness(at, normal, across));
                }
                at.write(out, least * steepness * strength);
            });
            for (axis, end, side) in grid.each_side().filter(|&(axis, ..)| axis != c) {
                if side != Side::Periodic && no_slip_velocity(side).is_none() {
                    grid.side_samples(Site::Edge(c), axis, end).for_each(|edge| shear[edge] = 0.0);
                }
            }
        }
        self.invert_diagonal(boundaries);
        boundaries.sources.iter().for_each(|source| source.impose(velocity));
    }

    fn invert_diagonal(&mut self, ViscousBoundaries { solids, sources, .. }: ViscousBoundaries<D>) {
        let (grid, Self { mass, inverse, stretch, shear, unknowns }) = (&solids.grid, self);
        for (axis, inverse) in inverse.iter_mut().enumerate() {
            for_chunks!(grid, grid.distinct(Site::Face(axis)), [out = inverse], |at| {
                let (mass, stretch) = (at.load(&mass[axis]), &stretch[axis]);
                let mut diagonal = mass + at.load(stretch) + at.below(stretch, grid.stride(axis));
                for other in (0..D).filter(|&other| other != axis) {
                    let edges = &shear[3 - axis - other];
                    diagonal = diagonal + at.load(edges) + at.above(edges, grid.stride(other));
                }
                at.write(out, (at.splat(1.0) / diagonal).keep(mass.gt(0.0)));
            });
            for end in (0..2).filter(|&end| grid.sides[axis][end].normal_velocity(axis).is_some()) {
                grid.side_faces(axis, end).for_each(|face| inverse[face] = 0.0);
            }
            sources.iter().for_each(|source| source.faces[axis].map(inverse, |_| 0.0));
        }
        const CHUNKS: usize = 1 << 10;
        each_chunk(unknowns, CHUNKS, &|part, flags| {
            for (flag, chunk) in flags.iter_mut().zip(part * CHUNKS..) {
                let bits = |field: &Field| {
                    field[chunk * LANES..][..LANES].iter().fold(0, |bits, x| bits | x.to_bits())
                };
                *flag = inverse.iter().any(|field| bits(field) != 0);
            }
        });
    }

    /// Adds the stress on the faces that move with a solid.
    pub fn add_reaction(
        &self,
        boundaries: ViscousBoundaries<D>,
        velocity: &Faces<D>,
        reaction: &mut Faces<D>,
    ) {
        let grid = &boundaries.solids.grid;
        for (axis, reaction) in reaction.iter_mut().enumerate() {
            for_chunks!(grid, grid.distinct(Site::Face(axis)), [out = reaction], |at| {
                let fixed = boundaries.is_fixed(at, axis, 0);
                if fixed.any() {
                    at.write(out, at.read(out) + self.force(at, grid, velocity, axis).keep(fixed));
                }
            });
        }
    }

    #[inline(always)]
    pub fn has_unknowns<S: Simd>(&self, at: Chunk<S, D>) -> bool {
        self.unknowns[at.index() / LANES]
    }

    /// The divergence of the stress, times the time step, on a chunk of faces normal to `axis`.
    #[inline(always)]
    pub fn force<S: Simd>(
        &self,
        at: Chunk<S, D>,
        grid: &Grid<D>,
        velocity: &Faces<D>,
        axis: usize,
    ) -> Lanes<S> {
        let (ours, along) = (&velocity[axis][..], grid.stride(axis));
        let here = at.load(ours);
        let mut force = (at.above(ours, along) - here) * at.load(&self.stretch[axis])
            - (here - at.below(ours, along)) * at.below(&self.stretch[axis], along);
        for step in 1..D {
            let other = (axis + step) % D;
            let (theirs, across, shear) =
                (&velocity[other][..], grid.stride(other), &self.shear[3 - axis - other]);
            let lower = (here - at.below(ours, across))
                + (at.beside(theirs, 0, 0) - at.below(theirs, along));
            let upper = (at.beside(ours, across, 0) - here)
                + (at.beside(theirs, across, 0) - at.beside(theirs, across, along));
            force = force + upper * at.above(shear, across) - lower * at.load(shear);
        }
        force
    }
}
