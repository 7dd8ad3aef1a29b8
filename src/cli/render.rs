//! `curlflow render`, which runs the built-in script in Blender.

use std::collections::VecDeque;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Write};
use std::num::NonZeroU16;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use super::console::say;
use super::failure::{CommandResult, Failure};
use super::script;
use crate::output::SCENE;
use crate::scene::{Format, Scene};

/// The script begins the lines that are meant for users with this.
const MESSAGE: &str = "curlflow: ";

/// The script begins the line that says why it cannot render a run with this.
const REFUSAL: &str = "curlflow refuses: ";

/// A failure quotes this many of Blender's last lines.
const QUOTED_LINES: usize = 12;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The folder of a 3D run.
    #[arg(value_name = "RUN_DIR")]
    run: PathBuf,
    /// The frame, by its number in the run's files [default: the last].
    #[arg(long, value_name = "N", conflicts_with = "frames")]
    frame: Option<u32>,
    /// A range of frames, as in 10-40, or "all".
    #[arg(long, value_name = "FIRST-LAST", value_parser = parse_range)]
    frames: Option<[u32; 2]>,
    /// The PNG to write; #### stands for the frame [default: RUN_DIR/render/render_####.png].
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The picture's longest side, in pixels.
    #[arg(long, value_name = "N", default_value_t = 1000, value_parser = clap::value_parser!(u16).range(16..=16384))]
    size: u16,
    /// Paths of light for each pixel. More take longer, and leave less noise.
    #[arg(long, value_name = "N", default_value = "48")]
    samples: NonZeroU16,
    /// Add motion blur.
    #[arg(long)]
    blur: bool,
    /// Also save the scene as this .blend file, to work on.
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
    /// The Blender to run.
    #[arg(long, value_name = "PROGRAM", default_value = "blender")]
    blender: PathBuf,
}

fn parse_range(text: &str) -> Result<[u32; 2], &'static str> {
    if text == "all" {
        return Ok([0, u32::MAX]);
    }
    let (first, last) = text.split_once("..").or(text.split_once('-')).unwrap_or((text, text));
    match (first.parse(), last.parse()) {
        (Ok(first), Ok(last)) if first <= last => Ok([first, last]),
        _ => Err("give the first and the last frame, as in 10-40, or \"all\""),
    }
}

pub(super) fn run(arguments: &Arguments, threads: Option<NonZeroU16>) -> CommandResult {
    check_run(&arguments.run)?;
    let script = TemporaryScript::write()
        .map_err(|error| Failure::failed(format!("cannot write a temporary file: {error}")))?;
    let mut command = Command::new(&arguments.blender);
    command.args(["-b", "--factory-startup", "--python-exit-code", "1"]);
    if let Some(threads) = threads {
        command.args(["-t", &threads.to_string()]);
    }
    command.arg("-P").arg(&script.0).arg("--").args(arguments.for_script());
    run_blender(command, &arguments.blender)
}

/// Refuses a run that has nothing for Blender to show.
fn check_run(run: &Path) -> CommandResult {
    let refuse = |reason: &str| Err(Failure::refused(format!("{} {reason}", run.display())));
    if !run.join(SCENE).is_file() {
        return refuse("holds no run; give the folder that curlflow simulate wrote to");
    }
    let scene = Scene::load(&run.join(SCENE), &[])?;
    if scene.dimension() == 2 {
        return refuse("is a 2D run; open its preview.gif, or its grid.pvd in ParaView");
    }
    let formats = &scene.output.formats;
    let has_meshes_or_particles = formats.contains(&Format::Usd)
        || formats.contains(&Format::Ply)
        || (scene.liquid.is_some() && !formats.is_empty());
    let is_complete =
        if scene.smoke.is_some() { scene.writes_vdb() } else { has_meshes_or_particles };
    if !is_complete {
        return refuse(
            "has no files that Blender opens; simulate it with \"usd\" in output.formats",
        );
    }
    Ok(())
}

impl Arguments {
    fn for_script(&self) -> Vec<OsString> {
        // The script would take a relative path that begins with a hyphen for a flag.
        let path = |path: &Path| Path::new(".").join(path).into_os_string();
        let default_output = self.run.join("render").join("render_####.png");
        let mut words =
            vec![path(&self.run), path(self.output.as_ref().unwrap_or(&default_output))];
        let mut text = format!("--size {} --samples {}", self.size, self.samples);
        if let Some(frame) = self.frame {
            text += &format!(" --frame {frame}");
        }
        if let Some([first, last]) = self.frames {
            text += &format!(" --frames {first} {last}");
        }
        if self.blur {
            text += " --blur";
        }
        words.extend(text.split(' ').map(OsString::from));
        if let Some(file) = &self.save {
            words.extend(["--save".into(), path(file)]);
        }
        words
    }
}

/// Passes on the script's messages, and keeps the rest of what Blender prints for a failure.
fn run_blender(mut command: Command, program: &Path) -> CommandResult {
    let program = program.display();
    let cannot_run = |error: io::Error| {
        Failure::refused(format!(
            "cannot run {program}: {error}; install Blender, and put it on the PATH or name it with \
             --blender"
        ))
    };
    let (reader, writer) = io::pipe().map_err(cannot_run)?;
    command.stdin(Stdio::null()).stdout(writer.try_clone().map_err(cannot_run)?).stderr(writer);
    let mut child = command.spawn().map_err(cannot_run)?;
    // The pipe ends only when this process has closed its own copies of the writing end.
    drop(command);

    let mut last_lines = VecDeque::new();
    let mut refusal = None;
    for line in BufReader::new(reader).split(b'\n').map_while(Result::ok) {
        let line = String::from_utf8_lossy(&line).trim_end().to_owned();
        if let Some(message) = line.strip_prefix(MESSAGE) {
            say(message);
        } else if let Some(reason) = line.strip_prefix(REFUSAL) {
            refusal = Some(Failure::refused(reason));
        } else {
            if last_lines.len() == QUOTED_LINES {
                last_lines.pop_front();
            }
            last_lines.push_back(line);
        }
    }
    let status = child.wait().map_err(cannot_run)?;
    match refusal {
        Some(refusal) => Err(refusal),
        None if status.success() => Ok(()),
        None => {
            let quoted = Vec::from(last_lines).join("\n");
            Err(Failure::failed(format!("{program} failed ({status}). It last printed:\n{quoted}")))
        }
    }
}

/// The script as a file, which is removed when this value is dropped.
struct TemporaryScript(PathBuf);

impl TemporaryScript {
    fn write() -> io::Result<Self> {
        let name = format!("curlflow_{:016x}.py", fastrand::u64(..));
        let path = std::env::temp_dir().join(name);
        let mut file = File::create_new(&path)?;
        let script = Self(path);
        file.write_all(script::BLENDER.as_bytes())?;
        Ok(script)
    }
}

impl Drop for TemporaryScript {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.0);
    }
}
