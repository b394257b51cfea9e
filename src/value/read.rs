//! The plain path: Datatype Valid (Part 2 §4.1.4), with whatever else the caller wants of a value.

use std::borrow::Cow;
use std::sync::Arc;

use smallvec::SmallVec;

use super::datatype::Composition;
use super::fault::{Cause, Unit};
use super::lexical::BorrowedData;
use super::space::words;
use super::{Atom, Builtin, Data, Datatype, Fault, Value, WhiteSpace, key, quick};
use crate::error::{Limit, Limits};
use crate::pull::chars::trim;
use crate::pull::{Config, Count, Counter, NamespaceBinding};

/// What one reader of values keeps from one to the next: buffers that spare it allocating, and
/// whether it may use the quick tests. The default, for a schema's own values, does not.
#[derive(Clone, Debug, Default)]
pub(crate) struct Scratch {
    pub(super) normalized: String,
    key: Vec<u8>,
    atoms: Vec<Atom>,
    /// Absent on the plain path.
    quick_values: Option<Count>,
    xpath_shortcuts: Option<Count>,
}

impl Scratch {
    pub fn new(config: &Config) -> Self {
        let count = |counter| config.fast_lane.then(|| config.count(counter));
        Self {
            quick_values: count(Counter::QuickValues),
            xpath_shortcuts: count(Counter::XPathShortcuts),
            ..Self::default()
        }
    }

    /// Turns the shortcuts on or off, for a reader that outlives any one configuration. They go uncounted.
    #[inline]
    pub fn allow_shortcuts(&mut self, allows: bool) {
        if self.takes_shortcuts() != allows {
            *self = Self::new(&Config::default().with_fast_lane(allows));
        }
    }

    #[inline]
    pub fn takes_shortcuts(&self) -> bool {
        self.quick_values.is_some()
    }

    /// One with the same setting and no buffers.
    pub fn fork(&self) -> Self {
        Self { quick_values: self.quick_values.clone(), ..Self::default() }
    }

    /// Whether a quick test accepts the text. `false` means "ask [`Datatype::check`]".
    #[inline(always)]
    pub fn accepts_quickly(&self, datatype: &Datatype, text: &str) -> bool {
        self.quick_values.as_ref().filter(|_| datatype.surely_valid(text)).map(|count| count.add(1)).is_some()
    }
}

/// What reading a value may depend on.
pub(crate) struct Context<'c> {
    pub(super) scratch: &'c mut Scratch,
    bindings: &'c [NamespaceBinding],
    pub(super) limits: &'c Limits,
}

impl<'c> Context<'c> {
    /// `bindings` are the namespace declarations in scope, outermost first.
    #[inline]
    pub fn new(scratch: &'c mut Scratch, bindings: &'c [NamespaceBinding], limits: &'c Limits) -> Self {
        Self { scratch, bindings, limits }
    }

    #[inline]
    pub fn takes_shortcuts(&self) -> bool {
        self.scratch.takes_shortcuts()
    }
}

/// A name whose validity depends on the rest of the document, or of the schema.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ReferenceKind {
    Id,
    IdRef,
    Entity,
    Notation,
}

impl ReferenceKind {
    #[inline]
    pub(super) fn of(builtin: Builtin) -> Option<Self> {
        match builtin {
            Builtin::Id => Some(Self::Id),
            Builtin::IdRef => Some(Self::IdRef),
            Builtin::Entity => Some(Self::Entity),
            Builtin::Notation => Some(Self::Notation),
            _ => None,
        }
    }
}

impl Datatype {
    pub fn check(&self, text: &str, context: &mut Context<'_>) -> Result<(), Fault> {
        if self.white_space == WhiteSpace::Collapse
            && trim(text).len() < text.len()
            && context.scratch.accepts_quickly(self, trim(text))
        {
            return Ok(());
        }
        ValueReader::new(context).read(self, text, Wants::NOTHING).map(drop)
    }

    pub fn parse(&self, text: &str, context: &mut Context<'_>) -> Result<Value, Fault> {
        let Self { builtin, version, .. } = *self;
        if matches!(self.composition, Composition::Atomic)
            && context.scratch.accepts_quickly(self, text)
            && self.white_space.keeps(text)
            && let Ok(borrowed) = BorrowedData::new(text, builtin, version, context.bindings)
            && !borrowed.is_past(context.limits)
        {
            return Ok(Value::Atom(Atom { builtin, data: borrowed.into_data() }));
        }
        let mut reader = ValueReader::new(context);
        let acceptance = reader.read(self, text, Wants { atoms: true, exact: true, ..Wants::NOTHING })?;
        Ok(acceptance.value(reader.scratch.atoms.drain(..)))
    }

    /// Checks the text and appends the value's key, or nothing if it is invalid.
    #[inline]
    pub fn write_key(&self, text: &str, context: &mut Context<'_>, key: &mut Vec<u8>) -> Result<(), Fault> {
        if context.scratch.accepts_quickly(self, text) {
            self.write_valid_key(text, context, key)
        } else {
            self.read_key(text, context, key)
        }
    }

    /// Appends the key of a text that is known to be valid. Other text may go unnoticed.
    #[inline(always)]
    pub fn write_valid_key(
        &self,
        text: &str,
        context: &mut Context<'_>,
        key: &mut Vec<u8>,
    ) -> Result<(), Fault> {
        match self.builtin.primitive().filter(|_| context.takes_shortcuts()) {
            Some(Builtin::String) if self.white_space.keeps(text) => key::push_string(text, key),
            Some(Builtin::Decimal) if let Some(value) = quick::plain_integer(text.as_bytes()) => {
                key::push_integer(value.into(), key);
            }
            _ => self.read_key(text, context, key)?,
        }
        Ok(())
    }

    #[inline(never)]
    pub(super) fn read_key(
        &self,
        text: &str,
        context: &mut Context<'_>,
        key: &mut Vec<u8>,
    ) -> Result<(), Fault> {
        ValueReader::new(context).read(self, text, Wants { key: true, exact: true, ..Wants::NOTHING })?;
        key.extend_from_slice(&context.scratch.key);
        Ok(())
    }

    /// Shows `visit` each ID, IDREF and ENTITY in a valid text.
    pub fn visit_references(
        &self,
        text: &str,
        context: &mut Context<'_>,
        mut visit: impl FnMut(ReferenceKind, &str),
    ) {
        if let Some(kind) = ReferenceKind::of(self.item().map_or(self.builtin, |item| item.builtin)) {
            if context.scratch.accepts_quickly(self, text) || self.check(text, context).is_ok() {
                match self.composition {
                    Composition::List(_) => words(text).for_each(|word| visit(kind, word)),
                    _ => visit(kind, trim(text)),
                }
            }
            return;
        }
        let mut reader = ValueReader::new(context);
        if reader.read(self, text, Wants { references: true, ..Wants::NOTHING }).is_ok() {
            reader.references.into_iter().for_each(|(kind, name)| visit(kind, name));
        }
    }

    /// The first direct member of a union that takes the text.
    pub fn member_index(&self, text: &str, context: &mut Context<'_>) -> Option<usize> {
        self.members().iter().position(|member| {
            context.scratch.accepts_quickly(member, text) || member.check(text, context).is_ok()
        })
    }

    /// The text after white-space handling, which in a union is that of the member that takes it.
    pub fn normalize<'t>(&self, text: &'t str, context: &mut Context<'_>) -> Cow<'t, str> {
        match self.member_index(text, context) {
            Some(index) => self.members()[index].normalize(text, context),
            None => self.white_space.normalize(text),
        }
    }

    /// Applies the length facets.
    pub(super) fn check_length(&self, length: u64) -> Result<(), Fault> {
        let Some(facet) = self.facets.single.iter().find(|facet| !facet.admits_length(length)) else {
            return Ok(());
        };
        let unit = match (&self.composition, self.builtin) {
            (Composition::List(_), _) => Unit::Item,
            (_, Builtin::HexBinary | Builtin::Base64Binary) => Unit::Byte,
            _ => Unit::Character,
        };
        Err(Cause::Length(facet.clone(), length, unit).into())
    }
}

/// What reading leaves behind, apart from the verdict.
#[derive(Clone, Copy)]
struct Wants {
    key: bool,
    atoms: bool,
    references: bool,
    /// The value will meet others than the schema's own, so no stand-in will do for a long year.
    exact: bool,
}

impl Wants {
    const NOTHING: Self = Self { key: false, atoms: false, references: false, exact: false };
}

/// How the type that took the text read it.
#[derive(Clone, Copy)]
struct Acceptance {
    white_space: WhiteSpace,
    is_list: bool,
}

impl Acceptance {
    fn value(self, mut atoms: impl Iterator<Item = Atom>) -> Value {
        let single = if self.is_list { None } else { atoms.next() };
        single.map_or_else(|| Value::List(atoms.collect()), Value::Atom)
    }
}

struct ValueReader<'r, 't> {
    scratch: &'r mut Scratch,
    bindings: &'r [NamespaceBinding],
    limits: &'r Limits,
    references: SmallVec<[(ReferenceKind, &'t str); 1]>,
}

impl<'r, 't> ValueReader<'r, 't> {
    fn new(context: &'r mut Context<'_>) -> Self {
        context.scratch.key.clear();
        context.scratch.atoms.clear();
        let Context { scratch, bindings, limits } = context;
        Self { scratch, bindings, limits, references: SmallVec::new() }
    }

    /// Appends what is wanted of a valid text, and nothing of an invalid one.
    fn read(&mut self, datatype: &Datatype, text: &'t str, wants: Wants) -> Result<Acceptance, Fault> {
        let facets = &datatype.facets;
        let (key, atoms, references) =
            (self.scratch.key.len(), self.scratch.atoms.len(), self.references.len());
        let needs = Wants {
            key: wants.key || facets.enumeration.is_some(),
            atoms: wants.atoms || !facets.rules.is_empty(),
            exact: wants.exact || !facets.rules.is_empty(),
            ..wants
        };
        let result = self.read_by_composition(datatype, text, needs).and_then(|acceptance| {
            if let Some(enumeration) = &facets.enumeration
                && !enumeration.keys.contains(&self.scratch.key[key..])
            {
                return Err(Cause::Enumeration(enumeration.clone()).into());
            }
            if !facets.patterns.is_empty() {
                let text = acceptance.white_space.normalize_in(text, &mut self.scratch.normalized);
                facets.patterns.iter().try_for_each(|pattern| pattern.check(text))?;
            }
            if !facets.rules.is_empty() {
                let value = acceptance.value(self.scratch.atoms[atoms..].iter().cloned());
                for (rule, origin) in &facets.rules {
                    rule.check(&value, self.limits, self.scratch.xpath_shortcuts.as_ref())
                        .map_err(|fault| fault.with_origin(*origin))?;
                }
            }
            Ok(acceptance)
        });
        if result.is_err() || !wants.key {
            self.scratch.key.truncate(key);
        }
        if result.is_err() || !wants.atoms {
            self.scratch.atoms.truncate(atoms);
        }
        if result.is_err() {
            self.references.truncate(references);
        }
        result
    }

    fn read_by_composition(
        &mut self,
        datatype: &Datatype,
        text: &'t str,
        wants: Wants,
    ) -> Result<Acceptance, Fault> {
        match &datatype.composition {
            Composition::Atomic => self.read_atom(datatype, text, wants)?,
            Composition::List(item) => datatype.check_length(self.read_items(item, text, wants)?)?,
            Composition::Union(members) => return self.read_member(members, text, wants),
            Composition::Custom(custom) => {
                if !(wants.key && self.scratch.accepts_quickly(datatype, text)) {
                    custom.check(text, self.limits)?;
                }
                if wants.key {
                    let takes_shortcuts = self.scratch.takes_shortcuts();
                    key::push_custom(&mut self.scratch.key, |key| {
                        custom.write_key(text, takes_shortcuts, key)
                    });
                }
                if wants.atoms {
                    let data = Data::Custom(Box::new(custom.to_typed(text)));
                    self.scratch.atoms.push(Atom { builtin: datatype.builtin, data });
                }
            }
        }
        Ok(Acceptance {
            white_space: datatype.white_space,
            is_list: matches!(datatype.composition, Composition::List(_)),
        })
    }

    fn read_atom(&mut self, datatype: &Datatype, text: &'t str, wants: Wants) -> Result<(), Fault> {
        let Datatype { builtin, version, ref facets, .. } = *datatype;
        let normalized = datatype.white_space.normalize_in(text, &mut self.scratch.normalized);
        let borrowed = BorrowedData::new(normalized, builtin, version, self.bindings)
            .map_err(|flaw| Cause::Lexical(builtin, flaw))?;
        if let BorrowedData::Scalar(data) = &borrowed {
            if let Some(facet) = facets.single.iter().find(|facet| !facet.admits(data, version)) {
                return Err(Cause::Facet(facet.clone(), data.clone()).into());
            }
        } else if facets.single.iter().any(|facet| facet.kind.is_length()) {
            borrowed.length().map_or(Ok(()), |length| datatype.check_length(length))?;
        }
        if wants.exact && borrowed.is_past(self.limits) {
            return Err(Fault::past_limit(Limit::TimeDigits, self.limits));
        }
        if wants.key {
            key::push_atom(&borrowed, builtin, &mut self.scratch.key);
        }
        if wants.atoms {
            self.scratch.atoms.push(Atom { builtin, data: borrowed.into_data() });
        }
        if wants.references {
            self.references.extend(ReferenceKind::of(builtin).map(|kind| (kind, trim(text))));
        }
        Ok(())
    }

    /// Gives the number of items.
    fn read_items(&mut self, item: &Datatype, text: &'t str, wants: Wants) -> Result<u64, Fault> {
        let framed = wants.key && words(text).take(2).count() != 1;
        let verdict_only = !(wants.key || wants.atoms || wants.references);
        self.scratch.key.extend(framed.then_some(key::LIST_START));
        let mut count = 0;
        for word in words(text) {
            count += 1;
            if !(verdict_only && self.scratch.accepts_quickly(item, word)) {
                self.read(item, word, wants).map_err(|fault| fault.in_item(count, word))?;
            }
        }
        self.scratch.key.extend(framed.then_some(key::LIST_END));
        Ok(count)
    }

    fn read_member(
        &mut self,
        members: &[Arc<Datatype>],
        text: &'t str,
        wants: Wants,
    ) -> Result<Acceptance, Fault> {
        let mut faults = Vec::new();
        for member in members {
            match self.read(member, text, wants) {
                Err(fault) if fault.limit().is_none() => faults.push(fault),
                decided => return decided,
            }
        }
        Err(Cause::Union(faults).into())
    }
}
