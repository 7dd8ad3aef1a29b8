//! A liquid's surface, as the ghost-fluid method (Gibou et al. 2002) sees it.
//!
//! The pressure is zero at a fraction `θ` of the distance from a liquid cell's centre to an air
//! cell's. The face between the two therefore has the inertia of `θ` cells of liquid.

use crate::grid::chunk::for_chunks;
use crate::grid::simd::{Mask, Real};
use crate::grid::{Faces, Field, Grid, Site, length};

/// The smallest `θ`, however short the step. It keeps the pressure matrix well scaled.
const MIN_THETA: f32 = 0.02;

/// The air above the shortest ripples moves faster than the surface does, and carries the level set.
/// That makes them up to this many times as stiff, which matters once a step exceeds `√(h / g)`.
const MAX_RIPPLE_GAIN: f32 = 4.0;

#[derive(Clone, Copy)]
pub(crate) struct FreeSurface<'a> {
    /// The level set: negative in the cells that are liquid. It has mirrored ghosts.
    pub phi: &'a Field,
    /// Smaller values of `θ` are raised to this.
    pub min_theta: f32,
}

/// The restoring forces on a surface between two projections.
pub(crate) struct SurfaceKick<const D: usize> {
    /// The velocity that gravity adds, `g Δt`.
    pub gravity_dv: [f32; D],
    /// The speed that surface tension adds to the shortest ripples.
    pub tension_dv: f32,
    /// `Δt / h`, for the step that must be stable.
    pub dt_over_h: f32,
}

impl<'a> FreeSurface<'a> {
    pub fn new(phi: &'a Field) -> Self {
        Self { phi, min_theta: MIN_THETA }
    }

    /// A surface whose shortest waves are stable.
    ///
    /// A face at the surface oscillates with `ω² < g / θ h`, and a step is stable if `ω Δt < 2`. So
    /// `θ` is raised to at least `g Δt² / 4 h`. That alone would put a pool out of balance, so this
    /// also changes `velocity` such that gravity on such a face is scaled by `θ / min_theta`.
    /// Nothing is damped.
    pub fn stabilised<const D: usize>(
        grid: &Grid<D>,
        phi: &'a Field,
        velocity: &mut Faces<D>,
        kick: SurfaceKick<D>,
    ) -> Self {
        let SurfaceKick { gravity_dv, tension_dv, dt_over_h } = kick;
        let stiffness = (length(&gravity_dv) + tension_dv) * dt_over_h;
        let min_theta = MIN_THETA.max(0.25 * stiffness * stiffness.clamp(1.0, MAX_RIPPLE_GAIN));
        for axis in (0..D).filter(|&axis| gravity_dv[axis] != 0.0) {
            let faces = velocity[axis].active(grid.extent(Site::Face(axis)));
            for_chunks!(grid, faces, [out = &mut velocity[axis]], |at| {
                let upper = at.load(phi);
                let lower = at.below(phi, grid.stride(axis));
                let at_surface = upper.min(lower).lt(0.0) & !upper.max(lower).lt(0.0);
                if at_surface.any() {
                    let weightless = (1.0 - theta(upper, lower) * min_theta.recip()).at_least(0.0);
                    at.write(out, at.read(out) - (weightless * gravity_dv[axis]).keep(at_surface));
                }
            });
        }
        Self { phi, min_theta }
    }

    #[inline]
    pub fn is_air(self, cell: usize) -> bool {
        self.phi[cell] >= 0.0
    }

    /// `θ` on a face that has liquid on one side only, given the level set on its two sides.
    #[inline(always)]
    pub fn clamped_theta<R: Real>(self, a: R, b: R) -> R {
        theta(a, b).at_least(self.min_theta)
    }
}

/// `θ`, given the level set in two neighbouring cells. It is 1 if both are liquid.
#[inline(always)]
fn theta<R: Real>(a: R, b: R) -> R {
    let depth = (-a.min(b)).at_least(f32::MIN_POSITIVE);
    depth / (depth + a.max(b).at_least(0.0))
}
