//! What a table can find wrong with an entry, and the words for it.

use super::entry::{Entry, NO_OWNER, read_detail, split_key, write_head};
use crate::error::{Location, Violation, Wording, quote};
use crate::pull::NameId;
use crate::schema::{ConstraintId, ConstraintKind, Model};
use crate::validate::Structure;
use crate::value::show_key;

#[derive(Clone, Copy)]
pub(super) enum Flaw {
    /// Its key first appeared at this place.
    Repeats(Location),
    Dangles,
    /// It refers to a key that came up from several inner scopes.
    Ambiguous,
}

pub(super) struct Finding<'a> {
    pub flaw: Flaw,
    pub entry: Entry<'a>,
}

impl<'a> Finding<'a> {
    /// Writes bytes that sort in document order.
    pub fn write(&self, out: &mut Vec<u8>) {
        out.extend(read_detail(self.entry.detail).1.offset.to_be_bytes());
        match self.flaw {
            Flaw::Repeats(first) => {
                out.push(0);
                write_head(out, NO_OWNER, first);
            }
            Flaw::Dangles => out.push(1),
            Flaw::Ambiguous => out.push(2),
        }
        self.entry.with_hash(0).write(out, true);
    }

    pub fn read(bytes: &'a [u8]) -> Option<Self> {
        let (code, mut rest) = bytes.get(size_of::<u64>()..)?.split_first()?;
        let flaw = match code {
            0 => {
                let first;
                (_, first, rest) = read_detail(rest);
                Flaw::Repeats(first)
            }
            1 => Flaw::Dangles,
            _ => Flaw::Ambiguous,
        };
        Some(Self { flaw, entry: Entry::read(&mut rest)? })
    }

    /// The element at `table_depth`, whose table held the entry, must still be open or just ending.
    pub fn violation(&self, structure: &Structure, table_depth: usize, wording: Wording) -> Violation {
        let model = structure.model();
        let (tag, location, steps) = read_detail(self.entry.detail);
        let mut path = Vec::new();
        structure.write_path(0, table_depth, &mut path);
        path.extend_from_slice(steps);
        let value = show_values(self.entry.key, |text| wording.value(text));
        let first_seen = |first: Location| {
            let file = if first.file == location.file { "" } else { " of another file" };
            format!("it first appears at line {}, column {}{file}", first.line, first.column)
        };
        let (code, message, rule) = match (split_key(self.entry.key).0, self.flaw) {
            (None, Flaw::Repeats(first)) => {
                ("cvc-id.2", format!("duplicate ID {value}; {}", first_seen(first)), None)
            }
            (None, _) => {
                let subject =
                    subject(Some(model.names.local(NameId(tag as u32))).filter(|name| !name.is_empty()));
                ("cvc-id.1", format!("{subject} refers to {value}, but no element has that ID"), None)
            }
            (Some(key), Flaw::Repeats(first)) => {
                let code = match model[key].kind {
                    ConstraintKind::Key => "cvc-identity-constraint.4.2.2",
                    _ => model[key].code.unwrap_or(model.dialect.duplicate_unique),
                };
                let message =
                    format!("duplicate value {value} for {}; {}", title(model, key), first_seen(first));
                (code, message, Some(key))
            }
            (Some(key), flaw) => {
                let keyref = ConstraintId(tag as u32);
                let lack = match flaw {
                    Flaw::Ambiguous => {
                        "has that value in more than one place, so it is unclear which is meant"
                    }
                    _ => "has no such value",
                };
                let (from, to) = (title(model, keyref), title(model, key));
                let mut message = format!("{from} refers to {value}, but {to} {lack}");
                if let Some(conflict) = &model.selections.constraint(keyref).type_conflict {
                    message = format!("{message}: {conflict}");
                }
                ("cvc-identity-constraint.4.3", message, Some(keyref))
            }
        };
        let path = structure.show_path(&path);
        let rule = match rule {
            Some(constraint) => model.rule(model[constraint].origin),
            None if matches!(self.flaw, Flaw::Repeats(_)) => model.attribute_rule(&path, None),
            None => model.attribute_rule(&path, Some(model.names.local(NameId(tag as u32)))),
        };
        Violation { rule, ..Violation::new(model.dialect.code(code), message, location, path) }
    }
}

/// What holds a value: an attribute, or else the element.
pub(super) fn subject(attribute: Option<&str>) -> String {
    attribute.map_or("the element".to_owned(), |name| format!("the attribute {name}"))
}

/// A constraint as messages name it.
pub(super) fn title(model: &Model, id: ConstraintId) -> String {
    let kind = match model[id].kind {
        ConstraintKind::Unique => "unique constraint",
        ConstraintKind::Key => "key",
        ConstraintKind::KeyRef(_) => "keyref",
    };
    format!("{kind} {}", quote(model.names.local(model[id].name)))
}

/// The value of a key, or its several values in brackets.
pub(super) fn show_values(key: &[u8], show: impl Fn(&str) -> String) -> String {
    let (constraint, mut rest) = split_key(key);
    if constraint.is_none() {
        return show(&String::from_utf8_lossy(rest));
    }
    let mut values = Vec::new();
    while !rest.is_empty() {
        let (value, after) = show_key(rest);
        values.push(show(&value));
        rest = after;
    }
    if values.len() == 1 { values.remove(0) } else { format!("({})", values.join(", ")) }
}
