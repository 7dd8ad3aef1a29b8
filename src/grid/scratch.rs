//! Working space that the stages of a step take turns to borrow.

use super::{Faces, Field, Grid};

/// Four fields. A stage names the ones that it borrows, and writes each before it reads it:
/// what they hold means nothing from one borrowing to the next.
pub(crate) struct Scratch([Field; 4]);

impl Scratch {
    pub fn new<const D: usize>(grid: &Grid<D>) -> Self {
        Self(std::array::from_fn(|_| grid.field()))
    }

    /// Lends up to four fields, as in `let [residual, direction] = scratch.fields()`.
    pub fn fields<const N: usize>(&mut self) -> [&mut Field; N] {
        self.0.first_chunk_mut().expect("there are four").each_mut()
    }

    /// Lends a staggered field and one more.
    pub fn faces_and_field<const D: usize>(&mut self) -> (&mut Faces<D>, &mut Field) {
        let [faces @ .., field] = &mut self.0;
        (faces.first_chunk_mut().expect("there are at most three axes"), field)
    }
}
