//! Chooses the widest vectors at run time, once for a whole loop and not for each operation.

/// Operations on 32 bytes. Each gives how many leading bytes have a property, so at most 32.
pub(crate) trait Vectors: Copy {
    /// They are none of `<`, `>`, `&` and CR.
    fn text_run(self, bytes: &[u8; 32]) -> usize;
    /// They are none of `quote`, `<`, `&`, tab, LF and CR. Other control characters may count either way.
    fn value_run(self, bytes: &[u8; 32], quote: u8) -> usize;
    /// They are none of `stops`.
    fn run_without(self, bytes: &[u8; 32], stops: [u8; 3]) -> usize;
    /// Unlike the others: a bit for each byte that lies between that of `least` at its place and that
    /// of `spread` more.
    fn range_bits(self, bytes: &[u8; 32], least: &[u8; 32], spread: &[u8; 32]) -> u32;
    /// Nor this: whether the two have the same leading bytes, for each of which `leading` has a bit.
    fn start_alike(self, a: &[u8; 32], b: &[u8; 32], leading: u32) -> bool;
}

/// A loop that is compiled once for each kind of vectors.
pub(crate) trait VectorLoop {
    type Output;

    /// It has to be `#[inline(always)]`, as does all that it hands `vectors` to.
    fn run(self, vectors: impl Vectors) -> Self::Output;
}

#[inline]
pub(crate) fn with_widest_vectors<L: VectorLoop>(work: L) -> L::Output {
    #[cfg(target_arch = "x86_64")]
    if avx2::is_available() {
        // SAFETY: the features have just been detected.
        return unsafe { avx2::run(work) };
    }
    work.run(Baseline)
}

/// What every processor of the target has.
#[derive(Clone, Copy)]
pub(crate) struct Baseline;

#[inline(always)]
fn by_halves(run: impl Fn(usize) -> usize) -> usize {
    match run(0) {
        16 => 16 + run(1),
        length => length,
    }
}

#[inline(always)]
fn half(bytes: &[u8; 32], index: usize) -> &[u8; 16] {
    &bytes.as_chunks().0[index]
}

impl Vectors for Baseline {
    #[inline(always)]
    fn start_alike(self, a: &[u8; 32], b: &[u8; 32], leading: u32) -> bool {
        u64::from(leading) >> by_halves(|index| super::common_prefix(half(a, index), half(b, index))) == 0
    }

    #[inline(always)]
    fn text_run(self, bytes: &[u8; 32]) -> usize {
        super::text_run(bytes)
    }

    #[inline(always)]
    fn value_run(self, bytes: &[u8; 32], quote: u8) -> usize {
        by_halves(|index| super::value_run(half(bytes, index), quote))
    }

    #[inline(always)]
    fn run_without(self, bytes: &[u8; 32], stops: [u8; 3]) -> usize {
        bytes.iter().take_while(|byte| !stops.contains(byte)).count()
    }

    #[inline(always)]
    fn range_bits(self, bytes: &[u8; 32], least: &[u8; 32], spread: &[u8; 32]) -> u32 {
        (0..32).fold(0, |bits, place| {
            bits | u32::from(bytes[place].wrapping_sub(least[place]) <= spread[place]) << place
        })
    }
}

// SAFETY, for every block: an `Avx2` is made only in `run`, which needs the features, and each load
// reads exactly the array that it is given.
#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;

    use super::{VectorLoop, Vectors};

    #[derive(Clone, Copy)]
    struct Avx2;

    #[inline]
    pub fn is_available() -> bool {
        is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
    }

    #[target_feature(enable = "avx2,bmi1,bmi2")]
    pub fn run<L: VectorLoop>(work: L) -> L::Output {
        work.run(Avx2)
    }

    /// A table in which a byte finds itself by its low four bits if it is one of `stops`, which have
    /// to differ in those.
    const fn by_low_bits(stops: &[u8]) -> [u8; 32] {
        let (mut table, mut index) = ([0xFF; 32], 0);
        while index < stops.len() {
            let low = (stops[index] & 0xF) as usize;
            assert!(table[low] == 0xFF);
            (table[low], table[16 + low]) = (stops[index], stops[index]);
            index += 1;
        }
        table
    }

    impl Avx2 {
        #[inline(always)]
        fn run_before(self, bytes: &[u8; 32], stops: &[u8; 32]) -> usize {
            let bytes = self.load(bytes);
            let found = unsafe { _mm256_cmpeq_epi8(bytes, _mm256_shuffle_epi8(self.load(stops), bytes)) };
            unsafe { _mm256_movemask_epi8(found) }.trailing_zeros() as usize
        }

        #[inline(always)]
        fn load(self, bytes: &[u8; 32]) -> __m256i {
            unsafe { _mm256_loadu_si256(bytes.as_ptr().cast()) }
        }

        #[inline(always)]
        fn is(self, bytes: __m256i, byte: u8) -> __m256i {
            unsafe { _mm256_cmpeq_epi8(bytes, _mm256_set1_epi8(byte as i8)) }
        }

        #[inline(always)]
        fn first_of(self, a: __m256i, b: __m256i, c: __m256i) -> usize {
            unsafe { _mm256_movemask_epi8(_mm256_or_si256(a, _mm256_or_si256(b, c))) }.trailing_zeros()
                as usize
        }
    }

    impl Vectors for Avx2 {
        #[inline(always)]
        fn start_alike(self, a: &[u8; 32], b: &[u8; 32], leading: u32) -> bool {
            !unsafe { _mm256_movemask_epi8(_mm256_cmpeq_epi8(self.load(a), self.load(b))) } as u32 & leading
                == 0
        }

        #[inline(always)]
        fn text_run(self, bytes: &[u8; 32]) -> usize {
            self.run_before(bytes, &const { by_low_bits(b"<>&\r") })
        }

        #[inline(always)]
        fn value_run(self, bytes: &[u8; 32], quote: u8) -> usize {
            // Of the two quotation marks, the apostrophe is odd.
            static STOPS: [[u8; 32]; 2] = [by_low_bits(b"\"<&\t\n\r"), by_low_bits(b"'<&\t\n\r")];
            self.run_before(bytes, &STOPS[usize::from(quote & 1)])
        }

        #[inline(always)]
        fn run_without(self, bytes: &[u8; 32], [a, b, c]: [u8; 3]) -> usize {
            let bytes = self.load(bytes);
            self.first_of(self.is(bytes, a), self.is(bytes, b), self.is(bytes, c))
        }

        #[inline(always)]
        fn range_bits(self, bytes: &[u8; 32], least: &[u8; 32], spread: &[u8; 32]) -> u32 {
            unsafe {
                let offsets = _mm256_sub_epi8(self.load(bytes), self.load(least));
                _mm256_movemask_epi8(_mm256_cmpeq_epi8(_mm256_min_epu8(offsets, self.load(spread)), offsets))
                    as u32
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct All([u8; 32], [u8; 32]);

    impl VectorLoop for All {
        type Output = [usize; 6];

        fn run(self, vectors: impl Vectors) -> [usize; 6] {
            let Self(bytes, plain) = &self;
            let legal = bytes.map(|byte| if byte < b' ' && !b"\t\n\r".contains(&byte) { b' ' } else { byte });
            let values = [b'"', b'\''].map(|quote| vectors.value_run(&legal, quote));
            [
                (0..32).filter(|shift| vectors.start_alike(bytes, plain, u32::MAX >> shift)).count(),
                vectors.text_run(bytes),
                vectors.run_without(bytes, *b">'-"),
                vectors.range_bits(bytes, &[b'A'; 32], &[0x90; 32]) as usize,
                values[0],
                values[1],
            ]
        }
    }

    #[test]
    fn the_widest_vectors_read_every_byte_at_every_place_as_the_baseline_does() {
        for (place, byte) in (0..32).flat_map(|place| (0..=255).map(move |byte| (place, byte))) {
            let (mut bytes, plain) = ([b'a'; 32], [b'a'; 32]);
            bytes[place] = byte;
            assert_eq!(with_widest_vectors(All(bytes, plain)), All(bytes, plain).run(Baseline));
        }
    }
}
