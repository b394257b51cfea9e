//! Looks identifiers up in a list of catalogs (OASIS XML Catalogs 1.1, §7).

use std::cmp::Reverse;
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use super::catalog_file::{Action, CatalogFile, Entry, Kind, Target};
use super::uri::{paths_of, unescape};
use super::{SchemaDocument, local_file};
use crate::error::{Error, ErrorKind, Limits, Location, SchemaFault, Severity};
use crate::pull::Config;
use crate::tree::Element;
use crate::xml::XmlSource;

/// A catalog that the user names, by path or by `file:` URL.
#[derive(Clone)]
pub(crate) struct NamedCatalog {
    pub path: PathBuf,
    /// It is passed over if there is no such file.
    pub is_optional: bool,
}

struct Catalog {
    document: SchemaDocument,
    file: CatalogFile,
}

/// What a catalog maps an identifier to.
pub(super) struct Mapping {
    pub uri: String,
    /// The entry's file and line.
    pub entry: String,
}

pub(super) struct Catalogs {
    first: Vec<Rc<Catalog>>,
    /// The catalogs that others name, read when a search first reaches them.
    further: HashMap<String, Option<Rc<Catalog>>>,
    limits: Limits,
    pub faults: Vec<SchemaFault>,
}

impl Catalogs {
    pub fn new(named: &[NamedCatalog], limits: &Limits) -> Self {
        let mut catalogs =
            Self { first: Vec::new(), further: HashMap::new(), limits: limits.clone(), faults: Vec::new() };
        for NamedCatalog { path, is_optional } in named {
            let url = path.to_str().filter(|text| text.starts_with("file:"));
            let from_url = url.and_then(|url| paths_of(url).into_iter().next());
            let path = from_url.as_ref().unwrap_or(path);
            if *is_optional && !path.exists() {
                continue;
            }
            let catalog = catalogs.read(SchemaDocument::file(path), Severity::Error);
            catalogs.first.extend(catalog);
        }
        catalogs
    }

    /// A location is a URI by the standard, but tools differ and many catalogs list it as a
    /// system identifier.
    pub fn map_location(&mut self, location: &str) -> Option<Mapping> {
        if self.first.is_empty() {
            return None;
        }
        match unwrap_public(location) {
            Some(public) => self.search(Kind::Public, &public, false),
            None => {
                self.search(Kind::Uri, location, false).or_else(|| self.search(Kind::System, location, false))
            }
        }
    }

    /// A namespace may also be listed as a public identifier, the location being the system one.
    pub fn map_namespace(&mut self, namespace: &str, has_location: bool) -> Option<Mapping> {
        self.map_location(namespace).or_else(|| self.search(Kind::Public, namespace, has_location))
    }

    /// §7.1.2 and §7.2.2.
    fn search(&mut self, kind: Kind, identifier: &str, mut has_system_id: bool) -> Option<Mapping> {
        let identifier = kind.normalize(identifier);
        let mut pending: Vec<_> = self.first.iter().rev().map(|catalog| (catalog.clone(), None)).collect();
        let mut seen = HashSet::new();
        while let Some((holder, reference)) = pending.pop() {
            let catalog = match &reference {
                Some(target) => self.follow(&holder, target),
                None => Some(holder),
            };
            let is_new =
                |catalog: &Rc<Catalog>| seen.insert((catalog.document.identity.clone(), has_system_id));
            let Some(catalog) = catalog.filter(is_new) else { continue };
            let applies = |entry: &&Entry| entry.kind == kind && (entry.prefers_public || !has_system_id);
            let mut matches: Vec<_> = catalog
                .file
                .entries
                .iter()
                .filter(applies)
                .filter(|entry| entry.matches(&identifier))
                .collect();
            matches.sort_by_key(|entry| (entry.action as u8, Reverse(entry.key.len())));
            let onward = |target: &Target| (catalog.clone(), Some(target.clone()));
            let Some(best) = matches.first() else {
                pending.extend(catalog.file.next.iter().rev().map(onward));
                continue;
            };
            if best.action == Action::Delegate {
                // Delegation drops the catalogs that were still to come, and the other identifier.
                pending = matches.iter().rev().map(|entry| onward(&entry.target)).collect();
                has_system_id = false;
                continue;
            }
            let rest = if best.action == Action::Rewrite { &identifier[best.key.len()..] } else { "" };
            let entry = format!("{}:{}", catalog.document.name, best.target.location.line);
            return Some(Mapping { uri: format!("{}{rest}", best.target.uri), entry });
        }
        None
    }

    /// A catalog that another names and that cannot be read is passed over (§8).
    fn follow(&mut self, holder: &Catalog, target: &Target) -> Option<Rc<Catalog>> {
        if let Some(known) = self.further.get(&target.uri) {
            return known.clone();
        }
        let catalog = match local_file(&target.uri, &holder.document.uri) {
            Ok(document) => self.read(document, Severity::Warning),
            Err(absence) => {
                let message = format!("a further catalog is ignored: {absence}");
                self.report(Severity::Warning, &holder.document.name, Some(target.location), message);
                None
            }
        };
        self.further.insert(target.uri.clone(), catalog.clone());
        catalog
    }

    fn read(&mut self, document: SchemaDocument, severity: Severity) -> Option<Rc<Catalog>> {
        let config = Config::default().with_limits(self.limits.clone());
        let parse = |reader| Element::read_document(XmlSource::with_config(reader, config));
        let root = match document.open().map_err(Error::from).and_then(parse) {
            Ok(root) => root,
            Err(error) => {
                let message = format!("cannot read the catalog: {}", error.message());
                let fault = self.report(severity, &document.name, error.location(), message);
                if let ErrorKind::Limit(limit) = error.kind() {
                    (fault.severity, fault.limit) = (Severity::Error, Some(limit));
                }
                return None;
            }
        };
        let Some(mut file) = CatalogFile::read(&root, &document.uri) else {
            let message = "this is no XML catalog: the root element must be <catalog> in the namespace \
                urn:oasis:names:tc:entity:xmlns:xml:catalog";
            self.report(severity, &document.name, Some(root.location()), message.to_owned());
            return None;
        };
        for (location, message) in std::mem::take(&mut file.flaws) {
            self.report(Severity::Warning, &document.name, Some(location), message);
        }
        Some(Rc::new(Catalog { document, file }))
    }

    fn report(
        &mut self,
        severity: Severity,
        file: &Arc<str>,
        location: Option<Location>,
        message: String,
    ) -> &mut SchemaFault {
        let index = self.faults.len();
        self.faults.push(SchemaFault {
            severity,
            code: "catalog".into(),
            message,
            file: file.clone(),
            location,
            limit: None,
        });
        &mut self.faults[index]
    }
}

/// The public identifier that a `urn:publicid:` URN stands for (§6.4).
fn unwrap_public(uri: &str) -> Option<String> {
    const PREFIX: &str = "urn:publicid:";
    let (_, wrapped) =
        uri.split_at_checked(PREFIX.len()).filter(|(start, _)| start.eq_ignore_ascii_case(PREFIX))?;
    let spelt = wrapped.replace('+', " ").replace(':', "//").replace(';', "::");
    Some(String::from_utf8_lossy(&unescape(&spelt)).into_owned())
}
