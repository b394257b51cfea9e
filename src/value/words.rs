//! Tests on eight bytes of text at a time, in ordinary registers, for the quick tests.

pub(super) const HIGH_BITS: u64 = every_byte(0x80);

pub(super) const fn every_byte(byte: u8) -> u64 {
    u64::from_ne_bytes([byte; 8])
}

/// Two words that together hold every byte of a text of 1 to 16 bytes, some of them twice.
/// Equal texts of one length give equal words.
#[inline(always)]
pub(super) fn cover(bytes: &[u8]) -> Option<(u64, u64)> {
    if let (Some(head), Some(tail)) = (bytes.first_chunk(), bytes.last_chunk()) {
        return (bytes.len() <= 16).then(|| (u64::from_le_bytes(*head), u64::from_le_bytes(*tail)));
    }
    let word = if let (Some(head), Some(tail)) = (bytes.first_chunk(), bytes.last_chunk()) {
        u64::from(u32::from_le_bytes(*head)) | u64::from(u32::from_le_bytes(*tail)) << 32
    } else if let (Some(head), Some(tail)) = (bytes.first_chunk(), bytes.last_chunk()) {
        (u64::from(u16::from_le_bytes(*head)) | u64::from(u16::from_le_bytes(*tail)) << 16) * 0x1_0000_0001
    } else {
        every_byte(*bytes.first()?)
    };
    Some((word, word))
}

/// Its lowest set bit lies in the first byte that is no digit.
#[inline(always)]
fn non_digits(word: u64) -> u64 {
    let offsets = word ^ every_byte(b'0');
    (offsets | offsets.wrapping_add(every_byte(0x7F - 9))) & HIGH_BITS
}

/// Whether there is at least one byte, and all are digits.
#[inline(always)]
pub(super) fn all_digits(bytes: &[u8]) -> bool {
    match *bytes {
        [] => false,
        [only] => only.is_ascii_digit(),
        [first, second] => first.is_ascii_digit() && second.is_ascii_digit(),
        _ => match cover(bytes) {
            Some((head, _)) if bytes.len() < 8 => non_digits(head) == 0,
            Some((head, tail)) => non_digits(head) | non_digits(tail) == 0,
            None => bytes.iter().all(u8::is_ascii_digit),
        },
    }
}

/// The first eight bytes, filled up with zeros.
#[inline(always)]
pub(super) fn first_word(bytes: &[u8]) -> u64 {
    if let Some(head) = bytes.first_chunk() {
        u64::from_le_bytes(*head)
    } else if let (Some(head), Some(tail)) = (bytes.first_chunk(), bytes.last_chunk()) {
        u64::from(u32::from_le_bytes(*head)) | u64::from(u32::from_le_bytes(*tail)) << (8 * (bytes.len() - 4))
    } else {
        match *bytes {
            [first, second, third] => u64::from_le_bytes([first, second, third, 0, 0, 0, 0, 0]),
            [first, second] => u64::from_le_bytes([first, second, 0, 0, 0, 0, 0, 0]),
            [only] => only.into(),
            _ => 0,
        }
    }
}

/// The number of digits that a word starts with.
#[inline(always)]
pub(super) fn leading_digits(word: u64) -> usize {
    non_digits(word).trailing_zeros() as usize / 8
}

/// The value of the first `count` bytes of a word, which are from one to eight digits.
#[inline(always)]
pub(super) fn digits_value(word: u64, count: usize) -> i64 {
    let digits = word.wrapping_shl(64 - 8 * count as u32) & every_byte(0x0F);
    let pairs = digits.wrapping_mul(10 << 8 | 1) >> 8 & 0x00FF_00FF_00FF_00FF;
    let quads = pairs.wrapping_mul(100 << 16 | 1) >> 16 & 0x0000_FFFF_0000_FFFF;
    (quads.wrapping_mul(10_000 << 32 | 1) >> 32) as i64
}

/// Its lowest set bit lies in the first byte that is at most `limit`.
#[inline(always)]
fn at_most(word: u64, limit: u8) -> u64 {
    word.wrapping_sub(every_byte(limit + 1)) & !word & HIGH_BITS
}

/// Whether every byte is greater than `limit`, which is ASCII.
#[inline(always)]
pub(super) fn all_above(bytes: &[u8], limit: u8) -> bool {
    match (cover(bytes), bytes.last_chunk()) {
        (Some((head, tail)), _) => at_most(head, limit) | at_most(tail, limit) == 0,
        (None, Some(tail)) => {
            let test = |word: &[u8; 8]| at_most(u64::from_le_bytes(*word), limit) == 0;
            test(tail) && bytes.as_chunks().0.iter().all(test)
        }
        (None, None) => true,
    }
}

/// The number of bytes before the first space or control character.
#[inline(always)]
pub(super) fn word_length(bytes: &[u8]) -> usize {
    let mut length = 0;
    loop {
        match at_most(first_word(&bytes[length..]), b' ') {
            0 => length += 8,
            found => return length + found.trailing_zeros() as usize / 8,
        }
    }
}
