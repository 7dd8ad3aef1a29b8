//! A smoke and liquid simulator whose particles move through a divergence-free velocity field.

mod text;

mod grid;

mod geometry;

pub mod scene;

mod simulation;

mod output;
