//! Looks at many bytes at once. This is the one module with `unsafe`; `portable` is its twin for
//! other processors and the definition of what each function means.
#![allow(unsafe_code)]

mod buffer;
mod count;
mod dispatch;
mod padded;
mod survey;
#[cfg(target_arch = "x86_64")]
mod wide;

pub(super) use buffer::TextBuffer;
pub(super) use count::{begins_character, characters, is_ascii, weigh};
pub(crate) use dispatch::{Baseline, VectorLoop, Vectors, with_widest_vectors};
pub(crate) use padded::Padded;
#[cfg(not(target_arch = "x86_64"))]
pub(crate) use portable::*;
pub(super) use survey::{BLOCK, Survey};
#[cfg(target_arch = "x86_64")]
pub(crate) use x86::*;

/// How many line feeds there are, and where the last is.
fn search_line_feeds(bytes: &[u8]) -> Option<(usize, usize)> {
    let last = memchr::memrchr(b'\n', bytes)?;
    Some((1 + memchr::memchr_iter(b'\n', &bytes[..last]).count(), last))
}

#[cfg(any(test, not(target_arch = "x86_64")))]
mod portable {
    /// How many leading bytes are equal.
    #[inline]
    pub fn common_prefix(a: &[u8; 16], b: &[u8; 16]) -> usize {
        (u128::from_le_bytes(*a) ^ u128::from_le_bytes(*b)).trailing_zeros() as usize / 8
    }

    /// How many leading bytes are a space or below it.
    #[inline]
    pub fn blank_run(bytes: &[u8; 16]) -> usize {
        run(bytes, |byte| byte > b' ')
    }

    /// How many leading bytes are none of `<`, `>`, `&` and CR.
    #[inline]
    pub fn text_run(bytes: &[u8; 32]) -> usize {
        long_text_run(bytes)
    }

    /// The same for any length.
    #[inline]
    pub fn long_text_run(bytes: &[u8]) -> usize {
        run(bytes, |byte| (byte | 2 == b'>') | (byte == b'&') | (byte == b'\r'))
    }

    /// How many leading bytes are none of `quote`, `<`, `&` and the control characters.
    #[inline]
    pub fn value_run(bytes: &[u8; 16], quote: u8) -> usize {
        run(bytes, |byte| (byte == quote) | (byte == b'<') | (byte == b'&') | (byte < b' '))
    }

    /// How many leading bytes are none of `>`, `/`, `=`, `&`, the space and what lies below it.
    #[inline]
    pub fn name_run(bytes: &[u8; 16]) -> usize {
        run(bytes, |byte| (byte == b'>') | (byte == b'/') | (byte == b'=') | (byte == b'&') | (byte <= b' '))
    }

    pub fn line_feeds(bytes: &[u8]) -> Option<(usize, usize)> {
        super::search_line_feeds(bytes)
    }

    /// Asks for memory that will soon be read, where the processor can be asked.
    #[cfg(not(target_arch = "x86_64"))]
    #[inline(always)]
    pub fn prefetch<T>(_value: &T) {}

    #[inline(always)]
    fn run(bytes: &[u8], stops: impl Fn(u8) -> bool) -> usize {
        let clear = |chunk: &&[u8; 16]| !chunk.iter().fold(false, |any, &byte| any | stops(byte));
        let skipped = 16 * bytes.as_chunks().0.iter().take_while(clear).count();
        skipped + bytes[skipped..].iter().take_while(|&&byte| !stops(byte)).count()
    }
}

// SAFETY, for every block: SSE2 is part of x86-64, AVX2 and POPCNT are detected before use, and each
// load reads exactly the array that it is given.
#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    #[inline(always)]
    fn load(bytes: &[u8; 16]) -> __m128i {
        unsafe { _mm_loadu_si128(bytes.as_ptr().cast()) }
    }

    #[inline(always)]
    pub fn prefetch<T>(value: &T) {
        unsafe { _mm_prefetch(std::ptr::from_ref(value).cast(), _MM_HINT_T0) }
    }

    #[inline(always)]
    fn halves(bytes: &[u8; 32]) -> [__m128i; 2] {
        unsafe { [_mm_loadu_si128(bytes.as_ptr().cast()), _mm_loadu_si128(bytes[16..].as_ptr().cast())] }
    }

    #[inline(always)]
    fn is(bytes: __m128i, byte: u8) -> __m128i {
        unsafe { _mm_cmpeq_epi8(bytes, _mm_set1_epi8(byte as i8)) }
    }

    #[inline(always)]
    fn at_most(bytes: __m128i, byte: u8) -> __m128i {
        unsafe { _mm_cmpeq_epi8(_mm_min_epu8(bytes, _mm_set1_epi8(byte as i8)), bytes) }
    }

    #[inline(always)]
    fn or(a: __m128i, b: __m128i) -> __m128i {
        unsafe { _mm_or_si128(a, b) }
    }

    #[inline(always)]
    fn bits(lanes: __m128i) -> u32 {
        unsafe { _mm_movemask_epi8(lanes) as u32 }
    }

    #[inline(always)]
    pub fn common_prefix(a: &[u8; 16], b: &[u8; 16]) -> usize {
        (!bits(unsafe { _mm_cmpeq_epi8(load(a), load(b)) })).trailing_zeros() as usize
    }

    #[inline(always)]
    pub fn blank_run(bytes: &[u8; 16]) -> usize {
        (!bits(at_most(load(bytes), b' '))).trailing_zeros() as usize
    }

    #[inline(always)]
    fn text_stops(bytes: __m128i) -> u32 {
        let angle = is(or(bytes, unsafe { _mm_set1_epi8(2) }), b'>');
        bits(or(angle, or(is(bytes, b'&'), is(bytes, b'\r'))))
    }

    #[inline(always)]
    pub fn text_run(bytes: &[u8; 32]) -> usize {
        let [low, high] = halves(bytes);
        (u64::from(text_stops(low) | text_stops(high) << 16) | 1 << 32).trailing_zeros() as usize
    }

    #[inline]
    pub fn long_text_run(bytes: &[u8]) -> usize {
        if is_x86_feature_detected!("avx2") {
            return unsafe { wide_text_run(bytes) };
        }
        chunked_text_run(bytes, text_run)
    }

    #[target_feature(enable = "avx2")]
    fn wide_text_run(bytes: &[u8]) -> usize {
        chunked_text_run(bytes, |chunk| {
            let chunk = unsafe { _mm256_loadu_si256(chunk.as_ptr().cast()) };
            let is = |bytes, byte: u8| _mm256_cmpeq_epi8(bytes, _mm256_set1_epi8(byte as i8));
            let angle = is(_mm256_or_si256(chunk, _mm256_set1_epi8(2)), b'>');
            let stops = _mm256_or_si256(angle, _mm256_or_si256(is(chunk, b'&'), is(chunk, b'\r')));
            _mm256_movemask_epi8(stops).trailing_zeros() as usize
        })
    }

    #[inline(always)]
    fn chunked_text_run(bytes: &[u8], run: impl Fn(&[u8; 32]) -> usize) -> usize {
        let (chunks, rest) = bytes.as_chunks();
        for (index, chunk) in chunks.iter().enumerate() {
            let length = run(chunk);
            if length < 32 {
                return 32 * index + length;
            }
        }
        let mut last = [b'&'; 32];
        last[..rest.len()].copy_from_slice(rest);
        32 * chunks.len() + run(&last)
    }

    #[inline(always)]
    pub fn value_run(bytes: &[u8; 16], quote: u8) -> usize {
        let bytes = load(bytes);
        let stops = or(or(is(bytes, quote), is(bytes, b'<')), or(is(bytes, b'&'), at_most(bytes, 0x1F)));
        (bits(stops) | 1 << 16).trailing_zeros() as usize
    }

    #[inline(always)]
    pub fn name_run(bytes: &[u8; 16]) -> usize {
        let bytes = load(bytes);
        let marks = or(or(is(bytes, b'>'), is(bytes, b'/')), or(is(bytes, b'='), is(bytes, b'&')));
        (bits(or(marks, at_most(bytes, b' '))) | 1 << 16).trailing_zeros() as usize
    }

    /// Keys ask for places a few lines apart, where the set-up of a general search costs most.
    #[inline]
    pub fn line_feeds(bytes: &[u8]) -> Option<(usize, usize)> {
        #[target_feature(enable = "avx2,popcnt")]
        fn wide(first: &[u8; 32], bytes: &[u8]) -> Option<(usize, usize)> {
            let feeds = |chunk: &[u8; 32]| {
                let chunk = unsafe { _mm256_loadu_si256(chunk.as_ptr().cast()) };
                _mm256_movemask_epi8(_mm256_cmpeq_epi8(chunk, _mm256_set1_epi8(b'\n' as i8))) as u32
            };
            let (head, chunks) = bytes.as_rchunks();
            let head_feeds = feeds(first) & ((1 << head.len()) - 1);
            let count =
                chunks.iter().fold(head_feeds.count_ones(), |count, chunk| count + feeds(chunk).count_ones());
            let (start, last_feeds) = match chunks.iter().rposition(|chunk| count > 0 && feeds(chunk) != 0) {
                Some(index) => (head.len() + 32 * index, feeds(&chunks[index])),
                None => (0, head_feeds),
            };
            Some((count as usize, start + last_feeds.checked_ilog2()? as usize))
        }
        let is_wide = || is_x86_feature_detected!("avx2") && is_x86_feature_detected!("popcnt");
        match bytes.first_chunk() {
            Some(first) if bytes.len() <= 2048 && is_wide() => unsafe { wide(first, bytes) },
            _ => super::search_line_feeds(bytes),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_byte_at_every_place_reads_as_in_the_portable_twin() {
        for (filler, place, byte) in [b'a', b' '].into_iter().flat_map(|filler| {
            (0..80).flat_map(move |place| (0..=255).map(move |byte| (filler, place, byte)))
        }) {
            let mut bytes = [filler; 80];
            bytes[place] = byte;
            let (short, long) = (bytes.first_chunk().unwrap(), bytes.first_chunk().unwrap());
            assert_eq!(common_prefix(short, &[filler; 16]), portable::common_prefix(short, &[filler; 16]));
            assert_eq!(blank_run(short), portable::blank_run(short));
            assert_eq!(text_run(long), portable::text_run(long));
            assert_eq!(long_text_run(&bytes), portable::long_text_run(&bytes));
            assert_eq!(value_run(short, b'"'), portable::value_run(short, b'"'));
            assert_eq!(name_run(short), portable::name_run(short));
            assert_eq!(line_feeds(&bytes), portable::line_feeds(&bytes));
            bytes[40] = b'\n';
            assert_eq!(
                line_feeds(&bytes[byte as usize % 80..]),
                portable::line_feeds(&bytes[byte as usize % 80..])
            );
            assert_eq!(line_feeds(&bytes), portable::line_feeds(&bytes));
        }
    }
}
