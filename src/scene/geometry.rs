//! From the descriptions of shapes and motions to their geometry.

use std::convert::Infallible;
use std::sync::Arc;

use glam::DVec3;

use super::model::{Easing, Keyframe};
use super::{Motion, ShapeSpec};
use crate::geometry::{
    self, Animation, AnimationOptions, Bounds, Fit, MeshError, MeshFile, MeshSolid, MovingShape,
    Shape,
};
use crate::grid::Lattice;

impl ShapeSpec {
    /// The shape at time 0 in a scene of the given dimension and frame rate. Its meshes are read
    /// from their files.
    pub(crate) fn build(&self, dimension: usize, frame_rate: f64) -> Result<Shape, MeshError> {
        self.build_with(dimension, &|mesh| {
            let solid = mesh.read_mesh(frame_rate)?;
            Ok(Shape::Mesh(Arc::new(solid)))
        })
    }

    /// A box around the shape, found without opening a mesh.
    pub(super) fn rough_bounds(&self, dimension: usize) -> Bounds {
        let Ok(shape) = self.build_with::<Infallible>(dimension, &|mesh| {
            let Bounds { min, max } = mesh.rough_mesh_bounds();
            Ok(Shape::Box { min, max })
        });
        shape.bounds()
    }

    /// Reads the files of a [`Self::Mesh`], and poses it at time 0.
    fn read_mesh(&self, frame_rate: f64) -> Result<MeshSolid, MeshError> {
        let Self::Mesh { ref path, ref fit, thickness, ref animation, fps, speed, loops, start } =
            *self
        else {
            unreachable!("only meshes are passed")
        };
        let fit = fit.as_ref().map(|fit| Fit { center: fit.center.to_dvec3(), size: fit.size });
        if !self.is_animated() {
            let MeshFile { contents: mut mesh, remarks } = MeshFile::still(path)?;
            if let Some(Fit { center, size }) = fit {
                mesh.fit(center, size);
            }
            // An empty list of animations says that the mesh is meant to stand still.
            let remarks = if animation.is_some() { Vec::new() } else { remarks };
            return Ok(MeshSolid::new(mesh, thickness).with_remarks(remarks));
        }
        let MeshFile { contents: poses, remarks } = match animation {
            Some(clip) => MeshFile::rig(path, clip)?,
            None => MeshFile::sequence(path, fps.unwrap_or(frame_rate))?,
        };
        // By default a glTF animation loops, and a sequence does not.
        let loops = loops.unwrap_or(animation.is_some());
        let options = AnimationOptions { speed, loops, start, fit, thickness };
        Ok(MeshSolid::posed(&Arc::new(Animation::new(poses, options)), 0.0).with_remarks(remarks))
    }

    /// A box around a [`Self::Mesh`]. Only a `fit` tells where an unopened mesh lies.
    fn rough_mesh_bounds(&self) -> Bounds {
        let Self::Mesh { fit: Some(fit), thickness, .. } = self else { return Bounds::EVERYWHERE };
        let half_side = (fit.size + thickness) / 2.0;
        Bounds::around([fit.center.to_dvec3()]).grown(DVec3::splat(half_side))
    }

    /// Builds the shape, and calls `build_mesh` for each [`Self::Mesh`] in it.
    fn build_with<E>(
        &self,
        dimension: usize,
        build_mesh: &dyn Fn(&Self) -> Result<Shape, E>,
    ) -> Result<Shape, E> {
        let build = |part: &Self| part.build_with(dimension, build_mesh);
        let build_all = |parts: &[Self]| parts.iter().map(build).collect::<Result<_, _>>();
        Ok(match *self {
            Self::Sphere { center, radius } => Shape::Sphere { center: center.to_dvec3(), radius },
            Self::Box { min, max } => {
                // A 2D box is endless along z, so that distances are measured in the plane.
                let depth = if dimension == 2 { f64::INFINITY } else { 0.0 };
                let extrusion = DVec3::ZERO.with_z(depth);
                Shape::Box { min: min.to_dvec3() - extrusion, max: max.to_dvec3() + extrusion }
            }
            Self::Cylinder { from, to, radius } => {
                Shape::Cylinder { from: from.to_dvec3(), to: to.to_dvec3(), radius }
            }
            Self::Torus { center, axis, major_radius, minor_radius } => Shape::Torus {
                center: center.to_dvec3(),
                axis: axis.to_dvec3(),
                major_radius,
                minor_radius,
            },
            Self::HalfSpace { point, normal } => {
                Shape::HalfSpace { point: point.to_dvec3(), normal: normal.to_dvec3() }
            }
            Self::Polygon { ref points } => Shape::Polygon {
                points: points.iter().map(|point| point.to_dvec3().truncate()).collect(),
            },
            Self::Mesh { .. } => build_mesh(self)?,
            Self::Union(ref parts) => Shape::Union(build_all(parts)?),
            Self::Intersection(ref parts) => Shape::Intersection(build_all(parts)?),
            Self::Difference(ref parts) => Shape::Difference(build_all(parts)?),
            Self::Invert(ref shape) => Shape::Invert(Box::new(build(shape)?)),
            Self::Transform { ref shape, scale, rotate, translate } => Shape::Transform {
                shape: Box::new(build(shape)?),
                scale,
                rotation: rotate.to_dquat(),
                translation: translate.to_dvec3(),
            },
        })
    }
}

impl Motion {
    /// Gives a shape its keyframes. Without a motion, only the shape's animated meshes move.
    pub fn attach(motion: Option<&Self>, shape: Shape, lattice: &Lattice) -> MovingShape {
        let mut pivot = match motion.and_then(|motion| motion.pivot) {
            Some(pivot) => pivot.to_dvec3(),
            None => shape.middle(),
        };
        if lattice.dimension == 2 {
            pivot.z = 0.0;
        }
        let keyframes = match motion {
            Some(motion) => motion.keyframes.iter().map(Keyframe::build).collect(),
            None => vec![geometry::Keyframe::default()],
        };
        let is_smooth = motion.is_some_and(|motion| motion.interpolation == Easing::Smooth);
        let motion = geometry::Motion { centre: pivot, keyframes, is_smooth };
        MovingShape::new(shape, motion, lattice.size().length())
    }
}

impl Keyframe {
    fn build(&self) -> geometry::Keyframe {
        geometry::Keyframe {
            time: self.time,
            translation: self.translate.to_dvec3(),
            angles: self.rotate.degrees().map(f64::to_radians),
        }
    }
}
