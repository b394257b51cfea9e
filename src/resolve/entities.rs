//! Finds external DTDs and entities, and decides which of them a document may have read.
//!
//! What the user names is trusted, with all that it refers to. What a document names is read only if
//! the resolver supplies it, a catalog maps it, or it is a regular file below a folder on [`Offer`].

use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use super::document::{SchemaDocument, SchemaRequest};
use super::files::{NoFile, file_url, paths_of};
use super::finder::{Finder, NoDocument};
use super::uri::{Parts, join};
use crate::error::{Limit, SchemaFault, Severity};

/// The identifiers of an external entity (XML §4.2.2).
#[derive(Clone, Debug)]
pub(crate) struct ExternalId {
    pub public: Option<String>,
    pub system: String,
    /// The URI of the external entity in which it was declared. `None` for the document.
    pub base: Option<Arc<str>>,
    /// No document had a say in the system identifier.
    pub is_trusted: bool,
}

#[derive(Clone)]
pub(crate) struct FoundEntity {
    pub document: SchemaDocument,
    pub is_trusted: bool,
}

/// Where a document lies, as far as that matters to the entities that it names.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct DocumentPlace {
    /// What its relative identifiers start from.
    base: String,
    /// The real path of its folder, if it has one.
    folder: Option<PathBuf>,
}

impl DocumentPlace {
    /// For a document with this URI or path. A pipe lies in the working folder. A document of which
    /// nothing is known has its identifiers start there too, but no folder of its own.
    pub fn of(name: Option<&str>) -> Self {
        let path = match name {
            Some(uri) if Parts::of(uri).scheme == "file:" => paths_of(uri).into_iter().next(),
            Some(uri) if uri.contains("://") => return Self { base: uri.to_owned(), folder: None },
            _ => name.map(PathBuf::from),
        };
        let parent = path.as_deref().filter(|path| !is_pipe(path)).and_then(Path::parent);
        let named = parent.filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let real = named.canonicalize().ok();
        Self { base: file_url(&real.as_deref().unwrap_or(named).join("_")), folder: path.and(real) }
    }
}

/// Whether a path stands for a stream, as `/dev/stdin` and `/dev/fd/63` do even if that comes from a file.
fn is_pipe(path: &Path) -> bool {
    let is_of_system = |folder: &Path| {
        folder == Path::new("/dev")
            || (folder.ends_with("fd") && (folder.starts_with("/dev") || folder.starts_with("/proc")))
    };
    path.parent().is_some_and(is_of_system)
        || path.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir())
}

/// Where a document may have files read, beside its own folder.
pub(crate) struct Offer {
    /// Their real paths. `None` for anywhere.
    folders: Option<Vec<PathBuf>>,
}

impl Offer {
    pub fn everything() -> Self {
        Self { folders: None }
    }

    pub fn folders(folders: &[PathBuf]) -> Self {
        Self { folders: Some(folders.iter().filter_map(|folder| folder.canonicalize().ok()).collect()) }
    }
}

/// Why an external entity is not read.
#[derive(Debug, thiserror::Error)]
pub(crate) enum NoEntity {
    #[error("it is no local file, and nothing is fetched from the network")]
    Remote(String),
    /// It says the same whether the file exists or not.
    #[error("it is no regular file below the document's folder or an allowed one")]
    Unoffered,
    #[error("{0}")]
    Catalog(SchemaFault),
    #[error(transparent)]
    Missing(#[from] NoDocument),
}

impl NoEntity {
    pub fn limit(&self) -> Option<Limit> {
        if let Self::Catalog(fault) = self { fault.limit } else { None }
    }

    /// Whether it would help to offer the entity in another way.
    pub fn is_unoffered(&self) -> bool {
        matches!(self, Self::Remote(_) | Self::Unoffered)
    }

    /// The end of a message about `id`, which puts the `first` remedy before the others.
    pub fn advice(&self, first: &str, id: &ExternalId) -> String {
        match self {
            Self::Remote(url) => {
                let url = url.replace('&', "&amp;").replace('"', "&quot;");
                let setting = if id.is_trusted { "SchemaBuilder::catalog" } else { "DtdLoader::catalog" };
                format!(
                    "; to use a local copy, {first}name with {setting} a catalog that holds \
                     <system systemId=\"{url}\" uri=\"copy\"/>"
                )
            }
            Self::Unoffered => format!("; if it exists, {first}allow its folder with DtdLoader::allow_read"),
            Self::Catalog(_) | Self::Missing(_) => String::new(),
        }
    }
}

impl Finder {
    /// Asks the resolver, the catalogs, and the file system.
    pub fn find_entity(
        &mut self,
        id: &ExternalId,
        document: &DocumentPlace,
        offer: &Offer,
    ) -> Result<FoundEntity, NoEntity> {
        let (base, public_id) = (id.base.as_deref().unwrap_or(&document.base), id.public.as_deref());
        let trusted = |document| FoundEntity { document, is_trusted: true };
        let request = SchemaRequest { base, location: Some(&id.system), namespace: None, public_id };
        if let Some(document) = self.ask_resolver(&request)? {
            return Ok(trusted(document));
        }
        let uri = join(base, &id.system);
        let mapping = self.catalogs.map_entity(public_id, [&id.system, &uri], id.is_trusted);
        if let Some(fault) = self.catalogs.faults.iter().find(|fault| fault.severity == Severity::Error) {
            return Err(NoEntity::Catalog(fault.clone()));
        }
        let local = |finder: &mut Self| match &offer.folders {
            _ if paths_of(&uri).is_empty() => Err(NoEntity::Remote(uri.clone())),
            Some(folders) if !id.is_trusted => {
                let is_offered =
                    |real: &Path| document.folder.iter().chain(folders).any(|own| real.starts_with(own));
                let document = offered_file(&uri, base, is_offered).ok_or(NoEntity::Unoffered)?;
                Ok(FoundEntity { document, is_trusted: false })
            }
            _ => finder.file(&uri, base).map(trusted).map_err(|cause: NoFile| NoDocument::File(cause).into()),
        };
        match mapping {
            // A publisher's catalog may list more than has been installed, or list it elsewhere.
            Some(mapping) => self
                .mapped(&id.system, mapping)
                .map(trusted)
                .or_else(|cause| local(self).or(Err(cause.into()))),
            None => local(self),
        }
    }
}

/// The regular file at `uri`, if its real path is on offer.
fn offered_file(uri: &str, base: &str, is_offered: impl Fn(&Path) -> bool) -> Option<SchemaDocument> {
    // Steps that were escaped would tell whether the folders on the way exist.
    if paths_of(uri).iter().any(|path| path.components().any(|step| step == Component::ParentDir)) {
        return None;
    }
    let document = SchemaDocument::local(uri, base).ok()?;
    document.at_real_path(is_offered)
}
