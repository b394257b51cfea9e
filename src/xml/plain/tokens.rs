//! Finds the next token. quick-xml's `Reader` yields each that lies whole in the window. Of one that
//! does not, or that the reader refuses, only the kind is found here; the code for that kind then
//! reads on to its end, and says what is wrong with it.

use std::io::{self, Read};

use quick_xml::events::Event as QuickEvent;
use quick_xml::parser::{ElementParser, Parser};

use crate::error::{Error, Limit};
use crate::xml::scanner::Scanner;
use crate::xml::{HTML_PAGE, PIECE_LENGTH};

/// A token's kind, and its length with its delimiters if it is whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Token {
    /// Characters without markup or references. More may follow in the next window.
    Text(usize),
    Reference(Option<usize>),
    CData(Option<usize>),
    Comment(Option<usize>),
    Instruction(Option<usize>),
    /// A start tag or an empty-element tag.
    StartTag(Option<usize>),
    EndTag(Option<usize>),
    Doctype(Option<usize>),
}

impl Token {
    #[inline]
    pub fn of(event: &QuickEvent<'_>, length: usize) -> Option<Self> {
        Some(match event {
            QuickEvent::Text(_) => Self::Text(length),
            QuickEvent::GeneralRef(_) => Self::Reference(Some(length)),
            QuickEvent::CData(_) => Self::CData(Some(length)),
            QuickEvent::Comment(_) => Self::Comment(Some(length)),
            // A declaration that gets this far is misplaced, which the check of its target finds.
            QuickEvent::PI(_) | QuickEvent::Decl(_) => Self::Instruction(Some(length)),
            QuickEvent::Start(_) | QuickEvent::Empty(_) => Self::StartTag(Some(length)),
            QuickEvent::End(_) => Self::EndTag(Some(length)),
            QuickEvent::DocType(_) => Self::Doctype(Some(length)),
            QuickEvent::Eof => return None,
        })
    }
}

/// Where the input comes from.
pub(crate) trait Supply: Read {
    /// The token among the bytes already read that begins at `offset` and is at most `most` long,
    /// if the input has been split into tokens before.
    fn token_at(&mut self, offset: u64, most: usize) -> Option<Token>;
}

/// Any reader, as a supply that knows no tokens.
pub struct BytesOnly<'r>(pub &'r mut dyn Read);

impl Read for BytesOnly<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer)
    }
}

impl Supply for BytesOnly<'_> {
    fn token_at(&mut self, _: u64, _: usize) -> Option<Token> {
        None
    }
}

/// The token with which `text` begins. Each gets a reader of its own: one that was kept could
/// neither follow the window nor pass over what the lane has taken.
#[inline]
fn first_token(text: &str) -> Option<Token> {
    // A new reader would drop this character as a byte-order mark.
    if text.starts_with('\u{FEFF}') {
        return None;
    }
    let mut reader = quick_xml::Reader::from_str(text);
    let config = reader.config_mut();
    (config.allow_unmatched_ends, config.check_end_names, config.check_comments) = (true, false, true);
    let event = reader.read_event().ok()?;
    // The reader takes the keyword in any letter case.
    Token::of(&event, reader.buffer_position() as usize)
        .filter(|token| !matches!(token, Token::Doctype(_)) || text.starts_with("<!DOCTYPE"))
}

fn is_start_tag(text: &str) -> bool {
    matches!(text.as_bytes(), [b'<', next, ..] if !matches!(next, b'/' | b'!' | b'?'))
}

impl Scanner {
    /// The token with which the unused text begins. There is some.
    pub(super) fn next_token(&mut self, supply: &mut dyn Supply) -> Result<Token, Error> {
        let rest = self.input.rest();
        let offset = self.input.direct_offset(self.input.position());
        if let Some(token) = offset.and_then(|offset| supply.token_at(offset, rest.len())) {
            self.counts.supplied.add(1);
            return Ok(token);
        }
        let searched = &rest[..rest.floor_char_boundary(PIECE_LENGTH)];
        // A reader allocates at its first start tag. Where speed counts, the end of one is therefore
        // found as that of a cut tag is, by the parser that the reader itself uses.
        let token = if self.config.fast_lane && is_start_tag(rest) { None } else { first_token(searched) };
        let is_whole =
            token.is_some_and(|token| token != Token::Text(searched.len()) || self.input.is_in_entity());
        if is_whole { &self.counts.reader } else { &self.counts.streamed }.add(1);
        token.map_or_else(|| self.kind_of_token(supply), Ok)
    }

    fn kind_of_token(&mut self, supply: &mut dyn Supply) -> Result<Token, Error> {
        match self.input.rest().chars().next() {
            Some('<') => {}
            Some('&') => return Ok(Token::Reference(None)),
            first => return Ok(Token::Text(first.map_or(0, char::len_utf8))),
        }
        Ok(if self.looking_at(supply, "</")? {
            Token::EndTag(None)
        } else if self.looking_at(supply, "<?")? {
            Token::Instruction(None)
        } else if !self.looking_at(supply, "<!")? {
            Token::StartTag(None)
        } else if self.looking_at(supply, "<!--")? {
            Token::Comment(None)
        } else if self.looking_at(supply, "<![CDATA[")? {
            Token::CData(None)
        } else if self.looking_at(supply, "<!DOCTYPE")? {
            Token::Doctype(None)
        } else if self.elements.depth() == 0 && self.looking_at(supply, "<!doctype")? {
            return Err(self.malformed(HTML_PAGE));
        } else {
            return Err(
                self.malformed("<! must begin a comment (<!--), a CDATA section (<![CDATA[) or the DOCTYPE")
            );
        })
    }

    /// Reads until a reader finds the DOCTYPE's end. Without one, all the rest is taken, so that the
    /// DOCTYPE's parser can say what is wrong.
    pub(super) fn doctype_length(
        &mut self,
        supply: &mut dyn Supply,
        whole: Option<usize>,
    ) -> Result<usize, Error> {
        let most = self.config.limits.size(Limit::TagLength);
        if let Some(length) = whole.filter(|&length| length <= most) {
            return Ok(length);
        }
        let (mut has_more, mut failure) = (true, None);
        loop {
            let rest = self.input.rest();
            let mut reader = quick_xml::Reader::from_str(&rest[..rest.floor_char_boundary(most)]);
            // A DOCTYPE without a name is "ill-formed" to quick-xml, which has found its end all the same.
            if matches!(reader.read_event(), Ok(_) | Err(quick_xml::Error::IllFormed(_))) {
                return Ok(reader.buffer_position() as usize);
            }
            if rest.len() > most {
                return Err(self.past_limit(Limit::TagLength));
            }
            if !has_more {
                return failure.map_or(Ok(rest.len()), |error| Err(self.place_at_end(error)));
            }
            // Every attempt starts afresh, so a long DOCTYPE has to grow by a share between them.
            let wanted = rest.len() + 1 + rest.len().saturating_sub(1024) / 2;
            while has_more && self.input.rest().len() < wanted {
                match self.read_ahead(supply) {
                    Ok(found) => has_more = found,
                    // Bad bytes are met again when their turn comes; a failed read may not be.
                    Err(error) if error.io_error().is_some() => return Err(self.place_at_end(error)),
                    Err(error) => (has_more, failure) = (false, Some(error)),
                }
            }
        }
    }

    /// Reads until the tag with which the unused text begins is whole, and gives its length.
    pub(super) fn tag_length(
        &mut self,
        supply: &mut dyn Supply,
        whole: Option<usize>,
        what: &str,
    ) -> Result<usize, Error> {
        let most = self.config.limits.size(Limit::TagLength);
        // No tag holds a `<`, so a lost quotation mark does not swallow the rest of the input.
        let find_stray = |bytes: &[u8]| memchr::memchr(b'<', bytes);
        if let Some(length) = whole
            && length <= most
            && find_stray(&self.input.rest().as_bytes()[1..length]).is_none()
        {
            return Ok(length);
        }
        let (mut parser, mut seen) = (ElementParser::default(), 1);
        loop {
            let rest = self.input.rest().as_bytes();
            let fresh = &rest[seen..rest.len().min(most).max(seen)];
            let stray = find_stray(fresh);
            if let Some(end) = parser.feed(&fresh[..stray.unwrap_or(fresh.len())]) {
                return Ok(seen + end + 1);
            }
            if let Some(stray) = stray {
                let message = match parser {
                    ElementParser::Outside => "the tag before this < has no closing >",
                    _ => {
                        "< is not allowed in an attribute value; write &lt;, or add the missing quotation mark"
                    }
                };
                return Err(self.malformed_at(self.input.position() + seen + stray, message));
            }
            seen += fresh.len();
            if seen >= most {
                return Err(self.past_limit(Limit::TagLength));
            }
            if !self.refill(supply)? {
                return Err(self.cut_off(what));
            }
        }
    }
}
