//! Reads `known-failures.txt`.

pub struct KnownFailure {
    pub sets: Vec<&'static str>,
    pub id: &'static str,
    pub reason: String,
}

pub fn failures() -> Vec<KnownFailure> {
    let mut failures = Vec::new();
    let mut reason = String::new();
    for line in include_str!("known-failures.txt").lines().filter(|line| !line.starts_with('#')) {
        let mut words: Vec<&str> = line.split_whitespace().collect();
        match words.pop() {
            None => reason.clear(),
            Some(id) if line.starts_with(' ') => {
                failures.push(KnownFailure { sets: words, id, reason: reason.clone() })
            }
            Some(_) => reason.push_str(line),
        }
    }
    failures
}
