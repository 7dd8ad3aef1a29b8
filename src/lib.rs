//! A smoke and liquid simulator whose particles move through a divergence-free velocity field.
//!
//! - [`scene`] reads a scene, [`simulation`] runs it, and [`output`] writes and resumes the run.
//! - [`curl_flow`] is the interpolation alone, for another solver's grid.

// Each module uses only those before it.

mod text;

mod formula;

mod grid;
#[doc(hidden)]
pub use grid::fields_mapped;

mod geometry;

mod linalg;

pub mod curl_flow;

mod particles;

mod fluid;

mod standalone;

mod flow_file;

pub mod scene;

pub mod simulation;

mod preview;

pub mod output;

mod reproduce;

#[doc(hidden)]
pub mod cli;
