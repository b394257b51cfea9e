//! Lets several threads read one seekable input, each at its own place.

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

trait Seekable: Read + Seek + Send {}

impl<T: Read + Seek + Send> Seekable for T {}

struct Shared {
    input: Box<dyn Seekable>,
    /// Counted from where the input stood at first. It is moved only when it stands elsewhere, so a
    /// file that turns out to be a pipe can still be read in order.
    position: u64,
}

/// A range of the input, with a position of its own.
#[derive(Clone)]
pub struct Section {
    shared: Arc<Mutex<Shared>>,
    unread: Range<u64>,
}

impl Section {
    /// All of `input` from where it stands.
    pub fn of(input: impl Read + Seek + Send + 'static) -> Self {
        Self {
            shared: Arc::new(Mutex::new(Shared { input: Box::new(input), position: 0 })),
            unread: 0..u64::MAX,
        }
    }

    /// Another range of the same input.
    pub fn at(&self, unread: Range<u64>) -> Self {
        Self { shared: self.shared.clone(), unread }
    }

    /// That of the whole input, or `None` if it cannot seek.
    pub fn length(&self) -> Option<u64> {
        let Shared { input, position } = &mut *self.lock();
        let here = input.stream_position().ok()?;
        *position = position.wrapping_add(input.seek(SeekFrom::End(0)).ok()?.wrapping_sub(here));
        Some(*position)
    }

    pub fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let Shared { input, position } = &mut *self.lock();
        if offset != *position {
            // No input is so long.
            let Some(distance) = offset.checked_signed_diff(*position) else { return Ok(0) };
            input.seek_relative(distance)?;
            *position = offset;
        }
        let count = input.read(buffer)?;
        *position += count as u64;
        Ok(count)
    }

    fn lock(&self) -> MutexGuard<'_, Shared> {
        self.shared.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Read for Section {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let room = self.unread.end.saturating_sub(self.unread.start).min(buffer.len() as u64) as usize;
        let count = if room > 0 { self.read_at(&mut buffer[..room], self.unread.start)? } else { 0 };
        self.unread.start += count as u64;
        Ok(count)
    }
}
