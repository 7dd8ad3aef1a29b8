//! What the grid makes of shapes that are misplaced, tiny or open.

use curlflow::scene::Interpolation::Linear;

use crate::support::*;

fn central_ball() -> Value {
    sphere(&[8.0, 8.0, 8.0], 4.0)
}

/// The warnings for a domain of 16³ cells of 1 m round the central ball, with one key replaced.
fn warnings_with(key: &str, value: Value) -> String {
    let mut scene = json!({
        "domain": { "size": [16, 16, 16], "resolution": 16 },
        "obstacles": [{ "shape": central_ball() }]
    });
    scene[key] = value;
    Run::new(&scene).warnings()
}

#[test]
fn what_the_grid_cannot_see_gets_a_warning() {
    for (shape, as_obstacle, as_source) in [
        (sphere(&[30.0, 8.0, 8.0], 2.0), "outside the domain", "outside the domain"),
        (sphere(&[8.0, 8.0, 8.0], 2.0), "inside another obstacle", "inside an obstacle"),
        (sphere(&[2.2, 2.1, 2.0], 0.3), "too thin", "too small"),
        (block(&[1.1, 2.0, 2.0], &[1.4, 14.0, 14.0]), "too thin", "too small"),
    ] {
        let obstacles = json!([{ "shape": central_ball() }, { "name": "odd one", "shape": shape }]);
        let warning = warnings_with("obstacles", obstacles);
        assert!(warning.contains("\"odd one\"") && warning.contains(as_obstacle), "{warning}");

        let warning = warnings_with("smoke", json!({ "sources": [{ "shape": shape }] }));
        assert!(warning.contains("smoke.sources.0") && warning.contains(as_source), "{warning}");
    }

    let two_cell_plate = block(&[1.5, 2.0, 2.0], &[3.5, 14.0, 14.0]);
    let floor = json!({ "half_space": { "point": [0, 0.2, 0], "normal": [0, 1, 0] } });
    assert_eq!(warnings_with("obstacles", fixed_obstacles(&[two_cell_plate, floor])), "");
}

#[test]
fn an_open_mesh_is_filled_unless_it_has_a_thickness() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("lidless.obj");
    let vertices = "v 0 0 0\nv 1 0 0\nv 1 0 1\nv 0 0 1\nv 0 1 0\nv 1 1 0\nv 1 1 1\nv 0 1 1\n";
    let faces = "f 1 2 3 4\nf 1 5 6 2\nf 2 6 7 3\nf 3 7 8 4\nf 4 8 5 1\n";
    std::fs::write(&path, format!("{vertices}{faces}")).unwrap();
    for (thickness, is_filled) in [(0.0, true), (0.2, false)] {
        let mut run = Run::new(&json!({
            "domain": { "size": [2, 2, 2], "origin": [-0.5, -0.5, -0.5], "resolution": 24 },
            "obstacles": [{ "shape": { "mesh": { "path": path, "thickness": thickness } } }]
        }));
        let middle = DVec3::splat(0.5);
        let near_bottom = DVec3::new(0.5, 0.05, 0.5);
        let distances = run.distances(Linear, &[middle, near_bottom]);
        assert_eq!(distances[0] < 0.0, is_filled);
        assert!(distances[1] < 0.0);
    }
}
