//! Boils any number of violations down to one entry for each broken rule.

use std::borrow::Cow;
use std::cmp::Reverse;

use hashbrown::HashMap;

use crate::error::{Rule, Severity, Violation};

const EXAMPLES: usize = 3;
const PATHS: usize = 8;
/// Past so many groups, violations without a rule are told apart by their code alone. Only the
/// schema can then make more groups, so no document makes memory grow.
const NAMED_GROUPS: usize = 1000;

/// Violations grouped by the rule that they break, in bounded memory.
///
/// ```
/// use xcheck_stream::{Schema, Summary};
///
/// let schema = Schema::from_file("examples/orders/orders.xsd")?;
/// let feed = std::fs::File::open("examples/orders/spoilt.xml")?;
/// let summary: Summary = schema.validate(feed).collect::<Result<_, _>>()?;
/// for group in summary.groups() {
///     println!("{} like this: {}", group.count(), group.first());
/// }
/// assert_eq!(summary.groups()[0].count(), 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Summary {
    groups: Vec<ViolationGroup>,
    indices: HashMap<Key, usize>,
}

/// The violations of one rule.
#[derive(Clone, Debug)]
pub struct ViolationGroup {
    count: u64,
    examples: Vec<Violation>,
    paths: Vec<(String, u64)>,
    /// The documents that have been merged in, and of each example its input and document.
    documents: u64,
    sources: Vec<(String, Option<u64>)>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Key {
    code: Cow<'static, str>,
    rule: Option<Rule>,
    severity: Severity,
    /// Stands in for the rule where no schema document states it.
    element: Option<String>,
}

impl Summary {
    /// Counts a violation, and keeps it if it is among the first of its group.
    pub fn add(&mut self, violation: Violation) {
        let path = without_indices(&violation.path);
        let element = path.rsplit('/').next().filter(|_| violation.rule.is_none()).map(str::to_owned);
        let key = Key {
            code: violation.code.clone(),
            rule: violation.rule.clone(),
            severity: violation.severity(),
            element,
        };
        self.group(key).add(violation, path);
    }

    /// Takes in the summary of one more document. `input` names where that came from, and `document`
    /// is its number there if the input is a sequence.
    ///
    /// ```
    /// use xcheck_stream::{Schema, Summary};
    ///
    /// let schema: Schema = r#"<int name="n"/>"#.parse()?;
    /// let mut all = Summary::default();
    /// for (name, text) in [("a.xml", "<n>one</n>"), ("b.xml", "<n>2</n>"), ("c.xml", "<n>three</n>")] {
    ///     all.merge(name, None, schema.validate(text.as_bytes()).collect::<Result<_, _>>()?);
    /// }
    /// assert_eq!(all.groups()[0].documents(), 2);
    /// assert!(all.groups()[0].sources().eq([("a.xml", None), ("c.xml", None)]));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn merge(&mut self, input: &str, document: Option<u64>, other: Self) {
        let mut keys: Vec<_> = other.indices.into_iter().collect();
        keys.sort_by_key(|(_, index)| *index);
        for ((key, _), group) in keys.into_iter().zip(other.groups) {
            self.group(key).merge(input, document, group);
        }
    }

    /// The group for `key`. A new one must be given a violation.
    fn group(&mut self, mut key: Key) -> &mut ViolationGroup {
        if self.groups.len() >= NAMED_GROUPS && !self.indices.contains_key(&key) {
            key.element = None;
        }
        let index = *self.indices.entry(key).or_insert_with(|| {
            let (examples, paths, sources) = Default::default();
            self.groups.push(ViolationGroup { count: 0, examples, paths, documents: 0, sources });
            self.groups.len() - 1
        });
        &mut self.groups[index]
    }

    /// The groups: the largest first, and equal ones in the order in which they began.
    pub fn groups(&self) -> Vec<&ViolationGroup> {
        let mut groups: Vec<_> = self.groups.iter().collect();
        groups.sort_by_key(|group| Reverse(group.count));
        groups
    }
}

impl Extend<Violation> for Summary {
    fn extend<I: IntoIterator<Item = Violation>>(&mut self, violations: I) {
        violations.into_iter().for_each(|violation| self.add(violation));
    }
}

impl FromIterator<Violation> for Summary {
    fn from_iter<I: IntoIterator<Item = Violation>>(violations: I) -> Self {
        let mut summary = Self::default();
        summary.extend(violations);
        summary
    }
}

impl ViolationGroup {
    /// How many violations there were.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// The first of them. It gives the code and rule of all.
    pub fn first(&self) -> &Violation {
        &self.examples[0]
    }

    /// The first three, or as many as there were.
    pub fn examples(&self) -> &[Violation] {
        &self.examples
    }

    /// The first eight paths at which they occurred, without indices, each with its count.
    pub fn paths(&self) -> impl Iterator<Item = (&str, u64)> {
        self.paths.iter().map(|(path, count)| (path.as_str(), *count))
    }

    /// In how many of the [merged](Summary::merge) documents they occurred.
    pub fn documents(&self) -> u64 {
        self.documents
    }

    /// Where the [examples](Self::examples) come from, in their order, as [`Summary::merge`] was told.
    /// One that was added directly has an empty name.
    pub fn sources(&self) -> impl Iterator<Item = (&str, Option<u64>)> {
        self.sources.iter().map(|(input, document)| (input.as_str(), *document))
    }

    fn add(&mut self, violation: Violation, path: String) {
        self.count += 1;
        self.add_example(violation, "", None);
        self.add_path(path, 1);
    }

    fn merge(&mut self, input: &str, document: Option<u64>, other: Self) {
        self.count += other.count;
        self.documents += 1;
        other.examples.into_iter().for_each(|example| self.add_example(example, input, document));
        other.paths.into_iter().for_each(|(path, count)| self.add_path(path, count));
    }

    fn add_example(&mut self, violation: Violation, input: &str, document: Option<u64>) {
        if self.examples.len() < EXAMPLES {
            self.examples.push(violation);
            self.sources.push((input.to_owned(), document));
        }
    }

    fn add_path(&mut self, path: String, more: u64) {
        if let Some((_, count)) = self.paths.iter_mut().find(|(known, _)| *known == path) {
            *count += more;
        } else if self.paths.len() < PATHS {
            self.paths.push((path, more));
        }
    }
}

/// `/orders/order/line` for `/orders/order[1873]/line[2]`.
fn without_indices(path: &str) -> String {
    let mut plain = String::with_capacity(path.len());
    plain.extend(path.split(['[', ']']).step_by(2));
    plain
}
