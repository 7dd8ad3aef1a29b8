//! Vectors and rotations as a scene writes them.

use glam::{DQuat, DVec3};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::formula::Formula;

/// Two numbers in a 2D scene, three in a 3D one.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub(crate) enum Vector {
    /// x and y.
    Planar([f64; 2]),
    /// x, y and z.
    Spatial([f64; 3]),
}

impl Vector {
    /// The first `D` components, in single precision.
    pub fn to_f32<const D: usize>(self) -> [f32; D] {
        std::array::from_fn(|axis| self.to_dvec3()[axis] as f32)
    }

    /// The components, with z = 0 in 2D.
    pub fn to_dvec3(self) -> DVec3 {
        match self {
            Self::Planar([x, y]) => DVec3::new(x, y, 0.0),
            Self::Spatial(xyz) => DVec3::from_array(xyz),
        }
    }

    /// The two or three components.
    pub fn as_slice(&self) -> &[f64] {
        match self {
            Self::Planar(xy) => xy,
            Self::Spatial(xyz) => xyz,
        }
    }
}

impl Default for Vector {
    fn default() -> Self {
        Self::Spatial([0.0; 3])
    }
}

/// A vector whose components are numbers, or formulas in x, y, z (metres) and t (seconds).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Formulas(pub Vec<Term>);

/// A number, or a formula such as "4*y*(1 - y)".
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub(crate) enum Term {
    /// A number.
    Number(f64),
    /// A formula.
    Text(String),
}

impl Term {
    /// The term as a formula. Panics on bad syntax, which reading a scene has ruled out.
    pub fn formula(&self) -> Formula {
        match self {
            Self::Number(value) => Formula::constant(*value),
            Self::Text(text) => Formula::parse(text).expect("the scene has been checked"),
        }
    }
}

impl Formulas {
    /// The vector, if it holds only numbers.
    pub fn constant(&self) -> Option<DVec3> {
        let mut vector = DVec3::ZERO;
        for (axis, term) in self.0.iter().enumerate() {
            let Term::Number(value) = term else { return None };
            vector[axis] = *value;
        }
        Some(vector)
    }

    /// Whether any component depends on t.
    pub fn varies_in_time(&self) -> bool {
        self.0.iter().any(|term| term.formula().varies_in_time())
    }

    /// The parsed formula of each component.
    pub fn components<const D: usize>(&self) -> [Formula; D] {
        std::array::from_fn(|axis| self.0[axis].formula())
    }
}

/// A turn in degrees, anticlockwise seen from the tip of its axis.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub(crate) enum Rotation {
    /// About z, in a 2D scene.
    Planar(f64),
    /// About the fixed axes x, then y, then z. In 2D the first two are 0.
    Spatial([f64; 3]),
}

impl Rotation {
    /// The degrees about x, y and z. Unlike a quaternion they keep count of whole turns.
    pub fn degrees(self) -> DVec3 {
        match self {
            Self::Planar(z) => DVec3::new(0.0, 0.0, z),
            Self::Spatial(xyz) => DVec3::from_array(xyz),
        }
    }

    /// The three turns as one.
    pub fn to_dquat(self) -> DQuat {
        let [x, y, z] = self.degrees().to_array().map(f64::to_radians);
        DQuat::from_rotation_z(z) * DQuat::from_rotation_y(y) * DQuat::from_rotation_x(x)
    }
}

impl Default for Rotation {
    fn default() -> Self {
        Self::Spatial([0.0; 3])
    }
}
