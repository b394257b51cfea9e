//! Sums over many bytes, written so that the compiler vectorises them at the widest width.

use super::{VectorLoop, Vectors, with_widest_vectors};

/// The sum of the bytes' weights, none of which is above 2.
#[inline]
pub fn weigh(bytes: &[u8], weight: impl Fn(u8) -> u8) -> usize {
    struct Weigh<'a, F>(&'a [u8], F);

    impl<F: Fn(u8) -> u8> VectorLoop for Weigh<'_, F> {
        type Output = usize;

        #[inline(always)]
        fn run(self, _: impl Vectors) -> usize {
            let mut total = 0;
            // No place's sum outgrows a byte in one round.
            for round in self.0.chunks(127 * 32) {
                let (chunks, rest) = round.as_chunks::<32>();
                let mut sums = [0_u8; 32];
                for chunk in chunks {
                    for place in 0..32 {
                        sums[place] = sums[place].wrapping_add(self.1(chunk[place]));
                    }
                }
                total += sums.iter().map(|&sum| usize::from(sum)).sum::<usize>();
                total += rest.iter().map(|&byte| usize::from(self.1(byte))).sum::<usize>();
            }
            total
        }
    }

    with_widest_vectors(Weigh(bytes, weight))
}

/// How many characters `text` has.
#[inline]
pub fn characters(text: &str) -> usize {
    weigh(text.as_bytes(), |byte| u8::from(begins_character(byte)))
}

#[inline(always)]
pub fn begins_character(byte: u8) -> bool {
    byte as i8 >= -0x40
}

pub fn is_ascii(bytes: &[u8]) -> bool {
    struct IsAscii<'a>(&'a [u8]);

    impl VectorLoop for IsAscii<'_> {
        type Output = bool;

        #[inline(always)]
        fn run(self, _: impl Vectors) -> bool {
            self.0.iter().fold(0, |all, byte| all | byte).is_ascii()
        }
    }

    with_widest_vectors(IsAscii(bytes))
}
