//! From a shape's description to its geometry.

use std::convert::Infallible;
use std::path::Path;
use std::sync::Arc;

use glam::DVec3;

use super::shape::{Fit, ShapeSpec};
use crate::geometry::{Bounds, Mesh, MeshError, MeshSolid, Shape};

impl ShapeSpec {
    /// The shape in a scene of the given dimension, with its meshes read from their files.
    pub(crate) fn build(&self, dimension: usize) -> Result<Shape, MeshError> {
        self.build_with(dimension, |path, fit, thickness| {
            let mut mesh = Mesh::read(path)?;
            if let Some(fit) = fit {
                mesh.fit(fit.center.to_dvec3(), fit.size);
            }
            Ok(Shape::Mesh(Arc::new(MeshSolid::new(mesh, thickness))))
        })
    }

    /// A box around the shape, found without opening a mesh.
    pub(super) fn rough_bounds(&self, dimension: usize) -> Bounds {
        let Ok(shape) = self.build_with::<Infallible>(dimension, |_, fit, thickness| {
            let Bounds { min, max } = fit.map_or(Bounds::EVERYWHERE, |fit| {
                Bounds::around([fit.center.to_dvec3()])
                    .grown(DVec3::splat((fit.size + thickness) / 2.0))
            });
            Ok(Shape::Box { min, max })
        });
        shape.bounds()
    }

    fn build_with<E>(
        &self,
        dimension: usize,
        mesh: fn(&Path, Option<&Fit>, f64) -> Result<Shape, E>,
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
            Self::Mesh { ref path, ref fit, thickness } => mesh(path, fit.as_ref(), thickness)?,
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
