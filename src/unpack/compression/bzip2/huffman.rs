//! The canonical prefix codes of a block.

use super::bits::Bits;
use crate::unpack::fault::Fault;

const LONGEST: usize = 20;
/// Codes up to this length are looked up in one step.
const SHORT: usize = 10;

pub struct Code {
    /// For the next bits, the symbol and the length of their code; a length of 0 if it is not short.
    short: [(u16, u8); 1 << SHORT],
    /// For each length, its first code and its symbols.
    by_length: [(usize, Vec<u16>); LONGEST + 1],
}

impl Code {
    /// Reads the length of each symbol's code, as steps from the one before.
    pub fn read(bits: &mut Bits, symbols: u16) -> Result<Self, Fault> {
        let mut by_length: [(usize, Vec<u16>); LONGEST + 1] = Default::default();
        let mut length = bits.read(5)? as usize;
        for symbol in 0..symbols {
            loop {
                if !(1..=LONGEST).contains(&length) {
                    return Err(Fault::corrupt("a code has an impossible length"));
                }
                if !bits.flag()? {
                    break;
                }
                length = if bits.flag()? { length - 1 } else { length + 1 };
            }
            by_length[length].1.push(symbol);
        }

        let (mut short, mut next) = ([(0, 0); 1 << SHORT], 0);
        for (length, (first, symbols)) in by_length.iter_mut().enumerate() {
            *first = next;
            next = 2 * (next + symbols.len());
            if let Some(spare_bits) = SHORT.checked_sub(length) {
                // Lengths may ask for more codes than there are. As in bzip2, the surplus never matches.
                for (entries, &symbol) in short.chunks_mut(1 << spare_bits).skip(*first).zip(&*symbols) {
                    entries.fill((symbol, length as u8));
                }
            }
        }
        Ok(Self { short, by_length })
    }

    #[inline]
    pub fn decode(&self, bits: &mut Bits) -> Result<u16, Fault> {
        let next = bits.peek(LONGEST)? as usize;
        let (symbol, length) = match self.short[next >> (LONGEST - SHORT)] {
            (_, 0) => self.long(next).ok_or(Fault::corrupt("a code is unknown"))?,
            (symbol, length) => (symbol, usize::from(length)),
        };
        bits.skip(length);
        Ok(symbol)
    }

    fn long(&self, next: usize) -> Option<(u16, usize)> {
        (SHORT + 1..=LONGEST).find_map(|length| {
            let (first, symbols) = &self.by_length[length];
            Some((*symbols.get((next >> (LONGEST - length)).checked_sub(*first)?)?, length))
        })
    }
}
