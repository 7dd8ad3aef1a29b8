//! `curlflow init`.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use clap::builder::{PossibleValue, PossibleValuesParser};

use super::console::{print, say};
use super::failure::{CommandResult, Failure};

/// A file of `scenes/` that is compiled into the program.
struct Embedded {
    name: &'static str,
    text: &'static str,
}

macro_rules! examples {
    ($($name:literal),*) => {
        [$(Embedded { name: $name, text: include_str!(concat!("../../scenes/", $name, ".json")) }),*]
    };
}

/// The example scenes. The first line of each is a comment that describes it.
const EXAMPLES: &[Embedded] = &examples!(
    "smoke_plume",
    "wake",
    "smoke_2d",
    "stirred_box",
    "flip_tunnel",
    "dam_break",
    "pour",
    "wave_tank",
    "paddle",
    "splash",
    "vortex_street",
    "honey",
    "cavity",
    "leapfrog",
    "cylinder",
    "kleefsman",
    "creature",
    "rocket",
    "crates",
    "river",
    "campfire",
    "fireball",
    "dripping_tap",
    "breaking_wave"
);

/// The meshes that examples use. Each is named by its path from the scene.
const MESHES: &[Embedded] = &[Embedded {
    name: "meshes/creature.gltf",
    text: include_str!("../../scenes/meshes/creature.gltf"),
}];

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The example to start from.
    #[arg(default_value = EXAMPLES[0].name, value_parser = example_names())]
    example: String,
    /// The file to write, or - for standard output [default: <EXAMPLE>.json].
    file: Option<PathBuf>,
}

/// Accepts the name of an example, and lists the examples with their descriptions in the help.
fn example_names() -> PossibleValuesParser {
    PossibleValuesParser::new(EXAMPLES.iter().map(|example| {
        let first_line = example.text.lines().next().unwrap_or_default();
        PossibleValue::new(example.name).help(first_line.trim_start_matches("// "))
    }))
}

pub(super) fn run(arguments: &Arguments) -> CommandResult {
    let example = EXAMPLES
        .iter()
        .find(|example| example.name == arguments.example)
        .expect("the parser knows the names");
    let path = arguments.file.clone().unwrap_or_else(|| format!("{}.json", example.name).into());
    if path.as_os_str() == "-" {
        print(|out| out.write_all(example.text.as_bytes()))?;
        return Ok(());
    }
    write_scene(example, &path)?;
    for mesh in MESHES {
        let mesh_path = path.with_file_name(mesh.name);
        // A file that is there already is the user's.
        if example.text.contains(mesh.name) && !mesh_path.exists() {
            write_mesh(mesh, &mesh_path).map_err(|error| unwritable(&mesh_path, error))?;
        }
    }
    let path = path.display();
    say(format_args!("Wrote {path}. Run it with: curlflow simulate {path}"));
    Ok(())
}

/// Writes an example to a new file, and refuses to replace an existing one.
fn write_scene(example: &Embedded, path: &Path) -> CommandResult {
    let written =
        File::create_new(path).and_then(|mut file| file.write_all(example.text.as_bytes()));
    written.map_err(|error| match error.kind() {
        ErrorKind::AlreadyExists => Failure::refused(format!(
            "{} exists; name another file: curlflow init {} FILE",
            path.display(),
            example.name
        )),
        _ => unwritable(path, error),
    })
}

fn write_mesh(mesh: &Embedded, path: &Path) -> io::Result<()> {
    if let Some(folder) = path.parent() {
        fs::create_dir_all(folder)?;
    }
    fs::write(path, mesh.text)
}

fn unwritable(path: &Path, error: io::Error) -> Failure {
    Failure::failed(format!("cannot write {}: {error}", path.display()))
}
