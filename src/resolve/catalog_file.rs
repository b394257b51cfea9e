//! The entries of one catalog file (OASIS XML Catalogs 1.1, §6).

use super::uri::{escape, is_allowed, join};
use crate::error::{Error, ErrorKind, Limit, Location};
use crate::pull::{Event, Name, PullProvider, XML_NS};

const CATALOG_NS: &str = "urn:oasis:names:tc:entity:xmlns:xml:catalog";

/// The three kinds of identifier, each with entries of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum IdentifierKind {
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
    pub kind: IdentifierKind,
    pub action: Action,
    /// Normalised.
    pub key: String,
    pub target: Target,
    /// Whether `prefer="public"` is in force.
    pub prefers_public: bool,
}

/// Each entry's element, meaning, and the attributes that hold its key and its target.
const ENTRIES: [(&str, IdentifierKind, Action, &str, &str); 10] = [
    ("uri", IdentifierKind::Uri, Action::Exact, "name", "uri"),
    ("rewriteURI", IdentifierKind::Uri, Action::Rewrite, "uriStartString", "rewritePrefix"),
    ("uriSuffix", IdentifierKind::Uri, Action::Suffix, "uriSuffix", "uri"),
    ("delegateURI", IdentifierKind::Uri, Action::Delegate, "uriStartString", "catalog"),
    ("system", IdentifierKind::System, Action::Exact, "systemId", "uri"),
    ("rewriteSystem", IdentifierKind::System, Action::Rewrite, "systemIdStartString", "rewritePrefix"),
    ("systemSuffix", IdentifierKind::System, Action::Suffix, "systemIdSuffix", "uri"),
    ("delegateSystem", IdentifierKind::System, Action::Delegate, "systemIdStartString", "catalog"),
    ("public", IdentifierKind::Public, Action::Exact, "publicId", "uri"),
    ("delegatePublic", IdentifierKind::Public, Action::Delegate, "publicIdStartString", "catalog"),
];

#[derive(Debug, Default)]
pub(crate) struct CatalogFile {
    pub(super) entries: Vec<Entry>,
    pub(super) next: Vec<Target>,
    /// The entries that were left out, and why.
    pub(super) flaws: Vec<(Location, String)>,
}

impl CatalogFile {
    /// Reads the whole document at `uri` from `source`.
    pub fn read(mut source: impl PullProvider, uri: &str) -> Result<Self, Error> {
        while !matches!(source.next()?, Event::StartElement | Event::EndOfInput) {}
        // The standard's DTD supplies the namespace as a default, and external DTDs are not read.
        let Some(namespace) = [CATALOG_NS, ""]
            .into_iter()
            .find(|namespace| source.name().is_some_and(|root| root.is(namespace, "catalog")))
        else {
            let message = format!(
                "this is no XML catalog; the root element must be <catalog> in the namespace {CATALOG_NS}"
            );
            return Err(Error::new(ErrorKind::Usage, message).at(source.location()));
        };
        // For the document and each open group, its base and whether it prefers public identifiers.
        let mut groups = vec![(uri.to_owned(), true)];
        let (mut file, mut event) = (Self::default(), Event::StartElement);
        while event != Event::EndOfInput {
            match event {
                Event::StartElement if file.start_element(&source, namespace, &mut groups) => {
                    let limits = source.config().limits();
                    if groups.len() > limits.size(Limit::TreeDepth) {
                        return Err(Error::limit(Limit::TreeDepth, limits).at(source.location()));
                    }
                }
                Event::StartElement => source.skip_to_matching_end()?,
                Event::EndElement => drop(groups.pop()),
                _ => {}
            }
            event = source.next()?;
        }
        Ok(file)
    }

    /// Returns whether the element is a group. Elements of other namespaces are ignored with all
    /// that they hold.
    fn start_element(
        &mut self,
        element: &impl PullProvider,
        namespace: &str,
        groups: &mut Vec<(String, bool)>,
    ) -> bool {
        let name = element.name().filter(|name| name.namespace() == namespace).map(Name::local);
        let Some((name, (base, prefers_public))) = name.zip(groups.last()) else { return false };
        let attributes = element.attributes();
        let base = attributes.value(XML_NS, "base").map_or_else(|| base.clone(), |own| join(base, own));
        let is_group = matches!(name, "catalog" | "group");
        if is_group {
            groups.push((
                base,
                attributes.value("", "prefer").map_or(*prefers_public, |word| word.trim() != "system"),
            ));
        } else if let Err(flaw) = self.add(name, element, &base, *prefers_public) {
            self.flaws.push((element.location(), format!("{flaw}, so it is ignored")));
        }
        is_group
    }

    fn add(
        &mut self,
        name: &str,
        element: &impl PullProvider,
        base: &str,
        prefers_public: bool,
    ) -> Result<(), String> {
        let attribute = |local| {
            element.attributes().value("", local).ok_or_else(|| format!("<{name}> has no {local} attribute"))
        };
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

impl IdentifierKind {
    /// §6.2 and §6.3.
    pub fn normalize(self, identifier: &str) -> String {
        match self {
            Self::Public => identifier.split_ascii_whitespace().collect::<Vec<_>>().join(" "),
            Self::Uri | Self::System => escape(identifier.trim(), is_allowed),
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
