//! The smooth ramp: a continuous velocity that slides along the solids at full speed.
//!
//! A ramp blends a potential to its boundary value near a solid (Bridson et al. 2007). Each layer, which
//! is a group of solids that are well apart, has a ramp of its own.
//!
//! Let `φ` be the quadratic spline of the nodal distance, so that the solid is `φ < 0`. Let `r` be
//! a potential on the edges near it whose curl is the flux on every face that matters to the
//! surface, and `N` the spline of how deep each edge lies in the solid. The ramp takes
//!
//! ```text
//! u' = u - curl(β r),    β = N / (N + φ)    (one N and β for each component of r)
//! ```
//!
//! On the surface `β = 1`, so the normal velocity cancels. In a flow along a plane at speed `U`,
//! `r = U (N + φ)`, which leaves the potential `U φ`: the exact one. `docs/method.md` has more.

mod band;
mod layer;
mod split;
mod throat;

pub(crate) use self::layer::Holes;
use self::layer::Layer;
use self::split::{LayerShape, MAX_LAYERS};
use super::edges::{add_curl, components};
use crate::grid::simd::{Cursor, Real, axes};
use crate::grid::spline::{Jet, Spline};
use crate::grid::{Faces, Field, Grid, Site};
use crate::solids::Solids;

/// How far from a neighbouring solid or wall, in cells, a layer's ramp starts to fade.
const FADE: f32 = 1.5;

/// Keeps quotients finite where their terms both vanish.
const TINY: f32 = 1e-9;

pub(crate) struct SmoothRamp<const D: usize> {
    grid: Grid<D>,
    shapes: Vec<LayerShape<D>>,
    /// One for each of those. They are made when the first flux comes, since solids that move on
    /// before that are asked only for their distance.
    layers: Vec<Layer<D>>,
    /// 1 on the nodes around which the ramp is not zero.
    ramped: Field,
    /// Whether some flux could be led neither through nor round a solid.
    pub leaks: bool,
}

impl<const D: usize> SmoothRamp<D> {
    /// `holes` is what [`Self::holes`] gave in an earlier run, or empty.
    pub fn new(solids: &Solids<D>, holes: &[Holes]) -> Self {
        let grid = solids.grid;
        let mut ramp = Self {
            grid,
            shapes: split::split(solids),
            layers: Vec::new(),
            ramped: grid.sparse_field(),
            leaks: false,
        };
        if !holes.is_empty() {
            ramp.make_layers(holes);
        }
        ramp
    }

    fn make_layers(&mut self, holes: &[Holes]) {
        let holes = holes.iter().copied().chain(std::iter::repeat(Holes::Absent));
        let shapes = self.shapes.iter().zip(holes);
        self.layers = shapes
            .map(|(shape, holes)| Layer::new(&self.grid, shape, holes, &mut self.ramped))
            .collect();
        self.grid.wrap(Site::Node, &mut self.ramped);
    }

    pub fn holes(&self) -> Vec<Holes> {
        self.layers.iter().map(|layer| layer.holes).collect()
    }

    /// Follows a new flux, which includes that of the solids if they move.
    pub fn update(&mut self, flux: &Faces<D>, solid_velocity: Option<&Faces<D>>) {
        if self.layers.is_empty() {
            self.make_layers(&[]);
        }
        for number in 0..self.layers.len() {
            while !self.layers[number].update(&self.grid, flux, solid_velocity) {
                let holes = match self.layers[number].holes {
                    Holes::Absent => Holes::NarrowSpline,
                    Holes::NarrowSpline => Holes::Closed,
                    Holes::Closed => {
                        self.leaks = true;
                        break;
                    }
                };
                self.layers[number] =
                    Layer::new(&self.grid, &self.shapes[number], holes, &mut self.ramped);
            }
        }
    }

    /// Positive where [`Self::correction`] is not zero.
    #[inline(always)]
    pub fn reach<R: Real>(&self, at: R::Cursor) -> R {
        at.tap(&self.ramped)
    }

    /// The distance to the surface that the ramp respects.
    #[inline(always)]
    pub fn distance<R: Real>(&self, spline: &Spline<R, D>) -> Jet<R, D> {
        let mut least = Jet::constant(spline.node[0].splat(f32::MAX));
        for shape in &self.shapes {
            least = least.min(self.layer_distance(shape, spline));
        }
        least
    }

    #[inline(always)]
    fn layer_distance<R: Real>(&self, shape: &LayerShape<D>, spline: &Spline<R, D>) -> Jet<R, D> {
        spline.gather(
            &self.grid,
            #[inline(always)]
            |at| spline.jet(at, Site::Node, &shape.distance),
        )
    }

    /// `curl(β r)`, summed over the layers, in the lanes of `within`.
    #[inline(always)]
    pub fn correction<R: Real>(&self, spline: &Spline<R, D>, within: R::Mask) -> [R; D] {
        let (grid, zero) = (&self.grid, spline.node[0].zero());
        let mut distances = [Jet::constant(zero); MAX_LAYERS];
        for (distance, shape) in distances.iter_mut().zip(&self.shapes) {
            *distance = self.layer_distance(shape, spline);
        }
        let mut velocity = [zero; D];
        for (number, layer) in self.layers.iter().enumerate() {
            let distance = distances[number];
            let mut share = Jet::constant(zero + 1.0);
            for other in (0..self.layers.len()).filter(|&other| other != number) {
                share = share * fade(distance, distances[other]);
            }
            for (axis, end) in
                grid.walls().filter(|&(axis, end)| self.shapes[number].avoids[axis][end])
            {
                let x = spline.node[axis] + spline.offset[axis] - (end * grid.cells[axis]) as f32;
                share =
                    share * fade(distance, Jet::coordinate(x, axis).scale(1.0 - 2.0 * end as f32));
            }
            let mut potential = [Jet::constant(zero); 3];
            if let Some(throats) = &layer.throats {
                zero.out_of_line(
                    #[inline(always)]
                    || throats.add_potential(grid, spline, &mut potential),
                );
            }
            for_components::<D>(
                #[inline(always)]
                |c| {
                    let (depth, local) = spline.gather(
                        grid,
                        #[inline(always)]
                        |at| {
                            let site = Site::Edge(c);
                            (
                                spline.jet(at, site, &layer.depth[c]),
                                spline.jet(at, site, &layer.potential[c]),
                            )
                        },
                    );
                    add_curl(
                        &mut velocity,
                        c,
                        share * beta(depth, distance) * (local + potential[c]),
                    );
                },
            );
        }
        axes!(|axis| velocity[axis].keep(within))
    }
}

/// A loop over a potential's components, unrolled so that each copy knows its component.
#[inline(always)]
fn for_components<const D: usize>(mut body: impl FnMut(usize)) {
    if components::<D>().start == 0 {
        body(0);
        body(1);
    }
    body(2);
}

/// `β`. The denominator vanishes a little way into the solid, so it is clamped to `N / 2`.
#[inline(always)]
fn beta<R: Real, const D: usize>(depth: Jet<R, D>, distance: Jet<R, D>) -> Jet<R, D> {
    depth / (depth + distance).max(depth.scale(0.5)).at_least(TINY)
}

/// 1 on our surface and far from theirs, 0 on theirs. Across a narrow gap it is linear, which makes
/// the flow through the gap uniform. It is `φₜ / (φₜ + φₒ n²)`, with `n = max(1 - φₜ / FADE, 0)`.
#[inline(always)]
fn fade<R: Real, const D: usize>(ours: Jet<R, D>, theirs: Jet<R, D>) -> Jet<R, D> {
    let (ours, theirs) = (ours.at_least(-TINY), theirs.at_least(-TINY));
    let near = (theirs.value * FADE.recip()).complement().at_least(0.0);
    let near_squared = theirs.chain(near * near, near * (-2.0 / FADE));
    theirs / (theirs + ours * near_squared).at_least(TINY)
}
