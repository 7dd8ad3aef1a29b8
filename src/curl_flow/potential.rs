//! The paper's discrete potential: a sweep through the fluxes, then the Coulomb gauge.

use ndarray::s;

use super::edges::{Edges, components};
use crate::grid::parallel::{each_chunk, join};
use crate::grid::simd::Scalar;
use crate::grid::spline::{Jet, Spline};
use crate::grid::{Faces, Field, Grid, Site, Window, points};
use crate::linalg::SineSolver;

/// A stream function in 2D, or a vector potential in 3D, whose curl is a given flux.
///
/// Solids need no care: with face velocities scaled by their open area, the sweep passes straight
/// through cut cells and solid ones.
pub(crate) struct Potential<const D: usize> {
    /// The flux's grid, with no periodic sides: a mean flow has no periodic potential.
    #[deprecated(note = "use grid()")]
    pub grid: Grid<D>,
    #[deprecated(note = "use edges() or edges_mut()")]
    pub edges: Edges,
    /// The nodal function whose gradient corrects the gauge.
    gauge: Field,
    sine: Option<SineSolver>,
}

impl<const D: usize> Potential<D> {
    pub fn new(grid: &Grid<D>) -> Self {
        let grid = Grid::closed(grid.cells);
        let sine = grid.cells[..].try_into().ok().map(SineSolver::new);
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
                let [x, y, z] = [0, 1, 2].map(|axis| 1..grid.cells[axis]);
                sine.solve(grid.view_mut(Site::Node, nodes).slice_move(s![x, y, z]));
            });
            self.sine = Some(sine);
        }
        self.grid.mirror_edges(Window::whole(self.grid.cells), &mut self.edges);
    }

    /// Integrates along x on the lowest side of the last axis, then along that axis everywhere.
    ///
    /// The flux along the last axis is read on that side only. Elsewhere it comes out as whatever
    /// balances the other components, so any divergence in the input piles up there.
    pub fn sweep(&mut self, flux: &Faces<D>) {
        let grid = &self.grid;
        let [x, y, z] = &mut self.edges;
        // In 2D, u = ∂ψ/∂y and v = -∂ψ/∂x. In 3D with ψz = 0, u = -∂ψy/∂z, v = ∂ψx/∂z, and where
        // ψx = 0 too, w = ∂ψy/∂x.
        let (leading, sign) = if D == 2 { (z, 1.0) } else { (y, -1.0) };
        let mut side = grid.extent(Site::Face(D - 1));
        (side[0], side[D - 1]) = (1, 1);
        for start in points(side).map(|point| grid.index(point)) {
            leading[start] = 0.0;
            for i in start..start + grid.cells[0] {
                leading[i + 1] = leading[i] - sign * flux[D - 1][i];
            }
        }
        if D == 2 {
            return accumulate(grid, leading, &flux[0], sign);
        }
        x[..grid.index([0; D]) + grid.slab_stride()].fill(0.0);
        join(|| accumulate(grid, leading, &flux[0], sign), || accumulate(grid, x, &flux[1], 1.0));
        self.edges[2].fill(0.0);
    }

    /// Makes a swept 3D potential divergence-free on the inner nodes, and zero along the sides of a
    /// closed box. `solve` replaces `b` on the inner nodes by the solution of `-Δ x = b` that is
    /// zero on the sides.
    pub fn fix_gauge(&mut self, solve: impl FnOnce(&Grid<D>, &mut Field)) {
        let (grid, nodes) = (self.grid, self.grid.extent(Site::Node));
        // The sweep leaves ψx non-zero on the last side. A gauge that cancels it there, fading
        // linearly towards the first side, gives the boundary values.
        let last = grid.cells[D - 1] * grid.slab_stride();
        let (gauge, along_x) = (&mut self.gauge, &self.edges[0]);
        grid.rows(nodes, [gauge], &|row, [out]| {
            let top = row.index - row.point[D - 1] * grid.slab_stride() + last;
            let share = row.point[D - 1] as f32 / grid.cells[D - 1] as f32;
            let mut sum = 0.0;
            for (out, edge) in out.iter_mut().zip(&along_x[top..]) {
                *out = sum * share;
                sum -= edge;
            }
        });
        self.add_gauge();
        let edges = &self.edges;
        grid.update(nodes, &mut self.gauge, |point, node, _| {
            let inner = (0..D).all(|axis| (1..grid.cells[axis]).contains(&point[axis]));
            if inner { divergence(&grid, edges, node) } else { 0.0 }
        });
        solve(&grid, &mut self.gauge);
        self.add_gauge();
    }

    fn add_gauge(&mut self) {
        let (grid, gauge) = (&self.grid, &self.gauge);
        for (axis, edges) in self.edges.iter_mut().enumerate() {
            grid.rows(grid.extent(Site::Edge(axis)), [edges], &|row, [out]| {
                let ends = gauge[row.index..].iter().zip(&gauge[row.index + grid.stride(axis)..]);
                out.iter_mut().zip(ends).for_each(|(edge, (low, high))| *edge += high - low);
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
        let (jets, mut velocity) = (self.with_spline(spline), [Scalar(0.0); D]);
        components::<D>().for_each(|c| super::edges::add_curl(&mut velocity, c, jets[c]));
        Scalar::unwrap(velocity)
    }
}

/// The discrete divergence of a 3D potential at a node.
pub(crate) fn divergence<const D: usize>(grid: &Grid<D>, edges: &Edges, node: usize) -> f32 {
    (0..D).map(|axis| edges[axis][node] - edges[axis][node - grid.stride(axis)]).sum()
}

/// Sets each slab of `potential` to the one before plus `sign * flux`.
fn accumulate<const D: usize>(grid: &Grid<D>, potential: &mut Field, flux: &Field, sign: f32) {
    const GRAIN: usize = 1 << 13;
    let (first, stride) = (grid.index([0; D]), grid.slab_stride());
    for start in (0..grid.cells[D - 1]).map(|slab| first + slab * stride) {
        let (before, after) = potential[start..start + 2 * stride].split_at_mut(stride);
        each_chunk(after, GRAIN, &|part, after| {
            let (before, flux) = (&before[part * GRAIN..], &flux[start + part * GRAIN..]);
            for ((next, last), flux) in after.iter_mut().zip(before).zip(flux) {
                *next = last + sign * flux;
            }
        });
    }
}
