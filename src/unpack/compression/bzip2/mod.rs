//! bzip2 files of any number of streams. Workers unpack the blocks, which begin at any bit and can only
//! be found by their magic number.
//!
//! The `bzip2` crate can neither begin at a block nor tell where one ends, and it inverts the
//! Burrows-Wheeler transform one cache miss at a time.

mod bits;
mod block;
mod huffman;
mod randomised;
mod transform;

use super::decoder::{Budget, Decoder, has_member};
use super::workers::Workers;
use crate::unpack::buffer::Buffer;
use crate::unpack::fault::Fault;
use bits::Bits;
use block::{BLOCK_MAGIC, BlockDecoder, MAGIC_BITS};

const SIGNATURE: &[u8] = b"BZh";
const END_MAGIC: u64 = 0x1772_4538_5090;
/// The bytes that a magic number can touch.
const MAGIC_SPAN: usize = 7;

pub struct Bzip2 {
    /// The place of the next bit.
    bit: u64,
    /// `None` between two.
    stream: Option<Stream>,
    blocks: BlockDecoder,
    workers: Workers<BlockDecoder>,
    /// The position up to which magic numbers have been looked for, and the bit of the last one found.
    scanned: u64,
    last_magic: Option<u64>,
}

#[derive(Clone, Copy)]
struct Stream {
    block_size: usize,
    /// Of the blocks so far.
    checksum: u32,
}

impl Bzip2 {
    pub fn new(budget: Budget) -> Self {
        let (blocks, workers) = (BlockDecoder::default(), Workers::new(budget));
        Self { bit: 0, stream: None, blocks, workers, scanned: 0, last_magic: None }
    }

    fn open_stream(&mut self, input: &mut Buffer) -> Result<Option<Stream>, Fault> {
        input.consume_to(self.bit.div_ceil(8));
        if !has_member(input, SIGNATURE)? {
            return Ok(None);
        }
        input.consume(SIGNATURE.len());
        let mut bits = Bits::new(input, 8 * input.position());
        let level @ b'1'..=b'9' = bits.read(8)? as u8 else { return Err(Fault::TRAILING_DATA) };
        self.bit = bits.place();
        Ok(Some(Stream { block_size: usize::from(level - b'0') * 100_000, checksum: 0 }))
    }

    /// Offers what lies between each magic number and the next. One that only happens to occur in a
    /// block spoils two pieces, and the block is then unpacked in its turn.
    fn share_out(&mut self, input: &mut Buffer) {
        self.scanned = self.scanned.max(input.position());
        self.last_magic.take_if(|start| *start < self.bit);
        while let Some(bytes) = self.workers.look_ahead(input, self.scanned) {
            let Some(offset) = find_magic(bytes) else {
                self.scanned += bytes.len().saturating_sub(MAGIC_SPAN - 1) as u64;
                return;
            };
            let magic = 8 * self.scanned + offset;
            self.scanned = magic / 8 + 1;
            if let Some(start) = self.last_magic.replace(magic) {
                // The last code of a block is read together with some bits after it.
                self.workers.offer(input, start, start / 8..magic / 8 + MAGIC_SPAN as u64);
            }
        }
    }
}

impl Decoder for Bzip2 {
    fn step(&mut self, input: &mut Buffer, output: &mut Vec<u8>) -> Result<bool, Fault> {
        let Some(Stream { block_size, checksum }) = self.stream else {
            self.stream = self.open_stream(input)?;
            return Ok(self.stream.is_some());
        };
        let mut bits = Bits::new(input, self.bit);
        if bits.peek(MAGIC_BITS)? == END_MAGIC {
            bits.skip(MAGIC_BITS);
            if bits.read(32)? != u64::from(checksum) {
                return Err(Fault::corrupt("a stream's checksum is wrong"));
            }
            (self.bit, self.stream) = (bits.place(), None);
            return Ok(true);
        }
        self.share_out(input);
        let block = match self.workers.adopt(self.bit, output, |block| block.size <= block_size) {
            Some(block) => block,
            None => self.blocks.decode(&mut Bits::new(input, self.bit), block_size, usize::MAX, output)?,
        };
        self.bit = block.end;
        self.stream = Some(Stream { block_size, checksum: checksum.rotate_left(1) ^ block.checksum });
        Ok(true)
    }
}

/// The first bit at which `bytes` hold a block's magic number.
fn find_magic(bytes: &[u8]) -> Option<u64> {
    // Wherever the number begins in a byte, the next byte is all its own, and tells where that is.
    const SHIFTS: [Option<u8>; 256] = {
        let (mut shifts, mut shift) = ([None; 256], 0);
        while shift < 8 {
            shifts[(BLOCK_MAGIC >> (32 + shift)) as u8 as usize] = Some(shift);
            shift += 1;
        }
        shifts
    };
    bytes.windows(MAGIC_SPAN).zip(0..).find_map(|(span, index)| {
        let shift = SHIFTS[usize::from(span[1])]?;
        let word = span.iter().fold(0, |word, &byte| word << 8 | u64::from(byte));
        (word << (8 + shift) >> 16 == BLOCK_MAGIC).then_some(8 * index + u64::from(shift))
    })
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use super::*;

    fn pack(text: &[u8]) -> Vec<u8> {
        let mut archive = Vec::new();
        bzip2::read::BzEncoder::new(text, bzip2::Compression::fast()).read_to_end(&mut archive).unwrap();
        archive
    }

    fn unpack(archive: &[u8], threads: usize) -> (Vec<u8>, usize) {
        let mut decoder = Bzip2::new(Budget { threads, memory: 256 << 20 });
        (decoder.unpack_all(archive).unwrap(), decoder.workers.adopted)
    }

    #[test]
    fn a_magic_number_is_found_at_every_bit() {
        for bit in 0..40 {
            assert_eq!(find_magic(&(u128::from(BLOCK_MAGIC) << (80 - bit)).to_be_bytes()), Some(bit));
        }
    }

    #[test]
    fn workers_unpack_every_block_but_the_last() {
        let mut rng = fastrand::Rng::with_seed(1);
        let text: Vec<u8> = (0..950_000).map(|_| rng.u8(..)).collect();
        let archive = pack(&text);
        assert!(unpack(&archive, 2) == (text.clone(), 9));
        assert!(unpack(&archive, 1) == (text, 0));
    }

    #[test]
    fn a_magic_number_inside_a_block_spoils_that_block_alone() {
        // A block begins with bitmaps of the bytes that it has, here for the first three sixteens.
        let bytes: Vec<u8> = (0..48).filter(|byte| BLOCK_MAGIC >> (47 - byte) & 1 == 1).collect();
        let texts = [b"before".to_vec(), bytes.repeat(50), b"after".to_vec(), b"last".to_vec()];
        assert!(find_magic(&pack(&texts[1])[5..]).is_some());
        let archive: Vec<u8> = texts.iter().flat_map(|text| pack(text)).collect();
        assert_eq!(unpack(&archive, 2), (texts.concat(), 2));
    }

    #[test]
    fn runs_periods_and_alphabets_of_any_size_come_back() {
        let mut rng = fastrand::Rng::with_seed(2);
        for _ in 0..300 {
            let (alphabet, longest) = (rng.u8(..) >> rng.u8(..8), [1, 5, 600][rng.usize(..3)]);
            let runs = (0..rng.usize(..2000) >> rng.u8(..11))
                .map(|_| vec![rng.u8(..=alphabet); rng.usize(1..=longest)]);
            let text = runs.collect::<Vec<_>>().concat().repeat([1, 1, 7][rng.usize(..3)]);
            assert!(unpack(&pack(&text), 1).0 == text);
        }
        // One block that unpacks to more than a worker may hold.
        let spaces = vec![b' '; 5_000_000];
        assert!(unpack(&pack(&spaces).repeat(2), 2) == (spaces.repeat(2), 0));
    }
}
