//! The interpolants away from solids.

use std::f64::consts::TAU;

use curlflow::scene::Interpolation::{
    self, Conservative, Cubic, CurlFlow, CurlFlowLinear, CurlFlowMesh, Linear,
};

use crate::support::*;

/// A random, projected flow in a domain that is 13 cells long.
fn random_flow(size: &[f64], sides: Value) -> Run {
    Run::new(&json!({
        "domain": { "size": size, "resolution": 13, "sides": sides },
        "flow": { "initial": { "random": { "speed": 1 } } },
        "solver": { "tolerance": 1e-6 }
    }))
}

#[test]
fn divergence_is_at_the_solvers_tolerance_for_every_kind_of_side() {
    for size in [&[13.0, 7.0][..], &[13.0, 7.0, 5.0], &[13.0, 7.0, 1.0]] {
        let dimension = size.len();
        let mut interpolations = vec![CurlFlow, CurlFlowMesh, CurlFlowLinear, Linear, Cubic];
        if dimension == 2 {
            interpolations.push(Conservative);
        }
        for sides in [
            json!({}),
            json!({ "x-": { "inflow": &[1.0, 0.3, 0.0][..dimension] }, "y+": "open" }),
            json!({ "x-": "periodic", "x+": "periodic", "y-": "periodic", "y+": "periodic" }),
        ] {
            let mut run = random_flow(size, sides);
            let points = run.random_points(3000);
            for &interpolation in &interpolations {
                let divergence = max_abs(divergences(&mut run, interpolation, &points));
                let is_divergence_free = !matches!(interpolation, Linear | Cubic);
                assert_eq!(
                    divergence < 1e-5,
                    is_divergence_free,
                    "{interpolation} in {size:?}: {divergence}"
                );
            }
        }
    }
}

/// The velocity along an axis, at random points of the plane at a fraction of that axis.
fn velocities_across_plane(
    run: &mut Run,
    interpolation: Interpolation,
    axis: usize,
    fraction: f64,
) -> Vec<f64> {
    let mut points = run.random_points(300);
    for x in &mut points {
        x[axis] = fraction * run.size()[axis];
    }
    run.velocities(interpolation, &points).iter().map(|u| u[axis]).collect()
}

#[test]
fn walls_are_tight_and_periodic_sides_agree() {
    let mut run = random_flow(&[13.0, 7.0, 5.0], json!({ "z-": "periodic", "z+": "periodic" }));
    for interpolation in [CurlFlow, CurlFlowLinear, Linear, Cubic] {
        for axis in 0..3 {
            let lower = velocities_across_plane(&mut run, interpolation, axis, 1e-12);
            let upper = velocities_across_plane(&mut run, interpolation, axis, 1.0 - 1e-12);
            let pairs = lower.into_iter().zip(upper);
            let is_periodic = axis == 2;
            let error = if is_periodic {
                max_abs(pairs.map(|(lower, upper)| lower - upper))
            } else {
                max_abs(pairs.map(|(lower, upper)| lower.abs() + upper.abs()))
            };
            assert!(error < 1e-9, "{interpolation} on axis {axis}");
        }
    }
}

fn taylor_green(x: DVec3) -> DVec3 {
    let u = (TAU * x.x).sin() * (TAU * x.y).cos();
    let v = -(TAU * x.x).cos() * (TAU * x.y).sin();
    DVec3::new(u, v, 0.0)
}

/// The largest error in the interpolated Taylor-Green field.
fn taylor_green_error(interpolation: Interpolation, resolution: usize) -> f64 {
    let mut run = Run::new(&json!({
        "domain": { "size": [1, 1], "resolution": resolution },
        "flow": { "initial": { "taylor_green": { "speed": 1 } } }
    }));
    let points = run.random_points(20_000);
    let velocities = run.velocities(interpolation, &points);
    max_abs(velocities.iter().zip(&points).map(|(u, &x)| u.distance(taylor_green(x))))
}

#[test]
fn interpolants_converge_on_the_taylor_green_field() {
    for (interpolation, expected_order) in
        [(CurlFlow, 2.0), (Linear, 2.0), (Cubic, 2.0), (Conservative, 2.0), (CurlFlowLinear, 1.0)]
    {
        let errors =
            [16, 32, 64, 128].map(|resolution| taylor_green_error(interpolation, resolution));
        let order = (errors[0] / errors[3]).log2() / 3.0;
        println!("{interpolation:<17} order {order:.2}, largest error {:.1e} at 128²", errors[3]);
        assert!((order - expected_order).abs() < 0.015);
    }
}
