//! How far the vertices of an animated mesh must grow for its thin parts to be watertight.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use glam::DVec3;

use super::sample::{BAND_WIDTH, Samples};
use super::thin::ThinParts;
use crate::geometry::animation::{Animation, Topology};
use crate::geometry::{Bounds, MeshSolid, Shape};

/// The maximum number of cells across a mesh in the grid on which its thin parts are found.
const MAX_CELLS_ACROSS: f64 = 400.0;

/// Remembers the growth of each animation's most recent topology.
#[derive(Default)]
pub(crate) struct GrowthCache(Mutex<Vec<Entry>>);

struct Entry {
    animation: Arc<Animation>,
    /// The first frame of the topology that was measured.
    first_frame: usize,
    growth: Arc<Vec<f32>>,
}

impl GrowthCache {
    /// How far the solid must grow at each vertex of a topology, in cells.
    pub(super) fn vertex_growth(
        &self,
        animation: &Arc<Animation>,
        topology: &Topology,
        cell_size: f64,
    ) -> Arc<Vec<f32>> {
        let first_frame = topology.first_frame;
        let is_of_animation = |entry: &Entry| Arc::ptr_eq(&entry.animation, animation);
        {
            let mut entries = self.lock();
            entries.retain(|entry| !is_of_animation(entry) || entry.first_frame == first_frame);
            if let Some(entry) = entries.iter().find(|entry| is_of_animation(entry)) {
                return entry.growth.clone();
            }
        }
        // The lock is not held here, because measuring starts parallel work.
        let growth = Arc::new(measure_growth(topology, cell_size));
        let entry = Entry { animation: animation.clone(), first_frame, growth: growth.clone() };
        self.lock().push(entry);
        growth
    }

    fn lock(&self) -> MutexGuard<'_, Vec<Entry>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Measures the growth in the topology's first pose alone, as limbs keep their thickness in motion.
fn measure_growth(topology: &Topology, cell_size: f64) -> Vec<f32> {
    let shape = Shape::Mesh(Arc::new(MeshSolid::at_rest(topology.solid.clone())));
    let spacing = cell_size.max(shape.bounds().size().max_element() / MAX_CELLS_ACROSS);
    let bounds = shape.bounds().grown(DVec3::splat(3.0 * spacing));
    let counts = (bounds.size() / spacing).to_array().map(|cells| cells as usize + 2);

    let original = shape.sample(bounds.min, spacing, counts, BAND_WIDTH.into());
    let mut grown = Samples { origin: bounds.min, spacing, distance: original.clone() };
    let thin_parts = ThinParts::find(&shape, &grown, cell_size, Bounds::EVERYWHERE);
    thin_parts.grow(&mut grown, BAND_WIDTH);
    let node_growth = original - grown.distance;

    let cells_per_spacing = (spacing / cell_size) as f32;
    let at_nearest_node = |vertex: &DVec3| {
        let node = ((vertex - bounds.min) / spacing).round().as_usizevec3();
        node_growth.get(node.to_array()).map_or(0.0, |growth| growth * cells_per_spacing)
    };
    topology.mesh.vertices.iter().map(at_nearest_node).collect()
}
