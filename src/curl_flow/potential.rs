//! The paper's discrete potential: a sweep through the fluxes, then the Coulomb gauge.

use ndarray::s;

use super::edges::{Edges, components};
use crate::grid::parallel::{each_chunk, join};
use crate::grid::simd::Scalar;
use crate::grid::spline::{Jet, Spline};
use crate::grid::{Faces, Field, Grid, Site, points};
use crate::linalg::SineSolver;

/// A stream function in 2D, or a vector potential in 3D, whose curl is a given flux.
///
/// Solids need no care: with face velocities scaled by their open area, the sweep passes straight
/// through cut cells and solid ones.
pub(crate) struct Potential<const D: usize> {
    /// The flux's grid, with no periodic sides: a mean flow has no periodic potential.
    grid: Grid<D>,
    edges: Edges,
    /// The nodal function whose gradient corrects the gauge.
    gauge: Field,
    /// The gauge's Poisson solver. A stream function has no gauge, so there is none in 2D.
    sine: Option<SineSolver>,
}

impl<const D: usize> Potential<D> {
    pub fn new(grid: &Grid<D>) -> Self {
        let grid = Grid::closed(grid.cells());
        let sine = grid.cells()[..].try_into().ok().map(SineSolver::new);
        Self { grid, edges: grid.edges(), gauge: grid.field(), sine }
    }

    #[inline(always)]
    pub fn grid(&self) -> &Grid<D> {
        &self.grid
    }

    #[inline(always)]
    pub fn edges(&self) -> &Edges {
        &self.edges
    }

    /// For experiments that fix the gauge of a potential of their own.
    pub fn edges_mut(&mut self) -> &mut Edges {
        &mut self.edges
    }

    /// Finds the potential of a divergence-free flux.
    pub fn recover(&mut self, flux: &Faces<D>) {
        self.sweep(flux);
        if let Some(sine) = self.sine.take() {
            self.fix_gauge(|grid, nodes| {
                let inner = s![1..grid.cells()[0], 1..grid.cells()[1], 1..grid.cells()[2]];
                sine.solve(grid.view_mut(Site::Node, nodes).slice_move(inner));
            });
            self.sine = Some(sine);
        }
        self.grid.mirror_edges(&mut self.edges);
    }

    /// Integrates along x on the lowest side of the last axis, then along that axis everywhere.
    ///
    /// The flux along the last axis is read on that side only. Elsewhere it comes out as whatever
    /// balances the other components, so any divergence in the input piles up there.
    pub fn sweep(&mut self, flux: &Faces<D>) {
        let grid = &self.grid;
        let [x, y, z] = &mut self.edges;
        // In 2D, u = ∂ψ/∂y and v = -∂ψ/∂x. In 3D with ψz = 0, u = -∂ψy/∂z, v = ∂ψx/∂z, and where
        // ψx = 0 too, w = ∂ψy/∂x. The leading component is the one that u determines.
        let leading = if D == 2 { z } else { y };
        let sign = if D == 2 { 1.0 } else { -1.0 };
        let mut side = grid.extent(Site::Face(D - 1));
        side[0] = 1;
        side[D - 1] = 1;
        for start in points(side).map(|point| grid.index(point)) {
            leading[start] = 0.0;
            for i in start..start + grid.cells()[0] {
                leading[i + 1] = leading[i] - sign * flux[D - 1][i];
            }
        }
        if D == 2 {
            integrate_slabs(grid, leading, &flux[0], sign);
            return;
        }
        x[..grid.index([0; D]) + grid.slab_stride()].fill(0.0);
        join(
            || integrate_slabs(grid, leading, &flux[0], sign),
            || integrate_slabs(grid, x, &flux[1], 1.0),
        );
        self.edges[2].fill(0.0);
    }

    /// Makes a swept 3D potential divergence-free on the inner nodes, and zero along the sides of a
    /// closed box. `solve` replaces `b` on the inner nodes by the solution of `-Δ x = b` that is
    /// zero on the sides.
    pub fn fix_gauge(&mut self, solve: impl FnOnce(&Grid<D>, &mut Field)) {
        let grid = self.grid;
        self.find_boundary_gauge();
        self.add_gauge();
        let edges = &self.edges;
        grid.update(grid.extent(Site::Node), &mut self.gauge, |point, node, _| {
            let is_inner = (0..D).all(|axis| (1..grid.cells()[axis]).contains(&point[axis]));
            if is_inner { divergence(&grid, edges, node) } else { 0.0 }
        });
        solve(&grid, &mut self.gauge);
        self.add_gauge();
    }

    /// The sweep leaves `ψx` non-zero on the upper z side. The gauge found here cancels `ψx`
    /// on that side, and fades linearly to zero at the lower z side.
    fn find_boundary_gauge(&mut self) {
        let grid = self.grid;
        let x_edges = &self.edges[0];
        let top_slab = grid.cells()[D - 1] * grid.slab_stride();
        grid.stretches(grid.extent(Site::Node), [&mut self.gauge], &|row, _, [out]| {
            let top_row = row.index() - row.point()[D - 1] * grid.slab_stride() + top_slab;
            let weight = row.point()[D - 1] as f32 / grid.cells()[D - 1] as f32;
            let mut sum = 0.0;
            for (out, edge) in out.iter_mut().zip(&x_edges[top_row..]) {
                *out = sum * weight;
                sum -= edge;
            }
        });
    }

    /// Adds the gauge's gradient to the potential, which leaves the curl as it is.
    fn add_gauge(&mut self) {
        let grid = &self.grid;
        let gauge = &self.gauge;
        for (axis, edges) in self.edges.iter_mut().enumerate() {
            grid.stretches(grid.extent(Site::Edge(axis)), [edges], &|row, _, [out]| {
                let ends =
                    gauge[row.index()..].iter().zip(&gauge[row.index() + grid.stride(axis)..]);
                for (edge, (low, high)) in out.iter_mut().zip(ends) {
                    *edge += high - low;
                }
            });
        }
    }

    /// The quadratic spline of each component, with its gradient.
    pub fn at(&self, x: [f64; D]) -> [Jet<Scalar, D>; 3] {
        self.with_spline(&Spline::quadratic(Scalar::point(x)))
    }

    fn with_spline(&self, spline: &Spline<Scalar, D>) -> [Jet<Scalar, D>; 3] {
        let mut jets = [Jet::constant(Scalar(0.0)); 3];
        for c in components::<D>() {
            jets[c] = spline.gather(&self.grid, |at| spline.jet(at, Site::Edge(c), &self.edges[c]));
        }
        jets
    }

    /// The analytic curl of the potential under a compatible spline.
    #[cfg(test)]
    pub fn curl(&self, spline: &Spline<Scalar, D>) -> [f64; D] {
        let jets = self.with_spline(spline);
        let mut velocity = [Scalar(0.0); D];
        for c in components::<D>() {
            super::edges::add_curl(&mut velocity, c, jets[c]);
        }
        Scalar::unwrap(velocity)
    }
}

/// The discrete divergence of a 3D potential at a node.
pub(crate) fn divergence<const D: usize>(grid: &Grid<D>, edges: &Edges, node: usize) -> f32 {
    (0..D).map(|axis| edges[axis][node] - edges[axis][node - grid.stride(axis)]).sum()
}

/// Sets each slab of `potential` to the one before plus `sign * flux`.
fn integrate_slabs<const D: usize>(grid: &Grid<D>, potential: &mut Field, flux: &Field, sign: f32) {
    const GRAIN: usize = 1 << 13;
    let first = grid.index([0; D]);
    let stride = grid.slab_stride();
    for start in (0..grid.cells()[D - 1]).map(|slab| first + slab * stride) {
        let (before, after) = potential[start..start + 2 * stride].split_at_mut(stride);
        each_chunk(after, GRAIN, &|part, after| {
            let before = &before[part * GRAIN..];
            let flux = &flux[start + part * GRAIN..];
            for ((next, previous), flux) in after.iter_mut().zip(before).zip(flux) {
                *next = previous + sign * flux;
            }
        });
    }
}
