//! Pictures of frames, and the animation made of them.
//!
//! Painters measure space in cells from the domain's lowest corner, and mix colours as they are
//! displayed (sRGB, from 0 to 1), which spares a conversion for every pixel.

mod animation;
mod camera;
mod dots;
mod field;
mod flat;
mod flow;
mod font;
mod layer;
mod palette;
mod panels;
mod picture;
mod smoke;
mod solids;
mod stage;
mod sun;
#[cfg(test)]
mod tests;
mod water;

use std::sync::{Arc, Mutex, PoisonError};

use crate::scene::Preview;
use crate::simulation::{Frame, ParticleFrame};

pub(crate) use animation::write_gif;
use camera::Camera;
use flat::Plan;
use panels::Panels;
pub(crate) use picture::Picture;
use stage::Stage;

/// Paints frames. A picture depends on the settings and its frame alone.
pub(crate) struct Painter {
    settings: Preview,
    stage: Mutex<Option<Arc<Stage>>>,
}

impl Painter {
    /// A painter for one run.
    pub(crate) fn new(settings: Preview) -> Self {
        Self { settings, stage: Mutex::new(None) }
    }

    /// The frame's picture. Its size follows from the lattice and the number of particle sets.
    pub(crate) fn paint(&self, frame: &Frame) -> Picture {
        let sets = drawn_sets(frame);
        let size = self.settings.size;
        if frame.lattice.dimension == 2 {
            let panels = Panels::new(sets.len(), Plan::aspect(&frame.lattice), size);
            let plan = Plan::new(&frame.lattice, panels.panel_size());
            let scenery = plan.paint(frame, !sets.is_empty());
            panels.paint(scenery, &sets, &|position| Some(plan.place(position)))
        } else {
            let camera = Camera::new(&frame.lattice, &self.settings);
            let panels = Panels::new(sets.len(), camera.aspect(), size);
            let stage = self.stage(frame, camera.framing(panels.panel_size()));
            let (scenery, depths) = stage.paint(frame, !sets.is_empty());
            let [near, far] = self.settings.slice.unwrap_or([f64::MIN, f64::MAX]).map(|z| z as f32);
            panels.paint(scenery, &sets, &|position| {
                (near..=far).contains(&position[2]).then(|| depths.place(position))?
            })
        }
    }

    /// The still parts of a 3D picture, kept for as long as frames share their obstacles.
    fn stage(&self, frame: &Frame, camera: Camera) -> Arc<Stage> {
        // The lock is not held while building: a rayon thread that waits may start another frame.
        let kept = || self.stage.lock().unwrap_or_else(PoisonError::into_inner);
        let last = kept().clone();
        last.filter(|stage| stage.suits(frame, &camera)).unwrap_or_else(|| {
            let stage = Arc::new(Stage::new(frame, camera));
            *kept() = Some(Arc::clone(&stage));
            stage
        })
    }
}

/// Every particle set but the fluid's own, where a surface or smoke stands for it.
fn drawn_sets(frame: &Frame) -> Vec<&ParticleFrame> {
    let is_drawn = |set: &&ParticleFrame| {
        (frame.liquid.is_none() && frame.scalars.is_empty()) || set.name != "fluid"
    };
    frame.particles.iter().filter(is_drawn).collect()
}
