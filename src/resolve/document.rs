//! A schema document that has been found, and the trait through which a program supplies its own.

use std::collections::HashMap;
use std::fs::File;
use std::hash::BuildHasher;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use super::files::{NoFile, file_url, local_file};
use super::uri::join;

/// Supplies the documents that a schema includes or imports, and DTDs and their entities, for instance
/// from memory. It is asked before the catalogs, the file system and the built-in schemas.
///
/// A closure is a resolver. So is a map from names to schema texts, which looks for the
/// [`uri`](SchemaRequest::uri), then the location as written, then the namespace or public identifier.
///
/// ```
/// use std::collections::HashMap;
/// use xcheck_stream::Schema;
///
/// let main = r#"<schema xmlns="http://www.w3.org/2001/XMLSchema"><include schemaLocation="sku.xsd"/></schema>"#;
/// let sku = r#"<schema xmlns="http://www.w3.org/2001/XMLSchema"><element name="sku" type="token"/></schema>"#;
/// let schema = Schema::builder()
///     .text("shop/main.xsd", main)
///     .resolver(HashMap::from([("shop/sku.xsd", sku)]))
///     .build()?;
/// assert_eq!(schema.validate("<sku>A1</sku>".as_bytes()).count(), 0);
/// # Ok::<(), xcheck_stream::SchemaError>(())
/// ```
pub trait Resolver: Send + Sync {
    /// The document that is asked for, or `None` to have it looked for in the usual places. An
    /// error ends the search for this document, so a resolver can also keep a schema from files.
    fn resolve(&self, request: &SchemaRequest<'_>) -> io::Result<Option<SchemaDocument>>;
}

impl<F> Resolver for F
where
    F: Fn(&SchemaRequest<'_>) -> io::Result<Option<SchemaDocument>> + Send + Sync,
{
    fn resolve(&self, request: &SchemaRequest<'_>) -> io::Result<Option<SchemaDocument>> {
        self(request)
    }
}

impl<K, V, S> Resolver for HashMap<K, V, S>
where
    K: std::borrow::Borrow<str> + std::hash::Hash + Eq + Send + Sync,
    V: AsRef<[u8]> + Send + Sync,
    S: BuildHasher + Send + Sync,
{
    fn resolve(&self, request: &SchemaRequest<'_>) -> io::Result<Option<SchemaDocument>> {
        let uri = request.uri();
        let mut keys =
            [uri.as_deref(), request.location, request.namespace, request.public_id].into_iter().flatten();
        Ok(keys.find_map(|key| Some(SchemaDocument::new(key, self.get(key)?.as_ref()))))
    }
}

/// A reference to a schema document, from an `include`, `import`, `redefine`, `override` or hint, or to
/// an external DTD or entity.
#[derive(Clone, Copy, Debug)]
pub struct SchemaRequest<'a> {
    pub(crate) base: &'a str,
    pub(crate) location: Option<&'a str>,
    pub(crate) namespace: Option<&'a str>,
    pub(crate) public_id: Option<&'a str>,
}

impl<'a> SchemaRequest<'a> {
    /// The URI of the document that holds the reference. A file's is a `file:` URL.
    pub fn base(&self) -> &'a str {
        self.base
    }

    /// The `schemaLocation` or system identifier as written. An import need not have one.
    pub fn location(&self) -> Option<&'a str> {
        self.location
    }

    /// The namespace that an import or a hint names.
    pub fn namespace(&self) -> Option<&'a str> {
        self.namespace.filter(|namespace| !namespace.is_empty())
    }

    /// The public identifier of a DTD or entity.
    pub fn public_id(&self) -> Option<&'a str> {
        self.public_id
    }

    /// The location, resolved against the base.
    pub fn uri(&self) -> Option<String> {
        self.location.map(|location| join(self.base, location))
    }
}

/// A schema document, in memory or in a file. Cloning it is cheap.
#[derive(Clone, Debug)]
pub struct SchemaDocument {
    /// The base of the references in it.
    pub(crate) uri: Arc<str>,
    /// Equal for one document, by whatever path it was reached.
    pub(crate) identity: Arc<str>,
    /// What messages call it.
    pub(crate) name: Arc<str>,
    content: Content,
}

#[derive(Clone, Debug)]
enum Content {
    Bytes(Arc<[u8]>),
    File(Arc<Path>),
    BuiltIn(&'static str),
}

impl SchemaDocument {
    /// A document in memory. `uri` names it in messages and is the base of its own references;
    /// documents with one `uri` are taken to be the same.
    pub fn new(uri: &str, bytes: impl Into<Arc<[u8]>>) -> Self {
        let (identity, name) = (join("", uri).into(), Arc::<str>::from(uri));
        Self { uri: name.clone(), identity, name, content: Content::Bytes(bytes.into()) }
    }

    /// A document in a file, which is read when it is needed.
    pub fn file(path: impl AsRef<Path>) -> Self {
        let path = path.as_ref();
        Self::named_file(path, &path.display().to_string())
    }

    /// The document in the regular file at `uri`, to which the one at `base` refers.
    pub(super) fn local(uri: &str, base: &str) -> Result<Self, NoFile> {
        local_file(uri, base).map(|(path, name)| Self::named_file(&path, &name))
    }

    fn named_file(path: &Path, name: &str) -> Self {
        let uri = Arc::<str>::from(file_url(path));
        let identity = path.canonicalize().map_or_else(|_| uri.clone(), |real| file_url(&real).into());
        Self { uri, identity, name: name.into(), content: Content::File(path.into()) }
    }

    pub(super) fn built_in(uri: &str, name: &str, text: &'static str) -> Self {
        Self { uri: uri.into(), identity: name.into(), name: name.into(), content: Content::BuiltIn(text) }
    }

    /// Its path, if it is a file.
    pub(crate) fn path(&self) -> Option<&Path> {
        if let Content::File(path) = &self.content { Some(path) } else { None }
    }

    pub(crate) fn is_built_in(&self) -> bool {
        matches!(self.content, Content::BuiltIn(_))
    }

    /// The same file, to be opened by its real path, if that `is_allowed`.
    pub(super) fn at_real_path(self, is_allowed: impl Fn(&Path) -> bool) -> Option<Self> {
        let Content::File(path) = &self.content else { return None };
        let real = path.canonicalize().ok().filter(|real| is_allowed(real))?;
        Some(Self { content: Content::File(real.into()), ..self })
    }

    pub(crate) fn open(&self) -> io::Result<DocumentReader> {
        Ok(match &self.content {
            Content::Bytes(bytes) => DocumentReader::Bytes(io::Cursor::new(bytes.clone())),
            Content::File(path) => DocumentReader::File(File::open(path)?),
            Content::BuiltIn(text) => DocumentReader::BuiltIn(text.as_bytes()),
        })
    }
}

pub(crate) enum DocumentReader {
    Bytes(io::Cursor<Arc<[u8]>>),
    File(File),
    BuiltIn(&'static [u8]),
}

impl Read for DocumentReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Bytes(bytes) => bytes.read(buffer),
            Self::File(file) => file.read(buffer),
            Self::BuiltIn(bytes) => bytes.read(buffer),
        }
    }
}
