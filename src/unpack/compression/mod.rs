//! Turns a compressed stream into its bytes. They, and the error, are the same on any number of threads.

mod bzip2;
mod decoder;
mod deflate;
mod gzip;
mod workers;
mod xz;
mod zstd;

use std::io::{self, Cursor, Read};

use super::buffer::{Buffer, Reader};
use super::fault::Fault;
use crate::error::{ErrorKind, Limit, refusal, repeat_io};
pub use decoder::{Budget, Decoder, skip_padding};
pub use deflate::Deflate;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Compression {
    Gzip,
    Zstd,
    Bzip2,
    Xz,
    /// These two have no signature, and occur only in zip archives.
    Deflate,
    Deflate64,
}

impl Compression {
    pub fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
            Self::Bzip2 => "bzip2",
            Self::Xz => "xz",
            Self::Deflate => "deflate",
            Self::Deflate64 => "deflate64",
        }
    }

    pub fn unpack(self, input: Reader, budget: Budget) -> Unpacked {
        let (decoder, shares_out): (Box<dyn Decoder>, _) = match self {
            Self::Gzip => (Box::new(gzip::Gzip::new()), false),
            Self::Zstd => (Box::new(zstd::Zstd::new(budget)), true),
            Self::Bzip2 => (Box::new(bzip2::Bzip2::new(budget)), true),
            Self::Xz => (Box::new(xz::Xz::new(budget)), true),
            Self::Deflate => (Box::new(Deflate::raw()), false),
            Self::Deflate64 => (Box::new(deflate::Deflate64::new()), false),
        };
        // A decoder that shares out its work must be able to look for more input without waiting for it.
        let input =
            if shares_out && budget.threads > 1 { Buffer::read_ahead(input) } else { Buffer::reading(input) };
        Unpacked { compression: self, budget, decoder, input, output: Cursor::default(), ending: None }
    }
}

/// Gives all that a decoder unpacked, and only then its fault.
pub struct Unpacked {
    compression: Compression,
    budget: Budget,
    decoder: Box<dyn Decoder>,
    input: Buffer,
    output: Cursor<Vec<u8>>,
    ending: Option<io::Result<()>>,
}

impl Unpacked {
    fn explain(&self, fault: Fault) -> io::Error {
        let (format, window) = (self.compression.name(), self.budget.window());
        if !matches!(fault, Fault::Window) {
            return fault.explain(format);
        }
        let message = format!(
            "the limit of {window} on the bytes in a window of {format} is exceeded; raise it with Limit::Memory"
        );
        refusal(ErrorKind::Limit(Limit::Memory), message)
    }
}

impl Read for Unpacked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.output.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            if let Some(ending) = &mut self.ending {
                return ending.as_mut().map(|_| 0).map_err(repeat_io);
            }
            self.output.set_position(0);
            self.output.get_mut().clear();
            self.ending = match self.decoder.step(&mut self.input, self.output.get_mut()) {
                Ok(goes_on) => (!goes_on).then_some(Ok(())),
                Err(fault) => Some(Err(self.explain(fault))),
            };
        }
    }
}
