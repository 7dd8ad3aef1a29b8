//! Surface tension, as the pressure `σ κ` on the ghost-fluid surface (Kang, Fedkiw and Liu 2000).
//!
//! The curvature is `κ = -∇ · (∇c / |∇c|)`, where `c` is the blurred volume fraction of liquid. It is
//! averaged across the surface with the weight `|∇c|`, or the particles' noise would swamp it.
//!
//! The blur does not cross solids, so the blurred surface bends to meet a solid at a right angle.
//! Subtracting `π/2 - θ` from that bend leaves the liquid at rest when its contact angle is `θ`.

mod drops;

use std::f32::consts::{FRAC_PI_2, TAU};

pub(crate) use self::drops::FreeDrops;
use super::surface::{blur, liquid_fraction};
use crate::fluid::FreeSurface;
use crate::grid::chunk::for_chunks;
use crate::grid::simd::{Lanes, Mask, Real, Simd};
use crate::grid::{Faces, Field, Grid, Scratch, Site};
use crate::solids::Solids;

/// Rounds of blurring for `c`.
const FRACTION_BLUR_ROUNDS: usize = 3;

/// Rounds of blurring for the curvature.
const CURVATURE_BLUR_ROUNDS: usize = 2;

/// The cells round the liquid that those blurs and the differences between them reach.
pub(super) const REACH: usize = FRACTION_BLUR_ROUNDS + CURVATURE_BLUR_ROUNDS + 2;

/// The variance of `c`'s blur, in cells², including that of the cells themselves.
const BLUR_VARIANCE: f32 = 0.5 * FRACTION_BLUR_ROUNDS as f32 + 0.1;

/// The blurred curvature does not see ripples, and it falls outwards by about `κ²` per cell, so by
/// itself it would draw ripples out into fingers. A ripple's height above the blurred surface therefore
/// gets a stiffness of `κ² + RIPPLE_STIFFNESS`, in 1/cell². A larger value would only let the particles'
/// noise move the surface.
const RIPPLE_STIFFNESS: f32 = 0.03;

/// Keeps quotients finite far from the surface.
const TINY: f32 = 1e-12;

pub(crate) struct Tension<const D: usize> {
    strength: f32,
    /// `θ`, in radians.
    contact_angle: f32,
    /// About `π/2 - θ`.
    wetting: f32,
    /// `∇c` on cells.
    gradient: [Field; D],
}

impl<const D: usize> Tension<D> {
    /// The contact angle is in radians.
    pub fn new(grid: &Grid<D>, strength: f32, contact_angle: f32) -> Self {
        // Under the blur a thin wedge bends by less than `π/2 - θ`. Using `cos θ`, which is also less
        // for an acute angle, compensates.
        let wetting = (FRAC_PI_2 - contact_angle).min(contact_angle.cos());
        Self { strength, contact_angle, wetting, gradient: grid.faces() }
    }

    /// `σ / ρ h²`, in m/s².
    pub fn strength(&self) -> f32 {
        self.strength
    }

    pub fn contact_cosine(&self) -> f32 {
        self.contact_angle.cos()
    }

    /// Accelerates the faces at the surface by the pressure `σ κ` for `dt` seconds. The projection,
    /// which takes the pressure on the surface to be zero, does the rest.
    pub fn apply(
        &mut self,
        solids: &Solids<D>,
        surface: FreeSurface,
        velocity: &mut Faces<D>,
        dt: f32,
        scratch: &mut Scratch,
    ) {
        let grid = solids.grid();
        let phi = surface.phi;
        let [fraction, weighted_curvature, weight, spare] = scratch.fields();
        for_chunks!(grid, phi.active(grid.cells()), [out = fraction], |at| {
            at.write(out, liquid_fraction(at.load(phi)));
        });
        blur(solids, FRACTION_BLUR_ROUNDS, fraction, spare);
        self.compute_gradient(solids, fraction);
        self.integrate_curvature(solids, fraction, weighted_curvature, weight);
        blur(solids, CURVATURE_BLUR_ROUNDS, weighted_curvature, spare);
        blur(solids, CURVATURE_BLUR_ROUNDS, weight, spare);

        for (axis, faces) in velocity.iter_mut().enumerate() {
            let stride = grid.stride(axis);
            // The faces on the domain's upper sides have no surface, or repeat others.
            for_chunks!(grid, faces.active(grid.cells()), [out = faces], |at| {
                let upper_phi = at.load(phi);
                let lower_phi = at.below(phi, stride);
                let at_surface =
                    upper_phi.min(lower_phi).lt(0.0) & !upper_phi.max(lower_phi).lt(0.0);
                if !at_surface.any() {
                    continue;
                }
                // Interpolate to where the surface crosses the line between the two cell centres.
                let crossing = lower_phi.abs() / (upper_phi - lower_phi).abs().at_least(TINY);
                let weight = at.below(weight, stride).lerp(at.load(weight), crossing);
                let weighted_curvature = at
                    .below(weighted_curvature, stride)
                    .lerp(at.load(weighted_curvature), crossing);
                let fraction = at.below(fraction, stride).lerp(at.load(fraction), crossing);

                let curvature = with_ripple(weighted_curvature / weight.at_least(TINY), fraction);
                let theta = surface.clamped_theta(upper_phi, lower_phi);
                let into_liquid = curvature * (self.strength * dt);
                let impulse = Lanes::select(upper_phi.lt(0.0), into_liquid, -into_liquid);
                at.write(out, at.read(out) + (impulse / theta).keep(at_surface));
            });
        }
    }

    /// Sets `∇c` to the mean of the differences across a cell's two faces, weighted by their open fractions.
    fn compute_gradient(&mut self, solids: &Solids<D>, fraction: &Field) {
        let grid = solids.grid();
        for (axis, derivative) in self.gradient.iter_mut().enumerate() {
            let open = &solids.open()[axis];
            let stride = grid.stride(axis);
            for_chunks!(grid, fraction.active(grid.cells()), [out = derivative], |at| {
                let here = at.load(fraction);
                let lower_open = at.load(open);
                let upper_open = at.above(open, stride);
                let difference = lower_open * (here - at.below(fraction, stride))
                    + upper_open * (at.above(fraction, stride) - here);
                at.write(out, difference / (lower_open + upper_open).at_least(TINY));
            });
            grid.mirror(Site::Cell, derivative);
        }
    }

    /// Sets `weighted_curvature` to each cell's integral of `κ |∇c|`, and `weight` to its integral of `|∇c|`.
    fn integrate_curvature(
        &self,
        solids: &Solids<D>,
        fraction: &Field,
        weighted_curvature: &mut Field,
        weight: &mut Field,
    ) {
        let grid = solids.grid();
        let gradient = &self.gradient;
        for_chunks!(
            grid,
            fraction.active(grid.cells()),
            [curvature = weighted_curvature, weight = weight],
            |at| {
                let mut gradient_squared = at.splat(0.0);
                for derivative in gradient {
                    gradient_squared = gradient_squared + at.load(derivative) * at.load(derivative);
                }
                // By the divergence theorem, `∫ κ` is the flux of the normal `-∇c / |∇c|` out of the cell.
                let mut normal_flux = at.splat(0.0);
                let mut open_volume = at.splat(0.0);
                let mut solid_area_squared = at.splat(0.0);
                if gradient_squared.gt(0.0).any() {
                    for axis in 0..D {
                        let open = &solids.open()[axis];
                        let stride = grid.stride(axis);
                        // The offsets of the lower neighbour, and then of the upper one.
                        for (up, down) in [(0, stride), (stride, 0)] {
                            let outward = at.beside(fraction, up, down) - at.load(fraction);
                            let mut length_squared = outward * outward + TINY;
                            for other in (0..D).filter(|&other| other != axis) {
                                let derivative = &gradient[other];
                                let tangential =
                                    (at.load(derivative) + at.beside(derivative, up, down)) * 0.5;
                                length_squared = length_squared + tangential * tangential;
                            }
                            normal_flux = normal_flux
                                - at.beside(open, up, 0) * outward / length_squared.sqrt();
                        }
                        let lower_open = at.load(open);
                        let upper_open = at.above(open, stride);
                        open_volume = open_volume + (lower_open + upper_open) * (0.5 / D as f32);
                        // The area of the solid's surface in the cell, projected along the axis.
                        let projected_area = upper_open - lower_open;
                        solid_area_squared = solid_area_squared + projected_area * projected_area;
                    }
                }
                let contact_flux = solid_area_squared.sqrt() * self.wetting;
                at.write(curvature, gradient_squared.sqrt() * (normal_flux - contact_flux));
                at.write(weight, gradient_squared.sqrt() * open_volume);
            }
        );

        // The domain's walls have the same contact angle as the solids.
        for direction in grid.wall_directions() {
            for face in weight.support().faces_on(grid, direction) {
                let cell = grid.cell_of(face, direction);
                weighted_curvature[cell] -= self.wetting * weight[cell];
            }
        }
    }
}

/// Adds the restoring term for ripples to the blurred `curvature`, at a point of the actual surface
/// where `c` is `fraction`. See [`RIPPLE_STIFFNESS`].
#[inline(always)]
fn with_ripple<S: Simd>(curvature: Lanes<S>, fraction: Lanes<S>) -> Lanes<S> {
    // Across the blurred surface, `c` falls from ½ by `1 / √(2π · variance)` per cell.
    let height = (0.5 - fraction) * (TAU * BLUR_VARIANCE).sqrt();
    // Blurring alone lowers a smooth surface by `κ · variance / 2`.
    let ripple_height = height - curvature * (0.5 * BLUR_VARIANCE);
    let stiffness = (curvature * curvature + RIPPLE_STIFFNESS).clamp(0.0, 1.0);
    curvature + ripple_height * stiffness
}
