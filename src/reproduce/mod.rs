//! Reproduces the experiments of the Curl-Flow paper (Chang, Partono, Azevedo and Batty 2022).
//!
//! An experiment is a function from a [`Lab`] to its findings: pictures, tables, and the paper's
//! claims, each with a verdict that is computed from the data. A [`Batch`] runs experiments from
//! the catalogue, stores their findings in a folder, and writes a report on them.

mod batch;
mod catalogue;
mod clock;
mod error;
mod experiments;
mod figures;
mod findings;
mod format;
mod lab;
mod measure;
mod methods;
mod report;
mod scenes;

pub(crate) use batch::Batch;
pub(crate) use catalogue::{EXPERIMENTS, Experiment, select};
pub(crate) use error::ReproduceError;
pub(crate) use findings::Record;
pub(crate) use lab::Lab;
