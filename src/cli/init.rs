//! `curlflow init`.

use std::fs::File;
use std::io::{ErrorKind, Write};
use std::path::PathBuf;

use clap::builder::{PossibleValue, PossibleValuesParser};

use super::{CommandResult, Failure, print, say};

macro_rules! examples {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../../scenes/", $name, ".json")))),*] };
}

/// Each example's name and text, whose first line is a comment that describes it.
const EXAMPLES: &[(&str, &str)] = &examples!(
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

/// The files that examples name, by their paths from the scene.
const MESHES: &[(&str, &str)] =
    &[("meshes/creature.gltf", include_str!("../../scenes/meshes/creature.gltf"))];

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The example to start from.
    #[arg(default_value = EXAMPLES[0].0, value_parser = names())]
    example: String,
    /// The file to write, or - for standard output [default: <EXAMPLE>.json].
    file: Option<PathBuf>,
}

fn names() -> PossibleValuesParser {
    let summary =
        |text: &'static str| text.lines().next().unwrap_or_default().trim_start_matches("// ");
    let values = EXAMPLES.iter().map(|&(name, text)| PossibleValue::new(name).help(summary(text)));
    PossibleValuesParser::new(values)
}

pub(super) fn run(arguments: &Arguments) -> CommandResult {
    let example = EXAMPLES.iter().find(|(name, _)| *name == arguments.example);
    let (name, text) = example.expect("the parser knows the names");
    let path = arguments.file.clone().unwrap_or_else(|| format!("{name}.json").into());
    if path.as_os_str() == "-" {
        return print(|out| out.write_all(text.as_bytes()));
    }
    let shown = path.display();
    let written = File::create_new(&path).and_then(|mut file| file.write_all(text.as_bytes()));
    written.map_err(|error| match error.kind() {
        ErrorKind::AlreadyExists => Failure::refused(format!(
            "{shown} exists; name another file: curlflow init {name} FILE"
        )),
        _ => Failure::failed(format!("cannot write {shown}: {error}")),
    })?;
    for (name, mesh) in MESHES.iter().filter(|(name, _)| text.contains(name)) {
        let file = path.with_file_name(name);
        // A file that is there already is the user's.
        if !file.exists() {
            let written = file
                .parent()
                .map_or(Ok(()), std::fs::create_dir_all)
                .and_then(|()| std::fs::write(&file, mesh));
            written.map_err(|error| {
                Failure::failed(format!("cannot write {}: {error}", file.display()))
            })?;
        }
    }
    say(format_args!("Wrote {shown}. Run it with: curlflow simulate {shown}"));
    Ok(())
}
