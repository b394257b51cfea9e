//! Text from which a vector's worth of bytes can be taken with a single comparison.

/// Text that ends in at least 32 bytes of padding.
#[derive(Clone, Copy)]
pub(crate) struct Padded<'a> {
    text: &'a str,
    /// No chunk begins here or later.
    limit: usize,
}

impl<'a> Padded<'a> {
    #[inline(always)]
    pub fn new(text: &'a str) -> Self {
        Self { text, limit: text.len().saturating_sub(32) }
    }

    #[inline(always)]
    pub fn as_str(self) -> &'a str {
        self.text
    }

    #[inline(always)]
    pub fn chunk<const N: usize>(self, at: usize) -> Option<&'a [u8; N]> {
        const { assert!(N <= 32) };
        // SAFETY: more than 32 bytes follow every position below the limit.
        (at < self.limit).then(|| unsafe { &*self.text.as_ptr().add(at).cast() })
    }
}
