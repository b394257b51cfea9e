//! The start of an element: finds its declaration and type, and opens its frame (Structures §3.3.4).

use super::Structure;
use super::children::Choice;
use super::frame::{Checker, Flags, Frame, TextRule};
use super::path::ChildName;
use super::recovery::Complaint;
use super::replay::Admitted;
use super::wording::wrong_namespace;
use crate::error::{Error, ErrorKind, Limit, nearest, one_of, quote};
use crate::pull::chars::{split_qname, trim};
use crate::pull::{Config, Mode, Name, NameCode, NameId, PullProvider, ShortPrefix, XSD_NS, XSI_NS};
use crate::schema::{Derivations, NO_STATE, Origin, Remaining, TypeId};
use crate::validate::alternatives;
use crate::value::Builtin;

impl<'s> Structure<'s> {
    /// Opens the element if its parent has made the same move before, and says so.
    #[inline(always)]
    pub(super) fn open_by_cached_transition(&mut self, provider: &impl PullProvider) -> bool {
        let (Some(name), Some([parent, _])) =
            (provider.name(), self.frames.get_mut(self.open..self.open + 2))
        else {
            return false;
        };
        let (code, first_run) = (self.model.names.code(name), parent.first_run);
        let slot = self.transitions.find(parent.checker.state, code);
        let Some(slot) = slot.filter(|_| !parent.checker.flags.has(Flags::UNCHECKED)) else { return false };
        let transition = self.transitions.get(slot);
        if !parent.checker.follow(&transition.parent) && !self.follow_unordered(&{ transition.parent }) {
            return false;
        }
        self.transitions.uses.add(1);
        self.admitted = Admitted::ByTransition(slot);
        self.open_child(self.transitions.get(slot).child, name, code, first_run);
        true
    }

    /// Counts a child among the runs from `first_run` on, and opens it.
    #[inline(always)]
    fn open_child(&mut self, checker: Checker<'s>, name: &Name, code: NameCode, first_run: u32) {
        let is_known = code.id != NameId::UNKNOWN;
        let child_name = if is_known { ChildName::of(code.id) } else { ChildName::of_stranger(name) };
        self.count_child(child_name, first_run);
        self.push_frame(checker, child_name, name.short_prefix);
        if !is_known {
            self.note_stranger(name);
        }
    }

    /// Makes an element the innermost open one, and the current one. There is room for it.
    #[inline(always)]
    pub(super) fn push_frame(&mut self, checker: Checker<'s>, name: ChildName, prefix: ShortPrefix) {
        self.open += 1;
        (self.current, self.flags) = (self.open, checker.flags);
        self.frames[self.open] = Frame { checker, name, first_run: self.runs.len() as u32, prefix };
    }

    /// Whether the element that starts needs no more than its transition said, and quick tests.
    #[inline(always)]
    pub(super) fn has_plain_attributes(&mut self, provider: &impl PullProvider) -> bool {
        self.defaults.clear();
        if provider.attributes().is_empty()
            && !self.flags.has(Flags::BUSY_AT_START | Flags::EXPECTS_ATTRIBUTES)
        {
            return true;
        }
        self.accept_plain_attributes(provider)
    }

    #[inline(never)]
    pub(super) fn open_in_general(&mut self, provider: &impl PullProvider) -> Result<(), Error> {
        let name = provider
            .name()
            .ok_or_else(|| Error::new(ErrorKind::Usage, "an element starts without a name"))?;
        if self.open + 2 > self.frames.len() {
            let limits = provider.config().limits();
            if self.open >= limits.size(Limit::Depth) {
                return Err(Error::limit(Limit::Depth, limits).at(provider.location()));
            }
            self.frames.push(self.frames[0]);
        }
        (self.current, self.admitted) = (self.open, Admitted::Otherwise);
        let code = self.model.names.code(name);
        if self.open > 0 && self.frames[self.open].checker.is_skipping() {
            // No path leads here, so the name need not be told apart from others.
            self.admitted = Admitted::Unseen;
            self.push_frame(Checker::skipping(self.model), ChildName::of(code.id), name.short_prefix);
            return Ok(());
        }
        let Choice { checker, complaint } = self.choose_checker(name, code, provider)?;
        if self.open == 0 {
            // Each document of a sequence has its own root.
            self.runs.clear();
        }
        self.open_child(checker, name, code, self.frames[self.open].first_run);
        if let Some(Complaint { code, message, origin }) = complaint {
            self.report(code, message, provider.location(), origin);
        }
        Ok(())
    }

    pub(super) fn root_checker(
        &mut self,
        name: &Name,
        code: NameCode,
        config: &Config,
    ) -> Result<Choice<'s>, Error> {
        let mut checker = match &config.mode {
            Mode::Skip => Checker::skipping(self.model),
            Mode::Strict | Mode::Lax => self.lax_checker(code),
            Mode::Type(wanted) => {
                let Some(&id) = self.model.global_types.get(&self.model.names.code(wanted).id) else {
                    return Err(Error::new(
                        ErrorKind::Usage,
                        self.word_unknown_type(wanted, "the schema has no type"),
                    ));
                };
                self.checker_for(None, id)
            }
        };
        if let Some(root) = config.root.as_ref().filter(|root| *root != name) {
            let message = if root.local() == name.local() {
                wrong_namespace(name, root.namespace())
            } else {
                format!("the root element is {name}, but must be {root}")
            };
            let complaint =
                Complaint { code: self.model.dialect.unknown_root, message, origin: Origin::NONE };
            checker.flags.set(Flags::STRAY);
            return Ok(Choice { checker, complaint: Some(complaint) });
        }
        if config.mode == Mode::Strict && checker.declaration.is_none() {
            checker.flags.set(Flags::UNDECLARED | Flags::BUSY_AT_START);
        }
        Ok(checker.into())
    }

    /// Settles the type, `xsi:nil` and the attributes, whatever they are.
    #[inline(never)]
    pub(super) fn assess(&mut self, provider: &impl PullProvider) -> Result<(), Error> {
        let (Some(name), Some(declared)) = (provider.name(), self.type_id()) else {
            self.verdicts.clear();
            return Ok(());
        };
        let (declaration, attributes) = (self.declaration(), provider.attributes());
        let mut type_id = declared;
        if let Some(declaration) = declaration.filter(|declaration| !declaration.alternatives.is_empty()) {
            let (namespaces, config) = (provider.namespaces(), provider.config());
            type_id = alternatives::select(
                self.model,
                declaration,
                name,
                attributes,
                &self.inherited,
                namespaces,
                config,
            )
            .map_err(|error| error.at(provider.location()))?;
        }
        let xsi = |local| attributes.value(XSI_NS, local).filter(|_| self.model.dialect.knows_xsi);
        let (xsi_type, xsi_nil) = (xsi("type"), xsi("nil"));
        if let Some(text) = xsi_type {
            match self.resolve_type(text, type_id, provider) {
                Some(id) if self.would_escape_the_schema(id) => {
                    self.report_undeclared(name, provider);
                    return self.abandon();
                }
                Some(id) => type_id = id,
                None => return self.abandon(),
            }
        } else if declaration.is_none() && self.flags.has(Flags::BY_WILDCARD) {
            // XSD 1.1 Structures §3.3.4.6, governing type definition, clause 7.
            type_id = self.locally_declared_type(self.open - 1, self.name_id()).unwrap_or(declared);
        } else if self.flags.has(Flags::UNDECLARED) {
            self.report_undeclared(name, provider);
            self.mark_stray();
            if !self.model.dialect.knows_xsi {
                return self.abandon();
            }
        }
        if let Some(declaration) = declaration.filter(|declaration| declaration.is_abstract) {
            let members = declaration
                .substitutes
                .iter()
                .map(|&id| &self.model[id])
                .filter(|member| !member.is_abstract);
            let message =
                match one_of(members.map(|member| self.element_name(member.name, provider.namespaces()))) {
                    list if list.is_empty() => {
                        format!("{name} is abstract, so it cannot appear in a document")
                    }
                    list => format!("{name} is abstract; use {list} in its place"),
                };
            self.report("cvc-elt.2", message, provider.location(), declaration.origin);
            return self.abandon();
        }
        if self.model[type_id].complex().is_some_and(|complex| complex.is_abstract) {
            self.report_abstract_type(name, type_id, provider);
            return self.abandon();
        }
        if self.flags.has(Flags::BY_WILDCARD) && (declaration.is_some() || xsi_type.is_some()) {
            self.check_against_local_declaration(name, type_id, provider);
        }
        if type_id != declared {
            self.replace_checker(self.checker_for(declaration, type_id));
        }
        if self.checker().plan.has_value_and_children() {
            self.extra(self.open).start = provider.location();
        }
        if let Some(text) = xsi_nil {
            self.apply_nil(name, text, provider);
        }
        let reported = self.reported;
        self.check_attributes(name, provider)?;
        // The attributes chose the type, so with a wrong one it may be the wrong type.
        if self.reported > reported && declaration.is_some_and(|own| !own.alternatives.is_empty()) {
            self.mark_stray();
        }
        Ok(())
    }

    /// Structures §5.2 leaves it to the processor where validation starts. If a built-in type could
    /// stand in for the root's declaration, `xs:anyType` would take any document past any schema.
    fn would_escape_the_schema(&self, xsi_type: TypeId) -> bool {
        let names = &self.model.names;
        self.open == 1
            && self.flags.has(Flags::UNDECLARED)
            && !self.model.global_elements.is_empty()
            && self.model[xsi_type].name.is_some_and(|name| names.uri(names.namespace_of(name)) == XSD_NS)
    }

    fn replace_checker(&mut self, mut checker: Checker<'s>) {
        checker.flags.set(Flags::MAY_REPEAT.when(self.flags.has(Flags::MAY_REPEAT)));
        checker.flags.set(Flags::STRAY.when(self.flags.has(Flags::STRAY)));
        (self.frames[self.open].checker, self.flags) = (checker, checker.flags);
    }

    /// Skips an element whose type is unknown, since any check of its content would only mislead.
    fn abandon(&mut self) -> Result<(), Error> {
        self.replace_checker(Checker::skipping(self.model));
        self.mark_stray();
        self.verdicts.clear();
        Ok(())
    }

    /// The type that `xsi:type` names, if it may replace `declared`. Otherwise reports why not.
    fn resolve_type(&mut self, text: &str, declared: TypeId, provider: &impl PullProvider) -> Option<TypeId> {
        let (text, model) = (trim(text), self.model);
        let (code, message) = match split_qname(text)
            .map(|(prefix, local)| (provider.lookup_prefix(prefix), local))
        {
            None => (
                "cvc-elt.4.1",
                format!("xsi:type is {}; it must be the name of a type", self.wording.value(text)),
            ),
            Some((None, _)) => {
                ("cvc-elt.4.1", format!("xsi:type is {text}, but that prefix is not declared"))
            }
            Some((Some(namespace), local)) => match model
                .global_types
                .get(&model.names.find(namespace, local).id)
            {
                None => (
                    "cvc-elt.4.2",
                    self.word_unknown_type(&Name::new(namespace, text), "xsi:type names the unknown type"),
                ),
                Some(&id) => {
                    let blocked =
                        self.declaration().map_or(Derivations::NONE, |declaration| declaration.block)
                            | model[declared].complex().map_or(Derivations::NONE, |complex| complex.block);
                    if model.derives(id, declared, blocked) {
                        return Some(id);
                    }
                    let (name, base) = (self.written_name(self.open), self.type_name(declared));
                    let reason = if model.derives(id, declared, Derivations::NONE) {
                        format!("the schema blocks it from replacing {base}")
                    } else {
                        format!("{name} must have {base} or a type derived from that")
                    };
                    ("cvc-elt.4.3", format!("xsi:type is {text}, but {reason}"))
                }
            },
        };
        self.report(code, message, provider.location(), self.origin());
        None
    }

    fn type_name(&self, id: TypeId) -> String {
        let is_type = |other| self.model.global_types.contains_key(&other);
        self.model[id]
            .name
            .map_or("the declared type".into(), |name| self.model.names.distinct(name, is_type))
    }

    fn word_unknown_type(&self, name: &Name, lead: &str) -> String {
        let names = &self.model.names;
        let twin = self.model.global_types.keys().filter(|&&id| names.local(id) == name.local()).min();
        match (twin, nearest(name.local(), self.model.global_types.keys().map(|&id| names.local(id)))) {
            (Some(&twin), _) => {
                format!("{lead} {name}: {}", wrong_namespace(name, names.uri(names.namespace_of(twin))))
            }
            (None, Some(near)) => format!("{lead} {name}; did you mean {near}?"),
            (None, None) => format!("{lead} {name}"),
        }
    }

    #[cold]
    fn report_undeclared(&mut self, name: &Name, provider: &impl PullProvider) {
        let (model, is_root) = (self.model, self.open == 1);
        let mut globals: Vec<_> = model.global_elements.values().copied().collect();
        globals.sort_unstable();
        let globals = || globals.iter().map(|&id| &model[id]).filter(|global| !global.is_abstract);
        let locals = || globals().map(|global| model.names.local(global.name));
        let twin = globals().find(|global| model.names.local(global.name) == name.local());
        let message = match (twin, nearest(name.local(), locals())) {
            (Some(twin), _) => wrong_namespace(name, model.names.uri(model.names.namespace_of(twin.name))),
            _ if is_root && name.local().eq_ignore_ascii_case("html") => {
                "this is an HTML page, not the expected document; is it a server's error page?".to_owned()
            }
            (None, Some(near)) => {
                format!("the schema does not declare the element {name}; did you mean {near}?")
            }
            _ if !name.namespace().is_empty()
                && globals().all(|global| {
                    model.names.uri(model.names.namespace_of(global.name)) != name.namespace()
                }) =>
            {
                format!(
                    "the schema does not declare {name}, or any element in the namespace {}",
                    quote(name.namespace())
                )
            }
            _ if is_root && globals().next().is_some() => {
                format!("{name} cannot be the root element; expected {}", one_of(locals()))
            }
            _ => format!("the schema does not declare the element {name}"),
        };
        let code = if is_root { model.dialect.unknown_root } else { model.dialect.unexpected_child };
        let origin = twin.map_or(self.type_origin(self.open - 1), |twin| twin.origin);
        self.report(code, message, provider.location(), origin);
    }

    #[cold]
    fn report_abstract_type(&mut self, name: &Name, id: TypeId, provider: &impl PullProvider) {
        let model = self.model;
        let is_usable = |&other: &TypeId| {
            model[other].complex().is_some_and(|complex| !complex.is_abstract)
                && model.derives(other, id, Derivations::NONE)
        };
        let mut usable: Vec<_> =
            model.global_types.values().copied().filter(is_usable).map(|id| self.type_name(id)).collect();
        usable.sort_unstable();
        let choices = if usable.is_empty() { "a type derived from it".to_owned() } else { one_of(usable) };
        let message =
            format!("{name} has the abstract type {}; xsi:type must name {choices}", self.type_name(id));
        self.report("cvc-type.2", message, provider.location(), model[id].origin);
    }

    /// XSD 1.1 Structures §3.4.4.2, clause 5.
    fn check_against_local_declaration(&mut self, name: &Name, id: TypeId, provider: &impl PullProvider) {
        let local = self.locally_declared_type(self.open - 1, self.name_id());
        if let Some(local) = local.filter(|&local| !self.model.derives(id, local, Derivations::NONE)) {
            let (parent, local) = (self.written_name(self.open - 1), self.type_name(local));
            let message = format!(
                "{name} has a type that is not derived from {local}, which {parent} gives its children of that name"
            );
            self.report("cvc-complex-type.5", message, provider.location(), self.type_origin(self.open - 1));
        }
    }

    /// Structures §3.3.4.3, clause 3. A value that is no boolean is reported with the attributes,
    /// and taken as it was meant, so that the empty content is not reported too.
    fn apply_nil(&mut self, name: &Name, text: &str, provider: &impl PullProvider) {
        let Some(declaration) = self.declaration() else { return };
        let is_nil = ["true", "1", "yes"].iter().any(|word| word.eq_ignore_ascii_case(trim(text)));
        if !declaration.is_nillable {
            let message = format!("{name} cannot have xsi:nil, because the schema does not make it nillable");
            self.report("cvc-elt.3.1", message, provider.location(), declaration.origin);
        } else if is_nil && declaration.value.as_ref().is_some_and(|value| value.is_fixed) {
            let message = format!("{name} cannot be nil, because the schema fixes its value");
            self.report("cvc-elt.3.2.2", message, provider.location(), declaration.origin);
        } else if is_nil && self.type_id() == Some(Builtin::Error.into()) {
            // Structures §3.16.7.3: whatever this type governs is invalid.
            let message = format!("{name} has the type xs:error, so it cannot occur, not even as nil");
            self.report("cvc-type.3.1", message, provider.location(), declaration.origin);
        }
        if is_nil {
            let checker = &mut self.frames[self.open].checker;
            checker.flags.clear(Flags::UNFINISHED | Flags::UNCHECKED);
            checker.flags.set(Flags::NIL | Flags::CONTENT_REPORTED.when(!declaration.is_nillable));
            (checker.state, checker.remaining) = (NO_STATE, Remaining::default());
            checker.text = if declaration.is_nillable { TextRule::Forbid } else { TextRule::Ignore };
            self.flags = checker.flags;
        }
    }
}
