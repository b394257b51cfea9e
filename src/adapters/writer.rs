//! A filter that writes the events passing through it as XML.

use std::io::Write;

use crate::error::{Error, quote};
use crate::pull::{Event, PullFilter, PullProvider, UnparsedEntity};
use crate::tree::Serializer;

const BUFFER_SIZE: usize = 1 << 16;

/// A filter that writes each event that is pulled through it as XML 1.0 in UTF-8. Behind a
/// [`Validator`](crate::Validator) the output has the schema's defaults filled in, and the
/// namespaces that they need declared.
///
/// Entities and CDATA sections come out as plain text, and of a DOCTYPE only the unparsed entities
/// remain. The output is buffered, and flushed at the end of the input. What XML 1.0 cannot hold
/// ends the stream with an error.
///
/// ```
/// use xcheck_stream::{Event, PullProvider, Schema, Validator, XmlSource, XmlWriter};
///
/// let schema = Schema::from_text(
///     r#"<schema xmlns="http://www.w3.org/2001/XMLSchema"><element name="n" default="1"/></schema>"#,
/// )?;
/// let mut events = XmlWriter::new(Validator::new(&schema, XmlSource::new("<n/>".as_bytes())), Vec::new());
/// while events.next()? != Event::EndOfInput {
///     assert!(events.take_violation().is_none());
/// }
/// assert!(events.finish()?.ends_with(b"<n>1</n>\n"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct XmlWriter<P, W> {
    upstream: P,
    writer: W,
    serializer: Serializer,
    buffer: String,
    /// A document has begun, and its root has not.
    in_prolog: bool,
    failure: Option<Error>,
}

impl<P: PullProvider, W: Write> XmlWriter<P, W> {
    /// Writes what `upstream` gives from its next event on.
    pub fn new(upstream: P, writer: W) -> Self {
        Self {
            upstream,
            writer,
            serializer: Serializer::default(),
            buffer: String::new(),
            in_prolog: false,
            failure: None,
        }
    }

    /// Flushes what has been written so far, and gives the writer back. Fails if the stream did.
    pub fn finish(mut self) -> Result<W, Error> {
        match self.failure.take() {
            Some(failure) => Err(failure),
            None => self.flush().map(|()| self.writer),
        }
    }

    fn advance(&mut self) -> Result<Event, Error> {
        let event = self.upstream.next()?;
        match event {
            Event::StartDocument => {
                self.buffer.push_str("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
                self.in_prolog = true;
            }
            Event::StartElement if std::mem::take(&mut self.in_prolog) => self.write_doctype()?,
            _ => {}
        }
        self.serializer.write(&self.upstream, &mut self.buffer)?;
        if event == Event::EndDocument {
            self.buffer.push('\n');
        }
        if event == Event::EndOfInput || self.buffer.len() >= BUFFER_SIZE {
            self.flush()?;
        }
        Ok(event)
    }

    /// Values of the type `ENTITY` are valid only while these declarations last.
    fn write_doctype(&mut self) -> Result<(), Error> {
        let (Some(root), entities @ [_, ..]) = (self.upstream.name(), self.upstream.unparsed_entities())
        else {
            return Ok(());
        };
        self.buffer.extend(["<!DOCTYPE ", root.qualified(), " [\n"]);
        for UnparsedEntity { name, system_id, public_id, notation } in entities {
            let keyword = match public_id {
                Some(public_id) => format!("PUBLIC {}", literal(public_id)?),
                None => "SYSTEM".to_owned(),
            };
            self.buffer += &format!("<!ENTITY {name} {keyword} {} NDATA {notation}>\n", literal(system_id)?);
        }
        self.buffer.push_str("]>\n");
        Ok(())
    }

    fn flush(&mut self) -> Result<(), Error> {
        let written = self.writer.write_all(self.buffer.as_bytes()).and_then(|()| self.writer.flush());
        self.buffer.clear();
        written.map_err(|error| Error::io("write XML", error))
    }
}

/// An identifier in whichever quotes it does not hold; nothing can be escaped there.
fn literal(identifier: &str) -> Result<String, Error> {
    let mark = ['"', '\''].into_iter().find(|&mark| !identifier.contains(mark));
    let mark = mark.ok_or_else(|| {
        Error::not_well_formed(format!("the identifier {} holds both kinds of quotes", quote(identifier)))
    })?;
    Ok(format!("{mark}{identifier}{mark}"))
}

impl<P: PullProvider, W: Write> PullFilter for XmlWriter<P, W> {
    type Upstream = P;

    fn upstream(&self) -> &P {
        &self.upstream
    }

    fn upstream_mut(&mut self) -> &mut P {
        &mut self.upstream
    }

    fn filter_next(&mut self) -> Result<Event, Error> {
        match &self.failure {
            Some(failure) => Err(failure.repeat()),
            None => self.advance().map_err(|error| self.failure.insert(error).repeat()),
        }
    }
}
