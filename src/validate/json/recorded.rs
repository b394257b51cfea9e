//! A shortcut for elements that the matcher has recorded: what follows from a tag's bytes is worked
//! out once, and its holes are then written without an event. Each method does what `line` would at
//! the same events and says so, or does nothing.

use super::line::{Line, NO_ARRAY, Object, close, is_declared_bare};
use crate::pull::{Attributes, Config, NameId};
use crate::schema::{ContentForm, Shape};
use crate::validate::Structure;
use crate::value::{Context, Datatype, Scratch};

/// An escape takes six bytes for one, and a list a comma for each item.
const GROWTH: usize = 7;
/// No value is lengthened by more than this beside: an `int` of XMLCheck may have an exponent.
const MOST_ADDED: usize = 320;

/// How every tag with the same bytes around its holes is written.
pub(crate) struct TagForm<'s> {
    shape: &'s Shape,
    is_bare: bool,
    /// The key and type of each attribute that the source gives.
    attributes: Box<[(&'s str, &'s Datatype)]>,
    /// The members for those that the schema adds.
    defaults: Box<str>,
    datatype: Option<&'s Datatype>,
    /// The most that is written beside what its values grow to.
    overhead: usize,
}

impl<'s> TagForm<'s> {
    pub const MOST_ATTRIBUTES: usize = 12;

    /// At a sound start tag with these `written` attributes, if its type names them all, and its
    /// content is a value, children or nothing.
    pub fn of(structure: &Structure<'s>, written: Attributes<'_>, config: &Config) -> Option<Box<Self>> {
        let (model, plan) = (structure.model(), structure.type_plan());
        let (shape, datatype) = (plan.shape(model), plan.datatype.as_deref());
        let has_children = plan.automaton.is_some() || plan.skips_children;
        let is_plain = matches!(shape.form, ContentForm::Bare | ContentForm::Members)
            && datatype.is_none_or(|datatype| !has_children && !datatype.needs_prefixes());
        (is_plain && written.len() <= Self::MOST_ATTRIBUTES).then_some(())?;
        let (mut attributes, mut defaults, mut scratch) = (Vec::new(), String::new(), Scratch::new(config));
        for (index, attribute) in structure.with_defaults(written).iter().enumerate() {
            let name = Some(model.names.code(attribute.name).id).filter(|name| !name.is_xsi())?;
            let key = &*shape.attribute_keys[plan.find_attribute(name, index)?.0];
            let datatype =
                Some(structure.attribute(index)?.1).filter(|datatype| !datatype.needs_prefixes())?;
            if index < written.len() {
                attributes.push((key, datatype));
            } else {
                defaults.push_str(key);
                datatype.write_json(
                    attribute.value,
                    &mut Context::new(&mut scratch, &[], config.limits()),
                    &mut defaults,
                );
                defaults.push(',');
            }
        }
        Some(Box::new(Self {
            shape,
            is_bare: shape.form == ContentForm::Bare && is_declared_bare(structure),
            overhead: attributes.iter().map(|(key, _)| key.len() + MOST_ADDED).sum::<usize>()
                + defaults.len()
                + 2 * MOST_ADDED,
            attributes: attributes.into(),
            defaults: defaults.into(),
            datatype,
        }))
    }

    #[inline(always)]
    pub fn attribute_count(&self) -> usize {
        self.attributes.len()
    }

    /// Roughly, in bytes.
    pub fn weight(&self) -> usize {
        size_of::<Self>() + size_of_val(&*self.attributes) + self.defaults.len()
    }
}

impl<'s> Line<'s> {
    /// Which member of the innermost object a child is, if it can be written without its events.
    #[inline(always)]
    pub fn member_for(
        &self,
        name: NameId,
        form: &TagForm<'_>,
        attributes: &[&str],
        value: &str,
    ) -> Option<u32> {
        let length = value.len() + attributes.iter().map(|value| value.len()).sum::<usize>();
        let parent = self.objects.last().filter(|parent| parent.is_plain && self.inner == 0)?;
        let index = parent.shape.find(name, parent.likely)?;
        let key = &parent.shape.members.get(index as usize)?.key;
        (self.out.len() + key.len() + form.overhead + GROWTH * length <= self.longest).then_some(index)
    }

    /// Writes a whole element that has no children.
    #[inline(always)]
    pub fn write_leaf(&mut self, member: u32, form: &TagForm<'s>, attributes: &[&str], value: &str) {
        let Some(parent) = self.objects.last_mut() else { return };
        parent.add_member(member, &mut self.out, &mut self.groups);
        if !form.is_bare {
            self.write_tag(form, attributes);
        }
        match form.datatype {
            Some(datatype) => {
                if !form.is_bare {
                    self.out.push_str("\"#text\":");
                }
                datatype.write_json(
                    value,
                    &mut Context::new(&mut self.scratch, &[], &self.limits),
                    &mut self.out,
                );
                if !form.is_bare {
                    self.out.push('}');
                }
                self.out.push(',');
            }
            None => close(&mut self.out, "},"),
        }
    }

    /// Begins an element whose children follow.
    #[inline(always)]
    pub fn write_start(&mut self, member: u32, form: &TagForm<'s>, attributes: &[&str]) {
        let Some(parent) = self.objects.last_mut() else { return };
        parent.add_member(member, &mut self.out, &mut self.groups);
        self.write_tag(form, attributes);
        self.objects.push(Object::new(form.shape, self.groups.len(), true));
    }

    #[inline(always)]
    fn write_tag(&mut self, form: &TagForm<'s>, attributes: &[&str]) {
        self.out.push('{');
        let mut context = Context::new(&mut self.scratch, &[], &self.limits);
        for (value, (key, datatype)) in attributes.iter().zip(&form.attributes) {
            self.out.push_str(key);
            datatype.write_json(value, &mut context, &mut self.out);
            self.out.push(',');
        }
        if !form.defaults.is_empty() {
            self.out.push_str(&form.defaults);
        }
    }

    /// Ends the innermost element, unless it is the record, or regrouping could make its line too long.
    #[inline(always)]
    pub fn write_end(&mut self) -> bool {
        let [.., _, object] = &self.objects[..] else { return false };
        let is_plain = object.is_plain
            && self.inner == 0
            && !self.groups.has_others(object.first_group)
            && self.out.len() + MOST_ADDED <= self.longest;
        if is_plain {
            if object.array != NO_ARRAY {
                close(&mut self.out, "],");
            } else if self.groups.len() > object.first_group {
                self.groups.finish(&mut self.out, object.first_group, self.is_dropped);
            }
            close(&mut self.out, "},");
            self.objects.pop();
        }
        is_plain
    }
}
