//! Runs a reader on a thread of its own, a few chunks ahead of its consumer.

use std::io::{self, ErrorKind, Read};
use std::ops::Range;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;

use crate::files::Reader;

const CHUNK_SIZE: usize = 256 << 10;
/// All the chunks there are. They circulate, which bounds the memory however slow the consumer is.
const CHUNKS: usize = 4;

pub struct ReadAhead {
    /// Each chunk with the number of bytes in it; none at the end of the input.
    filled: Receiver<io::Result<(Vec<u8>, usize)>>,
    emptied: Sender<Vec<u8>>,
    chunk: Vec<u8>,
    unread: Range<usize>,
    ended: bool,
}

impl ReadAhead {
    /// The thread ends with the input, or at its next chunk once this reader is dropped.
    pub fn start(mut reader: Reader) -> io::Result<Self> {
        let (deliver, filled) = mpsc::channel();
        let (emptied, spare) = mpsc::channel();
        thread::Builder::new().spawn(move || {
            for mut chunk in std::iter::repeat_n(Vec::new(), CHUNKS - 1).chain(spare) {
                chunk.resize(CHUNK_SIZE, 0);
                // One read and no more: what a slow pipe has sent must not wait for a full chunk.
                let count = loop {
                    match reader.read(&mut chunk) {
                        Err(error) if error.kind() == ErrorKind::Interrupted => {}
                        result => break result,
                    }
                };
                let is_last = !matches!(count, Ok(1..));
                if deliver.send(count.map(|count| (chunk, count))).is_err() || is_last {
                    break;
                }
            }
        })?;
        Ok(Self { filled, emptied, chunk: Vec::new(), unread: 0..0, ended: false })
    }
}

impl Read for ReadAhead {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.unread.is_empty() && !self.ended {
            let (chunk, count) =
                self.filled.recv().map_err(|_| io::Error::other("decompression failed"))??;
            // After the last chunk the thread is gone and needs no more.
            let _ = self.emptied.send(std::mem::replace(&mut self.chunk, chunk));
            (self.unread, self.ended) = (0..count, count == 0);
        }
        let count = (&self.chunk[self.unread.clone()]).read(buffer)?;
        self.unread.start += count;
        Ok(count)
    }
}
