//! The holes that a replay cannot pass with one scan and a quick test: those with references, line
//! ends, CDATA sections or comments, and values that need their full check.

use std::io::Read;

use super::replay::{Ending, Next, Replay};
use super::table::{Action, Child, Step, StepId};
use crate::pull::chars::part;
use crate::validate::structure::ValueRule;
use crate::xml::Baseline;
use crate::xml::holes::{read_text, read_value};

impl<'a, 's, R: Read> Replay<'a, 's, R> {
    /// Where text that may be anything ends.
    #[inline(never)]
    pub fn skip_text(&self, at: usize) -> Option<usize> {
        read_text(self.source.window(), at, self.source.dtd(), &mut ())
    }

    /// The value begins at `at`.
    #[inline(never)]
    pub fn check_attribute(&mut self, step: &Step<'s>, at: usize) -> Next {
        let Action::Attribute { quote, rule, test } = step.action else { return None };
        if test.is_anything() {
            return Some((
                step.next,
                read_value(self.source.window(), at, quote, self.source.dtd(), &mut ())? + 1,
            ));
        }
        let value = &mut self.buffers.value;
        value.clear();
        let end = read_value(self.source.window(), at, quote, self.source.dtd(), value)?;
        self.stages.structure.satisfies(rule, value, self.source.bindings()).then_some((step.next, end + 1))
    }

    /// Checks all the holes of the start tag that has just been recognised.
    #[inline(never)]
    pub fn check_attributes(&mut self, child: &Child) -> Option<()> {
        let element = self.table.element(child.element);
        let attributes = self.source.attributes_at(
            &element.tag,
            self.position + element.indent,
            &mut self.buffers.attributes,
        );
        let mut holes = attributes.iter().zip(&element.attribute_rules);
        let (structure, prefixes) = (&mut self.stages.structure, self.source.bindings());
        holes
            .all(|(attribute, rule)| {
                rule.is_none_or(|rule| structure.satisfies(rule, attribute.value, prefixes))
            })
            .then_some(())
    }

    /// The content begins at `at`, and stands for itself as far as `plain_end`.
    #[inline(never)]
    pub fn check_leaf(&mut self, step: &'a Step<'s>, at: usize, plain_end: usize) -> Next {
        let Action::Leaf { child, test, inner, end_tag, .. } = &step.action else { return None };
        let (text, element, rewritten) =
            (self.source.window(), self.table.element(child.element), &mut self.buffers.value);
        let is_ended = |at: usize| match child.has_long_end {
            true => text.as_str().as_bytes().get(at..).is_some_and(|rest| rest.starts_with(&element.end_tag)),
            false => text.chunk(at).is_some_and(|input| end_tag.matches(Baseline, input)),
        };
        let (is_plain, is_anything) = (is_ended(plain_end), test.is_anything());
        let content = if is_plain {
            part(text.as_str(), at..plain_end).zip(Some(plain_end))
        } else if element.rule == ValueRule::Nothing {
            return None;
        } else if is_anything {
            read_text(text, plain_end, self.source.dtd(), &mut ()).map(|end| ("", end))
        } else {
            rewritten.clear();
            read_text(text, at, self.source.dtd(), rewritten).map(|end| (rewritten.as_str(), end))
        };
        let Some((value, end)) = content.filter(|&(_, end)| is_plain || is_ended(end)) else {
            return match *inner {
                _ if content.is_none()
                    && memchr::memchr(b'<', &text.as_str().as_bytes()[plain_end..]).is_none() =>
                {
                    self.end_with(Ending::WindowEnded)
                }
                StepId::NONE => None,
                inner => self.open(child, at, inner, step.next),
            };
        };
        if !is_anything && !self.stages.structure.satisfies(element.rule, value, self.source.bindings()) {
            return None;
        }
        if is_plain {
            self.take_leaf(step, at, end)
        } else {
            self.take_rewritten_leaf(
                step,
                at,
                end + if child.has_long_end { element.end_tag.len() } else { end_tag.len() },
            )
        }
    }
}
