//! Numbers and byte strings in the compact form that keys and paths are kept in.

/// Seven bits a byte, lowest first.
#[inline(always)]
pub(super) fn write_number(out: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

#[inline]
pub(super) fn read_number(bytes: &mut &[u8]) -> u64 {
    if let [small @ ..0x80, rest @ ..] = *bytes {
        *bytes = rest;
        return u64::from(*small);
    }
    let (mut number, mut shift) = (0, 0);
    while let Some(&byte) = bytes.split_off_first() {
        number |= u64::from(byte & 0x7F).wrapping_shl(shift);
        if byte < 0x80 {
            break;
        }
        shift = shift.wrapping_add(7);
    }
    number
}

#[inline]
pub(super) fn write_framed(out: &mut Vec<u8>, bytes: &[u8]) {
    write_number(out, bytes.len() as u64);
    out.extend_from_slice(bytes);
}

#[inline]
pub(super) fn read_framed<'a>(bytes: &mut &'a [u8]) -> &'a [u8] {
    let length = read_number(bytes) as usize;
    bytes.split_off(..length).unwrap_or_default()
}
