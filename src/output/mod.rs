//! What a run writes: one file here for each format, the folder that holds them, and the thread
//! that fills it.

mod archive;
mod binary;
mod checkpoint;
mod disk;
mod error;
mod flow;
mod folder;
#[cfg(test)]
mod large;
mod manifest;
mod npy;
mod ply;
pub(crate) mod preview;
mod pvd;
mod recorder;
mod series;
#[cfg(test)]
mod synthetic;
mod vdb;
mod vti;
mod vtu;

pub(crate) use checkpoint::Checkpoint;
pub(crate) use error::OutputError;
pub(crate) use flow::{FlowError, read_flow, read_flow_time};
pub(crate) use folder::{CHECKPOINT, Mode, RunFolder, SCENE};
pub(crate) use recorder::{Job, Recorder, Settings};
