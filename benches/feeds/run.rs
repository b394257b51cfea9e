//! Times programs, and refuses to count a run that gave the wrong verdict.

use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Instant;

use tempfile::TempDir;

use crate::Result;
use crate::table::Figure;

#[derive(Clone, Copy)]
pub struct Sample {
    pub seconds: f64,
    pub peak_mebibytes: Option<f64>,
}

/// A command line, and how a run of it must end.
pub struct Invocation {
    words: Vec<OsString>,
    /// The command whose output is piped into this one.
    upstream: Option<Box<Self>>,
    status: i32,
    /// Texts, each with the number of times that the output must hold it.
    tell_tales: Vec<(&'static str, u64)>,
}

impl Invocation {
    pub fn new(program: impl AsRef<OsStr>) -> Self {
        Self { words: vec![program.as_ref().to_owned()], upstream: None, status: 0, tell_tales: Vec::new() }
    }

    pub fn args(mut self, words: impl IntoIterator<Item: AsRef<OsStr>>) -> Self {
        self.words.extend(words.into_iter().map(|word| word.as_ref().to_owned()));
        self
    }

    /// The same command as the last arguments of `wrapper`.
    pub fn under(self, wrapper: Self) -> Self {
        Self { words: [wrapper.words, self.words].concat(), ..self }
    }

    pub fn piped_from(self, upstream: Self) -> Self {
        Self { upstream: Some(Box::new(upstream)), ..self }
    }

    pub fn ending_with(self, status: i32) -> Self {
        Self { status, ..self }
    }

    pub fn saying(mut self, text: &'static str, times: u64) -> Self {
        self.tell_tales.push((text, times));
        self
    }

    /// The run must report so many violations, each with `text`, and then end with `status`.
    pub fn finding(self, violations: u64, text: &'static str, status: i32) -> Self {
        self.saying(text, violations).ending_with(if violations == 0 { 0 } else { status })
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
        let has_gnu_time = succeeds(&["time", "-f", "%M", "true"]);
        Ok(Self {
            scratch: tempfile::tempdir()?,
            catalog: catalog.unwrap_or(Path::new("")).into(),
            has_gnu_time,
        })
    }

    /// Runs commands side by side, until the last has ended. The peak is that of the first.
    pub fn time(&self, invocations: &[&Invocation]) -> Result<Sample> {
        // Emptying the last run's output can take longer than this run.
        let outputs = (0..invocations.len()).map(|index| File::create(self.file("output", index)));
        let outputs = outputs.collect::<Result<Vec<_>, _>>()?;
        let started = Instant::now();
        let starts = invocations.iter().zip(&outputs).enumerate();
        let starts = starts.map(|(index, (invocation, output))| self.start(invocation, index, output));
        let mut statuses = Vec::new();
        for (mut child, upstream) in starts.collect::<Result<Vec<_>>>()? {
            statuses.push((child.wait()?, upstream.map(|mut upstream| upstream.wait()).transpose()?));
        }
        let seconds = started.elapsed().as_secs_f64();
        for (index, (status, upstream)) in statuses.into_iter().enumerate() {
            self.check(invocations[index], index, status.code())?;
            if let Some(status) = upstream.filter(|status| !status.success()) {
                return Err(format!("the first command of the pipe failed ({status})").into());
            }
        }
        let report = fs::read_to_string(self.file("peak", 0)).unwrap_or_default();
        let kibibytes = report.lines().last().and_then(|line| line.parse::<f64>().ok());
        Ok(Sample { seconds, peak_mebibytes: kibibytes.map(|kibibytes| kibibytes / 1024.0) })
    }

    fn file(&self, kind: &str, index: usize) -> PathBuf {
        self.scratch.path().join(format!("{kind}-{index}"))
    }

    /// Gives the process, and the one that is piped into it.
    fn start(&self, invocation: &Invocation, index: usize, output: &File) -> Result<(Child, Option<Child>)> {
        let mut words: Vec<OsString> = Vec::new();
        if self.has_gnu_time {
            words.extend(["time", "-f", "%M", "-o"].map(OsString::from));
            words.push(self.file("peak", index).into());
        }
        words.extend(invocation.words.iter().cloned());
        let upstream = invocation.upstream.as_ref();
        let mut upstream =
            upstream.map(|upstream| command(&upstream.words).stdout(Stdio::piped()).spawn()).transpose()?;
        let input =
            upstream.as_mut().and_then(|child| child.stdout.take()).map_or(Stdio::null(), Stdio::from);
        let mut command = command(&words);
        command.env("XML_CATALOG_FILES", &self.catalog).stdin(input);
        Ok((command.stdout(output.try_clone()?).stderr(output.try_clone()?).spawn()?, upstream))
    }

    fn check(&self, invocation: &Invocation, index: usize, status: Option<i32>) -> Result<()> {
        let output = fs::read(self.file("output", index))?;
        let mut counts = invocation.tell_tales.iter().map(|&(text, expected)| {
            (text, memchr::memmem::find_iter(&output, text).count() as u64, expected)
        });
        let fault = match counts.find(|(_, found, expected)| found != expected) {
            _ if status != Some(invocation.status) => {
                format!("ended with {status:?}, not {}", invocation.status)
            }
            Some((text, found, expected)) => format!("said {text:?} {found} times, not {expected}"),
            None => return Ok(()),
        };
        let beginning = String::from_utf8_lossy(&output[..output.len().min(1000)]);
        Err(format!("{} {fault}:\n{beginning}", invocation.words[0].display()).into())
    }
}

pub fn command(words: &[impl AsRef<OsStr>]) -> Command {
    let mut command = Command::new(&words[0]);
    command.args(&words[1..]);
    command
}

fn succeeds(words: &[&str]) -> bool {
    command(words).output().is_ok_and(|output| output.status.success())
}

/// If `tool` is missing, says that `what` is left out.
pub fn is_installed(tool: &str, what: &str) -> bool {
    let is_installed = succeeds(&[tool, if tool == "unzip" { "-v" } else { "--version" }]);
    if !is_installed {
        eprintln!("{tool} is not installed, so {what} is left out");
    }
    is_installed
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

    /// The median, in MB/s.
    pub fn speed(&self, bytes: u64) -> Figure {
        Figure::speed(self.seconds().map(|seconds| bytes as f64 / 1e6 / seconds))
    }

    /// The highest of any round.
    pub fn peak_mebibytes(&self) -> Figure {
        Figure::new(self.0.iter().filter_map(|sample| sample.peak_mebibytes).reduce(f64::max), 1)
    }
}
