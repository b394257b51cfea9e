//! Text, values and the end of an element (Structures §3.3.4.3 clause 5, §3.4.4.2 clause 1).

use super::Structure;
use super::frame::{Flags, TextRule};
use crate::error::{Error, Limit, Limits, Location, quote};
use crate::pull::chars::{is_blank, trim};
use crate::pull::{NamespaceBinding, PullProvider};
use crate::schema::{Origin, Text, ValueConstraint};
use crate::value::{Context, Datatype, Fault, Scratch};

/// A value that nobody needs whole is checked piece by piece once it is this long.
pub(super) const LONG_VALUE: usize = 1 << 20;

/// The value that an element or attribute must have.
pub(super) struct Fixed<'a> {
    pub constraint: &'a ValueConstraint,
    /// The type that gives the schema's text its value, which need not be the governing one.
    pub datatype: &'a Datatype,
    pub code: &'static str,
}

/// What checking a value needs to know of where it stands.
pub(super) trait Surroundings {
    fn prefixes(&self) -> &[NamespaceBinding];
    fn limits(&self) -> &Limits;
    fn place(&self) -> Location;
}

impl<P: PullProvider> Surroundings for P {
    fn prefixes(&self) -> &[NamespaceBinding] {
        self.namespaces()
    }

    fn limits(&self) -> &Limits {
        self.config().limits()
    }

    fn place(&self) -> Location {
        self.element_location()
    }
}

/// The surroundings of a value that does not stand where the provider does.
struct Elsewhere<'a> {
    namespaces: &'a [NamespaceBinding],
    limits: &'a Limits,
    place: Location,
}

impl<'a> Elsewhere<'a> {
    fn like(other: &'a impl Surroundings) -> Self {
        Self { namespaces: other.prefixes(), limits: other.limits(), place: other.place() }
    }
}

impl Surroundings for Elsewhere<'_> {
    fn prefixes(&self) -> &[NamespaceBinding] {
        self.namespaces
    }

    fn limits(&self) -> &Limits {
        self.limits
    }

    fn place(&self) -> Location {
        self.place
    }
}

fn context<'c>(scratch: &'c mut Scratch, surroundings: &'c impl Surroundings) -> Context<'c> {
    Context::new(scratch, surroundings.prefixes(), surroundings.limits())
}

impl<'s> Structure<'s> {
    /// Whether the text needs no check, or is a whole value that its quick test accepts.
    #[inline(always)]
    pub(super) fn takes_text_at_once(&mut self, provider: &impl PullProvider) -> bool {
        self.current = self.open;
        let checker = &mut self.frames[self.open].checker;
        if checker.text == TextRule::Check
            && !checker.flags.has(Flags::HAS_TEXT)
            && provider.text_ends_element()
            && let (Some(datatype), Some(text)) = (&checker.plan.datatype, provider.text())
            && text.len() <= self.longest_held
            && self.scratch.accepts_quickly(datatype, text)
        {
            checker.flags.clear(Flags::UNCHECKED);
            return true;
        }
        checker.text == TextRule::Ignore
    }

    #[inline(never)]
    pub(super) fn take_text(&mut self, provider: &impl PullProvider) -> Result<(), Error> {
        let (checker, text) = (&mut self.frames[self.open].checker, provider.text().unwrap_or_default());
        match checker.text {
            _ if text.is_empty() => {}
            TextRule::Ignore => {}
            TextRule::DropBlank if checker.plan.text == Text::Any => {}
            // White space is content enough to keep a default away (Structures §3.3.4.3, clause 5.1).
            TextRule::Blank if is_blank(text) => {
                checker.flags.set(Flags::HAS_TEXT.when(checker.flags.has(Flags::UNCHECKED)))
            }
            TextRule::DropBlank if is_blank(text) => {}
            TextRule::Blank | TextRule::DropBlank | TextRule::Forbid => self.refuse_text(text, provider),
            TextRule::Check | TextRule::Hold => {
                if !checker.flags.has(Flags::HAS_TEXT) {
                    checker.flags.set(Flags::HAS_TEXT);
                    self.text.clear();
                }
                self.text.push_str(text);
                if self.text.len() > self.longest_held {
                    return self.handle_long_value(provider);
                }
            }
            TextRule::Stream => {
                if let Some(pieces) = &mut self.pieces {
                    pieces.push(text, &mut context(&mut self.scratch, provider));
                }
            }
        }
        Ok(())
    }

    #[cold]
    fn handle_long_value(&mut self, provider: &impl PullProvider) -> Result<(), Error> {
        let (checker, limits) = (&mut self.frames[self.open].checker, provider.config().limits());
        if !checker.flags.has(Flags::HOLDS_WHOLE) {
            let Some(datatype) = checker.plan.datatype.as_ref().filter(|datatype| !datatype.is_anything())
            else {
                checker.text = TextRule::Ignore;
                checker.flags.clear(Flags::UNCHECKED);
                return Ok(());
            };
            if let Some(mut pieces) = datatype.pieces() {
                pieces.push(&self.text, &mut context(&mut self.scratch, provider));
                (self.pieces, checker.text) = (Some(pieces), TextRule::Stream);
                return Ok(());
            }
        }
        if self.text.len() > limits.size(Limit::ValueLength) {
            return Err(Error::limit(Limit::ValueLength, limits).at(provider.element_location()));
        }
        Ok(())
    }

    /// Stray text is reported once for each element.
    #[cold]
    fn refuse_text(&mut self, text: &str, provider: &impl PullProvider) {
        let (name, checker) = (self.written_name(self.open), &mut self.frames[self.open].checker);
        let found = match trim(text) {
            "" => "white space".to_owned(),
            text => format!("the text {}", self.wording.value(text)),
        };
        let (code, message) = match checker.text {
            _ if checker.flags.has(Flags::CONTENT_REPORTED) => return,
            _ if checker.flags.has(Flags::NIL) => (
                "cvc-elt.3.2.1",
                format!("{name} has xsi:nil=\"true\", so it must be empty, but it holds {found}"),
            ),
            TextRule::Forbid => {
                ("cvc-complex-type.2.1", format!("{name} must be empty, but it holds {found}"))
            }
            _ => {
                let line = provider.location().line
                    + text[..text.len() - text.trim_ascii_start().len()].matches('\n').count() as u64;
                (
                    "cvc-complex-type.2.3",
                    format!("{name} may hold only elements, but has {found} on line {line}"),
                )
            }
        };
        checker.flags.set(Flags::CONTENT_REPORTED);
        self.report(code, message, provider.element_location(), self.type_origin(self.open));
    }

    /// Deals with the text of the innermost open element when its first child starts.
    #[inline(never)]
    pub(super) fn settle_text_before_children(&mut self, provider: &impl PullProvider) -> Result<(), Error> {
        let checker = self.frames[self.open].checker;
        if checker.plan.datatype.is_some()
            && (checker.plan.automaton.is_some() || checker.plan.skips_children)
        {
            let place = self.extra(self.open).start;
            self.finish_value(&Elsewhere { place, ..Elsewhere::like(provider) })?;
            if self.frames[self.open].checker.flags.has(Flags::HAS_VALUE) {
                self.frames[self.open].checker.flags.set(Flags::VALUE_SET_ASIDE);
                std::mem::swap(&mut self.text, &mut self.extras[self.open].leading_value);
            }
        } else if checker.plan.automaton.is_some()
            && self.value_constraint().is_some_and(|value| value.is_fixed)
        {
            let message = format!(
                "{} has a fixed value, so it cannot have child elements",
                self.written_name(self.open)
            );
            self.report("cvc-elt.5.2.2.1", message, provider.location(), self.origin());
        }
        let checker = &mut self.frames[self.open].checker;
        checker.flags.clear(Flags::UNCHECKED | Flags::HAS_TEXT);
        if matches!(checker.text, TextRule::Check | TextRule::Hold | TextRule::Stream) {
            checker.text = TextRule::Ignore;
        }
        Ok(())
    }

    fn value_constraint(&self) -> Option<&'s ValueConstraint> {
        self.declaration()?.value.as_deref()
    }

    /// The type in the current element's declaration, if it settles what value a text has.
    pub(super) fn declared_datatype(&self) -> Option<&'s Datatype> {
        self.model
            .datatype(self.declaration()?.type_id)
            .map(|datatype| &**datatype)
            .filter(|datatype| !datatype.is_special())
    }

    /// Whether the innermost open element's end takes more than [`close`](Self::close).
    #[inline(always)]
    pub fn is_busy_at_end(&self) -> bool {
        let checker = &self.frames[self.open].checker;
        checker.flags.has(Flags::BUSY_AT_END) || checker.remaining.need > 0
    }

    #[inline(always)]
    pub fn close(&mut self) {
        let frame = &self.frames[self.open];
        (self.current, self.flags) = (self.open, frame.checker.flags);
        self.runs.truncate(frame.first_run as usize);
        self.open = self.open.saturating_sub(1);
    }

    #[inline(never)]
    pub(super) fn end_in_general(&mut self, provider: &impl PullProvider) -> Result<(), Error> {
        self.is_at_default = self.apply_default();
        if !self.is_at_default {
            self.finish(provider)?;
            self.close();
        }
        Ok(())
    }

    /// Gives the innermost open element its default if it ends empty, and says whether it did.
    fn apply_default(&mut self) -> bool {
        let checker = &mut self.frames[self.open].checker;
        let is_empty = checker.flags.has(Flags::UNCHECKED) && !checker.flags.has(Flags::HAS_TEXT);
        let Some(value) =
            checker.declaration.and_then(|declaration| declaration.value.as_deref()).filter(|_| is_empty)
        else {
            return false;
        };
        checker.flags.set(Flags::HAS_TEXT | Flags::DEFAULTED);
        self.current = self.open;
        value.text.clone_into(&mut self.text);
        !value.text.is_empty()
    }

    /// The default of the element at whose end tag the source is, while that is the current event.
    #[inline(always)]
    pub fn default_text(&self) -> Option<&str> {
        self.is_at_default.then_some(&self.text)
    }

    /// Makes the checks that are due at the end of the innermost open element.
    #[inline]
    fn finish(&mut self, provider: &impl PullProvider) -> Result<(), Error> {
        self.current = self.open;
        let checker = self.frames[self.open].checker;
        if checker.flags.has(Flags::UNCHECKED) {
            self.finish_value(provider)?;
        }
        if let Some(automaton) = checker.plan.automaton.as_ref().filter(|automaton| !self.can_end(automaton))
        {
            self.report_missing(automaton, provider.location(), provider.namespaces());
        }
        if checker.flags.has(Flags::BEQUEATHS) {
            self.inherited.truncate(self.extras[self.open].inherited_before);
        }
        if checker.flags.has(Flags::VALUE_SET_ASIDE) {
            std::mem::swap(&mut self.text, &mut self.extras[self.open].leading_value);
        }
        Ok(())
    }

    #[inline]
    fn finish_value(&mut self, provider: &impl Surroundings) -> Result<(), Error> {
        let checker = self.frames[self.open].checker;
        if !checker.flags.has(Flags::HAS_TEXT) {
            self.text.clear();
        }
        let constraint = self.value_constraint();
        let Some(datatype) = checker.plan.datatype.as_deref() else {
            self.check_text_of_complex_content(constraint, provider);
            return Ok(());
        };
        let subject = |structure: &Self| structure.written_name(structure.open);
        if checker.text == TextRule::Stream {
            if let Some(mut pieces) = self.pieces.take()
                && let Err(fault) = pieces.finish(&mut context(&mut self.scratch, provider))
            {
                self.report_fault(&fault, &subject(self), pieces.beginning(), self.origin(), provider)?;
                self.frames[self.open].checker.flags.set(Flags::BAD_VALUE);
            }
            return Ok(());
        }
        let is_valid = if constraint.is_none() && self.scratch.accepts_quickly(datatype, &self.text) {
            true
        } else {
            let text = std::mem::take(&mut self.text);
            let result = match constraint {
                Some(default) if checker.flags.has(Flags::DEFAULTED) => self.check_value(
                    datatype,
                    &text,
                    None,
                    subject,
                    self.origin(),
                    &Elsewhere { namespaces: &default.namespaces, ..Elsewhere::like(provider) },
                ),
                _ => {
                    let fixed = constraint.filter(|value| value.is_fixed).map(|constraint| Fixed {
                        constraint,
                        datatype: self.declared_datatype().unwrap_or(datatype),
                        code: "cvc-elt.5.2.2.2.2",
                    });
                    self.check_value(datatype, &text, fixed, subject, self.origin(), provider)
                }
            };
            self.text = text;
            result?
        };
        let verdict = if is_valid { Flags::HAS_VALUE } else { Flags::BAD_VALUE };
        let found = verdict | Flags::REFERENCES.when(datatype.has_references());
        self.frames[self.open].checker.flags.set(found);
        Ok(())
    }

    fn check_text_of_complex_content(
        &mut self,
        constraint: Option<&ValueConstraint>,
        provider: &impl Surroundings,
    ) {
        let checker = self.frames[self.open].checker;
        let Some(constraint) = constraint else { return };
        if checker.plan.text != Text::Any && checker.flags.has(Flags::DEFAULTED) {
            let message = format!(
                "{} has a default value, which its xsi:type leaves no room for",
                self.written_name(self.open)
            );
            self.report("cvc-elt.5.1.1", message, provider.place(), self.origin());
        } else if constraint.is_fixed && checker.plan.text == Text::Any && self.text != constraint.text {
            let message = self.word_unfixed(&self.written_name(self.open), &self.text, constraint);
            self.report("cvc-elt.5.2.2.2.1", message, provider.place(), self.origin());
        }
    }

    fn word_unfixed(&self, subject: &str, text: &str, fixed: &ValueConstraint) -> String {
        format!("{subject} is {}; the schema fixes it to {}", self.wording.value(text), quote(&fixed.text))
    }

    /// Checks a value of the current element or one of its attributes, and reports what is wrong.
    pub(super) fn check_value(
        &mut self,
        datatype: &Datatype,
        text: &str,
        fixed: Option<Fixed<'_>>,
        subject: impl FnOnce(&Self) -> String,
        origin: Origin,
        provider: &impl Surroundings,
    ) -> Result<bool, Error> {
        if !self.scratch.accepts_quickly(datatype, text)
            && let Err(fault) = datatype.check(text, &mut context(&mut self.scratch, provider))
        {
            return self.report_fault(&fault, &subject(self), text, origin, provider).map(|()| false);
        }
        let Some(Fixed { constraint: fixed, datatype: declared, code }) = fixed else { return Ok(true) };
        if fixed.text == text && std::ptr::eq(datatype, declared) && !datatype.needs_prefixes() {
            return Ok(true);
        }
        let (keys, scratch) = (&mut self.spare_key, &mut self.scratch);
        keys.clear();
        let found = datatype.write_key(text, &mut context(scratch, provider), keys).map(|()| keys.len());
        let wanted = declared.write_key(
            &fixed.text,
            &mut Context::new(scratch, &fixed.namespaces, provider.limits()),
            keys,
        );
        match wanted.and(found) {
            Ok(length) if keys[..length] == keys[length..] => return Ok(true),
            Err(fault) if let Some(limit) = fault.limit() => {
                return Err(Error::limit(limit, provider.limits()).at(provider.place()));
            }
            _ => {}
        }
        self.report(code, self.word_unfixed(&subject(self), text, fixed), provider.place(), origin);
        Ok(false)
    }

    #[cold]
    fn report_fault(
        &mut self,
        fault: &Fault,
        subject: &str,
        text: &str,
        origin: Origin,
        provider: &impl Surroundings,
    ) -> Result<(), Error> {
        if let Some(limit) = fault.limit() {
            return Err(Error::limit(limit, provider.limits()).at(provider.place()));
        }
        let message = fault.message(subject, text, self.wording);
        self.report(fault.code(), message, provider.place(), fault.origin().map_or(origin, Origin));
        Ok(())
    }
}
