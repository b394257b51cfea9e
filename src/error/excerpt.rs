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
        let in_line = |c: &char| !matches!(c, '\n' | '\r');
        let (head, tail) = text.split_at_checked(at).unwrap_or((text, ""));
        let mut before = head.chars().rev().take_while(in_line);
        let mut shown: Vec<char> = before.by_ref().take(Self::BEFORE).collect();
        shown.extend(before.next().map(|_| '…'));
        shown.reverse();
        let caret = shown.len();
        let mut after = tail.chars().take_while(in_line);
        shown.extend(after.by_ref().take(Self::AFTER));
        shown.extend(after.next().map(|_| '…'));
        Self { text: shown.into_iter().collect::<String>().into(), caret }
    }

    pub fn parts(&self) -> (&str, usize) {
        (&self.text, self.caret)
    }
}
