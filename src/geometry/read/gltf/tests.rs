use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_4};
use std::path::Path;
use std::sync::Arc;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use glam::DVec3;
use serde_json::{Value, json};

use super::{buffer_files, read};
use crate::geometry::{Animation, AnimationOptions, Clip, MeshFile};

fn channel(sampler: usize, node: usize, path: &str) -> Value {
    json!({ "sampler": sampler, "target": { "node": node, "path": path } })
}

/// A document and its buffer: one triangle on a bone, whose last corner follows a second bone and
/// has a morph target.
fn document() -> (Value, Vec<u8>) {
    let half = FRAC_1_SQRT_2 as f32;
    let arrays: [(&str, &[f32]); 8] = [
        ("VEC3", &[0., 0., 0., 1., 0., 0., 2., 0., 1.]),
        ("VEC4", &[0., 0., 0., 0., 0., 0., 0., 0., 1., 0., 0., 0.]),
        ("VEC4", &[1., 0., 0., 0., 1., 0., 0., 0., 1., 0., 0., 0.]),
        ("VEC3", &[0., 0., 0., 0., 0., 0., 0., 0., 2.]),
        ("SCALAR", &[0., 2.]),
        ("VEC4", &[0., 0., 0., 1., 0., 0., half, half]),
        ("SCALAR", &[0., 1.]),
        ("VEC3", &[0., 0., 0., 0., 0., 0., 0., 3., 0., 0., 0., 0., 0., 2., 0., 0., 0., 0.]),
    ];
    let mut bytes = Vec::new();
    let mut accessors = Vec::new();
    for (kind, values) in arrays {
        let width = kind.strip_prefix("VEC").map_or(1, |width| width.parse().unwrap());
        accessors.push(json!({
            "bufferView": 0,
            "byteOffset": bytes.len(),
            "componentType": 5126,
            "type": kind,
            "count": values.len() / width
        }));
        bytes.extend(values.iter().flat_map(|value| value.to_le_bytes()));
    }
    let uri = format!("data:application/octet-stream;base64,{}", BASE64_STANDARD.encode(&bytes));
    let document = json!({
        "asset": { "version": "2.0" },
        "scenes": [{ "nodes": [0, 2] }],
        "nodes": [{ "mesh": 0, "skin": 0, "translation": [9, 9, 9] }, {}, { "children": [1] }],
        "meshes": [{
            "primitives": [{
                "attributes": { "POSITION": 0, "JOINTS_0": 1, "WEIGHTS_0": 2 },
                "targets": [{ "POSITION": 3 }]
            }]
        }],
        "skins": [{ "joints": [2, 1] }],
        "animations": [
            {
                "name": "Bend",
                "samplers": [{ "input": 4, "output": 5 }, { "input": 4, "output": 6 }],
                "channels": [channel(0, 1, "rotation"), channel(1, 0, "weights")]
            },
            {
                "samplers": [{ "input": 4, "output": 7, "interpolation": "CUBICSPLINE" }],
                "channels": [channel(0, 2, "translation")]
            }
        ],
        "accessors": accessors,
        "bufferViews": [{ "buffer": 0, "byteLength": bytes.len() }],
        "buffers": [{ "uri": uri }]
    });
    (document, bytes)
}

fn play(folder: &Path, file: &[u8], clip: Clip) -> Result<Arc<Animation>, String> {
    std::fs::write(folder.join("arm.gltf"), file).unwrap();
    let poses =
        MeshFile::rig(&folder.join("arm.gltf"), &clip).map_err(|error| error.to_string())?.contents;
    let options =
        AnimationOptions { speed: 1.0, loops: true, start: 0.0, fit: None, thickness: 0.0 };
    Ok(Arc::new(Animation::new(poses, options)))
}

#[test]
fn skins_morphs_and_splines_give_the_poses_of_the_specification() {
    let folder = tempfile::tempdir().unwrap();
    let (mut document, bytes) = document();
    let text = document.to_string().into_bytes();
    document["buffers"] = json!([{}]);
    let json = document.to_string().into_bytes();
    let length = |chunk: &[u8]| (chunk.len() as u32).to_le_bytes();
    let binary = [
        b"glTF\x02\0\0\0\0\0\0\0",
        &length(&json)[..],
        b"JSON",
        &json,
        &length(&bytes),
        b"BIN\0",
        &bytes,
    ]
    .concat();
    for file in [text, binary] {
        // Halfway through, the corner has turned by 45° and has half of its morph. The animation
        // loops, so it is in the same pose two periods later.
        let bend = play(folder.path(), &file, Clip::Name("Bend".into())).unwrap();
        for pose in [bend.pose(1.0), bend.pose(5.0)] {
            let corner = DVec3::new(2.0 * FRAC_1_SQRT_2, 2.0 * FRAC_1_SQRT_2, 2.0);
            let spin = DVec3::Z * FRAC_PI_4;
            assert!(pose.vertices[1] == DVec3::X && pose.vertices[2].abs_diff_eq(corner, 1e-6));
            assert!(pose.velocities[2].abs_diff_eq(spin.cross(corner) + DVec3::Z, 1e-4));
        }
        let lifted = play(folder.path(), &file, Clip::Index(1)).unwrap().pose(1.0).vertices[0];
        assert!(lifted.abs_diff_eq(DVec3::Y * 1.75, 1e-6), "{lifted}");
    }
}

#[test]
fn buffers_come_only_from_the_files_own_folder() {
    let top = tempfile::tempdir().unwrap();
    let (mut document, bytes) = document();
    let folder = top.path().join("model");
    std::fs::create_dir_all(folder.join("my data")).unwrap();
    let inside = folder.join("my data/arm.bin");
    let outside = top.path().join("arm.bin");
    std::fs::write(&inside, &bytes).unwrap();
    std::fs::write(&outside, &bytes).unwrap();
    let mut outside_uris = vec![
        "../arm.bin",
        "%2E%2E/arm.bin",
        "https://example.invalid/arm.bin",
        outside.to_str().unwrap(),
    ];
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink(&outside, folder.join("link.bin")).unwrap();
        outside_uris.push("link.bin");
    }
    let mut open = |uri: &str| {
        document["buffers"][0]["uri"] = json!(uri);
        play(&folder, document.to_string().as_bytes(), Clip::Index(0))
    };
    for uri in outside_uris {
        assert!(open(uri).err().unwrap().contains("not a file in the glTF's own folder"), "{uri}");
    }
    assert!(open("my%20data/arm.bin").is_ok());
    assert_eq!(buffer_files(&folder.join("arm.gltf")).unwrap(), [inside.canonicalize().unwrap()]);
}

#[test]
fn what_cannot_be_read_is_refused_by_name() {
    let folder = tempfile::tempdir().unwrap();
    for (pointer, value, words) in [
        (
            "/extensionsRequired",
            json!(["KHR_draco_mesh_compression"]),
            "KHR_draco_mesh_compression",
        ),
        ("/animations/0/name", json!("Run"), r#"the choices are 0 or "Run", 1"#),
        ("/asset/version", json!("1.0"), "only glTF 2"),
        ("/nodes/1", json!({ "children": [2] }), "their own ancestors"),
        ("/accessors/0/count", json!(1000), "accessors[0]: it reaches past"),
        ("/accessors/0/count", json!(1u64 << 60), "past the limit"),
        ("/skins/0/joints", json!([2]), "does not exist"),
    ] {
        let (mut document, _) = document();
        document["extensionsRequired"] = json!(["KHR_materials_unlit"]);
        *document.pointer_mut(pointer).unwrap() = value;
        let error = play(folder.path(), document.to_string().as_bytes(), Clip::Name("Bend".into()))
            .err()
            .unwrap();
        assert!(error.contains(words) && error.contains("arm.gltf"), "{error}");
    }
}

#[test]
fn no_number_in_the_document_can_make_it_panic() {
    let folder = tempfile::tempdir().unwrap();
    let (document, _) = document();
    let text = document.to_string();
    let before_buffer = &text[..text.find("data:").unwrap()];
    let mut refused = 0;
    for (position, _) in before_buffer.match_indices(|c: char| c.is_ascii_digit()) {
        for number in ["0", "3", "77", "18446744073709551615"] {
            let altered = [&text[..position], number, &text[position + 1..]].concat();
            match play(folder.path(), altered.as_bytes(), Clip::Index(0)) {
                Ok(animation) => {
                    assert!(animation.pose(0.7).vertices.iter().all(|vertex| vertex.is_finite()));
                }
                Err(_) => refused += 1,
            }
        }
    }
    assert!(refused > 200);
}

/// `CURLFLOW_POSES` names a file that `scripts/blender_poses.py` has written.
#[test]
#[ignore = "needs Blender's poses of a file"]
fn poses_match_blenders() {
    let path = std::env::var_os("CURLFLOW_POSES").expect("CURLFLOW_POSES must name the file");
    let reference: Value = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
    let mut worst = 0.0f64;
    for pose in reference["poses"].as_array().unwrap() {
        let clip = serde_json::from_value(pose["animation"].clone()).unwrap();
        let (rig, _) =
            read(reference["path"].as_str().unwrap().as_ref(), Some(&clip)).ok().unwrap();
        let mesh = rig.mesh(pose["time"].as_f64().unwrap());
        let theirs: Vec<[f64; 3]> = serde_json::from_value(pose["vertices"].clone()).unwrap();
        let theirs: Vec<_> = theirs.into_iter().map(DVec3::from).collect();
        let size = mesh.bounds().size().max_element();
        worst = worst.max(directed_hausdorff_distance(&mesh.vertices, &theirs) / size);
        worst = worst.max(directed_hausdorff_distance(&theirs, &mesh.vertices) / size);
    }
    println!("the poses are within {worst:.1e} of the mesh's size");
    assert!(worst > 0.0 && worst < 1e-4);
}

/// The largest distance from a point of `from` to the nearest point of `to`.
fn directed_hausdorff_distance(from: &[DVec3], to: &[DVec3]) -> f64 {
    let to_nearest = |x: &DVec3| to.iter().map(|y| x.distance(*y)).fold(f64::MAX, f64::min);
    from.iter().map(to_nearest).fold(0.0, f64::max)
}
