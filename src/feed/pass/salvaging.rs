//! The pass's side of [`Feed::salvage`](crate::Feed::salvage): after an error in a record, has
//! `salvage/` find the record's end, sets its bytes aside, and goes on from there.
//!
//! A missing end tag or an open comment shows only later, when other records have been read as part
//! of the damaged one. The outputs still hold their bytes, so they are read again, and what was found
//! in them the first time is forgotten. Workers stop at an error, so all of this is the pass's work.

use std::collections::VecDeque;
use std::io;
use std::ops::ControlFlow;

use super::{Pass, Reporter};
use crate::error::{Error, ErrorKind, Limit, Location, Violation};
use crate::feed::report::Report;
use crate::feed::salvage::{End, Landmarks, Markup, Search, Tag, TagKind, declared_children};
use crate::pull::chars::split_qname;
use crate::pull::{Name, PullFilter, PullProvider};

/// So many of a record's violations wait until it is known that they lie inside it.
const MOST_WITHHELD: usize = 1024;

#[derive(Default)]
pub(super) struct Salvage {
    pub withheld: Vec<Violation>,
    /// Where the current document begins, once its start has been read.
    pub document_start: Option<Location>,
    /// Records that were still open at an error, inside the one that was salvaged. They would only meet it again.
    unclosed: VecDeque<u64>,
    /// The open record is known to have its end tag, which ends here.
    closes_at: u64,
    /// A limit that was taken as the sign of a missing end. If the feed then proves broken, it was not.
    doubted_limit: Option<Error>,
}

impl Salvage {
    /// Whether the pass has to see each record start.
    #[inline]
    pub fn awaits_records(&self) -> bool {
        !self.unclosed.is_empty()
    }

    pub fn has_room(&self) -> bool {
        self.withheld.len() < MOST_WITHHELD
    }
}

/// A record that is not well-formed.
struct Damaged {
    depth: usize,
    start: u64,
    end: End,
    /// The place of `end.record`, and that of `end.landmark`.
    places: (Location, Location),
    /// If its start tag was not read, the name that it probably has.
    unread_name: Option<Name>,
    landmarks: Landmarks,
    /// Where records inside it begin that are open.
    inner: Vec<u64>,
}

/// What the pass knows, for looking at the input while the source stands still.
struct Surroundings {
    /// The open elements, root first, each with its offset.
    open: Vec<(Name, u64)>,
    /// Those of the records so far.
    seen: Vec<Name>,
}

fn unclosed() -> Error {
    Error::not_well_formed(
        "the record has not ended by here: it lacks its end tag, or the end of something inside it",
    )
}

impl Pass<'_, '_, '_, '_> {
    /// Sets aside the record in which `error` lies, and moves on to what follows. Gives the error that
    /// ends the feed if that is not possible.
    #[cold]
    pub(super) fn salvage(&mut self, error: Error, report: Reporter<'_>) -> Result<ControlFlow<()>, Error> {
        let Some(outputs) = self.outputs.filter(|_| self.salvage.is_some()) else { return Err(error) };
        let limit = match outputs.borrow().failure().unwrap_or(&error) {
            error if matches!(error.kind(), ErrorKind::Limit(Limit::ValueLength | Limit::Depth)) => {
                Some(error.repeat())
            }
            error if error.kind() == ErrorKind::NotWellFormed => None,
            _ => return Err(error),
        };
        let token = self.pipeline.upstream().token_offset();
        if let Some(root_end) =
            self.document.root_end.filter(|_| self.records.open().is_some() && limit.is_none())
            && self.pipeline.config().sequence
        {
            return self.end_before_damage(root_end, token, report);
        }
        let found =
            self.find_damaged(&error, token).map_err(|failure| Error::io("read the input", failure))?;
        // A record that only meets a limit holds the token at which it does.
        let Some(damaged) = found.filter(|damaged| limit.is_none() || token >= damaged.end.record) else {
            let doubted = self.salvage.as_mut().and_then(|salvage| salvage.doubted_limit.take());
            return Err(doubted.filter(|_| limit.is_none()).unwrap_or(error));
        };
        outputs.borrow_mut().take_failure();
        let is_in_place =
            limit.is_none() && error.location().is_some_and(|at| at.offset <= damaged.end.landmark);
        let error = if is_in_place { self.with_excerpt(error) } else { unclosed().at(damaged.places.1) };
        if let Some(salvage) = &mut self.salvage {
            // The innermost may have been about to end.
            let inner = &damaged.inner[..damaged.inner.len().saturating_sub(1)];
            if salvage.unclosed.is_empty() && !(limit.is_some() && damaged.landmarks.nests) {
                salvage.unclosed.extend(inner);
            }
            salvage.doubted_limit = limit.or(salvage.doubted_limit.take());
        }
        self.set_aside(damaged, &error, token, report)
    }

    /// At a start that brought a violation, or began a record. Fails if the open record is known to lack its end.
    #[inline]
    pub(super) fn check_closing(&mut self, has_violation: bool) -> Result<(), Error> {
        let (Some(salvage), Some(record)) = (&mut self.salvage, self.records.open()) else { return Ok(()) };
        while let Some(start) = salvage.unclosed.pop_front_if(|start| *start <= record.start) {
            if start == record.start {
                return Err(unclosed());
            }
        }
        let is_inside = self.pipeline.structure().depth() > record.depth && salvage.closes_at <= record.start;
        if has_violation && is_inside { self.look_for_closing(record.depth) } else { Ok(()) }
    }

    /// If what starts may be the next record, looks ahead for the open one's end tag. That spares
    /// reading on to the limit on its length.
    #[cold]
    fn look_for_closing(&mut self, depth: usize) -> Result<(), Error> {
        let source = self.pipeline.upstream();
        let (Some(name), own) = (source.name().cloned(), source.open_name(depth)) else { return Ok(()) };
        let (selector, model) = (self.records.selector(), self.pipeline.structure().model());
        let is_seen = || self.records.seen_names(model).contains(&name);
        let may_be_record = name.local() == own.local()
            || selector.last_names(depth - 1).any(|named| named == name.local())
            || (selector.takes_all_children(depth - 1) && is_seen());
        if !may_be_record {
            return Ok(());
        }
        let (surroundings, here) = (self.surroundings(), source.location());
        let closing = self.with_markup(surroundings.open[depth - 1].1, |markup| {
            let mut markup = markup.trusting();
            let own = vec![markup.narrowed(surroundings.open[depth - 1].0.local())];
            let landmarks = self.landmarks(&markup, &surroundings, depth, own);
            if !landmarks.begins_sibling(&markup.narrowed(name.local())) {
                return Ok(Some(0));
            }
            let nested = markup.position(here.offset);
            Search::new(&mut markup, &landmarks).closing(nested)
        });
        let closes_at = closing.map_err(|failure| Error::io("read the input", failure))?;
        let closes_at = closes_at.ok_or_else(|| unclosed().at(here))?;
        self.salvage.iter_mut().for_each(|salvage| salvage.closes_at = closes_at);
        Ok(())
    }

    fn surroundings(&self) -> Surroundings {
        let (source, model) = (self.pipeline.upstream(), self.pipeline.structure().model());
        let open = (1..=source.open_depth())
            .map(|depth| (source.open_name(depth).clone(), source.open_offset(depth)));
        Surroundings { open: open.collect(), seen: self.records.seen_names(model) }
    }

    /// Lets `look` at the input from `start` on, as far as a record may reach.
    fn with_markup<T>(&self, start: u64, look: impl FnOnce(Markup<'_>) -> io::Result<T>) -> io::Result<T> {
        let source = self.pipeline.upstream();
        let (form, most) = (source.byte_form(), source.config().limits.size(Limit::ValueLength));
        look(Markup::new(&mut |offset, buffer| source.reader.peek(offset, buffer), form, start, most))
    }

    fn landmarks(
        &self,
        markup: &Markup<'_>,
        around: &Surroundings,
        depth: usize,
        own: Vec<Vec<u8>>,
    ) -> Landmarks {
        let structure = self.pipeline.structure();
        let declared =
            declared_children(structure.model(), (depth > 1).then(|| structure.plan_at(depth - 1)));
        let outer: Vec<_> = around.open.iter().take(depth - 1).map(|(name, _)| name.local()).collect();
        let named = self.records.selector().last_names(depth - 1);
        let mut landmarks = Landmarks::new(markup, (structure.model(), &declared), own, named, &outer);
        landmarks.is_sequence = self.pipeline.config().sequence;
        landmarks
    }

    /// The record that holds the error at the `token`, if there is one and its end can be found.
    fn find_damaged(&self, error: &Error, token: u64) -> io::Result<Option<Damaged>> {
        let (source, around) = (self.pipeline.upstream(), self.surroundings());
        let (depth, start) = match self.records.open() {
            Some(record) => (record.depth, record.start),
            // A fault in an external DTD is none of the document's.
            None if self.records.awaits_root() && error.file().is_none() => (1, self.document.start),
            None if around.open.is_empty() || source.is_in_entity() => return Ok(None),
            None => (around.open.len() + 1, token),
        };
        let known = match self.salvage.as_ref().and_then(|salvage| salvage.document_start) {
            Some(document_start) if depth == 1 => Some(document_start),
            _ if depth > 1 && self.records.open().is_some() => Some(source.open_location(depth)),
            _ => error.location(),
        };
        let Some(known) = known.filter(|_| self.outputs.is_some_and(|outputs| outputs.borrow().holds(start)))
        else {
            return Ok(None);
        };
        self.with_markup(start, |mut markup| {
            let opened = around.open.get(depth - 1);
            let from = markup.position(opened.map_or(token, |&(_, offset)| offset));
            let first = match depth {
                1 => first_start_tag(&mut markup, from)?,
                _ => markup.blank_end(from).and_then(|at| markup.tag_at(at))?,
            };
            let first = first.filter(|tag| matches!(tag.kind, TagKind::Start | TagKind::Empty));
            if first.is_none() && depth > 1 {
                return Ok(None);
            }
            let mut own = Vec::from_iter(first.as_ref().map(|tag| markup.local_name(tag).to_vec()));
            let mut unread_name = None;
            if self.records.open().is_none() {
                let written = first.as_ref().map(|tag| (markup.name(tag), tag.end.is_none()));
                let Some(name) = self.guess_name(&markup, &around, depth, written) else { return Ok(None) };
                own.extend(name.iter().map(|name| markup.narrowed(name.local())));
                unread_name = name;
            } else if let Some(tag) =
                markup.tag_at(markup.position(token))?.filter(|tag| tag.kind == TagKind::End)
                && around.open.len() == depth
            {
                // The end tag may be right, and the start tag misspelt.
                let name = markup.local_name(&tag);
                own.extend(
                    around.seen.iter().map(|seen| markup.narrowed(seen.local())).filter(|seen| seen == name),
                );
            }
            let landmarks = self.landmarks(&markup, &around, depth, own);
            let search = Search::new(&mut markup, &landmarks);
            let end = match &first {
                Some(first) if depth > 1 => search.end(first)?,
                _ if landmarks.nests && self.records.open().is_none() && !self.records.takes_documents() => {
                    None
                }
                _ => search.end_of_document(from)?,
            };
            let Some(end) = end else { return Ok(None) };
            let is_record = |(name, offset): &&(Name, u64)| {
                *offset >= end.record && landmarks.is_own(&markup.narrowed(name.local()))
            };
            Ok(Some(Damaged {
                depth,
                start: first.filter(|_| depth > 1).map_or(start, |first| markup.offset(first.start)),
                places: (markup.locate(known, end.record), markup.locate(known, end.landmark)),
                inner: around.open.iter().filter(is_record).map(|&(_, offset)| offset).collect(),
                end,
                unread_name,
                landmarks,
            }))
        })
    }

    /// For a start tag that could not be read, given as its name and whether it is cut off: `None` if it
    /// begins no record, or else the name that it was probably meant to have, if any is likely.
    fn guess_name(
        &self,
        markup: &Markup<'_>,
        around: &Surroundings,
        depth: usize,
        tag: Option<(&[u8], bool)>,
    ) -> Option<Option<Name>> {
        let (structure, selector) = (self.pipeline.structure(), self.records.selector());
        let (model, (written, is_cut)) = (structure.model(), tag.unwrap_or_default());
        let local = written.rsplit(|&unit| unit == b':').next().unwrap_or_default();
        let is_meant = |name: &str| markup.narrowed(name) == local;
        let may_be_meant =
            |name: &str| is_meant(name) || (is_cut && markup.narrowed(name).starts_with(local));
        let takes_any =
            selector.takes_all_children(depth - 1) || (depth == 1 && self.records.takes_documents());
        let named = selector.last_names(depth - 1).find(|name| may_be_meant(name));
        if !takes_any && named.is_none() {
            return None;
        }
        let declared = declared_children(model, (depth > 1).then(|| structure.plan_at(depth - 1)));
        let known: Vec<_> =
            declared.iter().map(|&id| model.names.name(model[id].name)).chain(around.seen.clone()).collect();
        let exact = known.iter().find(|name| is_meant(name.local()) || Some(name.local()) == named);
        let as_written = || {
            let text = str::from_utf8(written).ok().filter(|_| !is_cut && declared.is_empty())?;
            Some(Name::new(self.pipeline.lookup_prefix(split_qname(text)?.0).unwrap_or_default(), text))
        };
        let begun = || {
            known.iter().find(|name| !local.is_empty() && markup.narrowed(name.local()).starts_with(local))
        };
        let only =
            [&around.seen, &known].into_iter().find_map(|names| names.first().filter(|_| names.len() == 1));
        Some(exact.or(only).or_else(begun).cloned().or_else(as_written).or(named.map(Name::from)))
    }

    /// The root of a document that is a record has ended, so the damage at `token` is the next one's.
    fn end_before_damage(
        &mut self,
        root_end: Location,
        token: u64,
        report: Reporter<'_>,
    ) -> Result<ControlFlow<()>, Error> {
        let place = self.with_markup(root_end.offset, |mut markup| {
            markup.tag_at(markup.position(token))?;
            Ok(markup.locate(root_end, token))
        });
        self.pipeline.recover();
        self.go_on_at(place.map_err(|failure| Error::io("read the input", failure))?);
        self.pipeline.end_document_by_force(false, true)?;
        if self.take_violations(report).is_break() {
            return Ok(ControlFlow::Break(()));
        }
        self.end_document(report)
    }

    fn set_aside(
        &mut self,
        damaged: Damaged,
        error: &Error,
        token: u64,
        report: Reporter<'_>,
    ) -> Result<ControlFlow<()>, Error> {
        let Damaged { depth, start, end, places: (place, _), unread_name, .. } = damaged;
        if self.take_violations(report).is_break() {
            return Ok(ControlFlow::Break(()));
        }
        self.forget_violations_from(end.record);
        let (source, is_read) = (self.pipeline.upstream(), self.records.open().is_some());
        let outer: Vec<_> = (1..depth).map(|depth| source.open_name(depth).qualified().to_owned()).collect();
        let own = if is_read && source.open_depth() >= depth {
            Some(source.open_name(depth).clone())
        } else {
            unread_name
        };
        self.pipeline.recover();
        self.pipeline.end_by_force(depth)?;
        self.pipeline.void_keys(start..end.record, token);
        let is_admitted =
            is_read || own.as_ref().is_some_and(|name| depth > 1 && self.pipeline.admit_unread(name));
        if is_admitted && depth > 1 {
            self.document.rejected.note(&self.pipeline, true);
        }
        let path = self.path_of_damaged(&outer, own.as_ref(), is_admitted);
        if !is_read {
            self.records.enter_unread(depth, start, own.as_ref(), self.pipeline.structure().model());
        }
        let mut violation = Violation::of_error(error, path);
        violation.record = Some(self.records.number());
        self.waiting.push(violation);
        self.document.violations += 1;
        self.records.close_malformed(&mut self.pipeline, end.record);
        self.note_bad_span(start..end.record);
        self.write_malformed(start..end.record, place)?;
        self.go_on_at(place);
        self.sharing.leave(&mut self.pipeline, if end.ends_document { 1 } else { depth });
        if self.release_waiting(report).is_break() {
            return Ok(ControlFlow::Break(()));
        }
        if !end.ends_document {
            return Ok(ControlFlow::Continue(()));
        }
        self.release_undecided()?;
        if depth > 1 {
            // Nobody knows how many records are missing, so the document is never tolerated.
            let message = "the document is cut short: the next one begins here";
            let violation =
                Violation::of_error(&Error::not_well_formed(message).at(place), format!("/{}", outer[0]));
            self.document.violations += 1;
            self.document.outside_records += 1;
            self.write(|outputs| outputs.end_tags(outer.iter().rev()))?;
            if report(Report::Violation(violation)).is_break() {
                return Ok(ControlFlow::Break(()));
            }
        }
        let has_begun = self.salvage.as_ref().is_some_and(|salvage| salvage.document_start.is_some());
        self.pipeline.end_by_force(1)?;
        self.pipeline.end_document_by_force(end.ends_input, has_begun)?;
        while self.pipeline.take_violation().is_some() {}
        self.close_document(end.record, depth == 1, report)
    }

    /// Those that were found in later records, which are about to be read again.
    fn forget_violations_from(&mut self, offset: u64) {
        for violations in
            [&mut self.waiting].into_iter().chain(self.salvage.as_mut().map(|salvage| &mut salvage.withheld))
        {
            let before = violations.len();
            violations.retain(|violation| violation.location.offset < offset);
            self.document.violations -= (before - violations.len()) as u64;
        }
    }

    /// The structure stage keeps no path through content that it skips.
    fn path_of_damaged(&self, outer: &[String], own: Option<&Name>, is_admitted: bool) -> String {
        let structure = self.pipeline.structure();
        if is_admitted && (outer.is_empty() || structure.plan_at(outer.len()).type_id.is_some()) {
            return structure.path();
        }
        let steps = outer.iter().map(String::as_str).chain([own.map_or("*", Name::qualified)]);
        let are_alike = self.records.seen_names(structure.model()).iter().all(|seen| Some(seen) == own);
        let has_index = outer.len() == 1 && self.records.is_default() && are_alike;
        let index = if has_index { format!("[{}]", self.records.number()) } else { String::new() };
        steps.flat_map(|step| ["/", step]).collect::<String>() + &index
    }

    fn go_on_at(&mut self, place: Location) {
        let source = self.pipeline.upstream_mut();
        source.restart_at(place);
        source.reader.rewind(place.offset);
    }
}

/// The first start tag from `from` on, unless another document begins before it.
fn first_start_tag(markup: &mut Markup<'_>, mut from: usize) -> io::Result<Option<Tag>> {
    while let Some(tag) = markup.next_tag(from)? {
        match tag.kind {
            TagKind::Declaration if markup.mark_start(tag.start) > 0 => break,
            TagKind::Start | TagKind::Empty if !tag.name.is_empty() => return Ok(Some(tag)),
            _ => from = tag.start + 1,
        }
    }
    Ok(None)
}
