//! The interpolants away from solids.

use std::f64::consts::TAU;

use curlflow::scene::Interpolation::{
    Conservative, Cubic, CurlFlow, CurlFlowLinear, CurlFlowMesh, Linear,
};

use crate::support::*;

fn stirred(size: &[f64], sides: Value) -> Run {
    Run::new(
        &json!({ "domain": { "size": size, "resolution": 13, "sides": sides }, "flow": { "initial": { "random": { "speed": 1 } } }, "solver": { "tolerance": 1e-6 } }),
    )
}

#[test]
fn divergence_is_at_the_solvers_tolerance_for_every_kind_of_side() {
    for size in [&[13.0, 7.0][..], &[13.0, 7.0, 5.0], &[13.0, 7.0, 1.0]] {
        let inflow = json!({ "inflow": &[1.0, 0.3, 0.0][..size.len()] });
        for sides in [
            json!({}),
            json!({ "x-": inflow, "y+": "open" }),
            json!({ "x-": "periodic", "x+": "periodic", "y-": "periodic", "y+": "periodic" }),
        ] {
            let mut run = stirred(size, sides);
            let points = run.random_points(3000);
            let planar = (size.len() == 2).then_some(Conservative);
            for interpolation in
                [CurlFlow, CurlFlowMesh, CurlFlowLinear, Linear, Cubic].into_iter().chain(planar)
            {
                let slopes = run.slopes(interpolation, &points, |probe, axis| probe.velocity[axis]);
                let divergence = largest(slopes.iter().map(|slope| slope.element_sum()));
                assert_eq!(
                    divergence < 1e-5,
                    !matches!(interpolation, Linear | Cubic),
                    "{interpolation} in {size:?}: {divergence}"
                );
            }
        }
    }
}

#[test]
fn walls_are_tight_and_periodic_sides_agree() {
    let mut run = stirred(&[13.0, 7.0, 5.0], json!({ "z-": "periodic", "z+": "periodic" }));
    for interpolation in [CurlFlow, CurlFlowLinear, Linear, Cubic] {
        for axis in 0..3 {
            let [low, high] = [1e-12, 1.0 - 1e-12].map(|end| {
                let mut points = run.random_points(300);
                points.iter_mut().for_each(|x| x[axis] = end * run.size()[axis]);
                run.velocities(interpolation, &points)
            });
            let errors = low.iter().zip(high).map(|(low, high)| {
                if axis == 2 { low.z - high.z } else { low[axis].abs() + high[axis].abs() }
            });
            assert!(largest(errors) < 1e-9, "{interpolation} on axis {axis}");
        }
    }
}

#[test]
fn interpolants_converge_on_the_taylor_green_field() {
    for (interpolation, order) in
        [(CurlFlow, 2.0), (Linear, 2.0), (Cubic, 2.0), (Conservative, 2.0), (CurlFlowLinear, 1.0)]
    {
        let errors = [16, 32, 64, 128].map(|resolution| {
            let mut run = Run::new(&json!({ "domain": { "size": [1, 1], "resolution": resolution }, "flow": { "initial": { "taylor_green": { "speed": 1 } } } }));
            let points = run.random_points(20_000);
            let exact = |x: DVec3| DVec3::new((TAU * x.x).sin() * (TAU * x.y).cos(), -(TAU * x.x).cos() * (TAU * x.y).sin(), 0.0);
            largest(run.velocities(interpolation, &points).iter().zip(&points).map(|(u, &x)| u.distance(exact(x))))
        });
        let found = (errors[0] / errors[3]).log2() / 3.0;
        println!("{interpolation:<17} order {found:.2}, largest error {:.1e} at 128²", errors[3]);
        assert!((found - order).abs() < 0.015);
    }
}
