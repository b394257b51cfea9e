//! What can be learnt of a schema document without compiling it: its namespace, its references and the
//! names that it defines.

use std::hash::{DefaultHasher, Hash, Hasher};

use hashbrown::HashMap;

use crate::error::{Error, Limits};
use crate::pull::chars::trim;
use crate::pull::{Event, PullProvider, XML_NS, XSD_NS};
use crate::resolve::SchemaDocument;
use crate::resolve::uri::join;
use crate::xsd::assembly::SymbolSpace;
use crate::xsd::loading::open_root;
use crate::xsd::syntax::Tag;

/// What comes before a document's first definition.
pub(super) struct Head {
    pub namespace: String,
    pub references: Vec<Reference>,
}

/// An import, or else an include, redefine or override.
pub(super) struct Reference {
    pub base: String,
    pub location: Option<String>,
    /// The namespace of an import.
    pub imported: Option<String>,
}

#[derive(Clone, Copy)]
pub(super) struct Definition {
    /// Equal for two that are written alike, annotations apart, under the same defaults and prefixes.
    pub digest: u64,
    pub is_substitute: bool,
}

#[derive(Default)]
pub(super) struct Definitions {
    pub by_name: HashMap<(SymbolSpace, Box<str>), Definition>,
    /// A document could not be read to its end.
    pub is_incomplete: bool,
}

fn tag(source: &impl PullProvider) -> Option<Tag> {
    source.name().filter(|name| name.namespace() == XSD_NS).and_then(|name| Tag::from_name(name.local()))
}

fn attribute(source: &impl PullProvider, local: &str) -> Option<String> {
    source.attributes().value("", local).map(|value| trim(value).to_owned())
}

fn base(source: &impl PullProvider, outer: &str) -> String {
    join(outer, source.attributes().value(XML_NS, "base").map_or("", trim))
}

impl Head {
    /// `None` if the root is not a schema's. A fault below the root is left for the compiler to report.
    pub fn read(document: &SchemaDocument, limits: &Limits) -> Result<Option<Self>, Error> {
        let mut source = open_root(document, limits)?;
        if tag(&source) != Some(Tag::Schema) {
            return Ok(None);
        }
        let namespace = attribute(&source, "targetNamespace").unwrap_or_default();
        let (outer, mut references) = (base(&source, &document.uri), Vec::new());
        while let Ok(event) = source.next()
            && !matches!(event, Event::EndElement | Event::EndOfInput)
        {
            match tag(&source) {
                _ if event != Event::StartElement => continue,
                Some(tag @ (Tag::Import | Tag::Include | Tag::Redefine | Tag::Override)) => {
                    references.push(Reference {
                        base: base(&source, &outer),
                        location: attribute(&source, "schemaLocation"),
                        imported: (tag == Tag::Import)
                            .then(|| attribute(&source, "namespace").unwrap_or_default()),
                    });
                }
                Some(tag) if SymbolSpace::of(tag).is_some() => break,
                _ => {}
            }
            if source.skip_to_matching_end().is_err() {
                break;
            }
        }
        Ok(Some(Self { namespace, references }))
    }
}

impl Definitions {
    /// Those of one document, with what it redefines or overrides.
    pub fn read(document: &SchemaDocument, limits: &Limits) -> Self {
        let mut definitions = Self::default();
        definitions.is_incomplete =
            open_root(document, limits).and_then(|mut source| definitions.add_all(&mut source)).is_err();
        definitions
    }

    fn add_all(&mut self, source: &mut impl PullProvider) -> Result<(), Error> {
        let mut defaults = DefaultHasher::new();
        hash_tag(source, &mut defaults);
        loop {
            match source.next()? {
                Event::EndOfInput => return Ok(()),
                Event::StartElement if matches!(tag(source), Some(Tag::Redefine | Tag::Override)) => {}
                Event::StartElement => {
                    match tag(source).and_then(SymbolSpace::of).zip(attribute(source, "name")) {
                        Some((space, name)) => {
                            let is_substitute = attribute(source, "substitutionGroup").is_some();
                            let definition =
                                Definition { digest: digest(source, defaults.clone())?, is_substitute };
                            self.by_name.entry((space, name.into())).or_insert(definition);
                        }
                        None => source.skip_to_matching_end()?,
                    }
                }
                _ => {}
            }
        }
    }

    pub fn declares_element(&self, local: &str) -> bool {
        self.by_name.contains_key(&(SymbolSpace::Element, Box::from(local)))
    }

    /// Whether both define a name, and not alike.
    pub fn contradict(&self, other: &Self) -> bool {
        self.by_name
            .iter()
            .any(|(name, own)| other.by_name.get(name).is_some_and(|theirs| theirs.digest != own.digest))
    }
}

/// Reads the element that starts to its end.
fn digest(source: &mut impl PullProvider, mut hasher: DefaultHasher) -> Result<u64, Error> {
    let (mut depth, mut event) = (0_usize, Event::StartElement);
    loop {
        match event {
            Event::StartElement if tag(source) == Some(Tag::Annotation) => source.skip_to_matching_end()?,
            Event::StartElement => {
                depth += 1;
                depth.hash(&mut hasher);
                hash_tag(source, &mut hasher);
            }
            Event::EndElement | Event::EndOfInput if depth <= 1 => return Ok(hasher.finish()),
            Event::EndElement => depth -= 1,
            _ => {}
        }
        event = source.next()?;
    }
}

fn hash_tag(source: &impl PullProvider, hasher: &mut DefaultHasher) {
    let attributes = source.attributes().iter().map(|given| (true, given.name.qualified(), given.value));
    let prefixes =
        source.namespace_declarations().iter().map(|binding| (false, &*binding.prefix, &*binding.uri));
    let is_label =
        |&(is_attribute, name, _): &(bool, &str, &str)| is_attribute && matches!(name, "id" | "version");
    let mut parts: Vec<_> = attributes.chain(prefixes).filter(|part| !is_label(part)).collect();
    parts.sort_unstable();
    (source.name().map(|name| name.local()), parts).hash(hasher);
}
