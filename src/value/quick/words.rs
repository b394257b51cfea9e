//! Eight bytes at a time, in ordinary registers.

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

/// Has a high bit set unless all eight bytes are digits.
#[inline(always)]
pub(super) fn non_digits(word: u64) -> u64 {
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

/// The number of bytes before the first space or control character.
#[inline(always)]
pub(super) fn word_length(bytes: &[u8]) -> usize {
    let (words, rest) = bytes.as_chunks::<8>();
    for (index, word) in words.iter().enumerate() {
        let word = u64::from_le_bytes(*word);
        let low = word.wrapping_sub(every_byte(b' ' + 1)) & !word & HIGH_BITS;
        if low != 0 {
            return index * 8 + low.trailing_zeros() as usize / 8;
        }
    }
    words.len() * 8 + rest.iter().take_while(|&&byte| byte > b' ').count()
}
