//! A liquid's surface, as the ghost-fluid method (Gibou et al. 2002) sees it.
//!
//! The pressure is zero a share `θ` of the way from a liquid cell's centre to an air cell's, so the
//! face between them has the inertia of `θ` cells of liquid.

use crate::grid::chunk::for_chunks;
use crate::grid::simd::Real;
use crate::grid::{Faces, Field, Grid, Site, length};

/// The least inertia of a face at the surface, in cells, however short the step. It keeps the
/// pressure matrix well scaled.
const LEAST_INERTIA: f32 = 0.02;

#[derive(Clone, Copy)]
pub(crate) struct FreeSurface<'a> {
    /// Negative in the cells that are liquid. It has mirrored ghosts.
    pub level: &'a Field,
    /// The least inertia that a face at the surface is given, in cells.
    pub least_inertia: f32,
}

impl<'a> FreeSurface<'a> {
    pub fn new(level: &'a Field) -> Self {
        Self { level, least_inertia: LEAST_INERTIA }
    }

    /// A surface whose shortest gravity waves are stable. `fall` is the velocity that gravity adds in
    /// this step, `g Δt`, and `step` is `Δt / h`.
    ///
    /// A face with the inertia of `θ` cells swings at `ω² < g / θ h`, and a step is stable if
    /// `ω Δt < 2`. So each gets an inertia of at least `g Δt² / 4 h`. What it gets beyond its own must
    /// not weigh, or a pool would be out of balance, so that share of the fall is taken off its
    /// velocity. Nothing is damped.
    pub fn stabilised<const D: usize>(
        grid: &Grid<D>,
        level: &'a Field,
        velocity: &mut Faces<D>,
        fall: [f32; D],
        step: f32,
    ) -> Self {
        let least_inertia = LEAST_INERTIA.max(0.25 * length(&fall) * step);
        for axis in (0..D).filter(|&axis| fall[axis] != 0.0) {
            for_chunks!(grid, grid.extent(Site::Face(axis)), [out = &mut velocity[axis]], |at| {
                let (a, b) = (at.load(level), at.below(level, grid.strides[axis]));
                let at_surface = a.min(b).below(0.0) & !a.max(b).below(0.0);
                if at_surface.any() {
                    let weightless = (1.0 - theta(a, b) * least_inertia.recip()).at_least(0.0);
                    at.write(out, at.read(out) - (weightless * fall[axis]).keep(at_surface));
                }
            });
        }
        Self { level, least_inertia }
    }

    /// The inertia of a face that has liquid on one side only, given the levels on its sides.
    #[inline(always)]
    pub(super) fn inertia<R: Real>(self, a: R, b: R) -> R {
        theta(a, b).at_least(self.least_inertia)
    }
}

/// `θ`, given the levels of two neighbouring cells. It is 1 if both are liquid.
#[inline(always)]
fn theta<R: Real>(a: R, b: R) -> R {
    let depth = (-a.min(b)).at_least(f32::MIN_POSITIVE);
    depth / (depth + a.max(b).at_least(0.0))
}
