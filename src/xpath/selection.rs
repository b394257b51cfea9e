//! The subset of XPath in which selectors and fields are written (Structures §3.11.6).

use crate::error::quote;
use crate::pull::chars::{is_name_char, is_name_start};
use crate::pull::{NameCode, NameId, NameTable, NamespaceBinding, NamespaceId, lookup_prefix};

/// The names that one step accepts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum StepTest {
    Any,
    Namespace(NamespaceId),
    Name(NameId),
}

impl StepTest {
    #[inline]
    pub fn accepts(self, name: NameCode) -> bool {
        match self {
            Self::Any => true,
            Self::Namespace(wanted) => wanted == name.namespace,
            Self::Name(wanted) => wanted == name.id,
        }
    }
}

/// One branch of a selector or field, with its `.` steps left out.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct SelectionPath {
    /// It begins with `.//`.
    pub descends: bool,
    pub elements: Vec<StepTest>,
    pub attribute: Option<StepTest>,
}

/// Reads one selector or field.
pub(crate) struct SelectionParser<'a> {
    /// What is left of the text.
    pub rest: &'a str,
    pub is_field: bool,
    pub namespaces: &'a [NamespaceBinding],
    /// The namespace of unprefixed element names.
    pub default_namespace: &'a str,
    pub names: &'a mut NameTable,
}

impl<'a> SelectionParser<'a> {
    /// The branches, or in plain words why the text is outside the subset.
    pub fn parse(mut self) -> Result<Vec<SelectionPath>, String> {
        let mut paths = vec![self.path()?];
        while self.eat("|") {
            paths.push(self.path()?);
        }
        if self.rest.is_empty() { Ok(paths) } else { Err(self.unexpected("\"/\", \"|\" or the end")) }
    }

    fn path(&mut self) -> Result<SelectionPath, String> {
        let mut path = SelectionPath { descends: self.eat_both(".", "//"), ..SelectionPath::default() };
        loop {
            if self.eat("@") || self.eat_both("attribute", "::") {
                if !self.is_field {
                    return Err("it must select elements; only a field can name an attribute".into());
                }
                path.attribute = Some(self.test("")?);
                if self.eat("/") {
                    return Err("an attribute must be the last step".into());
                }
                return Ok(path);
            }
            if self.rest.starts_with("..") {
                return Err("it can only look downwards, so \"..\" is not allowed".into());
            }
            if self.eat_both("child", "::") || !self.eat(".") {
                path.elements.push(self.test(self.default_namespace)?);
            }
            if self.eat("//") {
                return Err("\"//\" is allowed only in a leading \".//\"".into());
            }
            if !self.eat("/") {
                return Ok(path);
            }
        }
    }

    fn test(&mut self, default_namespace: &str) -> Result<StepTest, String> {
        if self.eat("*") {
            return Ok(StepTest::Any);
        }
        let first = self.ncname().ok_or_else(|| self.unexpected("a name"))?;
        if self.eat("::") {
            return Err(format!("the {first} axis is not allowed here"));
        }
        let Some(rest) = self.rest.strip_prefix(':') else {
            return Ok(StepTest::Name(self.names.intern(default_namespace, first)));
        };
        self.rest = rest;
        let uri = lookup_prefix(self.namespaces, first)
            .ok_or_else(|| format!("the prefix {} is not declared", quote(first)))?;
        if let Some(rest) = self.rest.strip_prefix('*') {
            self.rest = rest;
            return Ok(StepTest::Namespace(self.names.intern_namespace(uri)));
        }
        let local = self.ncname().ok_or_else(|| self.unexpected("a name directly after the colon"))?;
        Ok(StepTest::Name(self.names.intern(uri, local)))
    }

    fn ncname(&mut self) -> Option<&'a str> {
        let end = self.rest.find(|c| c == ':' || !is_name_char(c)).unwrap_or(self.rest.len());
        let (name, rest) = self.rest.split_at(end);
        name.starts_with(is_name_start).then(|| {
            self.rest = rest;
            name
        })
    }

    /// Takes `token` if it comes next, leaving `rest` untouched but for white space otherwise.
    fn eat(&mut self, token: &str) -> bool {
        let next = self.rest.trim_start_matches([' ', '\t', '\n', '\r']);
        let after = next.strip_prefix(token);
        // A colon after white space must not come to look like part of the name before it.
        if after.is_some() || !next.starts_with(':') {
            self.rest = after.unwrap_or(next);
        }
        after.is_some()
    }

    fn eat_both(&mut self, first: &str, second: &str) -> bool {
        let before = self.rest;
        let found = self.eat(first) && self.eat(second);
        if !found {
            self.rest = before.trim_start_matches([' ', '\t', '\n', '\r']);
        }
        found
    }

    fn unexpected(&self, expected: &str) -> String {
        match self.rest.chars().next() {
            None => format!("it ends where {expected} is expected"),
            Some('[') => "conditions in square brackets are not allowed".into(),
            Some('(') => "functions and node tests are not allowed".into(),
            Some('/') => "it must start at the current element, as \"a/b\" and \".//b\" do".into(),
            Some(_) => format!("{expected} is expected at {}", quote(self.rest)),
        }
    }
}
