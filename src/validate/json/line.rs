//! Writes one record as its elements go by. Every value is followed by a comma, which the end of its
//! object or array takes back. A record that is invalid gives some text, and no panic.

use super::attributes::AttributeWriter;
use super::groups::Groups;
use crate::error::{Limit, Limits};
use crate::json::{Value, write_name};
use crate::pull::chars::is_blank;
use crate::pull::{Config, Name, PullProvider};
use crate::schema::{ContentForm, Shape};
use crate::validate::selector::Selector;
use crate::validate::stage::Interest;
use crate::validate::{Assessed, Structure};
use crate::value::{Context, Scratch};

/// No member's array is open.
pub(super) const NO_ARRAY: u32 = u32::MAX;

/// An open element that is an object.
pub(super) struct Object<'s> {
    pub(super) shape: &'s Shape,
    /// Under a regular shape, the member whose array is open, and the one that is likely to come next.
    pub(super) array: u32,
    pub(super) likely: u32,
    /// Under another, where its children begin among the groups.
    pub(super) first_group: usize,
    /// Where its characters begin among those collected, and the source's mark for its content.
    text_start: usize,
    mark: usize,
    /// It is members alone: it has no value, is not nil, and nobody collects its characters.
    pub(super) is_plain: bool,
    has_children: bool,
    /// It has characters of its own that are not white space.
    has_words: bool,
}

impl<'s> Object<'s> {
    #[inline(always)]
    pub fn new(shape: &'s Shape, first_group: usize, is_plain: bool) -> Self {
        let (array, likely, text_start, mark) = (NO_ARRAY, 0, 0, 0);
        Self {
            shape,
            array,
            likely,
            first_group,
            text_start,
            mark,
            is_plain,
            has_children: false,
            has_words: false,
        }
    }

    /// Writes what comes before the value of the member at `index`.
    #[inline(always)]
    pub fn add_member(&mut self, index: u32, out: &mut String, groups: &mut Groups) {
        let member = &self.shape.members[index as usize];
        self.likely = index + u32::from(!member.is_array);
        if !self.shape.is_regular {
            groups.add_member(out, self.first_group, index, member);
        } else if self.array != index {
            if self.array != NO_ARRAY {
                close(out, "],");
            }
            out.push_str(&member.key);
            self.array = if member.is_array { index } else { NO_ARRAY };
        }
    }
}

#[derive(Default)]
pub(crate) struct Line<'s> {
    pub(super) out: String,
    /// Outermost first.
    pub(super) objects: Vec<Object<'s>>,
    /// The open elements inside the innermost object that are no objects themselves: one that is a
    /// bare value, or those in mixed content.
    pub(super) inner: usize,
    /// The characters of the open objects that are mixed or undescribed, and how many those are.
    characters: String,
    collecting: usize,
    /// The innermost element has a value that children may follow, which the matcher would pass over.
    awaits_value: bool,
    pub(super) groups: Groups,
    attributes: AttributeWriter,
    pub(super) scratch: Scratch,
    pub(super) limits: Limits,
    pub(super) longest: usize,
    /// The source could not keep some content as written.
    has_overflowed: bool,
    pub(super) is_dropped: bool,
}

impl<'s> Line<'s> {
    pub fn new(config: &Config) -> Self {
        Self {
            scratch: Scratch::new(config),
            limits: config.limits.clone(),
            longest: config.limits.size(Limit::ValueLength),
            ..Self::default()
        }
    }

    /// One with the same settings, for another thread.
    pub fn fork(&self) -> Self {
        Self {
            scratch: self.scratch.fork(),
            limits: self.limits.clone(),
            longest: self.longest,
            ..Self::default()
        }
    }

    /// After the record's end, all of the line with its line feed.
    pub fn text(&self) -> &str {
        &self.out
    }

    #[inline(always)]
    pub fn is_open(&self) -> bool {
        !self.objects.is_empty()
    }

    #[inline(always)]
    pub fn text_interest(&self) -> Interest {
        if self.awaits_value { Interest::Events } else { Interest::in_values_if(self.collecting > 0) }
    }

    #[inline(always)]
    pub fn fits(&self) -> bool {
        self.out.len() + self.characters.len() <= self.longest && !self.has_overflowed
    }

    /// Gives up a line that is too long, and says whether that is news. Its elements still go by.
    #[cold]
    pub fn drop_text(&mut self) -> bool {
        self.out.clear();
        self.characters.clear();
        self.has_overflowed = false;
        !std::mem::replace(&mut self.is_dropped, true)
    }

    #[inline(always)]
    pub fn is_dropped(&self) -> bool {
        self.is_dropped
    }

    /// A record is an object, whatever its type.
    pub(super) fn start_record(
        &mut self,
        event: &mut Assessed<'_, 's, impl PullProvider>,
        name: &Name,
        selector: &Selector,
    ) {
        let structure = event.structure();
        let siblings = structure.parent_plan().shape(structure.model());
        (self.is_dropped, self.has_overflowed) = (false, false);
        self.out.clear();
        self.out.push('{');
        if if selector.is_default() { siblings.has_several_names } else { selector.has_several_names() } {
            let member = siblings.find(structure.name_id(), 0).map(|index| &siblings.members[index as usize]);
            let is_qualified = member
                .map_or_else(|| siblings.declares(name.local()), |member| member.is_qualified)
                || selector.has_namesakes(name.local());
            let namespace = Some(name.namespace()).filter(|uri| is_qualified && !uri.is_empty());
            self.out.push_str("\"#name\":");
            write_name(&mut self.out, "", namespace, name.local());
            self.out.push(',');
        }
        self.open_object(event, structure.type_plan().shape(structure.model()));
    }

    #[inline(always)]
    pub(super) fn start_child(&mut self, event: &mut Assessed<'_, 's, impl PullProvider>) {
        let (structure, Some(parent)) = (event.structure(), self.objects.last_mut()) else { return };
        if self.inner > 0 || parent.shape.form == ContentForm::Mixed {
            self.inner += 1;
            return;
        }
        match parent.shape.find(structure.name_id(), parent.likely) {
            Some(index) => parent.add_member(index, &mut self.out, &mut self.groups),
            None => {
                if let Some(name) = event.name() {
                    self.groups.add_other(&mut self.out, parent.first_group, name, parent.shape);
                }
            }
        }
        (parent.has_children, self.awaits_value) = (true, false);
        let shape = structure.type_plan().shape(structure.model());
        if shape.form == ContentForm::Bare && is_declared_bare(structure) {
            self.inner = 1;
            event.sink.request_value();
        } else {
            self.out.push('{');
            self.open_object(event, shape);
        }
    }

    /// After the `{`.
    #[inline(always)]
    fn open_object(&mut self, event: &mut Assessed<'_, 's, impl PullProvider>, shape: &'s Shape) {
        let (plan, attributes) = (event.structure().type_plan(), event.attributes());
        if !attributes.is_empty() {
            self.attributes.write(&mut self.out, event, (attributes, shape), &mut self.scratch);
        }
        let mut mark = 0;
        if matches!(shape.form, ContentForm::Mixed | ContentForm::Undescribed) {
            self.collecting += 1;
            mark = event.source.keep_written_content();
        } else if plan.datatype.is_some() {
            self.awaits_value = plan.automaton.is_some() || plan.skips_children;
            event.sink.request_value();
        }
        let is_plain = self.collecting == 0 && plan.datatype.is_none() && !event.structure().is_nil();
        let object = Object::new(shape, self.groups.len(), is_plain);
        self.objects.push(Object { text_start: self.characters.len(), mark, ..object });
    }

    pub fn add_text(&mut self, text: &str) {
        if let Some(object) = self.objects.last_mut().filter(|_| self.collecting > 0) {
            object.has_words = object.has_words || (self.inner == 0 && !is_blank(text));
            self.characters.push_str(text);
        }
    }

    #[inline(always)]
    pub(super) fn end(&mut self, event: &Assessed<'_, 's, impl PullProvider>) {
        if self.inner == 0 {
            return self.close_object(event);
        }
        self.inner -= 1;
        if self.objects.last().is_some_and(|parent| parent.shape.form != ContentForm::Mixed) {
            self.write_value(event);
        }
    }

    #[inline(always)]
    fn write_value(&mut self, event: &Assessed<'_, 's, impl PullProvider>) {
        match event.structure().value() {
            Some((datatype, text)) => {
                let mut context =
                    Context::new(&mut self.scratch, event.namespaces(), event.config().limits());
                datatype.write_json(text, &mut context, &mut self.out);
            }
            None => self.out.push_str("null"),
        }
        self.out.push(',');
    }

    #[inline(never)]
    fn close_object(&mut self, event: &Assessed<'_, 's, impl PullProvider>) {
        let (structure, Some(object)) = (event.structure(), self.objects.pop()) else { return };
        self.awaits_value = false;
        if object.array != NO_ARRAY {
            close(&mut self.out, "],");
        }
        if self.groups.len() > object.first_group {
            self.groups.finish(&mut self.out, object.first_group, self.is_dropped);
        }
        let is_nil = structure.is_nil();
        if matches!(object.shape.form, ContentForm::Mixed | ContentForm::Undescribed) {
            self.write_characters(event, &object, is_nil);
        }
        if is_nil && self.is_open() && self.out.ends_with('{') {
            self.out.pop();
            return self.out.push_str("null,");
        }
        if is_nil || structure.type_plan().datatype.is_some() {
            self.out.push_str("\"#text\":");
            self.write_value(event);
        }
        close(&mut self.out, if self.objects.is_empty() { "}\n" } else { "}," });
    }

    /// At the end of an object that has collected its characters.
    fn write_characters(
        &mut self,
        event: &Assessed<'_, 's, impl PullProvider>,
        object: &Object<'s>,
        is_nil: bool,
    ) {
        let written = event.source.take_written_content(object.mark);
        let text = self.characters.get(object.text_start..).unwrap_or_default();
        let is_mixed = object.shape.form == ContentForm::Mixed || (object.has_children && object.has_words);
        if !is_nil && !self.is_dropped && (is_mixed || !(object.has_children || text.is_empty())) {
            self.out.push_str("\"#text\":");
            text.write(&mut self.out);
            if is_mixed {
                self.out.push_str(",\"#xml\":");
                written.write(&mut self.out);
                self.has_overflowed |= written.is_none();
            }
            self.out.push(',');
        }
        self.collecting -= 1;
        if self.collecting == 0 {
            self.characters.clear();
        }
    }
}

/// Whether the element that starts would be a bare value without an `xsi:type` or an alternative too.
#[inline(always)]
pub(super) fn is_declared_bare(structure: &Structure<'_>) -> bool {
    let model = structure.model();
    structure.declaration().is_some_and(|declaration| {
        Some(declaration.type_id) == structure.type_id()
            || model.type_plan(declaration.type_id).shape(model).form == ContentForm::Bare
    })
}

/// Ends an object or array in the place of its last comma.
#[inline(always)]
pub(super) fn close(out: &mut String, ending: &str) {
    if out.ends_with(',') {
        out.pop();
    }
    out.push_str(ending);
}
