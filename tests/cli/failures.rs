//! Runs that cannot go on say why, and keep what they have written.

use std::io::{Cursor, Read, Write};

use serde_json::json;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use crate::support::scenes;
use crate::support::workspace::Workspace;

/// Runs a scene that outgrows a limit on the size of files, as if the disk were full.
/// The error must name the file `culprit`, and the run must then resume.
#[cfg(unix)]
fn fill_the_disk(formats: &str, culprit: &str) {
    let mut scene = scenes::stream();
    scene["time"]["frames"] = 20.into();
    scene["tracers"] = json!([{ "name": "dust", "rate": 30_000 }]);
    scene["output"] = json!({ "checkpoint_every": 1 });
    let here = Workspace::with(&scene);
    let command = format!("simulate scene.json --set output.formats={formats} -o");
    let mut limited = std::process::Command::new("sh");
    limited.args([
        "-c",
        r#"trap "" XFSZ; ulimit -f 160; exec "$0" "$@""#,
        crate::support::workspace::BINARY,
    ]);
    let outcome = here.spawn(limited.args(command.split(' ')).arg("run")).wait();
    outcome.assert_error(1, &["cannot write", culprit, "File too large"]);
    assert_eq!(outcome.err.lines().count(), 1, "{outcome:?}");

    let kept = here.files("run");
    assert!(kept.contains_key("checkpoint.bin") && here.stats("run").len() > 1);
    assert!(!kept.keys().any(|name| name.ends_with(".partial")));
    here.run(&format!("{command} run --resume"));
    here.run(&format!("{command} unbroken"));
    here.assert_same("run", &here.files("unbroken"));
}

#[cfg(unix)]
#[test]
fn a_run_resumes_after_a_frame_that_did_not_fit() {
    fill_the_disk("['vtk']", ".vtu");
}

#[cfg(unix)]
#[test]
fn a_run_resumes_after_a_checkpoint_that_did_not_fit() {
    fill_the_disk("[]", "checkpoint.bin");
}

#[test]
fn a_diverging_solve_keeps_its_frames() {
    let mut scene = scenes::smoke();
    scene["time"]["frames"] = 10.into();
    let source = &mut scene["smoke"]["sources"][0];
    source["start"] = 0.11.into();
    source["velocity"] = json!([0, 1e12, 0]);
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

/// One file of the ZIP archive that a checkpoint is.
struct Section {
    name: String,
    bytes: Vec<u8>,
}

fn unpack(checkpoint: &[u8]) -> Vec<Section> {
    let mut archive = ZipArchive::new(Cursor::new(checkpoint)).unwrap();
    let mut sections = Vec::new();
    for index in 0..archive.len() {
        let mut entry = archive.by_index(index).unwrap();
        let mut bytes = Vec::new();
        entry.read_to_end(&mut bytes).unwrap();
        let name = String::from_utf8_lossy(entry.name_raw()).into_owned();
        sections.push(Section { name, bytes });
    }
    sections
}

/// Makes an archive whose checksums are right, whatever its sections hold.
fn pack(sections: &[Section]) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for Section { name, bytes } in sections {
        let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
        archive.start_file(name, options).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// Damages bytes at a random place: cuts them off, repeats their tail, replaces a digit of a short
/// text, or overwrites a run of floats.
fn mutate(bytes: &mut Vec<u8>, random: &mut fastrand::Rng) {
    let place = random.usize(..=bytes.len());
    let word_start = place / 4 * 4;
    let next_digit =
        bytes[place..].iter().position(u8::is_ascii_digit).map(|offset| place + offset);
    let is_short_text = bytes.is_ascii() && bytes.len() < 200;
    let choice = random.u8(..5);
    if choice == 0 {
        bytes.truncate(word_start);
    } else if choice == 1 {
        bytes.extend_from_within(word_start..);
    } else if is_short_text && let Some(digit) = next_digit {
        let text = ["-1", "7", "999999999999", "1e30"][random.usize(..4)];
        bytes.splice(digit..=digit, text.bytes());
    } else {
        let value = [f32::NAN, f32::MAX, -1e20, -1.0, 0.0, 3.0][random.usize(..6)];
        let (words, _) = bytes[word_start..].as_chunks_mut();
        for word in words.iter_mut().take(random.usize(1..100)) {
            *word = value.to_le_bytes();
        }
    }
}

enum Damage {
    /// The archive's own bytes were mutated.
    Archive,
    /// The section of this name was removed.
    MissingSection(String),
    /// The section of this name was mutated, and given a checksum to match.
    MutatedSection(String),
}

impl Damage {
    fn inflict(checkpoint: &mut Vec<u8>, random: &mut fastrand::Rng) -> Self {
        let mut sections = unpack(checkpoint);
        let index = random.usize(..sections.len());
        let name = sections[index].name.clone();
        match random.u8(..8) {
            0 => {
                mutate(checkpoint, random);
                Self::Archive
            }
            1 => {
                sections.remove(index);
                *checkpoint = pack(&sections);
                Self::MissingSection(name)
            }
            _ => {
                mutate(&mut sections[index].bytes, random);
                *checkpoint = pack(&sections);
                Self::MutatedSection(name)
            }
        }
    }

    fn place(&self) -> &str {
        match self {
            Self::Archive => "the archive",
            Self::MissingSection(name) | Self::MutatedSection(name) => name,
        }
    }
}

#[test]
fn no_checkpoint_causes_a_panic_or_a_hang() {
    let mut random = fastrand::Rng::with_seed(4);
    let mut resumed = 0;
    let mut refused = 0;
    for scene in [scenes::smoke(), scenes::tracers(), scenes::liquid(), scenes::moving()] {
        let here = Workspace::with(&scene);
        let command = "simulate scene.json -o run --threads 1 --set output.formats=[] --resume";
        here.run(&format!("{command} --frames 3"));
        let valid = here.files("run")["checkpoint.bin"].clone();
        for _ in 0..40 {
            let mut checkpoint = valid.clone();
            let damage = Damage::inflict(&mut checkpoint, &mut random);
            here.write("run/checkpoint.bin", checkpoint);
            let outcome = here.start(command).wait();
            match outcome.status.code() {
                Some(0) => {
                    let lacks_section = matches!(damage, Damage::MissingSection(_));
                    assert!(!lacks_section, "{} is not missed", damage.place());
                    resumed += 1;
                }
                Some(1) => outcome.assert_error(1, &[]),
                Some(2) => {
                    outcome.assert_error(2, &["cannot resume run", "--overwrite"]);
                    refused += 1;
                }
                _ => panic!("{}: {outcome:?}", damage.place()),
            }
        }
    }
    assert!(resumed > 10 && refused > 10, "{resumed} resumed, {refused} refused");
}

#[test]
fn a_checkpoint_of_a_later_format_is_refused() {
    let here = Workspace::with(&scenes::stream());
    here.run("simulate scene.json -o run");
    let header = Section { name: "checkpoint.json".into(), bytes: br#"{"version":99}"#.into() };
    here.write("run/checkpoint.bin", pack(&[header]));
    here.refuses("simulate scene.json -o run --resume", &["version 99", "newer curlflow"]);
}
