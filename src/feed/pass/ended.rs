//! A record that has ended, and waits for the rules that are decided later.

pub(super) struct EndedRecord {
    pub number: u64,
    pub key: Option<String>,
    pub verdict: Verdict,
    pub json: Vec<u8>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Verdict {
    Good,
    Bad,
    Malformed,
}
