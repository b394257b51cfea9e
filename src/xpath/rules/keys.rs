//! Finds nodes by value: `key()` (XSLT 2.0 §16.3), `id()` and `idref()`. A tree is indexed when it
//! is first asked about.

use std::sync::Arc;

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::{Key, Store};
use crate::error::quote;
use crate::pull::chars::{is_ncname, trim};
use crate::xpath::evaluate::{Evaluator, Focus, Item};
use crate::xpath::failure::{Failure, Outcome};
use crate::xpath::nodes::{IdRole, NodeId, NodeRef};
use crate::xpath::rewrite::Usage;
use crate::xpath::syntax::Expr;
use crate::xpath::values::{Atomic, ValueHasher, are_same};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum IndexKind {
    Key(usize),
    Ids(IdRole),
}

pub(super) struct NodeIndex {
    hasher: ValueHasher,
    /// By the hash of the value, in document order.
    entries: HashMap<u64, SmallVec<[(Atomic<'static>, NodeId); 1]>>,
    bytes: usize,
}

impl NodeIndex {
    fn new() -> Self {
        // Numbers of any type are hashed as doubles.
        Self { hasher: ValueHasher::new([Atomic::double(0.0)].iter()), entries: HashMap::new(), bytes: 0 }
    }

    fn add(&mut self, value: Atomic, node: NodeId) {
        let value = value.into_owned();
        self.bytes += 2 * size_of::<Atomic>() + value.weight();
        self.entries.entry(self.hasher.hash(&value)).or_default().push((value, node));
    }

    /// The nodes from `start` up to `end` that have the value.
    fn find(&self, value: &Atomic, start: NodeId, end: NodeId) -> impl Iterator<Item = NodeId> {
        let all = self.entries.get(&self.hasher.hash(value)).map_or(&[][..], |entries| entries);
        let within =
            all[all.partition_point(|entry| entry.1 < start)..].iter().take_while(move |entry| entry.1 < end);
        within.filter(|entry| are_same(&entry.0, value) && !value.is_nan()).map(|entry| entry.1)
    }
}

impl<'a> Evaluator<'a, '_> {
    /// `key()`.
    pub(super) fn push_keyed(&mut self, arguments: &'a [Expr], focus: &Focus) -> Outcome<()> {
        let name = self.name(&arguments[0], focus)?;
        let unknown = || Failure::new("XTDE1260", format!("there is no key {}", quote(name.qualified())));
        let key = self.store()?.program().key(&name).ok_or_else(unknown)?;
        let top = self.node(&arguments[2], focus)?;
        let top = top.ok_or_else(|| Failure::mismatch("key() is given no node to look below"))?;
        let index = self.index(IndexKind::Key(key), self.root(top)?)?;
        let base = self.push_atomized(&arguments[1], focus)?;
        let (middle, end) = (self.stack.len(), self.tree_of(top).end(top.id()));
        for place in base..middle {
            if let Item::Atomic(value) = std::mem::replace(&mut self.stack[place], Item::Node(top)) {
                let before = self.stack.len();
                self.stack.extend(index.find(&value, top.id(), end).map(|id| Item::Node(top.with(id))));
                self.spend(1 + self.stack.len() - before)?;
                self.check_room(0)?;
            }
        }
        self.replace(base, middle);
        self.put_in_order(base);
        Ok(())
    }

    /// `id()` and `idref()` (Functions and Operators §15.5.2, §15.5.3).
    pub fn push_identified(&mut self, role: IdRole, arguments: &'a [Expr], focus: &Focus) -> Outcome<()> {
        let node = self.node(&arguments[1], focus)?;
        let root = self.root(node.ok_or_else(|| Failure::mismatch("IDs are to be found from no node"))?)?;
        let (index, tree) = (self.index(IndexKind::Ids(role), root)?, self.tree_of(root));
        let base = self.push_atomized(&arguments[0], focus)?;
        for value in self.stack.split_off(base).iter().filter_map(Item::as_atomic) {
            let text = value.as_text().ok_or_else(|| Failure::mismatch("an ID is not a string"))?;
            self.spend_on_text(text.len())?;
            let find = |id: &str| index.find(&Atomic::string(id), 0, NodeId::MAX).collect::<Vec<_>>();
            let found: Vec<_> = match role {
                IdRole::Id => (text.split_ascii_whitespace().filter(|id| is_ncname(id)))
                    .filter_map(|id| tree.parent(*find(id).first()?))
                    .collect(),
                IdRole::Reference => find(trim(text)),
            };
            self.spend(found.len())?;
            self.stack.extend(found.into_iter().map(|id| Item::Node(root.with(id))));
            self.check_room(0)?;
        }
        self.put_in_order(base);
        Ok(())
    }

    fn index(&mut self, kind: IndexKind, root: NodeRef) -> Outcome<Arc<NodeIndex>> {
        let program = self.store()?.program();
        let (lifespan, name) = (Store::lifespan_of(root).max(program.key_lifespan), (root.tree(), kind));
        let indexes = &mut self.workspace.caches.indexes[lifespan as usize];
        if let Some(known) = indexes.get(&name) {
            return known.clone().ok_or_else(|| Failure::new("XTDE0640", "a key depends on itself"));
        }
        indexes.insert(name, None);
        let index = self.evaluate_to_keep(lifespan, move |this| {
            let index = match kind {
                IndexKind::Key(key) => this.index_of_key(&program.keys[key], root)?,
                IndexKind::Ids(role) => this.index_of_ids(role, root),
            };
            this.reserve_for(lifespan, index.bytes).map(|()| Arc::new(index))
        });
        let indexes = &mut self.workspace.caches.indexes[lifespan as usize];
        match &index {
            Ok(index) => indexes.insert(name, Some(index.clone())),
            Err(_) => indexes.remove(&name),
        };
        index
    }

    fn index_of_key(&mut self, key: &'a Key, root: NodeRef) -> Outcome<NodeIndex> {
        let (mut index, place) = (NodeIndex::new(), self.stack.len());
        for id in 0..self.tree_of(root).nodes().len() {
            self.current = Some(root.with(id));
            for (pattern, values) in &key.definitions {
                match self.matches(pattern, root.with(id)) {
                    Ok(true) => {}
                    Err(failure) if failure.limit().is_some() => return Err(failure),
                    // An error in a pattern means no match (XSLT 2.0 §5.5.4).
                    Ok(false) | Err(_) => continue,
                }
                self.stack.push(Item::Node(root.with(id)));
                self.push_atomized(self.form_of(values, Usage::Items), &Focus::on(place))?;
                self.stack
                    .drain(place..)
                    .filter_map(Item::into_atomic)
                    .for_each(|value| index.add(value, id));
                self.check_room(index.bytes / size_of::<Item>())?;
            }
        }
        Ok(index)
    }

    fn index_of_ids(&self, role: IdRole, root: NodeRef) -> NodeIndex {
        let (mut index, tree) = (NodeIndex::new(), self.tree_of(root));
        for attribute in (0..tree.nodes().len()).filter(|&id| tree.id_role(id) == Some(role)) {
            tree.own_text(attribute)
                .split_ascii_whitespace()
                .for_each(|id| index.add(Atomic::string(id), attribute));
        }
        index
    }
}
