//! The errors of the standalone interface.

/// Why [`CurlFlow`](super::CurlFlow) refused its input.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum InputError {
    /// The domain is empty, has no finite size, or is periodic on one side of an axis only.
    #[error("the domain needs cells, a positive cell size, and periodic sides in pairs")]
    Domain,
    /// An array does not fit the grid.
    #[error("an array has the shape {found:?}, but the grid needs {expected:?}")]
    Shape {
        /// The array's shape.
        found: Vec<usize>,
        /// The shape that it needs.
        expected: Vec<usize>,
    },
    /// An array holds a NaN, or a velocity or a position is infinite.
    #[error("an array holds a value that is not a number")]
    NotANumber,
    /// The domain does not fit in this machine's memory, or in the grid's indices.
    #[error(
        "a domain of {cells:?} cells is too large: it needs about {bytes:.1e} bytes, and may \
         have 2e9 cells in all and 4e6 along an axis; use fewer"
    )]
    TooLarge {
        /// The domain's cells along each axis.
        cells: Vec<usize>,
        /// The memory that it needs.
        bytes: f64,
    },
    /// A projection's tolerance is not between 0 and 1.
    #[error(
        "the tolerance is {0}; give a share of the divergence above 0 and below 1, such as 1e-5"
    )]
    Tolerance(f64),
    /// A velocity cannot be made divergence-free.
    #[error(
        "the projection did not converge; give the fluid that flows in an open side to leave by"
    )]
    NotConverged,
    /// A time step is negative or not finite.
    #[error("the time step is {0} s; give a finite one that is not negative")]
    TimeStep(f64),
    /// [`Tracers`](super::Tracers) were given a flow on another domain than their own.
    #[error("the tracers belong to another domain; make new ones for this flow")]
    OtherDomain,
}
