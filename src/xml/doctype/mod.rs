//! The DOCTYPE of the document being read. `parser` reads it into a [`Dtd`], and [`Doctype`] keeps
//! that together with how much it has added to the document.

mod cursor;
mod dtd;
mod parser;

use std::sync::Arc;

pub(super) use dtd::Dtd;

use super::ErrorAt;
use super::input::Declaration;
use super::references::{Expansion, ValueReader};
use crate::error::Limits;

#[derive(Default)]
pub(super) struct Doctype {
    dtd: Arc<Dtd>,
    expansion: Expansion,
}

impl Doctype {
    /// The same declarations, for a source that reads another part of the document.
    pub fn shared(&self) -> Self {
        Self { dtd: self.dtd.clone(), expansion: Expansion::default() }
    }

    #[inline]
    pub fn dtd(&self) -> &Arc<Dtd> {
        &self.dtd
    }

    /// Reads the DOCTYPE with which `text` begins, and gives its length.
    pub fn read(&mut self, text: &str, declaration: &Declaration, limits: &Limits) -> Result<usize, ErrorAt> {
        let (dtd, length) = parser::parse(text, declaration, &mut self.expansion, limits)?;
        self.dtd = Arc::new(dtd);
        Ok(length)
    }

    /// Drops the declarations, which the next document of a sequence does not inherit.
    pub fn forget(&mut self) {
        self.dtd = Arc::default();
    }

    pub fn expansion(&mut self) -> &mut Expansion {
        &mut self.expansion
    }

    pub fn value_reader<'a>(&'a mut self, limits: &'a Limits, is_xml11: bool) -> ValueReader<'a> {
        ValueReader { dtd: &self.dtd, expansion: &mut self.expansion, limits, is_xml11 }
    }
}
