//! Looks through a damaged record's bytes for its end.

use std::io;

use super::landmarks::Landmarks;
use super::markup::{Markup, Tag, TagKind};

/// How many code units past a likely end are searched for a better one.
const LOOKAHEAD: usize = 1 << 20;

/// Where a damaged record ends, as offsets in the input.
#[derive(Clone, Copy, Debug)]
pub(in crate::feed) struct End {
    pub record: u64,
    /// The tag that showed it.
    pub landmark: u64,
    /// Its document ends here too.
    pub ends_document: bool,
    /// So does the input.
    pub ends_input: bool,
}

pub(in crate::feed) struct Search<'a, 'm> {
    markup: &'a mut Markup<'m>,
    landmarks: &'a Landmarks,
    /// How many elements of the record's own name are open, and how many of its parent's inside it.
    open: usize,
    parents: usize,
    /// After the last end tag that may be the record's.
    own_end: Option<usize>,
    /// The first start tag of its name inside it, which is the next record if the tags do not pair off.
    first_nested: Option<usize>,
}

impl<'a, 'm> Search<'a, 'm> {
    pub fn new(markup: &'a mut Markup<'m>, landmarks: &'a Landmarks) -> Self {
        Self { markup, landmarks, open: 1, parents: 0, own_end: None, first_nested: None }
    }

    /// The end of the record whose start tag is `first`. `None` if nothing shows one: the input is cut
    /// short, or broken around the record too.
    pub fn end(mut self, first: &Tag) -> io::Result<Option<End>> {
        if first.kind == TagKind::Empty {
            (self.open, self.own_end) = (0, first.end);
        }
        let (mut from, is_document) = (first.start + 1, self.landmarks.parent.is_none());
        while let Some(tag) = self.markup.next_tag(from)? {
            let likely_end = self.own_end.filter(|_| !is_document).or(self.first_nested);
            if likely_end.is_some_and(|end| tag.start > end + LOOKAHEAD) {
                return Ok(self.without_landmark());
            }
            if self.begins_document(&tag) {
                return Ok(self.before_document(tag.start));
            }
            match self.is_landmark(&tag) {
                Some(true) if is_document => return Ok(self.before_document(tag.start)),
                Some(true) => return self.before(tag.start).map(Some),
                Some(false) => from = tag.start + 1,
                None => break,
            }
        }
        Ok(self.without_landmark())
    }

    fn begins_document(&self, tag: &Tag) -> bool {
        let (landmarks, name) = (self.landmarks, self.markup.local_name(tag));
        landmarks.is_sequence
            && match tag.kind {
                TagKind::Declaration | TagKind::Doctype => true,
                TagKind::Start | TagKind::Empty => {
                    landmarks.root.as_deref() == Some(name) && !landmarks.is_own(name)
                }
                TagKind::End => false,
            }
    }

    /// Whether `tag` begins a sibling or ends the parent. `None` if it shows that the parent lacks its end.
    fn is_landmark(&mut self, tag: &Tag) -> Option<bool> {
        let (landmarks, name) = (self.landmarks, self.markup.local_name(tag));
        let (is_own, is_parent) = (landmarks.is_own(name), landmarks.parent.as_deref() == Some(name));
        match tag.kind {
            TagKind::Start | TagKind::Empty
                if landmarks.begins_sibling(name) || (is_own && self.open == 0) =>
            {
                return Some(true);
            }
            TagKind::Start | TagKind::Empty if is_own => {
                self.first_nested.get_or_insert(tag.start);
                self.open += usize::from(tag.kind == TagKind::Start);
            }
            TagKind::Start if is_parent => self.parents += landmarks.may_hold_parent.then_some(1)?,
            TagKind::End if is_own && !(is_parent && self.open == 0) => {
                self.open = self.open.saturating_sub(1);
                if self.open == 0 {
                    (self.own_end, self.first_nested) = (tag.end.or(self.own_end), None);
                }
            }
            TagKind::End if is_parent && self.parents == 0 => return Some(true),
            TagKind::End if is_parent => self.parents -= 1,
            _ => {}
        }
        Some(false)
    }

    /// What lies between the record's own end tag and the landmark is not its own, if it looks sound.
    fn before(&mut self, landmark: usize) -> io::Result<End> {
        if let Some(own_end) = self.own_end {
            let next = self.markup.blank_end(own_end)?;
            if self.markup.begins_markup(next)? {
                return Ok(self.at(own_end, landmark));
            }
        }
        let landmark = self.first_nested.unwrap_or(landmark);
        Ok(self.at(self.markup.blank_start(landmark), landmark))
    }

    fn before_document(&self, first_tag: usize) -> Option<End> {
        if self.landmarks.parent.is_some() && self.own_end.or(self.first_nested).is_some() {
            return self.without_landmark();
        }
        let start = self.markup.mark_start(self.first_nested.unwrap_or(first_tag));
        Some(End { ends_document: true, ..self.at(start, first_tag) })
    }

    fn without_landmark(&self) -> Option<End> {
        match (self.own_end, self.first_nested, &self.landmarks.parent) {
            (Some(own_end), _, Some(_)) => Some(self.at(own_end, own_end)),
            (None, Some(nested), Some(_)) => Some(self.at(self.markup.blank_start(nested), nested)),
            (None, Some(nested), None) => self.before_document(nested),
            (Some(_), _, None) => self.markup.end_of_input().map(End::of_input),
            (None, None, _) => None,
        }
    }

    fn at(&self, end: usize, landmark: usize) -> End {
        let (record, landmark) = (self.markup.offset(end), self.markup.offset(landmark));
        End { record, landmark, ends_document: false, ends_input: false }
    }

    /// The end of a document that is a record. Its root has not begun before `root`.
    pub fn end_of_document(self, root: usize) -> io::Result<Option<End>> {
        let mut from = 0;
        while let Some(tag) = self.markup.next_tag(from)? {
            match tag.kind {
                _ if !self.landmarks.is_sequence => {}
                TagKind::Declaration if self.markup.mark_start(tag.start) > 0 => {
                    return Ok(self.before_document(tag.start));
                }
                TagKind::Start | TagKind::Empty
                    if tag.start >= root && self.landmarks.is_own(self.markup.local_name(&tag)) =>
                {
                    return self.end(&tag);
                }
                _ => {}
            }
            from = tag.start + 1;
        }
        Ok(self.markup.end_of_input().filter(|_| !self.landmarks.is_sequence).map(End::of_input))
    }

    /// For a record that is well-formed up to `nested`, where a sibling seems to begin inside it:
    /// whether it has its end tag not too far on. Half as far again is searched, which settles the same
    /// for the records in between.
    pub fn closing(mut self, nested: usize) -> io::Result<Closing> {
        let (mut from, mut open, mut reached) = (1, vec![0], usize::MAX);
        while let Some(tag) = self.markup.next_tag(from)? {
            if tag.start > nested + LOOKAHEAD + LOOKAHEAD / 2 {
                reached = tag.start;
                break;
            }
            let name = self.markup.local_name(&tag);
            let (is_own, is_parent) =
                (self.landmarks.is_own(name), self.landmarks.parent.as_deref() == Some(name));
            match tag.kind {
                TagKind::Start if is_own => open.push(tag.start),
                TagKind::End if is_own => _ = open.pop(),
                TagKind::Start if is_parent => self.parents += 1,
                TagKind::End if is_parent && self.parents > 0 => self.parents -= 1,
                TagKind::End if is_parent => break,
                TagKind::Declaration | TagKind::Doctype => break,
                _ => {}
            }
            if open.is_empty() {
                return Ok(Closing::At(self.markup.offset(tag.end.unwrap_or(tag.start))));
            }
            from = tag.start + 1;
        }
        open.retain(|&start| start + LOOKAHEAD <= reached);
        Ok(Closing::Missing(open.into_iter().map(|start| self.markup.offset(start)).collect()))
    }
}

pub(in crate::feed) enum Closing {
    /// The offset after the end tag.
    At(u64),
    /// There is none. These are the offsets of the records that lack theirs, in order.
    Missing(Vec<u64>),
}

impl End {
    fn of_input(offset: u64) -> Self {
        Self { record: offset, landmark: offset, ends_document: true, ends_input: true }
    }
}
