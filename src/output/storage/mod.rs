//! Keeps the files of a run's folder consistent through a kill or a full disk.

pub(super) mod archive;
pub(super) mod disk;
pub(super) mod folder;
mod manifest;
pub(super) mod series;
