//! The one pass over fresh input: it checks UTF-8 and XML's characters, and counts line feeds.

/// Line feeds are counted for each block of this many bytes.
pub const BLOCK: usize = 2048;

/// What a stretch of legal text holds, apart from plain ASCII.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Survey {
    pub non_ascii: bool,
    /// A CR that no LF follows.
    pub lone_cr: bool,
}

/// `None` unless `bytes` are UTF-8 and every character [is legal](is_legal). Otherwise the number of line
/// feeds in each whole [`BLOCK`] has been appended to `line_feeds`.
pub fn survey(bytes: &[u8], line_feeds: &mut Vec<u16>) -> Option<Survey> {
    #[cfg(target_arch = "x86_64")]
    if bytes.len() >= x86::SHORTEST
        && let Some(widest) = x86::surveys().next()
    {
        return widest(bytes, line_feeds);
    }
    portable(bytes, line_feeds)
}

/// XML §2.2.
pub fn is_legal(c: char) -> bool {
    matches!(c, '\t' | '\n' | '\r' | ' '..='\u{FFFD}' | '\u{10000}'..)
}

/// Written without branches, so that the compiler vectorises it.
fn portable(bytes: &[u8], line_feeds: &mut Vec<u16>) -> Option<Survey> {
    let (mut control, mut all, mut cr) = (false, 0, false);
    for &byte in bytes {
        control |= (byte < 0x20) & (byte != b'\t') & (byte != b'\n') & (byte != b'\r');
        all |= byte;
        cr |= byte == b'\r';
    }
    let non_ascii = all >= 0x80;
    let has_reserved = || {
        let triples = bytes.iter().zip(bytes.iter().skip(1)).zip(bytes.iter().skip(2));
        triples.fold(false, |any, ((&a, &b), &c)| any | ((a == 0xEF) & (b == 0xBF) & (c >= 0xBE)))
    };
    if control || (non_ascii && (simdutf8::basic::from_utf8(bytes).is_err() || has_reserved())) {
        return None;
    }
    let blocks = bytes.as_chunks::<BLOCK>().0.iter();
    line_feeds.extend(blocks.map(|block| memchr::memchr_iter(b'\n', block).count() as u16));
    Some(Survey { non_ascii, lone_cr: cr && has_lone_cr(bytes) })
}

#[inline(always)]
fn has_lone_cr(bytes: &[u8]) -> bool {
    let pairs = bytes.iter().zip(bytes.get(1..).unwrap_or_default());
    pairs.fold(bytes.ends_with(b"\r"), |any, (&byte, &next)| any | ((byte == b'\r') & (next != b'\n')))
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use super::super::wide::{Avx2, Avx512, Wide};
    use super::{BLOCK, Survey, has_lone_cr};

    /// Less is not worth the set-up.
    pub const SHORTEST: usize = 256;

    type Function = fn(&[u8], &mut Vec<u16>) -> Option<Survey>;

    /// Those that this processor can run, the widest first.
    pub fn surveys() -> impl Iterator<Item = Function> {
        // Mispredicted branches cost more than checking ASCII with the widest vectors does.
        #[target_feature(enable = "avx512bw")]
        fn widest(wide: Avx512, bytes: &[u8], line_feeds: &mut Vec<u16>) -> Option<Survey> {
            survey::<_, 8>(wide, bytes, line_feeds)
        }
        #[target_feature(enable = "avx2")]
        fn wide(wide: Avx2, bytes: &[u8], line_feeds: &mut Vec<u16>) -> Option<Survey> {
            survey::<_, 2>(wide, bytes, line_feeds)
        }
        // SAFETY: the first argument exists only where the features do.
        let widest: Function = |bytes, line_feeds| unsafe { widest(Avx512::detect()?, bytes, line_feeds) };
        let wide: Function = |bytes, line_feeds| unsafe { wide(Avx2::detect()?, bytes, line_feeds) };
        Avx512::detect().map(|_| widest).into_iter().chain(Avx2::detect().map(|_| wide))
    }

    /// How many bytes before a vector are looked at with it.
    const CONTEXT: usize = 3;
    /// The bytes of one turn of the main loop. Every group of vectors divides it.
    const STEP: usize = 512;

    /// Subtracted from an ASCII byte, by its low four bits. That takes CR to 0xFF, tab and LF to just
    /// below, and the other control characters, and only them, below [`LEAST_LEGAL`].
    const SHIFTS: [u8; 16] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 11, 12, 11, 12, 14, 14, 15];
    const LEAST_LEGAL: u8 = 0x11;

    // The method of Keiser and Lemire, "Validating UTF-8 in less than one instruction per byte". Each bit
    // is a fault that a pair of bytes can have, and each table rules faults out by four bits of the pair.
    const SHORT: u8 = 1;
    const LONG: u8 = 2;
    const OVERLONG_2: u8 = 4;
    const OVERLONG_3: u8 = 8;
    const SURROGATE: u8 = 16;
    /// After F4 or more, 90 or more.
    const TOO_LARGE: u8 = 32;
    /// 80 to 8F after F0, which is overlong, or after F5 or more, which is too large.
    const BAD_4: u8 = 64;
    /// Two continuation bytes. They are right exactly where a lead byte further back calls for them.
    const CONTINUED: u8 = 128;

    const BY_FIRST_HIGH: [u8; 16] = {
        let mut table = [LONG; 16];
        (table[8], table[9], table[10], table[11]) = (CONTINUED, CONTINUED, CONTINUED, CONTINUED);
        (table[0xC], table[0xD]) = (SHORT | OVERLONG_2, SHORT);
        (table[0xE], table[0xF]) = (SHORT | OVERLONG_3 | SURROGATE, SHORT | TOO_LARGE | BAD_4);
        table
    };
    const BY_FIRST_LOW: [u8; 16] = {
        let any = SHORT | LONG | CONTINUED;
        let mut table = [any | TOO_LARGE | BAD_4; 16];
        (table[0], table[1]) = (any | OVERLONG_2 | OVERLONG_3 | BAD_4, any | OVERLONG_2);
        (table[2], table[3], table[4]) = (any, any, any | TOO_LARGE);
        table[0xD] |= SURROGATE;
        table
    };
    const BY_SECOND_HIGH: [u8; 16] = {
        let continuation = LONG | OVERLONG_2 | CONTINUED;
        let mut table = [SHORT; 16];
        (table[8], table[9]) = (continuation | OVERLONG_3 | BAD_4, continuation | OVERLONG_3 | TOO_LARGE);
        table[0xA] = continuation | SURROGATE | TOO_LARGE;
        table[0xB] = table[0xA];
        table
    };

    /// What has been seen at each place in a vector.
    struct Seen<W: Wide> {
        wide: W,
        /// The extremes of the bytes less their [`SHIFTS`].
        least: W::Bytes,
        greatest: W::Bytes,
        line_feeds: W::Bytes,
        faults: W::Bytes,
        non_ascii: bool,
    }

    /// The check of UTF-8 is left out for each `GROUP` of vectors that holds only ASCII.
    #[inline(always)]
    fn survey<W: Wide, const GROUP: usize>(
        wide: W,
        bytes: &[u8],
        line_feeds: &mut Vec<u16>,
    ) -> Option<Survey> {
        let zero = wide.splat(0);
        let mut seen = Seen {
            wide,
            least: wide.splat(0xFF),
            greatest: zero,
            line_feeds: zero,
            faults: zero,
            non_ascii: false,
        };
        // The first block and the last are copied between spaces, at which a cut character shows.
        let mut copy = [b' '; CONTEXT + BLOCK];
        for start in (0..=bytes.len()).step_by(BLOCK) {
            let from = start.saturating_sub(CONTEXT);
            let mut block = &bytes[from..bytes.len().min(start + BLOCK)];
            let length = block.len() - (start - from);
            if block.len() < copy.len() {
                let (filled, rest) = copy[from + CONTEXT - start..].split_at_mut(block.len());
                filled.copy_from_slice(block);
                rest.fill(b' ');
                block = &copy[..CONTEXT + (length + 1).next_multiple_of(STEP).min(BLOCK)];
            }
            seen.add::<GROUP>(block);
            if length == BLOCK {
                line_feeds.push(wide.sum(std::mem::replace(&mut seen.line_feeds, zero)) as u16);
            }
        }
        let controls = wide.saturating_sub(wide.splat(LEAST_LEGAL), seen.least);
        let has_cr = !wide.is_zero(wide.saturating_sub(seen.greatest, wide.splat(0xFE)));
        let is_legal = wide.is_zero(wide.or(controls, seen.faults));
        is_legal.then_some(Survey { non_ascii: seen.non_ascii, lone_cr: has_cr && has_lone_cr(bytes) })
    }

    impl<W: Wide> Seen<W> {
        /// Adds the whole [`STEP`]s that follow the [`CONTEXT`].
        #[inline(always)]
        fn add<const GROUP: usize>(&mut self, block: &[u8]) {
            let wide = self.wide;
            let mut all = wide.load(&block[CONTEXT - 1..]);
            for step in block[CONTEXT..].as_chunks::<STEP>().0 {
                for index in 0..STEP / W::WIDTH {
                    let vector = wide.load(&step[index * W::WIDTH..]);
                    let shifted = wide.sub(vector, wide.look_up(&SHIFTS, vector));
                    self.least = wide.min(self.least, shifted);
                    self.greatest = wide.max(self.greatest, shifted);
                    self.line_feeds = wide.sub(self.line_feeds, wide.equal(vector, wide.splat(b'\n')));
                    all = wide.or(all, vector);
                }
            }
            if wide.is_ascii(all) {
                return;
            }
            self.non_ascii = true;
            let mut rest = block;
            while let Some(group) = rest.get(..CONTEXT + GROUP * W::WIDTH) {
                let mut all = wide.load(&group[CONTEXT - 1..]);
                for index in 0..GROUP {
                    all = wide.or(all, wide.load(&group[CONTEXT + index * W::WIDTH..]));
                }
                if !wide.is_ascii(all) {
                    for index in 0..GROUP {
                        self.faults = wide.or(self.faults, faults(wide, &group[index * W::WIDTH..]));
                    }
                }
                rest = &rest[GROUP * W::WIDTH..];
            }
        }
    }

    /// Not zero where the vector after the [`CONTEXT`] breaks UTF-8, or ends U+FFFE or U+FFFF.
    #[inline(always)]
    fn faults<W: Wide>(wide: W, bytes: &[u8]) -> W::Bytes {
        let (three_back, two_back) = (wide.load(bytes), wide.load(&bytes[1..]));
        let (first, second) = (wide.load(&bytes[2..]), wide.load(&bytes[3..]));
        let of_pair = wide.and(
            wide.and(
                wide.look_up(&BY_FIRST_HIGH, wide.high_halves(first)),
                wide.look_up(&BY_FIRST_LOW, wide.and(first, wide.splat(0xF))),
            ),
            wide.look_up(&BY_SECOND_HIGH, wide.high_halves(second)),
        );
        let called_for = wide.or(
            wide.saturating_sub(two_back, wide.splat(0xE0 - CONTINUED)),
            wide.saturating_sub(three_back, wide.splat(0xF0 - CONTINUED)),
        );
        let reserved = wide.and(
            wide.and(wide.equal(two_back, wide.splat(0xEF)), wide.equal(first, wide.splat(0xBF))),
            wide.saturating_sub(second, wide.splat(0xBD)),
        );
        wide.or(wide.xor(of_pair, wide.and(called_for, wide.splat(CONTINUED))), reserved)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn compare(bytes: &[u8]) {
        let result = |survey: fn(&[u8], &mut Vec<u16>) -> Option<Survey>| {
            let mut line_feeds = Vec::new();
            survey(bytes, &mut line_feeds).map(|survey| (survey, line_feeds))
        };
        let expected = result(portable);
        assert_eq!(expected.is_some(), str::from_utf8(bytes).is_ok_and(|text| text.chars().all(is_legal)));
        #[cfg(target_arch = "x86_64")]
        x86::surveys().for_each(|survey| assert_eq!(result(survey), expected, "{bytes:X?}"));
    }

    #[test]
    fn every_kind_of_sequence_reads_as_in_the_portable_twin() {
        const EDGES: [u8; 7] = [b'\n', b'a', 0x80, 0xBD, 0xBE, 0xBF, 0xC2];
        for [first, second] in (0..=u16::MAX).map(u16::to_be_bytes) {
            compare(&[first, second]);
            for third in EDGES.into_iter().filter(|_| first >= 0xC0) {
                compare(&[first, second, third]);
                compare(&[first, second, third, 0x80]);
                compare(&[first, second, 0xBF, third]);
            }
        }
    }

    #[test]
    fn every_place_reads_as_in_the_portable_twin() {
        let legal = ["\n", "\r", "\r\n", "é", "！", "\u{FFFD}", "😀"].map(str::as_bytes);
        let illegal: [&[u8]; 6] = [b"\x1D", b"\x80", b"\xC3", b"\xE6\x9D", b"\xF0\x9F\x98", b"\xEF\xBF\xBE"];
        let near = |edge: usize| edge.saturating_sub(5)..edge + 2;
        for piece in legal.into_iter().chain(illegal) {
            for place in (0..=2 * BLOCK + 64).step_by(32).flat_map(near) {
                let mut bytes = [&vec![b'a'; place], piece].concat();
                compare(&bytes);
                bytes.resize(2 * BLOCK + 100, b'\n');
                compare(&bytes);
            }
        }
    }
}
