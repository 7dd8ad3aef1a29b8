//! Loads along one axis that reach further than the ghosts do, and so do without them.

use crate::grid::chunk::Chunk;
use crate::grid::simd::{Lanes, Mask, Real, Simd};
use crate::grid::{Grid, Site};

/// The farthest that a load may be from its chunk, in samples.
const MAX_OFFSET: isize = 3;

/// The samples of one site along one axis. They repeat past a periodic side, and past any other
/// side the last one continues.
#[derive(Clone, Copy)]
pub(super) struct Line {
    axis: usize,
    stride: isize,
    count: isize,
    is_periodic: bool,
}

impl Line {
    pub fn new<const D: usize>(grid: &Grid<D>, site: Site, axis: usize) -> Self {
        Self {
            axis,
            stride: grid.stride(axis) as isize,
            count: grid.distinct(site)[axis] as isize,
            is_periodic: grid.periodic(axis),
        }
    }

    /// A field's values `offset` samples along the axis from a chunk.
    #[inline(always)]
    pub fn load<S: Simd, const D: usize>(
        self,
        at: Chunk<S, D>,
        field: &[f32],
        offset: isize,
    ) -> Lanes<S> {
        debug_assert!(offset.abs() <= MAX_OFFSET);
        let first = at.point[self.axis] as isize;
        let wanted = first + offset;
        if self.axis > 0 {
            let index = at.index() as isize + (self.inside(wanted) - first) * self.stride;
            return Lanes::load(at.simd, field, index as usize);
        }
        // A field's padding has room for this load at both ends.
        let mut values = Lanes::load(at.simd, field, at.index().wrapping_add_signed(offset));
        if wanted < 0 || wanted + S::LANES as isize > self.count {
            let x = Lanes::counting(at.simd) + wanted as f32;
            let is_outside = (x.lt(0.0) | !x.lt(self.count as f32)) & at.mask();
            for lane in is_outside.lanes() {
                let index = at.index() as isize + self.inside(wanted + lane as isize) - first;
                values.set_lane(lane, field[index as usize].into());
            }
        }
        values
    }

    /// The sample that stands for a coordinate.
    #[inline(always)]
    fn inside(self, coordinate: isize) -> isize {
        if (0..self.count).contains(&coordinate) {
            coordinate
        } else if self.is_periodic {
            coordinate.rem_euclid(self.count)
        } else {
            coordinate.clamp(0, self.count - 1)
        }
    }
}
