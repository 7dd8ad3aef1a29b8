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
//! `r = U (N + φ)`, which leaves the exact potential, `U φ`. See `docs/method.md`.

mod band;
mod elements;
mod layer;
mod split;
mod throat;

pub(crate) use self::layer::Holes;
use self::layer::Layer;
use self::split::{LayerShape, MAX_LAYERS, split_into_layers};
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
    /// One layer for each shape, or none before the first update. Moving solids are often replaced
    /// before any flux comes, and need only their distance until then.
    layers: Vec<Layer<D>>,
    /// 1 on the nodes around which the ramp is not zero.
    support: Field,
    leaks: Vec<usize>,
}

impl<const D: usize> SmoothRamp<D> {
    /// `holes` is what [`Self::holes`] gave in an earlier run, or empty.
    pub fn new(solids: &Solids<D>, holes: &[Holes]) -> Self {
        let grid = *solids.grid();
        let mut ramp = Self {
            grid,
            shapes: split_into_layers(solids),
            layers: Vec::new(),
            support: grid.field_in(solids.distance().support()),
            leaks: Vec::new(),
        };
        if !holes.is_empty() {
            ramp.make_layers(holes);
        }
        ramp
    }

    fn make_layers(&mut self, holes: &[Holes]) {
        for (number, shape) in self.shapes.iter().enumerate() {
            let holes = holes.get(number).copied().unwrap_or(Holes::Absent);
            self.layers.push(Layer::new(&self.grid, shape, holes, &mut self.support));
        }
        self.grid.wrap(Site::Node, &mut self.support);
    }

    /// How each layer treats its narrow holes.
    pub fn holes(&self) -> Vec<Holes> {
        self.layers.iter().map(Layer::holes).collect()
    }

    /// Cells in which an update has met a flux that it could lead neither through nor round a solid:
    /// the worst of each layer, from the last update that had any.
    pub fn leaks(&self) -> &[usize] {
        &self.leaks
    }

    /// Follows a new flux, which includes the solids' own flux if they move.
    pub fn update(&mut self, flux: &Faces<D>, solid_velocity: Option<&Faces<D>>) {
        if self.layers.is_empty() {
            self.make_layers(&[]);
        }
        let mut leaks = Vec::new();
        for (layer, shape) in self.layers.iter_mut().zip(&self.shapes) {
            while !layer.update(&self.grid, flux, solid_velocity) {
                let Some(holes) = layer.holes().fallback() else {
                    leaks.extend(layer.worst_cell(&self.grid, flux, solid_velocity));
                    break;
                };
                *layer = Layer::new(&self.grid, shape, holes, &mut self.support);
            }
        }
        if !leaks.is_empty() {
            self.leaks = leaks;
        }
    }

    /// Positive where [`Self::correction`] is not zero.
    #[inline(always)]
    pub fn support<R: Real>(&self, at: R::Cursor) -> R {
        at.tap(&self.support)
    }

    /// The distance to the surface that the ramp respects.
    #[inline(always)]
    pub fn distance<R: Real>(&self, spline: &Spline<R, D>) -> Jet<R, D> {
        let mut nearest = Jet::constant(spline.node[0].splat(f32::MAX));
        for shape in &self.shapes {
            nearest = nearest.min(self.layer_distance(shape, spline));
        }
        nearest
    }

    #[inline(always)]
    fn layer_distance<R: Real>(&self, shape: &LayerShape<D>, spline: &Spline<R, D>) -> Jet<R, D> {
        spline.gather(
            &self.grid,
            #[inline(always)]
            |at| spline.jet(at, Site::Node, &shape.distance),
        )
    }

    /// `curl(w β r)` summed over the layers, where `w` is [`Self::layer_weight`]. The result is zero
    /// in the lanes outside `within`.
    #[inline(always)]
    pub fn correction<R: Real>(&self, spline: &Spline<R, D>, within: R::Mask) -> [R; D] {
        let grid = &self.grid;
        let zero = spline.node[0].zero();
        let mut distances = [Jet::constant(zero); MAX_LAYERS];
        for (distance, shape) in distances.iter_mut().zip(&self.shapes) {
            *distance = self.layer_distance(shape, spline);
        }
        let mut velocity = [zero; D];
        for (number, layer) in self.layers.iter().enumerate() {
            let distance = distances[number];
            let weight = self.layer_weight(number, &distances, spline);
            let mut throat_potential = [Jet::constant(zero); 3];
            if let Some(throats) = layer.throats() {
                zero.out_of_line(
                    #[inline(always)]
                    || throats.add_potential(grid, spline, &mut throat_potential),
                );
            }
            for_components::<D>(
                #[inline(always)]
                |c| {
                    let (depth, local_potential) = spline.gather(
                        grid,
                        #[inline(always)]
                        |at| {
                            let depth = spline.jet(at, Site::Edge(c), &layer.depth()[c]);
                            let potential = spline.jet(at, Site::Edge(c), &layer.potential()[c]);
                            (depth, potential)
                        },
                    );
                    let blend = weight * beta(depth, distance);
                    add_curl(&mut velocity, c, blend * (local_potential + throat_potential[c]));
                },
            );
        }
        axes!(|axis| velocity[axis].keep(within))
    }

    /// The weight of one layer's ramp: 1 on the layer's own surface, and 0 on the other layers'
    /// surfaces and on the walls that the layer avoids. `distances` has the distance to each layer.
    #[inline(always)]
    fn layer_weight<R: Real>(
        &self,
        number: usize,
        distances: &[Jet<R, D>; MAX_LAYERS],
        spline: &Spline<R, D>,
    ) -> Jet<R, D> {
        let distance = distances[number];
        let mut weight = Jet::constant(spline.node[0].zero() + 1.0);
        for other in 0..self.layers.len() {
            if other != number {
                weight = weight * fade(distance, distances[other]);
            }
        }
        for &wall in &self.shapes[number].avoided_walls {
            let axis = wall.axis();
            let x = spline.node[axis] + spline.offset[axis];
            let from_wall = Jet::coordinate(x - self.grid.side_coordinate(wall) as f32, axis);
            weight = weight * fade(distance, from_wall.scale(f32::from(wall.inward_sign())));
        }
        weight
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

/// `β = N / (N + φ)`. The denominator would vanish just inside the solid, so it is at least `N / 2`.
#[inline(always)]
fn beta<R: Real, const D: usize>(depth: Jet<R, D>, distance: Jet<R, D>) -> Jet<R, D> {
    depth / (depth + distance).max(depth.scale(0.5)).at_least(TINY)
}

/// `φ₂ / (φ₂ + φ₁ n²)`, with `n = max(1 - φ₂ / FADE, 0)`. `φ₁` is the distance to a layer's `own`
/// surface, and `φ₂` the distance to an `other` surface.
///
/// The result is 1 on the layer's own surface and far from the other, and 0 on the other. Across a
/// narrow gap it is linear, which makes the flow through the gap uniform.
#[inline(always)]
fn fade<R: Real, const D: usize>(own: Jet<R, D>, other: Jet<R, D>) -> Jet<R, D> {
    let own = own.at_least(-TINY);
    let other = other.at_least(-TINY);
    let nearness = (other.value * FADE.recip()).complement().at_least(0.0);
    let nearness_squared = other.chain(nearness * nearness, nearness * (-2.0 / FADE));
    other / (other + own * nearness_squared).at_least(TINY)
}
