//! Expanded names and namespace bindings.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use super::NameCode;

pub(crate) const XML_NS: &str = "http://www.w3.org/XML/1998/namespace";
pub(crate) const XMLNS_NS: &str = "http://www.w3.org/2000/xmlns/";
pub(crate) const XSD_NS: &str = "http://www.w3.org/2001/XMLSchema";
pub(crate) const XSI_NS: &str = "http://www.w3.org/2001/XMLSchema-instance";

/// The name of an element or attribute. Cheap to clone. Names are equal when namespace and local
/// name are; the prefix is only remembered for display.
///
/// ```
/// use xcheck_stream::Name;
///
/// let name = Name::new("urn:shop", "s:order");
/// assert_eq!((name.prefix(), name.local()), ("s", "order"));
/// assert_eq!(name, Name::from("{urn:shop}order"));
/// ```
#[derive(Clone)]
pub struct Name {
    pub(crate) code: NameCode,
    pub(crate) short_prefix: ShortPrefix,
    qualified: Arc<str>,
    namespace: Arc<str>,
    local_start: usize,
}

impl Name {
    /// A name in `namespace` (empty for none), written `local` or `prefix:local`.
    pub fn new(namespace: &str, qualified: &str) -> Self {
        Self::sharing(namespace.into(), qualified.into())
    }

    pub(crate) fn sharing(namespace: Arc<str>, qualified: Arc<str>) -> Self {
        let colon = qualified.find(':');
        let short_prefix = ShortPrefix::new(&qualified[..colon.unwrap_or(0)]);
        let local_start = colon.map_or(0, |colon| colon + 1);
        Self { code: NameCode::NONE, short_prefix, qualified, namespace, local_start }
    }

    /// The name as written: `prefix:local` or `local`.
    #[inline]
    pub fn qualified(&self) -> &str {
        &self.qualified
    }

    /// The prefix, empty if there is none.
    #[inline]
    pub fn prefix(&self) -> &str {
        &self.qualified[..self.local_start.saturating_sub(1)]
    }

    /// The name without its prefix.
    #[inline]
    pub fn local(&self) -> &str {
        &self.qualified[self.local_start..]
    }

    /// The namespace name, empty if there is none.
    #[inline]
    pub fn namespace(&self) -> &str {
        &self.namespace
    }

    /// Whether this is `local` in `namespace` (empty for none).
    #[inline]
    pub fn is(&self, namespace: &str, local: &str) -> bool {
        self.local() == local && self.namespace() == namespace
    }
}

/// Reads `local` or `{namespace}local`.
impl From<&str> for Name {
    fn from(text: &str) -> Self {
        match text.strip_prefix('{').and_then(|rest| rest.rsplit_once('}')) {
            Some((namespace, local)) => Self::new(namespace, local),
            None => Self::new("", text),
        }
    }
}

impl From<&Self> for Name {
    fn from(name: &Self) -> Self {
        name.clone()
    }
}

impl PartialEq for Name {
    fn eq(&self, other: &Self) -> bool {
        self.is(other.namespace(), other.local())
    }
}

impl Eq for Name {}

/// By namespace, then by local name.
impl Ord for Name {
    fn cmp(&self, other: &Self) -> Ordering {
        (self.namespace(), self.local()).cmp(&(other.namespace(), other.local()))
    }
}

impl PartialOrd for Name {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for Name {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.namespace(), self.local()).hash(state);
    }
}

/// Shows the name as written.
impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.qualified())
    }
}

impl fmt::Debug for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.namespace() {
            "" => f.write_str(self.qualified()),
            namespace => write!(f, "{{{namespace}}}{}", self.qualified()),
        }
    }
}

/// A prefix held inline, so that remembering how a name was written costs one small copy.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct ShortPrefix {
    bytes: [u8; 15],
    length: u8,
}

impl ShortPrefix {
    /// A prefix that does not fit is left out.
    fn new(prefix: &str) -> Self {
        let mut short = Self::default();
        if let Some(room) = short.bytes.get_mut(..prefix.len()) {
            room.copy_from_slice(prefix.as_bytes());
            short.length = prefix.len() as u8;
        }
        short
    }

    #[inline]
    pub fn as_bytes(&self) -> &[u8] {
        self.bytes.get(..self.length.into()).unwrap_or_default()
    }

    pub fn as_str(&self) -> &str {
        str::from_utf8(self.as_bytes()).unwrap_or_default()
    }
}

/// A namespace declaration.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct NamespaceBinding {
    /// The prefix, empty for the default namespace.
    pub prefix: String,
    /// The namespace name, empty where the declaration undoes an outer one.
    pub uri: String,
}

/// The namespace of `prefix` under `bindings`, which are listed outermost first. The empty prefix
/// always has one, if only the empty one.
pub(crate) fn lookup_prefix<'a>(bindings: &'a [NamespaceBinding], prefix: &str) -> Option<&'a str> {
    match bindings.iter().rfind(|binding| binding.prefix == prefix) {
        Some(binding) if !binding.uri.is_empty() => Some(&binding.uri),
        _ if prefix.is_empty() => Some(""),
        _ => (prefix == "xml").then_some(XML_NS),
    }
}
