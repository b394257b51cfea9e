//! gzip files of any number of members. Zeros may follow the last: tapes and block devices pad a file
//! with them, and `gzip` passes them over.

use super::decoder::{Decoder, has_member, skip_padding};
use super::deflate::Deflate;
use crate::unpack::buffer::Buffer;
use crate::unpack::fault::Fault;

const SIGNATURE: &[u8] = b"\x1F\x8B";

/// The current member, or `None` between two.
pub struct Gzip(Option<Deflate>);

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
            self.0 = has_member(input, SIGNATURE)?.then(Deflate::in_gzip);
            return Ok(self.0.is_some());
        };
        if !member.step(input, output)? {
            self.0 = None;
        }
        Ok(true)
    }
}
