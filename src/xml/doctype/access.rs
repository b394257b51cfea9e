//! Who finds the external entities of one document: the caller's [`Loader`], and the
//! [`Validation`] of a schema that is a DTD.

use std::panic::AssertUnwindSafe;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use super::cache::DtdCache;
use super::declarations::Declarations;
use super::loader::DtdLoader;
use super::parser::Parser;
use crate::error::{Error, ErrorKind, Limits};
use crate::pull::Config;
use crate::resolve::{
    CatalogFile, Catalogs, DocumentPlace, ExternalId, Finder, FoundEntity, NoEntity, Offer, SchemaDocument,
};
use crate::xml::XmlSource;
use crate::xml::input::{Declaration, declares_xml11};

pub(crate) fn parse_catalog(document: &SchemaDocument, limits: &Limits) -> Result<CatalogFile, Error> {
    let config = Config::default().with_limits(limits.clone());
    CatalogFile::read(XmlSource::with_config(document.open()?, config), &document.uri)
}

/// Nothing that is kept under a lock is ever left half changed.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A [`DtdLoader`] at work.
pub(super) struct Loader {
    pub serial: u64,
    settings: AssertUnwindSafe<DtdLoader>,
    /// The document is a schema that the user has named.
    pub trusts_document: bool,
    /// Made when the first entity is sought.
    finder: OnceLock<(Mutex<Finder>, Offer)>,
    cache: DtdCache,
}

impl Loader {
    pub fn new(settings: DtdLoader, trusts_document: bool) -> Self {
        static SERIALS: AtomicU64 = AtomicU64::new(1);
        Self {
            serial: SERIALS.fetch_add(1, Ordering::Relaxed),
            settings: AssertUnwindSafe(settings),
            trusts_document,
            finder: OnceLock::new(),
            cache: DtdCache::default(),
        }
    }

    fn find(
        &self,
        id: &ExternalId,
        document: &DocumentPlace,
        limits: &Limits,
    ) -> Result<FoundEntity, NoEntity> {
        let DtdLoader { catalogs, resolver, folders } = &*self.settings;
        let (finder, offer) = self.finder.get_or_init(|| {
            let finder = Finder::new(Catalogs::new(catalogs, limits, parse_catalog), resolver.clone());
            (
                Mutex::new(finder),
                if self.trusts_document { Offer::everything() } else { Offer::folders(folders) },
            )
        });
        lock(finder).find_entity(id, document, offer)
    }
}

/// What a schema that validates against DTDs asks of a source.
#[derive(Default)]
pub(crate) struct Validation {
    pub stand_in: Option<StandIn>,
    /// A document without a DOCTYPE is invalid.
    pub needs_doctype: bool,
    /// The faults of declarations are warnings.
    pub is_lenient: bool,
    cache: DtdCache,
}

/// A DTD that the user has named. It takes the place of every document's external subset.
pub(crate) struct StandIn {
    pub(super) subset: FoundEntity,
    finder: Mutex<Finder>,
    /// What it declares where no internal subset has a say, and whether that was read as XML 1.1.
    pub(super) alone: Option<(Arc<Declarations>, bool)>,
}

impl Validation {
    /// Each document brings its own DTD.
    pub fn by_doctype(is_lenient: bool) -> Self {
        Self { needs_doctype: true, is_lenient, ..Self::default() }
    }

    /// Reads the DTD in `document`, whose parts `finder` finds.
    pub fn by_stand_in(
        document: SchemaDocument,
        finder: Finder,
        (needs_doctype, is_lenient): (bool, bool),
        limits: &Limits,
    ) -> Result<(Self, Arc<Declarations>), Error> {
        let declaration =
            Declaration { is_xml11: declares_xml11(&document, limits), ..Declaration::default() };
        let (subset, finder) = (FoundEntity { document, is_trusted: true }, Mutex::new(finder));
        let stand_in = StandIn { subset: subset.clone(), finder, alone: None };
        let mut validation =
            Self { stand_in: Some(stand_in), needs_doctype, is_lenient, cache: DtdCache::default() };
        let (config, place) = (Config::default().with_limits(limits.clone()), OnceLock::new());
        let mut parser = Parser::new(Access::new(&config, Some(&validation), &place), &declaration, limits);
        parser.external_subset(&subset).map_err(|error| error.error)?;
        let declarations = Arc::new(parser.finish());
        if let Some(stand_in) = &mut validation.stand_in {
            stand_in.alone = Some((declarations.clone(), declaration.is_xml11));
        }
        Ok((validation, declarations))
    }
}

/// An entity that was found on a document's behalf. Another document may find another, or none.
pub(super) struct Request {
    pub id: ExternalId,
    pub identity: Arc<str>,
}

#[derive(Clone, Copy)]
pub(super) struct Access<'a> {
    pub loader: Option<&'a Loader>,
    pub validation: Option<&'a Validation>,
    config: &'a Config,
    /// Worked out at the first need, since that takes calls to the system.
    place: &'a OnceLock<DocumentPlace>,
}

impl<'a> Access<'a> {
    pub fn new(
        config: &'a Config,
        validation: Option<&'a Validation>,
        place: &'a OnceLock<DocumentPlace>,
    ) -> Self {
        Self { loader: config.dtd_loader.as_ref().and_then(|loader| loader.get()), validation, config, place }
    }

    /// Whether a part of the DTD that cannot be read is an error. Otherwise all external parts are passed over.
    pub fn reads_all(self) -> bool {
        self.loader.is_some() || self.validation.is_some()
    }

    pub fn stand_in(self) -> Option<&'a StandIn> {
        self.validation?.stand_in.as_ref()
    }

    pub fn cache(self) -> Option<&'a DtdCache> {
        match (self.loader, self.validation) {
            (Some(loader), _) if self.stand_in().is_none() => Some(&loader.cache),
            (_, validation) => validation.map(|validation| &validation.cache),
        }
    }

    pub fn document(self) -> &'a DocumentPlace {
        self.place.get_or_init(|| DocumentPlace::of(self.config.base_uri.as_deref()))
    }

    /// The entity that messages call `what`, or `None` if nobody has allowed it to be sought.
    pub fn find(self, id: &ExternalId, what: &str) -> Result<Option<FoundEntity>, Error> {
        let by_loader = || self.loader.map(|loader| loader.find(id, self.document(), &self.config.limits));
        let found = match self.stand_in().filter(|_| id.is_trusted) {
            Some(stand_in) => {
                let found = lock(&stand_in.finder).find_entity(id, self.document(), &Offer::folders(&[]));
                Some(found.or_else(|failure| by_loader().and_then(Result::ok).ok_or(failure)))
            }
            None => by_loader(),
        };
        found.transpose().map_err(|failure| {
            let kind = failure.limit().map_or(ErrorKind::UnreadEntity, ErrorKind::Limit);
            let may_stand_in = what.starts_with(EXTERNAL_SUBSET) && failure.is_unoffered();
            let advice = if may_stand_in { "name the DTD with SchemaBuilder::file, or " } else { "" };
            Error::new(kind, format!("cannot read {what}: {failure}{}", failure.advice(advice, id)))
        })
    }
}

/// What messages call it.
pub(super) const EXTERNAL_SUBSET: &str = "the external DTD";
