//! The pieces that messages share: quoted values, short lists and spelling suggestions.

use std::borrow::Cow;
use std::fmt::{Display, Write};

const LONGEST_VALUE: usize = 80;
const LONGEST_LIST: usize = 12;

/// How text from the document may appear in a message.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Wording {
    /// Values from the document must not appear, nor anything that gives them away.
    pub masked: bool,
}

impl Wording {
    /// A value from the document: quoted, or a stand-in when values are masked.
    pub fn value(self, text: &str) -> String {
        if self.masked { "(masked)".to_owned() } else { quote(text) }
    }
}

/// Cuts long text, marking the cut.
pub(crate) fn shorten(text: &str) -> Cow<'_, str> {
    match text.char_indices().nth(LONGEST_VALUE) {
        Some((end, _)) => format!("{}…", &text[..end]).into(),
        None => text.into(),
    }
}

/// Text in double quotes, shortened, with control and invisible characters made visible.
pub(crate) fn quote(text: &str) -> String {
    let mut quoted = String::from('"');
    for c in shorten(text).chars() {
        match c {
            '\n' => quoted.push_str("\\n"),
            '\r' => quoted.push_str("\\r"),
            '\t' => quoted.push_str("\\t"),
            _ if c.is_control() || is_invisible(c) => quoted.extend(c.escape_unicode()),
            _ => quoted.push(c),
        }
    }
    quoted.push('"');
    quoted
}

/// Characters that look like a plain space or like nothing, or that reorder the text around them.
fn is_invisible(c: char) -> bool {
    matches!(c, '\u{A0}' | '\u{AD}' | '\u{200B}'..='\u{200F}' | '\u{2028}'..='\u{202F}' | '\u{2060}'..='\u{2069}' | '\u{FEFF}')
}

/// Alternatives as `a, b or c`; a long list ends in a count.
pub(crate) fn one_of<T: Display>(items: impl IntoIterator<Item = T>) -> String {
    let mut items = items.into_iter();
    let shown: Vec<T> = items.by_ref().take(LONGEST_LIST).collect();
    let hidden = match items.size_hint() {
        (least, Some(most)) if least == most => most,
        _ => items.count(),
    };
    let mut list = String::new();
    for (index, item) in shown.iter().enumerate() {
        let joint = match index {
            0 => "",
            _ if index + 1 == shown.len() && hidden == 0 => " or ",
            _ => ", ",
        };
        let _ = write!(list, "{joint}{item}");
    }
    if hidden > 0 {
        let _ = write!(list, " or {hidden} more");
    }
    list
}

/// The candidate that `word` is most likely a misspelling of, if any is close enough.
pub(crate) fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let fold = |text: &str| text.chars().flat_map(char::to_lowercase).collect::<Vec<_>>();
    if word.len() > 4 * LONGEST_VALUE {
        return None;
    }
    let letters = fold(word);
    let tolerance = (letters.len() / 3).min(3);
    // An edit adds at most one letter to those in use and drops at most one, which rules most out cheaply.
    let in_use = |text: &str| {
        text.chars().flat_map(char::to_lowercase).fold(0_u128, |set, c| set | 1 << (c as u32 % 128))
    };
    let own = in_use(word);
    let is_alike =
        |other: u128| (own & !other).count_ones().max((other & !own).count_ones()) as usize <= tolerance;
    candidates
        .into_iter()
        .filter(|candidate| *candidate != word && candidate.len().abs_diff(word.len()) <= 4 * tolerance)
        .filter(|candidate| is_alike(in_use(candidate)))
        .map(|candidate| (edit_distance(&letters, &fold(candidate)), candidate))
        .filter(|(distance, _)| *distance <= tolerance)
        .min()
        .map(|(_, candidate)| candidate)
}

/// Insertions, deletions, replacements and swaps of neighbours that turn `a` into `b`.
fn edit_distance(a: &[char], b: &[char]) -> usize {
    let mut row: Vec<usize> = (0..=b.len()).collect();
    let (mut above, mut two_above) = (row.clone(), row.clone());
    for i in 0..a.len() {
        std::mem::swap(&mut two_above, &mut above);
        std::mem::swap(&mut above, &mut row);
        row[0] = i + 1;
        for j in 0..b.len() {
            let mut best = (above[j] + usize::from(a[i] != b[j])).min(above[j + 1] + 1).min(row[j] + 1);
            if i > 0 && j > 0 && a[i] == b[j - 1] && a[i - 1] == b[j] {
                best = best.min(two_above[j - 1] + 1);
            }
            row[j + 1] = best;
        }
    }
    row[b.len()]
}
