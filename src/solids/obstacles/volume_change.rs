//! Which obstacles may change the volume of sealed chambers, and which do.

use glam::DVec3;

use super::Obstacles;
use crate::geometry::Twist;
use crate::solids::rigid::spatial::Wrench;
use crate::solids::{ChamberSet, Chambers, PerChamber};

/// A solid that touches another has part of its surface hidden, and so seems to change the fluid's
/// volume. That is taken to be at most this fraction of all the flux through its surface.
const MAX_HIDDEN_FLUX: f64 = 0.5;

impl<const D: usize> Obstacles<D> {
    /// The chambers that a free body or a deforming mesh borders. A scene cannot plan such a motion
    /// so that it keeps their volume, so their fluid is allowed to be compressed if they are sealed.
    pub fn compressible_chambers(&self, chambers: &Chambers<D>) -> ChamberSet {
        let unplanned = self.movers().iter().filter(|mover| mover.is_unplanned());
        let patches = unplanned.flat_map(|mover| self.loads().patches_of(mover.number()));
        patches.map(|patch| chambers.of(patch.cell)).collect()
    }

    /// The sealed chambers that a deforming mesh borders, and so really compresses.
    pub fn deformed_chambers(&self, chambers: &Chambers<D>) -> ChamberSet {
        let deforming = self.movers().iter().filter(|mover| mover.moving().shape().deforms());
        let patches = deforming.flat_map(|mover| self.loads().patches_of(mover.number()));
        let bordered = patches.map(|patch| chambers.of(patch.cell));
        bordered.filter(|&chamber| !chambers.is_vented(chamber)).collect()
    }

    /// Whether a point is within some cells of the box round a free body or a deforming mesh.
    pub fn is_near_unplanned_motion(&self, point: DVec3, cells: f64) -> bool {
        let margin = DVec3::splat(cells * self.cell_size());
        let mut unplanned = self.movers().iter().filter(|mover| mover.is_unplanned());
        unplanned.any(|mover| mover.bounds(self.time()).grown(margin).contains(point))
    }

    /// A cell of each chamber whose volume the rigid, scripted obstacles are changing, with the rate
    /// at which it grows. Only the sign of that rate has a meaning.
    pub fn scripted_volume_changes(&self, chambers: &Chambers<D>) -> Vec<(usize, f64)> {
        let mut net = PerChamber::default();
        let mut gross = PerChamber::default();
        let mut cells = vec![0; chambers.count()];
        let (unplanned, scripted): (Vec<_>, Vec<_>) =
            self.movers().iter().partition(|mover| mover.is_unplanned());
        for mover in scripted {
            // What it carries or pushes may hide all of its front, and makes up for that flux.
            let reach = mover.bounds(self.time()).grown(DVec3::splat(self.cell_size()));
            if unplanned
                .iter()
                .any(|other| !reach.intersection(other.bounds(self.time())).is_empty())
            {
                continue;
            }
            let Twist { velocity, spin, .. } = mover.twist(self.time());
            for patch in self.loads().patches_of(mover.number()) {
                let Wrench { force, torque } = patch.wrench;
                let flux = velocity.dot(force.into()) + spin.dot(torque.into());
                let chamber = chambers.of(patch.cell);
                net.0[chamber] += flux;
                gross.0[chamber] += flux.abs();
                cells[chamber] = patch.cell;
            }
        }
        let changing = (0..cells.len()).filter(|&n| net.0[n].abs() > MAX_HIDDEN_FLUX * gross.0[n]);
        changing.map(|chamber| (cells[chamber], net.0[chamber])).collect()
    }
}
