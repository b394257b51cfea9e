//! Folders of schemas, from which each document takes what it needs.
//!
//! Start at [`compile`]. `outline` reads a little of each file, `index` relates the files to each other,
//! and `plan` chooses among them. What a document may need and cannot have is withheld in the model, so
//! that nothing passes merely because its schema is ambiguous or faulty.

mod index;
mod outline;
mod plan;

use std::sync::Arc;

use hashbrown::HashSet;

pub(crate) use index::Index;
pub(crate) use plan::{Needs, Plan};

use super::assembly::SymbolSpace;
use super::loading::about_file;
use super::versions::CHOSEN;
use super::{Inputs, compile_documents};
use crate::error::{Limit, SchemaFault, Severity};
use crate::pull::{NamespaceId, XML_NS, XSI_NS};
use crate::resolve::SchemaDocument;
use crate::schema::{Model, NameUse, Obstacle, Omission};
use crate::value::XsdVersion;
use plan::omit;

type Outcome = Result<Model, Vec<SchemaFault>>;

impl Index {
    /// The name of each entry, and a plan for it alone.
    pub fn each_entry(&self) -> impl Iterator<Item = (&str, Plan)> {
        let mut entries: Vec<_> = self.every_entry().collect();
        entries.sort_unstable();
        entries.into_iter().map(|entry| {
            (&**self.name(entry), Plan { roots: vec![entry], is_trial: true, ..Plan::default() })
        })
    }

    /// The namespace and the document of an entry.
    pub fn entry(&self, entry: usize) -> (&str, &SchemaDocument) {
        (&self.files[entry].namespace, &self.files[entry].document)
    }

    /// Of the files that are passed over.
    pub fn warnings(&self) -> &[SchemaFault] {
        &self.warnings
    }
}

/// Compiles the plan of `inputs`, or without one, all that the folders offer.
pub(super) fn compile(inputs: &Inputs) -> Outcome {
    if let Some((index, plan)) = inputs.index.as_ref().zip(inputs.plan.as_ref()) {
        return Compiler { inputs, index, omitted: plan.omitted.clone() }.compile(plan, false);
    }
    let index = Arc::new(Index::new(inputs).map_err(|fault| vec![fault])?);
    let (plan, inputs) =
        (Plan::new(&index, &Needs::all(&index)), Inputs { index: Some(index.clone()), ..inputs.clone() });
    Compiler { inputs: &inputs, index: &index, omitted: plan.omitted.clone() }.compile(&plan, true)
}

struct Compiler<'c> {
    inputs: &'c Inputs,
    index: &'c Index,
    omitted: Vec<(usize, Omission)>,
}

impl Compiler<'_> {
    /// For one document an omission matters only if it is met, so it needs no warning.
    fn compile(mut self, plan: &Plan, warns_of_omissions: bool) -> Outcome {
        let (index, mut model) = (self.index, self.compile_usable(plan)?);
        // The plan is a forecast. Whatever the compiler did not come to read must not be lost.
        let omitted: HashSet<_> = self.omitted.iter().map(|&(entry, _)| entry).collect();
        for &entry in plan.selected.iter().filter(|entry| !omitted.contains(*entry)) {
            if !model.identities.contains(&index.files[entry].document.identity) {
                let reason = "is not among the schemas that are used; name it with SchemaBuilder::file";
                self.omitted.push(omit(index, entry, reason, Obstacle::Unusable));
            }
        }
        let mut warn =
            |file: &str, message| model.warnings.push(about_file(file, Severity::Warning, message));
        for &(rival, importer) in &plan.chosen {
            let importer = index.name(importer);
            warn(
                index.name(rival),
                format!("of several schemas for its namespace this one is used, as {importer} needs it"),
            );
        }
        for (_, Omission { file, reason, .. }) in self.omitted.iter().filter(|_| warns_of_omissions) {
            warn(file, format!("this file {reason}"));
        }
        if let Some(path) = index.first_rules.as_ref().filter(|_| !self.inputs.has_rules) {
            let message = "a folder's Schematron rules are not checked unless they are named; \
                           name those that apply with SchemaBuilder::file";
            let warning = about_file(&path.display().to_string(), Severity::Warning, message.to_owned());
            model.warnings.push(SchemaFault { code: "unread-rules".into(), ..warning });
        }
        if warns_of_omissions {
            model.warnings.extend_from_slice(&index.warnings);
        }
        if let Some(unreadable) = index.warnings.first() {
            withhold_unknown_namespaces(&mut model, index, plan, unreadable.file.clone());
        }
        self.omitted.sort_by_key(|&(entry, _)| entry);
        for (entry, omission) in self.omitted {
            withhold(&mut model, index, entry, omission);
        }
        let remedy = "name it with SchemaBuilder::file";
        let unused = format!("was not compiled, as the document did not seem to use it; {remedy}");
        let excess =
            format!("was not compiled; {remedy}, as {}", self.inputs.limits.refusal(Limit::SpareSchemas));
        for (entries, reason, obstacle) in [
            (&plan.excess, excess, Obstacle::Limit(Limit::SpareSchemas)),
            (&plan.unused, unused, Obstacle::Unusable),
        ] {
            for &entry in entries {
                let namespace = model.names_mut().intern_namespace(&index.files[entry].namespace);
                model.withheld.add_namespace(namespace, omit(index, entry, &reason, obstacle).1);
            }
        }
        Ok(model)
    }

    /// Only the named documents and those for the root have to be usable. Spare ones change nothing
    /// about the others, not even their version.
    fn compile_usable(&mut self, plan: &Plan) -> Outcome {
        let (asked, wanted) = (self.inputs.version, [&plan.roots[..], &plan.expected].concat());
        let whole = self.attempt(&[&wanted[..], &plan.spare].concat(), asked);
        let is_settled =
            |model: &Model| asked.is_some() || model.version == XsdVersion::V1_1 || plan.spare.is_empty();
        if whole.as_ref().map_or(plan.expected.is_empty() && plan.spare.is_empty(), is_settled) {
            return whole;
        }
        let with_expected = (!plan.spare.is_empty()).then(|| self.attempt(&wanted, asked).ok()).flatten();
        let (mut model, mut taken, doubtful) = match with_expected {
            Some(model) => (model, wanted, vec![&plan.spare]),
            None => {
                (self.attempt(&plan.roots, asked)?, plan.roots.clone(), vec![&plan.expected, &plan.spare])
            }
        };
        let version = Some(model.version);
        let notice: Vec<_> =
            model.warnings.iter().filter(|warning| warning.code == CHOSEN).cloned().collect();
        for entries in doubtful {
            let usable = self.usable_beside(&taken, entries, version);
            if usable.is_empty() {
                continue;
            }
            match self.attempt(&[&taken[..], &usable].concat(), version) {
                Ok(larger) => {
                    model = larger;
                    model.warnings.splice(..0, notice.iter().cloned());
                    taken.extend(usable);
                }
                Err(faults) => {
                    for &entry in &usable {
                        self.omit_for(entry, "cannot be compiled with the folder's other schemas", &faults);
                    }
                }
            }
        }
        Ok(model)
    }

    /// Those of `entries` that compile alone or with the `taken` ones. The others are omitted.
    fn usable_beside(
        &mut self,
        taken: &[usize],
        entries: &[usize],
        version: Option<XsdVersion>,
    ) -> Vec<usize> {
        let mut usable = Vec::new();
        for &entry in entries {
            let namespace = &self.index.files[entry].namespace;
            // Publishers leave it to the user to name all the parts of a namespace.
            let siblings = taken.iter().filter(|&&other| self.index.files[other].namespace == *namespace);
            match self.attempt(&siblings.copied().chain([entry]).collect::<Vec<_>>(), version) {
                Ok(_) => usable.push(entry),
                Err(faults) => self.omit_for(entry, "is unusable", &faults),
            }
        }
        usable
    }

    fn omit_for(&mut self, entry: usize, verdict: &str, faults: &[SchemaFault]) {
        let errors = faults.iter().filter(|fault| fault.severity == Severity::Error);
        let reason = errors.take(1).fold(verdict.to_owned(), |reason, error| format!("{reason}: {error}"));
        self.omitted.push(omit(self.index, entry, &reason, Obstacle::Unusable));
    }

    fn attempt(&self, entries: &[usize], version: Option<XsdVersion>) -> Outcome {
        compile_documents(&Inputs { entries: entries.to_vec(), version, ..self.inputs.clone() })
    }
}

/// A file that cannot be read may be for any namespace that no other is for. A name in no namespace says
/// nothing of where it belongs, unless it is the root's.
fn withhold_unknown_namespaces(model: &mut Model, index: &Index, plan: &Plan, file: Arc<str>) {
    let declared =
        model.global_elements.keys().chain(model.global_attributes.keys()).chain(model.global_types.keys());
    let mut known: HashSet<_> = declared.map(|&name| model.names.namespace_of(name)).collect();
    for namespace in index.namespaces().chain([XML_NS, XSI_NS]) {
        known.insert(model.names_mut().intern_namespace(namespace));
    }
    match plan.is_root_unknown {
        true => known.remove(&NamespaceId::NONE),
        false => known.insert(NamespaceId::NONE),
    };
    let reason = "may be its schema, but cannot be read; mend or remove that file".into();
    model.withheld.add_all_but(known, Omission { file, reason, obstacle: Obstacle::Unusable });
}

fn withhold(model: &mut Model, index: &Index, entry: usize, omission: Omission) {
    let namespace = model.names_mut().intern_namespace(&index.files[entry].namespace);
    let definitions = index.definitions(entry);
    // Beside a document that is used, its rival is another version, and adds nothing to the content models.
    let may_substitute = omission.obstacle != Obstacle::Rivals
        || model.global_elements.keys().all(|&name| model.names.namespace_of(name) != namespace);
    let mut names: Vec<_> = definitions.by_name.iter().collect();
    names.sort_unstable_by_key(|&(name, _)| name);
    for ((space, local), definition) in names {
        let uses: &[NameUse] = match space {
            SymbolSpace::Element if definition.is_substitute && may_substitute => {
                &[NameUse::Element, NameUse::Substitute]
            }
            SymbolSpace::Element => &[NameUse::Element],
            SymbolSpace::Attribute => &[NameUse::Attribute],
            SymbolSpace::Type => &[NameUse::Type],
            _ => continue,
        };
        let name = model.names_mut().intern_in(namespace, local);
        uses.iter().for_each(|&usage| model.withheld.add_name(usage, name, &omission));
    }
    // A name in no namespace says nothing of where it belongs.
    if definitions.is_incomplete && namespace != NamespaceId::NONE {
        model.withheld.add_namespace(namespace, omission);
    }
}
