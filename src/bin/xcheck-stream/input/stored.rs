//! A plain file that each thread reads for itself.

use std::fs::File;
use std::io::{self, Seek};
use std::sync::atomic::{AtomicU64, Ordering};

use xcheck_stream::ReadAt;

use super::unpack::Format;
use crate::progress::Progress;

pub struct Stored {
    file: File,
    /// Standard input need not stand at the file's first byte.
    start: u64,
    /// The furthest byte read. Some are read twice, and count as progress once.
    reached: AtomicU64,
    progress: &'static Progress,
}

impl Stored {
    /// The file from where it stands, unless it is compressed or an archive.
    pub fn of(mut file: File, progress: &'static Progress) -> Option<Self> {
        let (start, mut head) = (file.stream_position().ok()?, [0; Format::LONGEST_HEAD]);
        let is_whole = file.read_at(&mut head, start).is_ok_and(|count| count == head.len());
        // On Windows that read has moved the file.
        file.seek(io::SeekFrom::Start(start)).ok()?;
        let is_plain = is_whole && Format::of(&head) == Format::Plain;
        is_plain.then_some(Self { file, start, reached: AtomicU64::new(0), progress })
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
