//! What is kept of each open element: plain data, copied from a template at its start.

use std::ops::BitOr;

use crate::pull::{Config, NameCode};
use crate::schema::{ElementDecl, Model, NO_STATE, NameUse, Remaining, START, Text, TypeId, TypePlan};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Flags(u32);

impl Flags {
    pub const NONE: Self = Self(0);
    /// The content model cannot end at the current position.
    pub const UNFINISHED: Self = Self(1);
    /// The value is still to be checked.
    pub const UNCHECKED: Self = Self(1 << 1);
    /// The place in the content model is in the frame's `readings`.
    pub const HAS_READINGS: Self = Self(1 << 2);
    /// It has added to the inherited attributes.
    pub const HAS_INHERITABLE: Self = Self(1 << 3);
    /// Its value came before its children, and is in the frame's `leading_value`.
    pub const VALUE_SET_ASIDE: Self = Self(1 << 4);
    /// Any of these gives the end tag work to do.
    pub const BUSY_AT_END: Self = Self((1 << 5) - 1);

    /// The start tag needs the general treatment, whatever its attributes.
    pub const BUSY_AT_START: Self = Self(1 << 5);
    /// A start tag without attributes is not simply fine.
    pub const EXPECTS_ATTRIBUTES: Self = Self(1 << 6);
    /// Its declaration has identity constraints, or its type assertions.
    pub const HAS_RULES: Self = Self(1 << 7);
    pub const REFERENCES: Self = Self(1 << 8);
    pub const NIL: Self = Self(1 << 9);
    /// The text buffer holds this element's text.
    pub const HAS_TEXT: Self = Self(1 << 10);
    /// The text buffer holds this element's whole value, which is valid.
    pub const HAS_VALUE: Self = Self(1 << 11);
    pub const HOLDS_WHOLE: Self = Self(1 << 12);
    /// Its step in a path has an index even if it is the first.
    pub const MAY_REPEAT: Self = Self(1 << 13);
    /// The frame's `misplaced` belongs to this element.
    pub const HAS_MISPLACED: Self = Self(1 << 14);
    /// It had too many differently named children to count those that the schema does not know.
    pub const LOST_COUNT: Self = Self(1 << 15);
    /// A wildcard took it, so its type has to agree with any local declaration of its name.
    pub const BY_WILDCARD: Self = Self(1 << 16);
    /// It needs a declaration or an `xsi:type`, and has no declaration.
    pub const UNDECLARED: Self = Self(1 << 17);
    /// Its content is wrong as a whole, and that has been reported.
    pub const CONTENT_REPORTED: Self = Self(1 << 18);
    /// Its text is the schema's default.
    pub const DEFAULTED: Self = Self(1 << 19);
    /// A violation in its start tag left its declaration or type to a guess, or left it without.
    pub const STRAY: Self = Self(1 << 20);
    /// It can have no children, and has had one.
    pub const REFUSED_CHILD: Self = Self(1 << 21);
    /// Since an unexpected child, its place in the content model is a guess.
    pub const RECOVERED: Self = Self(1 << 22);
    /// A later stage has asked for its value.
    pub const REQUESTED: Self = Self(1 << 23);
    /// Its value has been reported as invalid.
    pub const BAD_VALUE: Self = Self(1 << 30);

    #[inline(always)]
    pub fn has(self, any: Self) -> bool {
        self.0 & any.0 != 0
    }

    pub const fn union(all: &[Self]) -> Self {
        match all {
            [] => Self::NONE,
            [first, rest @ ..] => Self(first.0 | Self::union(rest).0),
        }
    }

    #[inline(always)]
    pub fn lie_within(self, allowed: Self) -> bool {
        self.0 & !allowed.0 == 0
    }

    #[inline(always)]
    pub fn set(&mut self, flags: Self) {
        self.0 |= flags.0;
    }

    #[inline(always)]
    pub fn clear(&mut self, flags: Self) {
        self.0 &= !flags.0;
    }

    #[inline(always)]
    pub fn when(self, condition: bool) -> Self {
        if condition { self } else { Self::NONE }
    }
}

impl BitOr for Flags {
    type Output = Self;

    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// What to do with text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum TextRule {
    /// Nobody wants white space. Other text is allowed only if the content is mixed.
    DropBlank,
    Blank,
    Forbid,
    Ignore,
    /// Check it where it lies if possible.
    Check,
    Hold,
    /// It is too long to hold, and goes to the piece checker.
    Stream,
}

#[derive(Clone, Copy)]
pub(super) struct OpenElement<'s> {
    pub plan: &'s TypePlan,
    pub declaration: Option<&'s ElementDecl>,
    /// The counter of the current position, or of a group around it. In an `all` group, `need` counts the particles still
    /// due, and `allow` is 1 once the frame's `counts` belongs to this element.
    pub remaining: Remaining,
    pub state: u32,
    pub flags: Flags,
    pub text: TextRule,
}

impl<'s> OpenElement<'s> {
    pub fn skipping(model: &'s Model) -> Self {
        let (plan, remaining) = (model.skip_plan(), Remaining::default());
        Self {
            plan,
            declaration: None,
            remaining,
            state: NO_STATE,
            flags: Flags::NONE,
            text: TextRule::Ignore,
        }
    }

    #[inline(always)]
    pub fn is_busy_at_end(&self) -> bool {
        self.flags.has(Flags::BUSY_AT_END) || self.remaining.need > 0
    }

    #[inline(always)]
    pub fn is_skipping(&self) -> bool {
        self.plan.type_id.is_none()
    }
}

/// Works out how an element starts, from the schema and what the caller wants.
#[derive(Clone, Copy)]
pub(super) struct Templates<'s> {
    model: &'s Model,
    /// Somebody downstream wants all text, and defaults.
    pub is_for_caller: bool,
    is_annotating: bool,
    has_alternatives: bool,
}

impl<'s> Templates<'s> {
    pub fn new(model: &'s Model, config: &Config, is_for_caller: bool) -> Self {
        let is_annotating = is_for_caller && config.annotations;
        Self { model, is_for_caller, is_annotating, has_alternatives: model.has_alternatives() }
    }

    pub fn is_annotating(&self) -> bool {
        self.is_annotating
    }

    /// Whether the schema has type alternatives, which alone read inherited attributes.
    pub fn has_alternatives(&self) -> bool {
        self.has_alternatives
    }

    /// An element of this declaration and type, as it starts.
    pub fn typed(&self, declaration: Option<&'s ElementDecl>, type_id: TypeId) -> OpenElement<'s> {
        let (plan, complex) = (self.model.type_plan(type_id), self.model[type_id].complex());
        let mut element = OpenElement { plan, declaration, ..OpenElement::skipping(self.model) };
        if let Some(automaton) = &plan.automaton {
            element.state = plan.state(START);
            if automaton.is_unordered {
                element.remaining.need = if automaton.is_emptiable { 0 } else { automaton.required.max(1) };
            } else {
                element.flags.set(Flags::UNFINISHED.when(!automaton.is_emptiable));
            }
        }
        let value = declaration.and_then(|declaration| declaration.value.as_deref());
        let is_fixed = value.is_some_and(|value| value.is_fixed);
        let datatype = plan.datatype.as_deref();
        let has_references = datatype.is_some_and(|datatype| datatype.has_references());
        element.text = match (plan.text, datatype) {
            (Text::None, _) => TextRule::Forbid,
            (Text::Blank, _) if self.is_for_caller || value.is_some() => TextRule::Blank,
            (Text::Blank, _) => TextRule::DropBlank,
            (Text::Any, _) if self.model.dialect.mixed_is_layout && !self.is_for_caller => {
                TextRule::DropBlank
            }
            _ if is_fixed || has_references => TextRule::Hold,
            (_, Some(_)) if self.is_annotating => TextRule::Hold,
            (_, Some(datatype)) if !datatype.is_anything() => TextRule::Check,
            _ if value.is_some() => TextRule::Check,
            _ => TextRule::Ignore,
        };
        let is_busy = declaration.is_some_and(|own| own.is_abstract || !own.alternatives.is_empty())
            || complex.is_some_and(|complex| complex.is_abstract)
            || plan.has_value_and_children()
            || plan.attributes.iter().any(|attribute| {
                attribute.name.is_xsi() || (self.has_alternatives && attribute.usage.is_inheritable)
            });
        let has_rules = declaration.is_some_and(|declaration| !declaration.constraints.is_empty())
            || complex.is_some_and(|complex| !complex.assertions.is_empty());
        let is_only_mentioned =
            self.model.dialect.is_dtd && declaration.is_some() && type_id == TypeId::ANY_TYPE;
        element.flags.set((Flags::UNDECLARED | Flags::BUSY_AT_START).when(is_only_mentioned));
        element.flags.set(
            Flags::UNCHECKED
                .when(value.is_some() || matches!(element.text, TextRule::Check | TextRule::Hold))
                | Flags::HOLDS_WHOLE.when(is_fixed || has_references)
                | Flags::BUSY_AT_START.when(is_busy)
                | Flags::EXPECTS_ATTRIBUTES.when(!plan.expected_attributes.is_empty())
                | Flags::HAS_RULES.when(has_rules),
        );
        element
    }

    /// An element under lax assessment, as it starts.
    pub fn lax(&self, name: NameCode) -> OpenElement<'s> {
        let declaration = self.model.global_elements.get(&name.id).map(|&id| &self.model[id]);
        let type_id = declaration.map_or(TypeId::ANY_TYPE, |declaration| declaration.type_id);
        let mut element = self.typed(declaration, type_id);
        let is_withheld = declaration.is_none() && self.model.withheld.has(NameUse::Element, name);
        element.flags.set(Flags::BUSY_AT_START.when(is_withheld));
        element
    }
}
