//! One stream of deflate (RFC 1951), or of deflate64, which Windows uses for large members of a zip archive.

use deflate64::InflaterManaged;
use flate2::{Decompress, FlushDecompress, Status};

use super::decoder::{Decoder, STEP_SIZE};
use crate::unpack::buffer::Buffer;
use crate::unpack::fault::{Fault, require};

const WINDOW_BITS: u8 = 15;

/// It consumes no byte past the stream's end.
pub struct Deflate(Decompress);

impl Deflate {
    pub fn raw() -> Self {
        Self(Decompress::new(false))
    }

    /// With the header and the checksum of a gzip member.
    pub fn in_gzip() -> Self {
        Self(Decompress::new_gzip(WINDOW_BITS))
    }
}

impl Decoder for Deflate {
    fn step(&mut self, input: &mut Buffer, output: &mut Vec<u8>) -> Result<bool, Fault> {
        let Self(stream) = self;
        output.reserve(STEP_SIZE);
        let (consumed, produced) = (stream.total_in(), stream.total_out());
        let status = stream.decompress_vec(input.unread(), output, FlushDecompress::None);
        input.consume((stream.total_in() - consumed) as usize);
        match status {
            Ok(Status::StreamEnd) => Ok(false),
            Ok(_) if stream.total_out() == produced => require(input, 1).map(|()| true),
            Ok(_) => Ok(true),
            Err(error) => Err(Fault::Corrupt(error.message().unwrap_or("invalid data").to_owned().into())),
        }
    }
}

pub struct Deflate64(Box<InflaterManaged>);

impl Deflate64 {
    pub fn new() -> Self {
        Self(Box::new(InflaterManaged::new()))
    }
}

impl Decoder for Deflate64 {
    fn step(&mut self, input: &mut Buffer, output: &mut Vec<u8>) -> Result<bool, Fault> {
        let (Self(stream), length) = (self, output.len());
        output.resize(length + STEP_SIZE, 0);
        let result = stream.inflate(input.unread(), &mut output[length..]);
        output.truncate(length + result.bytes_written);
        input.consume(result.bytes_consumed);
        if result.data_error || stream.errored() {
            return Err(Fault::corrupt("invalid data"));
        }
        if !stream.finished() && result.bytes_written == 0 && result.bytes_consumed == 0 {
            require(input, input.unread().len() + 1)?;
        }
        Ok(!stream.finished())
    }
}
