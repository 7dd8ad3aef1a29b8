//! Solves for the impulses at the contacts of free bodies.
//!
//! At each contact, with the normal impulse `λ` and the speed `v` at which the surfaces part,
//!
//! ```text
//! λ ≥ 0,    v ≥ v_min,    λ (v - v_min) = 0,
//! ```
//!
//! and the friction impulse opposes the slip with a size of at most `μ λ`. Projected Gauss-Seidel
//! solves this: it satisfies one contact at a time, and sweeps over them until nothing changes.

use glam::DVec3;

use super::body::{Body, ContactKey, InverseMass};
use super::spatial;
use crate::linalg::SpatialVector;

/// Coulomb's coefficient `μ`, about that of wood on stone.
const FRICTION: f64 = 0.5;

const MAX_SWEEPS: usize = 60;

/// Where a contact acts on a free body.
#[derive(Clone, Copy)]
pub(super) struct Attachment {
    /// The body's number among the free bodies.
    pub body: usize,
    /// From the body's centre of mass to the contact.
    pub lever: DVec3,
}

impl Attachment {
    /// The change of the body's twist that an impulse at this point causes.
    fn response(self, inverse_masses: &[InverseMass], impulse: DVec3) -> SpatialVector {
        inverse_masses[self.body].times(spatial::new(impulse, self.lever.cross(impulse)))
    }
}

pub(super) struct Contact {
    pub key: ContactKey,
    /// The body whose surface point this is. It takes the impulse.
    pub owner: Attachment,
    /// The collider, if that is a free body too. It takes the opposite impulse.
    pub partner: Option<Attachment>,
    /// Points out of the collider.
    pub normal: DVec3,
    /// The velocity of a collider that is not free.
    pub collider_velocity: DVec3,
    /// `v_min`, in m/s.
    pub min_separation_speed: f64,
    /// The normal and the friction impulse together, in N·s.
    pub impulse: DVec3,
}

impl Contact {
    /// Adds an impulse at this contact to the bodies' twists.
    fn apply(&self, inverse_masses: &[InverseMass], impulse: DVec3, twists: &mut [SpatialVector]) {
        let owner = self.owner;
        twists[owner.body] =
            spatial::add(twists[owner.body], owner.response(inverse_masses, impulse));
        if let Some(partner) = self.partner {
            twists[partner.body] =
                spatial::add(twists[partner.body], partner.response(inverse_masses, -impulse));
        }
    }

    /// The velocity of the owner's point relative to the collider.
    fn relative_velocity(&self, twists: &[SpatialVector]) -> DVec3 {
        let mut velocity = spatial::point_velocity(twists[self.owner.body], self.owner.lever);
        if let Some(partner) = self.partner {
            velocity -= spatial::point_velocity(twists[partner.body], partner.lever);
        }
        velocity - self.collider_velocity
    }

    /// The relative speed that a unit impulse along `direction` causes along that direction.
    fn inverse_effective_mass(&self, inverse_masses: &[InverseMass], direction: DVec3) -> f64 {
        let speed_at = |attachment: Attachment| {
            let twist = attachment.response(inverse_masses, direction);
            spatial::point_velocity(twist, attachment.lever).dot(direction)
        };
        speed_at(self.owner) + self.partner.map_or(0.0, speed_at)
    }

    /// Satisfies this contact with all others held fixed. Returns whether its impulse changed.
    fn relax(&mut self, inverse_masses: &[InverseMass], twists: &mut [SpatialVector]) -> bool {
        let velocity = self.relative_velocity(twists);
        let missing_speed = self.min_separation_speed - velocity.dot(self.normal);
        if missing_speed <= 0.0 && self.impulse == DVec3::ZERO {
            return false;
        }
        let correction = missing_speed / self.inverse_effective_mass(inverse_masses, self.normal);
        let normal_impulse = (self.impulse.dot(self.normal) + correction).max(0.0);

        let mut friction = DVec3::ZERO;
        if normal_impulse > 0.0 {
            let slip = velocity.reject_from_normalized(self.normal);
            friction = self.impulse.reject_from_normalized(self.normal);
            if let Some(direction) = slip.try_normalize() {
                friction -= slip / self.inverse_effective_mass(inverse_masses, direction);
            }
            friction = friction.clamp_length_max(FRICTION * normal_impulse);
        }

        let impulse = normal_impulse * self.normal + friction;
        self.apply(inverse_masses, impulse - self.impulse, twists);
        let has_changed = impulse != self.impulse;
        self.impulse = impulse;
        has_changed
    }
}

/// All contacts during one projection. Slices of twists have one entry for each free body.
pub(crate) struct Contacts {
    contacts: Vec<Contact>,
    /// One for each free body.
    inverse_masses: Vec<InverseMass>,
}

impl Contacts {
    pub(super) fn new(contacts: Vec<Contact>, bodies: &[&Body]) -> Self {
        Self { contacts, inverse_masses: bodies.iter().map(|body| body.inverse_mass()).collect() }
    }

    /// The changes of twist that the present impulses would cause in a vacuum.
    pub fn twist_changes(&self) -> Vec<SpatialVector> {
        let mut changes = vec![[0.0; 6]; self.inverse_masses.len()];
        for contact in &self.contacts {
            contact.apply(&self.inverse_masses, contact.impulse, &mut changes);
        }
        changes
    }

    /// Corrects the impulses, and the twists with them, until every contact is satisfied. Each body
    /// is taken to have `mass_factor` times its own mass.
    pub fn solve(&mut self, twists: &mut [SpatialVector], mass_factor: f64) {
        let inverse_masses: Vec<_> =
            self.inverse_masses.iter().map(|inverse| inverse.heavier_by(mass_factor)).collect();
        for _ in 0..MAX_SWEEPS {
            let mut has_changed = false;
            for contact in &mut self.contacts {
                has_changed |= contact.relax(&inverse_masses, twists);
            }
            if !has_changed {
                break;
            }
        }
    }

    /// `Σ impulse · (v - v_min n)`. It is positive if the impulses push the bodies apart faster than
    /// the contacts require.
    pub fn excess_work(&self, twists: &[SpatialVector]) -> f64 {
        let work = |contact: &Contact| {
            let required = contact.min_separation_speed * contact.normal;
            contact.impulse.dot(contact.relative_velocity(twists) - required)
        };
        self.contacts.iter().map(work).sum()
    }

    pub fn impulses(&self) -> Vec<DVec3> {
        self.contacts.iter().map(|contact| contact.impulse).collect()
    }

    pub fn clear_impulses(&mut self) {
        for contact in &mut self.contacts {
            contact.impulse = DVec3::ZERO;
        }
    }

    /// Keeps only a fraction of the change from the `earlier` impulses to the present ones.
    pub fn scale_change(&mut self, earlier: &[DVec3], fraction: f64) {
        for (contact, earlier) in self.contacts.iter_mut().zip(earlier) {
            contact.impulse = earlier.lerp(contact.impulse, fraction);
        }
    }

    /// Stores the impulses on free body `number` in that body, as forces that acted for `duration`.
    pub fn store_forces(&self, number: usize, body: &mut Body, duration: f64) {
        let forces = self
            .contacts
            .iter()
            .filter(|contact| contact.owner.body == number && contact.impulse != DVec3::ZERO)
            .map(|contact| (contact.key, (contact.impulse / duration).into()));
        body.set_contact_forces(forces.collect());
    }
}
