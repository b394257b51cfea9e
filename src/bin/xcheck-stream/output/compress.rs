//! Compresses an output whose name ends in `.gz` or `.zst`.

use std::io::{self, Write};
use std::path::Path;
use std::sync::mpsc::{self, Receiver, Sender};
use std::{mem, thread};

use flate2::write::GzEncoder;

/// The encoder gets its bytes in chunks of this size, so what it makes does not depend on how they came.
const CHUNK_SIZE: usize = 256 << 10;
/// So many chunks may be with the other thread.
const MOST_PENDING: usize = 4;
/// Levels that keep up with the validation better than the tools' defaults.
const GZIP_LEVEL: u32 = 2;
const ZSTD_LEVEL: i32 = 1;

#[derive(Clone, Copy)]
pub enum Compression {
    Gzip,
    Zstd,
}

impl Compression {
    pub fn of(name: &Path) -> Option<Self> {
        match name.extension()?.to_ascii_lowercase().to_str()? {
            "gz" => Some(Self::Gzip),
            "zst" | "zstd" => Some(Self::Zstd),
            _ => None,
        }
    }
}

/// What follows a chunk.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Then {
    More,
    /// All so far has to reach the reader.
    Flush,
    End,
}

/// Each writes to memory, so one that is dropped cannot make its output look complete.
enum Encoder {
    Gzip(Box<GzEncoder<Vec<u8>>>),
    Zstd(zstd::Encoder<'static, Vec<u8>>),
}

impl Encoder {
    fn new(compression: Compression) -> io::Result<Self> {
        Ok(match compression {
            Compression::Gzip => {
                Self::Gzip(Box::new(GzEncoder::new(Vec::new(), flate2::Compression::new(GZIP_LEVEL))))
            }
            Compression::Zstd => {
                let mut encoder = zstd::Encoder::new(Vec::new(), ZSTD_LEVEL)?;
                encoder.include_checksum(true)?;
                Self::Zstd(encoder)
            }
        })
    }

    fn pack(&mut self, chunk: &[u8], then: Then) -> io::Result<Vec<u8>> {
        let writer: &mut dyn Write = match self {
            Self::Gzip(encoder) => encoder,
            Self::Zstd(encoder) => encoder,
        };
        writer.write_all(chunk)?;
        if then == Then::Flush {
            writer.flush()?;
        }
        let ends = then == Then::End;
        Ok(mem::take(match self {
            Self::Gzip(encoder) => {
                ends.then(|| encoder.try_finish()).transpose().map(|_| encoder.get_mut())?
            }
            Self::Zstd(encoder) => {
                ends.then(|| encoder.do_finish()).transpose().map(|_| encoder.get_mut())?
            }
        }))
    }
}

pub struct Compressor {
    chunk: Vec<u8>,
    place: Place,
}

enum Place {
    Here(Encoder),
    /// On a thread of its own, which sends each chunk back with what it came to.
    Beside {
        chunks: Sender<(Vec<u8>, Then)>,
        packed: Receiver<(Vec<u8>, io::Result<Vec<u8>>)>,
        pending: usize,
    },
}

impl Compressor {
    pub fn new(compression: Compression, has_a_thread: bool) -> io::Result<Self> {
        let beside = if has_a_thread { Self::start(Encoder::new(compression)?) } else { None };
        let place = beside.map_or_else(|| Encoder::new(compression).map(Place::Here), Ok)?;
        Ok(Self { chunk: Vec::new(), place })
    }

    fn start(mut encoder: Encoder) -> Option<Place> {
        let ((chunks, inbox), (outbox, packed)) = (mpsc::channel::<(Vec<u8>, Then)>(), mpsc::channel());
        let work = move || {
            for (chunk, then) in inbox {
                let result = encoder.pack(&chunk, then);
                // The output may have been given up.
                let _ = outbox.send((chunk, result));
            }
        };
        thread::Builder::new().spawn(work).ok().map(|_| Place::Beside { chunks, packed, pending: 0 })
    }

    /// Takes some of `bytes`, and gives their number.
    fn write(&mut self, bytes: &[u8], sink: &mut dyn Write) -> io::Result<usize> {
        let count = bytes.len().min(CHUNK_SIZE - self.chunk.len());
        self.chunk.extend_from_slice(&bytes[..count]);
        if self.chunk.len() == CHUNK_SIZE {
            self.submit(Then::More, sink)?;
        }
        Ok(count)
    }

    fn submit(&mut self, then: Then, sink: &mut dyn Write) -> io::Result<()> {
        match &mut self.place {
            Place::Here(encoder) => sink.write_all(&encoder.pack(&self.chunk, then)?)?,
            Place::Beside { chunks, packed, pending } => {
                let stopped = || io::Error::other("the compression has stopped");
                chunks.send((mem::take(&mut self.chunk), then)).map_err(|_| stopped())?;
                *pending += 1;
                while *pending > if then == Then::More { MOST_PENDING } else { 0 } {
                    let (used, result) = packed.recv().map_err(|_| stopped())?;
                    (self.chunk, *pending) = (used, *pending - 1);
                    sink.write_all(&result?)?;
                }
            }
        }
        self.chunk.clear();
        Ok(())
    }
}

/// A writer that compresses, or else only passes on.
pub struct Compressed<W> {
    sink: W,
    compressor: Option<Compressor>,
    /// Whether anyone reads before the end. Otherwise a flush would only spoil the compression.
    is_watched: bool,
}

impl<W: Write> Compressed<W> {
    pub fn new(sink: W, compressor: Option<Compressor>, is_watched: bool) -> Self {
        Self { sink, compressor, is_watched }
    }

    pub fn finish(mut self) -> io::Result<W> {
        if let Some(compressor) = &mut self.compressor {
            compressor.submit(Then::End, &mut self.sink)?;
        }
        self.sink.flush().map(|()| self.sink)
    }
}

impl<W: Write> Write for Compressed<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &mut self.compressor {
            Some(compressor) => compressor.write(bytes, &mut self.sink),
            None => self.sink.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        if let Some(compressor) = self.compressor.as_mut().filter(|_| self.is_watched) {
            compressor.submit(Then::Flush, &mut self.sink)?;
        }
        self.sink.flush()
    }
}
