//! The schema documents below some folders, and how they refer to each other.
//!
//! An *entry* is a document that no other of its namespace includes, and stands for all that it
//! includes. Entries of one namespace that define a name in different ways are *rivals*.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::{fs, io};

use hashbrown::{HashMap, HashSet};

use super::outline::{Definitions, Head, Reference};
use crate::error::{Error, Limit, Limits, SchemaFault, Severity, one_of};
use crate::pull::XSD_NS;
use crate::resolve::uri::unescape;
use crate::resolve::{SchemaDocument, SchemaRequest};
use crate::xsd::Inputs;
use crate::xsd::loading::{about_file, finder};
use crate::xsd::order::dependencies_first;

pub(super) struct File {
    pub document: SchemaDocument,
    pub namespace: String,
    /// It lies below a folder. The others are named beside the folders, or referred to.
    is_offered: bool,
    /// In bytes, if it is offered.
    size: u64,
    /// It has no namespace, and is included by a document that has one.
    pub is_chameleon: bool,
    /// The first entry that includes it.
    pub home: Option<usize>,
    includes: Vec<usize>,
    /// An include leads to nothing that can be read.
    lacks_a_part: bool,
    pub imports: Vec<Import>,
    own_definitions: OnceLock<Definitions>,
    definitions: OnceLock<Definitions>,
}

pub(super) enum Import {
    File(usize),
    /// No location leads to a document.
    Namespace(String),
}

#[derive(Default)]
struct Namespace {
    entries: Vec<usize>,
    rivals: OnceLock<Vec<usize>>,
}

#[derive(Default)]
pub(crate) struct Index {
    pub(super) files: Vec<File>,
    /// The documents that are named beside the folders.
    pub(super) named: Vec<usize>,
    /// Whether nothing is named beside the folders, not even a service description.
    pub(super) stands_alone: bool,
    /// Of the files that cannot be offered.
    pub(super) warnings: Vec<SchemaFault>,
    /// The first Schematron file below the folders.
    pub(super) first_rules: Option<PathBuf>,
    namespaces: BTreeMap<String, Namespace>,
    /// The offered files, by the last step of their paths in lower case.
    by_file_name: HashMap<String, Vec<usize>>,
    pub(super) limits: Limits,
}

/// An index in the making.
struct Indexer {
    index: Index,
    known: HashMap<Arc<str>, Option<usize>>,
    /// By file, the references that have not been followed.
    references: Vec<Vec<Reference>>,
}

impl Index {
    /// Reads the start of each `.xsd` file below the folders of `inputs`, and of what those refer to.
    pub fn new(inputs: &Inputs) -> Result<Self, SchemaFault> {
        let stands_alone = inputs.documents.is_empty() && inputs.services.is_empty();
        let index = Self { stands_alone, limits: inputs.limits.clone(), ..Self::default() };
        let mut indexer = Indexer { index, known: HashMap::new(), references: Vec::new() };
        for folder in &inputs.folders {
            indexer.add_folder(folder)?;
        }
        indexer.index.named =
            inputs.documents.iter().filter_map(|document| indexer.add(document, false)).collect();
        indexer.follow_references(inputs);
        indexer.index.find_entries();
        Ok(indexer.index)
    }

    fn find_entries(&mut self) {
        let count = self.files.len();
        let lenders = (0..count).filter(|&file| !self.files[file].namespace.is_empty());
        for file in dependencies_first(count, lenders, |file| self.files[file].includes.clone()) {
            self.files[file].is_chameleon = self.files[file].namespace.is_empty();
        }
        // In this order a document comes before those that it includes, unless they include it too.
        for file in
            dependencies_first(count, 0..count, |file| self.files[file].includes.clone()).into_iter().rev()
        {
            let File { home: None, is_offered: true, namespace, .. } = &self.files[file] else { continue };
            let namespace = namespace.clone();
            for member in self.members(file) {
                if self.files[member].namespace == namespace {
                    self.files[member].home.get_or_insert(file);
                }
            }
            self.namespaces.entry(namespace).or_default().entries.push(file);
        }
        self.namespaces.values_mut().for_each(|namespace| namespace.entries.sort_unstable());
    }

    pub(super) fn name(&self, file: usize) -> &Arc<str> {
        &self.files[file].document.name
    }

    pub(super) fn namespaces(&self) -> impl Iterator<Item = &str> {
        self.namespaces.keys().map(String::as_str)
    }

    pub(super) fn size<'f>(&self, files: impl IntoIterator<Item = &'f usize>) -> u64 {
        files.into_iter().map(|&file| self.files[file].size).sum()
    }

    /// Whether the limit on spare schemas could leave any out.
    pub fn is_large(&self) -> bool {
        self.files.iter().map(|file| file.size).sum::<u64>() > self.limits.get(Limit::SpareSchemas)
    }

    pub fn offers(&self, namespace: &str) -> bool {
        self.namespaces.contains_key(namespace)
    }

    /// With those that serve as parts of other namespaces.
    pub(super) fn all_entries(&self, namespace: &str) -> &[usize] {
        self.namespaces.get(namespace).map_or(&[], |namespace| &namespace.entries)
    }

    pub(super) fn entries(&self, namespace: &str) -> impl Iterator<Item = usize> {
        self.all_entries(namespace).iter().copied().filter(|&entry| !self.files[entry].is_chameleon)
    }

    pub(super) fn every_entry(&self) -> impl Iterator<Item = usize> {
        self.namespaces().flat_map(|namespace| self.entries(namespace))
    }

    /// Whether a document for this namespace is named beside the folders.
    pub fn is_named(&self, namespace: &str) -> bool {
        self.named.iter().any(|&file| self.files[file].namespace == namespace)
    }

    /// A document, and then all that it includes at any remove.
    pub(super) fn members(&self, file: usize) -> Vec<usize> {
        let (mut members, mut seen, mut next) = (vec![file], HashSet::<usize>::from([file]), 0);
        while let Some(&member) = members.get(next) {
            members.extend(self.files[member].includes.iter().filter(|&&included| seen.insert(included)));
            next += 1;
        }
        members
    }

    /// Those of a document and all that it includes. A redefinition hides what it redefines.
    pub(super) fn definitions(&self, file: usize) -> &Definitions {
        self.files[file].definitions.get_or_init(|| {
            let mut all = Definitions::default();
            for File { own_definitions, document, lacks_a_part, .. } in
                self.members(file).iter().map(|&member| &self.files[member])
            {
                let own = own_definitions.get_or_init(|| Definitions::read(document, &self.limits));
                all.is_incomplete |= own.is_incomplete || *lacks_a_part;
                for (name, definition) in &own.by_name {
                    all.by_name.entry(name.clone()).or_insert(*definition);
                }
            }
            all
        })
    }

    /// In order.
    pub(super) fn rivals(&self, namespace: &str) -> &[usize] {
        let Some(known) = self.namespaces.get(namespace).filter(|known| known.entries.len() > 1) else {
            return &[];
        };
        known.rivals.get_or_init(|| {
            let (mut digests, mut contested) = (HashMap::new(), HashSet::new());
            for (name, definition) in
                self.entries(namespace).flat_map(|entry| &self.definitions(entry).by_name)
            {
                if *digests.entry(name).or_insert(definition.digest) != definition.digest {
                    contested.insert(name);
                }
            }
            let is_rival =
                |&entry: &usize| self.definitions(entry).by_name.keys().any(|name| contested.contains(name));
            self.entries(namespace).filter(is_rival).collect()
        })
    }

    pub(super) fn is_rival(&self, file: usize) -> bool {
        self.rivals(&self.files[file].namespace).binary_search(&file).is_ok()
    }

    /// Whether two documents of one namespace cannot be parts of one schema.
    pub(super) fn contradict(&self, one: usize, other: usize) -> bool {
        let homes = self.files[one].home.zip(self.files[other].home);
        if homes.is_some_and(|(one, other)| one == other || !self.is_rival(one) || !self.is_rival(other)) {
            return false;
        }
        self.definitions(one).contradict(self.definitions(other))
            && !self.members(one).contains(&other)
            && !self.members(other).contains(&one)
    }

    /// The offered file whose path ends most like the location, or of several, the one that lies nearest to
    /// the base. It is of the namespace imported, or else fit to be included in `includer`.
    fn locate(&self, request: &SchemaRequest<'_>, includer: &str) -> Option<usize> {
        let (wanted, base) = (steps_backwards(request.location?), steps_backwards(request.base));
        let likeness = |file: usize| {
            let own = steps_backwards(&self.files[file].document.uri);
            let same_end = own.iter().zip(&wanted).take_while(|(a, b)| a == b).count();
            (same_end, own.iter().rev().zip(base.iter().rev()).take_while(|(a, b)| a == b).count())
        };
        let fits = |&file: &usize| match (request.namespace, &*self.files[file].namespace) {
            (Some(imported), own) => own == imported,
            (None, own) => own == includer || own.is_empty(),
        };
        let namesakes = self.by_file_name.get(wanted.first()?)?.iter().copied();
        let mut ranked: Vec<_> = namesakes.filter(fits).map(|file| (likeness(file), file)).collect();
        ranked.sort_unstable();
        match ranked[..] {
            [.., (second, _), (first, _)] if second == first => None,
            _ => ranked.last().map(|&(_, file)| file),
        }
    }

    /// The document for an include whose location leads nowhere.
    pub fn included(&self, request: &SchemaRequest<'_>, includer: &str) -> Option<SchemaDocument> {
        self.locate(request, includer).map(|file| self.files[file].document.clone())
    }

    /// The documents for an import whose location leads nowhere, or why there are none.
    pub fn imported(&self, request: &SchemaRequest<'_>) -> Result<Vec<SchemaDocument>, String> {
        let (located, namespace) = (self.locate(request, ""), request.namespace.unwrap_or_default());
        let files = match (located, self.rivals(namespace)) {
            (Some(file), _) => vec![file],
            (None, []) => self.entries(namespace).collect(),
            (None, _) => return Err(self.word_ambiguity(namespace)),
        };
        Ok(files.into_iter().map(|file| self.files[file].document.clone()).collect())
    }

    pub(super) fn word_ambiguity(&self, namespace: &str) -> String {
        let rivals = one_of(self.rivals(namespace).iter().map(|&rival| &**self.name(rival)));
        format!(
            "the schema for its namespace is ambiguous; name {rivals} with SchemaBuilder::file, beside the folder"
        )
    }
}

impl Indexer {
    fn add_folder(&mut self, folder: &Path) -> Result<(), SchemaFault> {
        let (name, limits) = (folder.display().to_string(), &self.index.limits);
        let paths = schema_files(folder, limits).map_err(|error| SchemaFault::unreadable(&name, &error))?;
        let (rules, paths): (Vec<_>, Vec<_>) = paths.into_iter().partition(|path| has_extension(path, "sch"));
        self.index.first_rules = self.index.first_rules.take().or(rules.into_iter().next());
        if paths.is_empty() {
            return Err(about_file(
                &name,
                Severity::Error,
                "there is no .xsd file below this folder; a WSDL, a DTD or rules are named one by one"
                    .to_owned(),
            ));
        }
        for path in paths {
            if let Some(file) = self.add(&SchemaDocument::file(&path), true) {
                self.index.files[file].size = path.metadata().map_or(0, |metadata| metadata.len());
            }
        }
        Ok(())
    }

    fn add(&mut self, document: &SchemaDocument, is_offered: bool) -> Option<usize> {
        if let Some(&known) = self.known.get(&document.identity) {
            return known;
        }
        let index = &mut self.index;
        let head = Head::read(document, &index.limits)
            .map_err(|error| SchemaFault::unreadable(&document.name, &error));
        let head = head.and_then(|head| {
            let message = format!("its root is not schema in {XSD_NS}");
            head.ok_or_else(|| about_file(&document.name, Severity::Error, message))
        });
        self.known.insert(document.identity.clone(), head.is_ok().then_some(index.files.len()));
        let Head { namespace, references } = match head {
            Ok(head) => head,
            Err(fault) => {
                let message = format!("this file is passed over: {}", fault.message);
                let warning = SchemaFault { severity: Severity::Warning, limit: None, message, ..fault };
                index.warnings.extend(is_offered.then_some(warning));
                return None;
            }
        };
        if let Some(file_name) = steps_backwards(&document.uri).into_iter().next().filter(|_| is_offered) {
            index.by_file_name.entry(file_name).or_default().push(index.files.len());
        }
        self.references.push(references);
        index.files.push(File {
            document: document.clone(),
            namespace,
            is_offered,
            size: 0,
            is_chameleon: false,
            home: None,
            includes: Vec::new(),
            lacks_a_part: false,
            imports: Vec::new(),
            own_definitions: OnceLock::new(),
            definitions: OnceLock::new(),
        });
        Some(index.files.len() - 1)
    }

    /// Looks where the compiler will.
    fn follow_references(&mut self, inputs: &Inputs) {
        let (mut finder, mut file) = (finder(inputs), 0);
        // The compiler refuses a schema that needs more.
        let most = self.references.len().saturating_add(inputs.limits.size(Limit::SchemaDocuments));
        while file < self.references.len().min(most) {
            for Reference { base, location, imported } in std::mem::take(&mut self.references[file]) {
                let (location, namespace) = (location.as_deref(), imported.as_deref());
                let request = SchemaRequest { base: &base, location, namespace, public_id: None };
                let target = match finder.find(&request) {
                    Ok(document) if !document.is_built_in() => self.add(&document, false),
                    _ => self.index.locate(&request, &self.index.files[file].namespace),
                };
                let File { includes, lacks_a_part, imports, .. } = &mut self.index.files[file];
                match imported {
                    Some(namespace) => {
                        imports.push(target.map_or(Import::Namespace(namespace), Import::File))
                    }
                    None if target.is_none() => *lacks_a_part = true,
                    None => includes.extend(target),
                }
            }
            file += 1;
        }
    }
}

fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}

/// The `.xsd` and `.sch` files below `folder`, in order. Hidden files and folders are left out, and a folder that
/// links lead to again is read once.
fn schema_files(folder: &Path, limits: &Limits) -> Result<Vec<PathBuf>, Error> {
    let (mut files, mut pending, mut visited) = (Vec::new(), vec![folder.to_owned()], HashSet::new());
    while let Some(folder) = pending.pop() {
        let mut list = || -> io::Result<Vec<_>> {
            match visited.insert(folder.canonicalize()?) {
                true => fs::read_dir(&folder)?.map(|entry| Ok(entry?.file_name())).collect(),
                false => Ok(Vec::new()),
            }
        };
        let mut names =
            list().map_err(|cause| Error::io(&format!("read the folder {}", folder.display()), cause))?;
        names.sort_unstable();
        for name in names.iter().filter(|name| !name.as_encoded_bytes().starts_with(b".")) {
            let path = folder.join(name);
            let is_schema = has_extension(&path, "xsd") || has_extension(&path, "sch");
            if path.is_dir() {
                pending.push(path);
            } else if is_schema && (path.is_file() || !path.exists()) {
                files.push(path);
            }
        }
        if files.len() > limits.size(Limit::SchemaDocuments) {
            return Err(Error::limit(Limit::SchemaDocuments, limits));
        }
    }
    files.sort_unstable();
    Ok(files)
}

/// The steps of a location's path, from the last, in lower case.
fn steps_backwards(location: &str) -> Vec<String> {
    let path = unescape(location.split(['?', '#']).next().unwrap_or_default());
    String::from_utf8_lossy(&path).rsplit(['/', '\\']).map(str::to_lowercase).collect()
}
