//! The entries of one catalog file (OASIS XML Catalogs 1.1, §6).

use super::uri::{escape, join};
use crate::error::Location;
use crate::pull::XML_NS;
use crate::tree::Element;

const CATALOG_NS: &str = "urn:oasis:names:tc:entity:xmlns:xml:catalog";

/// The three kinds of identifier, each with entries of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Uri,
    System,
    Public,
}

/// How an entry matches, and what it then does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Action {
    Exact,
    Rewrite,
    Suffix,
    Delegate,
}

/// An address in a catalog, made absolute, and the place of its entry.
#[derive(Clone, Debug)]
pub(super) struct Target {
    pub uri: String,
    pub location: Location,
}

#[derive(Debug)]
pub(super) struct Entry {
    pub kind: Kind,
    pub action: Action,
    /// Normalised.
    pub key: String,
    pub target: Target,
    /// Whether `prefer="public"` is in force.
    pub prefers_public: bool,
}

/// Each entry's element, meaning, and the attributes that hold its key and its target.
const ENTRIES: [(&str, Kind, Action, &str, &str); 10] = [
    ("uri", Kind::Uri, Action::Exact, "name", "uri"),
    ("rewriteURI", Kind::Uri, Action::Rewrite, "uriStartString", "rewritePrefix"),
    ("uriSuffix", Kind::Uri, Action::Suffix, "uriSuffix", "uri"),
    ("delegateURI", Kind::Uri, Action::Delegate, "uriStartString", "catalog"),
    ("system", Kind::System, Action::Exact, "systemId", "uri"),
    ("rewriteSystem", Kind::System, Action::Rewrite, "systemIdStartString", "rewritePrefix"),
    ("systemSuffix", Kind::System, Action::Suffix, "systemIdSuffix", "uri"),
    ("delegateSystem", Kind::System, Action::Delegate, "systemIdStartString", "catalog"),
    ("public", Kind::Public, Action::Exact, "publicId", "uri"),
    ("delegatePublic", Kind::Public, Action::Delegate, "publicIdStartString", "catalog"),
];

#[derive(Debug, Default)]
pub(super) struct CatalogFile {
    pub entries: Vec<Entry>,
    pub next: Vec<Target>,
    /// The entries that were left out, and why.
    pub flaws: Vec<(Location, String)>,
}

impl CatalogFile {
    /// `None` if the document is no catalog.
    pub fn read(root: &Element, uri: &str) -> Option<Self> {
        // The standard's DTD supplies the namespace as a default, and external DTDs are not read.
        if !root.name().is(CATALOG_NS, "catalog") && !root.name().is("", "catalog") {
            return None;
        }
        let mut file = Self::default();
        let mut pending = vec![(root, uri.to_owned(), true)];
        while let Some((element, mut base, prefers_public)) = pending.pop() {
            if let Some(own) = element.attributes().value(XML_NS, "base") {
                base = join(&base, own);
            }
            if matches!(element.name().local(), "catalog" | "group") {
                let prefers_public =
                    element.attribute("prefer").map_or(prefers_public, |word| word.trim() != "system");
                // Elements of other namespaces are ignored with all that they hold.
                let ours =
                    element.elements().filter(|child| child.name().namespace() == root.name().namespace());
                let first = pending.len();
                pending.extend(ours.map(|child| (child, base.clone(), prefers_public)));
                pending[first..].reverse();
            } else if let Err(flaw) = file.add(element, &base, prefers_public) {
                file.flaws.push((element.location(), format!("{flaw}, so it is ignored")));
            }
        }
        Some(file)
    }

    fn add(&mut self, element: &Element, base: &str, prefers_public: bool) -> Result<(), String> {
        let name = element.name().local();
        let attribute =
            |local| element.attribute(local).ok_or_else(|| format!("<{name}> has no {local} attribute"));
        let target =
            |local| attribute(local).map(|uri| Target { uri: join(base, uri), location: element.location() });
        if name == "nextCatalog" {
            self.next.push(target("catalog")?);
            return Ok(());
        }
        let &(_, kind, action, key, address) = ENTRIES
            .iter()
            .find(|entry| entry.0 == name)
            .ok_or_else(|| format!("<{name}> is no catalog entry"))?;
        let key = kind.normalize(attribute(key)?);
        self.entries.push(Entry { kind, action, key, target: target(address)?, prefers_public });
        Ok(())
    }
}

impl Kind {
    /// §6.2 and §6.3.
    pub fn normalize(self, identifier: &str) -> String {
        match self {
            Self::Public => identifier.split_ascii_whitespace().collect::<Vec<_>>().join(" "),
            Self::Uri | Self::System => escape(identifier.trim().as_bytes(), b""),
        }
    }
}

impl Entry {
    pub fn matches(&self, identifier: &str) -> bool {
        match self.action {
            Action::Exact => identifier == self.key,
            Action::Rewrite | Action::Delegate => identifier.starts_with(&self.key),
            Action::Suffix => identifier.ends_with(&self.key),
        }
    }
}
