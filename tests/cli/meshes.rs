//! What the program says about the meshes that a scene reads.

use serde_json::json;

use crate::support::workspace::Workspace;

const CORNERS: &str = "v 10 20 30\nv 110 20 30\nv 110 20 70\nv 10 20 70\n\
                       v 10 80 30\nv 110 80 30\nv 110 80 70\nv 10 80 70\n";
const FLOOR_AND_WALLS: &str = "f 1 2 3 4\nf 1 5 6 2\nf 2 6 7 3\nf 3 7 8 4\nf 4 8 5 1\n";
const LID: &str = "f 8 7 6 5\n";

/// A scene with a box of 100 × 60 × 40 mm that has these faces. The file is in millimetres.
fn crate_in_millimetres(faces: &[&str]) -> Workspace {
    let here = Workspace::with(&json!({
        "domain": { "size": [1, 0.6, 0.4], "resolution": 30 },
        "obstacles": [{ "name": "crate", "shape": { "mesh": { "path": "crate.obj" } } }]
    }));
    here.write("crate.obj", CORNERS.to_owned() + &faces.concat());
    here
}

/// The command that checks the scene with the mesh fitted to this size, in the middle of the domain.
fn check_fitted(size: f64) -> String {
    format!(
        "check scene.json --set obstacles.0.shape.mesh.fit={{center:[0.5,0.3,0.2],size:{size}}}"
    )
}

#[test]
fn check_describes_a_mesh_and_shows_up_its_units() {
    let outcome = crate_in_millimetres(&[FLOOR_AND_WALLS, LID]).run("check scene.json");
    for words in [
        "crate.obj",
        "12 triangles, 0 open edges",
        "(10, 20, 30) to (110, 80, 70)",
        "volume 240000 m³",
    ] {
        assert!(outcome.out.contains(words), "{outcome:?}");
    }
    for words in [
        "\"crate\" lies outside",
        "(10, 20, 30) to (110, 80, 70)",
        "(0, 0, 0) to (1, 0.6, 0.4)",
        "\"fit\"",
    ] {
        assert!(outcome.err.contains(words), "{outcome:?}");
    }
}

#[test]
fn a_mesh_that_fills_nearly_everything_gets_a_warning() {
    let here = crate_in_millimetres(&[FLOOR_AND_WALLS, LID]);
    assert_eq!(here.run(&check_fitted(0.6)).err, "");
    let nearly_all = check_fitted(1.1) + " --set obstacles.0.shape.mesh.fit.center.0=0.66";
    let warning = here.run(&nearly_all).err;
    assert!(
        warning.contains("\"crate\" fills 87% of the domain") && warning.contains("\"invert\""),
        "{warning}"
    );
}

#[test]
fn an_open_vessel_that_is_filled_gets_a_remedy_that_works() {
    let here = crate_in_millimetres(&[FLOOR_AND_WALLS]);
    let outcome = here.run(&check_fitted(0.6));
    assert!(outcome.out.contains("10 triangles, 4 open edges"), "{outcome:?}");
    assert!(
        outcome.err.contains("\"crate\" is an open mesh")
            && outcome.err.contains("\"thickness\" of 0.0667"),
        "{outcome:?}"
    );
    let with_remedy = check_fitted(0.6) + " --set obstacles.0.shape.mesh.thickness=0.0667";
    assert_eq!(here.run(&with_remedy).err, "");
}
