//! Chooses between the 2D and the 3D version of generic code at run time.

/// One of two things that differ only in their dimension.
pub(crate) enum Dimension<Two, Three> {
    Two(Box<Two>),
    Three(Box<Three>),
}

/// `either!(dimension, it => body)` runs `body` on whichever of the two is there.
macro_rules! either {
    ($dimension:expr, $it:ident => $body:expr) => {
        match $dimension {
            $crate::simulation::Dimension::Two($it) => $body,
            $crate::simulation::Dimension::Three($it) => $body,
        }
    };
}

pub(crate) use either;
