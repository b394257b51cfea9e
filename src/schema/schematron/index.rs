//! Finds the rules whose context may match a node, by its kind and name.

use crate::pull::NameId;
use crate::xpath::{NodeKind, Pattern};

const KINDS: [NodeKind; 6] = [
    NodeKind::Document,
    NodeKind::Element,
    NodeKind::Attribute,
    NodeKind::Text,
    NodeKind::Comment,
    NodeKind::Instruction,
];

pub(crate) struct RuleIndex([OfKind; 8]);

/// Each list of rules is in ascending order.
#[derive(Default)]
struct OfKind {
    /// For names that no context mentions.
    any: Vec<usize>,
    /// By name; those in `any` included.
    named: Vec<Option<Vec<usize>>>,
}

impl RuleIndex {
    /// `rules` ascend.
    pub fn new(rules: impl Iterator<Item = usize>, contexts: &[Pattern]) -> Self {
        let mut index = Self(Default::default());
        for rule in rules {
            for (kind, name) in contexts[rule].targets() {
                for kind in KINDS.into_iter().filter(|&own| kind.is_none_or(|kind| kind == own)) {
                    index.0[kind as usize].add(rule, name.filter(|&name| name != NameId::UNKNOWN));
                }
            }
        }
        index
    }

    #[inline]
    pub fn candidates(&self, kind: NodeKind, name: NameId) -> &[usize] {
        let OfKind { any, named } = &self.0[kind as usize];
        named.get(name.index()).and_then(Option::as_ref).unwrap_or(any)
    }
}

impl OfKind {
    fn add(&mut self, rule: usize, name: Option<NameId>) {
        let add = |rules: &mut Vec<usize>| {
            if rules.last() != Some(&rule) {
                rules.push(rule);
            }
        };
        let Some(name) = name else {
            add(&mut self.any);
            return self.named.iter_mut().flatten().for_each(add);
        };
        if self.named.len() <= name.index() {
            self.named.resize(name.index() + 1, None);
        }
        add(self.named[name.index()].get_or_insert_with(|| self.any.clone()));
    }
}
