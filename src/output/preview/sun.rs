//! The one light, and the shadows that it casts through the grid.

use glam::Vec3A;

use super::camera::Camera;
use super::field::Field;

/// The unit vector towards the sun, which stands over the viewer's left shoulder.
pub(super) fn direction(camera: &Camera) -> Vec3A {
    (Vec3A::Y - 0.8 * camera.right + 0.3 * camera.right.cross(Vec3A::Y)).normalize()
}

/// Nearly `exp(-optical_depth)`, in a form that vectorises.
pub(super) fn transmittance(optical_depth: f32) -> f32 {
    1.0 / (1.0 + optical_depth * (1.0 + 0.5 * optical_depth))
}

/// The share of sunlight that reaches each cell, swept down from the top one level at a time.
///
/// Each absorber is a field on cells, with the optical depth of a cell per unit of it. The sun is
/// high enough that its rays move sideways by less than a cell from level to level.
pub(super) fn sweep(cells: [usize; 3], sun: Vec3A, absorbers: &[(&Field, f32)]) -> Field<'static> {
    let [nx, ny, nz] = cells;
    let slope = sun / sun.y;
    let (x, z) = (slope.x.abs(), slope.z.abs());
    let sunward = |index: usize, slope: f32| if slope < 0.0 { index - 1 } else { index + 1 };
    let mut light = vec![0.0; nx * ny * nz];
    // What leaves the level above, in a border of full light.
    let width = nx + 2;
    let mut above = vec![1.0_f32; width * (nz + 2)];
    let mut below = above.clone();
    for j in (0..ny).rev() {
        for k in 0..nz {
            let row = |i: usize, k: usize| &above[k * width + i..][..nx];
            let (i1, k1) = (sunward(1, slope.x), sunward(k + 1, slope.z));
            let (a, b, c, d) = (row(1, k + 1), row(i1, k + 1), row(1, k1), row(i1, k1));
            let start = nx * (j + ny * k);
            let arriving = &mut light[start..][..nx];
            for i in 0..nx {
                arriving[i] =
                    (1.0 - z) * (a[i] + x * (b[i] - a[i])) + z * (c[i] + x * (d[i] - c[i]));
            }
            let leaving = &mut below[(k + 1) * width + 1..][..nx];
            leaving.copy_from_slice(arriving);
            for (field, strength) in absorbers {
                for (light, amount) in leaving.iter_mut().zip(&field.values[start..]) {
                    // The lower limit keeps clear of subnormal numbers, which are slow.
                    *light = (*light * transmittance(strength * amount.max(1e-9))).max(1e-6);
                }
            }
        }
        std::mem::swap(&mut above, &mut below);
    }
    Field::new(cells, light.into())
}
