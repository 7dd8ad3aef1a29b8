//! Finding samples: the neighbours of a sample, and the samples on the domain's sides.

use std::array::from_fn;

use super::simd::{Real, axes};
use super::{Direction, Grid, Side, Site, points};

impl<const D: usize> Grid<D> {
    /// The index of the first cell of each row, in the order of the layout.
    pub fn cell_rows(&self) -> impl Iterator<Item = usize> {
        let mut rows = self.cells();
        rows[0] = 1;
        points(rows).map(|point| self.index(point))
    }

    /// The index of the cell that holds a position in the domain.
    #[inline(always)]
    pub fn cell_at(&self, x: [f32; D]) -> usize {
        self.index(axes!(|axis| x[axis].min(self.length(axis) - 1.0) as u32 as usize))
    }

    /// The index of a cell's face in one direction.
    #[inline(always)]
    pub fn face_of(&self, cell: usize, direction: Direction) -> usize {
        cell + direction.end() * self.stride(direction.axis())
    }

    /// The inverse of [`Self::face_of`]: the cell that has this face in that direction.
    #[inline(always)]
    pub fn cell_of(&self, face: usize, direction: Direction) -> usize {
        face - direction.end() * self.stride(direction.axis())
    }

    /// The index of the next sample in one direction, which may be a ghost.
    #[inline(always)]
    pub fn next_index(&self, index: usize, direction: Direction) -> usize {
        let stride = self.stride(direction.axis());
        if direction.is_upper() { index + stride } else { index - stride }
    }

    /// The next sample in one direction. The step wraps round a periodic side, and gives `None` at
    /// any other side.
    #[inline]
    pub fn next_point(
        &self,
        site: Site,
        point: [usize; D],
        direction: Direction,
    ) -> Option<[usize; D]> {
        let step = isize::from(direction.outward_sign());
        let offset = from_fn(|axis| if axis == direction.axis() { step } else { 0 });
        self.shifted(site, point, offset)
    }

    /// The up to `2 D` samples next to `point`.
    pub fn neighbours(&self, site: Site, point: [usize; D]) -> impl Iterator<Item = [usize; D]> {
        Direction::all::<D>().filter_map(move |direction| self.next_point(site, point, direction))
    }

    /// The sample `offset` steps from `point`, wrapped round periodic sides, or `None` if that is
    /// outside the domain.
    #[inline]
    pub fn shifted(&self, site: Site, point: [usize; D], offset: [isize; D]) -> Option<[usize; D]> {
        let counts = self.distinct(site);
        let moved = from_fn(|axis| {
            let mut coordinate = point[axis] as isize + offset[axis];
            if self.periodic(axis) {
                coordinate = coordinate.rem_euclid(counts[axis] as isize);
            }
            // A negative coordinate becomes a huge one, which the test below rejects.
            coordinate as usize
        });
        let is_inside = (0..D).all(|axis| moved[axis] < counts[axis]);
        is_inside.then_some(moved)
    }

    /// The condition on the side normal to `axis` that a sample lies on, if it lies on one.
    pub fn side_at(&self, site: Site, point: [usize; D], axis: usize) -> Option<Side> {
        if !site.on_planes(axis) {
            return None;
        }
        let upper = Direction::upper(axis);
        if point[axis] == 0 {
            Some(self.side(Direction::lower(axis)))
        } else if point[axis] == self.side_coordinate(upper) {
            Some(self.side(upper))
        } else {
            None
        }
    }

    /// The directions of the sides that are walls.
    pub fn wall_directions(&self) -> impl Iterator<Item = Direction> {
        Direction::all::<D>().filter(|&direction| self.side(direction).is_wall())
    }

    /// The speed at which fluid enters through a side, which is 0 at a wall. The result is `None`
    /// if fluid can leave through the side.
    #[inline(always)]
    pub fn closed_inflow(&self, direction: Direction) -> Option<f32> {
        let normal = self.side(direction).normal_velocity(direction.axis())?;
        let inwards = normal * f32::from(direction.inward_sign());
        (inwards >= 0.0).then_some(inwards)
    }

    /// The indices of the faces on one side.
    pub fn faces_on(&self, direction: Direction) -> impl Iterator<Item = usize> {
        self.samples_on(Site::Face(direction.axis()), direction)
    }

    /// The indices of a site's samples on one side. The site must lie on the grid planes of that
    /// side's axis.
    pub fn samples_on(&self, site: Site, direction: Direction) -> impl Iterator<Item = usize> {
        let mut extent = self.extent(site);
        extent[direction.axis()] = 1;
        let shift = self.side_coordinate(direction) * self.stride(direction.axis());
        points(extent).map(move |point| self.index(point) + shift)
    }

    /// Brings a position into the domain: round a periodic axis, or else to the nearest side.
    #[inline(always)]
    pub fn confine<R: Real>(&self, x: [R; D]) -> [R; D] {
        self.confine_samples(Site::Node, x)
    }

    /// Brings a position to where a site's field can be interpolated. This is [`Self::confine`],
    /// except along axes on which the samples lie between grid planes. There the position may stay
    /// half a cell outside, on the first ghosts.
    #[inline(always)]
    pub fn confine_samples<R: Real>(&self, site: Site, x: [R; D]) -> [R; D] {
        axes!(|axis| {
            let length = self.length(axis);
            let mut coordinate = x[axis];
            if self.periodic(axis) {
                coordinate = coordinate - (coordinate * length.recip()).floor() * length;
            }
            if site.on_planes(axis) {
                coordinate.clamp(0.0, length)
            } else {
                coordinate.clamp(-0.5, length + 0.5)
            }
        })
    }
}
