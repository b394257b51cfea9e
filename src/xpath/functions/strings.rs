//! Functions on strings (§2.3, §7).

use std::borrow::Cow;

use smallvec::SmallVec;
use unicode_normalization::UnicodeNormalization;

use super::arguments::into_text;
use super::uris;
use crate::error::Limit;
use crate::pull::chars::trim;
use crate::resolve::uri;
use crate::value::{Builtin, WhiteSpace};
use crate::xpath::evaluate::{Evaluator, Focus, Item, whole_number};
use crate::xpath::failure::{Failure, Outcome};
use crate::xpath::library::OnText;
use crate::xpath::syntax::Expr;
use crate::xpath::values::Atomic;

impl<'a> Evaluator<'a, '_> {
    #[inline(never)]
    pub(super) fn on_text(&mut self, function: OnText, arguments: &'a [Expr], focus: &Focus) -> Outcome<()> {
        let first = &arguments[0];
        let text = match function {
            OnText::String => self.string(first, focus)?,
            OnText::CodepointsToString => self.join_codepoints(first, focus)?.into(),
            OnText::Concat => {
                let mut joined = String::new();
                for argument in arguments {
                    joined += &self.atomic(argument, focus)?.map(Atomic::into_text).unwrap_or_default();
                    self.check_length(joined.len())?;
                }
                joined.into()
            }
            OnText::StringJoin => self.join(arguments, focus)?.into(),
            OnText::Substring => {
                let text = self.text(first, focus)?;
                let (skipped, taken) = self.window(&arguments[1..], focus)?;
                let after = |from: usize, count| {
                    text[from..].char_indices().nth(count).map_or(text.len(), |(at, _)| from + at)
                };
                let start = after(0, skipped);
                part(&text, start..after(start, taken))
            }
            OnText::SubstringBefore | OnText::SubstringAfter => {
                let (text, mark) = (self.text(first, focus)?, self.text(&arguments[1], focus)?);
                match text.find(&*mark) {
                    Some(at) if function == OnText::SubstringBefore => part(&text, 0..at),
                    Some(at) => part(&text, at + mark.len()..text.len()),
                    None => "".into(),
                }
            }
            OnText::NormalizeSpace => match self.text(first, focus)? {
                Cow::Borrowed(text) => WhiteSpace::Collapse.normalize(text),
                Cow::Owned(text) => WhiteSpace::Collapse.normalize(&text).into_owned().into(),
            },
            OnText::NormalizeUnicode => {
                let text = self.text(first, focus)?;
                let form = arguments.get(1).map(|form| self.required_text(form, focus)).transpose()?;
                normalize_unicode(text, form.as_deref().unwrap_or("NFC"))?
            }
            OnText::UpperCase => self.text(first, focus)?.to_uppercase().into(),
            OnText::LowerCase => self.text(first, focus)?.to_lowercase().into(),
            OnText::Translate => self.translate(arguments, focus)?.into(),
            OnText::EncodeForUri => uri::escape(&*self.text(first, focus)?, uri::is_unreserved).into(),
            OnText::IriToUri => uri::escape(&*self.text(first, focus)?, uri::is_allowed).into(),
            OnText::EscapeHtmlUri => {
                uri::escape(&*self.text(first, focus)?, |byte| matches!(byte, b' '..=b'~')).into()
            }
            _ => return self.examine_text(function, arguments, focus),
        };
        self.give_text(text)
    }

    /// The functions that do not give a string.
    fn examine_text(&mut self, function: OnText, arguments: &'a [Expr], focus: &Focus) -> Outcome<()> {
        let first = self.optional_text(&arguments[0], focus)?;
        let second = arguments.get(1).map(|second| self.optional_text(second, focus)).transpose()?.flatten();
        let (text, other) = (first.as_deref().unwrap_or(""), second.as_deref().unwrap_or(""));
        let result = match function {
            OnText::StringLength => Atomic::integer(text.chars().count()),
            OnText::Contains => Atomic::boolean(text.contains(other)),
            OnText::StartsWith => Atomic::boolean(text.starts_with(other)),
            OnText::EndsWith => Atomic::boolean(text.ends_with(other)),
            OnText::StringToCodepoints => {
                self.spend(text.len())?;
                self.check_room(text.len())?;
                self.stack.extend(text.chars().map(|c| Item::Atomic(Atomic::integer(u32::from(c)))));
                return Ok(());
            }
            _ if first.is_none() || second.is_none() => return Ok(()),
            OnText::Compare => Atomic::integer(text.cmp(other) as i8),
            // The parser adds an argument where the base is the document's or the schema's own.
            OnText::ResolveUri => Atomic::uri(uris::resolve_checked(text, other, arguments.len() > 2)?),
            _ => Atomic::boolean(text == other),
        };
        self.give(result);
        Ok(())
    }

    pub fn check_length(&self, length: usize) -> Outcome<()> {
        if length > self.subject.limits.size(Limit::ValueLength) {
            return Err(Failure::past(Limit::ValueLength));
        }
        Ok(())
    }

    pub fn give_text(&mut self, text: Cow<'a, str>) -> Outcome<()> {
        let text = Atomic::string(text);
        self.check_length(text.weight())?;
        self.spend_on_text(text.weight())?;
        self.give(text);
        Ok(())
    }

    fn string(&mut self, argument: &'a Expr, focus: &Focus) -> Outcome<Cow<'a, str>> {
        let base = self.stack.len();
        self.push(argument, focus)?;
        if self.stack.len() > base + 1 {
            return Err(Failure::mismatch("string() is given several items"));
        }
        let item = self.stack.drain(base..).next();
        item.map_or(Ok("".into()), |item| self.string_of(item))
    }

    fn join_codepoints(&mut self, argument: &'a Expr, focus: &Focus) -> Outcome<String> {
        let base = self.push_atomized(argument, focus)?;
        let codes = self.stack.split_off(base).into_iter().filter_map(Item::into_atomic);
        codes
            .map(|code| {
                let code = self.caster().untyped_to(code, Builtin::Integer)?;
                let character = u32::try_from(whole_number(&code)?).ok().and_then(char::from_u32);
                character.filter(|c| !matches!(c, '\0' | '\u{FFFE}' | '\u{FFFF}')).ok_or_else(|| {
                    Failure::about("FOCH0001", &code.into_text(), "is not the code of an XML character")
                })
            })
            .collect()
    }

    fn join(&mut self, arguments: &'a [Expr], focus: &Focus) -> Outcome<String> {
        let separator = self.required_text(&arguments[1], focus)?;
        let base = self.push_atomized(&arguments[0], focus)?;
        let mut joined = String::new();
        for place in base..self.stack.len() {
            if let Item::Atomic(piece) = &self.stack[place] {
                joined += if place > base { &separator } else { "" };
                // Published rules join numbers too, which XPath 3.1 allows.
                let piece = piece.borrowed();
                joined += &if self.store.is_some() { piece.into_text() } else { into_text(piece)? };
            }
            self.check_length(joined.len())?;
        }
        self.stack.truncate(base);
        Ok(joined)
    }

    fn translate(&mut self, arguments: &'a [Expr], focus: &Focus) -> Outcome<String> {
        let text = self.text(&arguments[0], focus)?;
        let (from, to) =
            (self.required_text(&arguments[1], focus)?, self.required_text(&arguments[2], focus)?);
        let replacements = to.chars().map(Some).chain(std::iter::repeat(None));
        let mut map: SmallVec<[(char, Option<char>); 32]> = from.chars().zip(replacements).collect();
        // The sort is stable, so the first mention of a character wins.
        map.sort_by_key(|pair| pair.0);
        map.dedup_by_key(|pair| pair.0);
        let replace = |c| map.binary_search_by_key(&c, |pair| pair.0).map_or(Some(c), |index| map[index].1);
        Ok(text.chars().filter_map(replace).collect())
    }
}

/// A part of `text`, borrowed if the whole is.
fn part<'a>(text: &Cow<'a, str>, range: std::ops::Range<usize>) -> Cow<'a, str> {
    match text {
        Cow::Borrowed(text) => text[range].into(),
        Cow::Owned(text) => text[range].to_owned().into(),
    }
}

fn normalize_unicode<'a>(text: Cow<'a, str>, form: &str) -> Outcome<Cow<'a, str>> {
    Ok(match &*trim(form).to_uppercase() {
        "" => text,
        "NFC" => text.nfc().collect(),
        "NFD" => text.nfd().collect(),
        "NFKC" => text.nfkc().collect(),
        "NFKD" => text.nfkd().collect(),
        _ => return Err(Failure::about("FOCH0003", form, "is not among NFC, NFD, NFKC and NFKD")),
    })
}
