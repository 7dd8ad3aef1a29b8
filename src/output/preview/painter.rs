//! Paints a frame in 2D or 3D, and caches what successive frames have in common.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::flat::FlatView;
use super::particles::dots::{self, ColouredSet};
use super::particles::panels::Panels;
use super::perspective::{Camera, StaticLayers};
use super::prepare::{upright, whole};
use super::raster::picture::{Colour, Picture};
use crate::scene::{Preview, Up};
use crate::simulation::{Frame, ParticleFrame};
use crate::solids::ObstacleFrame;

/// Paints frames. A picture depends on the settings and its frame alone.
///
/// The caches are never locked while their contents are built, because a rayon thread that waits
/// for other work may start painting another frame.
pub(crate) struct Painter {
    settings: Preview,
    up: Up,
    static_layers: Mutex<Option<Arc<StaticLayers>>>,
    /// The last frame's obstacles. This cache is used only if z is up.
    rotated_obstacles: Mutex<Option<RotatedObstacles>>,
}

#[derive(Clone)]
struct RotatedObstacles {
    original: Arc<ObstacleFrame>,
    upright: Arc<ObstacleFrame>,
}

impl Painter {
    /// A painter for one run, in which y points up.
    pub fn new(settings: Preview) -> Self {
        Self {
            settings,
            up: Up::Y,
            static_layers: Mutex::new(None),
            rotated_obstacles: Mutex::new(None),
        }
    }

    /// Sets the axis that points up in the frames.
    pub fn with_up(mut self, up: Up) -> Self {
        if up == Up::Z {
            // The rotation takes the depth axis y to -z.
            self.settings.slice = self.settings.slice.map(|[low, high]| [-high, -low]);
        }
        Self { up, ..self }
    }

    /// The frame's picture. Its size follows from the lattice and the number of particle sets.
    pub fn paint(&self, frame: &Frame) -> Picture {
        if let Some(domain) = &frame.whole {
            return self.paint(&whole::frame(frame, domain));
        }
        if self.up == Up::Y {
            return self.paint_upright(frame);
        }
        let obstacles = self.upright_obstacles(&frame.obstacles);
        self.paint_upright(&upright::frame(frame, obstacles))
    }

    fn paint_upright(&self, frame: &Frame) -> Picture {
        if frame.lattice.dimension == 2 { self.paint_2d(frame) } else { self.paint_3d(frame) }
    }

    fn paint_2d(&self, frame: &Frame) -> Picture {
        let sets = panel_sets(frame);
        let has_particles = !sets.is_empty();
        let panels = Panels::new(sets.len(), FlatView::aspect(&frame.lattice), self.settings.size);
        let view = FlatView::new(&frame.lattice, panels.panel_size());
        let mut background = view.paint(frame, has_particles);
        let project = |position| Some(view.project_particle(position));
        dots::draw(&mut background, &whitewater_sets(frame), &project);
        panels.paint(background, &sets, &project)
    }

    fn paint_3d(&self, frame: &Frame) -> Picture {
        let sets = panel_sets(frame);
        let has_particles = !sets.is_empty();
        let camera = Camera::new(&frame.lattice, &self.settings);
        let panels = Panels::new(sets.len(), camera.aspect(), self.settings.size);
        let statics = self.static_layers(frame, camera.framing(panels.panel_size()));
        let (mut background, layers) = statics.paint(frame, has_particles);
        let [min_z, max_z] = self.settings.slice.unwrap_or([f64::MIN, f64::MAX]);
        let slice = min_z as f32..=max_z as f32;
        let project = |position: [f32; 3]| {
            if slice.contains(&position[2]) { layers.project_particle(position) } else { None }
        };
        dots::draw(&mut background, &whitewater_sets(frame), &project);
        panels.paint(background, &sets, &project)
    }

    /// The obstacles rotated so that y is up. The result is reused until the obstacles change.
    fn upright_obstacles(&self, original: &Arc<ObstacleFrame>) -> Arc<ObstacleFrame> {
        let cached = lock(&self.rotated_obstacles).clone();
        if let Some(cached) = cached
            && Arc::ptr_eq(&cached.original, original)
        {
            return cached.upright;
        }
        let upright = upright::obstacles(original);
        *lock(&self.rotated_obstacles) = Some(RotatedObstacles {
            original: Arc::clone(original),
            upright: Arc::clone(&upright),
        });
        upright
    }

    /// The static parts of a 3D picture. The result is reused until the obstacles change.
    fn static_layers(&self, frame: &Frame, camera: Camera) -> Arc<StaticLayers> {
        let cached = lock(&self.static_layers).clone();
        if let Some(layers) = cached
            && layers.matches(frame, &camera)
        {
            return layers;
        }
        let layers = Arc::new(StaticLayers::new(frame, camera));
        *lock(&self.static_layers) = Some(Arc::clone(&layers));
        layers
    }
}

/// Locks a cache. A cache is only ever replaced whole, so a panic cannot leave it inconsistent.
fn lock<T>(cache: &Mutex<T>) -> MutexGuard<'_, T> {
    cache.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The particle sets that get a panel. The fluid's particles are left out if its surface or its
/// smoke is drawn.
fn panel_sets(frame: &Frame) -> Vec<&ParticleFrame> {
    let only_particles = frame.liquid.is_none() && frame.scalars.is_empty();
    frame
        .particles
        .iter()
        .filter(|set| (only_particles || set.name != "fluid") && !set.is_whitewater())
        .collect()
}

/// Whitewater, which is drawn in white as part of every panel's background.
fn whitewater_sets(frame: &Frame) -> Vec<ColouredSet<'_>> {
    frame
        .particles
        .iter()
        .filter(|set| set.is_whitewater())
        .map(|set| ColouredSet { set, colour: Colour::ONE })
        .collect()
}
