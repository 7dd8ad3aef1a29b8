//! Parallel loops over the grid.
//!
//! The loops allocate nothing. They split the work in the same places for any number of threads, so
//! sums come out the same to the last bit.

pub(crate) mod chunk;
mod loops;
mod profile;
mod rows;
mod spans;
mod tasks;
mod tiles;
mod total;
pub(crate) mod waiting;

pub use profile::Parallelism;
pub(crate) use rows::Samples;
pub(crate) use spans::RowSpans;
pub(crate) use tasks::{
    each_chunk, each_chunk_with, each_run, join, map_all, over_range, split_all,
};
pub(crate) use tiles::RowOutputs;
pub(crate) use total::{Max, Total};
