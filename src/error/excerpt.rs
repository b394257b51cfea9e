//! The piece of an offending line that a report shows.

/// The line of the input that a report is about, cut to size.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Excerpt {
    text: Box<str>,
    caret: usize,
}

impl Excerpt {
    /// The most characters shown before the place, and from it on.
    pub const BEFORE: usize = 40;
    pub const AFTER: usize = 70;

    /// The line that holds byte `at` of `text`.
    pub fn around(text: &str, at: usize) -> Self {
        let (head, tail) = text.split_at_checked(at).unwrap_or((text, ""));
        // No more bytes are searched than hold one character beyond those that are shown.
        let head = &head[head.floor_char_boundary(head.len().saturating_sub(4 * (Self::BEFORE + 1)))..];
        let tail = &tail[..tail.ceil_char_boundary(4 * (Self::AFTER + 1))];
        let head = &head[memchr::memrchr2(b'\n', b'\r', head.as_bytes()).map_or(0, |at| at + 1)..];
        let tail = &tail[..memchr::memchr2(b'\n', b'\r', tail.as_bytes()).unwrap_or(tail.len())];
        let (start, end, before) = if head.is_ascii() && tail.is_ascii() {
            (head.len().saturating_sub(Self::BEFORE), tail.len().min(Self::AFTER), head.len())
        } else {
            let start = head.char_indices().nth_back(Self::BEFORE - 1).map_or(0, |(at, _)| at);
            (
                start,
                tail.char_indices().nth(Self::AFTER).map_or(tail.len(), |(at, _)| at),
                head.chars().count(),
            )
        };
        let mark = |is_cut| if is_cut { "…" } else { "" };
        let caret = before.min(Self::BEFORE + 1);
        Self {
            text: super::join([mark(start > 0), &head[start..], &tail[..end], mark(end < tail.len())]).into(),
            caret,
        }
    }

    pub fn parts(&self) -> (&str, usize) {
        (&self.text, self.caret)
    }
}
