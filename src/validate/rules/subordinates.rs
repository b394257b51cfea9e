//! Applies the patterns that name other documents with `documents` (§5.4.10). What they find is
//! reported at the main document's root.

use std::collections::VecDeque;
use std::path::Path;

use super::paths::Paths;
use super::wording::{Evaluation, Wording, location_of};
use crate::error::{Error, Rule, Violation};
use crate::resolve::file_url;
use crate::schema::{RulePattern, RuleSet};
use crate::xpath::{At, Failure, NodeKind, ROOT};

pub(super) struct Subordinates<'a> {
    pub set: &'a RuleSet,
    /// At the main document's node.
    pub evaluation: Evaluation<'a>,
    pub wording: &'a mut Wording,
    pub found: &'a mut VecDeque<Violation>,
}

impl Subordinates<'_> {
    pub fn check_all(&mut self) -> Result<(), Error> {
        for pattern in &self.set.patterns {
            let Some(documents) = &pattern.documents else { continue };
            let Evaluation { code, session, at } = &mut self.evaluation;
            match session.strings(&code.queries[documents.query], *at) {
                Ok(all) => {
                    all.iter().try_for_each(|reference| self.check(pattern, reference, &documents.rule))?
                }
                Err(failure) => self.report(&failure, &documents.rule)?,
            }
        }
        Ok(())
    }

    fn report(&mut self, failure: &Failure, rule: &Rule) -> Result<(), Error> {
        let location = location_of(self.evaluation.at.document, ROOT);
        let cause = self.evaluation.explain(failure).map_err(|error| error.at(location))?;
        let message = format!("the pattern's documents cannot be checked: {cause}");
        self.found.push_back(Violation {
            rule: Some(rule.clone()),
            ..Violation::new("sch-documents", message, location, "/")
        });
        Ok(())
    }

    fn check(&mut self, pattern: &RulePattern, reference: &str, place: &Rule) -> Result<(), Error> {
        let at = self.evaluation.at;
        let base = match at.document.uri() {
            Some(uri) if uri.contains(":/") => uri.to_owned(),
            Some(path) => file_url(Path::new(path)),
            None => self.set.head.uri.to_string(),
        };
        let (document, root) = match self.evaluation.session.load(reference, &base, at) {
            Ok(loaded) => loaded,
            Err(failure) => return self.report(&failure, place),
        };
        let (mut paths, name, location) =
            (Paths::default(), at.config.wording.value(reference), location_of(at.document, ROOT));
        for node in (0..document.len()).filter(|&node| document.kind(node) != NodeKind::Namespace) {
            let at = At { node: root.with(node), ..at };
            let mut evaluation =
                Evaluation { code: self.evaluation.code, session: self.evaluation.session, at };
            let mut matching = pattern.rules.clone().filter_map(|rule| {
                evaluation.matches(rule, &document).map(|matches| matches.then_some(rule)).transpose()
            });
            let Some(rule) = matching.next().transpose()? else { continue };
            for check in &self.set.rules[rule].checks {
                let Some(mut violation) =
                    self.wording.check(&mut evaluation, check, &document, &mut paths)?
                else {
                    continue;
                };
                violation.message = format!("in {name} at {}: {}", violation.location, violation.message);
                violation.location = location;
                if let Some(assertion) = &mut violation.assertion {
                    assertion.context_offset = location.offset;
                    assertion.document = (!at.config.wording.masked).then(|| reference.to_owned());
                }
                self.found.push_back(violation);
            }
        }
        Ok(())
    }
}
