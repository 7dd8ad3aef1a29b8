//! Writes frames on a thread of its own while the simulation goes on.

use std::collections::btree_map::{BTreeMap, Entry};
use std::sync::mpsc::{self, Receiver, Sender, SyncSender};
use std::thread::{self, JoinHandle};

use super::error::{OutputError, Result};
use super::folder::{ANIMATION, RunFolder};
use super::preview::{self, Painter};
use super::pvd::Collection;
use super::series::frame_file;
use super::{flow, ply, vdb, vti, vtu};
use crate::simulation::Frame;

/// The most frames and tasks that wait or are being written.
const LARGE_JOBS: usize = 2;
const OBSTACLES: &str = "obstacles.ply";

/// What to write for each frame. The default is nothing.
#[derive(Clone, Debug, Default)]
pub(crate) struct Settings {
    /// The grid as `.vti` and particles as `.vtu`, each with a `.pvd`.
    pub vtk: bool,
    /// Whether `vtk` leaves the grid out.
    pub particles_only: bool,
    /// Particles as `.ply`.
    pub ply: bool,
    /// The grid as `.vdb`.
    pub vdb: bool,
    /// The staggered flow as `.npz`.
    pub npz: bool,
    /// A `.png` of each frame, and their animation.
    pub preview: Option<preview::Settings>,
    /// The time between written frames, which paces the animation.
    pub seconds_per_frame: f64,
    /// The axes along which the domain wraps around, for the `.npz`.
    pub periodic: [bool; 3],
}

impl Settings {
    /// Whether any format is asked for. If not, there is no need to make frames.
    pub fn writes_frames(&self) -> bool {
        self.vtk || self.ply || self.vdb || self.npz || self.preview.is_some()
    }
}

/// Something to write.
pub(crate) enum Job {
    /// A frame, later than all before it.
    Frame(Box<Frame>),
    /// A line of `stats.jsonl`: a JSON object with the key `frame`.
    Stats(String),
    /// Anything else, such as a checkpoint. When it runs, all earlier jobs are in their files.
    Task(Task),
}

type Task = Box<dyn FnOnce(&RunFolder) -> Result + Send>;

impl Job {
    fn is_large(&self) -> bool {
        !matches!(self, Self::Stats(_))
    }
}

/// Does jobs in the order given, and stops at the first that fails.
pub(crate) struct Recorder {
    running: Option<Running>,
    outcome: Result,
}

struct Running {
    jobs: Sender<Job>,
    /// Holds a token for each large job that is not done. Small jobs never wait for large ones.
    tokens: SyncSender<()>,
    thread: JoinHandle<Result>,
}

impl Recorder {
    /// Starts the thread. Frames after `resumed_at`, or all without it, are first dropped from
    /// the folder.
    pub fn new(folder: RunFolder, settings: Settings, resumed_at: Option<usize>) -> Result<Self> {
        match resumed_at {
            Some(frame) => folder.rewind(frame)?,
            None => folder.drop_frames_from(0)?,
        }
        let path = folder.path().to_owned();
        let writer = Writer {
            folder,
            painter: settings.preview.map(Painter::new),
            settings,
            collections: BTreeMap::new(),
        };
        let (jobs, queue) = mpsc::channel();
        let (tokens, taken) = mpsc::sync_channel(LARGE_JOBS);
        let thread = thread::Builder::new()
            .name("output".to_owned())
            .spawn(move || writer.run(queue, taken))
            .map_err(OutputError::cannot("start a thread to write to", &path))?;
        Ok(Self { running: Some(Running { jobs, tokens, thread }), outcome: Ok(()) })
    }

    /// Queues a job, waiting only if the queue is full. An error is that of an earlier job.
    pub fn record(&mut self, job: Job) -> Result {
        let queued = self.running.as_ref().is_some_and(|running| {
            (!job.is_large() || running.tokens.send(()).is_ok()) && running.jobs.send(job).is_ok()
        });
        if queued { Ok(()) } else { self.join() }
    }

    /// Waits for all jobs, writes the animation and unlocks the folder. Returns the first error.
    pub fn finish(mut self) -> Result {
        self.join()
    }

    fn join(&mut self) -> Result {
        if let Some(Running { jobs, thread, .. }) = self.running.take() {
            drop(jobs);
            self.outcome = (thread.join()).unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        }
        self.outcome.clone()
    }
}

/// A run that fails keeps the frames it had queued.
impl Drop for Recorder {
    fn drop(&mut self) {
        let _ = self.join();
    }
}

/// The state of the thread.
struct Writer {
    folder: RunFolder,
    settings: Settings,
    painter: Option<Painter>,
    collections: BTreeMap<String, Collection>,
}

impl Writer {
    fn run(mut self, queue: Receiver<Job>, tokens: Receiver<()>) -> Result {
        for job in queue {
            let large = job.is_large();
            match job {
                Job::Frame(frame) => self.write_frame(&frame)?,
                Job::Stats(line) => self.folder.append_stats(&line)?,
                Job::Task(task) => self.save_collections().and_then(|()| task(&self.folder))?,
            }
            if large {
                let _ = tokens.try_recv();
            }
        }
        self.save_collections()?;
        self.write_animation()
    }

    fn write_frame(&mut self, frame: &Frame) -> Result {
        if self.settings.vtk {
            self.write_vtk(frame)?;
        }
        if self.settings.writes_frames() {
            self.write_meshes(frame)?;
        }
        let (folder, settings) = (&self.folder, &self.settings);
        let file = |series, extension| frame_file(series, frame.index, extension);
        if settings.ply {
            for set in &frame.particles {
                folder.write(&file(&set.name, "ply"), |out| ply::write_particles(set, out))?;
            }
        }
        if settings.vdb {
            folder.write(&file("grid", "vdb"), |out| vdb::write(frame, out))?;
        }
        if settings.npz {
            folder.write(&file("flow", "npz"), |out| flow::write(frame, settings.periodic, out))?;
        }
        if let Some(painter) = &self.painter {
            let picture = painter.paint(frame);
            folder.write(&file("preview", "png"), |out| picture.write_png(out))?;
        }
        Ok(())
    }

    fn write_vtk(&mut self, frame: &Frame) -> Result {
        if !self.settings.particles_only {
            let file = frame_file("grid", frame.index, "vti");
            self.folder.write(&file, |out| vti::write(frame, out))?;
            self.list("grid", frame.time, file)?;
        }
        for set in &frame.particles {
            let file = frame_file(&set.name, frame.index, "vtu");
            self.folder.write(&file, |out| vtu::write(set, out))?;
            self.list(&set.name, frame.time, file)?;
        }
        Ok(())
    }

    fn write_meshes(&self, frame: &Frame) -> Result {
        let (folder, solids) = (&self.folder, &frame.obstacles.mesh);
        if frame.index == 0 || !folder.holds(OBSTACLES) {
            folder.write(OBSTACLES, |out| ply::write_mesh(solids, out))?;
        }
        if frame.obstacles.moving {
            let file = frame_file("obstacles", frame.index, "ply");
            folder.write(&file, |out| ply::write_mesh(solids, out))?;
        }
        if let Some(surface) = &frame.surface {
            let file = frame_file("surface", frame.index, "ply");
            folder.write(&file, |out| ply::write_surface(surface, out))?;
        }
        Ok(())
    }

    /// Adds a written file to the `.pvd` of its series.
    fn list(&mut self, series: &str, time: f64, file: String) -> Result {
        let collection = match self.collections.entry(series.to_owned()) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => entry.insert(Collection::open(&self.folder, series)?),
        };
        collection.push(&self.folder, time, file)
    }

    fn save_collections(&mut self) -> Result {
        (self.collections.values_mut()).try_for_each(|collection| collection.save(&self.folder))
    }

    fn write_animation(&self) -> Result {
        let pictures = self.folder.frames("preview", "png");
        if pictures.is_empty() {
            return Ok(());
        }
        let pace = self.settings.seconds_per_frame;
        (self.folder).write(ANIMATION, |out| preview::write_gif(&pictures, pace, out))
    }
}

#[cfg(test)]
mod tests {
    use std::io::{self, Cursor};
    use std::ops::RangeInclusive;
    use std::path::Path;

    use super::*;
    use crate::output::Mode;
    use crate::output::synthetic::{self, contents};

    fn start(path: &Path, mode: Mode, resumed_at: Option<usize>) -> Recorder {
        let settings = Settings {
            vtk: true,
            particles_only: false,
            ply: true,
            vdb: true,
            npz: true,
            preview: Some(preview::Settings { size: 64, ..Default::default() }),
            seconds_per_frame: 0.1,
            periodic: [false; 3],
        };
        Recorder::new(RunFolder::open(path, mode).unwrap(), settings, resumed_at).unwrap()
    }

    fn record(recorder: &mut Recorder, frames: RangeInclusive<usize>) -> Result {
        for index in frames {
            recorder.record(Job::Frame(synthetic::frame([5, 4, 3], index).into()))?;
            recorder.record(Job::Stats(format!(r#"{{"frame":{index}}}"#)))?;
        }
        Ok(())
    }

    #[test]
    fn resumed_and_shorter_runs_equal_an_unbroken_one() {
        let unbroken = tempfile::tempdir().unwrap();
        record(&mut start(unbroken.path(), Mode::Fresh, None), 0..=3).unwrap();
        let expected = contents(unbroken.path());
        // Eight files a frame; two collections, obstacles, statistics, animation, list and lock.
        assert_eq!(expected.len(), 4 * 8 + 7);
        for (mode, resumed_at) in [
            (Mode::Resume, Some(1)),
            (Mode::Resume, Some(3)),
            (Mode::Resume, None),
            (Mode::Overwrite, None),
        ] {
            let dir = tempfile::tempdir().unwrap();
            record(&mut start(dir.path(), Mode::Fresh, None), 0..=5).unwrap();
            let mut recorder = start(dir.path(), mode, resumed_at);
            record(&mut recorder, resumed_at.map_or(0, |frame| frame + 1)..=3).unwrap();
            recorder.finish().unwrap();
            assert!(contents(dir.path()) == expected, "{mode:?} {resumed_at:?}");
        }
    }

    #[test]
    fn a_task_finds_earlier_jobs_done() {
        let dir = tempfile::tempdir().unwrap();
        let mut recorder = start(dir.path(), Mode::Fresh, None);
        record(&mut recorder, 0..=1).unwrap();
        let (sender, seen) = mpsc::channel();
        let look = move |folder: &RunFolder| {
            sender.send(contents(folder.path())).unwrap();
            Ok(())
        };
        recorder.record(Job::Task(Box::new(look))).unwrap();
        record(&mut recorder, 2..=2).unwrap();
        let seen = seen.recv().unwrap();
        assert_eq!(seen["stats.jsonl"], b"{\"frame\":0}\n{\"frame\":1}\n");
        assert!(String::from_utf8_lossy(&seen["dust.pvd"]).contains("dust/dust_0001.vtu"));
        assert!(seen.contains_key("flow/flow_0001.npz"));
        assert!(!seen.contains_key("grid/grid_0002.vti"));
    }

    #[test]
    fn a_failure_surfaces_within_the_length_of_the_queue() {
        let dir = tempfile::tempdir().unwrap();
        std::fs::create_dir_all(dir.path().join("dust/dust_0001.vtu")).unwrap();
        let mut recorder = start(dir.path(), Mode::Fresh, None);
        let error = record(&mut recorder, 0..=1 + LARGE_JOBS).unwrap_err();
        assert!(error.to_string().contains("dust_0001.vtu"));
        let last = recorder.finish().unwrap_err();
        assert_eq!(last.to_string(), error.to_string());
        assert_eq!(contents(dir.path())["stats.jsonl"], b"{\"frame\":0}\n");
    }

    #[test]
    fn every_format_reports_a_disk_that_fills_up() {
        type Format = fn(&Frame, &mut Cursor<&mut [u8]>) -> io::Result<()>;
        let formats: [Format; 6] = [
            |frame, out| vti::write(frame, out),
            |frame, out| vdb::write(frame, out),
            |frame, out| flow::write(frame, [false; 3], out),
            |frame, out| vtu::write(&frame.particles[0], out),
            |frame, out| ply::write_particles(&frame.particles[0], out),
            |frame, out| ply::write_surface(frame.surface.as_ref().unwrap(), out),
        ];
        let mut disk = vec![0; 1 << 20];
        for frame in [0, 9].map(|particles| synthetic::frame([5, 4, 3], particles)) {
            for format in formats {
                let mut roomy = Cursor::new(&mut disk[..]);
                format(&frame, &mut roomy).unwrap();
                let needed = roomy.position() as usize;
                for room in [0, needed / 2, needed - 1] {
                    let error = format(&frame, &mut Cursor::new(&mut disk[..room])).unwrap_err();
                    assert_eq!(error.kind(), io::ErrorKind::WriteZero, "{error}");
                }
            }
        }
    }
}
