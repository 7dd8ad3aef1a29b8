//! Keeps the velocity of nearly closed faces from spreading.
//!
//! The projection weights a face by its open area, so a sliver of a face can be very fast and yet
//! carry little momentum. Interpolation takes it for a whole face, and would make a jet of it. So a cut
//! face is first blended with its neighbours, each weighted by the square of its open fraction.

use std::array::from_fn;

use crate::grid::chunk::for_chunks;
use crate::grid::simd::{Mask, Real};
use crate::grid::{Faces, Site};
use crate::solids::Solids;

/// A face whose lowest node is deeper than this in a solid, in cells, has no open neighbour.
const MAX_DEPTH: f32 = 2.5;

/// What blending has taken from each cut face, by axis.
pub(crate) struct SliverExcess<const D: usize>([Vec<(usize, f32)>; D]);

impl<const D: usize> SliverExcess<D> {
    /// Blends the cut faces of a velocity, or of a change of velocity. A uniform field stays as it
    /// is. The field must have its ghosts, which are not updated.
    pub fn take(solids: &Solids<D>, field: &mut Faces<D>) -> Self {
        let grid = solids.grid();
        let excesses = from_fn(|axis| {
            let window = solids.window().within(grid.extent(Site::Face(axis)));
            grid.collect_active_in(window, field[axis].support(), |_, face| {
                Some((face, excess(solids, axis, &field[axis], face)?))
            })
        });
        let excesses = Self(excesses);
        excesses.add_to(field, -1.0);
        excesses
    }

    pub fn give_back(self, field: &mut Faces<D>) {
        self.add_to(field, 1.0);
    }

    fn add_to(&self, field: &mut Faces<D>, factor: f32) {
        for (component, excesses) in field.iter_mut().zip(&self.0) {
            for &(face, excess) in excesses {
                component[face] += factor * excess;
            }
        }
    }
}

/// Blends each cut face's velocity with the solid's, by the fraction of it that is closed.
///
/// A face that no particle reaches keeps its velocity from step to step. On a sliver nothing would then
/// hold that in check, so this comes before the particles set the faces that they do reach.
pub(crate) fn forget_slivers<const D: usize>(solids: &Solids<D>, velocity: &mut Faces<D>) {
    if !solids.any() {
        return;
    }
    let grid = solids.grid();
    for (axis, faces) in velocity.iter_mut().enumerate() {
        for_chunks!(grid, faces.active(grid.extent(Site::Face(axis))), [out = faces], |at| {
            let open = at.load(&solids.open()[axis]);
            if open.lt(1.0).any() {
                at.write(out, solids.own_velocities(at, axis).lerp(at.read(out), open));
            }
        });
    }
}

/// A face's value less its blended value, if it is cut or closed and has an open neighbour.
#[inline]
fn excess<const D: usize>(
    solids: &Solids<D>,
    axis: usize,
    values: &[f32],
    face: usize,
) -> Option<f32> {
    let open = &solids.open()[axis];
    if open[face] == 1.0 || solids.distance()[face] < -MAX_DEPTH {
        return None;
    }
    let mut total_weight = open[face].powi(2);
    let mut difference = 0.0;
    for stride in solids.grid().strides() {
        for neighbour in [face - stride, face + stride] {
            let weight = (1.0 - open[face]) * open[neighbour].powi(2);
            total_weight += weight;
            difference += weight * (values[face] - values[neighbour]);
        }
    }
    (difference != 0.0).then(|| difference / total_weight)
}
