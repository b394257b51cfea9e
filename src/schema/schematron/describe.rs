//! The active rules, for [`Schema::describe`](crate::Schema::describe).

use super::{ContextRule, RuleCheck, RuleSet};
use crate::error::{Labels, Severity};
use crate::schema::description::Object;

impl RuleSet {
    pub(in crate::schema) fn describe(&self) -> Object {
        let patterns = self.patterns.iter().map(|pattern| {
            let rules = self.rules[pattern.rules.clone()].iter().map(ContextRule::describe);
            labelled(&pattern.labels).maybe("title", pattern.title.as_deref()).list("rules", rules)
        });
        let head = Object::default().maybe("title", self.head.title.as_deref());
        head.maybe("phase", self.head.phase.as_deref()).list("patterns", patterns)
    }
}

impl ContextRule {
    fn describe(&self) -> Object {
        let checks = self.checks.iter().map(RuleCheck::describe);
        labelled(&self.head.labels).with("context", &*self.head.context).list("assertions", checks)
    }
}

impl RuleCheck {
    fn describe(&self) -> Object {
        let statement = &self.statement;
        labelled(&statement.labels)
            .with("kind", if statement.is_report { "report" } else { "assert" })
            .with("test", &*statement.test)
            .flag("warning", statement.severity() == Severity::Warning)
            .with("source", statement.rule.to_string())
    }
}

fn labelled(Labels { id, flag, role, .. }: &Labels) -> Object {
    Object::default().maybe("id", id.as_deref()).maybe("flag", flag.as_deref()).maybe("role", role.as_deref())
}
