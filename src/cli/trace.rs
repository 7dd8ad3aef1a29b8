//! `curlflow trace`.

use std::path::{Path, PathBuf};
use std::time::Instant;

use super::progress::{Progress, catch_interrupts, interrupted};
use super::simulate::{default_folder, record};
use super::{Failure, Outcome};
use crate::output::{Mode, OutputError, Recorder, RunFolder, Settings, read_flow, read_flow_time};
use crate::scene::load_tracers;
use crate::simulation::{Replay, Shard};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A folder with .npz velocity fields, in flow/ or directly in it.
    #[arg(value_name = "RUN_DIR")]
    run: PathBuf,
    /// A JSON list of tracer sets, as in a scene.
    #[arg(long, value_name = "FILE")]
    tracers: PathBuf,
    /// The folder to write to [default: output/<the tracer file's stem>].
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Trace only share I of N. Count I from 0 or from 1: N is the same share as 0.
    #[arg(long, value_name = "I/N", value_parser = shard)]
    shard: Option<Shard>,
    /// Replace an earlier trace in the folder.
    #[arg(long)]
    overwrite: bool,
    /// Print only warnings and errors.
    #[arg(short, long)]
    quiet: bool,
}

fn shard(text: &str) -> Result<Shard, String> {
    match text.split_once('/').map(|(index, count)| (index.parse::<u32>(), count.parse())) {
        Some((Ok(index), Ok(count))) if count > 0 && index <= count => {
            Ok(Shard { index: index % count, count })
        }
        _ => {
            Err("write two whole numbers such as 2/8, the first no larger than the second"
                .to_owned())
        }
    }
}

pub(super) fn run(arguments: &Arguments) -> Outcome {
    let began = Instant::now();
    let fields = list_fields(&arguments.run)?;
    let first = read_flow(&fields[0].path)?;
    let sets = load_tracers(&arguments.tracers, first.lattice.dimension)?;
    let span = fields[fields.len() - 1].time - fields[0].time;
    let shard = arguments.shard.unwrap_or(Shard { index: 0, count: 1 });
    let mut replay =
        Replay::new(first, span, &sets, shard).map_err(Failure::of(&arguments.tracers))?;

    let folder = open_folder(arguments)?;
    let path = folder.path().to_owned();
    let mut recorder = Recorder::new(
        folder,
        Settings { vtk: true, particles_only: true, ply: true, ..Settings::default() },
        None,
    )?;
    let mut progress = Progress::new(began, 0, fields.len() - 1, arguments.quiet);
    catch_interrupts();
    for (done, field) in fields.iter().enumerate() {
        if interrupted() {
            return Err(Failure::interrupted("Interrupted; start again with --overwrite"));
        }
        if done > 0 {
            replay.advance(read_flow(&field.path)?).map_err(Failure::of(&field.path))?;
        }
        progress.warn(replay.take_warnings());
        let stats = record(&mut recorder, || {
            let (frame, stats) = replay.report(field.frame);
            (Some(frame), stats)
        })?;
        progress.count(done, stats);
    }
    recorder.finish()?;
    progress.summarise(&path);
    Ok(())
}

fn open_folder(arguments: &Arguments) -> Outcome<RunFolder> {
    let suffix = arguments.shard.map(|Shard { index, count }| format!("-{index}-of-{count}"));
    let default = || default_folder(&arguments.tracers, &suffix.unwrap_or_default());
    let path = arguments.output.clone().unwrap_or_else(default);
    let refuse = |reason: &str| {
        Failure::refused(format!("{} {reason} choose another folder with -o", path.display()))
    };
    // `--overwrite` would remove the fields, whether the run or its `flow` folder was named.
    if let (Ok(path), Ok(run)) = (path.canonicalize(), arguments.run.canonicalize())
        && (run == path || run == path.join("flow"))
    {
        return Err(refuse("holds the fields that are read;"));
    }
    let mode = if arguments.overwrite { Mode::Overwrite } else { Mode::Fresh };
    RunFolder::open(&path, mode).map_err(|error| match error {
        OutputError::EarlierRun(_) => {
            refuse("holds an earlier run; replace it with --overwrite, or")
        }
        error => error.into(),
    })
}

struct FieldFile {
    path: PathBuf,
    time: f64,
    frame: usize,
}

/// The folder's fields in the order of their times. Frames are numbered as the files are, if those
/// numbers rise, and otherwise from 0.
fn list_fields(run: &Path) -> Outcome<Vec<FieldFile>> {
    let folder =
        Some(run.join("flow")).filter(|flow| flow.is_dir()).unwrap_or_else(|| run.to_owned());
    let unreadable = |error| Failure::refused(format!("cannot read {}: {error}", folder.display()));
    let mut fields = Vec::new();
    for entry in folder.read_dir().map_err(unreadable)? {
        let path = entry.map_err(unreadable)?.path();
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("npz"))
            && !stem.starts_with('.')
        {
            let frame = stem[stem.trim_end_matches(|c: char| c.is_ascii_digit()).len()..]
                .parse::<u32>()
                .unwrap_or(0) as usize;
            fields.push(FieldFile { time: read_flow_time(&path)?, frame, path });
        }
    }
    fields.sort_by(|a, b| a.time.total_cmp(&b.time).then_with(|| a.path.cmp(&b.path)));
    if let Some([a, b]) = fields.array_windows().find(|[a, b]| a.time == b.time) {
        return Err(Failure::refused(format!(
            "{} and {} are both at {} s; remove one",
            a.path.display(),
            b.path.display(),
            a.time
        )));
    }
    if fields.len() < 2 {
        return Err(Failure::refused(format!(
            "{} holds {} .npz fields, and tracing needs two or more; run the scene with \"npz\" in output.formats",
            folder.display(),
            fields.len()
        )));
    }
    if !fields.is_sorted_by(|a, b| a.frame < b.frame) {
        fields.iter_mut().enumerate().for_each(|(frame, field)| field.frame = frame);
    }
    Ok(fields)
}
