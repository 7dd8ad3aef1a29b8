//! The smooth ramp beside the paper's ramp and linear interpolation.

use curlflow::scene::Interpolation::{self, CurlFlow, CurlFlowMesh, Linear};

use super::measurements::{max_jump, net_flux, overshoot, surface_leak};
use super::scenes::{CENTRE, aligned_box, jagged_union, torus, tunnel_2d, tunnel_3d};
use crate::support::*;

/// Points on the triangles that the paper's ramp respects. Its velocity is exact only on their
/// faces, so this leaves out their edges, where the distance's gradient is not of unit length.
fn points_on_triangle_faces(run: &mut Run) -> Vec<SurfacePoint> {
    let surface = surface_points(run, CurlFlowMesh, 1500);
    let positions: Vec<_> = surface.iter().map(|point| point.position).collect();
    surface
        .into_iter()
        .zip(distance_gradients(run, CurlFlowMesh, &positions))
        .filter(|(_, gradient)| (gradient.length() - 1.0).abs() < 1e-8)
        .map(|(point, _)| point)
        .collect()
}

fn magnitude_at_99th_percentile(values: &[f64]) -> f64 {
    let mut magnitudes: Vec<_> = values.iter().map(|value| value.abs()).collect();
    magnitudes.sort_by(f64::total_cmp);
    magnitudes[magnitudes.len() * 99 / 100]
}

#[test]
fn the_papers_ramp_is_watertight() {
    for scene in [
        tunnel_3d(&[sphere(&CENTRE, 7.0)]),
        tunnel_3d(&[jagged_union()]),
        tunnel_3d(&[aligned_box()]),
        tunnel_2d(&[sphere(&[25.1, 20.3], 7.0)]),
    ] {
        let mut run = Run::new(&scene);
        let surface = points_on_triangle_faces(&mut run);
        let leak = surface_leak(&mut run, CurlFlowMesh, &surface);
        let in_ramp: Vec<_> = surface.iter().map(|point| point.offset(0.3)).collect();
        let divergences = divergences(&mut run, CurlFlowMesh, &in_ramp);
        let divergence = magnitude_at_99th_percentile(&divergences);
        println!("leak {leak:.0e} on {} points, divergence {divergence:.0e}", surface.len());
        assert!(surface.len() > 500);
        assert!(leak < 1e-4);
        assert!(divergence < 1e-4);
    }
}

/// The RMS errors against potential flow that the docs give for an interpolation.
struct DocumentedErrors {
    interpolation: Interpolation,
    on_surface: f64,
    within_a_cell: f64,
}

/// Measures the errors round a sphere or disk of 10 cells' radius, which must match the docs.
fn assert_potential_flow_errors(cells: &[usize], centre: &[f64], table: &[DocumentedErrors]) {
    const RADIUS: f64 = 10.0;
    let dimension = cells.len();
    let mut run = Run::new(&wind_tunnel(cells, &[sphere(centre, RADIUS)]));
    let exact = |x: DVec3| potential_flow(x - point(centre), RADIUS, dimension);
    for documented in table {
        let interpolation = documented.interpolation;
        let surface = surface_points(&mut run, interpolation, 1000);
        let mut error_in_band = |width: f64| {
            let points: Vec<_> = surface
                .iter()
                .enumerate()
                .map(|(index, point)| point.offset(1e-6 + width * (index % 50) as f64 / 50.0))
                .collect();
            let velocities = run.velocities(interpolation, &points);
            rms(velocities.iter().zip(&points).map(|(u, &x)| u.distance(exact(x))))
        };
        let on_surface = error_in_band(0.0);
        let within_a_cell = error_in_band(1.0);
        let leak = surface_leak(&mut run, interpolation, &surface);
        println!(
            "{dimension}D {interpolation:<15} RMS error {on_surface:.3} on the surface, \
             {within_a_cell:.3} within a cell; leak {leak:.0e}"
        );
        // The docs round to three decimals.
        assert!((on_surface - documented.on_surface).abs() < 6e-4);
        assert!((within_a_cell - documented.within_a_cell).abs() < 6e-4);
    }
}

#[test]
fn the_smooth_ramp_follows_potential_flow() {
    let round_a_disk = [
        DocumentedErrors { interpolation: Linear, on_surface: 0.044, within_a_cell: 0.019 },
        DocumentedErrors { interpolation: CurlFlowMesh, on_surface: 0.725, within_a_cell: 0.284 },
        DocumentedErrors { interpolation: CurlFlow, on_surface: 0.029, within_a_cell: 0.014 },
    ];
    assert_potential_flow_errors(&[320, 280], &[160.13, 140.27], &round_a_disk);

    let round_a_sphere = [
        DocumentedErrors { interpolation: Linear, on_surface: 0.051, within_a_cell: 0.025 },
        DocumentedErrors { interpolation: CurlFlowMesh, on_surface: 0.639, within_a_cell: 0.248 },
        DocumentedErrors { interpolation: CurlFlow, on_surface: 0.033, within_a_cell: 0.018 },
    ];
    assert_potential_flow_errors(&[96, 80, 80], &[48.13, 40.27, 40.41], &round_a_sphere);
}

#[test]
fn only_the_smooth_ramp_is_both_continuous_and_tight() {
    for (name, scene) in [
        ("jagged", tunnel_3d(&[jagged_union()])),
        ("narrow torus", tunnel_3d(&[torus(3.0)])),
        ("gaps", tunnel_2d(&[sphere(&[25.1, 5.8], 5.0), sphere(&[25.1, 16.8], 5.0)])),
    ] {
        let mut run = Run::new(&scene);
        for interpolation in [Linear, CurlFlowMesh, CurlFlow] {
            let surface = surface_points(&mut run, interpolation, 1500);
            let jump = max_jump(&mut run, interpolation, &surface);
            let net_flux = net_flux(&mut run, interpolation, &surface);
            let overshoot = overshoot(&mut run, interpolation, &surface);
            println!(
                "{name:<13}{interpolation:<15} jump {jump:.3} net flux {net_flux:.0e} \
                 overshoot {overshoot:.2}"
            );
            let is_continuous = jump < 0.03;
            let is_divergence_free = net_flux < 1e-4;
            assert_eq!(is_continuous && is_divergence_free, interpolation == CurlFlow);
            if name == "jagged" && interpolation == CurlFlow {
                assert!(rounds_within(jump, "0.005"));
                assert!(rounds_within(net_flux, "5e-6"));
            }
        }
    }
}
