//! The tokens of a DTD: keywords, names, literals and identifiers.

use crate::pull::chars::{is_name, is_name_char, is_ncname, is_space, split_qname};
use crate::xml::ErrorAt;

#[derive(Clone, Copy)]
pub(super) struct Cursor<'t> {
    pub text: &'t str,
    pub at: usize,
}

impl<'t> Cursor<'t> {
    pub fn rest(&self) -> &'t str {
        &self.text[self.at..]
    }

    pub fn expected(&self, what: &str) -> ErrorAt {
        match self.rest() {
            "" => ErrorAt::malformed(self.at, format!("the DTD breaks off where {what} should follow")),
            _ => ErrorAt::malformed(self.at, format!("expected {what} in the DTD")),
        }
    }

    pub fn eat(&mut self, word: &str) -> bool {
        let found = self.rest().starts_with(word);
        self.at += if found { word.len() } else { 0 };
        found
    }

    pub fn expect(&mut self, word: &str) -> Result<(), ErrorAt> {
        if self.eat(word) { Ok(()) } else { Err(self.expected(word)) }
    }

    pub fn skip_past(&mut self, word: &str) -> Result<(), ErrorAt> {
        let rest = self.rest().as_bytes();
        let found =
            memchr::memchr_iter(word.as_bytes()[0], rest).find(|&at| rest[at..].starts_with(word.as_bytes()));
        self.at += found.unwrap_or(rest.len());
        self.expect(word)
    }

    pub fn skip_space(&mut self) -> bool {
        let length = self.rest().bytes().take_while(|&byte| is_space(byte)).count();
        self.at += length;
        length > 0
    }

    pub fn space(&mut self) -> Result<(), ErrorAt> {
        if self.skip_space() { Ok(()) } else { Err(self.expected("a space")) }
    }

    pub fn token(&mut self) -> &'t str {
        let rest = self.rest();
        let token = &rest[..rest.find(|c| !is_name_char(c)).unwrap_or(rest.len())];
        self.at += token.len();
        token
    }

    fn name_where(&mut self, fits: impl Fn(&str) -> bool) -> Result<&'t str, ErrorAt> {
        let (before, name) = (*self, self.token());
        match name {
            _ if fits(name) => Ok(name),
            _ if is_name(name) => Err(before.expected("a name without this colon")),
            _ => Err(before.expected("a name")),
        }
    }

    pub fn qualified_name(&mut self) -> Result<&'t str, ErrorAt> {
        self.name_where(|name| split_qname(name).is_some())
    }

    pub fn plain_name(&mut self) -> Result<&'t str, ErrorAt> {
        self.name_where(is_ncname)
    }

    pub fn literal(&mut self) -> Result<&'t str, ErrorAt> {
        let mark = ["\"", "'"]
            .into_iter()
            .find(|mark| self.eat(mark))
            .ok_or_else(|| self.expected("a quoted value"))?;
        let start = self.at;
        self.skip_past(mark)?;
        Ok(&self.text[start..self.at - 1])
    }

    pub fn name_token(&mut self) -> Result<&'t str, ErrorAt> {
        Some(self.token()).filter(|token| !token.is_empty()).ok_or_else(|| self.expected("a name token"))
    }

    /// Reads `%name;`, and gives the name.
    pub fn parameter_reference(&mut self) -> Result<&'t str, ErrorAt> {
        self.expect("%")?;
        let name = self.plain_name()?;
        self.expect(";").map(|()| name)
    }

    pub fn public_id(&mut self) -> Result<&'t str, ErrorAt> {
        let (before, id) = (*self, self.literal()?);
        if id.bytes().all(|byte| byte.is_ascii_alphanumeric() || b" \r\n-'()+,./:=?;!*#@$_%".contains(&byte))
        {
            return Ok(id);
        }
        Err(before.expected("a public identifier of plain ASCII letters, digits and punctuation"))
    }
}
