//! How far an interpolated velocity is from watertight, divergence-free, bounded and continuous.

use curlflow::scene::Interpolation::{self, CurlFlow, CurlFlowLinear};

use crate::support::*;

/// The largest normal velocity on the surface of the solids.
pub fn surface_leak(run: &mut Run, interpolation: Interpolation, surface: &[SurfacePoint]) -> f64 {
    let points: Vec<_> = surface.iter().map(|point| point.offset(1e-7)).collect();
    let velocities = run.velocities(interpolation, &points);
    max_abs(velocities.iter().zip(surface).map(|(u, point)| u.dot(point.normal)))
}

/// The smooth ramp's largest normal velocity on the domain's walls. The samples are the projections
/// onto each wall of points beside the solids, and of random points.
pub fn wall_leak(run: &mut Run, surface: &[SurfacePoint]) -> f64 {
    let mut samples: Vec<_> = surface.iter().map(|point| point.offset(0.3)).collect();
    samples.extend(run.random_points(300));
    let mut normal_velocities = Vec::new();
    for (axis, letter) in ["x", "y", "z"].into_iter().enumerate().take(run.dimension()) {
        for (sign, coordinate) in [("-", 0.0), ("+", run.size()[axis])] {
            if run.scene()["domain"]["sides"][format!("{letter}{sign}")] != "wall" {
                continue;
            }
            let mut on_wall = samples.clone();
            for x in &mut on_wall {
                x[axis] = coordinate;
            }
            let probes = run.probe(CurlFlow, &on_wall);
            let in_fluid = probes.iter().filter(|probe| probe.distance > 0.0);
            normal_velocities.extend(in_fluid.map(|probe| probe.velocity[axis]));
        }
    }
    max_abs(normal_velocities)
}

/// The width in cells of the cube whose net flux is measured.
const CUBE_WIDTH: f64 = 0.4;

/// Quadrature nodes of equal weight on the faces of that cube, or square, about the origin.
fn cube_quadrature(dimension: usize) -> Vec<SurfacePoint> {
    // The two-point Gauss rule on each of 16 intervals along an edge.
    const INTERVALS: usize = 16;
    let mut along_edge = Vec::new();
    for interval in 0..INTERVALS {
        for node in [-0.5 / 3f64.sqrt(), 0.5 / 3f64.sqrt()] {
            let fraction = (interval as f64 + 0.5 + node) / INTERVALS as f64;
            along_edge.push(CUBE_WIDTH * (fraction - 0.5));
        }
    }
    let along_second_edge = if dimension == 3 { &along_edge[..] } else { &[0.0] };

    let mut nodes = Vec::new();
    for axis in 0..dimension {
        let tangent = DVec3::AXES[(axis + 1) % dimension];
        let bitangent = DVec3::AXES[(axis + 2) % dimension];
        for sign in [-1.0, 1.0] {
            let normal = DVec3::AXES[axis] * sign;
            for s in &along_edge {
                for t in along_second_edge {
                    let position = normal * (0.5 * CUBE_WIDTH) + tangent * s + bitangent * t;
                    nodes.push(SurfacePoint { position, normal });
                }
            }
        }
    }
    nodes
}

/// The largest net flux out of a small cube in the fluid near the surface, over one face's area.
pub fn net_flux(run: &mut Run, interpolation: Interpolation, surface: &[SurfacePoint]) -> f64 {
    let nodes = cube_quadrature(run.dimension());
    let face_count = 2.0 * run.dimension() as f64;
    let mut net_fluxes = Vec::new();
    for (index, point) in surface.iter().take(40).enumerate() {
        let centre = point.offset(0.3 + 0.2 * (index % 5) as f64);
        let positions: Vec<_> = nodes.iter().map(|node| centre + node.position).collect();
        let probes = run.probe(interpolation, &positions);
        let is_in_fluid = probes.iter().all(|probe| probe.distance > 0.0);
        if is_in_fluid && run.contains(centre, 0.5 * CUBE_WIDTH) {
            let outward_velocities = probes
                .iter()
                .zip(&nodes)
                .map(|(probe, node)| node.normal.dot(probe.velocity.into()));
            net_fluxes.push(mean(outward_velocities) * face_count);
        }
    }
    assert!(net_fluxes.len() > 10);
    max_abs(net_fluxes)
}

/// The largest flux per unit area through a face within two cells of a point. At a face's centre,
/// the normal velocity of `CurlFlowLinear` is that flux.
fn max_face_flux_near(run: &mut Run, x: DVec3) -> f64 {
    let dimension = run.dimension();
    let cell_centres: Vec<_> = (0..5usize.pow(dimension as u32))
        .map(|cell| [cell % 5, cell / 5 % 5, cell / 25])
        .map(|index| x.floor() + DVec3::from_array(index.map(|n| n as f64 - 1.5)))
        .collect();
    let mut fluxes = Vec::new();
    for axis in 0..dimension {
        let faces: Vec<_> = cell_centres.iter().map(|x| x - 0.5 * DVec3::AXES[axis]).collect();
        fluxes.extend(run.velocities(CurlFlowLinear, &faces).iter().map(|u| u[axis]));
    }
    max_abs(fluxes)
}

/// The largest ratio of the speed near the surface to the largest face flux within two cells.
/// Where the flow stagnates, half the stream's speed stands in for that flux.
pub fn overshoot(run: &mut Run, interpolation: Interpolation, surface: &[SurfacePoint]) -> f64 {
    let points: Vec<_> = surface
        .iter()
        .enumerate()
        .map(|(index, point)| point.offset(1e-6 + 0.2 * (index % 4) as f64))
        .collect();
    let mut max_ratio: f64 = 0.0;
    for (&x, probe) in points.iter().zip(run.probe(interpolation, &points)) {
        if probe.distance > 0.0 {
            let speed = DVec3::from(probe.velocity).length();
            max_ratio = max_ratio.max(speed / max_face_flux_near(run, x).max(0.5));
        }
    }
    max_ratio
}

/// The largest change of velocity between closely spaced points in the fluid. The points lie on
/// slanted lines from the surface, which cross cells' faces and the outer edge of the ramp.
pub fn max_jump(run: &mut Run, interpolation: Interpolation, surface: &[SurfacePoint]) -> f64 {
    const POINTS_PER_LINE: usize = 4999;
    let mut points = Vec::new();
    for start in surface.iter().take(80) {
        let direction = start.normal + DVec3::new(0.5, 0.4, 0.3);
        points
            .extend((1..=POINTS_PER_LINE).map(|n| start.position + direction * (n as f64 * 5e-4)));
    }
    let mut jumps = Vec::new();
    for line in run.probe(interpolation, &points).chunks(POINTS_PER_LINE) {
        for [a, b] in line.array_windows() {
            if a.distance.min(b.distance) > 0.0 {
                jumps.push(DVec3::from(a.velocity).distance(b.velocity.into()));
            }
        }
    }
    max_abs(jumps)
}
