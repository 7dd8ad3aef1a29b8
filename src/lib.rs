//! A smoke and liquid simulator whose particles move through a divergence-free velocity field.

mod text;

mod grid;
#[doc(hidden)]
pub use grid::fields_mapped;

mod geometry;

mod linalg;

pub mod curl_flow;

mod particles;

mod fluid;

pub mod scene;

pub mod simulation;

mod output;

mod reproduce;

#[doc(hidden)]
pub mod cli;
