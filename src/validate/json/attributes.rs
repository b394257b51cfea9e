//! Writes the attributes of a start tag as members of its object.

use crate::json::{Value, write_name};
use crate::pull::chars::{split_qname, trim};
use crate::pull::{Attribute, Attributes, Name, NameId, PullProvider};
use crate::schema::Shape;
use crate::validate::Assessed;
use crate::value::{Builtin, Context, Scratch};

#[derive(Default)]
pub(super) struct AttributeWriter {
    /// The indexes of a tag's attributes in the order of their local names, once that is needed.
    by_local_name: Vec<usize>,
    marked_name: String,
}

impl AttributeWriter {
    #[inline(never)]
    pub fn write(
        &mut self,
        out: &mut String,
        event: &Assessed<'_, '_, impl PullProvider>,
        (attributes, shape): (Attributes<'_>, &Shape),
        scratch: &mut Scratch,
    ) {
        let (structure, mut likely) = (event.structure(), 0);
        let (model, plan) = (structure.model(), structure.type_plan());
        let mut context = Context::new(scratch, event.namespaces(), event.config().limits());
        self.by_local_name.clear();
        for (index, Attribute { name, value }) in attributes.iter().enumerate() {
            let id = model.names.code(name).id;
            if id.is_xsi() && model.dialect.knows_xsi && plan.type_id.is_some() {
                if id == NameId::XSI_TYPE {
                    write_type(out, event, value);
                }
                continue;
            }
            match plan.find_attribute(id, likely) {
                Some((declared, _)) => {
                    likely = declared + 1;
                    out.push_str(&shape.attribute_keys[declared]);
                }
                None => self.write_other_key(out, name, attributes, shape),
            }
            match structure.attribute(index) {
                Some((_, datatype)) => datatype.write_json(value, &mut context, out),
                None => value.write(out),
            }
            out.push(',');
        }
    }

    /// The key of an attribute that the type does not name.
    #[inline(never)]
    fn write_other_key(&mut self, out: &mut String, name: &Name, attributes: Attributes<'_>, shape: &Shape) {
        let is_declared = !shape.attribute_keys.is_empty() && {
            self.marked_name.clear();
            self.marked_name.extend(["@", name.local()]);
            shape.declares(&self.marked_name)
        };
        let is_qualified =
            is_declared || (!name.namespace().is_empty() && self.has_namesake(name, attributes));
        write_name(out, "@", is_qualified.then(|| name.namespace()), name.local());
        out.push(':');
    }

    /// Whether another of the tag's attributes has the same local name.
    fn has_namesake(&mut self, name: &Name, attributes: Attributes<'_>) -> bool {
        let local = |index: usize| attributes.get(index).map(|attribute| attribute.name.local());
        if self.by_local_name.is_empty() {
            self.by_local_name.extend(0..attributes.len());
            self.by_local_name.sort_unstable_by_key(|&index| local(index));
        }
        let first = self.by_local_name.partition_point(|&index| local(index) < Some(name.local()));
        self.by_local_name.get(first + 1).is_some_and(|&second| local(second) == Some(name.local()))
    }
}

/// `#type`, for the value of an `xsi:type`.
#[inline(never)]
fn write_type(out: &mut String, event: &Assessed<'_, '_, impl PullProvider>, value: &str) {
    let (model, (prefix, local)) = (event.structure().model(), split_qname(trim(value)).unwrap_or_default());
    let uri = event.source.lookup_prefix(prefix).unwrap_or_default();
    let name = event.structure().type_id().and_then(|id| model[id].name);
    // Built-in types come first, and are no rivals of a schema's own `date` or `Name`.
    let is_own =
        |name: NameId| model.global_types.get(&name).is_some_and(|id| id.0 as usize > Builtin::ALL.len());
    let is_qualified = !uri.is_empty() && name.is_some_and(|name| model.names.namesakes(name).any(is_own));
    out.push_str("\"#type\":");
    write_name(out, "", is_qualified.then_some(uri), local);
    out.push(',');
}
