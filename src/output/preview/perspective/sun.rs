//! The one light, and the shadows that it casts through the grid.

use glam::Vec3A;

use super::camera::Camera;
use crate::output::preview::sampling::field::Field;

/// The unit vector towards the sun, which stands over the viewer's left shoulder.
pub(super) fn direction(camera: &Camera) -> Vec3A {
    (Vec3A::Y - 0.8 * camera.right() + 0.3 * camera.right().cross(Vec3A::Y)).normalize()
}

/// Approximates `exp(-τ)` by `1 / (1 + τ + τ²/2)`, which vectorises.
pub(super) fn transmittance(optical_depth: f32) -> f32 {
    1.0 / (1.0 + optical_depth * (1.0 + 0.5 * optical_depth))
}

/// A medium that absorbs sunlight.
pub(super) struct Absorber<'a> {
    /// The amount of the medium in each cell.
    pub amount: &'a Field<'a>,
    /// The optical depth of a cell per unit amount.
    pub extinction: f32,
}

impl Absorber<'_> {
    /// Dims the light in a row of cells that begins at the index `start`.
    fn attenuate(&self, row: &mut [f32], start: usize) {
        for (light, amount) in row.iter_mut().zip(&self.amount.values()[start..]) {
            // The lower limits keep clear of subnormal numbers, which are slow.
            let optical_depth = self.extinction * amount.max(1e-9);
            *light = (*light * transmittance(optical_depth)).max(1e-6);
        }
    }
}

/// The fraction of sunlight that reaches each cell, swept down from the top one level at a time.
///
/// The sun is high enough that its rays move sideways by less than a cell from level to level. So
/// the light at a cell is a bilinear mix of the cell above and that cell's sunward neighbours.
pub(super) fn sweep(cells: [usize; 3], sun: Vec3A, absorbers: &[Absorber]) -> Field<'static> {
    let [nx, ny, nz] = cells;
    let slope = sun / sun.y;
    let weight_x = slope.x.abs();
    let weight_z = slope.z.abs();
    let mut light = vec![0.0; nx * ny * nz];
    // The light that leaves the level above, with a border of full light one cell wide.
    let width = nx + 2;
    let mut above = vec![1.0_f32; width * (nz + 2)];
    let mut below = above.clone();
    for j in (0..ny).rev() {
        for k in 0..nz {
            let row = |i: usize, k: usize| &above[k * width + i..][..nx];
            let sunward_i = sunward(1, slope.x);
            let sunward_k = sunward(k + 1, slope.z);
            let overhead = row(1, k + 1);
            let shifted_x = row(sunward_i, k + 1);
            let shifted_z = row(1, sunward_k);
            let shifted_xz = row(sunward_i, sunward_k);
            let start = nx * (j + ny * k);
            let arriving = &mut light[start..][..nx];
            for i in 0..nx {
                let near = overhead[i] + weight_x * (shifted_x[i] - overhead[i]);
                let far = shifted_z[i] + weight_x * (shifted_xz[i] - shifted_z[i]);
                arriving[i] = (1.0 - weight_z) * near + weight_z * far;
            }
            let leaving = &mut below[(k + 1) * width + 1..][..nx];
            leaving.copy_from_slice(arriving);
            for absorber in absorbers {
                absorber.attenuate(leaving, start);
            }
        }
        std::mem::swap(&mut above, &mut below);
    }
    Field::new(cells, light.into())
}

/// The neighbouring index towards the sun, along an axis on which its rays have this slope.
fn sunward(index: usize, slope: f32) -> usize {
    if slope < 0.0 { index - 1 } else { index + 1 }
}
