//! Methods that name a side by `(axis, end)` and not by a [`Direction`].

use super::{Direction, Ghost, Grid, Side, Site};

impl<const D: usize> Grid<D> {
    #[deprecated(note = "use next_point")]
    #[inline]
    pub fn neighbour(
        &self,
        site: Site,
        point: [usize; D],
        axis: usize,
        end: usize,
    ) -> Option<[usize; D]> {
        self.next_point(site, point, Direction::new(axis, end))
    }

    #[deprecated(note = "use Direction::all and Grid::side")]
    pub fn each_side(&self) -> impl Iterator<Item = (usize, usize, Side)> {
        Direction::all::<D>()
            .map(|direction| (direction.axis(), direction.end(), self.side(direction)))
    }

    #[deprecated(note = "use wall_directions")]
    pub fn walls(&self) -> impl Iterator<Item = (usize, usize)> {
        self.wall_directions().map(|direction| (direction.axis(), direction.end()))
    }

    #[deprecated(note = "use faces_on")]
    pub fn side_faces(&self, axis: usize, end: usize) -> impl Iterator<Item = usize> {
        self.faces_on(Direction::new(axis, end))
    }

    #[deprecated(note = "use set_ghosts")]
    pub fn fill_ghosts(&self, site: Site, field: &mut [f32], rule: impl Fn(usize, usize) -> Ghost) {
        self.set_ghosts(site, field, |direction| rule(direction.axis(), direction.end()));
    }
}
