//! [`DtdLoader`]: the caller's leave to read the DTDs and entities that documents name.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use super::access::Loader;
use crate::pull::{Config, SharedSetting};
use crate::resolve::{NamedCatalog, Resolver};

/// Lets documents have their external DTDs and entities read, and says where those are found. Give
/// it to [`Config::with_dtd_loader`].
///
/// A document reads only what its resolver supplies, what a catalog maps, and regular files whose
/// real path lies below an [allowed folder](Self::allow_read) or that of its
/// [base URI](Config::with_base_uri). Nothing is fetched from the network.
///
/// ```
/// use std::collections::HashMap;
/// use xcheck_stream::{Config, DtdLoader, PullProvider, XmlSource};
///
/// let loader = DtdLoader::new().resolver(HashMap::from([("names.dtd", "<!ENTITY eacute '&#233;'>")]));
/// let document = r#"<!DOCTYPE name SYSTEM "names.dtd"><name>Andr&eacute;</name>"#;
/// let mut source = XmlSource::with_config(document.as_bytes(), Config::default().with_dtd_loader(loader));
/// source.next()?;
/// assert_eq!(source.string_value()?, "André");
/// # Ok::<(), xcheck_stream::Error>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct DtdLoader {
    pub(super) catalogs: Vec<NamedCatalog>,
    pub(super) resolver: Option<Arc<dyn Resolver>>,
    pub(super) folders: Vec<PathBuf>,
}

impl DtdLoader {
    /// One that reads only below the document's own folder.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a folder below which a document may name DTDs and entities.
    pub fn allow_read(mut self, folder: impl Into<PathBuf>) -> Self {
        self.folders.push(folder.into());
        self
    }

    /// Adds an OASIS XML catalog, which maps public and system identifiers to local files. Those may
    /// be read wherever they are, with all that they refer to. Earlier catalogs come first.
    pub fn catalog(mut self, path: impl Into<PathBuf>) -> Self {
        self.catalogs.push(NamedCatalog { path: path.into(), is_optional: false });
        self
    }

    /// The same for a catalog that is passed over if there is no such file.
    pub fn optional_catalog(mut self, path: impl Into<PathBuf>) -> Self {
        self.catalogs.push(NamedCatalog { path: path.into(), is_optional: true });
        self
    }

    /// Asks `resolver` for every DTD and entity, before catalogs and files. It is asked for whatever
    /// a document names, and what it supplies is trusted like a catalog's file.
    pub fn resolver(mut self, resolver: impl Resolver + 'static) -> Self {
        self.resolver = Some(Arc::new(resolver));
        self
    }
}

impl fmt::Debug for DtdLoader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DtdLoader").field("folders", &self.folders).finish_non_exhaustive()
    }
}

impl Config {
    /// Reads the external DTDs and entities that documents name, for their entities and attribute
    /// defaults. To validate against them too, see [`SchemaBuilder::doctype`](crate::SchemaBuilder::doctype).
    ///
    /// These settings and their clones share the DTDs that have been read, and do not read them again.
    #[must_use]
    pub fn with_dtd_loader(mut self, loader: DtdLoader) -> Self {
        self.dtd_loader = Some(SharedSetting::new(Loader::new(loader, false)));
        self
    }

    /// For a schema that the user has named, whose local external entities are read wherever they are.
    pub(crate) fn reading_entities_of(mut self, schema_uri: &str) -> Self {
        self.dtd_loader = Some(SharedSetting::new(Loader::new(DtdLoader::new(), true)));
        self.with_base_uri(schema_uri)
    }
}
