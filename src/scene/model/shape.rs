//! Shapes as a scene describes them.

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::defaults::one;
use super::{Rotation, Vector};
use crate::geometry::{Clip, is_sequence};
use crate::scene::key_path::numbered;

/// A region of space. Lengths are in metres.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub(crate) enum ShapeSpec {
    /// A ball, or a disk in 2D.
    Sphere {
        /// The centre.
        center: Vector,
        /// The radius.
        #[schemars(extend("exclusiveMinimum" = 0))]
        radius: f64,
    },
    /// A box along the axes.
    Box {
        /// The lowest corner.
        min: Vector,
        /// The highest corner.
        max: Vector,
    },
    /// A cylinder with flat ends, or a bar in 2D.
    Cylinder {
        /// The centre of one end.
        from: Vector,
        /// The centre of the other end.
        to: Vector,
        /// The radius.
        #[schemars(extend("exclusiveMinimum" = 0))]
        radius: f64,
    },
    /// A ring, in 3D only.
    #[schemars(extend("x-dimension" = 3))]
    Torus {
        /// The centre of the hole.
        center: Vector,
        /// The direction through the hole.
        axis: Vector,
        /// From the centre to the middle of the tube.
        #[schemars(extend("exclusiveMinimum" = 0))]
        major_radius: f64,
        /// The tube's radius.
        #[schemars(extend("exclusiveMinimum" = 0))]
        minor_radius: f64,
    },
    /// Everything on one side of a plane.
    HalfSpace {
        /// A point of the plane.
        point: Vector,
        /// The direction out of the shape.
        normal: Vector,
    },
    /// A polygon, in 2D only.
    #[schemars(extend("x-dimension" = 2))]
    Polygon {
        /// The corners, in either order around it.
        #[schemars(length(min = 3))]
        points: Vec<Vector>,
    },
    /// The inside of a triangle mesh, or in 2D its cut by z = 0.
    Mesh {
        /// An OBJ, STL, PLY, glTF or GLB file, relative to the scene file. `walk_####.obj` is a sequence.
        path: PathBuf,
        /// Where the mesh is put. By default it keeps the file's coordinates.
        #[serde(default)]
        fit: Option<Fit>,
        /// Grows a shell this thick around the triangles, half on each side.
        #[serde(default)]
        #[schemars(range(min = 0))]
        thickness: f64,
        /// The glTF animation to play, by its name or its index; a list of them; or "all". Without it the mesh stands still.
        #[serde(default)]
        animation: Option<Clip>,
        /// The files of a sequence that pass in a second. By default `time.fps`.
        #[serde(default)]
        #[schemars(range(min = 1e-6, max = 1e4))]
        fps: Option<f64>,
        /// Multiplies the pace of an animation or a sequence.
        #[serde(default = "one")]
        #[schemars(range(min = 1e-6, max = 1e4))]
        speed: f64,
        /// The time within the animation or sequence at which the scene starts, in seconds.
        #[serde(default)]
        #[schemars(range(min = -1e6, max = 1e6))]
        start: f64,
        /// Whether the animation starts again at its end. By default a glTF does, and a sequence does not.
        #[serde(default, rename = "loop")]
        loops: Option<bool>,
    },
    /// What lies in any of the shapes.
    Union(#[schemars(length(min = 1))] Vec<ShapeSpec>),
    /// What lies in all of the shapes.
    Intersection(#[schemars(length(min = 1))] Vec<ShapeSpec>),
    /// The first shape without the others.
    Difference(#[schemars(length(min = 1))] Vec<ShapeSpec>),
    /// Everything outside the shape.
    Invert(Box<ShapeSpec>),
    /// A shape that is scaled, then turned about the origin, then moved.
    Transform {
        /// The shape to transform.
        shape: Box<ShapeSpec>,
        /// Multiplies every length.
        #[serde(default = "one")]
        #[schemars(extend("exclusiveMinimum" = 0))]
        scale: f64,
        /// The turn, in degrees.
        #[serde(default)]
        rotate: Rotation,
        /// The shift.
        #[serde(default)]
        translate: Vector,
    },
}

impl ShapeSpec {
    /// Whether any mesh in the shape is animated.
    pub fn is_animated(&self) -> bool {
        match self {
            Self::Mesh { path, animation, .. } => {
                animation.as_ref().is_some_and(|clip| !clip.is_empty()) || is_sequence(path)
            }
            _ => self.parts("").iter().any(|(_, part)| part.is_animated()),
        }
    }

    /// The shapes that this one is directly made of, each with its dotted path. `path` is the dotted
    /// path of this shape.
    pub fn parts(&self, path: &str) -> Vec<(String, &Self)> {
        match self {
            Self::Union(parts) => numbered(&format!("{path}.union"), parts),
            Self::Intersection(parts) => numbered(&format!("{path}.intersection"), parts),
            Self::Difference(parts) => numbered(&format!("{path}.difference"), parts),
            Self::Invert(shape) => vec![(format!("{path}.invert"), shape)],
            Self::Transform { shape, .. } => vec![(format!("{path}.transform.shape"), shape)],
            _ => Vec::new(),
        }
    }
}

/// Where a mesh is put, whatever its own coordinates.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Fit {
    /// The centre of the mesh's bounding box.
    pub center: Vector,
    /// The longest side of the mesh's bounding box.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub size: f64,
}
