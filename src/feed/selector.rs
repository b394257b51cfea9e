//! Tells which elements are records.

use std::sync::Arc;

use crate::error::{Error, ErrorKind, quote};
use crate::pull::chars::split_qname;
use crate::pull::{Attributes, Name};

/// One step of a record's path. It is in any namespace unless it names one or has a prefix.
#[derive(Debug)]
struct Step {
    name: Name,
    has_namespace: bool,
}

/// Follows the elements outside records, and says which of their children is one. The root is none.
#[derive(Clone, Debug)]
pub(super) struct Selector {
    /// Without steps, the root's children are the records.
    steps: Arc<[Step]>,
    is_absolute: bool,
    /// For each open element, a bit for every step that it matches after all the steps before.
    matched: Vec<u64>,
}

impl Selector {
    pub fn new(path: Option<&str>) -> Result<Self, Error> {
        let mut steps = Vec::new();
        let is_absolute = path.is_some_and(|path| path.starts_with('/') && !path.starts_with("//"));
        let mut rest = path.map(|path| path.trim_start_matches('/'));
        while let Some(text) = rest {
            let braces = if text.starts_with('{') { text.find('}').unwrap_or(0) } else { 0 };
            let end = text[braces..].find('/').map_or(text.len(), |slash| braces + slash);
            let name = Name::from(&text[..end]);
            if split_qname(name.qualified()).is_none() || steps.len() == u64::BITS as usize {
                let path = quote(path.unwrap_or_default());
                let message = format!(
                    "{path} cannot name records; give a name, {{namespace}}name, or a path such as /a/b"
                );
                return Err(Error::new(ErrorKind::Usage, message));
            }
            steps.push(Step { name, has_namespace: braces > 0 });
            rest = text.get(end + 1..);
        }
        Ok(Self { steps: steps.into(), is_absolute, matched: Vec::new() })
    }

    /// Whether the records are simply the root's children.
    pub fn is_default(&self) -> bool {
        self.steps.is_empty()
    }

    /// To be called at the start of every element that is not inside a record.
    #[inline]
    pub fn selects(&mut self, name: &Name, depth: usize) -> bool {
        if self.steps.is_empty() { depth == 2 } else { self.follow(name, depth) }
    }

    fn follow(&mut self, name: &Name, depth: usize) -> bool {
        self.matched.truncate(depth.saturating_sub(1));
        let reachable = self.matched.last().map_or(1, |outer| outer << 1 | u64::from(!self.is_absolute));
        let fits = |step: &Step| match step.name.prefix() {
            _ if step.has_namespace => step.name == *name,
            "" => step.name.local() == name.local(),
            _ => step.name.qualified() == name.qualified(),
        };
        let numbered = self.steps.iter().enumerate();
        let matched = numbered
            .filter(|&(index, step)| reachable >> index & 1 == 1 && fits(step))
            .fold(0, |bits, (index, _)| bits | 1 << index);
        self.matched.push(matched);
        depth > 1 && matched >> (self.steps.len() - 1) == 1
    }
}

/// The error for a record name that no element had.
pub(super) fn no_such_record(path: &str) -> Error {
    Error::new(ErrorKind::Usage, format!("no element below the root matches the record name {}", quote(path)))
}

/// The value of an attribute called `id`, which stands in for a key where the schema has none.
#[inline]
pub(super) fn id_attribute(attributes: Attributes<'_>) -> Option<&str> {
    Some(attributes.get(attributes.position_by(|name| is_id_name(name.local()))?)?.value)
}

#[inline]
pub(super) fn is_id_name(local: &str) -> bool {
    local.eq_ignore_ascii_case("id")
}
