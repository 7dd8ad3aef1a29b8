//! The scene inside a window of an adaptive domain.

use glam::DVec3;

use super::{Scene, Side, Vector};
use crate::grid::{Direction, WindowPlace};

impl Scene {
    /// The scene in the cells from `start` up to `end`. A side of the window that lies inside the
    /// domain is open.
    pub(crate) fn cropped(&self, start: [usize; 3], end: [usize; 3]) -> Self {
        let lattice = self.lattice();
        let dimension = lattice.dimension;
        let lower_corner = DVec3::from(start.map(|index| index as f64));
        let upper_corner = DVec3::from(end.map(|index| index as f64));
        let extent = upper_corner - lower_corner;

        let mut scene = self.clone();
        scene.implied.window = Some(WindowPlace { start, domain_cells: lattice.cells });
        scene.domain.origin = scene_vector(lattice.to_scene(lower_corner), dimension);
        scene.domain.size = scene_vector(extent * lattice.cell_size, dimension);
        scene.domain.resolution = extent.max_element() as usize;

        for direction in Direction::all::<3>() {
            let Some(side) = scene.domain.sides.get_mut(direction) else { continue };
            let axis = direction.axis();
            let gap =
                if direction.is_upper() { lattice.cells[axis] - end[axis] } else { start[axis] };
            if gap > 0 {
                let width = end[axis] - start[axis];
                scene.implied.zero_pressure_distances[axis][direction.end()] =
                    zero_pressure_distance(side, gap, width, dimension);
                *side = Side::Open;
            }
        }
        scene
    }
}

/// The depth, in cells, of the outside air whose inertia acts on a side of a window. The window is
/// `width` cells across, and the domain's own side lies `gap` cells further out.
///
/// Zero pressure at the window's side would leave out that inertia, and a plume would rise too fast.
/// The pressure falls off about as `1 / r^(D + 1)`, so at `r = width / 2` its decay length is
/// `ℓ = r / (D + 1)`. The domain's side changes the depth to `ℓ tanh(gap / ℓ)` if it is open, and to
/// `ℓ coth(gap / ℓ)` if it is a wall.
fn zero_pressure_distance(domain_side: &Side, gap: usize, width: usize, dimension: usize) -> f32 {
    let decay_length = 0.5 * width as f32 / (dimension + 1) as f32;
    let tanh = (gap as f32 / decay_length).tanh();
    if *domain_side == Side::Open { decay_length * tanh } else { decay_length / tanh }
}

fn scene_vector(vector: DVec3, dimension: usize) -> Vector {
    if dimension == 2 {
        Vector::Planar([vector.x, vector.y])
    } else {
        Vector::Spatial(vector.into())
    }
}
