//! Finds the contacts of free bodies.
//!
//! Contacts are speculative: every surface point that could reach a collider within a step makes
//! one. The point may then close its gap during the step, but go no further.

use std::collections::BTreeMap;

use glam::DVec3;

use super::body::{Body, unit_gradient};
use super::contact::{Attachment, Contact, Contacts};
use crate::geometry::Bounds;
use crate::grid::parallel::map_all;

/// The film of fluid, in cells, that stays under a body at rest. The pressure in the film gives the
/// body its buoyancy.
const FILM: f64 = 0.05;

/// The largest gap, in cells, that a step can close: each surface moves one cell, and may speed up.
const MAX_GAP: f64 = 2.5;

/// The fraction of an overlap that is undone in one [`ContactSearch::recovery_time`].
const RECOVERY_FRACTION: f64 = 0.2;

/// The most overlap, in cells, that is undone in that time.
const MAX_RECOVERY: f64 = 0.05;

/// Anything that a free body may touch: a side of the domain, an obstacle, or another free body.
pub(crate) struct Collider<'a> {
    /// A box round the collider, in metres.
    pub bounds: Bounds,
    /// The signed distance from any point, in metres.
    pub distance: Box<dyn Fn(DVec3) -> f64 + Sync + 'a>,
    /// The collider's velocity at any point. It is not used for a free body.
    pub velocity: Box<dyn Fn(DVec3) -> DVec3 + Sync + 'a>,
    /// Its number among the free bodies, if it is one.
    pub body: Option<usize>,
}

impl<'a> Collider<'a> {
    /// A collider that stands still and may lie anywhere.
    pub fn fixed(distance: impl Fn(DVec3) -> f64 + Sync + 'a) -> Self {
        Self {
            bounds: Bounds::EVERYWHERE,
            distance: Box::new(distance),
            velocity: Box::new(|_| DVec3::ZERO),
            body: None,
        }
    }
}

/// How deep a free body lies in a collider.
#[derive(Clone, Copy)]
pub(crate) struct Overlap {
    /// The body's number among the free bodies.
    pub body: usize,
    /// In cells, counted from the outside of the fluid film. It is negative if there is a gap.
    pub depth: f64,
}

/// The scales of one search for contacts.
#[derive(Clone, Copy)]
pub(crate) struct ContactSearch {
    /// In metres.
    pub cell_size: f64,
    /// The longest that the next step may be, in seconds.
    pub next_step: f64,
    /// The time scale on which overlaps are undone. It must not shrink with the step: parting two
    /// solids sucks in a jet, which would shorten the step, and so part them faster still.
    pub recovery_time: f64,
    /// The time for which the contact forces will act.
    pub duration: f64,
}

impl ContactSearch {
    /// Finds the contacts, and the deepest overlap among them. A contact that the last step had too
    /// starts with the impulse of its last force.
    pub fn run<const D: usize>(
        self,
        bodies: &[&Body],
        colliders: &[Collider],
    ) -> (Contacts, Option<Overlap>) {
        let margin = DVec3::splat((MAX_GAP + 1.0) * self.cell_size);
        let reaches: Vec<_> =
            colliders.iter().map(|collider| collider.bounds.grown(margin)).collect();

        let mut contacts = Vec::new();
        let mut deepest: Option<Overlap> = None;
        for (number, body) in bodies.iter().enumerate() {
            let transform = body.transform();
            let last_forces = BTreeMap::from_iter(body.contact_forces().iter().copied());
            let points: Vec<_> = body.surface_points().iter().enumerate().collect();
            let found = map_all(&points, 256, |&(point, &rest_position)| {
                let position = transform.transform_point3(rest_position);
                let mut found = Vec::new();
                for (other, collider) in colliders.iter().enumerate() {
                    if collider.body == Some(number) || !reaches[other].contains(position) {
                        continue;
                    }
                    let gap = (collider.distance)(position) / self.cell_size - FILM;
                    if gap >= MAX_GAP {
                        continue;
                    }
                    let step = 0.1 * self.cell_size;
                    let gradient = unit_gradient::<D>(&collider.distance, position, step);
                    let Some(normal) = gradient.try_normalize() else { continue };
                    let attach = |body: usize| Attachment {
                        body,
                        lever: position - bodies[body].position(),
                    };
                    let key = (point, other);
                    let contact = Contact {
                        key,
                        owner: attach(number),
                        partner: collider.body.map(attach),
                        normal,
                        collider_velocity: match collider.body {
                            Some(_) => DVec3::ZERO,
                            None => (collider.velocity)(position),
                        },
                        min_separation_speed: self.min_separation_speed(gap),
                        impulse: match last_forces.get(&key) {
                            Some(&force) => DVec3::from(force) * self.duration,
                            None => DVec3::ZERO,
                        },
                    };
                    found.push((contact, gap));
                }
                found
            });
            for (contact, gap) in found.into_iter().flatten() {
                if deepest.is_none_or(|overlap| -gap >= overlap.depth) {
                    deepest = Some(Overlap { body: number, depth: -gap });
                }
                contacts.push(contact);
            }
        }
        (Contacts::new(contacts, bodies), deepest)
    }

    /// The lowest speed, in m/s, at which two surfaces with this gap in cells may move apart. It is
    /// negative if they may still approach.
    fn min_separation_speed(self, gap: f64) -> f64 {
        let cells_per_second = if gap > 0.0 {
            -gap / self.next_step
        } else {
            (-RECOVERY_FRACTION * gap).min(MAX_RECOVERY) / self.recovery_time
        };
        cells_per_second * self.cell_size
    }
}
