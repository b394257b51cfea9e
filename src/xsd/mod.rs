//! Compiles XSD documents into the model, and checks every constraint on schemas.
//!
//! `loading` finds the documents and has `syntax` read them, `assembly` settles what each name
//! stands for, and `components` builds the model. `identity`, `xpath` and `content` then compile
//! and check what needs the whole of it.

mod assembly;
mod components;
mod content;
mod faults;
mod finding;
mod identity;
mod loading;
mod order;
mod syntax;
mod wildcards;
mod wording;
mod xpath;

use std::path::PathBuf;
use std::sync::Arc;

pub(crate) use faults::Faults;
pub(crate) use finding::base_of;
pub use finding::{Resolver, SchemaDocument, SchemaRequest};
pub(crate) use loading::open_root;
pub(crate) use wording::{describe_type, show};

use crate::error::{Limits, SchemaError, SchemaFault, Severity};
use crate::schema::{Dialect, Model};
use crate::value::XsdVersion;

/// What to compile, and how.
#[derive(Clone, Default)]
pub(crate) struct Job {
    /// Each can be opened more than once.
    pub documents: Vec<SchemaDocument>,
    pub hints: Vec<Hint>,
    pub requires_hints: bool,
    pub version: XsdVersion,
    pub catalogs: Vec<PathBuf>,
    pub resolver: Option<Arc<dyn Resolver>>,
    pub is_lenient: bool,
    pub limits: Limits,
}

/// Where a document says that the schema for a namespace is.
#[derive(Clone)]
pub(crate) struct Hint {
    pub namespace: String,
    pub location: String,
    /// The URI of the document that says so.
    pub base: String,
    /// That document's name in messages.
    pub name: String,
}

pub(crate) fn compile(job: &Job) -> Result<Model, SchemaError> {
    compile_as(job, job.version).or_else(|mut faults| {
        if faults.iter().any(|fault| fault.limit.is_some()) {
            return Err(SchemaError { faults });
        }
        suggest_other_version(job, &mut faults);
        without_hints(job, &faults).ok_or(SchemaError { faults })
    })
}

/// Unless its hints are required, a document cannot make a sound schema unusable. Leaving them out
/// gives it nothing that it would not get by naming none.
fn without_hints(job: &Job, faults: &[SchemaFault]) -> Option<Model> {
    let hint = job.hints.first().filter(|_| !job.requires_hints)?;
    let mut model = compile_as(&Job { hints: Vec::new(), ..job.clone() }, job.version).ok()?;
    model.warnings =
        faults.iter().map(|fault| SchemaFault { severity: Severity::Warning, ..fault.clone() }).collect();
    let message = "the hints lead to a faulty schema, so none of them is followed".to_owned();
    model.warnings.push(loading::about_file(&hint.name, Severity::Warning, message));
    Some(model)
}

fn compile_as(job: &Job, version: XsdVersion) -> Result<Model, Vec<SchemaFault>> {
    let (mut model, mut faults) = (Model::new(version, Dialect::XSD), Faults::new(job.is_lenient));
    let documents = loading::load(job, &mut model, &mut faults);
    let assembly = assembly::assemble(&documents, &job.limits, &mut model, &mut faults);
    components::build(&assembly, &job.limits, &mut model, &mut faults);
    identity::compile(&mut model, &mut faults);
    xpath::compile(&mut model, &job.limits, &mut faults);
    content::check(&model, &job.limits, &mut faults);
    let faults = faults.finish(&model);
    if faults.iter().any(|fault| fault.severity == Severity::Error) {
        return Err(faults);
    }
    model.warnings = faults;
    Ok(model)
}

/// Says so in the first error if the schema is sound under the other version of XSD.
fn suggest_other_version(job: &Job, faults: &mut [SchemaFault]) {
    if faults.iter().any(|fault| fault.message.contains("--xsd-version")) {
        return;
    }
    let other = if job.version == XsdVersion::V1_0 { XsdVersion::V1_1 } else { XsdVersion::V1_0 };
    let is_whole = |model: Model| model.warnings.iter().all(|warning| warning.code != loading::EXCLUDED);
    if compile_as(job, other).is_ok_and(is_whole)
        && let Some(first) = faults.iter_mut().find(|fault| fault.severity == Severity::Error)
    {
        first.message += &format!("; the schema is correct under XSD {other}: ask for --xsd-version {other}");
    }
}
