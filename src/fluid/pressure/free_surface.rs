//! A liquid's surface, as the ghost-fluid method (Gibou et al. 2002) sees it.
//!
//! The pressure is zero a share `θ` of the way from a liquid cell's centre to an air cell's, so the
//! face between them has the inertia of `θ` cells of liquid.

use crate::grid::chunk::for_chunks;
use crate::grid::simd::{Mask, Real};
use crate::grid::{Faces, Field, Grid, Site, length};

/// The least `θ`, however short the step. It keeps the
/// pressure matrix well scaled.
const MIN_THETA: f32 = 0.02;

#[derive(Clone, Copy)]
pub(crate) struct FreeSurface<'a> {
    /// The level set: negative in the cells that are liquid. It has mirrored ghosts.
    pub phi: &'a Field,
    /// What `θ` is clamped to.
    pub least_theta: f32,
}

impl<'a> FreeSurface<'a> {
    pub fn new(phi: &'a Field) -> Self {
        Self { phi, least_theta: MIN_THETA }
    }

    /// A surface whose shortest gravity waves are stable. `gravity_dv` is the velocity that gravity adds in
    /// this step, `g Δt`, and `dt_over_h` is `Δt / h`. Surface tension acts on ripples as a further `tension_dv` would.
    ///
    /// A face swings at `ω² < g / θ h`, and a step is stable if `ω Δt < 2`. So `θ` is raised to at least
    /// `g Δt² / 4 h`. That alone would put a pool out of balance, so gravity on such a face is scaled by
    /// `θ / least_theta`. Nothing is damped.
    pub fn stabilised<const D: usize>(
        grid: &Grid<D>,
        phi: &'a Field,
        velocity: &mut Faces<D>,
        (gravity_dv, tension_dv): ([f32; D], f32),
        dt_over_h: f32,
    ) -> Self {
        let least_theta = MIN_THETA.max(0.25 * (length(&gravity_dv) + tension_dv) * dt_over_h);
        for axis in (0..D).filter(|&axis| gravity_dv[axis] != 0.0) {
            for_chunks!(grid, grid.extent(Site::Face(axis)), [out = &mut velocity[axis]], |at| {
                let (a, b) = (at.load(phi), at.below(phi, grid.stride(axis)));
                let at_surface = a.min(b).lt(0.0) & !a.max(b).lt(0.0);
                if at_surface.any() {
                    let weightless = (1.0 - theta(a, b) * least_theta.recip()).at_least(0.0);
                    at.write(out, at.read(out) - (weightless * gravity_dv[axis]).keep(at_surface));
                }
            });
        }
        Self { phi, least_theta }
    }

    /// `θ` on a face that has liquid on one side only, given the levels on its sides.
    #[inline(always)]
    pub fn clamped_theta<R: Real>(self, a: R, b: R) -> R {
        theta(a, b).at_least(self.least_theta)
    }
}

/// `θ`, given the levels of two neighbouring cells. It is 1 if both are liquid.
#[inline(always)]
fn theta<R: Real>(a: R, b: R) -> R {
    let depth = (-a.min(b)).at_least(f32::MIN_POSITIVE);
    depth / (depth + a.max(b).at_least(0.0))
}
