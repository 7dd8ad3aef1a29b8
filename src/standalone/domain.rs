//! The box in which a flow lives, and its sides.

use std::path::Path;

use super::error::InputError;
use crate::grid::{Grid, MAX_ENTRIES, Side, available_memory, field_entries};

/// Roughly the peak number of fields that a flow and its projection hold.
const PEAK_FIELDS: f64 = 30.0;

/// The limit on the cells along an axis. With more, single precision cannot tell a cell's halves apart.
const MAX_CELLS: usize = (1 << 22) - 1;

/// A box of cubic cells in `D` dimensions, 2 or 3.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Domain<const D: usize> {
    /// Cells along each axis.
    pub cells: [usize; D],
    /// A cell's side.
    pub cell_size: f64,
    /// The lowest corner.
    pub origin: [f64; D],
    /// The lower and upper side of each axis.
    pub sides: [[Boundary; 2]; D],
}

impl<const D: usize> Domain<D> {
    /// A box at the origin with walls all round.
    pub fn new(cells: [usize; D], cell_size: f64) -> Self {
        Self { cells, cell_size, origin: [0.0; D], sides: [[Boundary::Wall; 2]; D] }
    }

    /// The domain's grid, if the domain is valid and fits in memory.
    pub(super) fn grid(&self) -> Result<Grid<D>, InputError> {
        self.check_valid()?;
        self.check_size()?;
        Ok(Grid::new(self.cells, self.sides.map(|pair| pair.map(Boundary::side))))
    }

    fn check_valid(&self) -> Result<(), InputError> {
        let has_cell_size = self.cell_size > 0.0 && self.cell_size.is_finite();
        let are_periodic_sides_paired = self
            .sides
            .iter()
            .all(|&[lower, upper]| (lower == Boundary::Periodic) == (upper == Boundary::Periodic));
        if self.cells.contains(&0) || !has_cell_size || !are_periodic_sides_paired {
            return Err(InputError::Domain);
        }
        Ok(())
    }

    fn check_size(&self) -> Result<(), InputError> {
        let entries = field_entries(&self.cells);
        let bytes = PEAK_FIELDS * entries * size_of::<f32>() as f64;
        let lacks_memory = available_memory(Path::new("/")).is_some_and(|memory| bytes > memory);
        let is_too_long = self.cells.iter().any(|&cells| cells > MAX_CELLS);
        if lacks_memory || entries >= MAX_ENTRIES || is_too_long {
            return Err(InputError::TooLarge { cells: self.cells.to_vec(), bytes });
        }
        Ok(())
    }
}

/// What a side of the domain lets through.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Boundary {
    /// Nothing passes. The velocity on the side's faces must be zero.
    Wall,
    /// Fluid enters or leaves at the velocity on the side's faces. A projection holds the pressure
    /// there at zero.
    Open,
    /// Fluid passes to the opposite side, which must be periodic too.
    Periodic,
    /// Fluid enters at the velocity on the side's faces, which a projection does not change.
    /// Particles do not leave through the side.
    Inflow,
}

impl Boundary {
    fn side(self) -> Side {
        match self {
            Self::Wall => Side::Wall,
            Self::Open => Side::Open,
            Self::Periodic => Side::Periodic,
            // The caller's faces give the inflow's velocity, so this zero is never imposed.
            Self::Inflow => Side::Inflow([0.0; 3]),
        }
    }
}
