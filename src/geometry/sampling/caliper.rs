//! Measures the thickness of a shape's walls along their normals.

use glam::DVec3;

use crate::geometry::shape::DistanceQuery;

/// The thickness, in cells, that is watertight at any angle: a little over √3.
pub(crate) const WATERTIGHT_THICKNESS: f64 = 1.8;

/// A wall may fall short of [`WATERTIGHT_THICKNESS`] by this many cells, and still exceed √3.
const THICKNESS_TOLERANCE: f64 = 0.02;

/// Two faces make a wall if the cosine between their normals is below this: a wedge of 41°.
const MAX_WALL_COSINE: f64 = -0.75;

/// How far to either side of a surface the distance is probed, in cells.
const PROBE: f64 = 0.02;

/// An offset in cells, along no likely face. The offset moves a node off a wall's medial plane,
/// where the distance has no gradient.
const NUDGE: DVec3 = DVec3::new(0.0053, 0.0097, 0.0161);

const MAX_NEWTON_ITERATIONS: usize = 4;

/// A point on a shape's surface.
pub(super) struct SurfacePoint {
    pub position: DVec3,
    /// The outward unit normal.
    pub normal: DVec3,
}

/// Measures a shape in the scene's units.
pub(super) struct Caliper<'a> {
    query: DistanceQuery<'a>,
    cell_size: f64,
    /// Whether the scene is 2D, so that gradients lie in the plane.
    is_planar: bool,
}

impl<'a> Caliper<'a> {
    pub fn new(query: DistanceQuery<'a>, cell_size: f64, is_planar: bool) -> Self {
        Self { query, cell_size, is_planar }
    }

    /// The point of the surface nearest to `start`, if Newton's method finds it.
    pub fn project(&mut self, start: DVec3) -> Option<SurfacePoint> {
        let nudge = if self.is_planar { NUDGE.with_z(0.0) } else { NUDGE };
        let probe = PROBE * self.cell_size;
        let mut position = start + nudge * self.cell_size;
        for _ in 0..MAX_NEWTON_ITERATIONS {
            let (distance, gradient) = self.distance_and_gradient(position);
            let normal = gradient.try_normalize()?;
            let step = (distance / gradient.length()).clamp(-self.cell_size, self.cell_size);
            position -= normal * step;
            // Inside overlapping parts, the gradient leads to buried faces. The face is on the true
            // surface only if a point one probe length outside it is about that far from the shape.
            let about_one_probe = 0.5 * probe..1.1 * probe;
            if about_one_probe.contains(&self.distance(position + probe * normal)) {
                return Some(SurfacePoint { position, normal });
            }
        }
        None
    }

    /// The distance from a surface point to the back of its wall, if that is too thin to be watertight.
    pub fn thin_wall_thickness(&mut self, front: &SurfacePoint) -> Option<f64> {
        let SurfacePoint { position, normal } = *front;
        let min_thickness = (WATERTIGHT_THICKNESS - THICKNESS_TOLERANCE) * self.cell_size;
        let probe = PROBE * self.cell_size;

        // A wall is thick enough if a ball of the watertight diameter fits behind the point.
        let ball_radius = 0.5 * WATERTIGHT_THICKNESS * self.cell_size;
        if self.distance(position - ball_radius * normal) <= -0.5 * min_thickness {
            return None;
        }

        // Sphere tracing along the inward normal finds the first point behind the wall.
        let mut depth = probe;
        while depth < min_thickness + probe {
            let point = position - depth * normal;
            let distance = self.distance(point);
            if distance > 0.0 {
                let (_, gradient) = self.distance_and_gradient(point);
                let is_wall = gradient.normalize_or_zero().dot(normal) < MAX_WALL_COSINE;
                // One Newton step leads from the point to the back face.
                let thickness = (depth + distance / gradient.dot(normal)).max(0.0);
                return if is_wall && thickness < min_thickness { Some(thickness) } else { None };
            }
            depth += (-distance).max(probe);
        }
        None
    }

    fn distance(&mut self, point: DVec3) -> f64 {
        self.query.distance(point, 2.0 * self.cell_size)
    }

    /// The signed distance, and its gradient by forward differences.
    fn distance_and_gradient(&mut self, point: DVec3) -> (f64, DVec3) {
        let distance = self.distance(point);
        let step = 0.1 * PROBE * self.cell_size;
        let dimension = if self.is_planar { 2 } else { 3 };
        let mut gradient = DVec3::ZERO;
        for axis in 0..dimension {
            gradient[axis] = (self.distance(point + step * DVec3::AXES[axis]) - distance) / step;
        }
        (distance, gradient)
    }
}
