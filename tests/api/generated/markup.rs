//! Writes drawn elements as XML, in ways that mean the same.

use std::fmt::Write;

use fastrand::Rng;

use super::Draw;
use super::instance::{Child, Node};
use super::model::Grammar;

/// Stands for the records in a written envelope. No document holds it.
const RECORDS: char = '\0';

/// The habits of one document.
pub struct Style {
    target: &'static str,
    /// The prefix of the target namespace.
    prefix: &'static str,
    quote: char,
    newline: &'static str,
    indent: Option<&'static str>,
    prolog: &'static str,
    /// Whether every record declares its prefix again.
    redeclares: bool,
    /// Whether all text is in CDATA sections.
    prefers_cdata: bool,
    /// How many in a hundred chances to write something in another way are taken.
    oddness: u32,
}

impl Style {
    pub fn draw(random: &mut Rng, grammar: &Grammar) -> Self {
        // The default namespace has to be the same in every record, and a wrapper would change it.
        let may_be_default = grammar.local_namespace == grammar.target || !grammar.has_wrapper;
        let prefix = match grammar.target {
            "" => "",
            _ if may_be_default && random.bool() => "",
            _ => *random.pick(&["p", "t", "a-prefix-of-twenty-1"]),
        };
        Self {
            target: grammar.target,
            prefix,
            quote: *random.pick(&['"', '"', '\'']),
            newline: random.pick::<&str>(&["\n", "\n", "\r\n"]),
            indent: *random.pick(&[None, Some(""), Some("  "), Some("\t")]),
            prolog: random.pick::<&str>(&[
                "",
                "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n",
                "\u{FEFF}<!-- a feed -->",
            ]),
            redeclares: random.percent(15),
            prefers_cdata: random.percent(10),
            oddness: *random.pick(&[0, 0, 1, 10]),
        }
    }

    /// What comes before the records, and what after.
    pub fn envelope(&self, root: &Node, random: Rng) -> (String, String) {
        let mut writer = Writer { style: self, random, out: self.prolog.to_owned(), bindings: Vec::new() };
        writer.element(root, 0);
        let (head, tail) = writer.out.split_once(RECORDS).unwrap();
        (head.to_owned(), format!("{tail}{}", self.newline))
    }

    pub fn record(&self, record: &Node, random: Rng) -> String {
        let bindings = vec![(self.prefix, self.target.to_owned())];
        let mut writer = Writer { style: self, random, out: String::new(), bindings };
        writer.gap(1);
        writer.element(record, 1);
        writer.out
    }
}

struct Writer<'s> {
    style: &'s Style,
    random: Rng,
    out: String,
    /// The prefixes of elements, outermost first.
    bindings: Vec<(&'static str, String)>,
}

impl Writer<'_> {
    fn is_odd(&mut self) -> bool {
        self.random.percent(self.style.oddness)
    }

    /// One of `choices` now and then, and otherwise nothing.
    fn oddity(&mut self, choices: &[&str]) {
        if self.is_odd() {
            self.out += *self.random.pick(choices);
        }
    }

    fn element(&mut self, node: &Node, depth: usize) {
        let (outer, mut attributes) = (self.bindings.len(), node.attributes.clone());
        let name = match self.prefix_for(node, depth, &mut attributes) {
            "" => node.name.clone(),
            prefix => format!("{prefix}:{}", node.name),
        };
        if self.is_odd() {
            self.random.shuffle(&mut attributes);
        }
        write!(self.out, "<{name}").unwrap();
        attributes.iter().for_each(|(name, value)| self.attribute(name, value));
        let [in_tag, in_content, in_end_tag] =
            if node.is_broken { *self.random.pick(BREAKAGES) } else { [""; 3] };
        self.out += in_tag;
        self.oddity(&[" ", "\n"]);
        let is_empty =
            node.children.iter().all(|child| matches!(child, Child::Text(text) if text.is_empty()));
        if is_empty && !node.is_broken && !self.is_odd() {
            self.out += "/>";
        } else {
            self.out += ">";
            self.content(node, depth);
            write!(self.out, "{in_content}</{name}{in_end_tag}").unwrap();
            self.oddity(&[" ", "\t\n"]);
            self.out += ">";
        }
        self.bindings.truncate(outer);
    }

    /// Adds the declarations that the prefix needs to `attributes`.
    fn prefix_for(
        &mut self,
        node: &Node,
        depth: usize,
        attributes: &mut Vec<(String, String)>,
    ) -> &'static str {
        let is_envelope = depth == 0 || matches!(node.children[..], [Child::Records]);
        let prefix = match &*node.namespace {
            "" => "",
            _ if !is_envelope && self.is_odd() => "other",
            namespace if namespace.starts_with("urn:foreign") => "w",
            // A wrong namespace gets the usual prefix, so that only the declaration gives it away.
            _ => self.style.prefix,
        };
        let bound = self.bindings.iter().rfind(|(known, _)| *known == prefix).map_or("", |(_, uri)| uri);
        if bound != node.namespace || (self.style.redeclares && depth == 1) || self.is_odd() {
            let name = if prefix.is_empty() { "xmlns".to_owned() } else { format!("xmlns:{prefix}") };
            attributes.insert(0, (name, node.namespace.clone()));
            self.bindings.push((prefix, node.namespace.clone()));
        }
        if depth == 0 {
            let others = [
                ("xs", "http://www.w3.org/2001/XMLSchema"),
                ("xsi", "http://www.w3.org/2001/XMLSchema-instance"),
                ("f", "urn:foreign"),
                ("t", self.style.target),
            ];
            let needed = others.into_iter().filter(|&(other, uri)| other != prefix && !uri.is_empty());
            attributes.extend(needed.map(|(other, uri)| (format!("xmlns:{other}"), uri.to_owned())));
        }
        prefix
    }

    fn attribute(&mut self, name: &str, value: &str) {
        let quote = if self.is_odd() { *self.random.pick(&['"', '\'']) } else { self.style.quote };
        self.oddity(&[" ", "\r\n  "]);
        write!(self.out, " {name}").unwrap();
        self.oddity(&[" "]);
        self.out.push('=');
        self.oddity(&[" "]);
        self.out.push(quote);
        self.characters(value, Some(quote));
        self.out.push(quote);
    }

    fn content(&mut self, node: &Node, depth: usize) {
        for child in &node.children {
            match child {
                Child::Element(child) => {
                    if node.may_indent {
                        self.gap(depth + 1);
                    }
                    self.element(child, depth + 1);
                }
                Child::Text(text) => self.text(text),
                Child::Records => self.out.push(RECORDS),
            }
        }
        if node.may_indent {
            self.gap(depth);
        }
    }

    fn gap(&mut self, depth: usize) {
        self.oddity(&["<!-- <record> -->", "<?note <a>?>", " ", "\r", "&#32;"]);
        if let Some(indent) = self.style.indent {
            write!(self.out, "{}{}", self.style.newline, indent.repeat(depth)).unwrap();
        }
    }

    fn text(&mut self, text: &str) {
        if self.is_odd() {
            let (first, second) = text.split_at(text.floor_char_boundary(self.random.usize(..=text.len())));
            self.text(first);
            self.out += *self.random.pick(&["<!---->", "<?p?>", "<![CDATA[]]>"]);
            self.text(second);
        } else if (self.style.prefers_cdata || self.is_odd()) && !text.contains("]]>") {
            write!(self.out, "<![CDATA[{}]]>", text.replace('\n', self.style.newline)).unwrap();
        } else {
            self.characters(text, None);
        }
    }

    /// Text, or the value of an attribute within `quote`.
    fn characters(&mut self, text: &str, quote: Option<char>) {
        let referenced = self.is_odd().then(|| self.random.usize(..=text.len()));
        for (index, c) in text.char_indices() {
            match c {
                _ if referenced == Some(index) => write!(self.out, "&#x{:X};", u32::from(c)).unwrap(),
                '&' => self.out += "&amp;",
                '<' => self.out += "&lt;",
                '>' if self.out.ends_with("]]") => self.out += "&gt;",
                '"' if quote == Some(c) => self.out += "&quot;",
                '\'' if quote == Some(c) => self.out += "&apos;",
                '\n' | '\t' if quote.is_some() => write!(self.out, "&#{};", u32::from(c)).unwrap(),
                '\n' => self.out += self.style.newline,
                _ => self.out.push(c),
            }
        }
    }
}

/// What makes an element ill-formed: an addition to its start tag, its content or its end tag.
#[rustfmt::skip]
const BREAKAGES: &[[&str; 3]] = &[
    [" twice='1' twice='1'", "", ""], [" unbound:a='1'", "", ""], [" a0='<'", "", ""], [" a0=1", "", ""], [" a0='1'b0='1'", "", ""],
    ["", "]]>", ""], ["", "&", ""], ["", "&unknown;", ""], ["", "&#1;", ""], ["", "\u{1}", ""], ["", "\u{FFFE}", ""],
    ["", "<!-- -- -->", ""], ["", "<?xml?>", ""],
    ["", "", "x"], ["", "", " a='1'"],
];
