//! The pressure solve and the cut cells.

use curlflow::scene::Interpolation::{CurlFlow, Linear};
use curlflow::simulation::SimulationError;

use crate::support::*;

#[test]
fn multigrid_iterations_do_not_grow_with_the_grid() {
    for cells in
        [[32, 32, 32], [64, 64, 64], [128, 128, 128], [67, 53, 59], [256, 32, 32], [17, 136, 17]]
    {
        let centre = cells.map(|cells| 0.45 * cells as f64);
        let radius = 0.25 * cells[2].min(cells[0]) as f64;
        let mut stream = wind_tunnel(&cells, &[sphere(&centre, radius)]);
        stream["flow"] = json!({});
        stream["solver"]["tolerance"] = json!(1e-5);
        let mut noise = stream.clone();
        noise["domain"]["sides"] = json!({});
        noise["flow"] = json!({ "initial": { "random": { "speed": 1 } } });

        // A grid of odd size does not coarsen evenly.
        let max_iterations = if cells[0] % 2 == 0 { 8 } else { 10 };
        for (name, scene) in [("a stream from rest", stream), ("noise in a closed box", noise)] {
            let stats = Run::new(&scene).stats();
            println!(
                "{cells:?}, {name}: {} iterations to {:.1e}",
                stats.pressure_iterations, stats.pressure_residual
            );
            assert!(stats.pressure_iterations <= max_iterations);
            assert!(stats.pressure_residual > 0.0 && stats.pressure_residual <= 1e-5);
        }
    }
}

/// The RMS error of the flow round a sphere that moves at speed 1 along −x inside a fixed sphere.
/// While the two are concentric, the exact flow is a uniform stream plus a dipole.
fn concentric_spheres_error(dimension: usize, resolution: usize) -> f64 {
    const INNER_RADIUS: f64 = 0.15;
    const OUTER_RADIUS: f64 = 0.45;
    let centre = &[0.503, 0.498, 0.501][..dimension];
    let end = json!({ "time": 1, "translate": &[-1, 0, 0][..dimension] });
    let mut run = Run::new(&json!({
        "domain": { "size": vec![1; dimension], "resolution": resolution },
        "obstacles": [
            {
                "shape": sphere(centre, INNER_RADIUS),
                "motion": { "keyframes": [{ "time": 0 }, end] }
            },
            { "shape": { "invert": sphere(centre, OUTER_RADIUS) } }
        ],
        "solver": { "tolerance": 1e-6 }
    }));
    let centre = point(centre);
    // The inner sphere's volume over the outer one's.
    let blockage = (1.0f64 / 3.0).powi(dimension as i32);
    let exact = |x: DVec3| {
        potential_flow(x - centre, INNER_RADIUS, dimension) / (1.0 - blockage) - DVec3::X
    };
    let mut points = run.random_points(5000);
    points.retain(|x| (0.2..0.38).contains(&x.distance(centre)));
    let velocities = run.velocities(Linear, &points);
    rms(velocities.iter().zip(&points).map(|(u, &x)| u.distance(exact(x))))
}

#[test]
fn the_projection_converges_to_potential_flow() {
    for dimension in [2, 3] {
        let errors = [24, 48, 96].map(|resolution| concentric_spheres_error(dimension, resolution));
        let order = (errors[0] / errors[2]).log2() / 2.0;
        println!("{dimension}D: order {order:.2}, RMS error {:.1e} at 96 cells", errors[2]);
        assert!(order > 1.935);
        assert!(errors[2] < 4e-4);
    }
}

#[test]
fn a_cube_on_the_grid_planes_has_its_volume_and_no_leak() {
    for low_shift in [0.0, 1e-7, -1e-7] {
        for high_shift in [low_shift, -low_shift] {
            let min = [8.0, 5.0, 5.0].map(|x| x + low_shift);
            let max = [14.0, 11.0, 11.0].map(|x| x + high_shift);
            let mut scene = wind_tunnel(&[24, 16, 16], &[block(&min, &max)]);
            scene["tracers"] = json!([{ "name": "dust", "per_cell": 8, "on_collision": "freeze" }]);
            let mut run = Run::new(&scene);
            let last = run.stats_after(10);
            assert!((last.solid_volume - 216.0).abs() < 1e-3, "{last:?}");
            assert_eq!(last.particles["dust"].frozen, 0, "{last:?}");
            let cube_centre = DVec3::new(11.0, 8.0, 8.0);
            assert!(run.velocity_at(CurlFlow, cube_centre).length() < 1e-6);
        }
    }
}

#[test]
fn sealed_cavities_and_split_domains_solve() {
    let centre = [14.0, 12.0, 12.0];
    let shell = json!({ "difference": [sphere(&centre, 8.0), sphere(&centre, 5.0)] });
    let cavity = wind_tunnel(&[32, 24, 24], &[shell]);
    let partition = block(&[14.3, -1.0, -1.0], &[16.8, 25.0, 25.0]);
    let mut split = wind_tunnel(&[32, 24, 24], &[partition]);
    split["domain"]["sides"] = json!({});
    for mut scene in [cavity, split] {
        scene["flow"] = json!({
            "initial": { "random": { "speed": 1 } },
            "forces": [{ "noise": { "strength": 0.1, "scale": 6 } }]
        });
        scene["solver"]["tolerance"] = json!(1e-5);
        for stats in Run::new(&scene).advance(5) {
            assert!(stats.pressure_residual <= 1e-5, "{stats:?}");
            assert!(stats.pressure_iterations <= 25 * stats.steps, "{stats:?}");
            assert!(stats.max_speed < 8.0, "{stats:?}");
        }
    }
}

#[test]
fn an_inflow_with_no_way_out_is_refused() {
    let partition = block(&[14.3, -1.0], &[16.8, 17.0]);
    let error = Run::try_new(&wind_tunnel(&[32, 16], &[partition])).err().unwrap();
    assert!(
        matches!(&error, SimulationError::Refused(message) if message.contains("no way out")),
        "{error}"
    );
}
