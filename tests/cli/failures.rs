//! Runs that cannot go on say why, and keep what they have written.

use std::io::{Cursor, Read, Write};
use std::process::Command;

use serde_json::json;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use crate::scenes;
use crate::workspace::{BINARY, Workspace};

/// Runs a scene that outgrows a limit on the size of files, as if the disk were full.
fn fill_the_disk(formats: &str, culprit: &str) {
    let mut scene = scenes::stream();
    scene["time"]["frames"] = 20.into();
    scene["tracers"] = json!([{ "name": "dust", "rate": 30_000 }]);
    scene["output"] = json!({ "checkpoint_every": 1 });
    let here = Workspace::with(&scene);
    let command = format!("simulate scene.json --set output.formats={formats} -o");
    let mut limited = Command::new("sh");
    limited.args(["-c", r#"trap "" XFSZ; ulimit -f 160; exec "$0" "$@""#, BINARY]);
    let ending = here.spawn(limited.args(command.split(' ')).arg("run")).wait();
    ending.assert_error(1, &["cannot write", culprit, "File too large"]);
    assert_eq!(ending.err.lines().count(), 1, "{ending:?}");

    let kept = here.files("run");
    assert!(kept.contains_key("checkpoint.bin") && here.stats("run").len() > 1);
    assert!(!kept.keys().any(|name| name.ends_with(".partial")));
    here.run(&format!("{command} run --resume"));
    here.run(&format!("{command} unbroken"));
    here.assert_same("run", &here.files("unbroken"));
}

#[test]
fn a_run_resumes_after_a_frame_that_did_not_fit() {
    fill_the_disk("['vtk']", ".vtu");
}

#[test]
fn a_run_resumes_after_a_checkpoint_that_did_not_fit() {
    fill_the_disk("[]", "checkpoint.bin");
}

#[test]
fn a_diverging_solve_keeps_its_frames() {
    let mut scene = scenes::smoke();
    scene["time"]["frames"] = 10.into();
    let source = &mut scene["smoke"]["sources"][0];
    (source["start"], source["velocity"]) = (0.11.into(), json!([0, 1e12, 0]));
    scene["time"]["steps_per_frame"] = 1.into();
    scene["smoke"]["vorticity"] = 1e12.into();
    scene["flow"] = json!({});
    let here = Workspace::with(&scene);
    here.start("simulate scene.json -o run").wait().assert_error(1, &["diverged at 0.1"]);
    let frames = here.stats("run").len();
    assert!(frames >= 4);
    assert_eq!(here.collections("run"), [frames]);
    assert!(here.path("run/preview.gif").exists() && here.path("run/checkpoint.bin").exists());
}

type Sections = Vec<(String, Vec<u8>)>;

fn unpack(checkpoint: &[u8]) -> Sections {
    let mut archive = ZipArchive::new(Cursor::new(checkpoint)).unwrap();
    let section = |number| {
        let (mut entry, mut bytes) = (archive.by_index(number).ok()?, Vec::new());
        entry.read_to_end(&mut bytes).unwrap();
        Some((String::from_utf8_lossy(entry.name_raw()).into_owned(), bytes))
    };
    (0..).map_while(section).collect()
}

/// An archive whose checksums are right, whatever it holds.
fn pack(sections: &Sections) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in sections {
        let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
        archive.start_file(name, options).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn mutate(bytes: &mut Vec<u8>, random: &mut fastrand::Rng) {
    let place = random.usize(..=bytes.len());
    let digit = bytes[place..].iter().position(u8::is_ascii_digit).map(|offset| place + offset);
    let is_text = bytes.is_ascii() && bytes.len() < 200;
    match (random.u8(..5), digit) {
        (0, _) => bytes.truncate(place & !3),
        (1, _) => bytes.extend_from_within(place & !3..),
        (_, Some(digit)) if is_text => {
            let text = ["-1", "7", "999999999999", "1e30"][random.usize(..4)];
            bytes.splice(digit..=digit, text.bytes());
        }
        _ => {
            let value = [f32::NAN, f32::MAX, -1e20, -1.0, 0.0, 3.0][random.usize(..6)];
            let words = bytes[place & !3..].as_chunks_mut().0.iter_mut();
            words.take(random.usize(1..100)).for_each(|word| *word = value.to_le_bytes());
        }
    }
}

#[test]
fn no_checkpoint_causes_a_panic_or_a_hang() {
    let mut random = fastrand::Rng::with_seed(4);
    let mut statuses = [0; 3];
    for scene in [scenes::smoke(), scenes::tracers(), scenes::liquid(), scenes::moving()] {
        let here = Workspace::with(&scene);
        let command = "simulate scene.json -o run --threads 1 --set output.formats=[] --resume";
        here.run(&format!("{command} --frames 3"));
        let sound = here.files("run")["checkpoint.bin"].clone();
        for _ in 0..40 {
            let (mut bytes, mut sections) = (sound.clone(), unpack(&sound));
            let (number, kind) = (random.usize(..sections.len()), random.u8(..8));
            let name = sections[number].0.clone();
            match kind {
                0 => mutate(&mut bytes, &mut random),
                1 => drop(sections.remove(number)),
                _ => mutate(&mut sections[number].1, &mut random),
            }
            here.write("run/checkpoint.bin", if kind == 0 { bytes } else { pack(&sections) });
            let ending = here.start(command).wait();
            match ending.status.code() {
                Some(0) => assert_ne!(kind, 1, "{name} is not missed"),
                Some(1) => ending.assert_error(1, &[]),
                Some(2) => ending.assert_error(2, &["cannot resume run", "--overwrite"]),
                _ => panic!("{name}: {ending:?}"),
            }
            statuses[ending.status.code().unwrap() as usize] += 1;
        }
    }
    assert!(statuses[0] > 10 && statuses[2] > 10, "{statuses:?}");
}

#[test]
fn a_checkpoint_of_a_later_format_is_refused() {
    let here = Workspace::with(&scenes::stream());
    here.run("simulate scene.json -o run");
    here.write(
        "run/checkpoint.bin",
        pack(&vec![("checkpoint.json".into(), br#"{"version":99}"#.into())]),
    );
    here.refuses("simulate scene.json -o run --resume", &["version 99", "newer curlflow"]);
}
