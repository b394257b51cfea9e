//! Times programs, and refuses to count a run that gave the wrong verdict.

use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Instant;

use tempfile::TempDir;

use crate::Result;

#[derive(Clone, Copy)]
pub struct Sample {
    pub seconds: f64,
    pub peak_mebibytes: Option<f64>,
}

/// A command line, and how a run of it must end.
pub struct Invocation {
    words: Vec<OsString>,
    status: i32,
    /// A text, and the number of times that the output must hold it.
    tell_tale: Option<(&'static str, u64)>,
}

impl Invocation {
    pub fn new(program: impl AsRef<OsStr>) -> Self {
        Self { words: vec![program.as_ref().to_owned()], status: 0, tell_tale: None }
    }

    pub fn args(mut self, words: impl IntoIterator<Item: AsRef<OsStr>>) -> Self {
        self.words.extend(words.into_iter().map(|word| word.as_ref().to_owned()));
        self
    }

    pub fn ending_with(self, status: i32) -> Self {
        Self { status, ..self }
    }

    /// The run must report so many violations, each with `text`, and then end with `status`.
    pub fn finding(self, violations: u64, text: &'static str, status: i32) -> Self {
        Self { status: if violations == 0 { 0 } else { status }, tell_tale: Some((text, violations)), ..self }
    }
}

pub struct Stopwatch {
    scratch: TempDir,
    catalog: PathBuf,
    /// GNU `time` tells the peak memory. A child of this process would inherit our own peak.
    has_gnu_time: bool,
}

impl Stopwatch {
    pub fn new(catalog: Option<&Path>) -> Result<Self> {
        let has_gnu_time = succeeds("time", &["-f", "%M", "true"]);
        Ok(Self {
            scratch: tempfile::tempdir()?,
            catalog: catalog.unwrap_or(Path::new("")).into(),
            has_gnu_time,
        })
    }

    /// Runs `copies` of a command side by side, until the last has ended.
    pub fn time(&self, invocation: &Invocation, copies: usize) -> Result<Sample> {
        let started = Instant::now();
        let children = (0..copies).map(|copy| self.start(invocation, copy)).collect::<Result<Vec<_>>>()?;
        let statuses =
            children.into_iter().map(|mut child| Ok(child.wait()?.code())).collect::<Result<Vec<_>>>()?;
        let seconds = started.elapsed().as_secs_f64();
        for (copy, status) in statuses.into_iter().enumerate() {
            self.check(invocation, copy, status)?;
        }
        let report = fs::read_to_string(self.file("peak", 0)).unwrap_or_default();
        let kibibytes = report.lines().last().and_then(|line| line.parse::<f64>().ok());
        Ok(Sample { seconds, peak_mebibytes: kibibytes.map(|kibibytes| kibibytes / 1024.0) })
    }

    fn file(&self, kind: &str, copy: usize) -> PathBuf {
        self.scratch.path().join(format!("{kind}-{copy}"))
    }

    fn start(&self, invocation: &Invocation, copy: usize) -> Result<Child> {
        let mut words = Vec::new();
        if self.has_gnu_time {
            words.extend([
                "time".into(),
                "-f".into(),
                "%M".into(),
                "-o".into(),
                self.file("peak", copy).into(),
            ]);
        }
        words.extend(invocation.words.iter().cloned());
        let output = File::create(self.file("output", copy))?;
        let mut command = Command::new(&words[0]);
        command.args(&words[1..]).env("XML_CATALOG_FILES", &self.catalog);
        Ok(command.stdin(Stdio::null()).stdout(output.try_clone()?).stderr(output).spawn()?)
    }

    fn check(&self, invocation: &Invocation, copy: usize, status: Option<i32>) -> Result<()> {
        let output = String::from_utf8_lossy(&fs::read(self.file("output", copy))?).into_owned();
        let fault = match invocation
            .tell_tale
            .map(|(text, count)| (output.matches(text).count() as u64, count))
        {
            _ if status != Some(invocation.status) => {
                format!("ended with {status:?}, not {}", invocation.status)
            }
            Some((found, planted)) if found != planted => format!("found {found} violations, not {planted}"),
            _ => return Ok(()),
        };
        let beginning = output.lines().take(5).collect::<Vec<_>>().join("\n");
        Err(format!("{} {fault}:\n{beginning}", invocation.words[0].display()).into())
    }
}

pub fn succeeds(program: &str, arguments: &[&str]) -> bool {
    Command::new(program).args(arguments).output().is_ok_and(|output| output.status.success())
}

/// The samples of one measurement over all rounds.
#[derive(Default)]
pub struct Series(Vec<Sample>);

impl Series {
    pub fn push(&mut self, sample: Sample) {
        self.0.push(sample);
    }

    /// The median.
    pub fn seconds(&self) -> Option<f64> {
        let mut seconds: Vec<f64> = self.0.iter().map(|sample| sample.seconds).collect();
        seconds.sort_by(f64::total_cmp);
        let upper = seconds.get(seconds.len() / 2)?;
        Some((seconds[(seconds.len() - 1) / 2] + upper) / 2.0)
    }

    /// The highest of any round.
    pub fn peak_mebibytes(&self) -> Option<f64> {
        self.0.iter().filter_map(|sample| sample.peak_mebibytes).reduce(f64::max)
    }
}
