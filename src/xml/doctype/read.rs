//! Makes a document's [`Dtd`] from its DOCTYPE (XML §2.8), with as little parsing as earlier
//! documents allow. Start at [`Reading::doctype`].

use std::sync::{Arc, OnceLock};

use super::access::{Access, EXTERNAL_SUBSET, lock};
use super::cache::{DtdCache, Key, Parsed, Subsets};
use super::cursor::Cursor;
use super::declarations::{DeclarationFault, Declarations};
use super::dtd::Dtd;
use super::parser::Parser;
use super::validity;
use crate::error::{Error, Limit, Limits, quote};
use crate::resolve::ExternalId;
use crate::xml::input::Declaration;
use crate::xml::references::Expansion;
use crate::xml::{ErrorAt, HTML_PAGE};

pub(super) struct Reading<'a> {
    pub access: Access<'a>,
    pub cache: &'a DtdCache,
    pub document: Declaration,
    pub limits: &'a Limits,
    /// The document's, to which its internal subset adds.
    pub expansion: &'a mut Expansion,
}

/// What comes before the internal subset.
struct Head<'t> {
    root: &'t str,
    subset: Option<ExternalId>,
}

impl<'a> Reading<'a> {
    /// The DTD of the DOCTYPE with which `text` begins, and the DOCTYPE's length.
    pub fn doctype(mut self, text: &str) -> Result<(Dtd, usize), ErrorAt> {
        let mut cursor = Cursor { text, at: "<!DOCTYPE".len() };
        let as_html =
            |error: ErrorAt| if is_of_html(text) { ErrorAt::malformed(error.at, HTML_PAGE) } else { error };
        let Head { root, subset } = head(&mut cursor).map_err(as_html)?;
        if subset.is_none() && self.access.stand_in().is_some() {
            // It has been written for no external subset, and says nothing of the one that it is given.
            self.document.is_standalone = false;
        }
        let dtd = self.subsets(&mut cursor, subset.as_ref())?;
        Ok((Dtd { root: Some(root.to_owned()), ..dtd }, cursor.at))
    }

    /// The DTD of a document that has no DOCTYPE, where one stands in.
    pub fn without_doctype(mut self) -> Result<Dtd, ErrorAt> {
        self.document.is_standalone = false;
        let declarations = self.external_alone(None)?;
        Ok(self.assemble(declarations, Declarations::default(), true))
    }

    fn subsets(&mut self, cursor: &mut Cursor<'_>, subset: Option<&ExternalId>) -> Result<Dtd, ErrorAt> {
        let (access, is_standalone) = (self.access, self.document.is_standalone);
        let has_external = access.stand_in().is_some() || (subset.is_some() && access.reads_all());
        let key = self.key(Subsets::Both { doctype: cursor.text.to_owned(), is_standalone });
        if let Some(known) = self.cache.get(&key, access) {
            if !self.expansion.add(known.1.expansion as usize, self.limits) {
                return Err(ErrorAt { at: 0, error: Error::limit(Limit::EntityExpansion, self.limits) });
            }
            cursor.at = known.1.length;
            let dtd = self.assemble(known.1.declarations.clone(), Declarations::default(), has_external);
            return Ok(Dtd { unread: known.1.unread.clone(), ..dtd });
        }

        let mut parser = Parser::new(access, &self.document, self.limits);
        (parser.has_external_subset, parser.expansion) = (has_external, self.expansion.clone());
        if let Some(id) = subset.filter(|_| !has_external) {
            parser.pass_over(format!("{EXTERNAL_SUBSET} {}", quote(&id.system)));
        }
        if cursor.eat("[") {
            cursor.at = parser.internal_subset(cursor.text, cursor.at)?;
            cursor.skip_space();
        }
        cursor.expect(">")?;
        let expansion = parser.expansion.added() - self.expansion.added();
        self.expansion.add(expansion as usize, self.limits);

        if parser.has_only_entities() {
            // Such subsets often differ from document to document, as the drawings of patents do.
            let shared = if has_external { self.external_alone(subset)? } else { no_declarations() };
            if are_independent(&parser.declarations, &shared) {
                let own = std::mem::take(&mut parser.declarations);
                return Ok(Dtd { unread: parser.unread, ..self.assemble(shared, own, has_external) });
            }
        }
        let _reading = has_external.then(|| lock(&self.cache.reading));
        if has_external {
            if let Some(known) = self.cache.get(&key, access) {
                return Ok(self.assemble(known.1.declarations.clone(), Declarations::default(), true));
            }
            self.read_external(&mut parser, subset)?;
        }
        let declarations = self.keep(key, &mut parser, cursor.at, expansion);
        Ok(Dtd {
            unread: parser.unread,
            ..self.assemble(declarations, Declarations::default(), has_external)
        })
    }

    /// What the external subset declares if no internal one has a say.
    fn external_alone(&self, subset: Option<&ExternalId>) -> Result<Arc<Declarations>, ErrorAt> {
        let access = self.access;
        let key = match (access.stand_in(), subset) {
            (None, Some(id)) => self.key(Subsets::External(id.public.clone(), id.system.clone())),
            (stand_in, _) => match stand_in.and_then(|stand_in| stand_in.alone.as_ref()) {
                Some((known, is_xml11)) if *is_xml11 == self.document.is_xml11 => return Ok(known.clone()),
                _ => self.key(Subsets::External(None, String::new())),
            },
        };
        let known = || Some(self.cache.get(&key, access)?.1.declarations.clone());
        if let Some(known) = known() {
            return Ok(known);
        }
        let _reading = lock(&self.cache.reading);
        if let Some(known) = known() {
            return Ok(known);
        }
        let mut parser = Parser::new(access, &self.document, self.limits);
        self.read_external(&mut parser, subset)?;
        Ok(self.keep(key, &mut parser, 0, 0))
    }

    fn read_external(&self, parser: &mut Parser<'_>, subset: Option<&ExternalId>) -> Result<(), ErrorAt> {
        let found = match (self.access.stand_in(), subset) {
            (Some(stand_in), _) => stand_in.subset.clone(),
            (None, Some(id)) => parser.find(id, EXTERNAL_SUBSET).map_err(|error| ErrorAt { at: 0, error })?,
            (None, None) => return Ok(()),
        };
        parser.expansion = Expansion::default();
        parser.external_subset(&found)
    }

    fn key(&self, subsets: Subsets) -> Key {
        let loader = self.access.loader.map(|loader| loader.serial);
        Key { subsets, is_xml11: self.document.is_xml11, loader, limits: self.limits.clone() }
    }

    fn keep(&self, key: Key, parser: &mut Parser<'_>, length: usize, expansion: u64) -> Arc<Declarations> {
        let (declarations, requests) = (Arc::new(parser.finish()), std::mem::take(&mut parser.requests));
        let (place, unread) =
            ((!requests.is_empty()).then(|| self.access.document().clone()), parser.unread.clone());
        let parsed =
            Parsed { declarations: declarations.clone(), length, expansion, unread, requests, place };
        self.cache.insert(key, parsed, self.access.reads_all());
        declarations
    }

    /// `own` are the entities and notations of an internal subset that is not among the `shared` declarations.
    fn assemble(&self, shared: Arc<Declarations>, own: Declarations, has_external: bool) -> Dtd {
        let Declarations { entities: own, notations, .. } = own;
        let inherited = shared.entities.unparsed.iter().filter(|(entity, _)| !own.has(&entity.name));
        let mut unparsed: Vec<_> =
            own.unparsed.iter().chain(inherited).map(|(entity, _)| entity.clone()).collect();
        unparsed.sort_by(|one, other| one.name.cmp(&other.name));
        let mut faults = Vec::new();
        if self.access.validation.is_some() {
            faults.extend(shared.faults.iter().filter(|fault| !self.is_stand_ins(fault, &shared)).cloned());
            let others =
                own.unparsed.iter().filter(|(entity, _)| !notations.contains(entity.notation.as_str()));
            faults.extend(others.filter_map(|entity| validity::of_unparsed(entity, &shared)));
            faults.truncate(validity::MOST_FAULTS);
        }
        let is_standalone = self.document.is_standalone;
        Dtd {
            root: None,
            own_entities: own,
            unparsed,
            faults,
            unread: None,
            allows_undeclared: !is_standalone && (has_external || shared.has_parameter_references),
            is_standalone: is_standalone && self.access.reads_all(),
            is_for_validation: self.access.validation.is_some(),
            declarations: Some(shared),
        }
    }

    /// Whether the DTD that stands in has this fault by itself. It was then reported with the schema.
    fn is_stand_ins(&self, fault: &DeclarationFault, all: &Declarations) -> bool {
        let Some((alone, _)) = self.access.stand_in().and_then(|stand_in| stand_in.alone.as_ref()) else {
            return false;
        };
        alone.serial == all.serial
            || alone.faults.iter().any(|known| {
                (known.place.location, &known.message) == (fault.place.location, &fault.message)
                    && alone.files[known.place.file as usize] == all.files[fault.place.file as usize]
            })
    }
}

/// Whether the entities and notations of an `internal` subset change nothing of what the `external` one says.
fn are_independent(internal: &Declarations, external: &Declarations) -> bool {
    let is_faultless = internal.faults.is_empty() && external.faults.is_empty();
    (internal.entities.is_empty() || !external.has_entities_in_defaults)
        && (internal.notations.is_empty()
            || (is_faultless && internal.notations.is_disjoint(&external.notations)))
}

fn no_declarations() -> Arc<Declarations> {
    static NONE: OnceLock<Arc<Declarations>> = OnceLock::new();
    NONE.get_or_init(Arc::default).clone()
}

fn head<'t>(cursor: &mut Cursor<'t>) -> Result<Head<'t>, ErrorAt> {
    cursor.space()?;
    let root = cursor.qualified_name()?;
    if !cursor.skip_space() || cursor.rest().starts_with(['[', '>']) {
        return Ok(Head { root, subset: None });
    }
    let mut public = None;
    if cursor.eat("PUBLIC") {
        cursor.space()?;
        public = Some(cursor.public_id()?.to_owned());
    } else if !cursor.eat("SYSTEM") {
        return Err(cursor.expected("SYSTEM or PUBLIC"));
    }
    cursor.space()?;
    let system = cursor.literal()?.to_owned();
    cursor.skip_space();
    Ok(Head { root, subset: Some(ExternalId { public, system, base: None, is_trusted: false }) })
}

/// HTML's DOCTYPEs may lack the system identifier that XML demands, and have no internal subset.
fn is_of_html(doctype: &str) -> bool {
    let name = doctype.split_ascii_whitespace().nth(1);
    name.is_some_and(|name| name.eq_ignore_ascii_case("html"))
        && doctype.ends_with('>')
        && !doctype.contains('[')
}
