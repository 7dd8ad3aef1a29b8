//! The pressure solve and the cut cells.

use curlflow::scene::Interpolation::{CurlFlow, Linear};
use curlflow::simulation::SimulationError;

use crate::support::*;

#[test]
fn multigrid_iterations_do_not_grow_with_the_grid() {
    for cells in
        [[32, 32, 32], [64, 64, 64], [128, 128, 128], [67, 53, 59], [256, 32, 32], [17, 136, 17]]
    {
        let ball =
            sphere(&cells.map(|cells| 0.45 * cells as f64), 0.25 * cells[2].min(cells[0]) as f64);
        let (mut stream, mut noise) =
            (tunnel(&cells, std::slice::from_ref(&ball)), tunnel(&cells, &[ball]));
        stream["flow"] = json!({});
        (noise["domain"]["sides"], noise["flow"]) =
            (json!({}), json!({ "initial": { "random": { "speed": 1 } } }));
        for (name, mut scene) in [("a stream from rest", stream), ("noise in a closed box", noise)]
        {
            scene["solver"]["tolerance"] = json!(1e-5);
            let stats = Run::new(&scene).stats();
            println!(
                "{cells:?}, {name}: {} iterations to {:.1e}",
                stats.pressure_iterations, stats.pressure_residual
            );
            assert!(
                stats.pressure_iterations <= if cells[0] % 2 == 0 { 8 } else { 10 }
                    && stats.pressure_residual <= 1e-5
                    && stats.pressure_residual > 0.0
            );
        }
    }
}

/// Between an inner and an outer sphere, a flow that starts uniform and is held so on the outer one
/// is known exactly. Here the outer one is a wall and the inner one moves.
#[test]
fn the_projection_converges_to_potential_flow() {
    for dimension in [2, 3] {
        let errors = [24, 48, 96].map(|resolution| {
            let centre = &[0.503, 0.498, 0.501][..dimension];
            let motion = json!({ "keyframes": [{ "time": 0 }, { "time": 1, "translate": &[-1, 0, 0][..dimension] }] });
            let mut run = Run::new(&json!({
                "domain": { "size": vec![1; dimension], "resolution": resolution },
                "obstacles": [{ "shape": sphere(centre, 0.15), "motion": motion }, { "shape": { "invert": sphere(centre, 0.45) } }],
                "solver": { "tolerance": 1e-6 }
            }));
            let (centre, blocked) = (DVec3::new(0.503, 0.498, *centre.get(2).unwrap_or(&0.0)), (1.0f64 / 3.0).powi(dimension as i32));
            let mut points = run.random_points(5000);
            points.retain(|x| (0.2..0.38).contains(&x.distance(centre)));
            let exact = |x: DVec3| potential_flow(x - centre, 0.15, dimension) / (1.0 - blocked) - DVec3::X;
            rms(run.velocities(Linear, &points).iter().zip(&points).map(|(u, &x)| u.distance(exact(x))))
        });
        let order = (errors[0] / errors[2]).log2() / 2.0;
        println!("{dimension}D: order {order:.2}, RMS error {:.1e} at 96 cells", errors[2]);
        assert!(order > 1.935 && errors[2] < 4e-4);
    }
}

#[test]
fn a_cube_on_the_grid_planes_has_its_volume_and_no_leak() {
    for shift in [0.0, 1e-7, -1e-7] {
        for (low, high) in [(shift, shift), (shift, -shift)] {
            let mut scene = tunnel(
                &[24, 16, 16],
                &[block(
                    &[8.0 + low, 5.0 + low, 5.0 + low],
                    &[14.0 + high, 11.0 + high, 11.0 + high],
                )],
            );
            scene["tracers"] = json!([{ "name": "dust", "per_cell": 8, "on_collision": "freeze" }]);
            let mut run = Run::new(&scene);
            let last = run.advance(10).remove(9);
            assert!(
                (last.solid_volume - 216.0).abs() < 1e-3 && last.particles["dust"].frozen == 0,
                "{last:?}"
            );
            assert!(run.velocities(CurlFlow, &[DVec3::new(11.0, 8.0, 8.0)])[0].length() < 1e-6);
        }
    }
}

#[test]
fn sealed_cavities_and_split_domains_solve() {
    let hollow = json!({ "difference": [sphere(&[14.0, 12.0, 12.0], 8.0), sphere(&[14.0, 12.0, 12.0], 5.0)] });
    let mut cavity = tunnel(&[32, 24, 24], &[hollow]);
    let mut split = tunnel(&[32, 24, 24], &[block(&[14.3, -1.0, -1.0], &[16.8, 25.0, 25.0])]);
    split["domain"]["sides"] = json!({});
    for scene in [&mut cavity, &mut split] {
        scene["flow"] = json!({ "initial": { "random": { "speed": 1 } }, "forces": [{ "noise": { "strength": 0.1, "scale": 6 } }] });
        scene["solver"]["tolerance"] = json!(1e-5);
        for stats in Run::new(scene).advance(5) {
            assert!(
                stats.pressure_residual <= 1e-5
                    && stats.pressure_iterations <= 25 * stats.steps
                    && stats.max_speed < 8.0,
                "{stats:?}"
            );
        }
    }
}

#[test]
fn an_inflow_with_no_way_out_is_refused() {
    let error =
        Run::try_new(&tunnel(&[32, 16], &[block(&[14.3, -1.0], &[16.8, 17.0])])).err().unwrap();
    assert!(
        matches!(&error, SimulationError::Refused(message) if message.contains("no way out")),
        "{error}"
    );
}

#[test]
fn what_the_grid_cannot_see_gets_a_warning() {
    let ball = sphere(&[8.0, 8.0, 8.0], 4.0);
    let warnings = |key: &str, value: Value| {
        let mut scene = json!({ "domain": { "size": [16, 16, 16], "resolution": 16 }, "obstacles": [{ "shape": ball }] });
        scene[key] = value;
        Run::new(&scene).simulation.take_warnings().join("\n")
    };
    for (shape, as_obstacle, as_source) in [
        (sphere(&[30.0, 8.0, 8.0], 2.0), "outside the domain", "outside the domain"),
        (sphere(&[8.0, 8.0, 8.0], 2.0), "inside another obstacle", "inside an obstacle"),
        (sphere(&[2.2, 2.1, 2.0], 0.3), "too thin", "too small"),
        (block(&[1.1, 2.0, 2.0], &[1.4, 14.0, 14.0]), "too thin", "too small"),
    ] {
        let obstacle = warnings(
            "obstacles",
            json!([{ "shape": ball }, { "name": "odd one", "shape": shape }]),
        );
        assert!(obstacle.contains("\"odd one\"") && obstacle.contains(as_obstacle), "{obstacle}");
        let source = warnings("smoke", json!({ "sources": [{ "shape": shape }] }));
        assert!(source.contains("smoke.sources.0") && source.contains(as_source), "{source}");
    }
    let floor = json!({ "half_space": { "point": [0, 0.2, 0], "normal": [0, 1, 0] } });
    assert_eq!(
        warnings(
            "obstacles",
            json!([{ "shape": block(&[1.5, 2.0, 2.0], &[3.5, 14.0, 14.0]) }, { "shape": floor }])
        ),
        ""
    );
}

#[test]
fn an_open_mesh_is_filled_unless_it_has_a_thickness() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("lidless.obj");
    let corners = "v 0 0 0\nv 1 0 0\nv 1 0 1\nv 0 0 1\nv 0 1 0\nv 1 1 0\nv 1 1 1\nv 0 1 1\n";
    std::fs::write(
        &path,
        format!("{corners}f 1 2 3 4\nf 1 5 6 2\nf 2 6 7 3\nf 3 7 8 4\nf 4 8 5 1\n"),
    )
    .unwrap();
    for (thickness, filled) in [(0.0, true), (0.2, false)] {
        let domain = json!({ "size": [2, 2, 2], "origin": [-0.5, -0.5, -0.5], "resolution": 24 });
        let shape = json!({ "mesh": { "path": path, "thickness": thickness } });
        let mut run = Run::new(&json!({ "domain": domain, "obstacles": [{ "shape": shape }] }));
        let distances = run.distances(Linear, &[DVec3::splat(0.5), DVec3::new(0.5, 0.05, 0.5)]);
        assert_eq!((distances[0] < 0.0, distances[1] < 0.0), (filled, true));
    }
}
