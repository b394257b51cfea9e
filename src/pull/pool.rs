//! Names as small integers. Only a schema adds to a pool, so no document can make it grow.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use hashbrown::HashMap;

use super::{Name, XSI_NS};
use crate::error::{quote, shorten};

/// An expanded name's number in a [`NameTable`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct NameId(pub u32);

impl NameId {
    pub const XSI_TYPE: Self = Self(0);
    pub const XSI_NIL: Self = Self(1);
    pub const XSI_SCHEMA_LOCATION: Self = Self(2);
    pub const XSI_NO_NAMESPACE_SCHEMA_LOCATION: Self = Self(3);
    /// Stands for every name that the table does not hold.
    pub const UNKNOWN: Self = Self(u32::MAX);

    /// Whether this is one of the four attributes that any element may carry.
    #[inline]
    pub fn is_xsi(self) -> bool {
        self <= Self::XSI_NO_NAMESPACE_SCHEMA_LOCATION
    }

    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A namespace name's number in a [`NameTable`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct NamespaceId(pub u32);

impl NamespaceId {
    /// No namespace.
    pub const NONE: Self = Self(0);
    pub const XSI: Self = Self(1);
    /// Stands for every namespace that the table does not hold.
    pub const UNKNOWN: Self = Self(u32::MAX);
}

/// What one table knows of a name. It names the table, so a code is never read against another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct NameCode {
    table: u64,
    pub id: NameId,
    pub namespace: NamespaceId,
}

impl NameCode {
    pub const NONE: Self = Self { table: 0, id: NameId::UNKNOWN, namespace: NamespaceId::UNKNOWN };
}

/// The names of one schema.
#[derive(Clone, Debug)]
pub(crate) struct NameTable {
    serial: u64,
    /// Names match as they are written, prefix and all, as in a DTD. They are all in no namespace.
    pub is_as_written: bool,
    namespaces: Vec<Namespace>,
    namespace_ids: HashMap<Arc<str>, NamespaceId>,
    names: Vec<(NamespaceId, Arc<str>)>,
}

#[derive(Clone, Debug)]
struct Namespace {
    uri: Arc<str>,
    locals: HashMap<Arc<str>, NameId>,
}

impl Default for NameTable {
    fn default() -> Self {
        static SERIALS: AtomicU64 = AtomicU64::new(1);
        let serial = SERIALS.fetch_add(1, Ordering::Relaxed);
        let mut table = Self {
            serial,
            is_as_written: false,
            namespaces: Vec::new(),
            namespace_ids: HashMap::new(),
            names: Vec::new(),
        };
        table.intern_namespace("");
        for local in ["type", "nil", "schemaLocation", "noNamespaceSchemaLocation"] {
            table.intern(XSI_NS, local);
        }
        table
    }
}

impl NameTable {
    pub fn intern_namespace(&mut self, uri: &str) -> NamespaceId {
        if let Some(&id) = self.namespace_ids.get(uri) {
            return id;
        }
        let (id, uri) = (NamespaceId(self.namespaces.len() as u32), Arc::<str>::from(uri));
        self.namespaces.push(Namespace { uri: uri.clone(), locals: HashMap::new() });
        self.namespace_ids.insert(uri, id);
        id
    }

    pub fn intern(&mut self, namespace: &str, local: &str) -> NameId {
        let namespace = self.intern_namespace(namespace);
        self.intern_in(namespace, local)
    }

    pub fn intern_in(&mut self, namespace: NamespaceId, local: &str) -> NameId {
        let locals = &mut self.namespaces[namespace.0 as usize].locals;
        if let Some(&id) = locals.get(local) {
            return id;
        }
        let (id, local) = (NameId(self.names.len() as u32), Arc::<str>::from(local));
        locals.insert(local.clone(), id);
        self.names.push((namespace, local));
        id
    }

    /// Looks a name up; either number may come back as unknown.
    pub fn find(&self, namespace: &str, local: &str) -> NameCode {
        let namespace = self.namespace_ids.get(namespace).copied().unwrap_or(NamespaceId::UNKNOWN);
        let id = self.namespaces.get(namespace.0 as usize).and_then(|known| known.locals.get(local));
        NameCode { table: self.serial, id: id.copied().unwrap_or(NameId::UNKNOWN), namespace }
    }

    /// The code of a name from any provider: free if the provider was given this table.
    #[inline]
    pub fn code(&self, name: &Name) -> NameCode {
        if name.code.table == self.serial { name.code } else { self.find_foreign(name) }
    }

    #[cold]
    fn find_foreign(&self, name: &Name) -> NameCode {
        self.find(if self.is_as_written { "" } else { name.namespace() }, self.local_part(name))
    }

    /// The part of a document's name that compares with a [local](Self::local) one.
    #[inline]
    pub fn local_part<'n>(&self, name: &'n Name) -> &'n str {
        if self.is_as_written { name.qualified() } else { name.local() }
    }

    /// The number of names; every [`NameId`] but the unknown one is below it.
    pub fn len(&self) -> usize {
        self.names.len()
    }

    pub fn local(&self, id: NameId) -> &str {
        self.names.get(id.index()).map_or("", |(_, local)| local)
    }

    pub fn namespace_of(&self, id: NameId) -> NamespaceId {
        self.names.get(id.index()).map_or(NamespaceId::UNKNOWN, |(namespace, _)| *namespace)
    }

    pub fn uri(&self, id: NamespaceId) -> &str {
        self.namespaces.get(id.0 as usize).map_or("", |namespace| &namespace.uri)
    }

    /// The names in other namespaces that have the local part of `id`.
    pub fn namesakes(&self, id: NameId) -> impl Iterator<Item = NameId> {
        let local = self.local(id);
        self.namespaces
            .iter()
            .filter_map(move |known| known.locals.get(local).copied().filter(|&other| other != id))
    }

    /// The local name for a message, with its namespace if a [namesake](Self::namesakes) for which
    /// `is_rival` holds could be taken for it.
    pub fn distinct(&self, id: NameId, is_rival: impl FnMut(NameId) -> bool) -> String {
        let local = shorten(self.local(id));
        match self.uri(self.namespace_of(id)) {
            _ if self.is_as_written || !self.namesakes(id).any(is_rival) => local.into_owned(),
            "" => format!("{local} (in no namespace)"),
            uri => format!("{local} (in the namespace {})", quote(uri)),
        }
    }

    /// The name, without a prefix.
    pub fn name(&self, id: NameId) -> Name {
        let (namespace, local) = &self.names[id.index()];
        let mut name = Name::sharing(self.namespaces[namespace.0 as usize].uri.clone(), local.clone());
        name.code = NameCode { table: self.serial, id, namespace: *namespace };
        name
    }
}

/// The names that a schema knows. A validator offers its pool to the providers above it through
/// [`use_names`](super::PullProvider::use_names), and then compares no strings for the names they
/// have [adopted](Self::adopt).
#[derive(Clone, Debug)]
pub struct NamePool(pub(crate) Arc<NameTable>);

impl NamePool {
    /// Marks `name` with its number in this pool. It pays for a name that is reported many times.
    pub fn adopt(&self, name: &mut Name) {
        name.code = self.0.code(name);
    }
}
