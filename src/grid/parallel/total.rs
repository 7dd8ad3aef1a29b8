//! The results of parallel loops, and how they combine.

/// What each task of a parallel loop returns. The default value is the result of an empty loop.
pub(crate) trait Total: Default + Send {
    /// Combines this result with the result of the task that follows.
    fn merge(self, other: Self) -> Self;
}

impl Total for () {
    fn merge(self, (): ()) {}
}

impl Total for f64 {
    fn merge(self, other: f64) -> f64 {
        self + other
    }
}

impl Total for u64 {
    fn merge(self, other: u64) -> u64 {
        self + other
    }
}

impl<T: Send> Total for Vec<T> {
    fn merge(mut self, mut other: Self) -> Self {
        self.append(&mut other);
        self
    }
}

impl<A: Total, B: Total> Total for (A, B) {
    fn merge(self, other: Self) -> Self {
        (self.0.merge(other.0), self.1.merge(other.1))
    }
}

/// The maximum of some non-negative numbers.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Max(pub f32);

impl Total for Max {
    fn merge(self, other: Max) -> Max {
        Max(self.0.max(other.0))
    }
}
