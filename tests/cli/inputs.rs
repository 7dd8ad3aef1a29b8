//! Files as people save them, and as they get them wrong.

use crate::support::scenes;
use crate::support::workspace::Workspace;

/// A text as four editors save it: in both byte orders of UTF-16 and in UTF-8, each with a byte
/// order mark and Windows line endings, and in plain UTF-8.
fn encodings(text: &str) -> [Vec<u8>; 4] {
    let windows = format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
    let utf16 = |order: fn(u16) -> [u8; 2]| windows.encode_utf16().flat_map(order).collect();
    [utf16(u16::to_le_bytes), utf16(u16::to_be_bytes), windows.clone().into(), text.into()]
}

#[test]
fn untidy_files_give_the_clean_files_result() {
    let here = Workspace::with(&scenes::mesh());
    here.write("meshes/solid.obj", scenes::OBJ);
    here.write("points.csv", "0.25,0.5,0.5\n0.5,0.125,0.75\n");
    let clean = here.run("probe scene.json --points points.csv --frame 2").out;

    let scene = format!("// Fumée\n{:#}\n", scenes::mesh())
        .replace(r#""resolution": 12"#, r#""resolution": /* coarse */ 12.0"#)
        .replace(r#""open""#, r#""open","#)
        .replacen('{', r#"{ "$schema": "schema.json","#, 1)
        .replace("meshes/solid.obj", r"..\\modèles 3D\\SOLID.OBJ");
    let points = "z;x;y\n0,5;0,25;0,5\n\n0,75;0,5;0,125";
    let files = encodings(&scene).into_iter().zip(encodings(scenes::OBJ)).zip(encodings(points));
    for ((scene, mesh), points) in files {
        here.write("scènes/PLUME.JSON", scene);
        here.write("modèles 3D/SOLID.OBJ", mesh);
        here.write("POINTS.CSV", points);
        assert_eq!(here.run("probe scènes/PLUME.JSON --points POINTS.CSV --frame 2").out, clean);
    }
}

#[test]
fn a_mistake_gets_its_file_line_and_path() {
    let here = Workspace::new();
    for (line, [path, detail]) in [
        (r#""time": {"frmaes": 3}"#, ["time.frmaes", "did you mean \"frames\""]),
        (r#""time": {"fps": 3, "fps": 4}"#, ["time.fps", "twice"]),
        (r#""time": {"cfl": NaN}"#, ["time.cfl", "NaN"]),
        (r#""time": {"fps": -30}"#, ["time.fps", "-30"]),
        (r#""flow": {"initial": {"uniform": [1, 0, 0]}}"#, ["flow.initial.uniform", "2"]),
        (r#""tracers": [{"name": "../up", "count": 1}]"#, ["tracers.0.name", "name"]),
    ] {
        here.write("bad.json", format!("{{\n\"domain\": {{\"size\": [1, 1]}},\n{line}\n}}"));
        here.refuses("simulate bad.json", &["bad.json:3", path, detail]);
    }
    assert!(!here.path("output").exists());
}

#[test]
fn a_missing_or_broken_mesh_is_named() {
    let here = Workspace::with(&scenes::mesh());
    here.refuses("check scene.json", &["obstacles.0.shape", "solid.obj"]);
    here.write("meshes/solid.obj", scenes::OBJ.replace("f 2 3 4", "f 2 3 9"));
    here.refuses("check scene.json", &["obstacles.0.shape", "solid.obj"]);
}

#[test]
fn accents_may_be_stored_apart_from_their_letters() {
    let joined = "fum\u{E9}e";
    let apart = "fume\u{301}e";
    let here = Workspace::new();
    here.write(&format!("{apart}/{joined}.obj"), scenes::OBJ);
    for (run, name) in [("joined", joined), ("apart", apart)] {
        let mut scene = scenes::mesh();
        scene["obstacles"][0]["name"] = name.into();
        scene["obstacles"][0]["shape"]["mesh"]["path"] = format!("{name}/{name}.obj").into();
        scene["tracers"] = serde_json::json!([{ "name": name, "count": 10 }]);
        here.write("scene.json", scene.to_string());
        here.run(&format!("simulate scene.json -o {run}"));
    }
    here.assert_same("apart", &here.files("joined"));
    here.refuses(
        &format!("check scene.json --set tracers.1={{name:'{joined}',count:1}}"),
        &["is also tracers.0.name"],
    );
}

#[test]
fn messages_give_numbers_as_people_write_them() {
    let here = Workspace::with(&serde_json::json!({
        "domain": { "size": [1, 1.0063], "resolution": 161 },
        "obstacles": [{ "name": "lid", "shape": { "box": { "min": [0.2, 0.2], "max": [0.8, 0.4] } } }],
        "smoke": { "sources": [{ "shape": { "sphere": { "center": [0.5, 0.3], "radius": 0.05 } } }] }
    }));
    let warnings = here.run("check scene.json").err;
    assert_eq!(
        warnings,
        "warning: smoke.sources.0 lies inside an obstacle, \"lid\"; move it into the fluid\n"
    );
    let thin_lid = "--set domain.size.1=1 --resolution 24 --set obstacles.0.shape.box.max.1=0.21";
    let coarse = here.run(&format!("check scene.json {thin_lid}"));
    assert!(
        coarse.out.contains("cells of 0.04167 m") && coarse.err.contains("takes 0.075 m"),
        "{coarse:?}"
    );
    assert!(!coarse.err.contains("mesh"));
}
