//! Surface tension, as the pressure `σ κ` on the ghost-fluid surface (Kang, Fedkiw and Liu 2000).
//!
//! The curvature is `κ = -∇ · (∇c / |∇c|)`, for a blurred share `c` of liquid, averaged across the surface with
//! the weight `|∇c|`. The particles' noise would swamp it otherwise. Nothing crosses a solid in the blur, so there
//! the blurred surface turns to a right angle. Taking `π/2 - θ` off that turn leaves the liquid at rest
//! when its own angle is `θ`.

#![allow(deprecated)]

use std::f32::consts::{FRAC_PI_2, TAU};

use super::surface::blur;
use crate::fluid::FreeSurface;
use crate::grid::chunk::for_chunks;
use crate::grid::simd::{Lanes, Mask, Real};
use crate::grid::{Faces, Field, Grid, Scratch, Site};
use crate::solids::Solids;

/// Rounds of blurring for `c`, and for the curvature.
const ROUNDS: [usize; 2] = [3, 2];

/// The variance of `c`'s blur, in cells², with that of the cells themselves.
const VARIANCE: f32 = 0.5 * ROUNDS[0] as f32 + 0.1;

/// The blurred curvature does not see ripples, and it falls outwards by about `κ²` a cell, so by itself it would
/// draw them out into fingers. A ripple's height above the blurred surface is therefore given a stiffness of `κ²`
/// and this much more, in 1/cell². More would only make the particles' noise move the surface.
const STIFFNESS: f32 = 0.03;

/// Keeps quotients finite far from the surface.
const TINY: f32 = 1e-12;

pub(crate) struct Tension<const D: usize> {
    /// `σ / ρ h²`, in m/s².
    #[deprecated(note = "use strength()")]
    pub strength: f32,
    /// About `π/2 - θ`.
    wetting: f32,
    /// `∇c` on cells.
    slopes: [Field; D],
}

impl<const D: usize> Tension<D> {
    /// The contact angle is in radians.
    pub fn new(grid: &Grid<D>, strength: f32, contact_angle: f32) -> Self {
        // A thin wedge turns less than it should in the blur, and the cosine, which is less too, makes up for that.
        let wetting = (FRAC_PI_2 - contact_angle).min(contact_angle.cos());
        Self { strength, wetting, slopes: grid.faces() }
    }

    pub fn strength(&self) -> f32 {
        self.strength
    }

    /// Gives the faces at the surface what its pressure does to them in `dt` seconds. The projection,
    /// which takes that pressure to be zero, does the rest.
    pub fn apply(
        &mut self,
        solids: &Solids<D>,
        surface: FreeSurface,
        velocity: &mut Faces<D>,
        dt: f32,
        scratch: &mut Scratch,
    ) {
        let (grid, phi, [share, turn, weight, spare]) =
            (&solids.grid, surface.phi, scratch.fields());
        for_chunks!(grid, grid.cells, [out = share], |at| at
            .write(out, (0.5 - at.load(phi)).clamp(0.0, 1.0)));
        blur(solids, ROUNDS[0], share, spare);
        self.find_slopes(solids, share);
        self.find_turn(solids, share, turn, weight);
        blur(solids, ROUNDS[1], turn, spare);
        blur(solids, ROUNDS[1], weight, spare);
        for (faces, stride) in velocity.iter_mut().zip(grid.strides()) {
            // The faces on the domain's upper sides have no surface, or repeat others.
            for_chunks!(grid, grid.cells, [out = faces], |at| {
                let (upper, lower) = (at.load(phi), at.below(phi, stride));
                let at_surface = upper.min(lower).lt(0.0) & !upper.max(lower).lt(0.0);
                if at_surface.any() {
                    let place = lower.abs() / (upper - lower).abs().at_least(TINY);
                    let weight = at.below(weight, stride).lerp(at.load(weight), place);
                    let curvature =
                        at.below(turn, stride).lerp(at.load(turn), place) / weight.at_least(TINY);
                    let height = (0.5 - at.below(share, stride).lerp(at.load(share), place))
                        * (TAU * VARIANCE).sqrt();
                    // Blurring alone lowers a smooth surface by `κ · VARIANCE / 2`.
                    let ripple = height - curvature * (0.5 * VARIANCE);
                    let curvature =
                        curvature + ripple * (curvature * curvature + STIFFNESS).clamp(0.0, 1.0);
                    let push =
                        curvature * (self.strength * dt) / surface.clamped_theta(upper, lower);
                    at.write(
                        out,
                        at.read(out) + Lanes::select(upper.lt(0.0), push, -push).keep(at_surface),
                    );
                }
            });
        }
    }

    fn find_slopes(&mut self, solids: &Solids<D>, share: &Field) {
        let grid = &solids.grid;
        for (axis, slope) in self.slopes.iter_mut().enumerate() {
            let (open, stride) = (&solids.open[axis], grid.stride(axis));
            for_chunks!(grid, grid.cells, [out = slope], |at| {
                let (here, lower, upper) = (at.load(share), at.load(open), at.above(open, stride));
                let rise = lower * (here - at.below(share, stride))
                    + upper * (at.above(share, stride) - here);
                at.write(out, rise / (lower + upper).at_least(TINY));
            });
            grid.mirror(Site::Cell, slope);
        }
    }

    /// Sets each cell's integrals of `κ |∇c|` and of `|∇c|`.
    fn find_turn(&self, solids: &Solids<D>, share: &Field, turn: &mut Field, weight: &mut Field) {
        let (grid, slopes) = (&solids.grid, &self.slopes);
        for_chunks!(grid, grid.cells, [turn = turn, weight = weight], |at| {
            let [mut outflow, mut steepness, mut volume, mut solid_area] = [at.splat(0.0); 4];
            for slope in slopes {
                steepness = steepness + at.load(slope) * at.load(slope);
            }
            for axis in (0..D).filter(|_| steepness.gt(0.0).any()) {
                let (open, stride) = (&solids.open[axis], grid.stride(axis));
                for (up, down) in [(0, stride), (stride, 0)] {
                    let rise = at.beside(share, up, down) - at.load(share);
                    let mut square = rise * rise + TINY;
                    for other in (0..D).filter(|&other| other != axis) {
                        let across =
                            (at.load(&slopes[other]) + at.beside(&slopes[other], up, down)) * 0.5;
                        square = square + across * across;
                    }
                    outflow = outflow - at.beside(open, up, 0) * rise / square.sqrt();
                }
                let (lower, upper) = (at.load(open), at.above(open, stride));
                volume = volume + (lower + upper) * (0.5 / D as f32);
                solid_area = solid_area + (upper - lower) * (upper - lower);
            }
            at.write(turn, steepness.sqrt() * (outflow - solid_area.sqrt() * self.wetting));
            at.write(weight, steepness.sqrt() * volume);
        });
        for (axis, end) in grid.walls() {
            for cell in grid.side_faces(axis, end).map(|face| face - end * grid.stride(axis)) {
                turn[cell] -= self.wetting * weight[cell];
            }
        }
    }
}
