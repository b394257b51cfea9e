//! Compiles checkers to the model that the validator runs.

use std::collections::HashMap;
use std::sync::Arc;

use super::Checker;
use super::codes::{
    ATTRIBUTE_ERROR, MISMATCHED_TAG, MISSING_ATTRIBUTE, MISSING_CHILD, UNEXPECTED_CHILD, UNKNOWN_ATTRIBUTE,
    VALUE_ERROR,
};
use super::node::{Node, split_name};
use super::parameters::Counts;
use crate::error::{Limits, SchemaFault, Severity};
use crate::pull::chars::is_ncname;
use crate::pull::{NameId, NamespaceBinding, TypedValue, XML_NS};
use crate::schema::{
    AttributeDecl, AttributeUse, Children, ComplexType, Compositor, Constraint, ConstraintId, ConstraintKind,
    Dialect, ElementDecl, ElementId, FileId, Group, Model, OpenContent, Origin, Particle, Process, Schema,
    SimpleType, Term, Text, TypeDef, TypeId, TypeKind, UNBOUNDED, Wildcard, XPathSource,
};
use crate::value::{Builtin, CustomDatatype, Datatype, Fault, XsdVersion};

const DIALECT: Dialect = Dialect {
    knows_xsi: false,
    is_dtd: false,
    mixed_is_layout: true,
    unknown_root: MISMATCHED_TAG,
    unexpected_child: UNEXPECTED_CHILD,
    missing_child: MISSING_CHILD,
    no_children_allowed: UNEXPECTED_CHILD,
    unknown_attribute: UNKNOWN_ATTRIBUTE,
    missing_attribute: MISSING_ATTRIBUTE,
    duplicate_unique: ATTRIBUTE_ERROR,
    other_codes: &[],
};

impl Checker {
    /// The schema whose root element this checker describes, for every kind of validation that a
    /// schema offers. Its warnings tell of what a definition may say but cannot have meant.
    pub fn schema(&self) -> &Schema {
        self.0.schema.get_or_init(|| {
            let model = Model::new(XsdVersion::default(), DIALECT);
            let mut compiler =
                Compiler { model, files: HashMap::new(), path: Vec::new(), constraints: Vec::new() };
            let root = compiler.element(&self.0);
            let Compiler { mut model, constraints, .. } = compiler;
            (model[root].is_global, model[root].constraints) = (true, constraints);
            model.global_elements.insert(model[root].name, root);
            let faults = model.compile_selections();
            debug_assert!(faults.is_empty(), "paths of checked names always compile");
            Schema::new(model)
        })
    }
}

struct Compiler<'c> {
    model: Model,
    files: HashMap<Arc<str>, FileId>,
    /// The names of the elements below the root, down to the one being compiled.
    path: Vec<&'c str>,
    constraints: Vec<ConstraintId>,
}

impl<'c> Compiler<'c> {
    /// Enters a checker's name, place and warnings.
    fn declare(&mut self, node: &Node) -> (NameId, Origin) {
        let origin = node.place.as_ref().map_or(Origin::NONE, |place| {
            let file =
                *self.files.entry(place.file.clone()).or_insert_with(|| self.model.add_file(&place.file));
            self.model.add_origin(file, place.location)
        });
        for flaw in &node.flaws {
            let fault = self.model.fault(origin, VALUE_ERROR, flaw.clone());
            self.model.warnings.push(SchemaFault { severity: Severity::Warning, ..fault });
        }
        let (namespace, local) = split_name(&node.name);
        (self.model.names_mut().intern(namespace, local), origin)
    }

    fn element(&mut self, node: &'c Node) -> ElementId {
        let (name, origin) = self.declare(node);
        let attributes = node.attributes.iter().map(|attribute| self.attribute(&attribute.0)).collect();
        let children = self.children(node, origin);
        let text = match node.has_value() {
            true => Text::LeadingValue(self.value_type(node, false, origin)),
            false => Text::Any,
        };
        // A root occurs once, so it cannot repeat a value.
        if node.is_unique && node.has_value() && !self.path.is_empty() {
            self.require_unique(node, false, name, origin);
        }
        let attribute_wildcard = node.allows_other_attributes.then(|| Arc::new(unlisted(origin)));
        let complex = ComplexType { attributes, attribute_wildcard, ..ComplexType::new(text, children) };
        let type_id = self.complex_type(complex, origin);
        self.model
            .add_element(ElementDecl { help: node.help.clone(), ..ElementDecl::new(name, type_id, origin) })
    }

    fn children(&mut self, node: &'c Node, origin: Origin) -> Children {
        if !node.checks_children {
            return Children::Skip;
        }
        let mut particles: Vec<_> =
            node.children.iter().filter_map(|child| self.particle(&child.0)).collect();
        let mut open = None;
        match node.allows_other_children.then(|| self.other_children(node, origin)) {
            None if particles.is_empty() => return Children::None,
            None => {}
            Some(wildcard) if node.is_ordered && !particles.is_empty() => {
                open = Some(OpenContent { interleaves: true, wildcard });
            }
            Some(wildcard) => {
                particles.push(Particle { min: 0, max: UNBOUNDED, term: Term::Wildcard(wildcard), origin });
            }
        }
        let compositor = if node.is_ordered { Compositor::Sequence } else { Compositor::All };
        let term = Term::Group(Arc::new(Group { compositor, particles }));
        Children::Model { particle: Particle { min: 1, max: 1, term, origin }, open }
    }

    /// A listed child stays under its checker, even where that refuses it.
    fn other_children(&mut self, node: &Node, origin: Origin) -> Arc<Wildcard> {
        let names = node.children.iter().map(|child| split_name(child.name()));
        let not_names =
            names.map(|(namespace, local)| self.model.names_mut().intern(namespace, local)).collect();
        Arc::new(Wildcard { not_names, ..unlisted(origin) })
    }

    fn particle(&mut self, node: &'c Node) -> Option<Particle> {
        let Counts { min, max } = node.occurs;
        let (element, min, max) = if min > max {
            (self.impossible_element(node), min.max(1), i64::MAX)
        } else if max == 0 {
            return None;
        } else {
            self.path.push(&node.name);
            let element = self.element(node);
            self.path.pop();
            (element, min, max)
        };
        let (min, max) = (min as u64, if max == i64::MAX { UNBOUNDED } else { max as u64 });
        Some(Particle { min, max, term: Term::Element(element), origin: self.model[element].origin })
    }

    /// No count lies between a minimum and a smaller maximum, which a particle cannot say. So the
    /// element is required, and is refused wherever it does occur.
    fn impossible_element(&mut self, node: &Node) -> ElementId {
        let (name, origin) = self.declare(node);
        let text = Text::LeadingValue(self.simple_type(Arc::new(Impossible), origin));
        let type_id = self.complex_type(ComplexType::new(text, Children::Skip), origin);
        self.model.add_element(ElementDecl::new(name, type_id, origin))
    }

    fn attribute(&mut self, node: &Node) -> AttributeUse {
        let (name, origin) = self.declare(node);
        if node.is_unique {
            self.require_unique(node, true, name, origin);
        }
        let (type_id, help) = (self.value_type(node, true, origin), node.help.clone());
        let declaration = self.model.add_attribute(AttributeDecl {
            name,
            type_id,
            value: None,
            is_inheritable: false,
            help,
            origin,
        });
        AttributeUse {
            declaration,
            is_required: node.is_required,
            value: None,
            is_inheritable: false,
            origin,
        }
    }

    /// A checker has one path from the root, so that path selects all its values and no others.
    fn require_unique(&mut self, node: &Node, is_attribute: bool, name: NameId, origin: Origin) {
        let mut namespaces = Vec::new();
        let mut step = |name| match split_name(name) {
            (_, local) if !is_ncname(local) => None,
            ("", local) => Some(local.to_owned()),
            (XML_NS, local) => Some(format!("xml:{local}")),
            (uri, local) => {
                let prefix = format!("n{}", namespaces.len());
                let step = format!("{prefix}:{local}");
                namespaces.push(NamespaceBinding { prefix, uri: uri.to_owned() });
                Some(step)
            }
        };
        // No document can hold a name that is not one, so nothing is left to compare.
        let Some(steps) = self.path.iter().copied().map(&mut step).collect::<Option<Vec<_>>>() else {
            return;
        };
        let field =
            if is_attribute { step(&node.name).map(|name| format!("@{name}")) } else { Some(".".into()) };
        let Some(field) = field else { return };
        let namespaces: Arc<[_]> = namespaces.into();
        let source = |text| XPathSource {
            text,
            namespaces: namespaces.clone(),
            default_namespace: String::new(),
            base_uri: "".into(),
            origin,
        };
        let selector = source(if steps.is_empty() { ".".to_owned() } else { steps.join("/") });
        let fields = vec![source(field)];
        let id = self.model.add_constraint(Constraint {
            name,
            kind: ConstraintKind::Unique,
            selector,
            fields,
            code: (!is_attribute).then_some(node.usage.error),
            origin,
        });
        self.constraints.push(id);
    }

    /// The root is an element even if its checker was made for an attribute.
    fn value_type(&mut self, node: &Node, is_attribute: bool, origin: Origin) -> TypeId {
        self.simple_type(node.kind.clone().into_datatype(node, is_attribute, origin), origin)
    }

    fn simple_type(&mut self, datatype: Arc<dyn CustomDatatype>, origin: Origin) -> TypeId {
        let kind = TypeKind::Simple(SimpleType::atomic(Datatype::custom(datatype)));
        self.model.add_type(TypeDef::new(Builtin::AnySimpleType.into(), kind, origin))
    }

    fn complex_type(&mut self, complex: ComplexType, origin: Origin) -> TypeId {
        self.model.add_type(TypeDef::new(TypeId::ANY_TYPE, TypeKind::Complex(complex), origin))
    }
}

/// Takes any name, and checks nothing.
fn unlisted(origin: Origin) -> Wildcard {
    Wildcard { origin, ..Wildcard::any(Process::Skip) }
}

#[derive(Debug)]
struct Impossible;

impl CustomDatatype for Impossible {
    fn check(&self, _: &str, _: &Limits) -> Result<(), Fault> {
        Err(Fault::new(UNEXPECTED_CHILD, "it cannot occur at all, as its min_occurs is above its max_occurs"))
    }

    fn to_typed(&self, _: &str) -> TypedValue {
        TypedValue::Absent
    }
}
