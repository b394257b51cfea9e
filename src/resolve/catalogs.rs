//! Looks identifiers up in a list of catalogs (OASIS XML Catalogs 1.1, §7).

use std::cmp::Reverse;
use std::path::PathBuf;
use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use super::catalog_file::{Action, CatalogFile, Entry, IdentifierKind, Target};
use super::document::SchemaDocument;
use super::files::paths_of;
use super::uri::unescape;
use crate::error::{Error, ErrorKind, Limits, Location, SchemaFault, Severity};

/// Opens a document with the XML reader, and passes it to [`CatalogFile::read`].
pub(crate) type ParseCatalog = fn(&SchemaDocument, &Limits) -> Result<CatalogFile, Error>;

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
pub(crate) struct Mapping {
    pub uri: String,
    /// The entry's file and line.
    pub entry: String,
    /// A rewritten identifier has steps that may lead out of the entry's prefix.
    climbs: bool,
}

/// The catalogs in force, in order of precedence.
pub(crate) struct Catalogs {
    first: Vec<Arc<Catalog>>,
    /// The catalogs that others name, read when a search first reaches them.
    further: HashMap<String, Option<Arc<Catalog>>>,
    limits: Limits,
    parse: ParseCatalog,
    pub(super) faults: Vec<SchemaFault>,
}

impl Catalogs {
    pub fn new(named: &[NamedCatalog], limits: &Limits, parse: ParseCatalog) -> Self {
        let mut catalogs = Self {
            first: Vec::new(),
            further: HashMap::new(),
            limits: limits.clone(),
            parse,
            faults: Vec::new(),
        };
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
            Some(public) => self.search(&[(IdentifierKind::Public, &public)], false),
            None => self
                .search(&[(IdentifierKind::Uri, location)], false)
                .or_else(|| self.search(&[(IdentifierKind::System, location)], false)),
        }
    }

    /// A namespace may also be listed as a public identifier, the location being the system one.
    pub fn map_namespace(&mut self, namespace: &str, has_location: bool) -> Option<Mapping> {
        self.map_location(namespace)
            .or_else(|| self.search(&[(IdentifierKind::Public, namespace)], has_location))
    }

    /// An external entity, by its public identifier and its system identifier as written and made
    /// absolute. Unless that `is_trusted`, a rewritten one has to stay below the entry's prefix.
    pub fn map_entity(
        &mut self,
        public: Option<&str>,
        system: [&str; 2],
        is_trusted: bool,
    ) -> Option<Mapping> {
        if self.first.is_empty() {
            return None;
        }
        let mut identifiers = Vec::from(system.map(|system| (IdentifierKind::System, system)));
        identifiers.extend(public.map(|public| (IdentifierKind::Public, public)));
        let is_safe = |mapping: &Mapping| is_trusted || !mapping.climbs;
        let standard = self.search(&identifiers, true).filter(is_safe);
        standard.or_else(|| system.into_iter().find_map(|system| self.map_location(system).filter(is_safe)))
    }

    /// §7.1.2 and §7.2.2. In each catalog the first of the identifiers that has an entry decides.
    fn search(&mut self, identifiers: &[(IdentifierKind, &str)], mut has_system_id: bool) -> Option<Mapping> {
        let mut identifiers: Vec<_> =
            identifiers.iter().map(|&(kind, text)| (kind, kind.normalize(text))).collect();
        let mut pending: Vec<_> = self.first.iter().rev().map(|catalog| (catalog.clone(), None)).collect();
        let mut seen = HashSet::new();
        while let Some((holder, reference)) = pending.pop() {
            let catalog = match &reference {
                Some(target) => self.follow(&holder, target),
                None => Some(holder),
            };
            let is_new =
                |catalog: &Arc<Catalog>| seen.insert((catalog.document.identity.clone(), has_system_id));
            let Some(catalog) = catalog.filter(is_new) else { continue };
            let entries_for = |(kind, identifier): &(IdentifierKind, String)| -> Vec<&Entry> {
                let applies = |entry: &&Entry| {
                    entry.kind == *kind
                        && (entry.prefers_public || !has_system_id || *kind != IdentifierKind::Public)
                };
                catalog
                    .file
                    .entries
                    .iter()
                    .filter(applies)
                    .filter(|entry| entry.matches(identifier))
                    .collect()
            };
            let found =
                identifiers.iter().map(entries_for).enumerate().find(|(_, entries)| !entries.is_empty());
            let (chosen, mut matches) = found.unwrap_or_default();
            matches.sort_by_key(|entry| (entry.action as u8, Reverse(entry.key.len())));
            let onward = |target: &Target| (catalog.clone(), Some(target.clone()));
            let Some(best) = matches.first() else {
                pending.extend(catalog.file.next.iter().rev().map(onward));
                continue;
            };
            if best.action == Action::Delegate {
                // Delegation drops the catalogs that were still to come, and the other identifier.
                pending = matches.iter().rev().map(|entry| onward(&entry.target)).collect();
                (has_system_id, identifiers) = (false, vec![identifiers.swap_remove(chosen)]);
                continue;
            }
            let rest =
                if best.action == Action::Rewrite { &identifiers[chosen].1[best.key.len()..] } else { "" };
            let entry = format!("{}:{}", catalog.document.name, best.target.location.line);
            let climbs = unescape(rest).windows(2).any(|pair| pair == b"..");
            return Some(Mapping { uri: format!("{}{rest}", best.target.uri), entry, climbs });
        }
        None
    }

    /// A catalog that another names and that cannot be read is passed over (§8).
    fn follow(&mut self, holder: &Catalog, target: &Target) -> Option<Arc<Catalog>> {
        if let Some(known) = self.further.get(&target.uri) {
            return known.clone();
        }
        let catalog = match SchemaDocument::local(&target.uri, &holder.document.uri) {
            Ok(document) => self.read(document, Severity::Warning),
            Err(cause) => {
                let message = format!("a further catalog is ignored: {cause}");
                self.report(Severity::Warning, &holder.document.name, Some(target.location), message);
                None
            }
        };
        self.further.insert(target.uri.clone(), catalog.clone());
        catalog
    }

    fn read(&mut self, document: SchemaDocument, severity: Severity) -> Option<Arc<Catalog>> {
        let mut file = match (self.parse)(&document, &self.limits) {
            Ok(file) => file,
            Err(error) => {
                let message = format!("cannot read the catalog: {}", error.message());
                let fault = self.report(severity, &document.name, error.location(), message);
                if let ErrorKind::Limit(limit) = error.kind() {
                    (fault.severity, fault.limit) = (Severity::Error, Some(limit));
                }
                return None;
            }
        };
        for (location, message) in std::mem::take(&mut file.flaws) {
            self.report(Severity::Warning, &document.name, Some(location), message);
        }
        Some(Arc::new(Catalog { document, file }))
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
