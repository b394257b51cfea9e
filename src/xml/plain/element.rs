//! What a start tag means once it is split: the DOCTYPE's attribute lists, namespace declarations and
//! expanded names (XML §3.3, Namespaces §5, §6.3).

use hashbrown::HashSet;

use crate::error::{Error, ErrorKind, Limit};
use crate::pull::Event;
use crate::xml::elements::Element;
use crate::xml::names::why_no_name;
use crate::xml::references::collapse_spaces;
use crate::xml::scanner::Scanner;
use crate::xml::{ErrorAt, PLACED};

/// Up to so many attributes are compared pairwise, which allocates nothing.
const FEW_ATTRIBUTES: usize = 16;

impl Scanner {
    /// Opens the element whose attributes have been read.
    pub fn start_element(&mut self, spelling: u32, is_empty: bool) -> Result<Event, Error> {
        if self.elements.depth() >= self.config.limits.size(Limit::Depth) {
            return Err(self.past_limit(Limit::Depth));
        }
        if self.elements.depth() == 0 && self.doctype.reports() {
            self.check_root(spelling)?;
        }
        if self.names.spelling(spelling).has_attribute_list() {
            self.apply_attribute_list(spelling)?;
        }
        let mut declarations = self.declare_namespaces()?;
        if self.elements.depth() == 0 {
            declarations += self.declare_default_namespace()?;
        }
        let name = self
            .resolve_names(spelling)
            .map_err(|error| self.place(ErrorAt { at: self.current.start(), error }))?;
        self.names.end_tag();
        let element = Element { spelling, name, declarations };
        self.elements.make_room();
        if self.current.start() == PLACED || self.input.is_in_entity() {
            self.store_location();
            self.elements.place(self.elements.depth(), &self.input);
            self.elements.push_placed(element, self.current.stored_location());
        } else {
            self.elements.push(element, self.current.start());
        }
        self.current.set_element_name(name);
        self.deferred.end_of_empty_element = is_empty;
        Ok(Event::StartElement)
    }

    /// XML §3.3.2, §3.3.3.
    fn apply_attribute_list(&mut self, element: u32) -> Result<(), Error> {
        let dtd = self.doctype.dtd().clone();
        let Some((all, list)) =
            dtd.declarations.as_ref().zip(dtd.element(self.names.spelling(element).text()))
        else {
            return Ok(());
        };
        let tag_number = self.names.begin_tag();
        for index in 0..self.attributes.slots().len() {
            let slot = self.attributes.slots()[index];
            let (spelling, value) =
                (self.names.spelling(slot.spelling), self.attributes.value(slot, self.input.padded()));
            spelling.first_use_in(tag_number);
            if value.bytes().any(|byte| byte <= b' ')
                && let Some(definition) =
                    all.attribute(&list.name, spelling.text()).filter(|own| own.is_tokenized())
            {
                let (collapsed, has_other_space) =
                    (collapse_spaces(value), value.bytes().any(|byte| byte < b' '));
                self.check_tokens(definition, has_other_space)?;
                if let Some(collapsed) = collapsed {
                    self.attributes.replace_value(index, &collapsed);
                    self.check_standalone(definition, "normalises")?;
                }
            }
        }
        let is_counted = self.input.is_in_entity() || !list.has_uncounted_defaults();
        if is_counted {
            self.note_input_read();
        }
        for (definition, value) in list.defaults() {
            let name = &*definition.name;
            let number = self.names.intern(name, false).map_err(|_| self.malformed(why_no_name(name)))?;
            if self.names.spelling(number).first_use_in(tag_number) {
                if is_counted && !self.doctype.expansion().add(name.len() + value.len(), &self.config.limits)
                {
                    return Err(self.past_limit(Limit::EntityExpansion));
                }
                self.attributes.push_rewritten(number, 0, |out| out.push_str(value));
                self.check_standalone(definition, "supplies")?;
            }
        }
        if self.attributes.slots().len() > self.config.limits.size(Limit::Attributes) {
            return Err(self.past_limit(Limit::Attributes));
        }
        Ok(())
    }

    /// Takes the namespace declarations out of the attributes and into scope, and counts them.
    fn declare_namespaces(&mut self) -> Result<u32, Error> {
        let mut count = 0;
        for &slot in self.attributes.slots() {
            let Some(prefix) = self.names.spelling(slot.spelling).declared_prefix() else { continue };
            let uri = self.attributes.value(slot, self.input.padded());
            if uri.len() > self.config.limits.size(Limit::NameLength) {
                return Err(self.past_limit(Limit::NameLength));
            }
            if self.names.bindings().len() >= self.config.limits.size(Limit::Namespaces) {
                return Err(self.past_limit(Limit::Namespaces));
            }
            let declared = self.names.declare(slot.spelling, prefix, uri, self.input.is_xml11());
            declared.map_err(|message| self.malformed(message))?;
            count += 1;
        }
        if count > 0 {
            self.attributes.remove_declarations(&self.names);
        }
        Ok(count)
    }

    /// Gives the root the configured default namespace, unless it has one, and counts the
    /// declarations that this adds.
    #[cold]
    fn declare_default_namespace(&mut self) -> Result<u32, Error> {
        let Some(uri) = &self.config.default_namespace else { return Ok(0) };
        self.names.declare_default(uri).map_err(|reason| {
            Error::new(ErrorKind::Usage, format!("Config::with_default_namespace is refused: {reason}"))
        })
    }

    /// Resolves the names of the attributes, and gives that of the element.
    fn resolve_names(&mut self, element: u32) -> Result<u32, Error> {
        let unbound = |message: String| self.doctype.dtd().unbound_prefix(&message);
        let name = self.names.resolve(element).map_err(unbound)?;
        self.attributes.resolve_names(&mut self.names).map_err(unbound)?;
        let slots = self.attributes.slots();
        let mut prefixed = slots
            .iter()
            .filter(|slot| self.names.spelling(slot.spelling).is_prefixed())
            .map(|slot| self.names.name(slot.name));
        let repeated = if slots.len() <= FEW_ATTRIBUTES {
            prefixed
                .clone()
                .enumerate()
                .find(|&(index, name)| prefixed.clone().take(index).any(|other| other == name))
                .map(|(_, name)| name)
        } else {
            let mut seen = HashSet::new();
            prefixed.find(|&name| !seen.insert(name))
        };
        match repeated {
            Some(name) => Err(Error::not_well_formed(format!(
                "the attribute {name} is given twice, under two prefixes for one namespace"
            ))),
            None => Ok(name),
        }
    }

    /// Tells the limit on expansion how much input lies before the current tag.
    pub(super) fn note_input_read(&mut self) {
        if self.doctype.dtd().declarations.is_some() {
            let (offset, open) = (self.location().offset, self.input.new_external_input());
            self.doctype.expansion().set_input_read(offset, open);
        }
    }
}
