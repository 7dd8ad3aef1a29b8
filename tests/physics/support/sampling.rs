//! Derivatives of the probed fields, and points on the surface of the solids.

use curlflow::scene::Interpolation;
use curlflow::simulation::Probe;
use glam::DVec3;

use super::run::Run;

/// A point on the surface of a solid.
#[derive(Clone, Copy)]
pub struct SurfacePoint {
    pub position: DVec3,
    /// The unit normal, which points into the fluid.
    pub normal: DVec3,
}

impl SurfacePoint {
    /// The point at a distance along the normal.
    pub fn offset(&self, distance: f64) -> DVec3 {
        self.position + self.normal * distance
    }
}

/// The gradient of the distance to the solids at each point.
pub fn distance_gradients(
    run: &mut Run,
    interpolation: Interpolation,
    points: &[DVec3],
) -> Vec<DVec3> {
    central_differences(run, interpolation, points, |probe, _| probe.distance)
}

/// The divergence of the interpolated velocity at each point.
pub fn divergences(run: &mut Run, interpolation: Interpolation, points: &[DVec3]) -> Vec<f64> {
    central_differences(run, interpolation, points, |probe, axis| probe.velocity[axis])
        .iter()
        .map(|derivatives| derivatives.element_sum())
        .collect()
}

/// For each point and each axis, the derivative of `value(probe, axis)` along that axis.
fn central_differences(
    run: &mut Run,
    interpolation: Interpolation,
    points: &[DVec3],
    value: fn(&Probe, usize) -> f64,
) -> Vec<DVec3> {
    let step = 1e-7 * run.size().max_element();
    let mut derivatives = vec![DVec3::ZERO; points.len()];
    for axis in 0..run.dimension() {
        for sign in [-1.0, 1.0] {
            let moved: Vec<_> =
                points.iter().map(|x| x + DVec3::AXES[axis] * sign * step).collect();
            let probes = run.probe(interpolation, &moved);
            for (derivative, probe) in derivatives.iter_mut().zip(probes) {
                derivative[axis] += sign * value(&probe, axis) / (2.0 * step);
            }
        }
    }
    derivatives
}

/// At most `count` random points on the surface of the solids, as an interpolation sees it.
pub fn surface_points(
    run: &mut Run,
    interpolation: Interpolation,
    count: usize,
) -> Vec<SurfacePoint> {
    let resolution = run.scene()["domain"]["resolution"].as_f64().unwrap();
    let cell_size = run.size().max_element() / resolution;
    let mut points = points_near_surface(run, interpolation, count, cell_size);

    // Newton's method for φ(x) = 0, with a limited step: x ← x − φ ∇φ / |∇φ|².
    for _ in 0..10 {
        let distances = run.distances(interpolation, &points);
        let gradients = distance_gradients(run, interpolation, &points);
        for ((x, distance), gradient) in points.iter_mut().zip(distances).zip(gradients) {
            let step = gradient * distance / gradient.length_squared().max(1e-3);
            *x -= step.clamp_length_max(0.3 * cell_size);
        }
    }

    let distances = run.distances(interpolation, &points);
    let gradients = distance_gradients(run, interpolation, &points);
    let mut surface = Vec::new();
    for ((position, distance), gradient) in points.into_iter().zip(distances).zip(gradients) {
        let has_converged = distance.abs() < 1e-9 * cell_size;
        if has_converged && run.contains(position, 1e-3 * cell_size) {
            surface.push(SurfacePoint { position, normal: gradient.normalize() });
        }
    }
    assert!(surface.len() > count / 4, "only {} points found the surface", surface.len());
    surface
}

/// At most `count` random points within 0.4 cells of the surface of the solids.
fn points_near_surface(
    run: &mut Run,
    interpolation: Interpolation,
    count: usize,
    cell_size: f64,
) -> Vec<DVec3> {
    // A scatter over the whole domain finds the surface's bounding box.
    let scatter = run.random_points(60 * count);
    let mut low = DVec3::MAX;
    let mut high = DVec3::MIN;
    for (x, distance) in scatter.iter().zip(run.distances(interpolation, &scatter)) {
        if distance.abs() < 4.0 * cell_size {
            low = low.min(*x);
            high = high.max(*x);
        }
    }

    // Shrunk to fill that box, the scatter has more of its points near the surface.
    let scale = (high - low) / run.size().max(DVec3::splat(1e-9));
    let candidates: Vec<_> = scatter.iter().map(|x| low + x * scale).collect();
    let distances = run.distances(interpolation, &candidates);
    candidates
        .into_iter()
        .zip(distances)
        .filter(|(_, distance)| distance.abs() < 0.4 * cell_size)
        .map(|(x, _)| x)
        .take(count)
        .collect()
}
