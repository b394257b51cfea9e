//! Hands on what a validator has learnt, from one document to the next or from one block to the next.
//!
//! Each validator's stages are new, so nothing that a document said is carried over. What is, are
//! the caches that hold for any document under the same schema and settings.

use std::io::Read;

use super::Validator;
use super::matcher::Matcher;
use super::structure::LearntStructure;
use crate::pull::{Config, NamePool, PullProvider};
use crate::schema::{Model, Schema};
use crate::xml::{LearntSource, XmlSource};

pub(crate) struct Learnt<'s> {
    pub(super) source: LearntSource,
    pub(super) stages: LearntStages<'s>,
}

pub(super) struct LearntStages<'s> {
    /// Under a DTD, that of the last document.
    pub model: &'s Model,
    structure: LearntStructure<'s>,
    /// Its steps name things by the numbers of the source that was learnt with it.
    matcher: Option<Box<Matcher<'s>>>,
}

impl Learnt<'_> {
    /// As much as holds under `config`.
    fn under(mut self, schema: &Schema, config: &Config) -> Option<Self> {
        let earlier = &mut self.source.config;
        if earlier.base_uri != config.base_uri {
            earlier.base_uri.clone_from(&config.base_uri);
            // A step repeats the choice of a type, and that may have looked at the base URI.
            self.stages.matcher.take_if(|_| schema.0.has_alternatives());
        }
        (config.fast_lane && earlier == config).then_some(self)
    }
}

impl<'s, R: Read> Validator<'s, XmlSource<R>> {
    /// Like [`for_verdict`](Self::for_verdict), with what has been `learnt` of the same schema.
    pub(crate) fn with_learnt(
        schema: &'s Schema,
        reader: R,
        config: Config,
        learnt: Option<Learnt<'s>>,
    ) -> Self {
        match learnt.and_then(|learnt| learnt.under(schema, &config)) {
            Some(Learnt { source, stages }) => {
                let mut validator = Self::for_verdict(schema, XmlSource::with_learnt(reader, config, source));
                if !std::ptr::eq(stages.model, &*schema.0) {
                    validator.stages.use_dtd(stages.model, validator.upstream.config());
                    validator.upstream.use_names(&NamePool(stages.model.names.clone()));
                }
                validator.taking_over(stages)
            }
            None => Self::for_verdict(schema, XmlSource::with_config(reader, config)),
        }
    }

    pub(super) fn taking_over(mut self, learnt: LearntStages<'s>) -> Self {
        self.stages.structure.take_over(learnt.structure);
        self.matcher = learnt.matcher;
        self
    }

    /// It may have stopped anywhere, or failed.
    pub(crate) fn into_learnt(mut self) -> Learnt<'s> {
        self.matcher.iter_mut().for_each(|matcher| matcher.leave_input());
        let model = self.stages.structure.model();
        let stages =
            LearntStages { model, structure: self.stages.structure.into_learnt(), matcher: self.matcher };
        Learnt { source: self.upstream.into_learnt(), stages }
    }
}
