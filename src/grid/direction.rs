//! The directions along the grid's axes.

/// Up or down one axis. A direction names a side of the domain, or a face of a cell.
///
/// Directions are ordered as x-, x+, y-, y+, z-, z+.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Direction {
    axis: usize,
    is_upper: bool,
}

impl Direction {
    /// `end` is 0 for the lower end of the axis and 1 for the upper.
    #[inline(always)]
    pub const fn new(axis: usize, end: usize) -> Self {
        Self { axis, is_upper: end == 1 }
    }

    #[inline(always)]
    pub const fn lower(axis: usize) -> Self {
        Self { axis, is_upper: false }
    }

    #[inline(always)]
    pub const fn upper(axis: usize) -> Self {
        Self { axis, is_upper: true }
    }

    /// The `2 D` directions, in order.
    #[inline(always)]
    pub fn all<const D: usize>() -> impl Iterator<Item = Self> + Clone {
        (0..2 * D).map(|number| Self::new(number / 2, number % 2))
    }

    #[inline(always)]
    pub fn axis(self) -> usize {
        self.axis
    }

    #[inline(always)]
    pub fn is_upper(self) -> bool {
        self.is_upper
    }

    /// 0 for the lower end of the axis and 1 for the upper.
    #[inline(always)]
    pub fn end(self) -> usize {
        usize::from(self.is_upper)
    }

    #[inline(always)]
    pub fn opposite(self) -> Self {
        Self { axis: self.axis, is_upper: !self.is_upper }
    }

    /// The component of the outward normal along the axis: -1 or 1.
    #[inline(always)]
    pub fn outward_sign(self) -> i8 {
        if self.is_upper { 1 } else { -1 }
    }

    /// The component of the inward normal along the axis: 1 or -1.
    #[inline(always)]
    pub fn inward_sign(self) -> i8 {
        -self.outward_sign()
    }
}

/// Writes the name that scenes give to a side, such as `y+`.
impl std::fmt::Display for Direction {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let axis = ['x', 'y', 'z'][self.axis];
        let sign = if self.is_upper { '+' } else { '-' };
        write!(formatter, "{axis}{sign}")
    }
}
