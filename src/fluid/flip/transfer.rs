//! What a particle takes from the grid.

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Transfer {
    /// A blend of FLIP and PIC. A ratio of 1 adds the grid's change to a particle's velocity, and a
    /// ratio of 0 replaces that velocity by the grid's.
    Flip(f32),
    /// A particle takes the grid's velocity and its gradient.
    Apic,
}

impl Transfer {
    /// How many numbers each particle carries: `D` for the velocity, and for APIC then the rows of
    /// its `D × D` gradient.
    pub(super) fn values_per_particle<const D: usize>(self) -> usize {
        match self {
            Transfer::Flip(_) => D,
            Transfer::Apic => D + D * D,
        }
    }
}
