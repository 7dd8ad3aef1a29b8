//! An empty folder to run the binary in, and ways to look at what it leaves there.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;
use tempfile::TempDir;

pub const BINARY: &str = env!("CARGO_BIN_EXE_curlflow");

/// A process that takes longer than this is taken to have hung.
const TIMEOUT: Duration = Duration::from_secs(300);

/// The contents of files, by their relative paths.
pub type Files = BTreeMap<String, Vec<u8>>;

pub struct Workspace(TempDir);

impl Workspace {
    pub fn new() -> Self {
        // An accent, spaces and an ampersand put the handling of paths to the test.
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
        let create = |name| fs::File::create(streams.path().join(name)).unwrap();
        command.current_dir(self.0.path());
        command.stdin(Stdio::null()).stdout(create("out")).stderr(create("err"));
        Process { child: command.spawn().unwrap(), streams }
    }

    /// Runs a command that must succeed.
    #[track_caller]
    pub fn run(&self, arguments: &str) -> Outcome {
        let outcome = self.start(arguments).wait();
        assert!(outcome.status.success(), "{arguments}: {outcome:?}");
        outcome
    }

    /// Runs a command that must end with status 2 and an error that has all the words.
    #[track_caller]
    pub fn refuses(&self, arguments: &str, words: &[&str]) {
        self.start(arguments).wait().assert_error(2, words);
    }

    /// The lines of a run's statistics, without a last one that is still being written.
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
            for line in &mut stats {
                line["seconds"] = Value::Null;
            }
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

    /// Checks that each `.pvd` collection lists rising times and files that exist. Returns the
    /// number of frames in each.
    #[track_caller]
    pub fn collections(&self, run: &str) -> Vec<usize> {
        let files = files_below(&self.path(run));
        let mut lengths = Vec::new();
        for (name, bytes) in files.iter().filter(|(name, _)| name.ends_with(".pvd")) {
            let text = str::from_utf8(bytes).unwrap();
            assert!(text.ends_with("</VTKFile>\n"), "{name} is cut short");
            let times: Vec<f64> = attribute_values(text, "timestep")
                .iter()
                .map(|time| time.parse().unwrap())
                .collect();
            assert!(times.is_sorted_by(|a, b| a < b), "{name}: {times:?}");
            for file in attribute_values(text, "file") {
                assert!(files.contains_key(file), "{name} lists {file}, which is missing");
            }
            lengths.push(times.len());
        }
        lengths
    }
}

/// The values of all the attributes with this name in an XML text.
fn attribute_values<'a>(text: &'a str, name: &str) -> Vec<&'a str> {
    let opening = format!(" {name}=\"");
    text.split(&opening).skip(1).map(|rest| rest.split('"').next().unwrap()).collect()
}

/// All the files in a folder and in its subfolders. A folder that does not exist has none.
pub fn files_below(folder: &Path) -> Files {
    let mut files = Files::new();
    let Ok(entries) = folder.read_dir() else { return files };
    for entry in entries {
        let entry = entry.unwrap();
        let name = entry.file_name().into_string().unwrap();
        if let Ok(bytes) = fs::read(entry.path()) {
            files.insert(name, bytes);
        } else {
            for (path, bytes) in files_below(&entry.path()) {
                files.insert(format!("{name}/{path}"), bytes);
            }
        }
    }
    files
}

/// A running command, which is killed when this value is dropped.
pub struct Process {
    child: Child,
    /// The folder whose files `out` and `err` receive the standard output and the standard error.
    streams: TempDir,
}

impl Process {
    #[cfg(unix)]
    pub fn id(&self) -> u32 {
        self.child.id()
    }

    pub fn is_running(&mut self) -> bool {
        self.child.try_wait().unwrap().is_none()
    }

    pub fn kill(&mut self) {
        self.child.kill().unwrap();
    }

    /// Waits until the condition holds or the process has ended.
    pub fn wait_until(&mut self, mut condition: impl FnMut() -> bool) {
        let began = Instant::now();
        while !condition() && self.is_running() {
            assert!(began.elapsed() < TIMEOUT, "the process hangs");
            std::thread::sleep(Duration::from_millis(2));
        }
    }

    #[cfg(unix)]
    pub fn signal(&self, name: &str) {
        let script = format!("kill -s {name} {}", self.id());
        assert!(Command::new("sh").args(["-c", &script]).status().unwrap().success());
    }

    pub fn wait(mut self) -> Outcome {
        self.wait_until(|| false);
        let text = |name| fs::read_to_string(self.streams.path().join(name)).unwrap();
        Outcome { out: text("out"), err: text("err"), status: self.child.wait().unwrap() }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        if self.child.kill().is_ok() {
            let _ = self.child.wait();
        }
    }
}

/// How a command ended, and what it printed.
#[derive(Debug)]
pub struct Outcome {
    pub status: ExitStatus,
    pub out: String,
    pub err: String,
}

impl Outcome {
    /// Whether [`Process::kill`] has ended the process.
    #[cfg(unix)]
    pub fn was_killed(&self) -> bool {
        const SIGKILL: i32 = 9;
        std::os::unix::process::ExitStatusExt::signal(&self.status) == Some(SIGKILL)
    }

    /// Windows gives a killed process the status of a failure, but that has no message.
    #[cfg(windows)]
    pub fn was_killed(&self) -> bool {
        self.status.code() == Some(1) && !self.err.contains("error:")
    }

    /// Checks the exit status, that an error follows any warnings, and that all the words occur.
    #[track_caller]
    pub fn assert_error(&self, status: i32, words: &[&str]) {
        let mut lines = self.err.lines().skip_while(|line| line.starts_with("warning: "));
        let is_error = lines.next().is_some_and(|line| line.starts_with("error: "));
        let has_words = words.iter().all(|word| self.err.contains(word));
        assert!(self.status.code() == Some(status) && is_error && has_words, "{words:?}: {self:?}");
    }
}
