//! Finds the schemas that a document names for itself.

use std::io::{self, Read, Seek, Write};
use std::path::Path;

use tempfile::SpooledTempFile;

use crate::error::{Error, ErrorKind, Limit};
use crate::load::SchemaBuilder;
use crate::pull::chars::trim;
use crate::pull::{Config, Event, PullProvider, XSI_NS};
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
pub struct Hints(Vec<(String, String)>);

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
        self.0.is_empty()
    }

    /// Each namespace (empty for none) with its location, in the order of the document.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(namespace, location)| (namespace.as_str(), location.as_str()))
    }

    /// Passes each hint to [`SchemaBuilder::hint`]. Relative locations start from `document`.
    pub fn add_to(&self, builder: SchemaBuilder, document: impl AsRef<Path>) -> SchemaBuilder {
        self.iter().fold(builder, |builder, (namespace, location)| {
            builder.hint(namespace, location, document.as_ref())
        })
    }

    fn scan(reader: impl Read, config: &Config, reach: Reach) -> Result<Self, Error> {
        let mut source = XmlSource::with_config(reader, config.clone());
        let mut found = Found::default();
        loop {
            match source.next() {
                Ok(Event::StartElement) => {
                    found.take_from(&source)?;
                    if reach == Reach::Root {
                        return Ok(found.hints);
                    }
                }
                Ok(Event::EndOfInput) => return Ok(found.hints),
                Ok(_) => {}
                Err(error) if error.kind() == ErrorKind::NotWellFormed => return Ok(found.hints),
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
    namespaces: std::collections::HashSet<String>,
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

    fn add(&mut self, namespace: &str, location: &str, source: &impl PullProvider) -> Result<(), Error> {
        if location.is_empty() || self.namespaces.contains(namespace) {
            return Ok(());
        }
        self.bytes += namespace.len() + location.len();
        let limits = source.config().limits();
        for (limit, amount) in
            [(Limit::SchemaDocuments, self.hints.0.len() + 1), (Limit::ValueLength, self.bytes)]
        {
            if amount > limits.size(limit) {
                return Err(Error::limit(limit, limits).at(source.location()));
            }
        }
        self.namespaces.insert(namespace.to_owned());
        self.hints.0.push((namespace.to_owned(), location.to_owned()));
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
