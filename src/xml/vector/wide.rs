//! The same operations on x86's vectors of 32 and of 64 bytes, for loops that are written once for both.
// SAFETY, for every block: only `detect` makes a value of either type, and a load is given exactly the
// bytes that it reads.

use std::arch::x86_64::*;

/// A value proves that the processor has the vectors. Operations work on each byte, which has no sign.
pub trait Wide: Copy {
    type Bytes: Copy;
    const WIDTH: usize;

    /// The first [`WIDTH`](Self::WIDTH) bytes.
    fn load(self, bytes: &[u8]) -> Self::Bytes;
    fn splat(self, byte: u8) -> Self::Bytes;
    fn and(self, a: Self::Bytes, b: Self::Bytes) -> Self::Bytes;
    fn or(self, a: Self::Bytes, b: Self::Bytes) -> Self::Bytes;
    fn xor(self, a: Self::Bytes, b: Self::Bytes) -> Self::Bytes;
    fn min(self, a: Self::Bytes, b: Self::Bytes) -> Self::Bytes;
    fn max(self, a: Self::Bytes, b: Self::Bytes) -> Self::Bytes;
    fn sub(self, a: Self::Bytes, b: Self::Bytes) -> Self::Bytes;
    fn saturating_sub(self, a: Self::Bytes, b: Self::Bytes) -> Self::Bytes;
    /// 0xFF or 0.
    fn equal(self, a: Self::Bytes, b: Self::Bytes) -> Self::Bytes;
    /// The high four bits, as a number.
    fn high_halves(self, a: Self::Bytes) -> Self::Bytes;
    /// The entry for the low four bits, or 0 beyond ASCII.
    fn look_up(self, table: &[u8; 16], a: Self::Bytes) -> Self::Bytes;
    fn is_ascii(self, a: Self::Bytes) -> bool;
    fn is_zero(self, a: Self::Bytes) -> bool;
    fn sum(self, a: Self::Bytes) -> u64;
}

macro_rules! operations {
    ($($name:ident($($argument:ident: $type:ty),*) -> $result:ty = $body:expr;)*) => {$(
        #[inline(always)]
        fn $name(self, $($argument: $type),*) -> $result {
            unsafe { $body }
        }
    )*};
    ($($name:ident = $intrinsic:ident,)*) => {
        operations!($($name(a: Self::Bytes, b: Self::Bytes) -> Self::Bytes = $intrinsic(a, b);)*);
    };
}

#[derive(Clone, Copy)]
pub struct Avx2(());

impl Avx2 {
    #[inline]
    pub fn detect() -> Option<Self> {
        is_x86_feature_detected!("avx2").then_some(Self(()))
    }
}

impl Wide for Avx2 {
    type Bytes = __m256i;
    const WIDTH: usize = 32;

    operations! {
        and = _mm256_and_si256,
        or = _mm256_or_si256,
        xor = _mm256_xor_si256,
        min = _mm256_min_epu8,
        max = _mm256_max_epu8,
        sub = _mm256_sub_epi8,
        saturating_sub = _mm256_subs_epu8,
        equal = _mm256_cmpeq_epi8,
    }

    operations! {
        load(bytes: &[u8]) -> __m256i = _mm256_loadu_si256(bytes[..32].as_ptr().cast());
        splat(byte: u8) -> __m256i = _mm256_set1_epi8(byte as i8);
        high_halves(a: __m256i) -> __m256i = _mm256_and_si256(_mm256_srli_epi16(a, 4), _mm256_set1_epi8(0xF));
        look_up(table: &[u8; 16], a: __m256i) -> __m256i =
            _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(_mm_loadu_si128(table.as_ptr().cast())), a);
        is_ascii(a: __m256i) -> bool = _mm256_movemask_epi8(a) == 0;
        is_zero(a: __m256i) -> bool = _mm256_testz_si256(a, a) == 1;
        sum(a: __m256i) -> u64 =
            std::mem::transmute::<__m256i, [u64; 4]>(_mm256_sad_epu8(a, _mm256_setzero_si256())).iter().sum();
    }
}

#[derive(Clone, Copy)]
pub struct Avx512(());

impl Avx512 {
    /// Processors without VBMI2 are those that slow their clock for these vectors.
    #[inline]
    pub fn detect() -> Option<Self> {
        (is_x86_feature_detected!("avx512bw") && is_x86_feature_detected!("avx512vbmi2")).then_some(Self(()))
    }
}

impl Wide for Avx512 {
    type Bytes = __m512i;
    const WIDTH: usize = 64;

    operations! {
        and = _mm512_and_si512,
        or = _mm512_or_si512,
        xor = _mm512_xor_si512,
        min = _mm512_min_epu8,
        max = _mm512_max_epu8,
        sub = _mm512_sub_epi8,
        saturating_sub = _mm512_subs_epu8,
    }

    operations! {
        load(bytes: &[u8]) -> __m512i = _mm512_loadu_si512(bytes[..64].as_ptr().cast());
        splat(byte: u8) -> __m512i = _mm512_set1_epi8(byte as i8);
        equal(a: __m512i, b: __m512i) -> __m512i = _mm512_movm_epi8(_mm512_cmpeq_epi8_mask(a, b));
        high_halves(a: __m512i) -> __m512i = _mm512_and_si512(_mm512_srli_epi16(a, 4), _mm512_set1_epi8(0xF));
        look_up(table: &[u8; 16], a: __m512i) -> __m512i =
            _mm512_shuffle_epi8(_mm512_broadcast_i32x4(_mm_loadu_si128(table.as_ptr().cast())), a);
        is_ascii(a: __m512i) -> bool = _mm512_movepi8_mask(a) == 0;
        is_zero(a: __m512i) -> bool = _mm512_test_epi8_mask(a, a) == 0;
        sum(a: __m512i) -> u64 = _mm512_reduce_add_epi64(_mm512_sad_epu8(a, _mm512_setzero_si512())) as u64;
    }
}
