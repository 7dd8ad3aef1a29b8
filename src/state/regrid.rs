//! Copies fields and particles between two windows of the same domain.

use crate::grid::{Faces, Field, Grid, Site, paste};
use crate::particles::Particles;

/// The grids of an old window and a new one. Their cells have the same size, and line up.
pub(crate) struct Regrid<const D: usize> {
    pub old: Grid<D>,
    pub new: Grid<D>,
    /// The old window's lowest corner, in cells from the new one's.
    pub offset: [isize; 3],
}

impl<const D: usize> Regrid<D> {
    /// Copies a field on cells. It is 0 outside the old window.
    pub fn cells(&self, old: &Field, new: &mut Field) {
        new.clear();
        self.overlap(Site::Cell, old, new);
    }

    /// Copies a velocity. Faces outside the old window keep the values that they have.
    pub fn faces(&self, old: &Faces<D>, new: &mut Faces<D>) {
        for axis in 0..D {
            self.overlap(Site::Face(axis), &old[axis], &mut new[axis]);
        }
    }

    fn overlap(&self, site: Site, old: &Field, new: &mut Field) {
        paste(self.new.view_mut(site, new), self.old.view(site, old), self.offset);
    }

    /// Makes the particles' positions count from the new window's corner.
    pub fn particles(&self, particles: &mut Particles<D>) {
        for (axis, coordinates) in particles.position.iter_mut().enumerate() {
            for x in coordinates {
                // The new window holds every particle, except those that are gone.
                *x = (*x + self.offset[axis] as f32).clamp(0.0, self.new.length(axis));
            }
        }
    }
}
