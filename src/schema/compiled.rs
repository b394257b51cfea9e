//! The public handle on a compiled schema.

use std::fmt;
use std::sync::Arc;

use super::{HeldModels, Model};
use crate::error::SchemaFault;
use crate::value::XsdVersion;

/// A compiled schema. Compile it once and validate any number of documents, on any number of
/// threads. Cloning it is cheap.
#[derive(Clone)]
pub struct Schema(pub(crate) Arc<Model>, pub(crate) HeldModels);

impl Schema {
    pub(crate) fn new(model: Model) -> Self {
        Self(Arc::new(model), HeldModels::default())
    }

    /// The faults found while compiling that did not make the schema unusable.
    pub fn warnings(&self) -> &[SchemaFault] {
        &self.0.warnings
    }

    /// The version of XSD that it was read as.
    pub fn xsd_version(&self) -> XsdVersion {
        self.0.version
    }

    /// Whether it has nothing but the built-in types, as when none of its hints could be followed.
    pub fn is_empty(&self) -> bool {
        self.0.files.is_empty()
            && self.0.global_elements.is_empty()
            && self.0.dtd.is_none()
            && self.0.schematron.is_none()
    }
}

impl fmt::Debug for Schema {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Schema").field("documents", &self.0.files).finish_non_exhaustive()
    }
}
