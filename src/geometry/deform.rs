//! Shapes that have animated meshes in them.

use std::sync::{Arc, Mutex, PoisonError};

use glam::{DAffine3, DVec3, Vec3};

use super::animation::{Animation, Pose, Topology};
use super::raster::{Interior, Sample, Skin};
use super::{BAND_WIDTH, Bounds, Mesh, MeshSolid, Samples, Shape, ThinParts};

/// The most nodes along a side of the box in which a mesh's thin parts are looked for.
const LONGEST_SURVEY: f64 = 400.0;

/// A box of nodes, onto which shapes are sampled.
pub(crate) struct RasterGrid<'a> {
    pub origin: DVec3,
    pub spacing: f64,
    pub counts: [usize; 3],
    /// How far from a surface, in spacings, distances must be right.
    pub reach: f64,
    /// If thin parts are to grow.
    pub growth: Option<&'a GrowthCache>,
}

/// For each animation that has been met, the topology and how far each vertex must grow, in cells.
#[derive(Default)]
pub(crate) struct GrowthCache(Mutex<Vec<KnownGrowth>>);

type KnownGrowth = (Arc<Animation>, usize, Arc<Vec<f32>>);

impl Shape {
    /// Whether any mesh in it is animated.
    pub fn deforms(&self) -> bool {
        self.any(|part| matches!(part, Self::Mesh(solid) if solid.animation().is_some()))
    }

    /// Each animation in it, with the factor that it is scaled by.
    pub(super) fn animations(&self) -> Vec<(&Animation, f64)> {
        match self {
            Self::Mesh(solid) => {
                solid.animation().map(|animation| (&**animation, 1.0)).into_iter().collect()
            }
            Self::Transform { shape, scale, .. } => shape
                .animations()
                .into_iter()
                .map(|(animation, inner)| (animation, inner * scale))
                .collect(),
            _ => self.children().iter().flat_map(Self::animations).collect(),
        }
    }

    /// The shape with its animated meshes as they are at a time.
    pub fn at(&self, time: f64) -> Self {
        let all = |shapes: &[Self]| shapes.iter().map(|shape| shape.at(time)).collect();
        match self {
            Self::Mesh(solid) if let Some(animation) = solid.animation() => {
                Self::Mesh(Arc::new(MeshSolid::posed(animation, time)))
            }
            Self::Union(shapes) => Self::Union(all(shapes)),
            Self::Intersection(shapes) => Self::Intersection(all(shapes)),
            Self::Difference(shapes) => Self::Difference(all(shapes)),
            Self::Invert(shape) => Self::Invert(Box::new(shape.at(time))),
            Self::Transform { shape, scale, rotation, translation } => Self::Transform {
                shape: Box::new(shape.at(time)),
                scale: *scale,
                rotation: *rotation,
                translation: *translation,
            },
            _ => self.clone(),
        }
    }

    /// The velocity that animation gives the surface nearest to a point.
    pub fn velocity(&self, point: DVec3) -> DVec3 {
        match self {
            _ if !self.deforms() => DVec3::ZERO,
            Self::Mesh(solid) => solid.velocity(point),
            Self::Transform { shape, scale, rotation, translation } => {
                *rotation
                    * shape.velocity(rotation.inverse() * (point - translation) / *scale)
                    * *scale
            }
            _ => match self.children() {
                [only] => only.velocity(point),
                parts => {
                    let gaps = parts.iter().map(|part| (part, part.distance(point).abs()));
                    gaps.min_by(|a, b| a.1.total_cmp(&b.1))
                        .map_or(DVec3::ZERO, |(part, _)| part.velocity(point))
                }
            },
        }
    }

    /// A box that holds the shape at a time.
    pub fn bounds_at(&self, time: f64) -> Bounds {
        self.bounds_with(&|solid| match solid.animation() {
            Some(animation) => Bounds::around(animation.pose(time).vertices)
                .grown(DVec3::splat(solid.half_thickness)),
            None => solid.bounds(),
        })
    }

    /// The shape at a time and in a place, on each node of a canvas with x fastest.
    pub fn rasterise(&self, time: f64, place: DAffine3, canvas: &RasterGrid) -> Vec<Sample> {
        let part = |shape: &Self| shape.rasterise(time, place, canvas);
        let inverted = |samples: Vec<Sample>| {
            samples
                .into_iter()
                .map(|sample| Sample { distance: -sample.distance, ..sample })
                .collect()
        };
        let common = |ours: Vec<Sample>, theirs: Vec<Sample>| {
            ours.into_iter()
                .zip(theirs)
                .map(|(a, b)| if b.distance > a.distance { b } else { a })
                .collect()
        };
        let intersection = |parts: &mut dyn Iterator<Item = Vec<Sample>>| {
            parts.reduce(common).expect("a combination has parts")
        };
        match self {
            Self::Mesh(solid) if let Some(animation) = solid.animation() => {
                skin(animation, time, place, canvas).rasterise(canvas.counts)
            }
            _ if !self.deforms() => {
                let RasterGrid { origin, spacing, counts, reach, .. } = *canvas;
                let distance = self.clone().placed(place).sample(origin, spacing, counts, reach);
                distance
                    .t()
                    .iter()
                    .map(|&distance| Sample { distance, velocity: Vec3::ZERO })
                    .collect()
            }
            Self::Transform { shape, scale, rotation, translation } => {
                let own = DAffine3::from_scale_rotation_translation(
                    DVec3::splat(*scale),
                    *rotation,
                    *translation,
                );
                shape.rasterise(time, place * own, canvas)
            }
            Self::Intersection(shapes) => intersection(&mut shapes.iter().map(part)),
            Self::Difference(shapes) => intersection(
                &mut shapes[..1].iter().map(part).chain(shapes[1..].iter().map(part).map(inverted)),
            ),
            Self::Union(shapes) => {
                inverted(intersection(&mut shapes.iter().map(part).map(inverted)))
            }
            _ => inverted(part(&self.children()[0])),
        }
    }
}

fn skin(animation: &Arc<Animation>, time: f64, place: DAffine3, canvas: &RasterGrid) -> Skin {
    let Pose { topology, vertices, velocities } = animation.pose(time);
    let (solid, cell_size) = (&topology.solid, canvas.spacing / place.x_axis.length());
    let growth = canvas.growth.map(|growth| growth.of(animation, &topology, cell_size));
    let describe = |(vertex, &velocity): (usize, &DVec3)| {
        let growth = growth.as_ref().map_or(0.0, |growth| growth[vertex]);
        (
            place.transform_vector3(velocity).as_vec3(),
            growth + (solid.half_thickness / cell_size) as f32,
        )
    };
    let in_cells = |vertex| (place.transform_point3(vertex) - canvas.origin) / canvas.spacing;
    Skin {
        mesh: Mesh {
            vertices: vertices.into_iter().map(in_cells).collect(),
            triangles: topology.mesh.triangles.clone(),
        },
        vertices: velocities.iter().enumerate().map(describe).collect(),
        interior: match (solid.is_closed(), solid.has_filled_holes()) {
            (true, _) => Interior::Closed,
            (_, true) => Interior::Plugged,
            _ => Interior::Hollow,
        },
    }
}

impl GrowthCache {
    fn of(&self, animation: &Arc<Animation>, topology: &Topology, cell_size: f64) -> Arc<Vec<f32>> {
        let known = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        known()
            .retain(|(other, since, _)| !Arc::ptr_eq(other, animation) || *since == topology.since);
        if let Some((.., growth)) = known().iter().find(|(other, ..)| Arc::ptr_eq(other, animation))
        {
            return growth.clone();
        }
        let growth = Arc::new(measure_growth(topology, cell_size));
        known().push((animation.clone(), topology.since, growth.clone()));
        growth
    }
}

/// Limbs keep their thickness as they move, so it is measured in the first pose alone.
fn measure_growth(topology: &Topology, cell_size: f64) -> Vec<f32> {
    let shape = Shape::Mesh(Arc::new(topology.solid.clone()));
    let spacing = cell_size.max(shape.bounds().size().max_element() / LONGEST_SURVEY);
    let bounds = shape.bounds().grown(DVec3::splat(3.0 * spacing));
    let counts = (bounds.size() / spacing).to_array().map(|cells| cells as usize + 2);
    let before = shape.sample(bounds.min, spacing, counts, BAND_WIDTH.into());
    let mut samples = Samples { origin: bounds.min, spacing, distance: before.clone() };
    ThinParts::find(&shape, &samples, cell_size, Bounds::EVERYWHERE).grow(&mut samples, BAND_WIDTH);
    let growth = before - samples.distance;
    let at = |vertex: &DVec3| {
        growth
            .get(((vertex - bounds.min) / spacing).round().as_usizevec3().to_array())
            .map_or(0.0, |growth| growth * (spacing / cell_size) as f32)
    };
    topology.mesh.vertices.iter().map(at).collect()
}
