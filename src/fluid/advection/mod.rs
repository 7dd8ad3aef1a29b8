//! Advects the velocity by tracing the flow back from each sample.

mod faces;
mod flush;
mod path;
mod step;

pub(crate) use flush::flush_to_zero;
pub(crate) use step::{Advection, Scheme};
