//! Service descriptions: the schemas in a WSDL 1.1 or 2.0, and the SOAP envelopes around its messages.
//!
//! Start at [`Loader::read_services`]. `operations` writes declarations for the wrappers of RPC calls.

mod operations;

use hashbrown::HashSet;

use super::Inputs;
use super::loading::{Link, Loader, Reference, open_root};
use super::syntax::Tag;
use crate::error::{Error, Limit, SchemaFault};
use crate::pull::chars::trim;
use crate::pull::{Event, Name, PullProvider, XSD_NS};
use crate::resolve::{SchemaDocument, SchemaRequest};
use crate::schema::{Envelope, FileId, Model, NameUse, Obstacle, Omission, Origin};
pub(super) use operations::PartElement;
use operations::{Operations, Wrapper};

const WSDL_1_1: &str = "http://schemas.xmlsoap.org/wsdl/";
const WSDL_2_0: &str = "http://www.w3.org/ns/wsdl";

/// Each version of SOAP: its namespace, and the name and text of its schema.
const ENVELOPES: [(&str, &str, &str); 2] = [
    ("http://schemas.xmlsoap.org/soap/envelope/", "built-in soap-1.1.xsd", include_str!("soap-1.1.xsd")),
    ("http://www.w3.org/2003/05/soap-envelope", "built-in soap-1.2.xsd", include_str!("soap-1.2.xsd")),
];

/// Whether a document with this root is a service description.
pub(crate) fn is_service(root: &Name) -> bool {
    root.is(WSDL_1_1, "definitions") || root.is(WSDL_2_0, "description")
}

/// Tells the validator which types are those of SOAP's header and body.
pub(super) fn mark_envelopes(model: &mut Model) {
    for (namespace, ..) in ENVELOPES {
        let find = |local| model.global_types.get(&model.names.find(namespace, local).id).copied();
        let namespace = model.names.find(namespace, "Body").namespace;
        let envelope =
            find("Header").zip(find("Body")).map(|(header, body)| Envelope { namespace, header, body });
        model.envelopes.extend(envelope);
    }
}

/// A message is not to blame if the element that the service asks for has no declaration.
pub(super) fn withhold_undeclared(parts: &[PartElement], model: &mut Model) {
    for PartElement { file, name: (namespace, local) } in parts {
        if !model.global_elements.contains_key(&model.names.find(namespace, local).id) {
            let reason = "names it in a message, but no schema declares it; add one with SchemaBuilder::file";
            let omission =
                Omission { file: file.clone(), reason: reason.into(), obstacle: Obstacle::Unusable };
            let name = model.names_mut().intern(namespace, local);
            model.withheld.add_part(name, omission);
        }
    }
}

/// What the descriptions have said so far.
#[derive(Default)]
pub(super) struct Services {
    pending: Vec<SchemaDocument>,
    missing: Vec<MissingImport>,
    /// The target namespace of each description.
    targets: Vec<(FileId, String)>,
    operations: Operations,
}

struct MissingImport {
    file: FileId,
    origin: Origin,
    namespace: String,
    /// Whether its location does not suggest another description.
    may_be_schema: bool,
    reason: String,
}

fn attribute<'s>(source: &'s impl PullProvider, local: &str) -> Option<&'s str> {
    source.attributes().value("", local).map(trim)
}

impl Loader<'_> {
    /// Adds the schemas in the descriptions, and in those that they import.
    pub(super) fn read_services(&mut self, inputs: &Inputs) -> Services {
        let mut services =
            Services { pending: inputs.services.iter().rev().cloned().collect(), ..Services::default() };
        let Some(first) = inputs.services.first() else { return services };
        // These come before any other schema for SOAP, which would let any body pass.
        for (_, name, text) in ENVELOPES {
            self.read_root(&SchemaDocument::new(name, text.as_bytes()));
        }
        self.documents.envelopes.clone_from(&self.documents.roots);
        let mut seen = HashSet::new();
        while let Some(document) = services.pending.pop() {
            let outcome = match seen.insert(document.identity.clone()) {
                false => Ok(()),
                true if seen.len() > self.limits.size(Limit::SchemaDocuments) => {
                    services.pending.clear();
                    Err(Error::limit(Limit::SchemaDocuments, self.limits))
                }
                true => self.read_service(&document, &mut services),
            };
            if let Err(error) = outcome {
                self.faults.push(SchemaFault::unreadable(&document.name, &error));
                self.documents.is_incomplete = true;
            }
        }
        self.model.withheld.body = services.operations.undeclared_bodies();
        let wrappers = services.operations.wrappers();
        let has_schemas = self.documents.all.len() > ENVELOPES.len() || !wrappers.is_empty();
        let is_alone = inputs.documents.is_empty() && inputs.folders.is_empty();
        if is_alone && !has_schemas && services.missing.is_empty() && !self.documents.is_incomplete {
            self.fail(first, "the service description holds no schema, and imports none".to_owned());
        }
        // A wrapper does not stand in for a schema of its namespace.
        let described = self.documents.namespaces.clone();
        wrappers.into_iter().for_each(|wrapper| self.add_wrapper(wrapper));
        self.documents.namespaces = described;
        self.documents.parts = std::mem::take(&mut services.operations.elements);
        services
    }

    /// Reports the imports that lead nowhere, unless another document has been named in their place.
    pub(super) fn check_imports_of(&mut self, services: Services) {
        for MissingImport { file, origin, namespace, may_be_schema, reason } in services.missing {
            let is_described =
                services.targets.iter().any(|(other, target)| *other != file && *target == namespace);
            if !(is_described || (may_be_schema && self.documents.namespaces.contains(&namespace))) {
                self.faults.error(origin, "wsdl-import", reason);
                self.documents.is_incomplete = true;
            }
        }
    }

    fn add_wrapper(&mut self, wrapper: Wrapper) {
        match wrapper.schema {
            Ok(text) => {
                let name = format!("{} (the wrapper {})", wrapper.file, wrapper.local);
                let mut document = SchemaDocument::new(&name, text.into_bytes());
                document.identity = format!("{name} in {}", wrapper.namespace).into();
                self.read_root(&document);
            }
            Err(reason) => {
                let name = self.model.names_mut().intern(&wrapper.namespace, &wrapper.local);
                let omission =
                    Omission { file: wrapper.file, reason: reason.into(), obstacle: Obstacle::Unusable };
                self.model.withheld.add_name(NameUse::Element, name, &omission);
            }
        }
    }

    fn read_service(&mut self, document: &SchemaDocument, services: &mut Services) -> Result<(), Error> {
        let mut source = open_root(document, self.limits)?;
        // WSDL 1.1 lets an import lead straight to a schema.
        if !source.name().is_some_and(is_service) {
            self.read_root(document);
            return Ok(());
        }
        let file = self.model.add_file(&document.name);
        let target = attribute(&source, "targetNamespace").unwrap_or_default().to_owned();
        let mut is_in_types = false;
        loop {
            match source.next()? {
                Event::EndOfInput => break,
                Event::EndElement => is_in_types = false,
                Event::StartElement => {
                    let Some(name) = source.name() else { continue };
                    let is_wsdl = matches!(name.namespace(), WSDL_1_1 | WSDL_2_0) && !is_in_types;
                    match name.local() {
                        "types" if is_wsdl => is_in_types = true,
                        "schema" if is_in_types && name.namespace() == XSD_NS => {
                            let schema = self.parse_schema(&mut source, document, file)?;
                            let only_imports = (schema.root.children.iter())
                                .all(|node| matches!(node.tag, Tag::Import | Tag::Annotation));
                            match self.add_document(schema) {
                                index if only_imports => self.documents.roots.push(index),
                                index => self.add_root(index),
                            }
                        }
                        "interface" if is_wsdl && name.namespace() == WSDL_2_0 => {
                            services.operations.read_interface(&mut source, &document.name)?;
                        }
                        "message" | "portType" | "binding" if is_wsdl && name.namespace() == WSDL_1_1 => {
                            services.operations.read(&mut source, &document.name, &target)?;
                        }
                        _ => {
                            self.read_other(&source, document, file, is_in_types, services);
                            source.skip_to_matching_end()?;
                        }
                    }
                }
                _ => {}
            }
        }
        services.targets.push((file, target));
        Ok(())
    }

    /// Follows the element that starts if it is an import or an include.
    fn read_other(
        &mut self,
        source: &impl PullProvider,
        document: &SchemaDocument,
        file: FileId,
        is_in_types: bool,
        services: &mut Services,
    ) {
        let Some(name) = source.name() else { return };
        let origin = self.model.add_origin(file, source.location());
        let namespace = attribute(source, "namespace").unwrap_or_default().to_owned();
        let import = |location: Option<&str>| {
            let (base, location) = (document.uri.clone(), location.map(str::to_owned));
            Reference { tag: Tag::Import, origin, base, location, namespace: namespace.clone() }
        };
        match (name.namespace(), name.local()) {
            (WSDL_1_1 | WSDL_2_0, "import" | "include") => {
                let (base, location) = (&*document.uri, attribute(source, "location"));
                match self.finder.find(&SchemaRequest {
                    base,
                    location,
                    namespace: Some(&namespace),
                    public_id: None,
                }) {
                    Ok(found) => services.pending.push(found),
                    // The folders, or a description named beside this one, may supply it.
                    Err(missing) => {
                        self.defer_import(import(location));
                        let may_be_schema = !location.unwrap_or_default().to_lowercase().contains("wsdl");
                        let reason = missing.to_string();
                        services.missing.push(MissingImport {
                            file,
                            origin,
                            namespace,
                            may_be_schema,
                            reason,
                        });
                    }
                }
            }
            (XSD_NS, "import") if is_in_types => {
                self.follow(&import(attribute(source, "schemaLocation")));
                if let Some(Link::Missing(reason)) = self.documents.links.get(&origin) {
                    let reason = reason.clone();
                    services.missing.push(MissingImport {
                        file,
                        origin,
                        namespace,
                        may_be_schema: true,
                        reason,
                    });
                }
            }
            (other, "schema") if is_in_types => {
                let message = format!("this schema is in the namespace {other}, but only {XSD_NS} is read");
                self.faults.error(origin, "s4s-elt-schema-ns", message);
                self.documents.is_incomplete = true;
            }
            _ => {}
        }
    }
}
