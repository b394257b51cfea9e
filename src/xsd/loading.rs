//! Finds and reads all documents of a schema, each once.

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use super::service::PartElement;
use super::syntax::{self, Attr, Node, ParsedDocument, Tag};
use super::wording::in_namespace;
use super::{Faults, Hint, Index, Inputs};
use crate::error::{Error, ErrorKind, Limit, Limits, SchemaFault, Severity};
use crate::pull::{Config, Event, PullProvider, XSD_NS, XSI_NS};
use crate::resolve::{Catalogs, DocumentReader, Finder, NoDocument, SchemaDocument, SchemaRequest, built_in};
use crate::schema::{FileId, Model, Origin};
use crate::xml::XmlSource;
use crate::xml::doctype::parse_catalog;

/// The code of the warning that `vc:` attributes exclude a whole document.
pub(super) const EXCLUDED: &str = "src-cip";

/// What an include, import, redefine or override leads to.
pub(super) enum Link {
    Document(usize),
    /// Nothing was found, for this reason. That matters only if something in it is needed.
    Missing(String),
    /// The same for an import of a namespace whose declarations are built in.
    BuiltIn(String),
}

#[derive(Default)]
pub(super) struct Documents {
    pub all: Vec<ParsedDocument>,
    /// Those named by the user, imported or hinted at, in order of precedence.
    pub roots: Vec<usize>,
    /// Those of them that stand in for any other schema of their namespace.
    pub envelopes: Vec<usize>,
    /// By the origin of the referring element. One that led to a fault has no entry.
    pub links: HashMap<Origin, Link>,
    /// The elements that the messages of a service name.
    pub parts: Vec<PartElement>,
    /// The target namespaces of the roots, other than a service's wrappers and mere lists of imports.
    pub namespaces: HashSet<String>,
    /// A document could not be used, so nobody knows which names it would have defined.
    pub is_incomplete: bool,
}

pub(super) fn target_namespace(document: &ParsedDocument) -> &str {
    document.root.get(Attr::TargetNamespace).unwrap_or_default()
}

/// Why a document gives no schema.
#[derive(Clone)]
enum Unusable {
    /// Completes a sentence about the document. It quotes nothing, since the file may be private.
    Because(String),
    Reported,
}

pub(super) fn load(inputs: &Inputs, model: &mut Model, faults: &mut Faults) -> Documents {
    let mut loader = Loader {
        finder: finder(inputs),
        index: inputs.index.as_deref(),
        deferred: Vec::new(),
        limits: &inputs.limits,
        model,
        faults,
        documents: Documents::default(),
        known: HashMap::new(),
        pending: Vec::new(),
        built_ins: Vec::new(),
        is_following_hints: false,
    };
    let services = loader.read_services(inputs);
    let described = loader.documents.namespaces.clone();
    inputs.documents.iter().for_each(|document| loader.read_root(document));
    loader.read_entries(inputs);
    loader.follow_links();
    loader.add_from_folders(&described);
    loader.check_imports_of(services);
    loader.is_following_hints = true;
    for hint in &inputs.hints {
        loader.follow_hint(hint, if inputs.requires_hints { Severity::Error } else { Severity::Warning });
    }
    loader.add_from_folders(&described);
    loader.add_built_ins();
    for fault in loader.finder.take_faults() {
        loader.faults.push(fault);
    }
    if inputs.index.is_some() {
        loader.model.identities = loader.known.into_keys().collect();
    }
    loader.documents
}

pub(crate) fn finder(inputs: &Inputs) -> Finder {
    Finder::new(Catalogs::new(&inputs.catalogs, &inputs.limits, parse_catalog), inputs.resolver.clone())
}

/// Opens a document that a hint leads to, and moves to its root's start tag.
fn open_hinted_root(document: &SchemaDocument, limits: &Limits) -> Result<XmlSource<DocumentReader>, Error> {
    open_under(document, Config::default().with_limits(limits.clone()))
}

/// The same for one that the user has named, or that is reached from such. It may use local external
/// entities. Its DTD is read only if it needs one of those, since the DTD for schemas, which many
/// name, has defaults that would change them.
pub(crate) fn open_root(
    document: &SchemaDocument,
    limits: &Limits,
) -> Result<XmlSource<DocumentReader>, Error> {
    let read_through = |mut source: XmlSource<_>| {
        while source.next()? != Event::EndOfInput {}
        Ok::<_, Error>(())
    };
    let failure = match open_hinted_root(document, limits) {
        Ok(source) if source.has_doctype() => read_through(source).err(),
        Ok(source) => return Ok(source),
        Err(error) => Some(error),
    };
    let config = Config::default().with_limits(limits.clone());
    match failure.is_some_and(|error| error.kind() == ErrorKind::UnreadEntity) {
        true => open_under(document, config.reading_entities_of(&document.uri)),
        false => open_under(document, config),
    }
}

fn open_under(document: &SchemaDocument, config: Config) -> Result<XmlSource<DocumentReader>, Error> {
    let bytes = document.open().map_err(|error| Error::io("read the schema", error))?;
    let mut source = XmlSource::with_config(bytes, config);
    while !matches!(source.next()?, Event::StartElement | Event::EndOfInput) {}
    Ok(source)
}

/// A fault in finding or choosing a document, which has no place in it.
pub(super) fn about_file(file: &str, severity: Severity, message: String) -> SchemaFault {
    SchemaFault {
        severity,
        code: "schema_reference".into(),
        message,
        file: file.into(),
        location: None,
        limit: None,
    }
}

pub(super) struct Loader<'c> {
    pub finder: Finder,
    pub limits: &'c Limits,
    pub model: &'c mut Model,
    pub faults: &'c mut Faults,
    pub documents: Documents,
    index: Option<&'c Index>,
    /// Imports that lead nowhere, for the folders to supply.
    deferred: Vec<Reference>,
    known: HashMap<Arc<str>, Result<usize, Unusable>>,
    /// References not followed yet, as document and child; the next is last.
    pending: Vec<(usize, usize)>,
    /// Built-in documents by namespace, to be read unless the user supplies one.
    built_ins: Vec<(String, SchemaDocument)>,
    /// From here on a document chooses the files, so one that is no schema must not be quoted.
    is_following_hints: bool,
}

/// An include, import, redefine or override.
#[derive(Clone)]
pub(super) struct Reference {
    pub tag: Tag,
    pub origin: Origin,
    pub base: Arc<str>,
    pub location: Option<String>,
    /// The namespace imported, or else the referring document's own.
    pub namespace: String,
}

impl Loader<'_> {
    /// Reads a document that has to be a schema.
    pub fn read_root(&mut self, document: &SchemaDocument) {
        match self.read(document) {
            Ok(index) => self.add_root(index),
            Err(Unusable::Because(reason)) => self.fail(document, format!("the file {reason}")),
            Err(Unusable::Reported) => {}
        }
    }

    /// Reads those of the folders' documents that were chosen. Where a service brings its own schema for a
    /// namespace, theirs may be another version.
    fn read_entries(&mut self, inputs: &Inputs) {
        let Some(index) = self.index else { return };
        let mut described = HashSet::new();
        if !inputs.services.is_empty() && !inputs.plan.as_ref().is_some_and(|plan| plan.is_trial) {
            self.follow_links();
            described.clone_from(&self.documents.namespaces);
        }
        for (namespace, document) in inputs.entries.iter().map(|&entry| index.entry(entry)) {
            if index.is_named(namespace) || !described.contains(namespace) {
                self.read_root(document);
            }
        }
    }

    pub fn fail(&mut self, document: &SchemaDocument, message: String) {
        self.documents.is_incomplete = true;
        self.faults.push(about_file(&document.name, Severity::Error, message));
    }

    pub fn add_document(&mut self, parsed: ParsedDocument) -> usize {
        let index = self.documents.all.len();
        let is_link =
            |node: &Node| matches!(node.tag, Tag::Include | Tag::Import | Tag::Redefine | Tag::Override);
        let links = parsed.root.children.iter().enumerate().filter(|(_, node)| is_link(node));
        self.pending.extend(links.rev().map(|(child, _)| (index, child)));
        self.documents.all.push(parsed);
        index
    }

    fn read(&mut self, document: &SchemaDocument) -> Result<usize, Unusable> {
        if let Some(outcome) = self.known.get(&document.identity) {
            return outcome.clone();
        }
        let outcome = self.parse(document).map(|parsed| self.add_document(parsed));
        self.documents.is_incomplete |= matches!(outcome, Err(Unusable::Reported));
        self.known.insert(document.identity.clone(), outcome.clone());
        outcome
    }

    fn parse(&mut self, document: &SchemaDocument) -> Result<ParsedDocument, Unusable> {
        if self.known.len() >= self.limits.size(Limit::SchemaDocuments) {
            if self.known.len() == self.limits.size(Limit::SchemaDocuments) {
                self.faults.push(SchemaFault::unreadable(
                    &document.name,
                    &Error::limit(Limit::SchemaDocuments, self.limits),
                ));
            }
            return Err(Unusable::Reported);
        }
        let open = if self.is_following_hints { open_hinted_root } else { open_root };
        let mut source = open(document, self.limits).map_err(|error| match error.io_error() {
            Some(cause) => Unusable::Because(format!("cannot be read: {cause}")),
            None if self.is_following_hints && error.kind().limit().is_none() => {
                Unusable::Because("is not an XML schema document: it is not well-formed XML".into())
            }
            None => {
                self.faults.push(SchemaFault::unreadable(&document.name, &error));
                Unusable::Reported
            }
        })?;
        if !source.name().is_some_and(|name| name.is(XSD_NS, "schema")) {
            return Err(Unusable::Because(format!(
                "is not an XML schema document: its root is not schema in {XSD_NS}"
            )));
        }
        let file = self.model.add_file(&document.name);
        let parsed = self.parse_schema(&mut source, document, file).and_then(|parsed| {
            while source.next()? != Event::EndOfInput {}
            Ok(parsed)
        });
        parsed.map_err(|error| {
            self.faults.push(SchemaFault::unreadable(&document.name, &error));
            Unusable::Reported
        })
    }

    /// Reads the `xs:schema` that starts.
    pub fn parse_schema(
        &mut self,
        source: &mut impl PullProvider,
        document: &SchemaDocument,
        file: FileId,
    ) -> Result<ParsedDocument, Error> {
        let parsed = syntax::read(source, file, document.uri.clone(), self.model, self.faults)?;
        if parsed.is_excluded {
            let message =
                format!("its vc: attributes leave this whole document out under XSD {}", self.model.version);
            self.faults.warning(parsed.root.origin, EXCLUDED, message);
        }
        if parsed.root.get(Attr::TargetNamespace) == Some("") {
            let message = "targetNamespace is empty; for no namespace, leave it out";
            self.faults.forgivable(parsed.root.origin, "sch-props-correct.1", message);
        }
        Ok(parsed)
    }

    pub fn add_root(&mut self, index: usize) {
        self.documents.namespaces.insert(target_namespace(&self.documents.all[index]).to_owned());
        self.documents.roots.push(index);
    }

    fn follow_links(&mut self) {
        while let Some((document, child)) = self.pending.pop() {
            let document = &self.documents.all[document];
            let (node, own) = (&document.root.children[child], target_namespace(document));
            let namespace =
                if node.tag == Tag::Import { node.get(Attr::Namespace).unwrap_or_default() } else { own };
            let reference = Reference {
                tag: node.tag,
                origin: node.origin,
                base: node.scope.base_uri.clone(),
                location: node.get(Attr::SchemaLocation).map(str::to_owned),
                namespace: namespace.to_owned(),
            };
            if node.is_flawed && (node.tag == Tag::Import || reference.location.is_none()) {
                self.documents.is_incomplete = true;
                continue;
            }
            if node.tag == Tag::Import {
                check_import(node, own, self.faults);
            }
            self.follow(&reference);
        }
    }

    pub fn follow(&mut self, reference: &Reference) {
        let Reference { tag, origin, ref base, ref location, ref namespace } = *reference;
        let is_import = tag == Tag::Import;
        let request = SchemaRequest {
            base,
            location: location.as_deref(),
            namespace: is_import.then_some(namespace),
            public_id: None,
        };
        // A schema in a WSDL may name its neighbour by a fragment.
        if is_import && location.as_ref().is_some_and(|location| location.starts_with('#')) {
            return;
        }
        let mut found = self.finder.find(&request);
        if let (Err(_), false, Some(index)) = (&found, is_import, self.index) {
            found = index.included(&request, namespace).map_or(found, Ok);
        }
        if is_import && found.as_ref().map_or(true, SchemaDocument::is_built_in) {
            self.defer_import(reference.clone());
            let document = built_in(namespace);
            if document.is_some() || [XSD_NS, XSI_NS].contains(&namespace.as_str()) {
                self.built_ins.extend(document.map(|document| (namespace.clone(), document)));
                if let Some(uri) = request.uri() {
                    let missing = found.err().unwrap_or_else(|| NoDocument::remote(uri));
                    self.documents.links.insert(origin, Link::BuiltIn(missing.to_string()));
                }
                return;
            }
            if location.is_none() {
                return;
            }
        }
        let document = match found {
            Ok(document) => document,
            Err(missing) => {
                self.documents.links.insert(origin, Link::Missing(missing.to_string()));
                return;
            }
        };
        let (code, message) = match self.read(&document) {
            Ok(index) => {
                let theirs = target_namespace(&self.documents.all[index]);
                if theirs == namespace || theirs.is_empty() && !is_import {
                    self.documents.links.insert(origin, Link::Document(index));
                    if is_import {
                        self.add_root(index);
                    }
                    return;
                }
                let (name, theirs, ours) = (&document.name, in_namespace(theirs), in_namespace(namespace));
                let advice = if is_import {
                    "this import is for"
                } else {
                    "use xs:import, since this document is for"
                };
                (".2", format!("{name} defines names in {theirs}; {advice} {ours}"))
            }
            Err(Unusable::Because(reason)) => (".1", format!("{} {reason}", document.name)),
            Err(Unusable::Reported) => return,
        };
        self.faults.error(origin, format!("src-{}{code}", tag.name()), message);
        self.documents.is_incomplete = true;
    }

    fn follow_hint(&mut self, hint: &Hint, severity: Severity) {
        let Hint { namespace, location, base, name } = hint;
        if self.documents.namespaces.contains(namespace) {
            return;
        }
        let request =
            SchemaRequest { base, location: Some(location), namespace: Some(namespace), public_id: None };
        let reason = match self.finder.find(&request) {
            Ok(document) if document.is_built_in() => {
                return self.built_ins.push((namespace.clone(), document));
            }
            Ok(document) => match self.read(&document) {
                Ok(index) if target_namespace(&self.documents.all[index]) == namespace => {
                    self.add_root(index);
                    return self.follow_links();
                }
                Ok(index) => {
                    // A later hint may name the same file rightly, and will need what it includes.
                    self.follow_links();
                    let theirs = in_namespace(target_namespace(&self.documents.all[index]));
                    format!("{} defines names in {theirs}", document.name)
                }
                Err(Unusable::Because(reason)) => format!("{} {reason}", document.name),
                Err(Unusable::Reported) => return,
            },
            Err(missing) => missing.to_string(),
        };
        let message = format!("the hint for {} cannot be followed: {reason}", in_namespace(namespace));
        self.faults.push(about_file(name, severity, message));
    }

    pub fn defer_import(&mut self, import: Reference) {
        if self.index.is_some_and(|index| index.offers(&import.namespace)) {
            self.deferred.push(import);
        }
    }

    /// Supplies the deferred imports, unless their namespace is named beside the folders, or `described`
    /// by a service.
    fn add_from_folders(&mut self, described: &HashSet<String>) {
        let Some(index) = self.index else { return };
        while let Some(Reference { origin, base, location, namespace, .. }) = self.deferred.pop() {
            if index.is_named(&namespace) || described.contains(&namespace) {
                continue;
            }
            let request = SchemaRequest {
                base: &base,
                location: location.as_deref(),
                namespace: Some(&namespace),
                public_id: None,
            };
            match index.imported(&request) {
                Ok(documents) if documents.is_empty() => {}
                Ok(documents) => {
                    self.documents.links.remove(&origin);
                    documents.iter().for_each(|document| self.read_root(document));
                    self.follow_links();
                }
                Err(_) if built_in(&namespace).is_some() => {}
                Err(reason) => drop(self.documents.links.insert(origin, Link::Missing(reason))),
            }
        }
    }

    fn add_built_ins(&mut self) {
        while let Some((namespace, document)) = self.built_ins.pop() {
            if !self.documents.namespaces.contains(&namespace)
                && let Ok(index) = self.read(&document)
            {
                self.add_root(index);
                self.follow_links();
            }
        }
    }
}

fn check_import(node: &Node, own_namespace: &str, faults: &mut Faults) {
    let (code, message) = match node.get(Attr::Namespace) {
        Some("") => ("src-import.1", "namespace is empty; to import names in no namespace, leave it out"),
        Some(imported) if imported == own_namespace => {
            ("src-import.1.1", "a document cannot import its own target namespace; use xs:include")
        }
        None if own_namespace.is_empty() => (
            "src-import.1.2",
            "without a target namespace here, xs:import needs a namespace; or use xs:include",
        ),
        _ => return,
    };
    faults.forgivable(node.origin, code, message);
}
