//! Advects fields by tracing the flow back from each sample.

mod detour;
mod faces;
mod flush;
mod path;
mod scalars;
mod step;

pub(crate) use flush::flush_to_zero;
pub(crate) use path::Streamlines;
pub(crate) use scalars::ScalarPair;
pub(crate) use step::{Advection, Scheme};
