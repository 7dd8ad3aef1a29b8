//! From a shape's description to its geometry.

use std::convert::Infallible;

use std::sync::Arc;

use glam::DVec3;

use super::shape::ShapeSpec;
use crate::geometry::{
    Animation, Bounds, Mesh, MeshError, MeshSolid, Playback, Poses, Shape, is_sequence,
};

impl ShapeSpec {
    /// The shape at time 0 in a scene of the given dimension and frame rate, with its meshes read from their files.
    pub(crate) fn build(&self, dimension: usize, frame_rate: f64) -> Result<Shape, MeshError> {
        self.build_with(dimension, &|spec| {
            let Self::Mesh { ref path, ref fit, thickness, ref animation, fps, speed, loops } =
                *spec
            else {
                unreachable!("only meshes are passed")
            };
            let fit = fit.as_ref().map(|fit| (fit.center.to_dvec3(), fit.size));
            let poses = match animation {
                Some(clip) => Poses::of_rig(path, clip)?,
                None if is_sequence(path) => Poses::of_sequence(path, fps.unwrap_or(frame_rate))?,
                None => {
                    let mut mesh = Mesh::read(path)?;
                    fit.inspect(|&(center, size)| mesh.fit(center, size));
                    return Ok(Shape::Mesh(Arc::new(MeshSolid::new(mesh, thickness))));
                }
            };
            let playback =
                Playback { speed, loops: loops.unwrap_or(animation.is_some()), fit, thickness };
            Ok(Shape::Mesh(Arc::new(MeshSolid::posed(
                &Arc::new(Animation::new(poses, playback)),
                0.0,
            ))))
        })
    }

    /// Whether any mesh in it is animated.
    pub(crate) fn is_animated(&self) -> bool {
        match self {
            Self::Mesh { path, animation, .. } => animation.is_some() || is_sequence(path),
            _ => self.parts("").iter().any(|(_, part)| part.is_animated()),
        }
    }

    /// A box around the shape, found without opening a mesh.
    pub(super) fn rough_bounds(&self, dimension: usize) -> Bounds {
        let Ok(shape) = self.build_with::<Infallible>(dimension, &|spec| {
            let Bounds { min, max } = match spec {
                Self::Mesh { fit: Some(fit), thickness, .. } => {
                    Bounds::around([fit.center.to_dvec3()])
                        .grown(DVec3::splat((fit.size + thickness) / 2.0))
                }
                _ => Bounds::EVERYWHERE,
            };
            Ok(Shape::Box { min, max })
        });
        shape.bounds()
    }

    fn build_with<E>(
        &self,
        dimension: usize,
        mesh: &dyn Fn(&Self) -> Result<Shape, E>,
    ) -> Result<Shape, E> {
        let one = |part: &Self| part.build_with(dimension, mesh);
        let all = |parts: &[Self]| parts.iter().map(one).collect::<Result<_, _>>();
        Ok(match *self {
            Self::Sphere { center, radius } => Shape::Sphere { center: center.to_dvec3(), radius },
            Self::Box { min, max } => {
                let depth = if dimension == 2 { f64::INFINITY } else { 0.0 };
                let reach = DVec3::ZERO.with_z(depth);
                Shape::Box { min: min.to_dvec3() - reach, max: max.to_dvec3() + reach }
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
            Self::Mesh { .. } => mesh(self)?,
            Self::Union(ref parts) => Shape::Union(all(parts)?),
            Self::Intersection(ref parts) => Shape::Intersection(all(parts)?),
            Self::Difference(ref parts) => Shape::Difference(all(parts)?),
            Self::Invert(ref shape) => Shape::Invert(Box::new(one(shape)?)),
            Self::Transform { ref shape, scale, rotate, translate } => Shape::Transform {
                shape: Box::new(one(shape)?),
                scale,
                rotation: rotate.to_dquat(),
                translation: translate.to_dvec3(),
            },
        })
    }
}
