//! Arithmetic on spatial vectors, which have three linear components and then three angular ones.
//!
//! A body's velocity and angular velocity together are its *twist*. A force and a torque together,
//! or their integrals over time, are a *wrench*.

use std::array::from_fn;

use glam::DVec3;
use serde::{Deserialize, Serialize};

use crate::linalg::SpatialVector;

pub(crate) fn new(linear: DVec3, angular: DVec3) -> SpatialVector {
    [linear.x, linear.y, linear.z, angular.x, angular.y, angular.z]
}

pub(crate) fn linear(vector: SpatialVector) -> DVec3 {
    DVec3::from_slice(&vector[..3])
}

pub(crate) fn angular(vector: SpatialVector) -> DVec3 {
    DVec3::from_slice(&vector[3..])
}

pub(crate) fn add(a: SpatialVector, b: SpatialVector) -> SpatialVector {
    from_fn(|n| a[n] + b[n])
}

pub(crate) fn subtract(a: SpatialVector, b: SpatialVector) -> SpatialVector {
    from_fn(|n| a[n] - b[n])
}

pub(crate) fn dot(a: SpatialVector, b: SpatialVector) -> f64 {
    (0..6).map(|n| a[n] * b[n]).sum()
}

pub(crate) fn scale(vector: SpatialVector, factor: f64) -> SpatialVector {
    vector.map(|component| component * factor)
}

/// The velocity `v + ω × r` of the point at `lever` from the centre of a body with this twist.
pub(crate) fn point_velocity(twist: SpatialVector, lever: DVec3) -> DVec3 {
    linear(twist) + angular(twist).cross(lever)
}

/// A force and a torque, or their integrals over time.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Wrench {
    pub force: [f64; 3],
    pub torque: [f64; 3],
}

impl Wrench {
    /// A force along one axis that acts at `lever` from the pivot.
    pub fn along_axis(axis: usize, magnitude: f64, lever: DVec3) -> Self {
        let force = DVec3::AXES[axis] * magnitude;
        Self { force: force.into(), torque: lever.cross(force).into() }
    }

    pub fn add_scaled(&mut self, other: Self, factor: f64) {
        for axis in 0..3 {
            self.force[axis] += other.force[axis] * factor;
            self.torque[axis] += other.torque[axis] * factor;
        }
    }

    pub fn to_vector(self) -> SpatialVector {
        new(self.force.into(), self.torque.into())
    }
}
