//! The direct interpolants that Curl-Flow is compared with, other than the multilinear one.

use crate::grid::simd::{Cursor, Real, axes};
use crate::grid::{Faces, Grid, Site};

/// The lowest of the samples around a point, and the share of the way to the next.
#[inline(always)]
fn locate<R: Real, const D: usize>(
    grid: &Grid<D>,
    offset: impl Fn(usize) -> f32,
    x: [R; D],
) -> [[R; D]; 2] {
    let low: [R; D] =
        axes!(|axis| (x[axis] - offset(axis)).floor().clamp(-1.0, (grid.cells[axis] - 1) as f32));
    [low, axes!(|axis| x[axis] - offset(axis) - low[axis])]
}

/// Monotone cubic interpolation of each component, an axis at a time.
#[inline(always)]
pub(super) fn cubic<R: Real, const D: usize>(
    grid: &Grid<D>,
    velocity: &Faces<D>,
    x: [R; D],
) -> [R; D] {
    let mut result = x;
    for (normal, field) in velocity.iter().enumerate() {
        let [low, share] = locate(
            grid,
            #[inline(always)]
            |axis| Site::Face(normal).offset(axis),
            x,
        );
        result[normal] = R::gather(
            grid,
            low,
            #[inline(always)]
            |at| {
                let mut planes = [x[0]; 4];
                for z in 0..if D == 3 { 4 } else { 1 } {
                    let mut rows = [x[0]; 4];
                    for y in 0..4 {
                        rows[y] = hermite(at.taps(field, [y, z], -1, 4), share[0]);
                    }
                    planes[z] = hermite(rows, share[1]);
                }
                if D == 3 { hermite(planes, share[D - 1]) } else { planes[0] }
            },
        );
    }
    result
}

/// The cubic between the middle two of four samples. Its slopes are central differences, held
/// between 0 and 3 times the rise so that it is monotone (Fritsch and Carlson 1980).
#[inline(always)]
fn hermite<R: Real>([before, from, to, after]: [R; 4], t: R) -> R {
    let rise = to - from;
    let (least, most) = ((rise * 3.0).min(t.zero()), (rise * 3.0).at_least(0.0));
    let first = ((to - before) * 0.5).max(least).min(most);
    let last = ((after - from) * 0.5).max(least).min(most);
    let cubic = first + last - rise * 2.0;
    cubic.mul_add(t, rise - first - cubic).mul_add(t, first).mul_add(t, from)
}

/// The 2D interpolant of Jenny et al. (2001) and Balsara (2001). Each face has a limited slope, and
/// a parabola in each cell cancels the divergence that the slopes bring. It jumps between cells.
#[inline(always)]
pub(super) fn conservative<R: Real, const D: usize>(
    grid: &Grid<D>,
    flux: &Faces<D>,
    x: [R; D],
) -> [R; D] {
    let [cell, share] = locate(
        grid,
        #[inline(always)]
        |_| 0.0,
        x,
    );
    R::gather(
        grid,
        cell,
        #[inline(always)]
        |at| {
            // For each axis, the flux and the slope on the cell's lower and upper face.
            let mut faces = [[(x[0], x[0]); 2]; 2];
            let mut u = [[x[0]; 4]; 3];
            for y in 0..3 {
                u[y] = at.taps(&flux[0], [y, 1], 0, 2);
            }
            for end in 0..2 {
                let v = at.taps(&flux[1], [1 + end, 1], -1, 3);
                faces[0][end] = (u[1][end], minmod(u[1][end] - u[0][end], u[2][end] - u[1][end]));
                faces[1][end] = (v[1], minmod(v[1] - v[0], v[2] - v[1]));
            }
            let mut velocity = x;
            for (axis, other) in [(0, 1), (1, 0)] {
                let ([lower, upper], t, across) = (faces[axis], share[axis], share[other] - 0.5);
                let bulge = (faces[other][1].1 - faces[other][0].1) * 0.5;
                velocity[axis] =
                    lower.1.mul_add(across, lower.0).lerp(upper.1.mul_add(across, upper.0), t)
                        + bulge * t * (-t + 1.0);
            }
            velocity
        },
    )
}

/// The one nearer to zero, or zero if their signs differ.
#[inline(always)]
fn minmod<R: Real>(a: R, b: R) -> R {
    a.min(b).at_least(0.0) + a.max(b).min(a.zero())
}
