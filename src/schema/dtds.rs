//! What a schema for DTDs has beside its own model.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use elsa::sync::FrozenMap;

use super::Model;
use crate::error::Rule;
use crate::value::Builtin;
use crate::xml::doctype::Validation;

pub(crate) struct DtdRules {
    pub validation: Arc<Validation>,
    /// That of the declarations from which the model was compiled, if a DTD stands in.
    pub serial: Option<u64>,
}

/// The models of documents' DTDs that validators have borrowed from one [`Schema`](super::Schema), by
/// the serials of their declarations. They can go only with it, so a clone starts without any.
#[derive(Default)]
pub(crate) struct HeldModels {
    models: AssertUnwindSafe<FrozenMap<u64, Arc<Model>>>,
    weight: AtomicUsize,
}

impl Clone for HeldModels {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl HeldModels {
    pub fn get(&self, serial: u64) -> Option<&Model> {
        self.models.get(&serial)
    }

    pub fn hold(&self, serial: u64, model: Arc<Model>, weight: usize) -> &Model {
        self.weight.fetch_add(weight, Ordering::Relaxed);
        self.models.insert(serial, model)
    }

    pub fn count(&self) -> usize {
        self.models.len()
    }

    /// Roughly, in bytes.
    pub fn weight(&self) -> usize {
        self.weight.load(Ordering::Relaxed)
    }
}

impl Model {
    /// Whether it has no rules of its own, since each document is to bring them.
    pub fn awaits_doctype(&self) -> bool {
        self.dtd.as_ref().is_some_and(|rules| rules.serial.is_none())
    }

    /// In a DTD, where the element at the end of `path` gets its `attribute`, or else its ID.
    pub fn attribute_rule(&self, path: &str, attribute: Option<&str>) -> Option<Rule> {
        let element = path.rsplit('/').next()?.split('[').next().filter(|_| self.dialect.is_dtd)?;
        let element = &self[*self.global_elements.get(&self.names.find("", element).id)?];
        let mut declared =
            self[element.type_id].complex()?.attributes.iter().map(|usage| &self[usage.declaration]);
        let found = declared.find(|own| match attribute {
            Some(name) => self.names.local(own.name) == name,
            None => own.type_id == Builtin::Id.into(),
        });
        self.rule(found?.origin)
    }
}
