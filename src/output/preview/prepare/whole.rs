//! Puts an adaptive frame back into its whole domain, so that the camera stands still.

use std::sync::Arc;

use ndarray::{Array3, ArrayView3, ShapeBuilder};

use crate::grid::{SparseArray, paste};
use crate::simulation::{Frame, WholeDomain};
use crate::solids::ObstacleFrame;

/// Copies the parts of a frame that are painted from its window into the whole domain.
pub(crate) fn frame(frame: &Frame, WholeDomain { lattice, still, .. }: &WholeDomain) -> Frame {
    let corner = lattice.to_cells(frame.lattice.origin).round().to_array().map(|x| x as isize);
    let pasted = |mut background: Array3<f32>, window: ArrayView3<f32>| {
        paste(background.view_mut(), window, corner);
        background
    };
    let padded = |window: ArrayView3<f32>| {
        let shape: [usize; 3] = std::array::from_fn(|axis| {
            window.shape()[axis] + lattice.cells[axis] - frame.lattice.cells[axis]
        });
        pasted(Array3::zeros(shape.f()), window)
    };
    let overlaid = |background: &SparseArray, window: &SparseArray| {
        SparseArray::from(pasted(background.view().to_owned(), window.view()))
    };
    let obstacles = if frame.obstacles.moving {
        let glass = frame.obstacles.glass.as_ref().map(|window| match &still.glass {
            Some(background) => overlaid(background, window),
            None => padded(window.view()).into(),
        });
        Arc::new(ObstacleFrame {
            distance: overlaid(&still.distance, &frame.obstacles.distance),
            fraction: overlaid(&still.fraction, &frame.obstacles.fraction),
            glass,
            mesh: Default::default(),
            velocity: Vec::new(),
            moving: true,
        })
    } else {
        Arc::clone(still)
    };
    // The velocity is painted only if there is no smoke.
    let velocity = if frame.scalars.is_empty() {
        frame.velocity.iter().map(|faces| padded(faces.view())).collect()
    } else {
        Vec::new()
    };
    Frame {
        index: frame.index,
        time: frame.time,
        lattice: *lattice,
        velocity,
        obstacles,
        scalars: frame.scalars.iter().map(|(name, array)| (*name, padded(array.view()))).collect(),
        shapes: Vec::new(),
        whole: None,
        pressure: None,
        vorticity: None,
        liquid: None,
        surface: None,
        particles: frame.particles.clone(),
    }
}
