//! Measurements that several experiments make.

mod bins;
mod compared;
pub(super) mod costs;
mod samples;

pub(super) use bins::Bins;
pub(super) use compared::{COMPARED, CURL_FLOWS, Compared, set_index};
pub(super) use samples::{maximum, velocity_function};
