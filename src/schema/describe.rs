//! A compiled schema as JSON.

use hashbrown::HashMap;

use super::description::{Description, Object};
use super::{
    AttributeDecl, AttributeUse, Children, ComplexType, Compositor, Constraint, ConstraintKind, Derivations,
    ElementDecl, Model, Namespaces, Origin, Particle, Process, Schema, SimpleType, Term, Text, TypeId,
    TypeKind, UNBOUNDED, ValueConstraint, Wildcard,
};
use crate::pull::NameId;
use crate::value::{Builtin, CustomDatatype, Datatype, FacetKind, Variety};

impl Schema {
    /// The schema as one JSON object: its global `elements` and `attributes`, its `types` with all
    /// that they inherit, its identity `constraints` and its `notations`. One schema always gives
    /// the same text.
    ///
    /// A name is written `{namespace}local`, or `local` if it has no namespace. An anonymous type
    /// is called `#1`, `#2` and so on. Built-in types are named but not listed. Inside the lists,
    /// what is false or empty is left out. The value type of a checker has its kind as `checker`,
    /// and its `parameters`.
    ///
    /// ```
    /// use xcheck_stream::Schema;
    ///
    /// let schema = Schema::from_text(
    ///     r#"<schema xmlns="http://www.w3.org/2001/XMLSchema"><element name="unit" default="kg"/></schema>"#,
    /// )?;
    /// let description: serde_json::Value = serde_json::from_str(&schema.describe())?;
    /// assert_eq!(description["elements"][0]["default"], "kg");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn describe(&self) -> String {
        let mut text = String::new();
        Description::from(Describer::new(&self.0).schema()).write(&mut text, 0);
        text
    }
}

struct Describer<'m> {
    model: &'m Model,
    /// The numbers of the types that cannot be found by name.
    anonymous: HashMap<TypeId, usize>,
}

impl<'m> Describer<'m> {
    fn new(model: &'m Model) -> Self {
        let is_global =
            |id: &TypeId| model[*id].name.is_some_and(|name| model.global_types.get(&name) == Some(id));
        Self { model, anonymous: own_types(model).filter(|id| !is_global(id)).zip(1..).collect() }
    }

    fn schema(&self) -> Object {
        let model = self.model;
        let mut notations: Vec<_> = model.notations.iter().map(|&name| self.name(name)).collect();
        notations.sort_unstable();
        let attribute = |declaration: &AttributeDecl| {
            self.attribute(declaration, declaration.value.as_deref(), declaration.is_inheritable)
                .and(self.source(declaration.origin))
        };
        let element =
            |declaration: &ElementDecl| self.element(declaration).and(self.source(declaration.origin));
        Object::default()
            .maybe("xsdVersion", model.dialect.knows_xsi.then(|| model.version.to_string()))
            .with("documents", Description::from_iter(model.files.iter().map(|file| &**file)))
            .with(
                "elements",
                Description::from_iter(self.by_name(&model.global_elements).map(|id| element(&model[id]))),
            )
            .with(
                "attributes",
                Description::from_iter(
                    self.by_name(&model.global_attributes).map(|id| attribute(&model[id])),
                ),
            )
            .with("types", Description::from_iter(own_types(model).map(|id| self.type_definition(id))))
            .with(
                "constraints",
                Description::from_iter(
                    model.constraints.iter().map(|constraint| self.constraint(constraint)),
                ),
            )
            .with("notations", Description::from_iter(notations))
            .list(
                "schematron",
                model.schematron.iter().flat_map(|rules| &rules.sets).map(super::RuleSet::describe),
            )
    }

    fn by_name<Id: Copy>(&self, globals: &HashMap<NameId, Id>) -> impl Iterator<Item = Id> {
        let mut entries: Vec<_> = globals.iter().collect();
        entries.sort_by_cached_key(|(name, _)| self.name(**name));
        entries.into_iter().map(|(_, id)| *id)
    }

    fn name(&self, name: NameId) -> String {
        let names = &self.model.names;
        match names.uri(names.namespace_of(name)) {
            "" => names.local(name).to_owned(),
            namespace => format!("{{{namespace}}}{}", names.local(name)),
        }
    }

    fn type_name(&self, id: TypeId) -> String {
        match (self.anonymous.get(&id), self.model[id].name) {
            (None, Some(name)) => self.name(name),
            (number, _) => format!("#{}", number.unwrap_or(&0)),
        }
    }

    fn source(&self, origin: Origin) -> Object {
        Object::default().maybe("source", self.model.rule(origin).map(|rule| rule.to_string()))
    }

    fn element(&self, declaration: &ElementDecl) -> Object {
        let model = self.model;
        let alternatives = declaration.alternatives.iter().map(|alternative| {
            let test = alternative.test.as_ref().map(|test| &*test.text);
            Object::default().maybe("test", test).with("type", self.type_name(alternative.type_id))
        });
        Object::default()
            .with("name", self.name(declaration.name))
            .with("type", self.type_name(declaration.type_id))
            .flag("nillable", declaration.is_nillable)
            .flag("abstract", declaration.is_abstract)
            .and(value(declaration.value.as_deref()))
            .list("block", methods(declaration.block))
            .list("final", methods(declaration.finals))
            .list("substitutionGroup", declaration.heads.iter().map(|&head| self.name(model[head].name)))
            .list("alternatives", alternatives)
            .list("constraints", declaration.constraints.iter().map(|&id| self.name(model[id].name)))
            .maybe("help", declaration.help.as_deref())
    }

    fn attribute(
        &self,
        declaration: &AttributeDecl,
        given: Option<&ValueConstraint>,
        is_inheritable: bool,
    ) -> Object {
        Object::default()
            .with("name", self.name(declaration.name))
            .with("type", self.type_name(declaration.type_id))
            .and(value(given))
            .flag("inheritable", is_inheritable)
            .maybe("help", declaration.help.as_deref())
    }

    fn attribute_use(&self, usage: &AttributeUse) -> Object {
        self.attribute(&self.model[usage.declaration], usage.value.as_deref(), usage.is_inheritable)
            .flag("required", usage.is_required)
            .and(self.source(usage.origin))
    }

    fn type_definition(&self, id: TypeId) -> Object {
        let definition = &self.model[id];
        let (kind, details) = match &definition.kind {
            TypeKind::Simple(simple) => ("simple", self.simple_type(simple)),
            TypeKind::Complex(complex) => ("complex", self.complex_type(complex)),
        };
        Object::default()
            .with("name", self.type_name(id))
            .with("kind", kind)
            .with("base", self.type_name(definition.base))
            .maybe("derivation", methods(definition.derivation).next())
            .list("final", methods(definition.finals))
            .and(self.source(definition.origin))
            .and(details)
    }

    fn simple_type(&self, SimpleType { datatype, item, members, .. }: &SimpleType) -> Object {
        if let Some((kind, parameters)) = datatype.as_custom().and_then(CustomDatatype::description) {
            return Object::default()
                .with("checker", kind)
                .with("parameters", Description::Map(parameters.clone()));
        }
        let variety = match datatype.variety() {
            Variety::Any => None,
            Variety::Atomic => Some("atomic"),
            Variety::List => Some("list"),
            Variety::Union => Some("union"),
        };
        let builtin = Some(datatype.nearest_builtin()).filter(|builtin| *builtin != Builtin::AnySimpleType);
        Object::default()
            .maybe("variety", variety)
            .maybe("builtin", builtin.map(Builtin::name))
            .maybe("itemType", item.map(|item| self.type_name(item)))
            .list("memberTypes", members.iter().map(|&member| self.type_name(member)))
            .maybe("facets", facets(datatype))
    }

    fn complex_type(&self, complex: &ComplexType) -> Object {
        let (content, value_type) = match complex.text {
            Text::None => ("empty", None),
            Text::Blank => ("elements", None),
            Text::Any => ("mixed", None),
            Text::Value(id) => ("simple", Some(id)),
            Text::LeadingValue(id) => ("mixed", Some(id)),
        };
        let children = match &complex.children {
            Children::None => Object::default(),
            Children::Skip => Object::default().flag("anyChildren", true),
            Children::Model { particle, open } => {
                let open = open.as_ref().map(|open| {
                    let mode = if open.interleaves { "interleave" } else { "suffix" };
                    Object::default().with("mode", mode).and(self.wildcard(&open.wildcard))
                });
                Object::default().with("children", self.particle(particle)).maybe("openContent", open)
            }
        };
        let assertions = complex.assertions.iter().map(|&id| &self.model[id]).map(|assertion| {
            let test = Object::default().with("test", &*assertion.test.text);
            test.maybe("message", assertion.message.as_deref()).and(self.source(assertion.test.origin))
        });
        Object::default()
            .flag("abstract", complex.is_abstract)
            .list("block", methods(complex.block))
            .with("content", content)
            .maybe("valueType", value_type.map(|id| self.type_name(id)))
            .and(children)
            .list("attributes", complex.attributes.iter().map(|usage| self.attribute_use(usage)))
            .maybe(
                "anyAttribute",
                complex.attribute_wildcard.as_deref().map(|wildcard| self.wildcard(wildcard)),
            )
            .list("assertions", assertions)
    }

    fn particle(&self, particle: &Particle) -> Object {
        let (kind, term) = match &particle.term {
            Term::Element(id) if self.model[*id].is_global => {
                ("element", Object::default().with("ref", self.name(self.model[*id].name)))
            }
            Term::Element(id) => ("element", self.element(&self.model[*id])),
            Term::Wildcard(wildcard) => ("any", self.wildcard(wildcard)),
            Term::Group(group) => {
                let kind = match group.compositor {
                    Compositor::Sequence => "sequence",
                    Compositor::Choice => "choice",
                    Compositor::All => "all",
                };
                (
                    kind,
                    Object::default()
                        .list("particles", group.particles.iter().map(|member| self.particle(member))),
                )
            }
        };
        let max =
            if particle.max == UNBOUNDED { Description::from("unbounded") } else { particle.max.into() };
        Object::default()
            .with("kind", kind)
            .with("min", particle.min)
            .with("max", max)
            .and(self.source(particle.origin))
            .and(term)
    }

    fn wildcard(&self, wildcard: &Wildcard) -> Object {
        let (Namespaces::Only(list) | Namespaces::Not(list)) = &wildcard.namespaces;
        let uris = list.iter().map(|&namespace| self.model.names.uri(namespace));
        let namespaces = match wildcard.namespaces {
            Namespaces::Only(_) => Object::default().with("namespaces", Description::from_iter(uris)),
            Namespaces::Not(_) => Object::default().list("notNamespaces", uris),
        };
        let keywords = [(wildcard.not_defined, "##defined"), (wildcard.not_siblings, "##definedSibling")];
        let keywords =
            keywords.into_iter().filter(|(is_set, _)| *is_set).map(|(_, keyword)| keyword.to_owned());
        let process = match wildcard.process {
            Process::Skip => "skip",
            Process::Lax => "lax",
            Process::Strict => "strict",
        };
        namespaces
            .list("notNames", wildcard.not_names.iter().map(|&name| self.name(name)).chain(keywords))
            .with("processContents", process)
    }

    fn constraint(&self, constraint: &Constraint) -> Object {
        let (kind, refer) = match constraint.kind {
            ConstraintKind::Unique => ("unique", None),
            ConstraintKind::Key => ("key", None),
            ConstraintKind::KeyRef(key) => ("keyref", Some(self.name(self.model[key].name))),
        };
        Object::default()
            .with("name", self.name(constraint.name))
            .with("kind", kind)
            .maybe("refer", refer)
            .with("selector", &*constraint.selector.text)
            .list("fields", constraint.fields.iter().map(|field| &*field.text))
            .and(self.source(constraint.origin))
    }
}

/// The types after the built-in ones.
fn own_types(model: &Model) -> impl Iterator<Item = TypeId> {
    (0..model.types.len() as u32).map(TypeId).skip(1 + Builtin::ALL.len())
}

fn value(value: Option<&ValueConstraint>) -> Object {
    let describe = |value: &ValueConstraint| {
        Object::default().with(if value.is_fixed { "fixed" } else { "default" }, &*value.text)
    };
    value.map(describe).unwrap_or_default()
}

fn methods(set: Derivations) -> impl Iterator<Item = &'static str> {
    let all = [
        (Derivations::EXTENSION, "extension"),
        (Derivations::RESTRICTION, "restriction"),
        (Derivations::LIST, "list"),
        (Derivations::UNION, "union"),
        (Derivations::SUBSTITUTION, "substitution"),
    ];
    all.into_iter().filter(move |(method, _)| set.contains(*method)).map(|(_, name)| name)
}

/// Values stay text, since JSON numbers are not exact.
fn facets(datatype: &Datatype) -> Option<Object> {
    let facets = datatype.facets();
    let add = |object: Object, run: &[(FacetKind, &str)]| match run[0] {
        (FacetKind::Pattern, _) => object,
        (kind @ FacetKind::Enumeration, _) => object.list(kind.name(), run.iter().map(|(_, value)| *value)),
        (kind, value) => object.with(kind.name(), value),
    };
    let object = facets.chunk_by(|a, b| a.0 == b.0).fold(Object::default(), add);
    object
        .list("pattern", datatype.patterns().map(Description::from_iter))
        .list("assertions", datatype.rules())
        .unless_empty()
}
