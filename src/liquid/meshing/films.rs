//! Adds to the level set the films on a floor that are too thin for the grid.

use crate::fluid::Flip;
use crate::grid::{Field, Grid, Site};
use crate::liquid::volume::BODY_REACH;

/// A wall is a floor if the cosine of its slope exceeds this.
const MIN_FLOOR_COSINE: f32 = 0.7;

/// The level set for output. `up` is the unit vector against gravity.
///
/// A film that is thinner than half a cell covers no cell centre, and moves as spray. Here the cells
/// on the floor get their distance from its surface, which its particles' volume gives. The ghosts
/// under a floor get the value on the floor itself, so that a mesh shows the film too.
pub(crate) fn with_films<const D: usize>(
    grid: &Grid<D>,
    phi: &Field,
    flip: &Flip<D>,
    up: [f32; D],
) -> Field {
    let mut distance = phi.clone();
    let floor = grid
        .wall_directions()
        .find(|wall| up[wall.axis()] * f32::from(wall.inward_sign()) > MIN_FLOOR_COSINE);
    let Some(floor) = floor else { return distance };

    let particles = flip.particles();
    let floor_coordinate = grid.side_coordinate(floor) as f32;
    for (n, &coordinate) in particles.position[floor.axis()].iter().enumerate() {
        if (coordinate - floor_coordinate).abs() < 1.0 {
            let cell = grid.cell_at(particles.at(n));
            if phi[cell] >= BODY_REACH {
                let lowered = distance[cell].min(0.5) - flip.pattern().particle_volume() as f32;
                distance[cell] = lowered.max(-0.5);
            }
        }
    }
    grid.mirror(Site::Cell, &mut distance);
    for face in distance.support().faces_on(grid, floor) {
        let cell = grid.cell_of(face, floor);
        if (0.0..0.5).contains(&distance[cell]) {
            distance[grid.next_index(cell, floor)] = distance[cell] - 0.5;
        }
    }
    distance
}
