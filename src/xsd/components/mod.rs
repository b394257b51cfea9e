//! Builds the model's components from their XML representations.
//!
//! Start at [`build`]. Each other file adds the methods of [`Compiler`] for one kind of component.
//! Every top-level type and element has its number from the start, and local elements only queue
//! their types. The rest is built kind by kind with dependencies first, so recursion follows the
//! nesting of one definition and never a chain of references.

mod attribute_restriction;
mod attribute_sets;
mod attributes;
mod complex_types;
mod constraints;
mod content_types;
mod elements;
mod particles;
mod redefinitions;
mod references;
mod simple_types;
mod substitution;
mod values;
mod wildcards;

use hashbrown::{HashMap, HashSet};

use self::attribute_sets::AttributeSet;
use self::particles::BuiltParticle;
use super::Faults;
use super::assembly::{Assembly, Definition, SymbolSpace, Unit};
use super::order::dependencies_first;
use super::syntax::{Attr, Node, Tag};
use crate::error::{Limit, Limits};
use crate::pull::{NameId, NamespaceId};
use crate::schema::{AttributeId, Derivations, ElementDecl, ElementId, Model, Origin, TypeId};
use crate::value::{Scratch, XsdVersion};

/// What a top-level definition has become.
enum Component {
    Pending,
    Type(TypeId),
    Element(ElementId),
    Attribute(AttributeId),
    Group(BuiltParticle),
    AttributeGroup(AttributeSet),
}

/// What the meaning of a node depends on, beyond the node itself.
#[derive(Clone, Copy)]
struct Site<'a> {
    /// The unit whose target namespace and defaults apply.
    host: &'a Unit<'a>,
    /// The unit in which the node is written.
    home: &'a Unit<'a>,
    /// The definition that a reference to the enclosing redefinition's own name stands for.
    redefined: Option<usize>,
    /// The nearest complex type restricts something other than `anyType`.
    is_in_restriction: bool,
}

struct Compiler<'a> {
    assembly: &'a Assembly<'a>,
    limits: &'a Limits,
    model: &'a mut Model,
    faults: &'a mut Faults,
    scratch: Scratch,
    /// By definition.
    components: Vec<Component>,
    /// Top-level types that have a number and nothing else yet.
    unbuilt: HashSet<TypeId>,
    /// The same for top-level elements.
    unbuilt_elements: HashSet<ElementId>,
    /// Anonymous complex types still to build.
    queue: Vec<(TypeId, &'a Node, Site<'a>)>,
    /// The depth and expanded size of complex types' content models.
    extents: HashMap<TypeId, particles::Extent>,
    /// For a simple type, the patterns and assertions of all its derivation steps.
    checks: HashMap<TypeId, usize>,
    /// What [`Limit::SchemaSize`] measures, so far.
    size: usize,
    /// Complex types from which a reported fault may have kept attributes.
    damaged_attributes: HashSet<TypeId>,
    /// Elements that a particle refers to.
    referenced: HashSet<ElementId>,
    constraint_names: HashMap<NameId, constraints::NamedConstraint<'a>>,
    /// Key references and `ref`s, which are resolved once all identity constraints are known.
    constraint_links: Vec<(constraints::Referrer, &'a Node, Site<'a>)>,
    /// For a namespace with a missing document, the first thing that was sought in it in vain.
    sought: HashMap<NamespaceId, String>,
    unresolved: usize,
}

pub(super) fn build(assembly: &Assembly<'_>, limits: &Limits, model: &mut Model, faults: &mut Faults) {
    let mut compiler = Compiler {
        assembly,
        limits,
        model,
        faults,
        scratch: Scratch::default(),
        components: Vec::new(),
        unbuilt: HashSet::new(),
        unbuilt_elements: HashSet::new(),
        queue: Vec::new(),
        extents: HashMap::new(),
        checks: HashMap::new(),
        size: 0,
        damaged_attributes: HashSet::new(),
        referenced: HashSet::new(),
        constraint_names: HashMap::new(),
        constraint_links: Vec::new(),
        sought: HashMap::new(),
        unresolved: 0,
    };
    compiler.number_globals();
    for tag in
        [Tag::SimpleType, Tag::Attribute, Tag::AttributeGroup, Tag::Group, Tag::ComplexType, Tag::Element]
    {
        compiler.build_globals(tag);
    }
    while let Some((id, node, site)) = compiler.queue.pop() {
        compiler.complex_type(id, node, site);
    }
    compiler.link_constraints();
    compiler.check_attribute_groups();
    compiler.check_elements();
    compiler.gather_substitutes();
    compiler.check_redefinitions();
    compiler.report_missing_documents();
}

impl<'a> Compiler<'a> {
    fn is_1_0(&self) -> bool {
        self.model.version == XsdVersion::V1_0
    }

    /// Counts what a component copies from others, which can come to the square of what is written.
    /// Returns whether that is within the limit.
    fn grow(&mut self, amount: usize, origin: Origin) -> bool {
        let had_room = self.has_room();
        self.size = self.size.saturating_add(amount);
        if had_room && !self.has_room() {
            self.faults.limit(origin, Limit::SchemaSize, self.limits);
        }
        self.has_room()
    }

    fn has_room(&self) -> bool {
        self.size <= self.limits.size(Limit::SchemaSize)
    }

    fn site(&self, definition: &Definition<'a>) -> Site<'a> {
        let units = &self.assembly.units;
        Site {
            redefined: definition.redefines,
            home: &units[definition.home],
            ..Site::of(&units[definition.host])
        }
    }

    fn number_globals(&mut self) {
        for (index, &Definition { node, name, .. }) in self.assembly.definitions.iter().enumerate() {
            let component = match node.tag {
                Tag::SimpleType | Tag::ComplexType => {
                    let id = self.reserve_type(node);
                    self.unbuilt.insert(id);
                    // A type that is redefined loses its name.
                    if self.assembly.symbols.get(&(SymbolSpace::Type, name)) == Some(&index) {
                        self.model[id].name = Some(name);
                        self.model.global_types.insert(name, id);
                    }
                    Component::Type(id)
                }
                Tag::Element => {
                    let declaration = ElementDecl::new(name, TypeId::ANY_TYPE, node.origin);
                    let id = self.model.add_element(ElementDecl { is_global: true, ..declaration });
                    self.model.global_elements.insert(name, id);
                    self.unbuilt_elements.insert(id);
                    Component::Element(id)
                }
                Tag::Notation => {
                    if !node.has(Attr::Public) && !node.has(Attr::System) && !node.is_flawed {
                        self.faults.forgivable(
                            node.origin,
                            "n-props-correct",
                            "a notation needs public or system",
                        );
                    }
                    self.model.notations.insert(name);
                    Component::Pending
                }
                _ => Component::Pending,
            };
            self.components.push(component);
        }
    }

    fn build_globals(&mut self, tag: Tag) {
        let definitions = &self.assembly.definitions;
        let of_kind = (0..definitions.len()).filter(|&index| definitions[index].node.tag == tag);
        for index in
            dependencies_first(definitions.len(), of_kind, |index| self.dependencies(&definitions[index]))
        {
            let (Definition { node, name, .. }, site) = (definitions[index], self.site(&definitions[index]));
            match (tag, &self.components[index]) {
                (Tag::SimpleType, &Component::Type(id)) => self.simple_type(id, node, site),
                (_, &Component::Type(id)) => self.complex_type(id, node, site),
                (_, &Component::Element(id)) => self.global_element(id, node, site),
                (Tag::Attribute, _) => {
                    self.components[index] = Component::Attribute(self.global_attribute(name, node, site))
                }
                (Tag::AttributeGroup, _) => {
                    self.components[index] = Component::AttributeGroup(self.attribute_set(node, site))
                }
                _ => self.components[index] = Component::Group(self.named_group(node, site)),
            }
        }
    }

    /// The definitions of its own kind that have to be built before this one.
    fn dependencies(&self, definition: &Definition<'a>) -> Vec<usize> {
        let (top, site) = (definition.node, self.site(definition));
        let (attrs, inner): (&[Attr], &[Tag]) = match top.tag {
            Tag::SimpleType => (
                &[Attr::Base, Attr::ItemType, Attr::MemberTypes],
                &[Tag::Restriction, Tag::List, Tag::Union, Tag::SimpleType],
            ),
            Tag::ComplexType => {
                (&[Attr::Base], &[Tag::SimpleContent, Tag::ComplexContent, Tag::Restriction, Tag::Extension])
            }
            Tag::Group => (&[Attr::Ref], &[Tag::Sequence, Tag::Choice, Tag::All, Tag::Group]),
            Tag::AttributeGroup => (&[Attr::Ref], &[Tag::AttributeGroup]),
            Tag::Element => (&[Attr::SubstitutionGroup], &[]),
            _ => return Vec::new(),
        };
        let Some(space) = SymbolSpace::of(top.tag) else { return Vec::new() };
        let mut found = Vec::new();
        for node in top.walk(|child| inner.contains(&child.tag)) {
            let names = attrs.iter().flat_map(|&attr| node.words(attr));
            found.extend(names.filter_map(|name| self.lookup(space, name, node, site)));
        }
        found.retain(|&index| self.assembly.definitions[index].node.tag == top.tag);
        found
    }
}

impl<'a> Site<'a> {
    fn of(unit: &'a Unit<'a>) -> Self {
        Self { host: unit, home: unit, redefined: None, is_in_restriction: false }
    }

    /// The value of `block` or `final`, or else the document's default, as far as it is `relevant`.
    fn derivations(self, node: &Node, attr: Attr, relevant: Derivations) -> Derivations {
        let default = if attr == Attr::Block { Attr::BlockDefault } else { Attr::FinalDefault };
        let words = if node.has(attr) { node.words(attr) } else { self.host.root.words(default) };
        let set = words.fold(Derivations::NONE, |set, word| match word {
            "extension" => set | Derivations::EXTENSION,
            "restriction" => set | Derivations::RESTRICTION,
            "substitution" => set | Derivations::SUBSTITUTION,
            "list" => set | Derivations::LIST,
            "union" => set | Derivations::UNION,
            _ => relevant,
        });
        set.intersection(relevant)
    }
}
