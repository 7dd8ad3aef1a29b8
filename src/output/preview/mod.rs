//! Pictures of frames, and the animation made of them.
//!
//! Painters measure space in cells from the domain's lowest corner, and mix colours as they are
//! displayed (sRGB, from 0 to 1), which spares a conversion for every pixel.

mod animation;
mod camera;
mod composite;
mod dots;
mod field;
mod flat;
mod flow;
mod font;
mod glass;
mod glow;
mod layer;
mod palette;
mod panels;
mod picture;
mod smoke;
mod solids;
mod sun;
#[cfg(test)]
mod tests;
mod upright;
mod water;
mod whole;

use std::sync::{Arc, Mutex, PoisonError};

use crate::scene::{Preview, Up};
use crate::simulation::{Frame, ObstacleFrame, ParticleFrame};

pub(crate) use animation::write_gif;
use camera::Camera;
use composite::StaticLayers;
use flat::FlatView;
use panels::Panels;
pub(crate) use picture::Picture;

/// Paints frames. A picture depends on the settings and its frame alone.
pub(crate) struct Painter {
    settings: Preview,
    up: Up,
    statics: Mutex<Option<Arc<StaticLayers>>>,
    /// If z is up, the last obstacles as they came and as they were turned.
    turned: Mutex<Option<[Arc<ObstacleFrame>; 2]>>,
}

impl Painter {
    /// A painter for one run.
    pub(crate) fn new(settings: Preview) -> Self {
        Self { settings, up: Up::Y, statics: Mutex::new(None), turned: Mutex::new(None) }
    }

    /// The same painter for frames in which this axis points up.
    pub(crate) fn with_up(mut self, up: Up) -> Self {
        if up == Up::Z {
            self.settings.slice = self.settings.slice.map(|[low, high]| [-high, -low]);
        }
        Self { up, ..self }
    }

    /// The frame's picture. Its size follows from the lattice and the number of particle sets.
    pub(crate) fn paint(&self, frame: &Frame) -> Picture {
        if let Some(domain) = &frame.whole {
            return self.paint(&whole::frame(frame, domain));
        }
        if self.up == Up::Y {
            return self.paint_upright(frame);
        }
        let cache = || self.turned.lock().unwrap_or_else(PoisonError::into_inner);
        let known = cache().clone().filter(|[given, _]| Arc::ptr_eq(given, &frame.obstacles));
        let obstacles =
            known.map_or_else(|| upright::obstacles(&frame.obstacles), |[_, turned]| turned);
        *cache() = Some([frame.obstacles.clone(), obstacles.clone()]);
        self.paint_upright(&upright::frame(frame, obstacles))
    }

    fn paint_upright(&self, frame: &Frame) -> Picture {
        let sets = drawn_sets(frame);
        let whitewater = Vec::from_iter(
            frame
                .particles
                .iter()
                .filter(|set| set.is_whitewater())
                .map(|set| (set, picture::Colour::ONE)),
        );
        let size = self.settings.size;
        let has_particles = !sets.is_empty();
        if frame.lattice.dimension == 2 {
            let panels = Panels::new(sets.len(), FlatView::aspect(&frame.lattice), size);
            let view = FlatView::new(&frame.lattice, panels.panel_size());
            let (mut background, place) =
                (view.paint(frame, has_particles), |position| Some(view.place(position)));
            dots::draw(&mut background, &whitewater, &place);
            panels.paint(background, &sets, &place)
        } else {
            let camera = Camera::new(&frame.lattice, &self.settings);
            let panels = Panels::new(sets.len(), camera.aspect(), size);
            let statics = self.statics(frame, camera.framing(panels.panel_size()));
            let (mut background, layers) = statics.paint(frame, has_particles);
            let [near, far] = self.settings.slice.unwrap_or([f64::MIN, f64::MAX]).map(|z| z as f32);
            let place = |position: [f32; 3]| {
                (near..=far).contains(&position[2]).then(|| layers.place(position))?
            };
            dots::draw(&mut background, &whitewater, &place);
            panels.paint(background, &sets, &place)
        }
    }

    /// The still parts of a 3D picture, kept for as long as frames share their obstacles.
    fn statics(&self, frame: &Frame, camera: Camera) -> Arc<StaticLayers> {
        // The lock is not held while building: a rayon thread that waits may start another frame.
        let cache = || self.statics.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(statics) = cache().clone().filter(|statics| statics.matches(frame, &camera)) {
            return statics;
        }
        let statics = Arc::new(StaticLayers::new(frame, camera));
        *cache() = Some(Arc::clone(&statics));
        statics
    }
}

/// The particle sets that get a panel. The fluid's own is left out if its surface or smoke is drawn.
fn drawn_sets(frame: &Frame) -> Vec<&ParticleFrame> {
    let only_particles = frame.liquid.is_none() && frame.scalars.is_empty();
    frame
        .particles
        .iter()
        .filter(|set| (only_particles || set.name != "fluid") && !set.is_whitewater())
        .collect()
}
