use std::fs;

use fastrand::Rng;
use glam::{DVec2, DVec3};

use super::polygons::Polygons;
use super::{obj, ply, stl};
use crate::geometry::Mesh;
use crate::geometry::tests::{QUADS, assert_near, cube_mesh, solid};

fn read(name: &str, bytes: &[u8]) -> Result<Mesh, String> {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join(name), bytes).unwrap();
    Mesh::read(&folder.path().join(name)).map_err(|error| error.to_string())
}

fn cube() -> Mesh {
    cube_mesh(0.25, 1.0)
}

/// A vertex of the cube, with its coordinates in the unusual forms `.25` and `1.`.
fn spell(vertex: DVec3) -> String {
    vertex.to_array().map(|x| if x == 1.0 { "1." } else { ".25" }).join(" ")
}

fn obj_text() -> String {
    let mut text = String::from("# würfel\nmtllib absent.mtl\nvt 0\nusemtl\n");
    text.extend(cube().vertices.iter().map(|&v| format!("v {} 1 0 0 1\n", spell(v))));
    text.extend(QUADS.map(|quad| {
        let [a, b, c, d] = quad.map(|index| index as i32 + 1);
        format!("g side\nf {a}/1 {b}//7 \\\n {c} {} # quad\n", d - 9)
    }));
    text + "l 1 8\n"
}

fn stl_text() -> String {
    let facets: Vec<String> = cube()
        .triangles
        .iter()
        .map(|&t| {
            let vertices = cube().corners(t).map(|v| format!("  vertex {}\n", spell(v))).concat();
            format!("facet normal nan nan nan\n outer loop\n{vertices} endloop\nendfacet\n")
        })
        .collect();
    let first = facets[..5].concat();
    let second = facets[5..].concat().to_uppercase();
    format!("solid\tone\n{first}endsolid one\nsolid\n{second}endsolid")
}

fn stl_binary() -> Vec<u8> {
    let mut bytes = format!("{:80}", "solid cube\n").into_bytes();
    bytes.extend(12_u32.to_le_bytes());
    for corners in cube().all_corners() {
        bytes.extend([0; 12]);
        for corner in corners {
            bytes.extend(corner.as_vec3().to_array().map(f32::to_le_bytes).concat());
        }
        bytes.extend([0; 2]);
    }
    bytes
}

fn ply_header(format: &str, list: &str) -> String {
    format!(
        "ply\nformat {format} 1.0\ncomment no end_header yet ~\n\nelement vertex 8\n\
         property double x\nproperty double y\nproperty double z\nproperty float quality\n\
         element face 6\nproperty list uint uchar {list}\nend_header"
    )
}

fn ply_text() -> String {
    let mut text = ply_header("ascii", "vertex_index") + "\n";
    text.extend(cube().vertices.iter().map(|&v| format!("{} nan\n", spell(v))));
    text.extend(QUADS.map(|[a, b, c, d]| format!("4 {a} {b} {c} {d}\n")));
    text
}

fn ply_binary(is_big_endian: bool) -> Vec<u8> {
    let format = if is_big_endian { "binary_big_endian" } else { "binary_little_endian" };
    let header = ply_header(format, "vertex_indices") + "\r\n";
    // The comment gets a Latin-1 letter.
    let mut bytes: Vec<u8> =
        header.bytes().map(|byte| if byte == b'~' { 0xE9 } else { byte }).collect();
    let encode = if is_big_endian { f64::to_be_bytes } else { f64::to_le_bytes };
    for vertex in cube().vertices {
        bytes.extend(vertex.to_array().map(encode).concat());
        bytes.extend([0; 4]);
    }
    for quad in QUADS {
        bytes.extend(if is_big_endian { [0, 0, 0, 4] } else { [4, 0, 0, 0] });
        bytes.extend(quad.map(|index| index as u8));
    }
    bytes
}

fn files() -> Vec<(&'static str, Vec<u8>)> {
    let mut files =
        vec![("a.STL", stl_binary()), ("a.ply", ply_binary(true)), ("a.ply", ply_binary(false))];
    for (name, text) in [("é a.Obj", obj_text()), ("a.stl", stl_text()), ("a.PLY", ply_text())] {
        let windows = format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
        let utf16 = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [text.into_bytes(), windows.into_bytes(), utf16] {
            files.push((name, bytes));
        }
    }
    files
}

#[test]
fn every_format_and_encoding_gives_the_same_triangles() {
    let corners = |mesh: Mesh| mesh.all_corners().collect::<Vec<_>>();
    for (name, bytes) in files() {
        assert_eq!(corners(read(name, &bytes).unwrap()), corners(cube()), "{name}");
    }
}

/// The cube as a binary PLY whose integers all have 64 bits.
fn ply_with_64_bit_integers() -> Vec<u8> {
    let mut bytes = ply_header("binary_little_endian", "vertex_indices")
        .replace("float quality", "int64 label")
        .replace("uint uchar", "uint64 int64")
        .into_bytes();
    bytes.push(b'\n');
    for vertex in cube().vertices {
        bytes.extend(vertex.to_array().map(f64::to_le_bytes).concat());
        bytes.extend((-7_i64).to_le_bytes());
    }
    for quad in QUADS {
        bytes.extend(4_u64.to_le_bytes());
        for index in quad {
            bytes.extend(i64::from(index).to_le_bytes());
        }
    }
    bytes
}

/// The cube as an ASCII PLY of triangle strips, each of which ends in a degenerate triangle.
fn ply_with_strips() -> String {
    let header_and_vertices = ply_text().lines().take(20).collect::<Vec<_>>().join("\n");
    let start =
        header_and_vertices.replace("face 6", "tristrips 1").replace("uint uchar", "int int");
    let strips = QUADS.map(|[a, b, c, d]| format!("{a} {b} {d} {c} {c} -1")).join(" ");
    format!("{start}\n36 {strips}")
}

#[test]
fn what_is_not_the_surface_is_passed_over() {
    let short_facet = "facet\nouter loop\nvertex 0 0 0\nendloop\nendfacet\nendsolid one";
    for (name, bytes) in [
        ("a.ply", ply_text().replace("quality", "Attribute.001").into_bytes()),
        ("a.ply", ply_text().replace("quality", "scalar_Mean curvature_(0.05)[0]").into_bytes()),
        ("a.ply", ply_text().replace("comment", "Created by a scanner\nobj_info").into_bytes()),
        ("a.ply", (ply_text().replace("face 6", "face 8") + "2 0 1\n0\n").into_bytes()),
        ("a.ply", ply_with_64_bit_integers()),
        ("a.ply", ply_with_strips().into_bytes()),
        ("a.obj", (obj_text() + "f 1 2\nf\n").into_bytes()),
        ("a.stl", stl_text().replace("endsolid one", short_facet).into_bytes()),
        ("a.stl", [stl_binary(), vec![0; 400]].concat()),
        ("a.stl", [stl_binary(), vec![0xCD; 340], b"endsolid".to_vec()].concat()),
    ] {
        let mesh = read(name, &bytes).unwrap();
        assert_eq!(mesh.triangles.len(), 12, "{}", String::from_utf8_lossy(&bytes));
        assert_near(mesh.volume(), cube().volume(), 1e-12);
    }
    let mut miscounted = stl_binary();
    miscounted[80] = 10;
    assert!(read("a.stl", &miscounted).unwrap_err().contains("but the file holds 12"));
}

#[test]
fn corners_that_differ_by_rounding_are_one() {
    // Each triangle has corners of its own, as in an STL file.
    let whole = cube_mesh(0.0, 1.0);
    let mut rng = Rng::with_seed(9);
    for noise in [3e-33, 1e-6] {
        let corners = whole.all_corners().flatten();
        let vertices = corners.map(|corner| corner + noise * (rng.f64() - 0.5)).collect();
        let triangles = (0..12).map(|n| [3 * n, 3 * n + 1, 3 * n + 2]).collect();
        let shape = solid(Mesh { vertices, triangles }, 0.1);
        assert_near(shape.distance(DVec3::splat(0.5)), -0.55, 1e-5);
    }
}

#[test]
fn concave_faces_are_covered_exactly() {
    let mut rng = Rng::with_seed(7);
    for count in 4..60 {
        let star = (0..count)
            .map(|n| DVec2::from_angle(6.0 * n as f64 / count as f64) * (0.2 + rng.f64()));
        let points: Vec<DVec2> = star.collect();
        let area: f64 = (0..count).map(|n| points[n].perp_dot(points[(n + 1) % count]) / 2.0).sum();
        let vertices: String = points.iter().map(|p| format!("v {} 5 {}\n", p.x, p.y)).collect();
        let face: String = (1..=count).map(|n| format!(" {n}")).collect();
        let mesh = read("a.obj", format!("{vertices}f{face}").as_bytes()).unwrap();
        assert_near(mesh.area(), area, 1e-5);
    }
}

#[test]
fn errors_name_the_file_and_the_place() {
    let cases = [
        ("a.fbx", String::new(), ".obj, .stl, .ply, .gltf or .glb"),
        ("a.obj", "v 0 0 0".to_owned(), "no faces"),
        ("a.obj", "v 0 0 0\nv 0 nan 0".to_owned(), "line 2: a coordinate"),
        ("a.obj", "v 0 0 0\nf 1 1 9\n".to_owned(), "line 2: index 9"),
        ("a.obj", "v 0 0 0\nf 1 1 -2\n".to_owned(), "line 2: `-2`"),
        ("a.stl", stl_text().replacen(".25", "inf", 1), "line 4: a coordinate"),
        ("a.stl", stl_text().replacen("outer", "other", 1), "line 3: `other` is not a word"),
        ("a.ply", ply_text().replace("float quality", "quad q"), "line 9: the type is not one"),
        ("a.stl", stl_text().trim_end_matches("endsolid").to_owned(), "without `endsolid`"),
        ("a.stl", "x".repeat(200), "but the file holds 2"),
        ("a.ply", ply_text().replace("vertex 8", "vertex 99999999999"), "too short"),
        ("a.ply", ply_text().replace("face 6", "face 5"), "line 26: there is more"),
        ("a.ply", ply_text().replace("4 0 4", "4 8 4"), "face 1: index 8"),
        ("a.ply", ply_text().replace("4 0 4", "4000000000 0 4"), "line 21"),
        ("a.ply", ply_text().replacen("1. ", "inf ", 1), "vertex 2: a coordinate"),
    ];
    for (name, text, expected) in cases {
        let message = read(name, text.as_bytes()).unwrap_err();
        assert!(message.contains(name) && message.contains(expected), "{message}");
    }
}

#[test]
fn damaged_files_are_refused_or_give_a_usable_mesh() {
    let mut rng = Rng::with_seed(8);
    let splices: [&[u8]; 8] =
        [b"", b"-", b"\n", b" ", b"99999999999", b"e38", b"\xFF\xFF\xFF\x7F", b"0"];
    for (name, original) in files() {
        let parse = match name[name.len() - 3..].to_lowercase().as_str() {
            "obj" => obj::parse,
            "ply" => ply::parse,
            _ => stl::parse,
        };
        for _ in 0..1500 {
            let mut bytes = original.clone();
            let at = rng.usize(..bytes.len() - 4);
            match rng.u8(..5) {
                0 => bytes.truncate(at),
                1 => bytes[at] = rng.u8(..),
                _ => {
                    let removed = at..at + rng.usize(..5);
                    let inserted = splices[rng.usize(..8)];
                    bytes.splice(removed, inserted.iter().copied());
                }
            }
            if let Ok(mesh) = parse(&bytes).and_then(Polygons::into_mesh) {
                assert!(mesh.triangles.len() < bytes.len() && mesh.volume().is_finite());
                assert!(!solid(mesh, 0.0).distance(DVec3::splat(0.5)).is_nan());
            }
        }
    }
}
