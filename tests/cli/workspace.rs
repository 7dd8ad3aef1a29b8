//! An empty folder to run the binary in, and ways to look at what it leaves there.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;
use tempfile::TempDir;

pub const BINARY: &str = env!("CARGO_BIN_EXE_curlflow");

/// Whatever takes longer than this has hung.
const PATIENCE: Duration = Duration::from_secs(300);

/// Contents by relative path.
pub type Files = BTreeMap<String, Vec<u8>>;

pub struct Workspace(TempDir);

impl Workspace {
    pub fn new() -> Self {
        Self(TempDir::with_prefix("fumée & co ").unwrap())
    }

    /// A folder that holds `scene.json`.
    pub fn with(scene: &Value) -> Self {
        let workspace = Self::new();
        workspace.write("scene.json", format!("{scene:#}"));
        workspace
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    /// Starts the binary. `arguments` are separated by spaces.
    pub fn start(&self, arguments: &str) -> Process {
        self.spawn(Command::new(BINARY).args(arguments.split_whitespace()))
    }

    pub fn spawn(&self, command: &mut Command) -> Process {
        let streams = TempDir::new().unwrap();
        let file = |name| fs::File::create(streams.path().join(name)).unwrap();
        command.current_dir(self.0.path()).stdin(Stdio::null());
        Process { child: command.stdout(file("out")).stderr(file("err")).spawn().unwrap(), streams }
    }

    /// Runs a command that must succeed.
    #[track_caller]
    pub fn run(&self, arguments: &str) -> Ending {
        let ending = self.start(arguments).wait();
        assert!(ending.status.success(), "{arguments}: {ending:?}");
        ending
    }

    /// Runs a command that must end with status 2 and an error that has all the words.
    #[track_caller]
    pub fn refuses(&self, arguments: &str, words: &[&str]) {
        self.start(arguments).wait().assert_error(2, words);
    }

    /// The whole lines of a run's statistics.
    pub fn stats(&self, run: &str) -> Vec<Value> {
        let text = fs::read_to_string(self.path(run).join("stats.jsonl")).unwrap_or_default();
        let lines = text.split_inclusive('\n').filter(|line| line.ends_with('\n'));
        lines.map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// Every file of a run, without the timings in its statistics.
    pub fn files(&self, run: &str) -> Files {
        let mut files = files_below(&self.path(run));
        if let Some(bytes) = files.get_mut("stats.jsonl") {
            let mut stats = self.stats(run);
            stats.iter_mut().for_each(|line| line["seconds"] = Value::Null);
            *bytes = serde_json::to_vec(&stats).unwrap();
        }
        files
    }

    #[track_caller]
    pub fn assert_same(&self, run: &str, expected: &Files) {
        let found = self.files(run);
        let mut names = found.keys().chain(expected.keys());
        let differing = names.find(|&name| found.get(name) != expected.get(name));
        assert_eq!(differing, None, "in {run}");
    }

    /// Checks that each `.pvd` lists rising times and files that exist. Returns their lengths.
    #[track_caller]
    pub fn collections(&self, run: &str) -> Vec<usize> {
        let files = files_below(&self.path(run));
        let mut lengths = Vec::new();
        for (name, bytes) in files.iter().filter(|(name, _)| name.ends_with(".pvd")) {
            let text = str::from_utf8(bytes).unwrap();
            assert!(text.ends_with("</VTKFile>\n"), "{name} is cut short");
            let values = |key| text.split(key).skip(1).map(|rest| rest.split('"').next().unwrap());
            let times: Vec<f64> = values(" timestep=\"").map(|t| t.parse().unwrap()).collect();
            assert!(times.is_sorted_by(|a, b| a < b), "{name}: {times:?}");
            assert_eq!(values(" file=\"").find(|&file| !files.contains_key(file)), None);
            lengths.push(times.len());
        }
        lengths
    }
}

pub fn files_below(folder: &Path) -> Files {
    let mut files = Files::new();
    for entry in folder.read_dir().into_iter().flatten().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        match fs::read(entry.path()) {
            Ok(bytes) => drop(files.insert(name, bytes)),
            Err(_) => {
                let below = files_below(&entry.path()).into_iter();
                files.extend(below.map(|(path, bytes)| (format!("{name}/{path}"), bytes)));
            }
        }
    }
    files
}

/// A running command, which ends with this value at the latest.
pub struct Process {
    pub child: Child,
    streams: TempDir,
}

impl Process {
    /// Waits until the condition holds or the process has ended.
    pub fn wait_until(&mut self, mut condition: impl FnMut() -> bool) {
        let began = Instant::now();
        while !condition() && self.child.try_wait().unwrap().is_none() {
            assert!(began.elapsed() < PATIENCE, "the process hangs");
            std::thread::sleep(Duration::from_millis(2));
        }
    }

    pub fn signal(&self, name: &str) {
        let script = format!("kill -s {name} {}", self.child.id());
        assert!(Command::new("sh").args(["-c", &script]).status().unwrap().success());
    }

    pub fn wait(mut self) -> Ending {
        self.wait_until(|| false);
        let text = |name| fs::read_to_string(self.streams.path().join(name)).unwrap();
        Ending { out: text("out"), err: text("err"), status: self.child.wait().unwrap() }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

#[derive(Debug)]
pub struct Ending {
    pub status: ExitStatus,
    pub out: String,
    pub err: String,
}

impl Ending {
    #[track_caller]
    pub fn assert_error(&self, status: i32, words: &[&str]) {
        let mut lines = self.err.lines().skip_while(|line| line.starts_with("warning: "));
        let is_error = lines.next().is_some_and(|line| line.starts_with("error: "));
        let has_words = words.iter().all(|word| self.err.contains(word));
        assert!(self.status.code() == Some(status) && is_error && has_words, "{words:?}: {self:?}");
    }
}
