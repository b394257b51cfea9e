//! gzip files of any number of members. Zeros may follow the last: tapes and block devices pad a file
//! with them, and `gzip` passes them over.

use flate2::{Decompress, FlushDecompress, Status};

use super::buffer::Buffer;
use super::decoder::{Decoder, Fault, STEP_SIZE, has_member, require, skip_padding};

const SIGNATURE: &[u8] = b"\x1F\x8B";
const WINDOW_BITS: u8 = 15;

/// The current member, or `None` between two.
pub struct Gzip(Option<Decompress>);

impl Gzip {
    pub fn new() -> Self {
        Self(None)
    }
}

impl Decoder for Gzip {
    fn step(&mut self, input: &mut Buffer, output: &mut Vec<u8>) -> Result<bool, Fault> {
        let Some(member) = &mut self.0 else {
            if skip_padding(input)? > 0 && input.wait_for(1)? {
                return Err(Fault::TRAILING_DATA);
            }
            self.0 = has_member(input, SIGNATURE)?.then(|| Decompress::new_gzip(WINDOW_BITS));
            return Ok(self.0.is_some());
        };
        output.reserve(STEP_SIZE);
        let (consumed, produced) = (member.total_in(), member.total_out());
        let status = member.decompress_vec(input.unread(), output, FlushDecompress::None);
        input.consume((member.total_in() - consumed) as usize);
        match status {
            Ok(Status::StreamEnd) => self.0 = None,
            Ok(_) if member.total_out() == produced => require(input, 1)?,
            Ok(_) => {}
            Err(error) => {
                return Err(Fault::Corrupt(error.message().unwrap_or("invalid data").to_owned().into()));
            }
        }
        Ok(true)
    }
}
