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
#[doc(hidden)]
pub use grid::parallel::Parallelism;

mod geometry;

mod linalg;

mod solids;

pub mod curl_flow;

mod particles;

mod state;

mod fluid;

mod world;

mod gas;

mod liquid;

mod standalone;

mod flow_file;

pub mod scene;

pub mod simulation;

mod replay;

pub mod output;

mod reproduce;

#[doc(hidden)]
pub mod cli;
