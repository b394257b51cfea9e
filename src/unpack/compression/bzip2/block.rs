//! Unpacks one block: prefix codes, move-to-front, the Burrows-Wheeler transform, and runs.

use super::super::workers::Worker;
use super::bits::Bits;
use super::huffman::Code;
use super::randomised;
use super::transform::Transform;
use crate::unpack::buffer::Buffer;
use crate::unpack::fault::Fault;

pub const BLOCK_MAGIC: u64 = 0x3141_5926_5359;
pub const MAGIC_BITS: usize = 48;
const LARGEST_BLOCK: usize = 900_000;
/// The symbols for which one selector chooses the code.
const GROUP: usize = 50;

pub struct Block {
    /// The place of the bit after it.
    pub end: u64,
    /// Its bytes before runs are expanded, which the stream's header limits.
    pub size: usize,
    pub checksum: u32,
}

#[derive(Default)]
pub struct BlockDecoder {
    transform: Transform,
    text: Vec<u8>,
}

impl BlockDecoder {
    /// Puts the block's bytes into the empty `output`, but only if their checksum is right.
    pub fn decode(
        &mut self,
        bits: &mut Bits,
        largest: usize,
        most_output: usize,
        output: &mut Vec<u8>,
    ) -> Result<Block, Fault> {
        if bits.read(MAGIC_BITS)? != BLOCK_MAGIC {
            return Err(Fault::corrupt("a block has no magic number"));
        }
        let (checksum, is_randomised, origin) =
            (bits.read(32)? as u32, bits.flag()?, bits.read(24)? as usize);
        self.read_last_column(bits, largest)?;
        self.transform.invert(origin, &mut self.text)?;
        if is_randomised {
            randomised::restore(&mut self.text);
        }
        if expand_runs(&self.text, most_output, output).is_none() || checksum_of(output) != checksum {
            output.clear();
            return Err(Fault::corrupt("a block's checksum is wrong"));
        }
        Ok(Block { end: bits.place(), size: self.text.len(), checksum })
    }

    fn read_last_column(&mut self, bits: &mut Bits, largest: usize) -> Result<(), Fault> {
        let (mut recent, used) = read_alphabet(bits)?;
        let (codes, selectors) = (bits.read(3)? as usize, bits.read(15)?);
        if used == 0 || !(2..=6).contains(&codes) {
            return Err(Fault::corrupt("a block's header is impossible"));
        }
        let selectors = read_selectors(bits, selectors, codes)?;
        let codes = (0..codes).map(|_| Code::read(bits, used + 2)).collect::<Result<Vec<_>, _>>()?;

        self.transform.clear();
        // The first of `recent` has occurred `run` times in a row.
        let (mut size, mut run, mut weight) = (0, 0, 1);
        for code in selectors.into_iter().map(|selector| &codes[usize::from(selector)]) {
            for _ in 0..GROUP {
                let symbol = code.decode(bits)?;
                if symbol < 2 {
                    // The digits 1 and 2 of a number of repeats in base 2, the lowest first.
                    (run, weight) = (run + (weight << symbol), 2 * weight);
                } else {
                    self.transform.push(recent[0], run);
                    if symbol > used {
                        return Ok(());
                    }
                    move_to_front(&mut recent, usize::from(symbol - 1));
                    (size, run, weight) = (size + run, 1, 1);
                }
                if size + run > largest {
                    return Err(Fault::corrupt("a block is larger than its stream allows"));
                }
            }
        }
        Err(Fault::corrupt("a block has no end"))
    }
}

impl Worker for BlockDecoder {
    const LONGEST_PIECE: usize = 1 << 20;
    /// A block of nothing but long runs unpacks to 46 MB.
    const LONGEST_OUTPUT: usize = 4 << 20;
    /// The transform takes up to 10 bytes for each of the block's.
    const MEMORY: u64 = 18 << 20;
    type Outcome = Block;

    fn unpack(&mut self, piece: &mut Buffer, start: u64, output: &mut Vec<u8>) -> Result<Block, Fault> {
        self.decode(&mut Bits::new(piece, start), LARGEST_BLOCK, Self::LONGEST_OUTPUT, output)
    }
}

/// The bytes that occur in the block, in order, and their number.
fn read_alphabet(bits: &mut Bits) -> Result<([u8; 256], u16), Fault> {
    let members = |bitmap: u64| (0..16).filter(move |index| bitmap >> (15 - index) & 1 == 1);
    let (mut alphabet, mut used) = ([0; 256], 0);
    for high in members(bits.read(16)?) {
        for low in members(bits.read(16)?) {
            alphabet[usize::from(used)] = 16 * high + low;
            used += 1;
        }
    }
    Ok((alphabet, used))
}

/// The number of the code for each group of symbols.
fn read_selectors(bits: &mut Bits, count: u64, codes: usize) -> Result<Vec<u8>, Fault> {
    let mut recent = std::array::from_fn(|index| index as u8);
    let read = |_| {
        let mut index = 0;
        while bits.flag()? {
            index += 1;
            if index == codes {
                return Err(Fault::corrupt("a selector names no code"));
            }
        }
        move_to_front(&mut recent, index);
        Ok(recent[0])
    };
    (0..count).map(read).collect()
}

#[inline]
fn move_to_front(recent: &mut [u8; 256], index: usize) {
    let byte = recent[index];
    match recent.first_chunk_mut() {
        // Nearly all moves are short, and a shift is much quicker than a call of `memmove`.
        Some(front) if index < 16 => {
            let (word, moved) = (u128::from_le_bytes(*front), u128::MAX >> (120 - 8 * index));
            *front = (word & !moved | word << 8 & moved | u128::from(byte)).to_le_bytes();
        }
        _ => {
            recent.copy_within(..index, 1);
            recent[0] = byte;
        }
    }
}

/// After four equal bytes comes the number of further ones. `None` if it is missing, or past `most`.
fn expand_runs(mut text: &[u8], most: usize, output: &mut Vec<u8>) -> Option<()> {
    let is_run = |&four: &[u8; 4]| u32::from_le_bytes(four) == u32::from_le_bytes(four).rotate_left(8);
    while let Some(start) = text.array_windows().position(is_run) {
        let (literal, [more, rest @ ..]) = text.split_at(start + 4) else { return None };
        output.extend_from_slice(literal);
        output.resize(output.len() + usize::from(*more), text[start]);
        text = rest;
        if output.len() + text.len() > most {
            return None;
        }
    }
    output.extend_from_slice(text);
    Some(())
}

/// bzip2's CRC is gzip's with all bits in the opposite order, and that one has vector code.
fn checksum_of(bytes: &[u8]) -> u32 {
    let (mut checksum, mut mirrored) = (flate2::Crc::new(), [0; 4096]);
    for chunk in bytes.chunks(mirrored.len()) {
        mirrored.iter_mut().zip(chunk).for_each(|(mirrored, byte)| *mirrored = byte.reverse_bits());
        checksum.update(&mirrored[..chunk.len()]);
    }
    checksum.sum().reverse_bits()
}
