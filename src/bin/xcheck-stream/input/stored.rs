//! A plain file that each thread reads for itself.

use std::fs::File;
use std::io::{self, Seek};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use xcheck_stream::ReadAt;

use crate::progress::Progress;

pub struct Stored {
    file: Arc<File>,
    /// Standard input need not stand at the file's first byte.
    start: u64,
    /// The furthest byte read. Some are read twice, and count as progress once.
    reached: AtomicU64,
    progress: &'static Progress,
}

impl Stored {
    pub fn new(file: Arc<File>, start: u64, progress: &'static Progress) -> Self {
        Self { file, start, reached: AtomicU64::new(0), progress }
    }
}

impl Drop for Stored {
    /// Leaves the file where reading it in order would, for whoever shares standard input.
    fn drop(&mut self) {
        if let reached @ 1.. = *self.reached.get_mut() {
            let _ = self.file.seek(io::SeekFrom::Start(self.start + reached));
        }
    }
}

impl ReadAt for Stored {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let count = self.file.read_at(buffer, self.start + offset)?;
        if count > 0 {
            let end = offset + count as u64;
            let gained = end.saturating_sub(self.reached.fetch_max(end, Ordering::Relaxed));
            self.progress.read.fetch_add(gained, Ordering::Relaxed);
            self.progress.validated.fetch_add(gained, Ordering::Relaxed);
        }
        Ok(count)
    }
}
