//! Finds the schemas that a document names for itself.

use std::collections::{HashMap, HashSet};
use std::io::{self, Read, Seek, Write};
use std::path::Path;

use tempfile::SpooledTempFile;

use crate::error::{Error, ErrorKind, Limit, Location, Violation, shorten};
use crate::load::SchemaBuilder;
use crate::pull::chars::trim;
use crate::pull::{Config, Event, Name, PullProvider, XSI_NS};
use crate::value::XsdVersion;
use crate::xml::XmlSource;

/// What precedes the root is kept in memory up to this size, and in a temporary file beyond.
const REPLAY_IN_MEMORY: usize = 4 << 20;

/// The schema locations that a document gives in `xsi:schemaLocation` and
/// `xsi:noNamespaceSchemaLocation`: the first for each namespace.
///
/// Following hints lets a document choose its own rules, so nothing follows them unasked.
///
/// ```
/// use xcheck_stream::{Config, Hints, Schema};
///
/// let document = r#"<note xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
///                         xsi:noNamespaceSchemaLocation="note.xsd"/>"#;
/// let (hints, reader) = Hints::of_root(document.as_bytes(), &Config::default())?;
/// assert!(hints.iter().eq([("", "note.xsd")]));
///
/// let schema = hints.add_to(Schema::builder(), "inbox/note.xml").build()?;
/// assert_eq!(schema.warnings().len(), 1); // there is no inbox/note.xsd
/// assert_eq!(schema.validate(reader).count(), 1); // so the root has no declaration
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Hints {
    pairs: Vec<(String, String)>,
    late: Option<Late>,
}

/// A new location for a namespace that the document has used already.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Late {
    location: Location,
    element: String,
}

impl Hints {
    /// Reads as far as the root's start tag. Returns the hints on it, and a reader that gives the
    /// whole document from its first byte, so this works on a pipe.
    ///
    /// Input that is not well-formed is no error here: validating it will say what is wrong.
    pub fn of_root<R: Read>(reader: R, config: &Config) -> Result<(Self, impl Read + use<R>), Error> {
        let copy = match &config.temp_dir {
            Some(folder) => SpooledTempFile::new_in(REPLAY_IN_MEMORY, folder),
            None => SpooledTempFile::new(REPLAY_IN_MEMORY),
        };
        let mut recorder = Recorder { reader, copy };
        let hints = Self::scan(&mut recorder, config, Reach::Root)?;
        recorder.copy.rewind().map_err(|error| Error::io("read a temporary file", error))?;
        Ok((hints, recorder.copy.chain(recorder.reader)))
    }

    /// Reads the whole document, and returns the hints on all its elements. Where it is not
    /// well-formed, those that come before the fault.
    pub fn of_document(reader: impl Read, config: &Config) -> Result<Self, Error> {
        Self::scan(reader, config, Reach::Document)
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.pairs.is_empty()
    }

    /// Each namespace (empty for none) with its location, in the order of the document.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.pairs.iter().map(|(namespace, location)| (namespace.as_str(), location.as_str()))
    }

    /// Passes each hint to [`SchemaBuilder::hint`]. Relative locations start from `document`.
    pub fn add_to(&self, builder: SchemaBuilder, document: impl AsRef<Path>) -> SchemaBuilder {
        self.iter().fold(builder, |builder, (namespace, location)| {
            builder.hint(namespace, location, document.as_ref())
        })
    }

    /// XSD 1.0 makes it an error to name a schema for a namespace after the first use of that
    /// namespace (Structures §4.3.2). This is the first such hint, unless it only repeats an earlier one.
    pub fn late_hint(&self, version: XsdVersion) -> Option<Violation> {
        let Late { location, element } = self.late.as_ref().filter(|_| version == XsdVersion::V1_0)?;
        let message = format!(
            "{element} names a schema for a namespace that is in use already; XSD 1.0 needs the hint first"
        );
        Some(Violation::new("schema_reference.4", message, *location, format!("//{element}")))
    }

    /// Fails if the current start tag has a hint that is not among these.
    #[cold]
    pub(super) fn check_root(&self, source: &impl PullProvider) -> Result<(), Error> {
        let mut found = Found::default();
        found.take_from(source)?;
        let Some((_, location)) = found.hints.pairs.iter().find(|pair| !self.pairs.contains(pair)) else {
            return Ok(());
        };
        let message = format!(
            "this document names the schema \"{}\", but a sequence shares the schema of its first document; \
             name the schemas with SchemaBuilder::file",
            shorten(location)
        );
        Err(Error::new(ErrorKind::Usage, message).at(source.location()))
    }

    fn scan(reader: impl Read, config: &Config, reach: Reach) -> Result<Self, Error> {
        let mut source = XmlSource::with_config(reader, config.clone());
        let mut found = Found::default();
        loop {
            match source.next() {
                Ok(Event::StartElement) => {
                    found.take_from(&source)?;
                    found.note_namespaces(&source);
                    if reach == Reach::Root {
                        return Ok(found.hints);
                    }
                }
                Ok(Event::EndOfInput) => return Ok(found.hints),
                Ok(_) => {}
                Err(error)
                    if matches!(
                        error.kind(),
                        ErrorKind::NotWellFormed | ErrorKind::Unsupported | ErrorKind::UnreadEntity
                    ) =>
                {
                    return Ok(found.hints);
                }
                Err(error) => return Err(error),
            }
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Reach {
    Root,
    Document,
}

#[derive(Default)]
struct Found {
    hints: Hints,
    /// By namespace, the index of its hint.
    hinted: HashMap<String, usize>,
    /// The namespaces of the elements and attributes so far, up to as many as a schema can have.
    used: HashSet<String>,
    bytes: usize,
}

impl Found {
    fn take_from(&mut self, source: &impl PullProvider) -> Result<(), Error> {
        for attribute in source.attributes() {
            if attribute.name.is(XSI_NS, "noNamespaceSchemaLocation") {
                self.add("", trim(attribute.value), source)?;
            } else if attribute.name.is(XSI_NS, "schemaLocation") {
                let mut words = attribute.value.split_ascii_whitespace();
                while let Some(namespace) = words.next() {
                    // A word without a partner is taken for a location too, so that it is not
                    // passed over in silence: loading it says what is wrong.
                    self.add(namespace, words.next().unwrap_or(namespace), source)?;
                }
            }
        }
        Ok(())
    }

    fn note_namespaces(&mut self, source: &impl PullProvider) {
        let most = source.config().limits().size(Limit::SchemaDocuments);
        let qualified = source
            .attributes()
            .iter()
            .map(|attribute| attribute.name)
            .filter(|name| !name.namespace().is_empty());
        for namespace in source.name().into_iter().chain(qualified).map(Name::namespace) {
            if !self.used.contains(namespace) && self.used.len() < most {
                self.used.insert(namespace.to_owned());
            }
        }
    }

    fn add(&mut self, namespace: &str, location: &str, source: &impl PullProvider) -> Result<(), Error> {
        let earlier = self.hinted.get(namespace).map(|&index| self.hints.pairs[index].1.as_str());
        if location.is_empty() || earlier == Some(location) {
            return Ok(());
        }
        if self.hints.late.is_none() && self.used.contains(namespace) {
            let element = source.name().map(ToString::to_string).unwrap_or_default();
            self.hints.late = Some(Late { location: source.location(), element });
        }
        if earlier.is_some() {
            return Ok(());
        }
        self.bytes += namespace.len() + location.len();
        let limits = source.config().limits();
        for (limit, amount) in
            [(Limit::SchemaDocuments, self.hints.pairs.len() + 1), (Limit::ValueLength, self.bytes)]
        {
            if amount > limits.size(limit) {
                return Err(Error::limit(limit, limits).at(source.location()));
            }
        }
        self.hinted.insert(namespace.to_owned(), self.hints.pairs.len());
        self.hints.pairs.push((namespace.to_owned(), location.to_owned()));
        Ok(())
    }
}

/// A reader that keeps a copy of what it has passed on.
struct Recorder<R> {
    reader: R,
    copy: SpooledTempFile,
}

impl<R: Read> Read for Recorder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.reader.read(buffer)?;
        self.copy.write_all(&buffer[..count])?;
        Ok(count)
    }
}
