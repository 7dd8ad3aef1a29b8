//! Potentials on the grid's edges, and their curls.
//!
//! A vector potential has a component on the edges along each axis. A stream function is its z
//! component, on the nodes of a 2D grid. The same formulas therefore serve 2D and 3D.

use std::ops::Range;

use crate::grid::simd::Real;
use crate::grid::spline::Jet;
use crate::grid::{Direction, Field, Ghost, Grid, Site, Support};

/// Component `c` lives on [`Site::Edge`]`(c)`. In 2D the first two are empty.
pub(crate) type Edges = [Field; 3];

/// The components that a potential has.
pub(crate) const fn components<const D: usize>() -> Range<usize> {
    if D == 2 { 2..3 } else { 0..3 }
}

/// The terms `sign · ∂ψ[component] / ∂x[axis]` of the curl along `normal`, as `(sign, component, axis)`.
#[inline(always)]
pub(crate) fn curl_terms<const D: usize>(
    normal: usize,
) -> impl Iterator<Item = (f32, usize, usize)> {
    let next = (normal + 1) % 3;
    let last = (normal + 2) % 3;
    [(1.0, last, next), (-1.0, next, last)].into_iter().filter(|&(_, _, axis)| axis < D)
}

/// Adds the curl of a potential whose only component is `component`.
#[inline(always)]
pub(crate) fn add_curl<R: Real, const D: usize>(
    velocity: &mut [R; D],
    component: usize,
    potential: Jet<R, D>,
) {
    let next = (component + 1) % 3;
    let last = (component + 2) % 3;
    velocity[next] = velocity[next] + potential.gradient[last];
    velocity[last] = velocity[last] - potential.gradient[next];
}

impl<const D: usize> Grid<D> {
    /// A potential of zeros.
    pub(crate) fn edges(&self) -> Edges {
        std::array::from_fn(|c| {
            if components::<D>().contains(&c) { self.sparse_field() } else { Field::default() }
        })
    }

    /// A potential of zeros whose entries are to be written one by one, within a support.
    pub(crate) fn edges_in(&self, support: &Support) -> Edges {
        self.edges().map(|edges| if edges.is_empty() { edges } else { edges.confined(support) })
    }

    /// The discrete curl: the circulation round one face.
    #[inline]
    pub(crate) fn circulation(&self, edges: &Edges, normal: usize, face: usize) -> f32 {
        curl_terms::<D>(normal)
            .map(|(sign, c, axis)| sign * (edges[c][face + self.stride(axis)] - edges[c][face]))
            .sum()
    }

    /// Fills a potential's ghosts, so that its curl has the ghosts of [`Grid::mirror_faces`].
    pub(crate) fn mirror_edges(&self, edges: &mut Edges) {
        for c in components::<D>() {
            let rule = |side: Direction| if side.axis() == c { Ghost::Even } else { Ghost::Odd };
            self.set_ghosts(Site::Edge(c), &mut edges[c], rule);
        }
    }
}
