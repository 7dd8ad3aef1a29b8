//! Writes frames on a thread of its own while the simulation goes on.

use std::io;
use std::sync::mpsc::{self, Receiver, Sender, SyncSender};
use std::thread::{self, JoinHandle};
use std::time::Instant;

use super::checkpoint::Checkpoint;
use super::resume::drop_frames_from;
use crate::output::error::{OutputError, Result};
use crate::output::formats::FrameWriter;
use crate::output::storage::folder::RunFolder;
use crate::simulation::{Frame, Stats};
use crate::state::Sink;

/// The maximum number of frames and tasks that are queued or being written.
const MAX_LARGE_JOBS: usize = 2;

type Writers = Vec<Box<dyn FrameWriter>>;

/// Something to write.
enum Job {
    /// A frame that is later than all frames before it.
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

/// Runs jobs on the output thread in the order given, and stops at the first that fails.
pub(crate) struct Recorder {
    /// `None` once the thread has been joined.
    worker: Option<Worker>,
    /// The thread's result, once it has been joined.
    outcome: Result,
}

/// The output thread and the channels to it.
struct Worker {
    jobs: Sender<Job>,
    /// A semaphore, with one token for each unfinished large job. Small jobs take no token, so
    /// queueing one never blocks.
    tokens: SyncSender<()>,
    thread: JoinHandle<Result>,
}

impl Worker {
    /// Queues a job. Returns false if the thread has stopped.
    fn send(&self, job: Job) -> bool {
        if job.is_large() && self.tokens.send(()).is_err() {
            return false;
        }
        self.jobs.send(job).is_ok()
    }
}

impl Recorder {
    /// Starts the thread, after removing the folder's frames that are later than `resumed_at`.
    /// If the run is not resumed, all frames are removed.
    pub fn new(folder: RunFolder, writers: Writers, resumed_at: Option<usize>) -> Result<Self> {
        drop_frames_from(&folder, resumed_at.map_or(0, |frame| frame + 1))?;
        let path = folder.path().to_owned();
        let (jobs, queue) = mpsc::channel();
        let (tokens, token_receiver) = mpsc::sync_channel(MAX_LARGE_JOBS);
        let thread = thread::Builder::new()
            .name("output".to_owned())
            .spawn(move || run(&folder, writers, queue, token_receiver))
            .map_err(OutputError::cannot("start a thread to write to", &path))?;
        Ok(Self { worker: Some(Worker { jobs, tokens, thread }), outcome: Ok(()) })
    }

    /// Queues the frame, if `frame` makes one, and then the statistics. The time taken to make and
    /// queue the frame is added to the statistics.
    pub fn record_frame(
        &mut self,
        mut stats: Stats,
        frame: impl FnOnce() -> Option<Frame>,
    ) -> Result<Stats> {
        let began = Instant::now();
        if let Some(frame) = frame() {
            self.record(Job::Frame(Box::new(frame)))?;
        }
        stats.seconds.output = began.elapsed().as_secs_f64();
        stats.seconds.total += stats.seconds.output;
        let line = serde_json::to_string(&stats).expect("plain numbers can be written");
        self.record(Job::Stats(line))?;
        Ok(stats)
    }

    /// Streams the state that `save` produces to the thread, one section at a time. `meshes` holds
    /// the fingerprints of the scene's mesh files.
    pub fn checkpoint(&mut self, meshes: &[u32], save: impl FnOnce(Sink)) -> Result {
        let meshes = meshes.to_vec();
        // `None` marks the end. A channel that closes without it is an error, so an incomplete
        // state never replaces a complete one.
        let (sender, receiver) = mpsc::sync_channel(0);
        let sections =
            std::iter::from_fn(move || receiver.recv().map_err(io::Error::other).transpose());
        self.record(Job::Task(Box::new(|folder| {
            folder.write_checkpoint(|out| Checkpoint::write(meshes, sections, out))
        })))?;
        // Sending fails only if the thread has failed, and the next job reports that error.
        save(&mut |name, bytes| _ = sender.send(Some((name, bytes))));
        _ = sender.send(None);
        Ok(())
    }

    /// Queues a job, waiting only if the queue is full. Any error comes from an earlier job.
    fn record(&mut self, job: Job) -> Result {
        if let Some(worker) = &self.worker
            && worker.send(job)
        {
            return Ok(());
        }
        self.join()
    }

    /// Waits for all jobs, writes the animation and unlocks the folder. Returns the first error.
    pub fn finish(mut self) -> Result {
        self.join()
    }

    fn join(&mut self) -> Result {
        if let Some(Worker { jobs, thread, .. }) = self.worker.take() {
            // Closing the queue ends the thread's loop.
            drop(jobs);
            self.outcome = match thread.join() {
                Ok(outcome) => outcome,
                Err(panic) => std::panic::resume_unwind(panic),
            };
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

/// The thread's loop.
fn run(
    folder: &RunFolder,
    mut writers: Writers,
    queue: Receiver<Job>,
    tokens: Receiver<()>,
) -> Result {
    for job in queue {
        let is_large = job.is_large();
        match job {
            Job::Frame(frame) => {
                for writer in &mut writers {
                    writer.write(&frame, folder)?;
                }
            }
            Job::Stats(line) => folder.append_stats(&line)?,
            Job::Task(task) => {
                for writer in &mut writers {
                    writer.flush(folder)?;
                }
                task(folder)?;
            }
        }
        if is_large {
            let _ = tokens.try_recv();
        }
    }
    for writer in &mut writers {
        writer.finish(folder)?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::io::{self, Cursor};
    use std::ops::RangeInclusive;
    use std::path::Path;

    use super::*;
    use crate::output::Mode;
    use crate::output::formats::vtk::{vti, vtu};
    use crate::output::formats::{npz, ply, vdb, writers};
    use crate::output::synthetic::{self, contents};
    use crate::scene::Scene;

    fn start(path: &Path, mode: Mode, resumed_at: Option<usize>) -> Recorder {
        let text = r#"{
            "domain": { "size": [1, 1, 1] },
            "output": { "formats": ["vtk", "ply", "vdb", "npz", "png"], "preview": { "size": 64 } }
        }"#;
        let scene = Scene::parse(text, "test", ".".as_ref(), &[]).unwrap();
        Recorder::new(RunFolder::open(path, mode).unwrap(), writers(&scene), resumed_at).unwrap()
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
    fn scalars_and_attributes_are_written_under_any_name() {
        let dir = tempfile::tempdir().unwrap();
        let mut recorder = start(dir.path(), Mode::Fresh, None);
        // Small and large sets are written to a `.vtu` by different code.
        for count in [3, 30_000] {
            let mut frame = synthetic::frame([5, 4, 3], count);
            frame.scalars.push(("soot", frame.scalars[0].1.clone()));
            frame.particles[0].other_attributes.push(("heat", vec![7.5; count]));
            recorder.record(Job::Frame(frame.into())).unwrap();
        }
        recorder.finish().unwrap();
        let files = contents(dir.path());
        for (file, text) in [
            ("grid/grid_0003.vti", r#"Name="soot""#),
            ("grid/grid_0003.vdb", "soot"),
            ("dust/dust_0003.vtu", r#"Name="heat""#),
            ("dust/dust_30000.vtu", r#"Name="heat""#),
            ("dust/dust_0003.ply", "float age\nproperty float heat\nproperty uint id"),
        ] {
            assert!(String::from_utf8_lossy(&files[file]).contains(text), "{file}");
        }
        let last = &files["dust/dust_0003.ply"].last_chunk::<9>().unwrap()[..4];
        assert_eq!(last, 7.5f32.to_le_bytes());
    }

    #[test]
    fn a_task_finds_earlier_jobs_done() {
        let dir = tempfile::tempdir().unwrap();
        let mut recorder = start(dir.path(), Mode::Fresh, None);
        record(&mut recorder, 0..=1).unwrap();
        let (sender, seen) = mpsc::channel();
        let list_contents = move |folder: &RunFolder| {
            sender.send(contents(folder.path())).unwrap();
            Ok(())
        };
        recorder.record(Job::Task(Box::new(list_contents))).unwrap();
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
        let error = record(&mut recorder, 0..=1 + MAX_LARGE_JOBS).unwrap_err();
        assert!(error.to_string().contains("dust_0001.vtu"));
        let last = recorder.finish().unwrap_err();
        assert_eq!(last.to_string(), error.to_string());
        assert_eq!(contents(dir.path())["stats.jsonl"], b"{\"frame\":0}\n");
    }

    #[test]
    fn every_format_reports_a_disk_that_fills_up() {
        type Format = fn(&Frame, &mut Cursor<&mut [u8]>) -> io::Result<()>;
        let formats: [Format; 6] = [
            |frame, out| vti::write(frame, &Default::default(), out),
            |frame, out| vdb::write(frame, &Default::default(), out),
            |frame, out| npz::write(frame, [false; 3], out),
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
