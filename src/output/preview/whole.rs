//! Puts an adaptive frame back into its whole domain, so that the camera stands still.

use std::sync::Arc;

use ndarray::{Array3, ShapeBuilder};

use crate::grid::paste;
use crate::simulation::{Frame, ObstacleFrame, Whole};

/// All that is painted of a frame.
pub(super) fn frame(frame: &Frame, Whole { lattice, still, .. }: &Whole) -> Frame {
    let corner = lattice.to_cells(frame.lattice.origin).round().to_array().map(|x| x as isize);
    let over = |mut whole: Array3<f32>, part: &Array3<f32>| {
        paste(whole.view_mut(), part.view(), corner);
        whole
    };
    let padded = |part: &Array3<f32>| {
        let shape: [usize; 3] = std::array::from_fn(|axis| {
            part.shape()[axis] + lattice.cells[axis] - frame.lattice.cells[axis]
        });
        over(Array3::zeros(shape.f()), part)
    };
    let own = &frame.obstacles;
    let obstacles = match own.moving {
        false => still.clone(),
        true => Arc::new(ObstacleFrame {
            distance: over(still.distance.clone(), &own.distance),
            fraction: over(still.fraction.clone(), &own.fraction),
            glass: own.glass.as_ref().map(|glass| {
                still.glass.clone().map_or_else(|| padded(glass), |whole| over(whole, glass))
            }),
            mesh: Default::default(),
            velocity: Vec::new(),
            moving: true,
        }),
    };
    Frame {
        index: frame.index,
        time: frame.time,
        lattice: *lattice,
        // Smoke hides the flow.
        velocity: frame.velocity.iter().filter(|_| frame.scalars.is_empty()).map(padded).collect(),
        obstacles,
        scalars: frame.scalars.iter().map(|(name, array)| (*name, padded(array))).collect(),
        whole: None,
        pressure: None,
        vorticity: None,
        liquid: None,
        surface: None,
        particles: frame.particles.clone(),
    }
}
