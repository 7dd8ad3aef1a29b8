//! What valid scenes read as.

use std::fs;
use std::path::Path;

use glam::DVec3;

use super::{BARE, POOL, SMOKE, assert_round_trip, parse};
use crate::scene::model::Rotation;
use crate::scene::{Advection, Interpolation, Scene, Side, Vector, load_tracers};

#[test]
fn a_written_scene_reads_back_equal() {
    for text in [BARE, POOL, SMOKE] {
        assert_round_trip(&parse(text, "").unwrap());
    }
}

#[test]
fn defaults_follow_the_rest_of_the_scene() {
    let pool = parse(POOL, "").unwrap();
    assert_eq!(pool.domain.origin, Vector::Planar([0.0; 2]));
    assert_eq!(pool.solver.advection, Advection::Apic);
    for setting in ["version=2", "solver.flip_ratio=0.9"] {
        assert_eq!(parse(POOL, setting).unwrap().solver.advection, Advection::Flip);
    }
    assert_eq!(pool.liquid.unwrap().gravity, Vector::Planar([0.0, -9.81]));

    let smoke = parse(SMOKE, "solver.interpolation=cubic").unwrap();
    assert_eq!(smoke.solver.advection, Advection::MacCormack);
    assert_eq!(smoke.tracers[0].interpolation, Interpolation::Cubic);
    assert_eq!(smoke.tracers[1].interpolation, Interpolation::Linear);
    assert_eq!(smoke.obstacles[0].name, "obstacle 0");
    assert_eq!(smoke.obstacles[1].name, "ring");
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let root = tempfile::tempdir().unwrap();
    let folder = root.path().join("mes scènes");
    fs::create_dir_all(folder.join("meshes")).unwrap();
    let load = |bytes: &[u8]| {
        fs::write(folder.join("s.json"), bytes).unwrap();
        Scene::load(&folder.join("s.json"), &[]).unwrap()
    };
    let clean = load(SMOKE.as_bytes());
    let [mesh] = clean.input_files()[..] else { panic!("one mesh") };
    assert!(mesh.is_absolute() && mesh.ends_with("mes scènes/meshes/bunny é.obj"));

    for (from, to) in [
        ("\n", "\r\n"),
        ("\n", "\r"),
        (": 80", ": 80.0"),
        (": 1000", ": 1e3"),
        ("meshes/", r"meshes\\"),
        ("meshes/", r"meshes\"),
        ("meshes/", r"meshes\/"),
        ("meshes/", "meshes/../meshes/"),
        ("é", r"\u00e9"),
    ] {
        assert_eq!(load(SMOKE.replace(from, to).as_bytes()), clean, "{to}");
    }
    let marked = format!("\u{FEFF}{SMOKE}");
    let utf16: Vec<u8> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let latin1_comment = [b"// caf\xE9\n", SMOKE.as_bytes()].concat();
    for bytes in [marked.as_bytes(), &utf16, &latin1_comment] {
        assert_eq!(load(bytes), clean);
    }
}

#[test]
fn overrides_create_what_is_missing() {
    let overrides = "time.frames=0 tracers.0.count=5 tracers[0].name=a domain.sides.x+=open \
                     domain.sides.x-=wall domain.sides.x-.inflow=[1,0,0] domain.size.0=2";
    let scene = parse(BARE, overrides).unwrap();
    assert_eq!(scene.time.frames, 0);
    assert_eq!(scene.tracers[0].name, "a");
    assert_eq!(scene.tracers[0].count, Some(5));
    let inflow = Side::Inflow(serde_json::from_str("[1, 0, 0]").unwrap());
    assert_eq!(scene.domain.sides.by_axis()[0], [inflow, Side::Open]);
    assert_eq!(scene.lattice().cells, [64, 32, 32]);
}

#[test]
fn sides_round_to_whole_cells_with_a_warning() {
    let scene = parse(BARE, "domain.size=[1,0.33,0.001] domain.resolution=10").unwrap();
    assert_eq!(scene.lattice().cells, [10, 3, 1]);
    let warnings = scene.warnings();
    assert_eq!(warnings.len(), 2);
    assert!(warnings[0].contains("y side is rounded from 0.33 m to 0.3 m"));
    assert_eq!(parse(POOL, "").unwrap().lattice().cells, [20, 10, 1]);
}

#[test]
fn keys_without_effect_get_a_warning() {
    for (text, overrides, key) in [
        (BARE, "flow.steady=true", "flow.steady:"),
        (BARE, "smoke={}", "smoke.sources:"),
        (BARE, "liquid={}", "liquid:"),
        (POOL, "output.preview.azimuth=0", "output.preview:"),
        (SMOKE, "tracers.1.start=30", "tracers.1.start:"),
        (SMOKE, "output.preview.slice=[30,34]", "output.preview.slice:"),
    ] {
        assert!(parse(text, "").unwrap().warnings().is_empty());
        let warnings = parse(text, overrides).unwrap().warnings();
        assert!(matches!(&warnings[..], [only] if only.starts_with(key)), "{warnings:?}");
    }
}

#[test]
fn differences_name_what_changed() {
    let old = parse(SMOKE, "").unwrap();
    let new = parse(SMOKE, "domain.origin.1=2 tracers.1.rate=5").unwrap();
    let changes: Vec<_> = old.differences(&new).iter().map(ToString::to_string).collect();
    let expected = [
        "domain.origin was [-1.0,0.0,0.1] and is now [-1.0,2.0,0.1]",
        "tracers.1.rate was 500.0 and is now 5.0",
    ];
    assert_eq!(changes, expected);
    let longer = parse(SMOKE, "tracers.2.count=1").unwrap();
    assert_eq!(old.differences(&longer)[0].path, "tracers.2");
    assert!(old.differences(&old).is_empty());
}

#[test]
fn particles_are_counted_where_and_while_they_live() {
    let estimate = |text, overrides| parse(text, overrides).unwrap().particle_estimate();
    assert_eq!(estimate(SMOKE, "").tracers, 1000 + 500);
    assert_eq!(estimate(SMOKE, "tracers.1.lifetime=null").tracers, 1000 + 750);
    assert_eq!(estimate(SMOKE, "").fluid, 0);
    assert_eq!(estimate(BARE, "solver.advection=apic").fluid, 8 * 64 * 64 * 64);
    assert_eq!(estimate(POOL, "").fluid, 8 * 10 * 5);
    assert_eq!(estimate(POOL, "tracers.0.per_cell=0.5").tracers, 100);
}

#[test]
fn rotations_turn_about_x_then_y_then_z() {
    let turn = Rotation::Spatial([90.0; 3]).to_dquat();
    // y goes to z, then to x, then to y; x stays, then goes to -z and stays.
    assert!((turn * DVec3::Y).abs_diff_eq(DVec3::Y, 1e-12));
    assert!((turn * DVec3::X).abs_diff_eq(-DVec3::Z, 1e-12));
    assert!((Rotation::Planar(90.0).to_dquat() * DVec3::X).abs_diff_eq(DVec3::Y, 1e-12));
}

#[test]
fn an_interpolation_is_named_as_in_a_scene() {
    for name in ["curl-flow", "curl-flow-mesh", "conservative"] {
        assert_eq!(name.parse::<Interpolation>().unwrap().to_string(), name);
    }
    let error = "curlflow".parse::<Interpolation>().unwrap_err();
    assert!(error.to_string().ends_with("did you mean \"curl-flow\"?"));
}

#[test]
fn a_tracer_list_is_read_and_checked_like_a_scene() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let load = |text: &str| {
        fs::write(&file, text).unwrap();
        load_tracers(file.path(), 2).map_err(|error| error.to_string())
    };
    let sets = load("[{name: 'a', count: 3.0, shape: {mesh: {path: 'm.obj'}}},]").unwrap();
    assert_eq!(sets[0].count, Some(3));
    assert_eq!(sets[0].interpolation, Interpolation::CurlFlow);
    assert!(load("[\n{name: 'a'}]").unwrap_err().contains(":2: 0: needs exactly one"));
    assert!(load("{}").unwrap_err().contains("expected a list"));
    let missing = load_tracers(Path::new("absent.json"), 2).unwrap_err();
    assert_eq!(missing.to_string(), "cannot read absent.json");
}
