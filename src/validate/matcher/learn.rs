//! Turns a tag that the plain path has just accepted into steps.

use std::ops::Range;

use smallvec::SmallVec;

use super::table::{Action, Child, ElementKey, Literal, RecordedElement, StateKey, StepId, Table};
use crate::pull::PullProvider;
use crate::validate::Structure;
use crate::validate::json::TagForm;
use crate::validate::structure::{Inside, ValueRule};
use crate::value::QuickTest;
use crate::xml::holes::refers_to_entity;
use crate::xml::{XmlSource, attribute_values};

/// A longer tag is not recorded, so that no single one can fill the table.
const LONGEST_MARKUP: usize = 8 << 10;

/// Where the matcher stopped because it had no step.
#[derive(Clone, Copy)]
pub(super) struct Miss {
    pub place: StateKey,
    /// See [`XmlSource::replay_mark`].
    pub mark: u64,
}

/// The last step of a start tag, which waits for the plain path to accept the element's end with
/// nothing but text before it.
#[derive(Clone, Copy)]
pub(super) struct Unproven<'s> {
    step: StepId,
    child: Child,
    is_empty_tag: bool,
    rule: ValueRule<'s>,
    inner: StepId,
}

impl Unproven<'_> {
    /// Whether the step will give each value its type's full check. Then a wrong value proves it as
    /// well as a right one, and a feed in which all are wrong does not record it again and again.
    pub fn checks_whole_value(&self) -> bool {
        !self.is_empty_tag && matches!(self.rule, ValueRule::Valid(_))
    }
}

/// An attribute's value in a tag, and its rule.
type Hole<'s> = (Range<usize>, ValueRule<'s>);

fn quick_test(rule: ValueRule<'_>) -> QuickTest<'_> {
    match rule {
        ValueRule::Anything => QuickTest::ANYTHING,
        ValueRule::Valid(datatype) | ValueRule::ValidOrEmpty(datatype) => datatype.quick_test(),
        ValueRule::ExactlyOrEmpty(_) | ValueRule::Nothing => QuickTest::NEVER,
    }
}

/// The parts of `tag` around its holes, each with the hole after it. A hole takes its closing quote.
fn parts<'a, 's>(
    tag: &'a str,
    holes: &'a [Hole<'s>],
) -> impl Iterator<Item = (&'a [u8], Option<ValueRule<'s>>)> {
    let starts = [0].into_iter().chain(holes.iter().map(|(value, _)| value.end + 1));
    let ends = holes.iter().map(|(value, rule)| (value.start, Some(*rule))).chain([(tag.len(), None)]);
    starts.zip(ends).map(|(start, (end, rule))| (&tag.as_bytes()[start..end], rule))
}

impl<'s> Table<'s> {
    /// At a start tag that gave no violation.
    pub(super) fn record_start<R: std::io::Read>(
        &mut self,
        miss: Miss,
        source: &XmlSource<R>,
        structure: &Structure<'s>,
        writes_json: bool,
    ) -> Option<Unproven<'s>> {
        let (admission, inside, after) =
            (structure.admission()?, structure.inside()?, structure.outer_content()?);
        let (written, attributes) = (source.indented_tag(miss.mark)?, source.attributes());
        let rules: Box<[_]> = attributes
            .iter()
            .enumerate()
            .map(|(index, attribute)| {
                let rule = structure.attribute_rule(index, attribute.name)?;
                // A hole is checked before the DTD's further normalisation.
                (rule.ignores_extra_spaces() || !source.is_tokenized(attribute.name)).then_some(rule)
            })
            .collect();
        let holes: SmallVec<[Hole<'s>; 8]> =
            attribute_values(written).zip(&rules).filter_map(|(value, &rule)| Some((value, rule?))).collect();
        let markup: Vec<u8> = parts(written, &holes).flat_map(|(bytes, _)| bytes).copied().collect();
        let rule = match inside {
            Inside::Value(rule) => rule,
            Inside::Children(_) => ValueRule::Anything,
        };
        // A value is checked before its element is opened, so not under the element's own namespaces.
        let lacks_prefixes = !source.namespace_declarations().is_empty()
            && holes.iter().map(|&(_, rule)| rule).chain([rule]).any(ValueRule::needs_prefixes);
        if lacks_prefixes || markup.len() > LONGEST_MARKUP || refers_to_entity(&markup) {
            return None;
        }

        let key = ElementKey {
            markup,
            namespaces: miss.place.surroundings.namespaces,
            assignment: structure.assignment(),
        };
        let element = self.intern_element(key, || {
            let opening = structure.opening(attributes);
            Some(RecordedElement {
                indent: written.find('<')?,
                tag: source.tag()?,
                leaf_type: opening.leaf_type(),
                opening,
                json: writes_json.then(|| TagForm::of(structure, attributes, source.config())).flatten(),
                rule,
                attribute_rules: rules,
                end_tag: format!("</{}>", source.name()?.qualified()).into_bytes().into(),
            })
        })?;
        let (step, has_unchecked_holes) = self.record_markup(miss.place, written, &holes)?;
        let RecordedElement { opening, end_tag, tag, .. } = self.element(element);
        let child = Child {
            admission,
            element,
            is_marked: opening.is_marked(),
            has_unchecked_holes,
            is_simple: admission.is_uncounted() && !opening.is_marked() && !has_unchecked_holes,
            can_stay_unopened: !opening.is_marked() && !has_unchecked_holes && !tag.declares_namespaces(),
            has_long_end: end_tag.len() > 32,
        };

        self.step_mut(step).next = self.intern_state(StateKey { content: after, ..miss.place });
        let (is_empty_tag, mut inner) = (written.ends_with("/>"), StepId::NONE);
        if let (Inside::Children(content), false) = (inside, is_empty_tag) {
            inner = self.intern_state(StateKey { surroundings: source.surroundings(), content });
            if matches!(self.step_mut(step).action, Action::Unproven) {
                self.step_mut(step).action = Action::Open { child, inner };
            }
            if !content.takes_text {
                return None;
            }
        }
        Some(Unproven { step, child, is_empty_tag, rule, inner })
    }

    /// At an end tag that gave no violation, and has only white space between it and the miss.
    pub(super) fn record_end<R>(&mut self, miss: Miss, source: &XmlSource<R>) -> Option<()> {
        let written = source.indented_tag(miss.mark).filter(|written| written.len() <= LONGEST_MARKUP)?;
        let (step, _) = self.record_markup(miss.place, written, &[])?;
        self.step_mut(step).action = Action::Close;
        Some(())
    }

    /// At the end of the element, which gave no violation but perhaps one of its value.
    pub(super) fn prove<R>(&mut self, unproven: Unproven<'s>, source: &XmlSource<R>) {
        let Unproven { step, child, is_empty_tag, rule, inner } = unproven;
        let usual = &self.element(child.element).end_tag;
        if is_empty_tag {
            self.step_mut(step).action = Action::Empty { child };
        } else if let Some(written) = source.written_tag().map(str::as_bytes)
            && (written == &**usual || written.len() <= 32)
        {
            let (end_tag, is_simple) =
                (Literal::at_start_of(written), child.is_simple && !child.has_long_end);
            self.step_mut(step).action =
                Action::Leaf { end_tag, child, test: quick_test(rule), inner, is_simple };
        }
    }

    /// Adds the steps of a tag. Gives the last, and whether any hole is left unchecked by its step.
    fn record_markup(&mut self, place: StateKey, tag: &str, holes: &[Hole<'s>]) -> Option<(StepId, bool)> {
        let (mut state, mut has_unchecked_holes) = (self.intern_tag_state(place), false);
        for (mut bytes, hole) in parts(tag, holes) {
            while let Some(&quote) = bytes.last() {
                let literal = Literal::at_start_of(bytes);
                let step = self.intern_step(state, literal);
                bytes = &bytes[literal.len()..];
                let action = match hole {
                    _ if !bytes.is_empty() => Action::Continue,
                    Some(rule) => Action::Attribute { quote, test: quick_test(rule), rule },
                    None => return Some((step, has_unchecked_holes)),
                };
                match (self.step_mut(step).action, action) {
                    (Action::Unproven, _) => {
                        self.step_mut(step).next = self.add_state();
                        self.step_mut(step).action = action;
                    }
                    (Action::Continue, Action::Continue) => {}
                    (Action::Attribute { rule: known, .. }, Action::Attribute { rule, .. })
                        if known == rule => {}
                    (Action::Attribute { rule: ValueRule::Anything, .. }, Action::Attribute { .. }) => {
                        has_unchecked_holes = true
                    }
                    // Later bytes, such as an `xsi:type`, decide the rule. What followed relied on this check.
                    (Action::Attribute { .. }, Action::Attribute { .. }) => {
                        self.step_mut(step).next = self.add_state();
                        self.step_mut(step).action =
                            Action::Attribute { quote, test: QuickTest::ANYTHING, rule: ValueRule::Anything };
                        has_unchecked_holes = true;
                    }
                    _ => return None,
                }
                state = self.step_mut(step).next;
            }
        }
        None
    }
}
