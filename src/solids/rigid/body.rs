//! A rigid body that the fluid and gravity move.

use std::collections::BTreeMap;

use glam::{DAffine3, DMat3, DQuat, DVec3};
use serde::{Deserialize, Serialize};

use super::elements;
use super::spatial::{self, Wrench};
use crate::geometry::{Shape, Twist};
use crate::grid::to_dvec3;
use crate::linalg::SpatialVector;
use crate::solids::DistanceGrid;

/// Newton steps that take a sample onto the body's surface.
const NEWTON_STEPS: usize = 4;

/// A full cell of the distance grid counts as on the surface if its centre is less deep than this,
/// in that grid's cells. This finds flat faces that lie exactly between two cells.
const SURFACE_DEPTH: f64 = 0.9;

/// What a scene says of a free body, apart from its shape.
pub(crate) struct BodySettings {
    /// In kg/m³.
    pub density: f64,
    /// At time 0, in m/s.
    pub velocity: DVec3,
    /// The size of the simulation's cells, in metres.
    pub cell_size: f64,
}

pub(crate) struct Body {
    /// In kg, and in 2D per metre of depth.
    mass: f64,
    /// In m³.
    volume: f64,
    /// Whether the mass leaves out what thin walls have grown by.
    omits_growth: bool,
    /// The centre of mass, before any motion.
    rest_centre: DVec3,
    /// The inertia tensor before any motion.
    rest_inertia: DMat3,
    /// Points of the surface about a cell apart, before any motion. Contacts are made at these.
    surface_points: Vec<DVec3>,
    /// The distance from the centre of mass to the farthest surface point.
    radius: f64,
    state: BodyState,
}

/// Names a contact from step to step: the number of the body's surface point, and that of the
/// collider which it touches.
pub(super) type ContactKey = (usize, usize);

/// The part of a body that changes during a run.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct BodyState {
    /// Of the centre of mass.
    position: [f64; 3],
    /// A unit quaternion.
    rotation: [f64; 4],
    /// The velocity in m/s, and the angular velocity in rad/s.
    twist: SpatialVector,
    /// The last step's contact forces in N, which are the next step's first guess.
    #[serde(rename = "supports")]
    contact_forces: Vec<(ContactKey, [f64; 3])>,
}

impl Body {
    /// Integrates a shape's mass and inertia. There is no body if the samples hold no solid.
    ///
    /// If thin walls have grown in the samples, `true_shape` is the shape as the scene gives it. A
    /// hollow body floats by its mass, and so takes that from the true shape. A plank or a speck floats
    /// by its density, and keeps that: its true buoyancy would be less than the grid's error.
    pub fn new<const D: usize>(
        shape: &DistanceGrid<D>,
        true_shape: Option<&Shape>,
        settings: BodySettings,
    ) -> Option<Self> {
        let mut elements = elements::of_samples(shape);
        let true_shape = true_shape.filter(|_| elements::is_hollow::<D>(&elements));
        if let Some(true_shape) = true_shape {
            elements = elements::of_exact_shape::<D>(true_shape, settings.cell_size);
        }
        let volume: f64 = elements.iter().map(|element| element.volume).sum();
        if volume == 0.0 {
            return None;
        }
        let moment: DVec3 = elements.iter().map(|element| element.centre * element.volume).sum();
        let rest_centre = moment / volume;
        let surface_points = surface_points(shape, rest_centre, settings.cell_size);

        let mut rest_inertia = DMat3::ZERO;
        for element in &elements {
            let unit_inertia =
                cube_inertia(element.centre - rest_centre, shape.lattice().cell_size);
            rest_inertia += settings.density * element.volume * unit_inertia;
        }

        let radius =
            surface_points.iter().map(|point| point.distance(rest_centre)).fold(0.0, f64::max);
        let state = BodyState {
            position: rest_centre.into(),
            rotation: DQuat::IDENTITY.into(),
            twist: spatial::new(settings.velocity, DVec3::ZERO),
            contact_forces: Vec::new(),
        };
        Some(Self {
            mass: settings.density * volume,
            volume,
            omits_growth: true_shape.is_some(),
            rest_centre,
            rest_inertia,
            surface_points,
            radius,
            state,
        })
    }

    /// In kg, and in 2D per metre of depth.
    pub fn mass(&self) -> f64 {
        self.mass
    }

    /// In m³.
    pub fn volume(&self) -> f64 {
        self.volume
    }

    /// Whether the mass leaves out what thin walls have grown by.
    pub fn omits_growth(&self) -> bool {
        self.omits_growth
    }

    /// The centre of mass.
    pub fn position(&self) -> DVec3 {
        self.state.position.into()
    }

    fn rotation(&self) -> DQuat {
        DQuat::from_array(self.state.rotation)
    }

    /// Takes a point from where it was before any motion to where it is now.
    pub fn transform(&self) -> DAffine3 {
        DAffine3::from_rotation_translation(self.rotation(), self.position())
            * DAffine3::from_translation(-self.rest_centre)
    }

    pub fn twist(&self) -> Twist {
        Twist {
            centre: self.position(),
            velocity: spatial::linear(self.state.twist),
            spin: spatial::angular(self.state.twist),
        }
    }

    /// The twist that the body would have after gaining `change`.
    pub fn twist_after(&self, change: SpatialVector) -> SpatialVector {
        spatial::add(self.state.twist, change)
    }

    pub fn accelerate(&mut self, change: SpatialVector) {
        self.state.twist = self.twist_after(change);
    }

    /// An upper bound on the speed that a twist gives any point of the surface.
    pub fn max_surface_speed(&self, twist: SpatialVector) -> f64 {
        spatial::linear(twist).length() + spatial::angular(twist).length() * self.radius
    }

    /// The momentum and the angular momentum that the body has at a twist.
    pub fn momentum(&self, twist: SpatialVector) -> Wrench {
        let force = self.mass * spatial::linear(twist);
        let torque = self.inertia() * spatial::angular(twist);
        Wrench { force: force.into(), torque: torque.into() }
    }

    /// `aᵀ M b` for two twists, where `M` is the mass matrix. `aᵀ M a` is twice the kinetic energy.
    pub fn mass_product(&self, a: SpatialVector, b: SpatialVector) -> f64 {
        self.mass * spatial::linear(a).dot(spatial::linear(b))
            + spatial::angular(a).dot(self.inertia() * spatial::angular(b))
    }

    /// The inertia tensor as the body is turned now.
    fn inertia(&self) -> DMat3 {
        let rotation = DMat3::from_quat(self.rotation());
        rotation * self.rest_inertia * rotation.transpose()
    }

    pub fn inverse_mass(&self) -> InverseMass {
        InverseMass { linear: self.mass.recip(), angular: self.inertia().inverse() }
    }

    /// Moves the body for some seconds with no force on it.
    pub fn coast(&mut self, seconds: f64) {
        // The angular velocity changes as the body turns, so that of the span's middle is used.
        let Twist { velocity, spin, .. } = self.twist();
        let half_turn = DQuat::from_scaled_axis(0.5 * seconds * spin);
        let momentum = half_turn.inverse() * (self.inertia() * spin);
        let middle_spin = half_turn * (self.inverse_mass().angular * momentum);
        self.displace(velocity * seconds, middle_spin * seconds);
    }

    /// Moves a body that has coasted at an `earlier` twist to where its present one would have taken it.
    pub fn make_up_for(&mut self, earlier: Twist, seconds: f64) {
        let Twist { velocity, spin, .. } = self.twist();
        self.displace((velocity - earlier.velocity) * seconds, (spin - earlier.spin) * seconds);
    }

    /// Shifts the body, and turns it by a rotation vector.
    ///
    /// The angular momentum is kept, so the angular velocity changes. A finite turn can gain kinetic
    /// energy that way, so the angular velocity is then scaled down to the energy that it had.
    fn displace(&mut self, shift: DVec3, turn: DVec3) {
        let Twist { centre, velocity, spin } = self.twist();
        let momentum = self.inertia() * spin;
        self.state.position = (centre + shift).into();
        self.state.rotation = (DQuat::from_scaled_axis(turn) * self.rotation()).normalize().into();

        let new_spin = self.inverse_mass().angular * momentum;
        let energy_ratio = spin.dot(momentum) / new_spin.dot(momentum).max(f64::MIN_POSITIVE);
        self.state.twist = spatial::new(velocity, new_spin * energy_ratio.min(1.0).sqrt());
    }

    /// Whether the state is one that a run could have: finite, with a true rotation.
    pub fn is_valid(&self) -> bool {
        self.rotation().is_normalized()
            && self.position().as_vec3().is_finite()
            && (self.max_surface_speed(self.state.twist) as f32).is_finite()
    }

    /// For checkpoints. Call [`Self::is_valid`] after a change.
    pub fn state_mut(&mut self) -> &mut BodyState {
        &mut self.state
    }

    pub(super) fn surface_points(&self) -> &[DVec3] {
        &self.surface_points
    }

    pub(super) fn contact_forces(&self) -> &[(ContactKey, [f64; 3])] {
        &self.state.contact_forces
    }

    pub(super) fn set_contact_forces(&mut self, forces: Vec<(ContactKey, [f64; 3])>) {
        self.state.contact_forces = forces;
    }
}

/// `M⁻¹`, the inverse of a body's mass matrix.
#[derive(Clone, Copy)]
pub(crate) struct InverseMass {
    linear: f64,
    angular: DMat3,
}

impl InverseMass {
    /// The inverse mass of a body that is `factor` times as heavy.
    pub fn heavier_by(self, factor: f64) -> Self {
        Self { linear: self.linear / factor, angular: self.angular / factor }
    }

    /// The change of twist that an impulse and its moment cause.
    pub fn times(&self, impulse: SpatialVector) -> SpatialVector {
        spatial::new(
            spatial::linear(impulse) * self.linear,
            self.angular * spatial::angular(impulse),
        )
    }
}

/// The inertia tensor of a cube of unit mass whose centre is at `offset` from the pivot.
fn cube_inertia(offset: DVec3, side: f64) -> DMat3 {
    let diagonal = offset.length_squared() + side.powi(2) / 6.0;
    let outer_product = DMat3::from_cols(offset * offset.x, offset * offset.y, offset * offset.z);
    DMat3::IDENTITY * diagonal - outer_product
}

/// One point of the surface in each simulation cell that the surface crosses. Of the candidates in
/// a cell the one farthest from `centre` is kept, so that the body's corners are among the points.
fn surface_points<const D: usize>(
    shape: &DistanceGrid<D>,
    centre: DVec3,
    cell_size: f64,
) -> Vec<DVec3> {
    let spacing = shape.lattice().cell_size;
    let mut outermost = BTreeMap::new();
    for (sample, fraction) in shape.solid_fractions() {
        let is_cut = fraction > 0.0 && fraction < 1.0;
        let is_shallow = fraction == 1.0 && shape.distance(sample) > -SURFACE_DEPTH * spacing;
        if !is_cut && !is_shallow {
            continue;
        }
        let mut point = sample;
        for _ in 0..NEWTON_STEPS {
            let normal = unit_gradient::<D>(&|x| shape.distance(x), point, 0.1 * spacing);
            point -= shape.distance(point) * normal;
        }
        let cell = (sample / cell_size).floor().as_i64vec3().to_array();
        let kept = outermost.entry(cell).or_insert(point);
        if point.distance(centre) >= kept.distance(centre) {
            *kept = point;
        }
    }
    outermost.into_values().collect()
}

/// The direction in which a distance rises fastest, by central differences over `step`.
pub(super) fn unit_gradient<const D: usize>(
    distance: &dyn Fn(DVec3) -> f64,
    position: DVec3,
    step: f64,
) -> DVec3 {
    let differences: [f64; D] = std::array::from_fn(|axis| {
        let offset = step * DVec3::AXES[axis];
        distance(position + offset) - distance(position - offset)
    });
    to_dvec3(differences).normalize_or_zero()
}
