//! What the matcher needs of the structure stage: a description of what the plain path has just
//! done with a tag, and ways to do the same again. Each description is given only for cases that
//! are known to depend on nothing but the tag's bytes and the [`Content`] around it.

use std::ptr;

use super::Structure;
use super::content::{Move, follow_unordered};
use super::element::{Flags, OpenElement, TextRule};
use super::findings::AttributeOutcome;
use super::frames::ChildName;
use crate::pull::{Attributes, Name, NameId, NamespaceBinding, OwnedAttribute, ShortPrefix};
use crate::schema::Text;
use crate::value::{Builtin, Datatype, WhiteSpace};

/// The flags of an open element that change nothing about the children and text that it accepts.
const HARMLESS: Flags = Flags::union(&[
    Flags::UNFINISHED,
    Flags::HAS_INHERITABLE,
    Flags::VALUE_SET_ASIDE,
    Flags::BUSY_AT_START,
    Flags::EXPECTS_ATTRIBUTES,
    Flags::HAS_RULES,
    Flags::REFERENCES,
    Flags::HAS_VALUE,
    Flags::HOLDS_WHOLE,
    Flags::MAY_REPEAT,
    Flags::HAS_MISPLACED,
    Flags::LOST_COUNT,
    Flags::BY_WILDCARD,
    Flags::UNDECLARED,
    Flags::CONTENT_REPORTED,
    Flags::BAD_VALUE,
    Flags::STRAY,
    Flags::RECOVERED,
]);

/// The flags that a start tag may leave on its frame with no trace anywhere else.
const SELF_CONTAINED: Flags = Flags::union(&[
    Flags::UNFINISHED,
    Flags::UNCHECKED,
    Flags::BUSY_AT_START,
    Flags::EXPECTS_ATTRIBUTES,
    Flags::HAS_RULES,
    Flags::REFERENCES,
    Flags::NIL,
    Flags::HOLDS_WHOLE,
    Flags::MAY_REPEAT,
    Flags::BY_WILDCARD,
    Flags::UNDECLARED,
]);

/// All that decides, counters apart, what an open element does with its next child or text.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Content {
    plan: usize,
    state: u32,
    /// Any text is fine, and not only white space.
    pub takes_text: bool,
    /// There are inherited attributes, which may choose a child's type.
    inherits: bool,
}

/// What a child does to its parent.
#[derive(Clone, Copy)]
pub(crate) struct Admission {
    parent: Move,
    name: ChildName,
}

impl Admission {
    #[inline(always)]
    pub fn name(&self) -> NameId {
        self.name.known()
    }

    /// See [`Move::is_uncounted`].
    pub fn is_uncounted(&self) -> bool {
        self.parent.is_uncounted()
    }
}

/// What the bytes at one place have to be.
#[derive(Clone, Copy)]
pub(crate) enum ValueRule<'s> {
    Anything,
    Valid(&'s Datatype),
    /// The same, or empty, which gives the element a default that is valid.
    ValidOrEmpty(&'s Datatype),
    /// This text, or none.
    ExactlyOrEmpty(&'s str),
    /// No bytes at all, not even a comment.
    Nothing,
}

impl PartialEq for ValueRule<'_> {
    fn eq(&self, other: &Self) -> bool {
        match (*self, *other) {
            (Self::Anything, Self::Anything) | (Self::Nothing, Self::Nothing) => true,
            (Self::Valid(one), Self::Valid(other)) | (Self::ValidOrEmpty(one), Self::ValidOrEmpty(other)) => {
                ptr::eq(one, other)
            }
            (Self::ExactlyOrEmpty(one), Self::ExactlyOrEmpty(other)) => one == other,
            _ => false,
        }
    }
}

impl<'s> ValueRule<'s> {
    fn of(datatype: &'s Datatype) -> Self {
        if datatype.is_anything() { Self::Anything } else { Self::Valid(datatype) }
    }

    /// Whether it says the same of a value as of that value with its spaces collapsed.
    pub fn ignores_extra_spaces(self) -> bool {
        match self {
            Self::Anything => true,
            Self::Valid(datatype) => datatype.white_space() == WhiteSpace::Collapse,
            Self::ValidOrEmpty(_) | Self::ExactlyOrEmpty(_) | Self::Nothing => false,
        }
    }

    pub fn needs_prefixes(self) -> bool {
        matches!(self, Self::Valid(datatype) | Self::ValidOrEmpty(datatype) if datatype.needs_prefixes())
    }
}

/// What may come between an element's tags.
#[derive(Clone, Copy)]
pub(crate) enum Inside<'s> {
    Children(Content),
    Value(ValueRule<'s>),
}

/// Two tags with the same bytes, namespaces and `Assignment` have the same [`Opening`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Assignment {
    plan: usize,
    declaration: usize,
    flags: Flags,
    inherits: bool,
    has_skipped_parent: bool,
}

/// What a start tag left in the stage.
pub(crate) struct Opening<'s> {
    element: OpenElement<'s>,
    flags: Flags,
    prefix: ShortPrefix,
    unknown_name: Option<Name>,
    outcomes: Box<[AttributeOutcome<'s>]>,
    defaults: Box<[&'s OwnedAttribute]>,
}

impl OpenElement<'_> {
    #[inline(always)]
    fn can_close_after(mut self, last: Option<&Admission>) -> bool {
        if let Some(last) = last {
            self.enter(&last.parent);
        }
        !self.is_busy_at_end()
    }
}

impl<'s> Opening<'s> {
    /// Like [`Structure::can_close_after`], had the element been opened and had only uncounted children.
    #[inline(always)]
    pub fn can_close_after(&self, last: Option<&Admission>) -> bool {
        self.element.can_close_after(last)
    }

    /// Whether a later stage may want the element wherever it stands.
    pub fn is_marked(&self) -> bool {
        let datatype = self.element.plan.datatype.as_deref();
        self.flags.has(Flags::HAS_RULES | Flags::REFERENCES) || datatype.is_some_and(Datatype::has_references)
    }

    /// The type of its value, if it has simple content and is neither marked nor nil.
    pub fn leaf_type(&self) -> Option<&'s Datatype> {
        let plan = self.element.plan;
        let is_leaf = matches!(plan.text, Text::Value(_)) && !self.flags.has(Flags::NIL) && !self.is_marked();
        plan.datatype.as_deref().filter(|_| is_leaf)
    }

    /// Whether it is given a text of the schema's if it is empty.
    pub fn has_default(&self) -> bool {
        self.element.declaration.is_some_and(|declaration| declaration.value.is_some())
    }

    /// Roughly, in bytes, beside its own size.
    pub fn weight(&self) -> usize {
        size_of_val(&*self.outcomes) + size_of_val(&*self.defaults)
    }
}

/// Describing what the plain path did.
impl<'s> Structure<'s> {
    /// That of the innermost open element.
    #[inline]
    pub fn content(&self) -> Option<Content> {
        self.content_at(self.frames.open_depth())
    }

    /// At a start, that of the parent.
    pub fn outer_content(&self) -> Option<Content> {
        self.content_at(self.frames.open_depth().checked_sub(1)?)
    }

    #[inline]
    fn content_at(&self, depth: usize) -> Option<Content> {
        let OpenElement { plan, state, flags, text, .. } = *self.frames.get(depth).filter(|_| depth > 0)?;
        let takes_text = match text {
            TextRule::Ignore => true,
            TextRule::DropBlank => plan.text == Text::Any,
            TextRule::Blank | TextRule::Forbid | TextRule::Check | TextRule::Hold | TextRule::Stream => {
                return None;
            }
        };
        let (plan, inherits) = (ptr::from_ref(plan).addr(), !self.attributes.inherited().is_empty());
        flags.lie_within(HARMLESS).then_some(Content { plan, state, takes_text, inherits })
    }

    /// At a start.
    pub fn admission(&self) -> Option<Admission> {
        let parent =
            self.content.repeatable_move(self.frames.at(self.frames.open_depth().checked_sub(1)?))?;
        Some(Admission { parent, name: self.frames.name(self.frames.open_depth()) })
    }

    /// At a start.
    pub fn inside(&self) -> Option<Inside<'s>> {
        let OpenElement { plan, declaration, flags, text, .. } =
            self.held.without_request(*self.frames.current());
        let is_chosen_from_outside = !self.attributes.inherited().is_empty()
            && declaration.is_some_and(|own| !own.alternatives.is_empty());
        if !flags.lie_within(SELF_CONTAINED) || is_chosen_from_outside || plan.has_value_and_children() {
            return None;
        }
        let has_children = (plan.automaton.is_some() || plan.skips_children) && !flags.has(Flags::NIL);
        let constraint = declaration.and_then(|declaration| declaration.value.as_deref());
        Some(Inside::Value(match (text, plan.datatype.as_deref(), constraint) {
            (TextRule::Forbid, ..) if self.model.dialect.is_dtd => ValueRule::Nothing,
            (TextRule::Forbid, _, None) if !has_children => ValueRule::ExactlyOrEmpty(""),
            (TextRule::Forbid, ..) if flags.has(Flags::NIL) => ValueRule::ExactlyOrEmpty(""),
            (TextRule::Ignore | TextRule::Check | TextRule::Hold, Some(datatype), _) if !has_children => {
                let Some(default) = constraint else { return Some(Inside::Value(ValueRule::of(datatype))) };
                // The compiler has checked the default against the declared type.
                let is_plain = !datatype.needs_prefixes()
                    && self.declared_datatype().is_some_and(|declared| ptr::eq(declared, datatype));
                is_plain.then_some(if default.is_fixed {
                    ValueRule::ExactlyOrEmpty(&default.text)
                } else {
                    ValueRule::ValidOrEmpty(datatype)
                })?
            }
            _ => return self.content().map(Inside::Children),
        }))
    }

    /// At a start, the rule for the value of the written attribute at `index`, or `None` if no
    /// other value is known to do the same.
    pub fn attribute_rule(&self, index: usize, name: &Name) -> Option<ValueRule<'s>> {
        let (model, element) = (self.model, self.frames.current());
        let id = model.names.code(name).id;
        let table = element.declaration.and_then(|declaration| declaration.type_table.as_ref());
        if element.is_skipping() {
            return Some(ValueRule::Anything);
        } else if table.is_some_and(|table| table.projection.root().keeps_attribute(id)) {
            return None;
        } else if id.is_xsi() {
            // The hints hold URIs, and in XSD 1.1 any text is one.
            let is_hint =
                matches!(id, NameId::XSI_SCHEMA_LOCATION | NameId::XSI_NO_NAMESPACE_SCHEMA_LOCATION)
                    && model.dialect.knows_xsi
                    && element.plan.find_attribute(id, index).is_none();
            let uri = model.datatype(Builtin::AnyUri.into());
            return uri.filter(|uri| is_hint && uri.is_anything()).map(|_| ValueRule::Anything);
        }
        let constraint = match element.plan.find_attribute(id, index) {
            Some((_, attribute)) => attribute.usage.value.as_ref(),
            None => model.global_attributes.get(&id).and_then(|&global| model[global].value.as_ref()),
        };
        match *self.attributes.outcomes().get(index)? {
            AttributeOutcome::Valid(_, datatype) if constraint.is_none_or(|value| !value.is_fixed) => {
                Some(ValueRule::of(datatype))
            }
            AttributeOutcome::Unassessed => Some(ValueRule::Anything),
            AttributeOutcome::Valid(..) | AttributeOutcome::Invalid => None,
        }
    }

    /// At a start.
    pub fn assignment(&self) -> Assignment {
        let OpenElement { plan, declaration, .. } = *self.frames.current();
        Assignment {
            plan: ptr::from_ref(plan).addr(),
            declaration: declaration.map_or(0, |declaration| ptr::from_ref(declaration).addr()),
            flags: self.frames.current_flags(),
            has_skipped_parent: self.has_skipped_parent(),
            inherits: !self.attributes.inherited().is_empty(),
        }
    }

    fn has_skipped_parent(&self) -> bool {
        self.frames.at(self.frames.open_depth() - 1).is_skipping()
    }

    /// At the start of an element with these `written` attributes.
    pub fn opening(&self, written: Attributes<'_>) -> Opening<'s> {
        Opening {
            element: self.held.without_request(*self.frames.current()),
            flags: self.frames.current_flags(),
            prefix: self.frames.prefix(self.frames.open_depth()),
            unknown_name: self
                .frames
                .unknown_name(self.frames.open_depth())
                .filter(|_| !self.has_skipped_parent())
                .cloned(),
            outcomes: self
                .attributes
                .outcomes()
                .iter()
                .take(written.len() + self.attributes.defaults().len())
                .copied()
                .collect(),
            defaults: self.attributes.defaults().into(),
        }
    }
}

/// Doing it again.
impl<'s> Structure<'s> {
    /// Elements down to this depth can be opened without a look at the limits.
    #[inline(always)]
    pub fn known_depth(&self) -> usize {
        self.frames.known_depth()
    }

    /// Moves the innermost open element on by a child, unless a counter forbids it.
    #[inline(always)]
    pub fn admit_again(&mut self, admission: &Admission) -> bool {
        let Some((parent, first_count)) = self.frames.parent() else { return false };
        let is_admitted =
            parent.follow(&admission.parent) || follow_unordered(&mut self.frames, &admission.parent);
        if is_admitted {
            self.frames.count_child(admission.name, first_count);
        }
        is_admitted
    }

    /// The same for children that are all [uncounted](Admission::is_uncounted).
    #[inline(always)]
    pub fn admit_all<'a>(&mut self, admissions: impl Iterator<Item = &'a Admission>) {
        let (Some((_, first_count)), mut last) = (self.frames.parent(), None) else { return };
        for admission in admissions {
            self.frames.count_child(admission.name, first_count);
            last = Some(&admission.parent);
        }
        if let Some(last) = last {
            self.frames.innermost_mut().enter(last);
        }
    }

    /// Whether [`close`](Self::close) is all that the innermost open element's end takes, if its
    /// `last` child, which is uncounted, has yet to be admitted.
    #[inline(always)]
    pub fn can_close_after(&self, last: Option<&Admission>) -> bool {
        self.frames.innermost().can_close_after(last)
    }

    /// Opens the child that has just been admitted. There is room for it.
    #[inline(always)]
    pub fn open_again(&mut self, admission: &Admission, opening: &Opening<'s>) {
        self.frames.push_frame(opening.element, admission.name, opening.prefix);
        if let Some(name) = &opening.unknown_name {
            self.frames.keep_unknown_name(name);
        }
    }

    /// Restores the findings on the attributes too, for the later stages.
    #[inline(always)]
    pub fn restore_attributes(&mut self, opening: &Opening<'s>) {
        self.frames.set_current_flags(opening.flags);
        self.attributes.restore(&opening.outcomes, &opening.defaults);
    }

    /// The full check of a value, where its quick test was unsure.
    #[inline(never)]
    pub fn satisfies(&mut self, rule: ValueRule<'_>, text: &str, prefixes: &[NamespaceBinding]) -> bool {
        let datatype = match rule {
            ValueRule::Anything => return true,
            ValueRule::Nothing => return text.is_empty(),
            ValueRule::ExactlyOrEmpty(wanted) => return text.is_empty() || text == wanted,
            ValueRule::ValidOrEmpty(_) if text.is_empty() => return true,
            ValueRule::Valid(datatype) | ValueRule::ValidOrEmpty(datatype) => datatype,
        };
        self.tester.accepts(datatype, text, prefixes)
    }

    /// Gives the innermost open element its whole value, which has been found valid.
    #[inline(always)]
    pub fn take_valid_value(&mut self, text: &str) {
        let element = self.frames.innermost_mut();
        element.flags.clear(Flags::UNCHECKED);
        if element.text == TextRule::Hold {
            let has_references = element.plan.datatype.as_deref().is_some_and(Datatype::has_references);
            element.flags.set(Flags::HAS_TEXT | Flags::HAS_VALUE | Flags::REFERENCES.when(has_references));
            self.held.set(text);
        }
    }

    /// At text in an element that [takes any](Content::takes_text).
    #[inline(always)]
    pub fn take_free_text(&mut self) {
        self.frames.make_innermost_current();
    }

    /// Whether the innermost open element's end marks it for the later stages.
    #[inline(always)]
    pub fn ends_marked(&self) -> bool {
        self.frames.innermost().flags.has(Flags::REFERENCES)
    }
}
