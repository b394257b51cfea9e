//! Default and fixed values (Structures §3.2.6.2, §3.3.6.2).

use std::sync::Arc;

use super::Compiler;
use crate::error::Wording;
use crate::schema::{Origin, TypeId, ValueConstraint};
use crate::value::{Builtin, Context};
use crate::xsd::syntax::{Attr, Node, Tag};

pub(super) fn noun(value: &ValueConstraint) -> &'static str {
    if value.is_fixed { "the fixed value" } else { "the default" }
}

impl Compiler<'_> {
    pub(super) fn value_constraint(&mut self, node: &Node) -> Option<Arc<ValueConstraint>> {
        let (fixed, default) = (node.get(Attr::Fixed), node.get(Attr::Default));
        if fixed.is_some() && default.is_some() {
            let code = if node.tag == Tag::Element { "src-element.1" } else { "src-attribute.1" };
            self.faults.error(node.origin, code, format!("{} cannot have both default and fixed", node.tag));
        }
        let text = fixed.or(default)?.to_owned();
        Some(Arc::new(ValueConstraint {
            is_fixed: fixed.is_some(),
            text,
            namespaces: node.scope.bindings().clone(),
        }))
    }

    /// Checks a value against a simple type, or a type with simple content.
    pub(super) fn check_value(&mut self, value: &ValueConstraint, type_id: TypeId, origin: Origin, tag: Tag) {
        let (code, id_code) = match tag {
            Tag::Element => ("e-props-correct.2", "e-props-correct.5"),
            _ => ("a-props-correct.2", "a-props-correct.3"),
        };
        let Some(datatype) = self.model.datatype(type_id).filter(|_| !self.faults.is_damaged(type_id)) else {
            return;
        };
        if let Err(fault) =
            datatype.check(&value.text, &mut Context::new(&mut self.scratch, &value.namespaces, self.limits))
        {
            match fault.limit() {
                Some(limit) => self.faults.limit(origin, limit, self.limits),
                None => self.faults.error(
                    origin,
                    code,
                    fault.message(noun(value), &value.text, Wording::default()),
                ),
            }
        } else if self.is_1_0() && self.is_id(type_id) {
            self.faults.forgivable(origin, id_code, "an xs:ID cannot have a default or fixed value");
        }
    }

    pub(super) fn is_id(&self, type_id: TypeId) -> bool {
        self.model.datatype(type_id).is_some_and(|datatype| datatype.nearest_builtin() == Builtin::Id)
    }

    /// Whether `value` is fixed to the same as `fixed`, each read as its own type.
    pub(super) fn keeps_fixed(
        &mut self,
        value: Option<&ValueConstraint>,
        own: TypeId,
        fixed: &ValueConstraint,
        theirs: TypeId,
    ) -> bool {
        let Some(value) = value.filter(|value| value.is_fixed) else { return false };
        let mut key = |value: &ValueConstraint, type_id| {
            let (mut key, mut context) =
                (Vec::new(), Context::new(&mut self.scratch, &value.namespaces, self.limits));
            self.model.datatype(type_id)?.write_key(&value.text, &mut context, &mut key).ok().map(|()| key)
        };
        // A value that is not valid has been reported as such.
        let mut agree =
            |own| key(value, own).zip(key(fixed, theirs)).is_none_or(|(ours, theirs)| ours == theirs);
        agree(own) || theirs == Builtin::AnySimpleType.into() && agree(theirs)
    }
}
