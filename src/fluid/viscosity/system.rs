//! The matrix of the viscous solve.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use super::boundaries::{ViscousBoundaries, no_slip_velocity};
use crate::curl_flow::edges::{Edges, components};
use crate::grid::chunk::{Chunk, for_chunks};
use crate::grid::simd::{LANES, Lanes, Mask, Real, Simd};
use crate::grid::{Direction, Faces, Field, Ghost, Grid, Side, Site, Support};

/// A face with a smaller fraction of fluid round it is left out of the system.
const MIN_MASS: f32 = 0.01;

pub(super) struct System<const D: usize> {
    support: Support,
    mass: Faces<D>,
    inverse_diagonal: Faces<D>,
    /// The coefficient of the normal stress along each axis, on cells: `2 V ν Δt / h²`.
    stretch: [Field; D],
    /// The coefficient of the shear stress, on edges: `V ν Δt / h²`.
    shear: Edges,
    /// For each chunk of the layout that lies in the support, whether any of its faces is an unknown.
    chunk_has_unknowns: Vec<AtomicBool>,
}

impl<const D: usize> System<D> {
    pub fn new(grid: &Grid<D>) -> Self {
        Self {
            support: Support::WHOLE,
            mass: grid.faces(),
            inverse_diagonal: grid.faces(),
            stretch: grid.faces(),
            shear: grid.edges(),
            chunk_has_unknowns: (0..grid.len() / LANES).map(|_| AtomicBool::new(false)).collect(),
        }
    }

    /// It holds all the unknowns.
    pub fn support(&self) -> &Support {
        &self.support
    }

    /// `m`, the fraction of fluid around each face.
    #[inline(always)]
    pub fn mass(&self) -> &Faces<D> {
        &self.mass
    }

    /// One over the matrix's diagonal, or 0 on the faces that are not unknowns.
    #[inline(always)]
    pub fn inverse_diagonal(&self) -> &Faces<D> {
        &self.inverse_diagonal
    }

    #[inline(always)]
    pub fn has_unknowns<S: Simd>(&self, at: Chunk<S, D>) -> bool {
        self.chunk_has_unknowns[at.index() / LANES].load(Relaxed)
    }

    /// `F(velocity)`, the divergence of the stress times the time step, on a chunk of faces normal to `axis`.
    #[inline(always)]
    pub fn force<S: Simd>(
        &self,
        at: Chunk<S, D>,
        grid: &Grid<D>,
        velocity: &Faces<D>,
        axis: usize,
    ) -> Lanes<S> {
        // `u` is the component along `axis`, here called x.
        let u = &velocity[axis][..];
        let along = grid.stride(axis);
        let here = at.load(u);
        let upper_stress = (at.above(u, along) - here) * at.load(&self.stretch[axis]);
        let lower_stress = (here - at.below(u, along)) * at.below(&self.stretch[axis], along);
        let mut force = upper_stress - lower_stress;
        for offset in 1..D {
            // `v` is the component along another axis, here called y.
            let other = (axis + offset) % D;
            let v = &velocity[other][..];
            let across = grid.stride(other);
            let shear = &self.shear[third_axis(axis, other)];
            // `∂u/∂y + ∂v/∂x` on the edges below and above the face.
            let lower_strain =
                (here - at.below(u, across)) + (at.beside(v, 0, 0) - at.below(v, along));
            let upper_strain = (at.beside(u, across, 0) - here)
                + (at.beside(v, across, 0) - at.beside(v, across, along));
            force = force + upper_strain * at.above(shear, across) - lower_strain * at.load(shear);
        }
        force
    }

    /// Builds the matrix for a `diffusion_number` of `ν Δt / h²`, and gives the faces that are fixed to
    /// no-slip solids those solids' velocity. `stress_weights` is working space.
    pub fn assemble(
        &mut self,
        boundaries: ViscousBoundaries<D>,
        diffusion_number: f32,
        velocity: &mut Faces<D>,
        stress_weights: &mut Faces<D>,
    ) {
        self.support = boundaries.support();
        for axis in 0..D {
            self.weigh_faces(boundaries, axis, &mut velocity[axis], &mut stress_weights[axis]);
            self.assemble_stretch(boundaries, axis, diffusion_number, &stress_weights[axis]);
        }
        for edge_axis in components::<D>() {
            self.assemble_shear(boundaries, edge_axis, diffusion_number, stress_weights);
        }
        for axis in 0..D {
            self.invert_diagonal(boundaries, axis);
        }
        self.find_chunks_with_unknowns(boundaries.solids.grid());
    }

    /// Sets the masses of the faces normal to `axis`, the velocity of the fixed ones, and the weight with
    /// which each face transmits stress. That weight is the face's mass, or 1 if the face is fixed.
    /// A no-slip solid does not lower it, since the stress does not vanish there.
    fn weigh_faces(
        &mut self,
        boundaries: ViscousBoundaries<D>,
        axis: usize,
        velocity: &mut Field,
        stress_weights: &mut Field,
    ) {
        let solids = boundaries.solids;
        let grid = solids.grid();
        let site = Site::Face(axis);
        let mass = &mut self.mass[axis];
        for_chunks!(
            grid,
            self.support.active(grid.extent(site)),
            [u = velocity, mass = mass, weights = stress_weights],
            |at| {
                let is_fixed = boundaries.is_fixed(at, axis, 0);
                at.write(u, Lanes::select(is_fixed, solids.own_velocities(at, axis), at.read(u)));
                let fluid = boundaries.fluid_on_faces(at, axis);
                let fluid = fluid.keep(!(fluid.lt(MIN_MASS) | is_fixed));
                at.write(mass, fluid);
                let liquid = boundaries.liquid_on_faces(at, axis).keep(fluid.gt(0.0));
                let weight = Lanes::select(boundaries.is_beside_no_slip(at, 0), liquid, fluid);
                at.write(weights, Lanes::select(is_fixed, at.splat(1.0), weight));
            }
        );
        grid.mirror(site, stress_weights);
    }

    /// A cell's `V` is its fraction of liquid, but at most twice the weight of either face along `axis`.
    fn assemble_stretch(
        &mut self,
        boundaries: ViscousBoundaries<D>,
        axis: usize,
        diffusion_number: f32,
        stress_weights: &[f32],
    ) {
        let grid = boundaries.solids.grid();
        let stride = grid.stride(axis);
        let stretch = &mut self.stretch[axis];
        for_chunks!(grid, self.support.active(grid.cells()), [out = stretch], |at| {
            let min_weight = at.load(stress_weights).min(at.above(stress_weights, stride));
            let volume = boundaries.liquid_fraction(at, 0).min(min_weight * 2.0);
            at.write(out, volume * (2.0 * diffusion_number));
        });
        grid.fill_axis(Site::Cell, stretch, axis, [Ghost::Constant(0.0); 2]);
    }

    /// An edge's `V` is the smallest weight of the four faces that meet there.
    fn assemble_shear(
        &mut self,
        boundaries: ViscousBoundaries<D>,
        edge_axis: usize,
        diffusion_number: f32,
        stress_weights: &Faces<D>,
    ) {
        let grid = boundaries.solids.grid();
        let site = Site::Edge(edge_axis);
        let a = (edge_axis + 1) % 3;
        let b = (edge_axis + 2) % 3;
        let shear = &mut self.shear[edge_axis];
        for_chunks!(grid, self.support.active(grid.extent(site)), [out = shear], |at| {
            let mut volume = at.splat(1.0);
            let mut factor = at.splat(1.0);
            for (normal, across) in [(a, grid.stride(b)), (b, grid.stride(a))] {
                let weights = &stress_weights[normal];
                volume = volume.min(at.load(weights).min(at.below(weights, across)));
                factor = factor.max(boundaries.shear_factor(at, normal, across));
            }
            at.write(out, volume * factor * diffusion_number);
        });
        for direction in Direction::all::<D>() {
            let side = grid.side(direction);
            let is_free_slip = side != Side::Periodic && no_slip_velocity(side).is_none();
            if is_free_slip && direction.axis() != edge_axis {
                for edge in self.support.samples_on(grid, site, direction) {
                    shear[edge] = 0.0;
                }
            }
        }
    }

    fn invert_diagonal(&mut self, boundaries: ViscousBoundaries<D>, axis: usize) {
        let grid = boundaries.solids.grid();
        let mass = &self.mass[axis];
        let stretch = &self.stretch[axis];
        let shear = &self.shear;
        let inverse = &mut self.inverse_diagonal[axis];
        for_chunks!(
            grid,
            self.support.active(grid.distinct(Site::Face(axis))),
            [out = inverse],
            |at| {
                let mass = at.load(mass);
                let mut diagonal = mass + at.load(stretch) + at.below(stretch, grid.stride(axis));
                for other in (0..D).filter(|&other| other != axis) {
                    let edges = &shear[third_axis(axis, other)];
                    diagonal = diagonal + at.load(edges) + at.above(edges, grid.stride(other));
                }
                at.write(out, (at.splat(1.0) / diagonal).keep(mass.gt(0.0)));
            }
        );

        // Faces whose velocity a side or a source prescribes are not unknowns.
        for direction in [Direction::lower(axis), Direction::upper(axis)] {
            if grid.side(direction).normal_velocity(axis).is_some() {
                for face in self.support.faces_on(grid, direction) {
                    inverse[face] = 0.0;
                }
            }
        }
        for source in boundaries.sources {
            source.faces(axis).map(inverse, |_| 0.0);
        }
    }

    /// Makes the iteration cover a face that moves with a free body.
    pub fn include_face(&mut self, face: usize) {
        self.chunk_has_unknowns[face / LANES].store(true, Relaxed);
    }

    fn find_chunks_with_unknowns(&self, grid: &Grid<D>) {
        for_chunks!(grid, self.support.active(grid.extent(Site::Node)), [], |at| {
            let mut sum = at.splat(0.0);
            for inverse in &self.inverse_diagonal {
                sum = sum + at.load(inverse);
            }
            self.chunk_has_unknowns[at.index() / LANES].store(sum.gt(0.0).any(), Relaxed);
        });
    }
}

/// The axis that is neither `a` nor `b`.
#[inline(always)]
fn third_axis(a: usize, b: usize) -> usize {
    3 - a - b
}
