//! Finds the candidates that a word may be a misspelling of.

use smallvec::SmallVec;

/// A word of more bytes is not taken for a misspelling.
const LONGEST_WORD: usize = 320;
const MOST_EDITS: usize = 3;

type Letters = SmallVec<[char; 64]>;

fn lower_case(text: &str) -> Letters {
    if text.is_ascii() {
        text.bytes().map(|byte| char::from(byte.to_ascii_lowercase())).collect()
    } else {
        text.chars().flat_map(char::to_lowercase).collect()
    }
}

/// How often a text has the letters of each of 32 classes. An edit changes the counts by at most
/// two in all, so a few vector instructions rule out most candidates.
#[derive(Clone, Copy, Debug)]
struct LetterCounts([u8; 32]);

impl LetterCounts {
    fn of(letters: &[char]) -> Self {
        let mut counts = [0_u8; 32];
        for &letter in letters {
            let count = &mut counts[letter as usize % 32];
            *count = count.saturating_add(1);
        }
        Self(counts)
    }

    /// It is exact up to [`MOST_EDITS`] edits, and capped for each class so that it fits a byte.
    #[inline]
    fn difference(&self, other: &Self) -> u8 {
        self.0
            .iter()
            .zip(&other.0)
            .fold(0, |sum, (&own, &others)| sum.wrapping_add(own.abs_diff(others).min(7)))
    }
}

/// The word that is looked for.
struct Word<'w> {
    text: &'w str,
    letters: Letters,
    counts: LetterCounts,
    most_edits: usize,
}

impl<'w> Word<'w> {
    fn new(text: &'w str) -> Option<Self> {
        let letters = (text.len() <= LONGEST_WORD).then(|| lower_case(text))?;
        let (counts, most_edits) = (LetterCounts::of(&letters), MOST_EDITS.min(letters.len() / 3));
        Some(Self { text, letters, counts, most_edits })
    }

    #[inline]
    fn may_be_close_to(&self, counts: &LetterCounts) -> bool {
        usize::from(self.counts.difference(counts)) <= 2 * self.most_edits
    }

    /// The edits that lead to `candidate` regardless of case, if they are few enough.
    fn edits_to(&self, candidate: &str) -> Option<usize> {
        let letters = (candidate.len().abs_diff(self.text.len()) <= 4 * self.most_edits)
            .then(|| lower_case(candidate))?;
        (0..=self.most_edits).rev().take_while(|&edits| is_within(&self.letters, &letters, edits)).last()
    }
}

/// Whether so many insertions, deletions, replacements and swaps of neighbours turn `a` into `b`.
fn is_within(a: &[char], b: &[char], edits: usize) -> bool {
    if a.len().abs_diff(b.len()) > edits {
        return false;
    }
    let shared = a.iter().zip(b).take_while(|(a, b)| a == b).count();
    let (a, b) = (&a[shared..], &b[shared..]);
    let ([a_first, a_rest @ ..], [b_first, b_rest @ ..]) = (a, b) else { return true };
    let Some(edits) = edits.checked_sub(1) else { return false };
    let is_swap = a_rest.first() == Some(b_first) && b_rest.first() == Some(a_first);
    is_within(a_rest, b_rest, edits)
        || is_within(a_rest, b, edits)
        || is_within(a, b_rest, edits)
        || (is_swap && is_within(&a_rest[1..], &b_rest[1..], edits))
}

/// The candidate that `word` is most likely a misspelling of, if any is close enough.
pub(crate) fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = Word::new(word)?;
    let others = candidates.into_iter().filter(|&candidate| candidate != word.text);
    others
        .filter_map(|candidate| Some((word.edits_to(candidate)?, candidate)))
        .min()
        .map(|(_, candidate)| candidate)
}

/// Prepares a list of candidates that is searched many times. The caller keeps their texts.
#[derive(Clone, Debug)]
pub(crate) struct SpellingIndex(Box<[LetterCounts]>);

impl SpellingIndex {
    pub fn new<'a>(candidates: impl IntoIterator<Item = &'a str>) -> Self {
        Self(candidates.into_iter().map(|candidate| LetterCounts::of(&lower_case(candidate))).collect())
    }

    /// The bytes that it takes on the heap.
    pub fn size(&self) -> usize {
        size_of_val(&*self.0)
    }

    /// The indices of the candidates that are `word` itself, and then of those that it may be a
    /// misspelling of, the [`nearest`] first.
    pub fn close_to<'a>(
        &self,
        word: &str,
        candidate: impl Fn(usize) -> &'a str,
    ) -> impl Iterator<Item = usize> {
        let mut close = Vec::new();
        if let Some(word) = Word::new(word) {
            for (index, _) in self.0.iter().enumerate().filter(|(_, counts)| word.may_be_close_to(counts)) {
                let text = candidate(index);
                close.extend(word.edits_to(text).map(|edits| (text != word.text, edits, text, index)));
            }
        } else {
            close.extend(
                (0..self.0.len())
                    .filter(|&index| candidate(index) == word)
                    .map(|index| (false, 0, "", index)),
            );
        }
        close.sort_unstable();
        close.into_iter().map(|(.., index)| index)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The textbook table.
    fn distance(a: &[char], b: &[char]) -> usize {
        let mut table = vec![vec![0; b.len() + 1]; a.len() + 1];
        for (i, j) in (0..=a.len()).flat_map(|i| (0..=b.len()).map(move |j| (i, j))) {
            table[i][j] = if i == 0 || j == 0 {
                i + j
            } else {
                let replaced = table[i - 1][j - 1] + usize::from(a[i - 1] != b[j - 1]);
                let is_swap = i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1];
                let swapped = if is_swap { table[i - 2][j - 2] + 1 } else { usize::MAX };
                replaced.min(swapped).min(table[i - 1][j] + 1).min(table[i][j - 1] + 1)
            };
        }
        table[a.len()][b.len()]
    }

    #[test]
    fn the_search_and_the_index_agree_with_the_edit_distance() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut draw = || -> String {
            (0..random.usize(..12)).map(|_| ['a', 'B', 'b', 'c', 'é'][random.usize(..5)]).collect()
        };
        let candidates: Vec<String> = (0..100).map(|_| draw()).collect();
        let texts = || candidates.iter().map(String::as_str);
        let (index, mut found) = (SpellingIndex::new(texts()), 0);
        for word in (0..200).map(|_| draw()) {
            let letters = lower_case(&word);
            let ranked = texts()
                .filter(|&text| text != word)
                .map(|text| (distance(&letters, &lower_case(text)), text));
            let wanted = ranked
                .min()
                .filter(|&(edits, _)| edits <= MOST_EDITS.min(letters.len() / 3))
                .map(|(_, text)| text);
            assert_eq!(nearest(&word, texts()), wanted, "{word}");
            let mut close = index.close_to(&word, |at| &candidates[at]).map(|at| &*candidates[at]);
            assert_eq!(close.find(|&text| text != word), wanted, "{word}");
            found += usize::from(wanted.is_some());
        }
        assert!(found > 50);
    }
}
