//! How far the work has come.

use std::io::{self, Read, Seek, SeekFrom};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use crate::units;

/// Work shorter than this shows no progress.
const PATIENCE: Duration = Duration::from_secs(1);

pub struct Progress {
    started: Instant,
    /// The bytes to be read from files, if every input is one.
    pub total: OnceLock<u64>,
    /// The bytes read, before decompression.
    pub read: AtomicU64,
    /// The bytes of XML validated.
    pub validated: AtomicU64,
    pub violations: AtomicU64,
}

impl Progress {
    pub fn new() -> Self {
        let [read, validated, violations] = [0; 3].map(AtomicU64::new);
        Self { started: Instant::now(), total: OnceLock::new(), read, validated, violations }
    }

    /// The line to show, once the work has taken long enough for one.
    pub fn line(&self) -> Option<String> {
        let elapsed = self.started.elapsed();
        (elapsed >= PATIENCE).then(|| self.line_after(elapsed))
    }

    fn line_after(&self, elapsed: Duration) -> String {
        let [read, validated, violations] =
            [&self.read, &self.validated, &self.violations].map(|count| count.load(Ordering::Relaxed));
        let speed = units::size((validated as f64 / elapsed.as_secs_f64()) as u64);
        let line =
            format!("{}, {speed}/s, {}", units::size(validated), units::count(violations, "violation"));
        match self.total.get() {
            Some(&total) if (1..=total).contains(&read) => {
                let share = read as f64 / total as f64;
                let left = (elapsed.as_secs_f64() * (1.0 - share) / share).ceil() as u64;
                let left =
                    if left < 60 { format!("{left} s") } else { units::duration(Duration::from_secs(left)) };
                format!("{line}, {}% done, {left} left", (share * 100.0) as u8)
            }
            _ => line,
        }
    }
}

/// A reader that adds the bytes it passes to a count.
pub struct Metered<R>(pub R, pub &'static AtomicU64);

impl<R: Read> Read for Metered<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        self.1.fetch_add(count as u64, Ordering::Relaxed);
        Ok(count)
    }
}

impl<R: Seek> Seek for Metered<R> {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        self.0.seek(position)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn time_left_is_shown_when_the_size_is_known() {
        let progress = Progress::new();
        progress.read.store(100_000_000, Ordering::Relaxed);
        progress.validated.store(500_000_000, Ordering::Relaxed);
        let elapsed = Duration::from_secs(2);
        assert_eq!(progress.line_after(elapsed), "500 MB, 250 MB/s, 0 violations");
        progress.total.get_or_init(|| 400_000_000);
        assert_eq!(progress.line_after(elapsed), "500 MB, 250 MB/s, 0 violations, 25% done, 6 s left");
    }
}
