//! What the decoders of all formats have in common.

use std::io;

use crate::unpack::buffer::Buffer;
use crate::unpack::fault::Fault;

/// The room that a decoder with no blocks of its own fills in one step.
pub const STEP_SIZE: usize = 128 << 10;
/// A decoder may always have the window that `xz -9` and `zstd --long` ask for.
const LEAST_WINDOW: u64 = 128 << 20;

/// What unpacking may use.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    /// The threads that unpack side by side. With one, the caller's own does all the work.
    pub threads: usize,
    /// Bounds both the window of zstd or xz, and what the threads hold.
    pub memory: u64,
}

impl Budget {
    pub(super) fn window(self) -> u64 {
        self.memory.max(LEAST_WINDOW)
    }
}

pub trait Decoder: Send {
    /// Appends some bytes to `output`, perhaps none, and tells whether the archive goes on.
    ///
    /// It never waits for input once it has bytes to give. What it appends before a fault counts, and
    /// does not depend on how the input arrives.
    fn step(&mut self, input: &mut Buffer, output: &mut Vec<u8>) -> Result<bool, Fault>;

    /// With the whole archive at hand from the start, the same pieces are always shared out.
    #[cfg(test)]
    fn unpack_all(&mut self, archive: &[u8]) -> Result<Vec<u8>, Fault> {
        let (mut input, mut all, mut output) = (Buffer::holding(archive.to_vec(), 0), Vec::new(), Vec::new());
        while self.step(&mut input, &mut output)? {
            all.append(&mut output);
        }
        Ok(all)
    }
}

/// Whether another member, which begins with `signature`, follows where one has ended.
pub fn has_member(input: &mut Buffer, signature: &[u8]) -> Result<bool, Fault> {
    input.wait_for(signature.len())?;
    match input.unread() {
        [] => Ok(false),
        bytes if bytes.starts_with(signature) => Ok(true),
        bytes if signature.starts_with(bytes) => Err(Fault::CutShort),
        _ => Err(Fault::TRAILING_DATA),
    }
}

/// Passes over zeros, and gives their number.
pub fn skip_padding(input: &mut Buffer) -> io::Result<u64> {
    let start = input.position();
    while input.wait_for(1)? && input.unread()[0] == 0 {
        input.consume(input.unread().iter().take_while(|&&byte| byte == 0).count());
    }
    Ok(input.position() - start)
}
