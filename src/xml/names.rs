//! The names and namespace bindings of a document. Each spelling is checked and resolved once and
//! then known by number; the table is rebuilt when it outgrows what is in use.

use std::cell::Cell;
use std::hash::BuildHasher;
use std::sync::Arc;

use hashbrown::{DefaultHashBuilder, HashMap, HashTable};

use crate::error::quote;
use crate::pull::chars::{is_name, is_name_char, is_name_start, split_qname};
use crate::pull::{Name, NameId, NamePool, NamespaceBinding, XML_NS, XMLNS_NS};

/// The number of the empty namespace name, and that of the prefix of unprefixed elements.
const EMPTY: u32 = 0;
/// The prefix of unprefixed attributes, which nothing can bind.
const NO_PREFIX: u32 = 1;
const UNBOUND: u32 = u32::MAX;
const UNRESOLVED: u32 = u32::MAX - 1;

/// What the table may hold beyond twice what is in use and its heaviest tag, in bytes.
const SPARE_WEIGHT: usize = 3 << 20;
/// A table of this weight takes next to no time to copy.
const LIGHT_WEIGHT: usize = 256 << 10;
const ENTRY_WEIGHT: usize = 128;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Element,
    Attribute,
    /// An attribute that binds the prefix of this number.
    Declaration(u32),
}

/// A name as written, with what it last resolved to.
#[derive(Clone)]
pub(super) struct Spelling {
    /// The text, then `>` for an element or `="` for an attribute, then NULs, which match nothing.
    pub pattern: [u8; 32],
    pub text: Arc<str>,
    /// The number of the last tag that had this attribute.
    pub last_tag: Cell<u64>,
    pub prefix: u32,
    /// The namespace under which `name` holds. For a declaration, the one it last bound.
    uri: u32,
    /// The same, unless tags with this name need more than the lane does.
    plain_uri: u32,
    pub name: u32,
    /// That name's number in the pool.
    pub id: NameId,
    pub role: Role,
    pub is_prefixed: bool,
    /// The DOCTYPE declares attributes for this element.
    pub has_attribute_list: bool,
}

#[derive(Clone)]
pub(super) struct Names {
    /// The first is a stand-in that matches no input.
    pub spellings: Vec<Spelling>,
    pub resolved: Vec<Name>,
    by_text: HashTable<u32>,
    hasher: DefaultHashBuilder,
    by_namespace: HashMap<(u32, u32), u32>,
    prefixes: Interner,
    uris: Interner,
    /// For each prefix, the namespace that it stands for.
    bound: Vec<u32>,
    /// Those past `hidden.len()` are kept for their memory.
    bindings: Vec<NamespaceBinding>,
    /// Each binding in scope, with what its prefix stood for before.
    hidden: Vec<(Binding, u32)>,
    /// Numbers each list of bindings that has been in scope, by the list before it and its last.
    scopes: HashMap<(u32, u32, u32), u32>,
    /// Tells this table from those before and after a rebuild, whose numbers mean other things.
    serial: u64,
    pool: Option<NamePool>,
    weight: usize,
    most_weight: usize,
    /// The weight after the last tag, and the most that one tag has added since the last rebuild.
    settled_weight: usize,
    heaviest_tag: usize,
}

/// A namespace declaration, by numbers.
#[derive(Clone, Copy)]
pub(super) struct Binding {
    prefix: u32,
    uri: u32,
    /// The number of the list of bindings that ends in it.
    scope: u32,
}

#[derive(Clone, Default)]
struct Interner {
    texts: Vec<Arc<str>>,
    numbers: HashMap<Arc<str>, u32>,
}

impl Interner {
    fn intern(&mut self, text: &str, weight: &mut usize) -> u32 {
        if let Some(&number) = self.numbers.get(text) {
            return number;
        }
        *weight += text.len() + ENTRY_WEIGHT;
        let (number, text) = (self.texts.len() as u32, Arc::<str>::from(text));
        self.texts.push(text.clone());
        self.numbers.insert(text, number);
        number
    }
}

impl Names {
    pub fn new() -> Self {
        let mut names = Self {
            spellings: vec![Spelling::new("\0", Role::Element, EMPTY)],
            resolved: Vec::new(),
            by_text: HashTable::new(),
            hasher: DefaultHashBuilder::default(),
            by_namespace: HashMap::new(),
            prefixes: Interner::default(),
            uris: Interner::default(),
            bound: Vec::new(),
            bindings: Vec::new(),
            hidden: Vec::new(),
            scopes: HashMap::new(),
            serial: 1,
            pool: None,
            weight: 0,
            most_weight: SPARE_WEIGHT,
            settled_weight: 0,
            heaviest_tag: 0,
        };
        for (prefix, uri) in [("", ""), (":", ""), ("xml", XML_NS)] {
            let prefix = names.prefix(prefix);
            names.bound[prefix as usize] = names.uris.intern(uri, &mut names.weight);
        }
        names
    }

    pub fn use_pool(&mut self, pool: &NamePool) {
        self.resolved.iter_mut().for_each(|name| pool.adopt(name));
        for spelling in &mut self.spellings {
            spelling.id =
                self.resolved.get(spelling.name as usize).map_or(NameId::UNKNOWN, |name| name.code.id);
        }
        self.pool = Some(pool.clone());
    }

    #[inline]
    pub fn find(&self, text: &[u8], is_element: bool) -> Option<u32> {
        let is_wanted = |&number: &u32| {
            let spelling = &self.spellings[number as usize];
            spelling.text.as_bytes() == text && (spelling.role == Role::Element) == is_element
        };
        self.by_text.find(self.hasher.hash_one(text), is_wanted).copied()
    }

    /// The number of a spelling, or why it is no name.
    pub fn intern(&mut self, text: &str, is_element: bool) -> Result<u32, String> {
        if let Some(number) = self.find(text.as_bytes(), is_element) {
            return Ok(number);
        }
        let (role, prefix) = match split_qname(text).ok_or_else(|| why_no_name(text))? {
            ("xmlns", _) if is_element => return Err("an element cannot have the prefix xmlns".to_owned()),
            (prefix, _) if is_element => (Role::Element, self.prefix(prefix)),
            ("", "xmlns") => (Role::Declaration(EMPTY), NO_PREFIX),
            ("xmlns", declared) => (Role::Declaration(self.prefix(declared)), NO_PREFIX),
            ("", _) => (Role::Attribute, NO_PREFIX),
            (prefix, _) => (Role::Attribute, self.prefix(prefix)),
        };
        let number = self.spellings.len() as u32;
        self.spellings.push(Spelling::new(text, role, prefix));
        self.weight += text.len() + ENTRY_WEIGHT;
        let hash = |&number: &u32| self.hasher.hash_one(self.spellings[number as usize].text.as_bytes());
        self.by_text.insert_unique(hash(&number), number, hash);
        Ok(number)
    }

    fn prefix(&mut self, text: &str) -> u32 {
        let number = self.prefixes.intern(text, &mut self.weight);
        self.bound.resize(self.prefixes.texts.len(), UNBOUND);
        number
    }

    /// Whether `spelling.name` holds under the bindings in scope, with nothing more to do.
    #[inline(always)]
    pub fn is_plain(&self, spelling: &Spelling) -> bool {
        self.bound.get(spelling.prefix as usize) == Some(&spelling.plain_uri)
    }

    /// The index in `resolved` of what a spelling means under the bindings in scope.
    #[inline]
    pub fn resolve(&mut self, number: u32) -> Result<u32, String> {
        let spelling = &self.spellings[number as usize];
        match self.bound[spelling.prefix as usize] {
            uri if uri == spelling.uri => Ok(spelling.name),
            UNBOUND => {
                let prefix = &self.prefixes.texts[spelling.prefix as usize];
                Err(format!("the prefix of {} is not declared; add xmlns:{prefix}=\"…\"", spelling.text))
            }
            uri => Ok(self.resolve_in(number, uri)),
        }
    }

    fn resolve_in(&mut self, number: u32, uri: u32) -> u32 {
        let spelling = &mut self.spellings[number as usize];
        spelling.name = *self.by_namespace.entry((number, uri)).or_insert_with(|| {
            let mut name = Name::sharing(self.uris.texts[uri as usize].clone(), spelling.text.clone());
            if let Some(pool) = &self.pool {
                pool.adopt(&mut name);
            }
            self.weight += ENTRY_WEIGHT;
            self.resolved.push(name);
            self.resolved.len() as u32 - 1
        });
        (spelling.uri, spelling.id) = (uri, self.resolved[spelling.name as usize].code.id);
        spelling.plain_uri = if spelling.has_attribute_list { UNRESOLVED } else { uri };
        spelling.name
    }

    #[inline]
    pub fn bindings(&self) -> &[NamespaceBinding] {
        &self.bindings[..self.hidden.len()]
    }

    /// Takes the declaration spelt `number` into scope (Namespaces §3).
    pub fn declare(&mut self, number: u32, prefix: u32, uri: &str, is_xml11: bool) -> Result<(), String> {
        let text = &*self.prefixes.texts[prefix as usize];
        let last = &mut self.spellings[number as usize].uri;
        if self.uris.texts.get(*last as usize).is_none_or(|last| **last != *uri) {
            match (text, uri) {
                ("xml", XML_NS) => {}
                ("xml", _) => return Err(format!("the prefix xml can only stand for {XML_NS}")),
                ("xmlns", _) => return Err("the prefix xmlns cannot be declared".to_owned()),
                (_, XML_NS | XMLNS_NS) => return Err(format!("the namespace {uri} is reserved")),
                (_, "") if prefix != EMPTY && !is_xml11 => {
                    return Err(format!("xmlns:{text} is empty; XML 1.0 cannot undeclare a prefix"));
                }
                _ => *last = self.uris.intern(uri, &mut self.weight),
            }
        }
        let number = if uri == XML_NS { self.bound[prefix as usize] } else { *last };
        self.bind(prefix, number);
        Ok(())
    }

    fn bind(&mut self, prefix: u32, uri: u32) {
        let fresh = self.scopes.len() as u32 + 1;
        let scope = *self.scopes.entry((self.scope(), prefix, uri)).or_insert(fresh);
        self.weight += if scope == fresh { ENTRY_WEIGHT } else { 0 };
        self.push_binding(Binding { prefix, uri, scope });
    }

    /// A number that is the same whenever the bindings in scope are.
    #[inline]
    pub fn scope(&self) -> u32 {
        self.hidden.last().map_or(0, |(binding, _)| binding.scope)
    }

    #[inline]
    pub fn serial(&self) -> u64 {
        self.serial
    }

    pub fn last_bindings(&self, count: usize) -> Box<[Binding]> {
        self.hidden[self.hidden.len() - count..].iter().map(|&(binding, _)| binding).collect()
    }

    /// Takes bindings into the [scope](Self::scope) in which they were declared before.
    #[inline(never)]
    pub fn bind_again(&mut self, bindings: &[Binding]) {
        bindings.iter().for_each(|&binding| self.push_binding(binding));
    }

    fn push_binding(&mut self, numbers @ Binding { prefix, uri, .. }: Binding) {
        if self.bindings.len() == self.hidden.len() {
            self.bindings.push(NamespaceBinding::default());
        }
        let binding = &mut self.bindings[self.hidden.len()];
        (*self.prefixes.texts[prefix as usize]).clone_into(&mut binding.prefix);
        (*self.uris.texts[uri as usize]).clone_into(&mut binding.uri);
        let meaning = if uri == EMPTY && prefix != EMPTY { UNBOUND } else { uri };
        self.hidden.push((numbers, std::mem::replace(&mut self.bound[prefix as usize], meaning)));
    }

    /// Ends the scope of the last `count` bindings.
    pub fn unbind(&mut self, count: usize) {
        for (Binding { prefix, .. }, earlier) in
            self.hidden.drain(self.hidden.len().saturating_sub(count)..).rev()
        {
            self.bound[prefix as usize] = earlier;
        }
    }

    /// Makes room for the names of the tag just read, or a run of wide tags would each be learnt anew.
    #[inline]
    pub fn settle_tag(&mut self) {
        self.heaviest_tag = self.heaviest_tag.max(self.weight - self.settled_weight);
        self.settled_weight = self.weight;
    }

    pub fn is_overgrown(&self) -> bool {
        self.weight > self.most_weight + self.heaviest_tag
    }

    /// Whether the table holds far more names than `bytes` of markup can, so that copying it costs
    /// more than learning theirs again.
    pub fn outweighs(&self, bytes: u64) -> bool {
        let most_names = bytes / r#" a="""#.len() as u64;
        self.weight.saturating_sub(LIGHT_WEIGHT) as u64 / (2 * ENTRY_WEIGHT as u64) > most_names
    }

    /// Keeps only the bindings in scope and the open elements, whose numbers it changes.
    pub fn rebuild<'a>(&mut self, open: impl Iterator<Item = (&'a mut u32, &'a mut u32)>) {
        *self = self.pruned(open);
    }

    /// The table that [`rebuild`](Self::rebuild) would leave.
    pub fn pruned<'a>(&self, open: impl Iterator<Item = (&'a mut u32, &'a mut u32)>) -> Self {
        let mut new = Self { pool: self.pool.clone(), serial: self.serial + 1, ..Self::new() };
        for binding in self.bindings() {
            let (prefix, uri) = (new.prefix(&binding.prefix), new.uris.intern(&binding.uri, &mut new.weight));
            new.bind(prefix, uri);
        }
        for (spelling, name) in open {
            let has_attribute_list = self.spellings[*spelling as usize].has_attribute_list;
            let known = &self.resolved[*name as usize];
            *spelling = new.intern(known.qualified(), true).unwrap_or_default();
            new.spellings[*spelling as usize].has_attribute_list = has_attribute_list;
            let uri = new.uris.intern(known.namespace(), &mut new.weight);
            *name = new.resolve_in(*spelling, uri);
        }
        (new.settled_weight, new.most_weight) = (new.weight, 2 * new.weight + SPARE_WEIGHT);
        new
    }
}

impl Role {
    /// What usually follows a name.
    fn ending(self) -> &'static [u8] {
        if self == Self::Element { b">" } else { b"=\"" }
    }
}

impl Spelling {
    /// Whether `bytes` start with it and the first `ending` bytes of its usual ending.
    #[inline(never)]
    pub fn starts(&self, bytes: &[u8], ending: usize) -> bool {
        let ending = self.role.ending().get(..ending);
        bytes
            .strip_prefix(self.text.as_bytes())
            .zip(ending)
            .is_some_and(|(rest, ending)| rest.starts_with(ending))
    }

    fn new(text: &str, role: Role, prefix: u32) -> Self {
        let mut bytes = text.bytes().chain(role.ending().iter().copied());
        Self {
            pattern: std::array::from_fn(|_| bytes.next().unwrap_or(0)),
            text: text.into(),
            last_tag: Cell::new(0),
            prefix,
            uri: UNRESOLVED,
            plain_uri: UNRESOLVED,
            name: 0,
            id: NameId::UNKNOWN,
            role,
            is_prefixed: prefix > NO_PREFIX,
            has_attribute_list: false,
        }
    }
}

pub(super) fn why_no_name(text: &str) -> String {
    let reason = match text.chars().next() {
        None => return "a name is missing".to_owned(),
        Some(_) if is_name(text) => "a colon may only stand between a prefix and a local name".to_owned(),
        Some(first) if !is_name_start(first) => format!("it cannot start with {}", quote(&first.to_string())),
        Some(_) => format!(
            "it cannot contain {}",
            quote(&String::from_iter(text.chars().find(|&c| !is_name_char(c))))
        ),
    };
    format!("{} is not a name: {reason}", quote(text))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_table_has_room_for_one_wide_tag_but_not_for_as_many_narrow_ones() {
        for (width, overgrows) in [(50_000, false), (1, true)] {
            let mut names = Names::new();
            for number in 1..=50_000 {
                names.intern(&format!("a{number}"), false).unwrap();
                if number % width == 0 {
                    names.settle_tag();
                }
            }
            assert_eq!(names.is_overgrown(), overgrows);
        }
    }
}
