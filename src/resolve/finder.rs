//! Finds the document that a schema or a hint refers to, by asking each source in turn.

use std::io;
use std::sync::Arc;

use hashbrown::HashMap;

use super::built_in;
use super::catalogs::{Catalogs, Mapping};
use super::document::{Resolver, SchemaDocument, SchemaRequest};
use super::files::NoFile;
use crate::error::SchemaFault;

/// Why a schema document was not found.
#[derive(Debug, thiserror::Error)]
pub(crate) enum NoDocument {
    #[error("{cause}; to use a local copy, name with SchemaBuilder::catalog a catalog that holds <uri name=\"{}\" uri=\"copy.xsd\"/>", .url.replace('&', "&amp;"))]
    Unmapped { url: String, cause: NoFile },
    #[error("{entry} maps {location} to another place, but {cause}")]
    Mapped { location: String, entry: String, cause: NoFile },
    #[error(transparent)]
    File(NoFile),
    #[error("no location is given, and no catalog maps the namespace")]
    NoLocation,
    #[error("the resolver failed on {0}: {1}")]
    Resolver(String, io::Error),
}

impl NoDocument {
    /// Why the document at `url` is not read.
    pub fn remote(url: String) -> Self {
        Self::Unmapped { cause: NoFile::Remote(url.clone()), url }
    }
}

/// Asks, in this order: the resolver, the catalogs for the location, the file system, the catalogs
/// for the namespace, and the built-in schemas.
pub(crate) struct Finder {
    resolver: Option<Arc<dyn Resolver>>,
    pub(super) catalogs: Catalogs,
    /// By URI: large schemas name each file many times.
    files: HashMap<String, SchemaDocument>,
}

impl Finder {
    pub fn new(catalogs: Catalogs, resolver: Option<Arc<dyn Resolver>>) -> Self {
        Self { resolver, catalogs, files: HashMap::new() }
    }

    pub fn find(&mut self, request: &SchemaRequest<'_>) -> Result<SchemaDocument, NoDocument> {
        if let Some(document) = self.ask_resolver(request)? {
            return Ok(document);
        }
        let (Some(location), Some(uri)) = (request.location, request.uri()) else {
            return self.by_namespace(request).unwrap_or(Err(NoDocument::NoLocation));
        };
        // XML Catalogs §7.2.1: as written first.
        if let Some(mapping) =
            self.catalogs.map_location(location).or_else(|| self.catalogs.map_location(&uri))
        {
            return self.mapped(location, mapping);
        }
        let cause = match self.file(&uri, request.base) {
            Ok(document) => return Ok(document),
            Err(cause) => cause,
        };
        // A rewrite entry meant for locations may catch a namespace too, and lead nowhere.
        let by_namespace = self.by_namespace(request).and_then(Result::ok);
        by_namespace.or_else(|| built_in::published_at(&uri)).ok_or(match cause {
            NoFile::Remote(_) => NoDocument::remote(uri),
            _ => NoDocument::File(cause),
        })
    }

    /// What the resolver or a catalog gives for a location, if either knows it.
    pub fn find_supplied(
        &mut self,
        request: &SchemaRequest<'_>,
    ) -> Option<Result<SchemaDocument, NoDocument>> {
        self.ask_resolver(request).transpose().or_else(|| {
            let (location, uri) = request.location.zip(request.uri())?;
            let mapping =
                self.catalogs.map_location(location).or_else(|| self.catalogs.map_location(&uri))?;
            Some(self.mapped(location, mapping))
        })
    }

    /// The faults in the catalogs that have been read.
    pub fn take_faults(&mut self) -> Vec<SchemaFault> {
        std::mem::take(&mut self.catalogs.faults)
    }

    pub(super) fn ask_resolver(
        &self,
        request: &SchemaRequest<'_>,
    ) -> Result<Option<SchemaDocument>, NoDocument> {
        let Some(resolver) = &self.resolver else { return Ok(None) };
        let wanted = request.location.or(request.namespace).unwrap_or("an import");
        resolver.resolve(request).map_err(|error| NoDocument::Resolver(wanted.to_owned(), error))
    }

    fn by_namespace(&mut self, request: &SchemaRequest<'_>) -> Option<Result<SchemaDocument, NoDocument>> {
        let namespace = request.namespace()?;
        let mapping = self.catalogs.map_namespace(namespace, request.location.is_some())?;
        Some(self.mapped(namespace, mapping))
    }

    /// What a catalog gives is not looked up in the catalogs again.
    pub(super) fn mapped(
        &mut self,
        location: &str,
        Mapping { uri, entry, .. }: Mapping,
    ) -> Result<SchemaDocument, NoDocument> {
        if let Some(document) = self.ask_resolver(&SchemaRequest {
            base: "",
            location: Some(&uri),
            namespace: None,
            public_id: None,
        })? {
            return Ok(document);
        }
        // The catalog is the user's, so it may lead to any share.
        self.file(&uri, &uri).or_else(|cause| {
            built_in::published_at(&uri).ok_or_else(|| NoDocument::Mapped {
                location: location.to_owned(),
                entry,
                cause,
            })
        })
    }

    pub(super) fn file(&mut self, uri: &str, base: &str) -> Result<SchemaDocument, NoFile> {
        if let Some(known) = self.files.get(uri) {
            return Ok(known.clone());
        }
        let document = SchemaDocument::local(uri, base)?;
        self.files.insert(uri.to_owned(), document.clone());
        Ok(document)
    }
}
