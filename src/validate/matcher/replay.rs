//! Follows recorded steps through the window. `scan` is the loop in which a valid feed spends its
//! time; it hands what a later stage wants to see to `show`.

use std::io::Read;
use std::ops::Range;

use super::children::Children;
use super::table::{Action, Child, Literal, Place, StepId, Table};
use crate::error::Error;
use crate::pull::chars::part;
use crate::pull::{Event, PullProvider};
use crate::validate::stage::{Interest, Part};
use crate::validate::structure::ValueRule;
use crate::validate::validator::Stages;
use crate::value::QuickTest;
use crate::xml::holes::{
    blank_end, chunk, comment_end, plain_text_end, plain_value_end, read_text, read_value,
};
use crate::xml::{Markup, OpenElements, VectorLoop, Vectors, XmlSource};

/// Why a replay ended.
pub(super) enum Ending {
    /// There is no step for what comes next.
    Missed,
    /// There is one, but the plain path has to decide, or somebody wants its events.
    Declined,
    /// This event has been shown to the stages, and has to go to the caller.
    At(Event),
}

/// Why `scan` returned. What it stops at has been recognised and checked, but has changed nothing.
enum Stop<'a> {
    Ended(Ending),
    /// A later stage wants the element whose tag ends at `tag_end`.
    Start {
        child: &'a Child,
        tag_end: usize,
        inside: Inside,
        next: StepId,
    },
    /// A later stage wants the end tag that ends here.
    End(usize),
}

#[derive(Clone, Copy)]
enum Inside {
    Nothing,
    /// A valid value that stands for itself, with where it and the end tag end.
    Value(usize, usize),
    /// What begins in this state, which may be none.
    Children(StepId),
}

/// One replay, from a state between two tokens for as far as steps are known.
pub(super) struct Replay<'a, 's, R> {
    pub source: &'a mut XmlSource<R>,
    pub stages: &'a mut Stages<'s>,
    pub table: &'a Table<'s>,
    pub progress: &'a mut Progress,
}

/// What changes during a replay, and its buffers.
#[derive(Default)]
pub(super) struct Progress {
    /// All before this position in the window has been taken.
    pub position: usize,
    pub state: Option<StepId>,
    pub children: Children,
    /// For each element that this replay has opened, the state in its parent after it.
    pub continuations: Vec<StepId>,
    /// A value with its references replaced.
    value: String,
}

impl<R: Read> VectorLoop for Replay<'_, '_, R> {
    type Output = Result<Ending, Error>;

    #[inline(always)]
    fn run(mut self, vectors: impl Vectors) -> Self::Output {
        let ending = loop {
            let shown = match scan(vectors, self.table, self.source.markup(), self.stages, self.progress) {
                Stop::Ended(ending) => Some(ending),
                Stop::Start { child, tag_end, inside, next } => {
                    self.show_start(child, tag_end, inside, next)?
                }
                Stop::End(end) => {
                    let start = blank_end(self.source.markup().text, self.progress.position).unwrap_or(end);
                    self.show_end(start..end)?
                }
            };
            if let Some(ending) = shown {
                break ending;
            }
        };
        if !matches!(ending, Ending::At(_)) {
            self.source.move_to(self.progress.position);
        }
        Ok(ending)
    }
}

impl<R: Read> Replay<'_, '_, R> {
    /// Shows the later stages an element's start, and all of it if it has no children.
    #[inline(always)]
    fn show_start(
        &mut self,
        child: &Child,
        tag_end: usize,
        inside: Inside,
        next: StepId,
    ) -> Result<Option<Ending>, Error> {
        let Self { source, stages, progress, .. } = self;
        let (element, is_empty) = (self.table.element(child.element), matches!(inside, Inside::Nothing));
        let has_room = stages.structure.has_room() && source.markup().elements.has_room();
        if !has_room
            || (is_empty && element.opening.has_default())
            || !stages.structure.admit_again(&child.admission)
        {
            return Ok(Some(Ending::Declined));
        }
        let (start, reported) = (progress.position + element.indent, stages.sink.reported());
        stages.structure.open_again(&child.admission, &element.opening);
        stages.structure.restore_attributes(&element.opening);
        source.present_start(&element.tag, start..tag_end, is_empty);
        progress.position = tag_end;
        stages.show_start(*source)?;
        let depth = stages.structure.depth();
        let wants_events = stages.later.interest(Part::Text { depth }) == Interest::Events;
        if stages.sink.reported() != reported || wants_events {
            return Ok(Some(Ending::At(Event::StartElement)));
        }
        progress.children.note_start(depth, child.element, start);
        progress.continuations.push(next);
        match inside {
            Inside::Children(inner) => {
                progress.state = Some(inner).filter(|&inner| inner != StepId::NONE);
                Ok(None)
            }
            Inside::Nothing => {
                stages.structure.take_valid_value("");
                self.show_end(start..tag_end)
            }
            Inside::Value(value_end, end) => {
                source.present_text(tag_end..value_end);
                stages.structure.take_valid_value(source.text().unwrap_or_default());
                if value_end > tag_end {
                    stages.show_text(*source)?;
                }
                if stages.sink.reported() != reported {
                    progress.position = value_end;
                    return Ok(Some(Ending::At(Event::Text)));
                }
                self.show_end(value_end..end)
            }
        }
    }

    /// Closes the innermost element, which is complete, and shows the later stages its end.
    #[inline(always)]
    fn show_end(&mut self, tag: Range<usize>) -> Result<Option<Ending>, Error> {
        let Self { source, stages, progress, .. } = self;
        let reported = stages.sink.reported();
        progress.position = tag.end;
        stages.structure.close();
        source.present_end(tag);
        stages.show_end(*source)?;
        if stages.sink.reported() != reported {
            return Ok(Some(Ending::At(Event::EndElement)));
        }
        source.leave_end();
        progress.children.note_end(stages.structure.depth(), progress.position, &mut stages.later);
        progress.state = progress.continuation(self.table, &source.markup().elements, stages);
        Ok(None)
    }
}

impl Progress {
    /// The state after an element has been closed.
    #[inline(always)]
    fn continuation(
        &mut self,
        table: &Table<'_>,
        elements: &OpenElements<'_>,
        stages: &Stages<'_>,
    ) -> Option<StepId> {
        self.continuations.pop().or_else(|| look_up(table, elements, stages))
    }
}

#[inline(never)]
fn look_up(table: &Table<'_>, elements: &OpenElements<'_>, stages: &Stages<'_>) -> Option<StepId> {
    table.state(&Place { surroundings: elements.surroundings(), content: stages.structure.content()? })
}

#[inline(always)]
fn wants_text(stages: &Stages<'_>, depth: usize) -> bool {
    stages.later.interest(Part::Text { depth }) != Interest::Nothing
}

/// Takes tags and leaves until one is unknown, doubtful, or wanted by somebody.
#[inline(always)]
fn scan<'a, 's>(
    vectors: impl Vectors,
    table: &'a Table<'s>,
    Markup { text, mut elements }: Markup<'_>,
    stages: &mut Stages<'s>,
    progress: &mut Progress,
) -> Stop<'a> {
    const DECLINED: Stop<'_> = Stop::Ended(Ending::Declined);
    const MISSED: Stop<'_> = Stop::Ended(Ending::Missed);
    let (steps, mut depth) = (table.steps(), stages.structure.open_depth());
    if wants_text(stages, depth) {
        return DECLINED;
    }
    let Some(mut home) = progress.state else { return MISSED };
    // Deeper than this, only a marked element is of interest to anybody.
    let attention = stages.later.reach().max(progress.children.depth());
    let (mut state, mut at) = (home, progress.position);

    macro_rules! or_decline {
        ($option:expr) => {
            match $option {
                Some(value) => value,
                None => return DECLINED,
            }
        };
    }
    // Stops before a child that somebody wants to see.
    macro_rules! ask {
        ($child:expr, $tag_end:expr, $inside:expr, $next:expr) => {
            if depth < attention || $child.is_marked {
                let part = Part::Start {
                    depth: depth + 1,
                    name: $child.admission.name(),
                    is_marked: $child.is_marked,
                };
                match stages.later.interest(part) {
                    _ if !progress.children.allows(depth + 1) => return DECLINED,
                    Interest::Nothing => {}
                    Interest::Values => {
                        return Stop::Start {
                            child: $child,
                            tag_end: $tag_end,
                            inside: $inside,
                            next: $next,
                        };
                    }
                    Interest::Events => return DECLINED,
                }
            }
        };
    }
    // Takes a child that has none of its own and ends at `$end`.
    macro_rules! pass {
        ($child:expr, $end:expr, $next:expr) => {{
            if !stages.structure.admit_again(&$child.admission) {
                return DECLINED;
            }
            if depth < attention {
                progress.children.note_leaf(depth + 1, $child.element, $end, &mut stages.later);
            }
            (home, at, progress.position) = ($next, $end, $end);
        }};
    }
    macro_rules! open {
        ($child:expr, $inner:expr, $next:expr) => {{
            ask!($child, at, Inside::Children($inner), $next);
            if !elements.has_room()
                || !stages.structure.has_room()
                || !stages.structure.admit_again(&$child.admission)
            {
                return DECLINED;
            }
            let element = table.element($child.element);
            let start = progress.position + element.indent;
            stages.structure.open_again(&$child.admission, &element.opening);
            elements.open(&element.tag, start);
            progress.continuations.push($next);
            (home, depth, progress.position) = ($inner, depth + 1, at);
            if depth <= attention {
                progress.children.note_start(depth, $child.element, start);
                if wants_text(stages, depth) {
                    return DECLINED;
                }
            }
        }};
    }

    'steps: loop {
        let input = or_decline!(chunk(text, at));
        let mut step = or_decline!(steps.get(state.index()));
        while !step.literal.matches(vectors, input) {
            if let Some(alternative) = steps.get(step.alternative.index()) {
                step = alternative;
            } else if let Some(found) = table.find_hashed(vectors, state, step, input) {
                step = &steps[found.index()];
                break;
            } else if let Some(end) = indented_comment_end(text, progress.position) {
                (state, at, progress.position) = (home, end, end);
                continue 'steps;
            } else {
                return MISSED;
            }
        }
        at += step.literal.len();
        match &step.action {
            Action::Unproven => return MISSED,
            Action::Continue => {
                state = step.next;
                continue;
            }
            Action::Text => {
                at = or_decline!(read_text(vectors, text, at, &mut ()));
                (state, progress.position) = (step.next, at);
                continue;
            }
            &Action::Attribute { quote, quick, ref rule } => {
                let end = or_decline!(plain_value_end(vectors, text, at, quote));
                let is_plain = chunk(text, end) == Some(&[quote]);
                at = 1 + match is_plain && quick.accepts(or_decline!(part(text, at..end))) {
                    true => end,
                    false => or_decline!(check_attribute(
                        text,
                        at,
                        quote,
                        *rule,
                        &elements,
                        stages,
                        &mut progress.value
                    )),
                };
                state = step.next;
                continue;
            }
            &Action::Leaf { ref end_tag, ref child, quick, inner } => {
                let mut value_end = or_decline!(plain_text_end(vectors, text, at));
                let is_plain = end_tag.matches(vectors, or_decline!(chunk(text, value_end)));
                let mut end = value_end + end_tag.len();
                if !(is_plain && quick.accepts(or_decline!(part(text, at..value_end))) && !child.has_long_end)
                {
                    let hole = Hole { text, range: at..value_end, is_plain, end_tag, child, quick };
                    match hole.check(vectors, table, &elements, stages, &mut progress.value) {
                        Some(ends) => (value_end, end) = ends,
                        None if inner == StepId::NONE => return DECLINED,
                        None => {
                            open!(child, inner, step.next);
                            state = home;
                            continue;
                        }
                    }
                }
                let inside = if is_plain { Inside::Value(value_end, end) } else { Inside::Children(inner) };
                ask!(child, at, inside, step.next);
                // The limit on depth holds for a leaf too.
                if !elements.has_room() {
                    return DECLINED;
                }
                pass!(child, end, step.next);
            }
            Action::Empty { child } => {
                ask!(child, at, Inside::Nothing, step.next);
                if !elements.has_room() {
                    return DECLINED;
                }
                pass!(child, at, step.next);
            }
            &Action::Open { ref child, inner } => open!(child, inner, step.next),
            Action::Close => {
                let (is_near, is_marked) = (depth - 1 <= attention, stages.structure.ends_marked());
                if stages.structure.is_busy_at_end() {
                    return DECLINED;
                }
                if is_near || is_marked {
                    match stages.later.interest(Part::End { depth, is_marked }) {
                        _ if !progress.children.allows(depth) => return DECLINED,
                        Interest::Nothing => progress.children.note_end(depth, at, &mut stages.later),
                        Interest::Values => return Stop::End(at),
                        Interest::Events => return DECLINED,
                    }
                }
                stages.structure.close();
                elements.close();
                (depth, progress.position) = (depth - 1, at);
                if is_near && wants_text(stages, depth) {
                    return DECLINED;
                }
                let Some(next) = progress.continuation(table, &elements, stages) else { return MISSED };
                home = next;
            }
        }
        state = home;
    }
}

#[inline(never)]
fn indented_comment_end(text: &str, at: usize) -> Option<usize> {
    comment_end(text, blank_end(text, at)?)
}

/// Where a value ends that needs rewriting or its full check, if it is valid.
#[inline(never)]
fn check_attribute(
    text: &str,
    at: usize,
    quote: u8,
    rule: ValueRule<'_>,
    elements: &OpenElements<'_>,
    stages: &mut Stages<'_>,
    value: &mut String,
) -> Option<usize> {
    value.clear();
    let end = read_value(text, at, quote, value)?;
    stages.structure.satisfies(rule, value, elements.namespaces()).then_some(end)
}

/// The content of a leaf that needs rewriting or its full check, or has a long end tag.
struct Hole<'a, 's> {
    text: &'a str,
    /// As far as the text stands for itself, and whether the end tag's literal comes next.
    range: Range<usize>,
    is_plain: bool,
    end_tag: &'a Literal,
    child: &'a Child,
    quick: QuickTest<'s>,
}

impl Hole<'_, '_> {
    /// Where the content and the end tag end, if the content is valid and has no element in it.
    #[inline(always)]
    fn check(
        self,
        vectors: impl Vectors,
        table: &Table<'_>,
        elements: &OpenElements<'_>,
        stages: &mut Stages<'_>,
        rewritten: &mut String,
    ) -> Option<(usize, usize)> {
        let Self { text, range, is_plain, end_tag, child, quick } = self;
        let (value, value_end) = if is_plain {
            (part(text, range.clone())?, range.end)
        } else if quick.is_anything() {
            ("", read_text(vectors, text, range.end, &mut ())?)
        } else {
            rewritten.clear();
            let end = read_text(vectors, text, range.start, rewritten)?;
            (rewritten.as_str(), end)
        };
        let element = table.element(child.element);
        let is_ended = end_tag.matches(vectors, chunk(text, value_end)?)
            && (!child.has_long_end || text.as_bytes()[value_end..].starts_with(&element.end_tag));
        let is_valid = is_ended
            && (quick.is_anything()
                || stages.structure.satisfies(element.rule, value, elements.namespaces()));
        is_valid.then_some((value_end, value_end + element.end_tag.len()))
    }
}
