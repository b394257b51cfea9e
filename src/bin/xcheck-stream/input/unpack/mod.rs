//! Unpacks gzip, zstd, bzip2 and xz, and refuses archives of other kinds by name. The bytes and the
//! error are the same on any number of threads. Nothing here uses the rest of the program.

mod ahead;
mod buffer;
mod bzip2;
mod decoder;
mod format;
mod gzip;
mod workers;
mod xz;
mod zstd;

use std::io::{self, Cursor, ErrorKind, Read};

use ahead::Reader;
use buffer::Buffer;
pub use decoder::Budget;
use decoder::{Decoder, Fault};
pub use format::Format;

/// The bytes that `input` stands for.
///
/// An error has the kind `Unsupported` for what cannot be unpacked, `OutOfMemory` for a window past
/// the budget, and `InvalidData` for an archive that is cut short or corrupt.
pub fn unpack(mut input: impl Read + Send + 'static, budget: Budget) -> io::Result<Reader> {
    let (format, head) = Format::read(&mut input)?;
    let input: Reader = Box::new(Cursor::new(head).chain(input));
    let decoder: Box<dyn Decoder> = match format {
        Format::Plain => return Ok(input),
        Format::Unread(name) => return Err(unread(name)),
        Format::Gzip => Box::new(gzip::Gzip::new()),
        Format::Zstd => Box::new(zstd::Zstd::new(budget)),
        Format::Bzip2 => Box::new(bzip2::Bzip2::new(budget)),
        Format::Xz => Box::new(xz::Xz::new(budget)),
    };
    // A decoder that shares out its work must be able to look for more input without waiting for it.
    let is_shared = budget.threads > 1 && format != Format::Gzip;
    let input = if is_shared { Buffer::read_ahead(input)? } else { Buffer::reading(input) };
    let mut unpacked = Unpacked { format, budget, decoder, input, output: Cursor::default(), ending: None };
    let reader: Reader = match Format::read(&mut unpacked)? {
        (Format::Plain, head) => Box::new(Cursor::new(head).chain(unpacked)),
        (inner, _) => return Err(unread(&format!("{} inside {}", inner.name(), format.name()))),
    };
    Ok(if budget.threads > 1 { Box::new(Buffer::read_ahead(reader)?) } else { reader })
}

fn unread(format: &str) -> io::Error {
    let message = format!(
        "the input is an archive of a kind that cannot be read: {format}; unpack it first, \
         or compress the document itself with gzip, zstd, bzip2 or xz"
    );
    io::Error::new(ErrorKind::Unsupported, message)
}

/// Gives all that a decoder unpacked, and only then its fault.
struct Unpacked {
    format: Format,
    budget: Budget,
    decoder: Box<dyn Decoder>,
    input: Buffer,
    output: Cursor<Vec<u8>>,
    ending: Option<io::Result<()>>,
}

impl Unpacked {
    fn explain(&self, fault: Fault) -> io::Error {
        let (format, window) = (self.format.name(), self.budget.window());
        let (kind, message) = match fault {
            Fault::Read(error) => return error,
            Fault::CutShort => (ErrorKind::InvalidData, format!("the {format} data is cut short")),
            Fault::Corrupt(why) => (ErrorKind::InvalidData, format!("the {format} data is corrupt ({why})")),
            Fault::Needs(what) => (ErrorKind::Unsupported, format!("the {format} data needs {what}")),
            Fault::Window => (
                ErrorKind::OutOfMemory,
                format!(
                    "the limit of {window} on the bytes in a window of {format} is exceeded; \
                     raise it with --memory"
                ),
            ),
        };
        io::Error::new(kind, message)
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
                return ahead::repeat(ending).map(|()| 0);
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
