//! The boundary conditions of the viscous solve.

use crate::fluid::VelocitySource;
use crate::fluid::boundary::Inflows;
use crate::grid::chunk::Chunk;
use crate::grid::simd::{Flags, Lanes, Mask, Real, Simd};
use crate::grid::{Direction, Faces, Field, Ghost, Grid, Side, Site, Support};
use crate::solids::Solids;

/// The largest factor on the shear beside a no-slip surface. The limit keeps the matrix well scaled.
const MAX_SHEAR_FACTOR: f32 = 10.0;

/// What bounds the viscous fluid.
#[derive(Clone, Copy)]
pub(crate) struct ViscousBoundaries<'a, const D: usize> {
    pub solids: &'a Solids<D>,
    pub inflows: &'a Inflows<D>,
    /// Positive on the nodes beside no-slip solids, if there are any.
    pub no_slip: Option<&'a Field>,
    /// A liquid's level set.
    pub phi: Option<&'a Field>,
    /// The sources that are active, whose faces keep their velocity.
    pub sources: &'a [&'a VelocitySource<D>],
}

impl<const D: usize> ViscousBoundaries<'_, D> {
    /// It holds all the fluid.
    pub(super) fn support(&self) -> Support {
        self.phi.map_or(Support::WHOLE, |phi| phi.support().clone())
    }

    /// The fraction of liquid in the cells `down` entries back from a chunk. It is 1 for a gas.
    #[inline(always)]
    pub(super) fn liquid_fraction<S: Simd>(&self, at: Chunk<S, D>, down: usize) -> Lanes<S> {
        match self.phi {
            Some(phi) => (0.5 - at.below(phi, down)).clamp(0.0, 1.0),
            None => at.splat(1.0),
        }
    }

    /// Flags the faces, `down` entries back from a chunk, that are fixed to a no-slip solid: those
    /// beside one that are at least half closed.
    #[inline(always)]
    pub(super) fn is_fixed<S: Simd>(
        &self,
        at: Chunk<S, D>,
        normal: usize,
        down: usize,
    ) -> Flags<S> {
        self.is_beside_no_slip(at, down) & !at.below(&self.solids.open()[normal], down).gt(0.5)
    }

    /// Flags the faces, `down` entries back from a chunk, that lie beside a no-slip solid.
    #[inline(always)]
    pub(super) fn is_beside_no_slip<S: Simd>(&self, at: Chunk<S, D>, down: usize) -> Flags<S> {
        match self.no_slip {
            Some(no_slip) => at.below(no_slip, down).gt(0.0),
            None => at.splat(0.0).no_lanes(),
        }
    }

    /// The fraction of fluid round a face, if [`Self::is_fixed`] holds for it.
    pub fn fluid_on_fixed_face(&self, normal: usize, face: usize) -> Option<f32> {
        let open = self.solids.open()[normal][face];
        if self.no_slip?[face] <= 0.0 || open > 0.5 {
            return None;
        }
        let liquid = |cell: usize| self.phi.map_or(1.0, |phi| (0.5 - phi[cell]).clamp(0.0, 1.0));
        Some(open * 0.5 * (liquid(face) + liquid(face - self.solids.grid().stride(normal))))
    }

    /// The fraction of fluid round a chunk of faces.
    #[inline(always)]
    pub(super) fn fluid_on_faces<S: Simd>(&self, at: Chunk<S, D>, normal: usize) -> Lanes<S> {
        self.liquid_on_faces(at, normal) * at.load(&self.solids.open()[normal])
    }

    /// That fraction if there were no solids.
    #[inline(always)]
    pub(super) fn liquid_on_faces<S: Simd>(&self, at: Chunk<S, D>, normal: usize) -> Lanes<S> {
        let stride = self.solids.grid().stride(normal);
        (self.liquid_fraction(at, 0) + self.liquid_fraction(at, stride)) * 0.5
    }

    /// The factor on the shear at the edges between a chunk of faces and the faces `down` entries back.
    ///
    /// Between a free face and a fixed one, the velocity changes over only the fraction `θ` of a cell
    /// that lies outside the solid, so the factor is `1 / θ`. Elsewhere it is 1.
    #[inline(always)]
    pub(super) fn shear_factor<S: Simd>(
        &self,
        at: Chunk<S, D>,
        normal: usize,
        down: usize,
    ) -> Lanes<S> {
        let upper_fixed = self.is_fixed(at, normal, 0);
        let lower_fixed = self.is_fixed(at, normal, down);
        let one_fixed = (upper_fixed | lower_fixed) & !(upper_fixed & lower_fixed);
        if !one_fixed.any() {
            return at.splat(1.0);
        }
        let upper = self.face_distance(at, normal, 0);
        let lower = self.face_distance(at, normal, down);
        let inverse_theta = (upper - lower).abs() / upper.max(lower).at_least(1e-6);
        inverse_theta.keep(one_fixed).clamp(1.0, MAX_SHEAR_FACTOR)
    }

    /// The distance to the solids at the centres of the faces `down` entries back from a chunk.
    #[inline(always)]
    fn face_distance<S: Simd>(&self, at: Chunk<S, D>, normal: usize, down: usize) -> Lanes<S> {
        let grid = self.solids.grid();
        // The strides along the face. In 2D a face has two corners, and each is counted twice.
        let first = grid.stride((normal + 1) % D);
        let second = if D == 3 { grid.stride((normal + 2) % D) } else { 0 };
        let mut sum = at.splat(0.0);
        for corner in [0, first, second, first + second] {
            sum = sum + at.beside(self.solids.distance(), corner, down);
        }
        sum * 0.25
    }
}

/// The velocity of a side, if the fluid sticks to that side.
pub(super) fn no_slip_velocity(side: Side) -> Option<[f32; 3]> {
    match side {
        Side::NoSlip(velocity) | Side::Inflow(velocity) => Some(velocity),
        Side::Wall | Side::Open | Side::Periodic => None,
    }
}

/// Pins the tangential velocity on each no-slip side to `scale` times the side's own, and wraps
/// periodic sides. `scale` is 1 for a velocity, and 0 for a change in velocity.
/// No stress crosses the other sides, so their ghosts do not matter.
pub(super) fn fill_ghosts<const D: usize>(grid: &Grid<D>, velocity: &mut Faces<D>, scale: f32) {
    for (component, field) in velocity.iter_mut().enumerate() {
        for axis in 0..D {
            let directions = [Direction::lower(axis), Direction::upper(axis)];
            let rules = directions.map(|direction| match no_slip_velocity(grid.side(direction)) {
                Some(side) if axis != component => Ghost::Pinned(side[component] * scale),
                _ => Ghost::Even,
            });
            if grid.periodic(axis) || rules != [Ghost::Even; 2] {
                grid.fill_axis(Site::Face(component), field, axis, rules);
            }
        }
    }
}
