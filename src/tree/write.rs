//! Writes events as XML.

use std::borrow::Cow;
use std::io::Write;

use super::legal::check_event;
use super::{Element, TreeSource};
use crate::error::{Error, ErrorKind, Limit};
use crate::pull::{
    Attribute, Config, Event, Name, NamespaceBinding, PullProvider, TypedValue, XML_NS, lookup_prefix,
};

impl Element {
    /// The element as XML, with every namespace that its names need declared. Fails if the tree
    /// holds a name or character that XML cannot.
    pub fn to_xml(&self) -> Result<String, Error> {
        let mut source = TreeSource::with_config(self, Config::default().with_limit(Limit::Depth, u64::MAX));
        let (mut serializer, mut xml) = (Serializer::default(), String::new());
        while source.next()? != Event::EndOfInput {
            serializer.write(&source, &mut xml)?;
        }
        Ok(xml)
    }

    /// Writes [`to_xml`](Self::to_xml) in UTF-8.
    pub fn write(&self, mut writer: impl Write) -> Result<(), Error> {
        writer.write_all(self.to_xml()?.as_bytes()).map_err(|error| Error::io("write XML", error))
    }
}

/// Turns events into well-formed XML 1.0, declaring whatever namespaces their names lack.
#[derive(Debug, Default)]
pub(crate) struct Serializer {
    /// The declarations written on the open elements.
    bindings: Vec<NamespaceBinding>,
    /// The names of the open elements as written, one after another.
    names: String,
    open: Vec<Open>,
    /// The last start tag still lacks its `>`, so it can take declarations or become empty.
    in_tag: bool,
    /// The last piece of a long comment ended in `-`, so the comment cannot end there.
    in_comment: bool,
    /// An element's first text and its offset. It waits for the next event, because if it is the
    /// element's default, the start tag may have to declare a prefix for it.
    held: String,
    held_offset: u64,
}

/// Where an open element's share of the serializer's stacks begins.
#[derive(Clone, Copy, Debug, Default)]
struct Open {
    bindings: usize,
    name: usize,
}

impl Serializer {
    /// Appends the provider's current event to `out`.
    pub fn write<P: PullProvider + ?Sized>(&mut self, provider: &P, out: &mut String) -> Result<(), Error> {
        check_event(provider)?;
        let (event, text) = (provider.current(), provider.text().unwrap_or_default());
        if self.in_comment && (event != Event::Comment || text.starts_with('-')) {
            return Err(Error::not_well_formed("a comment cannot end in \"-\"").at(provider.location()));
        }
        self.release_text(provider, out);
        match (event, provider.name()) {
            (Event::StartElement, Some(name)) => {
                self.start(name, provider, out);
                self.attributes(provider, out);
            }
            (Event::EndElement, _) => self.end(out),
            (Event::Text, _) if self.in_tag => {
                self.held.push_str(text);
                self.held_offset = provider.location().offset;
            }
            (Event::Text | Event::AtomicValue, _) => self.text(text, out),
            (Event::Comment, _) => {
                self.close_tag(out);
                let was_open = std::mem::replace(&mut self.in_comment, text.ends_with('-'));
                out.extend([
                    if was_open { "" } else { "<!--" },
                    text,
                    if self.in_comment { "" } else { "-->" },
                ]);
            }
            (Event::ProcessingInstruction, Some(target)) => {
                self.close_tag(out);
                out.extend(["<?", target.qualified(), if text.is_empty() { "" } else { " " }, text, "?>"]);
            }
            (Event::Attribute | Event::Namespace, _) => {
                let message = "an attribute or namespace outside an element cannot be written as XML";
                return Err(Error::new(ErrorKind::Usage, message));
            }
            _ => {}
        }
        Ok(())
    }

    /// Begins a start tag with its name and declarations.
    fn start<P: PullProvider + ?Sized>(&mut self, name: &Name, provider: &P, out: &mut String) {
        self.close_tag(out);
        let open = Open { bindings: self.bindings.len(), name: self.names.len() };
        // The outermost element may come from the middle of a document, and needs all in scope.
        let declared =
            if self.open.is_empty() { provider.namespaces() } else { provider.namespace_declarations() };
        self.open.push(open);
        for NamespaceBinding { prefix, uri } in declared {
            // XML 1.0 cannot undo the binding of a prefix.
            if prefix.is_empty() || !uri.is_empty() {
                self.declare(prefix, uri);
            }
        }
        let prefix = self.prefix_for(name, true);
        self.names.extend([&*prefix, if prefix.is_empty() { "" } else { ":" }, name.local()]);
        out.extend(["<", &self.names[open.name..]]);
        self.write_declarations(open.bindings, out);
        self.in_tag = true;
    }

    fn attributes<P: PullProvider + ?Sized>(&mut self, provider: &P, out: &mut String) {
        let attributes = provider.attributes();
        for (index, Attribute { name, value }) in attributes.iter().enumerate() {
            let default = (index >= attributes.slots.len()).then(|| provider.attribute_typed_value(index));
            if let Some(value) = self.restate(value, default.flatten(), out) {
                self.attribute(name, &value, out);
            }
        }
    }

    fn release_text<P: PullProvider + ?Sized>(&mut self, provider: &P, out: &mut String) {
        if self.held.is_empty() {
            return;
        }
        // A default has no place of its own, and so takes that of the end tag.
        let is_default =
            provider.current() == Event::EndElement && provider.location().offset == self.held_offset;
        let mut held = std::mem::take(&mut self.held);
        if let Some(text) = self.restate(&held, is_default.then(|| provider.typed_value()).flatten(), out) {
            self.text(&text, out);
        }
        held.clear();
        self.held = held;
    }

    /// The qualified names in a default have the schema's prefixes, so this gives them the output's.
    /// `None` if one is in no namespace where there is a default namespace. Nothing can spell that,
    /// and so it is left for the schema to supply again.
    fn restate<'t>(
        &mut self,
        text: &'t str,
        default: Option<TypedValue>,
        out: &mut String,
    ) -> Option<Cow<'t, str>> {
        let items = match &default {
            Some(TypedValue::List(items)) => items,
            _ => default.as_slice(),
        };
        let is_foreign =
            |bindings: &[_], name: &Name| lookup_prefix(bindings, name.prefix()) != Some(name.namespace());
        if !items
            .iter()
            .any(|item| matches!(item, TypedValue::QName(name) if is_foreign(&self.bindings, name)))
        {
            return Some(text.into());
        }
        let words = items.iter().zip(text.split_ascii_whitespace()).map(|(item, word)| match item {
            TypedValue::QName(name) if is_foreign(&self.bindings, name) => (!name.namespace().is_empty())
                .then(|| format!("{}:{}", self.late_prefix_for(name, out), name.local())),
            _ => Some(word.to_owned()),
        });
        Some(words.collect::<Option<Vec<_>>>()?.join(" ").into())
    }

    fn attribute(&mut self, name: &Name, value: &str, out: &mut String) {
        let prefix =
            if name.namespace().is_empty() { String::new() } else { self.late_prefix_for(name, out) };
        out.extend([" ", &prefix, if prefix.is_empty() { "" } else { ":" }, name.local()]);
        write_value(value, out);
    }

    fn text(&mut self, text: &str, out: &mut String) {
        self.close_tag(out);
        escape(text, |byte| matches!(byte, b'&' | b'<' | b'>' | b'\r'), out);
    }

    fn end(&mut self, out: &mut String) {
        let Some(open) = self.open.pop() else { return };
        if std::mem::take(&mut self.in_tag) {
            out.push_str("/>");
        } else {
            out.extend(["</", &self.names[open.name..], ">"]);
        }
        self.names.truncate(open.name);
        self.bindings.truncate(open.bindings);
    }

    fn close_tag(&mut self, out: &mut String) {
        if std::mem::take(&mut self.in_tag) {
            out.push('>');
        }
    }

    /// The declarations of the innermost open element.
    fn own_bindings(&mut self) -> &mut [NamespaceBinding] {
        &mut self.bindings[self.open.last().map_or(0, |open| open.bindings)..]
    }

    fn declare(&mut self, prefix: &str, uri: &str) {
        if let Some(own) = self.own_bindings().iter_mut().find(|own| own.prefix == prefix) {
            uri.clone_into(&mut own.uri);
        } else if lookup_prefix(&self.bindings, prefix) != Some(uri) {
            self.bindings.push(NamespaceBinding { prefix: prefix.to_owned(), uri: uri.to_owned() });
        }
    }

    /// A prefix for the name's namespace, declared if need be: the name's own where that is
    /// possible. A prefix in scope is never rebound, since values may depend on it.
    fn prefix_for(&mut self, name: &Name, may_be_empty: bool) -> String {
        let (wanted, uri) = (name.prefix(), name.namespace());
        let serves = |prefix: &str| {
            (may_be_empty || !prefix.is_empty()) && lookup_prefix(&self.bindings, prefix) == Some(uri)
        };
        let bound = self.bindings.iter().rev().map(|binding| &*binding.prefix);
        if let Some(prefix) = std::iter::once(wanted).chain(bound).find(|prefix| serves(prefix)) {
            return prefix.to_owned();
        }
        if uri == XML_NS {
            return "xml".to_owned();
        }
        let is_free = match wanted {
            "" => {
                uri.is_empty()
                    || (may_be_empty && !self.own_bindings().iter().any(|own| own.prefix.is_empty()))
            }
            _ => wanted != "xmlns" && lookup_prefix(&self.bindings, wanted).is_none(),
        };
        let mut invented = (1..).map(|number| format!("ns{number}"));
        let prefix = match is_free {
            true => wanted.to_owned(),
            false => {
                invented.find(|prefix| lookup_prefix(&self.bindings, prefix).is_none()).unwrap_or_default()
            }
        };
        self.declare(&prefix, uri);
        prefix
    }

    /// A prefix that is not empty, for use in a start tag whose declarations are written already.
    fn late_prefix_for(&mut self, name: &Name, out: &mut String) -> String {
        let written = self.bindings.len();
        let prefix = self.prefix_for(name, false);
        self.write_declarations(written, out);
        prefix
    }

    fn write_declarations(&self, from: usize, out: &mut String) {
        for NamespaceBinding { prefix, uri } in &self.bindings[from..] {
            out.extend([if prefix.is_empty() { " xmlns" } else { " xmlns:" }, prefix]);
            write_value(uri, out);
        }
    }
}

fn write_value(value: &str, out: &mut String) {
    out.push_str("=\"");
    escape(value, |byte| matches!(byte, b'&' | b'<' | b'"' | b'\t' | b'\n' | b'\r'), out);
    out.push('"');
}

fn escape(mut text: &str, is_special: impl Fn(u8) -> bool, out: &mut String) {
    while let Some(index) = text.bytes().position(&is_special) {
        let reference = match text.as_bytes()[index] {
            b'&' => "&amp;",
            b'<' => "&lt;",
            b'>' => "&gt;",
            b'"' => "&quot;",
            b'\t' => "&#9;",
            b'\n' => "&#10;",
            _ => "&#13;",
        };
        out.extend([&text[..index], reference]);
        text = &text[index + 1..];
    }
    out.push_str(text);
}
