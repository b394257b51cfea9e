//! `xs:hexBinary` and `xs:base64Binary`: checked in pieces, decoded on demand.

use super::space::is_space_without_branch;
use crate::pull::chars::is_space;
use crate::xml::{VectorLoop, Vectors, with_widest_vectors};

#[inline(always)]
fn count<const N: usize>(block: &[u8; N], test: impl Fn(u8) -> bool) -> usize {
    block.iter().fold(0_u8, |count, &byte| count + u8::from(test(byte))).into()
}

/// Zero for the symbols of base64. In this form it takes the fewest vector instructions.
#[inline(always)]
fn distance_from_base64(byte: u8) -> u8 {
    let from_letters = (byte | 0x20).wrapping_sub(b'a').saturating_sub(25);
    from_letters.min(byte.wrapping_sub(b'/').saturating_sub(10)).min(byte ^ b'+')
}

#[inline(always)]
fn is_base64(byte: u8) -> bool {
    distance_from_base64(byte) == 0
}

/// Follows base64 text. White space may stand anywhere in it.
#[derive(Clone, Debug, Default)]
pub(super) struct Base64Scan {
    symbols: u64,
    padding: u64,
    last: u8,
    broken: bool,
}

const LONG_BLOCK: usize = 128;

/// Pushes the long blocks of a piece, and gives the rest.
struct LongPiece<'s, 'p>(&'s mut Base64Scan, &'p [u8]);

impl<'p> VectorLoop for LongPiece<'_, 'p> {
    type Output = &'p [u8];

    #[inline(always)]
    fn run(self, _: impl Vectors) -> &'p [u8] {
        let Self(scan, piece) = self;
        // Most long values have no white space, and then nothing needs counting.
        let mut unbroken = 0;
        for block in piece.as_chunks::<{ 4 * LONG_BLOCK }>().0 {
            if scan.padding > 0 || block.iter().fold(0, |any, &byte| any | distance_from_base64(byte)) != 0 {
                break;
            }
            (unbroken, scan.last) = (unbroken + block.len(), block[block.len() - 1]);
        }
        scan.symbols += unbroken as u64;
        scan.push_blocks::<LONG_BLOCK>(&piece[unbroken..])
    }
}

impl Base64Scan {
    pub fn push(&mut self, piece: &[u8]) {
        let rest =
            if piece.len() >= LONG_BLOCK { with_widest_vectors(LongPiece(self, piece)) } else { piece };
        let rest = self.push_blocks::<16>(rest);
        self.push_each(rest);
    }

    /// Takes blocks of symbols and white space, and returns the rest. The loops over a block have
    /// no branch, so they become vector code.
    #[inline(always)]
    fn push_blocks<'p, const N: usize>(&mut self, piece: &'p [u8]) -> &'p [u8] {
        let mut rest = piece;
        while let Some((block, after)) = rest.split_first_chunk::<N>()
            && self.padding == 0
        {
            let symbols = count(block, is_base64);
            if symbols != N && symbols + count(block, is_space_without_branch) != N {
                break;
            }
            self.symbols += symbols as u64;
            self.last = block.iter().copied().rfind(|&byte| byte > b' ').unwrap_or(self.last);
            rest = after;
        }
        rest
    }

    fn push_each(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            if is_base64(byte) && self.padding == 0 {
                self.symbols += 1;
                self.last = byte;
            } else if byte == b'=' {
                self.padding += 1;
            } else {
                self.broken |= !is_space(byte);
            }
        }
    }

    /// The number of bytes encoded, if the text is valid.
    pub fn finish(&self) -> Option<u64> {
        let spare_bits = match (self.symbols % 4, self.padding) {
            (0, 0) => 0,
            (3, 1) => 0b11,
            (2, 2) => 0b1111,
            _ => return None,
        };
        (!self.broken && sextet(self.last) & spare_bits == 0).then_some(self.symbols * 3 / 4)
    }
}

pub(super) fn base64_length(text: &str) -> Option<u64> {
    let mut scan = Base64Scan::default();
    scan.push(text.as_bytes());
    scan.finish()
}

fn sextet(symbol: u8) -> u8 {
    match symbol {
        b'A'..=b'Z' => symbol - b'A',
        b'a'..=b'z' => symbol - b'a' + 26,
        b'0'..=b'9' => symbol - b'0' + 52,
        b'+' => 62,
        _ => 63,
    }
}

/// The bytes of valid base64 text.
pub(super) fn decode_base64(text: &str) -> impl Iterator<Item = u8> {
    let (mut bits, mut count) = (0_u32, 0);
    text.bytes().filter(|&byte| is_base64(byte)).filter_map(move |symbol| {
        bits = bits << 6 | u32::from(sextet(symbol));
        count += 6;
        (count >= 8).then(|| {
            count -= 8;
            (bits >> count) as u8
        })
    })
}

pub(super) fn all_hex_digits(text: &str) -> bool {
    let is_hex = |byte: u8| (byte.wrapping_sub(b'0') < 10) | ((byte | 0x20).wrapping_sub(b'a') < 6);
    text.bytes().fold(true, |all, byte| all & is_hex(byte))
}

pub(super) fn hex_length(text: &str) -> Option<u64> {
    (text.len().is_multiple_of(2) && all_hex_digits(text)).then_some(text.len() as u64 / 2)
}

/// The bytes of valid hexadecimal text.
pub(super) fn decode_hex(text: &str) -> impl Iterator<Item = u8> {
    let nibble = |digit: u8| (digit & 15) + 9 * (digit >> 6);
    text.as_bytes().as_chunks().0.iter().map(move |&[high, low]| nibble(high) << 4 | nibble(low))
}
