//! Finds the document that a schema or a hint refers to, without the network.

mod built_in;
mod catalog_file;
mod catalogs;
mod document;
mod uri;

use std::io;
use std::sync::Arc;

use hashbrown::HashMap;

pub(crate) use built_in::built_in;
pub(crate) use catalogs::NamedCatalog;
use catalogs::{Catalogs, Mapping};
pub use document::{Resolver, SchemaDocument, SchemaRequest};
pub(crate) use uri::{base_of, join};

use crate::error::{Limits, SchemaFault};

/// Why a URI leads to no file.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Absence {
    #[error("{0} is no local file, and nothing is fetched from the network")]
    Remote(String),
    #[error("there is no file {0}")]
    NotFound(String),
    #[error("{0} is not a regular file")]
    Irregular(String),
    #[error("cannot read {0}: {1}")]
    Unreadable(String, io::Error),
}

/// Why a schema document was not found.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Missing {
    #[error("{absence}; to use a local copy, name with SchemaBuilder::catalog a catalog that holds <uri name=\"{}\" uri=\"copy.xsd\"/>", .url.replace('&', "&amp;"))]
    Unmapped { url: String, absence: Absence },
    #[error("{entry} maps {location} to another place, but {absence}")]
    Mapped { location: String, entry: String, absence: Absence },
    #[error(transparent)]
    File(Absence),
    #[error("no location is given, and no catalog maps the namespace")]
    NoLocation,
    #[error("the resolver failed on {0}: {1}")]
    Resolver(String, io::Error),
}

impl Missing {
    /// Why the document at `url` is not read.
    pub fn remote(url: String) -> Self {
        Self::Unmapped { absence: Absence::Remote(url.clone()), url }
    }
}

/// Asks, in this order: the resolver, the catalogs for the location, the file system, the catalogs
/// for the namespace, and the built-in schemas.
pub(crate) struct Finder {
    resolver: Option<Arc<dyn Resolver>>,
    catalogs: Catalogs,
    /// By URI: large schemas name each file many times.
    files: HashMap<String, SchemaDocument>,
}

impl Finder {
    pub fn new(catalogs: &[NamedCatalog], resolver: Option<Arc<dyn Resolver>>, limits: &Limits) -> Self {
        Self { resolver, catalogs: Catalogs::new(catalogs, limits), files: HashMap::new() }
    }

    pub fn find(&mut self, request: &SchemaRequest<'_>) -> Result<SchemaDocument, Missing> {
        if let Some(document) = self.ask_resolver(request)? {
            return Ok(document);
        }
        let (Some(location), Some(uri)) = (request.location, request.uri()) else {
            return self.by_namespace(request).unwrap_or(Err(Missing::NoLocation));
        };
        // XML Catalogs §7.2.1: as written first.
        if let Some(mapping) =
            self.catalogs.map_location(location).or_else(|| self.catalogs.map_location(&uri))
        {
            return self.mapped(location, mapping);
        }
        let absence = match self.file(&uri, request.base) {
            Ok(document) => return Ok(document),
            Err(absence) => absence,
        };
        // A rewrite entry meant for locations may catch a namespace too, and lead nowhere.
        let by_namespace = self.by_namespace(request).and_then(Result::ok);
        by_namespace.or_else(|| built_in::published_at(&uri)).ok_or(match absence {
            Absence::Remote(_) => Missing::remote(uri),
            _ => Missing::File(absence),
        })
    }

    /// The faults in the catalogs that have been read.
    pub fn take_faults(&mut self) -> Vec<SchemaFault> {
        std::mem::take(&mut self.catalogs.faults)
    }

    fn ask_resolver(&self, request: &SchemaRequest<'_>) -> Result<Option<SchemaDocument>, Missing> {
        let Some(resolver) = &self.resolver else { return Ok(None) };
        let wanted = request.location.or(request.namespace).unwrap_or("an import");
        resolver.resolve(request).map_err(|error| Missing::Resolver(wanted.to_owned(), error))
    }

    fn by_namespace(&mut self, request: &SchemaRequest<'_>) -> Option<Result<SchemaDocument, Missing>> {
        let namespace = request.namespace()?;
        let mapping = self.catalogs.map_namespace(namespace, request.location.is_some())?;
        Some(self.mapped(namespace, mapping))
    }

    /// What a catalog gives is not looked up in the catalogs again.
    fn mapped(&mut self, location: &str, Mapping { uri, entry }: Mapping) -> Result<SchemaDocument, Missing> {
        if let Some(document) =
            self.ask_resolver(&SchemaRequest { base: "", location: Some(&uri), namespace: None })?
        {
            return Ok(document);
        }
        // The catalog is the user's, so it may lead to any share.
        self.file(&uri, &uri).or_else(|absence| {
            built_in::published_at(&uri).ok_or_else(|| Missing::Mapped {
                location: location.to_owned(),
                entry,
                absence,
            })
        })
    }

    fn file(&mut self, uri: &str, base: &str) -> Result<SchemaDocument, Absence> {
        if let Some(known) = self.files.get(uri) {
            return Ok(known.clone());
        }
        let document = local_file(uri, base)?;
        self.files.insert(uri.to_owned(), document.clone());
        Ok(document)
    }
}

/// The regular file at `uri`. A device or a pipe could block or never end, and a network share is
/// touched only if `base` lies on it.
fn local_file(uri: &str, base: &str) -> Result<SchemaDocument, Absence> {
    let mut first_failure = None;
    for path in uri::paths_of(uri) {
        let is_foreign =
            |share| uri::paths_of(base).first().and_then(|home| uri::share_of(home)) != Some(share);
        if uri::share_of(&path).is_some_and(is_foreign) {
            continue;
        }
        let name = uri::short_name(&path);
        first_failure.get_or_insert(match path.metadata() {
            Ok(metadata) if metadata.is_file() => return Ok(SchemaDocument::named_file(&path, &name)),
            Ok(_) => Absence::Irregular(name),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Absence::NotFound(name),
            Err(error) => Absence::Unreadable(name, error),
        });
    }
    Err(first_failure.unwrap_or_else(|| Absence::Remote(uri.to_owned())))
}
