//! Working space that the stages of a step take turns to borrow.

use super::{Faces, Field};
use crate::grid::Grid;

/// Four working fields. Their contents mean nothing from one borrow to the next, so a stage must
/// write each field before reading it. Their background is 0.
pub(crate) struct Scratch([Field; 4]);

impl Scratch {
    pub fn new<const D: usize>(grid: &Grid<D>) -> Self {
        Self(std::array::from_fn(|_| grid.field()))
    }

    /// Lends up to four fields, as in `let [residual, direction] = scratch.fields()`.
    pub fn fields<const N: usize>(&mut self) -> [&mut Field; N] {
        self.check_backgrounds();
        self.0.first_chunk_mut().expect("there are four scratch fields").each_mut()
    }

    /// Lends a staggered field and a scalar field.
    pub fn faces_and_field<const D: usize>(&mut self) -> (&mut Faces<D>, &mut Field) {
        self.check_backgrounds();
        let [faces @ .., field] = &mut self.0;
        (faces.first_chunk_mut().expect("there are at most three axes"), field)
    }

    /// A stage may swap a field for one of its own, but only for one with the same background.
    fn check_backgrounds(&self) {
        assert!(self.0.iter().all(|field| field.background() == 0.0));
    }
}
