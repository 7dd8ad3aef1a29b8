use std::io::Cursor;

use glam::DVec3;
use zip::CompressionMethod;
use zip::write::SimpleFileOptions;

use super::*;
use crate::flow_file::{Archive, Problem, SavedFlow, read_flow, read_flow_time};
use crate::grid::Lattice;
use crate::output::synthetic;

fn read(bytes: &[u8]) -> std::result::Result<SavedFlow, Problem> {
    Archive::new(Cursor::new(bytes))?.flow()
}

/// An array with a header as NumPy spells it, in C order.
fn npy(dtype: &str, shape: &str, data: impl IntoIterator<Item = f64>) -> Vec<u8> {
    let text = format!("{{'descr': '{dtype}', 'fortran_order': False, 'shape': {shape}, }}\n");
    let start = [1, 0, text.len() as u8, 0];
    let mut bytes = [b"\x93NUMPY", &start[..], text.as_bytes()].concat();
    for value in data {
        match dtype {
            ">f8" => bytes.extend(value.to_be_bytes()),
            "<i8" => bytes.extend((value as i64).to_le_bytes()),
            _ => bytes.extend((value as f32).to_le_bytes()),
        }
    }
    bytes
}

type Arrays = Vec<(&'static str, Vec<u8>)>;

/// Another solver's flow on 2 × 3 cells.
fn foreign() -> Arrays {
    vec![
        ("u", npy(">f8", "(3, 3)", (0..9).map(f64::from))),
        ("v", npy("<f4", "(2, 4, 1)", (0..8).map(f64::from))),
        ("cell_size", npy("<f4", "(1,)", [0.5])),
        ("time", npy("<i8", "()", [2.0])),
        ("pressure", npy("<f4", "(2, 3)", [0.0; 6])),
    ]
}

fn compressed(arrays: &Arrays) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    let options = SimpleFileOptions::default().compression_method(CompressionMethod::Deflated);
    for (name, bytes) in arrays {
        archive.start_file(format!("{name}.npy"), options).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

#[test]
fn a_written_flow_is_read_back_exactly() {
    for cells in [[5, 4, 3], [5, 4, 1]] {
        let frame = synthetic::frame(cells, 3);
        let periodic = [false, true, false];
        let mut file = tempfile::NamedTempFile::new().unwrap();
        write(&frame, periodic, &mut file).unwrap();
        let expected = SavedFlow {
            lattice: frame.lattice,
            time: frame.time,
            velocity: frame.velocity,
            solid: Some(frame.obstacles.distance.view().to_owned()),
            periodic,
            liquid: frame.liquid.map(|distance| distance.view().to_owned()),
        };
        assert_eq!(read_flow(file.path()).unwrap(), expected);
        assert_eq!(read_flow_time(file.path()).unwrap(), frame.time);
    }
}

#[test]
fn other_types_and_orders_are_converted() {
    let flow = read(&compressed(&foreign())).unwrap();
    let lattice = Lattice { dimension: 2, cells: [2, 3, 1], origin: DVec3::ZERO, cell_size: 0.5 };
    assert_eq!((flow.lattice, flow.time, flow.solid), (lattice, 2.0, None));
    assert_eq!(flow.velocity[0][[2, 1, 0]], 7.0);
    assert_eq!(flow.velocity[1][[1, 2, 0]], 6.0);
    assert!(flow.velocity.iter().all(|v| v.t().is_standard_layout()));
}

#[test]
fn unusable_arrays_are_refused_in_plain_words() {
    let one_nan = (0..9).map(|n| if n == 5 { f64::NAN } else { 0.0 });
    let cases = [
        ("u", npy("<f4", "(3, 3)", one_nan), "NaN at [1, 2]"),
        ("u", npy(">f8", "(3, 3)", [1e300; 9]), "must be finite"),
        ("u", npy("<f4", "(3, 3)", [0.0; 8]), "cut short"),
        ("u", npy("<f4", "(3, 3)", [0.0; 10]), "more data"),
        ("u", npy("<c8", "(3, 3)", [0.0; 18]), "float32 or float64"),
        ("u", npy("<f4", "(9,)", [0.0; 9]), "[nx + 1, ny, nz]"),
        ("u", npy("<f4", "(3, 3, 2)", [0.0; 18]), "need [2, 4, 2]"),
        ("u", npy("<f4", "(99999999999, 99999999999)", []), "at most"),
        ("v", npy("<f4", "(3, 3)", [0.0; 9]), "faces need [2, 4]"),
        ("solid", npy("<f4", "(2, 3)", [0.0; 6]), "nodes need [3, 4]"),
        ("origin", npy("<f4", "()", [0.0]), "for each axis"),
        ("orgin", npy("<f4", "(2,)", [0.0; 2]), "mean `origin`"),
        ("cell_size", npy("<f4", "()", [-1.0]), "positive"),
        ("time", npy("<f4", "(0,)", []), "one number"),
        ("time", b"half past two".to_vec(), "NumPy's format"),
    ];
    for (name, bytes, expected) in cases {
        let mut arrays = foreign();
        arrays.retain(|array| array.0 != name);
        arrays.push((name, bytes));
        let message = read(&compressed(&arrays)).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}

fn mutate(bytes: &mut Vec<u8>, random: &mut fastrand::Rng) {
    let index = random.usize(..bytes.len());
    match random.u8(..5) {
        0 => bytes.truncate(index),
        1 => bytes.insert(index, random.u8(b'0'..=b'9')),
        2 => {
            let end = bytes.len().min(index + 8);
            bytes[index..end].fill(0xff);
        }
        _ => bytes[index] = random.u8(..),
    }
}

#[test]
fn damage_to_the_archive_never_changes_the_velocity() {
    let mut stored = Cursor::new(Vec::new());
    write(&synthetic::frame([3, 2, 2], 1), [false; 3], &mut stored).unwrap();
    let mut random = fastrand::Rng::with_seed(1);
    for original in [stored.into_inner(), compressed(&foreign())] {
        let velocity = read(&original).unwrap().velocity;
        for _ in 0..3000 {
            let mut bytes = original.clone();
            mutate(&mut bytes, &mut random);
            if let Ok(flow) = read(&bytes) {
                assert_eq!(flow.velocity, velocity);
            }
        }
    }
}

#[test]
fn mutated_arrays_are_refused_or_consistent() {
    let mut random = fastrand::Rng::with_seed(2);
    for _ in 0..1500 {
        let mut arrays = foreign();
        mutate(&mut arrays[random.usize(..4)].1, &mut random);
        if let Ok(flow) = read(&compressed(&arrays)) {
            assert_eq!(flow.lattice.cells, [2, 3, 1]);
            assert!(flow.lattice.cell_size > 0.0 && flow.time.is_finite());
            assert!(flow.velocity.iter().flatten().all(|v| v.is_finite()));
        }
    }
}
