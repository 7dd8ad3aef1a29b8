//! The direct interpolants that Curl-Flow is compared with, other than the multilinear one.

use crate::grid::simd::{Cursor, Real, axes};
use crate::grid::{Faces, Grid, Site};

/// Where a point lies among a field's samples.
struct Location<R, const D: usize> {
    /// The lowest of the samples around the point.
    low: [R; D],
    /// The offset from that sample, in cells.
    fraction: [R; D],
}

/// `offset` gives the position of sample 0 along each axis.
#[inline(always)]
fn locate<R: Real, const D: usize>(
    grid: &Grid<D>,
    offset: impl Fn(usize) -> f32,
    x: [R; D],
) -> Location<R, D> {
    let low: [R; D] =
        axes!(|axis| (x[axis] - offset(axis)).floor().clamp(-1.0, (grid.cells()[axis] - 1) as f32));
    Location { low, fraction: axes!(|axis| x[axis] - offset(axis) - low[axis]) }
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
        let Location { low, fraction } = locate(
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
                let plane_count = if D == 3 { 4 } else { 1 };
                for z in 0..plane_count {
                    let mut rows = [x[0]; 4];
                    for y in 0..4 {
                        rows[y] = hermite(at.taps(field, [y, z], -1, 4), fraction[0]);
                    }
                    planes[z] = hermite(rows, fraction[1]);
                }
                if D == 3 { hermite(planes, fraction[D - 1]) } else { planes[0] }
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
    let min_slope = (rise * 3.0).min(t.zero());
    let max_slope = (rise * 3.0).at_least(0.0);
    let start_slope = ((to - before) * 0.5).max(min_slope).min(max_slope);
    let end_slope = ((after - from) * 0.5).max(min_slope).min(max_slope);
    let cubic = start_slope + end_slope - rise * 2.0;
    let quadratic = rise - start_slope - cubic;
    cubic.mul_add(t, quadratic).mul_add(t, start_slope).mul_add(t, from)
}

/// The flux along one face of a 2D cell, as a linear function.
#[derive(Clone, Copy)]
struct FaceProfile<R> {
    mean: R,
    slope: R,
}

impl<R: Real> FaceProfile<R> {
    /// Limits the slope by the fluxes of the two faces in line with this one.
    #[inline(always)]
    fn limited(before: R, mean: R, after: R) -> Self {
        Self { mean, slope: minmod(mean - before, after - mean) }
    }

    /// The flux at an offset from the face's centre.
    #[inline(always)]
    fn at(self, offset: R) -> R {
        self.slope.mul_add(offset, self.mean)
    }
}

/// The 2D interpolant of Jenny et al. (2001) and Balsara (2001). Each face has a limited slope, and
/// a parabola in each cell cancels the divergence that the slopes bring. The velocity jumps
/// between cells.
#[inline(always)]
pub(super) fn conservative<R: Real, const D: usize>(
    grid: &Grid<D>,
    flux: &Faces<D>,
    x: [R; D],
) -> [R; D] {
    let Location { low: cell, fraction } = locate(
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
            // For each axis, the cell's lower and upper face.
            let mut faces = [[FaceProfile { mean: x[0], slope: x[0] }; 2]; 2];
            let mut u = [[x[0]; 4]; 3];
            for y in 0..3 {
                u[y] = at.taps(&flux[0], [y, 1], 0, 2);
            }
            for end in 0..2 {
                let v = at.taps(&flux[1], [1 + end, 1], -1, 3);
                faces[0][end] = FaceProfile::limited(u[0][end], u[1][end], u[2][end]);
                faces[1][end] = FaceProfile::limited(v[0], v[1], v[2]);
            }
            let mut velocity = x;
            for axis in 0..2 {
                let other = 1 - axis;
                let [lower, upper] = faces[axis];
                let t = fraction[axis];
                let across = fraction[other] - 0.5;
                let linear = lower.at(across).lerp(upper.at(across), t);
                let bulge = (faces[other][1].slope - faces[other][0].slope) * 0.5;
                velocity[axis] = linear + bulge * t * (-t + 1.0);
            }
            velocity
        },
    )
}

/// The argument that is nearer to zero, or zero if their signs differ.
#[inline(always)]
fn minmod<R: Real>(a: R, b: R) -> R {
    a.min(b).at_least(0.0) + a.max(b).min(a.zero())
}
