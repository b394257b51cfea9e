//! Selectors and fields as tries over names. All selectors of an element declaration share one trie,
//! so a step costs one look-up however many constraints there are.

use hashbrown::HashMap;

use super::{ConstraintId, ConstraintKind, Model, XPathSource};
use crate::error::{SchemaFault, quote};
use crate::pull::{NameCode, NameId};
use crate::xpath::{SelectionParser, SelectionPath, StepTest};

/// The number of a set of constraints that some element declarations carry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ScopeId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct TrieNodeId(u32);

/// The point that some paths reach after the same steps.
#[derive(Default)]
pub(crate) struct TrieNode {
    /// Whether its paths are fields, numbered within their constraint, or selectors, numbered as
    /// their constraints are.
    pub is_field: bool,
    pub has_steps: bool,
    /// Most nodes have one step by name, which then needs no look-up.
    first_step: Option<(NameId, TrieNodeId)>,
    has_more_steps: bool,
    wildcards: Vec<(StepTest, TrieNodeId)>,
    /// The paths that end at this element.
    pub ends: Vec<u32>,
    /// The fields that end at one of this element's attributes.
    pub attributes: Vec<(StepTest, u32)>,
}

/// The roots for paths that start at one element.
#[derive(Clone, Copy, Default)]
pub(crate) struct Trie {
    pub anchored: Option<TrieNodeId>,
    /// For the paths that begin with `.//`.
    pub floating: Option<TrieNodeId>,
}

pub(crate) struct ScopePlan {
    pub selectors: Trie,
    /// Whether any keyref refers to one of its constraints.
    pub is_referred_to: bool,
    /// Whether, where it is nested in itself, only its outermost and its innermost element need
    /// follow the selectors that begin with `.//`.
    pub skips_middle_scopes: bool,
}

/// Which scopes must check an element that several nested scopes select for one constraint.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum CheckedBy {
    Each,
    /// Every branch of the selector begins with `.//`, so the outermost scope selects all that the
    /// others do, and sees each of their duplicates.
    Outermost,
    /// A keyref that always shares its scope with such a key: what the innermost scope has, all
    /// the others have too.
    Innermost,
}

pub(crate) struct ConstraintPlan {
    pub id: ConstraintId,
    pub kind: ConstraintKind,
    pub selector: Vec<SelectionPath>,
    pub fields: Vec<Vec<SelectionPath>>,
    /// Where each field is one attribute of the selected element, their names; otherwise empty.
    pub attributes: Vec<NameId>,
    /// The fields, where `attributes` is empty.
    pub trie: Trie,
    /// The scopes that hold a keyref to this constraint.
    pub referrers: Vec<ScopeId>,
    pub checked_by: CheckedBy,
    /// For a keyref, why the types of its fields keep it from ever matching its key.
    pub type_conflict: Option<String>,
}

/// The compiled form of all identity constraints.
#[derive(Default)]
pub(crate) struct Selections {
    pub scopes: Vec<ScopePlan>,
    constraints: Vec<ConstraintPlan>,
    nodes: Vec<TrieNode>,
    steps: HashMap<(TrieNodeId, NameId), TrieNodeId>,
    /// By name, whether any element step has it.
    mentioned: Vec<bool>,
    /// Whether an element can matter without being mentioned.
    has_wildcards: bool,
}

impl Selections {
    #[inline]
    pub fn constraint(&self, id: ConstraintId) -> &ConstraintPlan {
        &self.constraints[id.0 as usize]
    }

    pub fn note_type_conflict(&mut self, keyref: ConstraintId, conflict: String) {
        self.constraints[keyref.0 as usize].type_conflict = Some(conflict);
    }

    #[inline]
    pub fn node(&self, id: TrieNodeId) -> &TrieNode {
        &self.nodes[id.0 as usize]
    }

    /// Whether an element of this name can move any path on.
    #[inline]
    pub fn concerns(&self, name: NameId) -> bool {
        self.has_wildcards || self.mentioned.get(name.index()) == Some(&true)
    }

    /// Visits the nodes to which a child element leads.
    #[inline(always)]
    pub fn step(&self, from: TrieNodeId, name: NameCode, mut visit: impl FnMut(TrieNodeId)) {
        let node = self.node(from);
        let named = match node.first_step {
            Some((first, to)) if first == name.id => Some(to),
            _ if node.has_more_steps => self.steps.get(&(from, name.id)).copied(),
            _ => None,
        };
        if let Some(to) = named {
            visit(to);
        }
        node.wildcards.iter().filter(|(test, _)| test.accepts(name)).for_each(|&(_, to)| visit(to));
    }

    fn add_node(&mut self, is_field: bool) -> TrieNodeId {
        self.nodes.push(TrieNode { is_field, ..TrieNode::default() });
        TrieNodeId(self.nodes.len() as u32 - 1)
    }

    /// Adds the branches of the selector or field `number`. Numbers must ascend within a trie.
    fn add_paths(&mut self, trie: &mut Trie, paths: &[SelectionPath], is_field: bool, number: u32) {
        for path in paths {
            let root = if path.descends { &mut trie.floating } else { &mut trie.anchored };
            let mut at = *root.get_or_insert_with(|| self.add_node(is_field));
            self.has_wildcards |= path.descends && path.elements.is_empty();
            for &test in &path.elements {
                at = self.add_step(at, test, is_field);
            }
            let node = &mut self.nodes[at.0 as usize];
            match path.attribute {
                Some(test) => node.attributes.push((test, number)),
                None if node.ends.last() == Some(&number) => {}
                None => node.ends.push(number),
            }
        }
    }

    fn add_step(&mut self, from: TrieNodeId, test: StepTest, is_field: bool) -> TrieNodeId {
        let fresh = TrieNodeId(self.nodes.len() as u32);
        let node = &mut self.nodes[from.0 as usize];
        node.has_steps = true;
        let to = if let StepTest::Name(name) = test {
            self.mentioned[name.index()] = true;
            node.has_more_steps |= node.first_step.get_or_insert((name, fresh)).0 != name;
            *self.steps.entry((from, name)).or_insert(fresh)
        } else if let Some(&(_, to)) = node.wildcards.iter().find(|(known, _)| *known == test) {
            to
        } else {
            self.has_wildcards = true;
            node.wildcards.push((test, fresh));
            fresh
        };
        if to == fresh { self.add_node(is_field) } else { to }
    }

    fn plan_constraint(&mut self, plan: &mut ConstraintPlan) {
        let own_attribute = |field: &Vec<SelectionPath>| match &field[..] {
            [SelectionPath { descends: false, elements, attribute: Some(StepTest::Name(name)) }] => {
                elements.is_empty().then_some(*name)
            }
            _ => None,
        };
        if let Some(names) = plan.fields.iter().map(own_attribute).collect() {
            plan.attributes = names;
            return;
        }
        for (number, field) in (0..).zip(&plan.fields) {
            self.add_paths(&mut plan.trie, field, true, number);
        }
    }
}

/// Sets each plan's `checked_by`. `scopes` has the constraints of each scope, sorted.
fn plan_nested_scopes(plans: &mut [ConstraintPlan], scopes: &[Vec<ConstraintId>]) {
    let descends: Vec<_> = plans.iter().map(|plan| plan.selector.iter().all(|path| path.descends)).collect();
    for plan in plans.iter_mut() {
        plan.checked_by = match plan.kind {
            ConstraintKind::KeyRef(key) if descends[key.0 as usize] => CheckedBy::Innermost,
            ConstraintKind::Key | ConstraintKind::Unique if descends[plan.id.0 as usize] => {
                CheckedBy::Outermost
            }
            _ => CheckedBy::Each,
        };
    }
    for members in scopes {
        for member in members {
            let plan = &mut plans[member.0 as usize];
            if matches!(plan.kind, ConstraintKind::KeyRef(key) if members.binary_search(&key).is_err()) {
                plan.checked_by = CheckedBy::Each;
            }
        }
    }
}

impl Model {
    /// Parses every selector and field and builds their tries. Returns those that do not parse.
    pub fn compile_selections(&mut self) -> Vec<SchemaFault> {
        let mut faults = Vec::new();
        let constraints = std::mem::take(&mut self.constraints);
        let mut plans = Vec::with_capacity(constraints.len());
        for (id, constraint) in (0..).map(ConstraintId).zip(&constraints) {
            let selector = self.parse_selection(&constraint.selector, false, &mut faults);
            let fields = constraint.fields.iter().map(|field| self.parse_selection(field, true, &mut faults));
            plans.push(ConstraintPlan {
                id,
                kind: constraint.kind,
                selector,
                fields: fields.collect(),
                attributes: Vec::new(),
                trie: Trie::default(),
                referrers: Vec::new(),
                checked_by: CheckedBy::Each,
                type_conflict: None,
            });
        }
        self.constraints = constraints;

        let mut selections = Selections { mentioned: vec![false; self.names.len()], ..Selections::default() };
        plans.iter_mut().for_each(|plan| selections.plan_constraint(plan));
        let scopes = self.number_scopes();
        for (scope, members) in (0..).map(ScopeId).zip(&scopes) {
            for &member in members {
                if let ConstraintKind::KeyRef(key) = self[member].kind {
                    let referrers = &mut plans[key.0 as usize].referrers;
                    referrers.extend((referrers.last() != Some(&scope)).then_some(scope));
                }
            }
        }
        plan_nested_scopes(&mut plans, &scopes);
        for members in &scopes {
            let mut scope =
                ScopePlan { selectors: Trie::default(), is_referred_to: false, skips_middle_scopes: true };
            for member in members {
                let plan = &plans[member.0 as usize];
                selections.add_paths(&mut scope.selectors, &plan.selector, false, member.0);
                scope.is_referred_to |= !plan.referrers.is_empty();
                scope.skips_middle_scopes &=
                    plan.checked_by != CheckedBy::Each || plan.selector.iter().all(|path| !path.descends);
            }
            selections.scopes.push(scope);
        }
        selections.constraints = plans;
        self.selections = selections;
        faults
    }

    fn parse_selection(
        &mut self,
        source: &XPathSource,
        is_field: bool,
        faults: &mut Vec<SchemaFault>,
    ) -> Vec<SelectionPath> {
        let XPathSource { text, namespaces, default_namespace, origin, .. } = source;
        let parser =
            SelectionParser { rest: text, is_field, namespaces, default_namespace, names: self.names_mut() };
        parser.parse().unwrap_or_else(|reason| {
            let (code, what) =
                if is_field { ("c-fields-xpaths", "field") } else { ("c-selector-xpath", "selector") };
            let message = format!("the {what} {} cannot be used: {reason}", quote(text));
            faults.push(self.fault(*origin, code, message));
            Vec::new()
        })
    }

    /// Gives each declaration with constraints its scope, and returns the constraints of each scope.
    fn number_scopes(&mut self) -> Vec<Vec<ConstraintId>> {
        let mut scopes = Vec::new();
        let mut known = HashMap::new();
        for element in self.elements.iter_mut().filter(|element| !element.constraints.is_empty()) {
            let mut members = element.constraints.clone();
            members.sort_unstable();
            members.dedup();
            element.scope = Some(*known.entry(members).or_insert_with_key(|members| {
                scopes.push(members.clone());
                ScopeId(scopes.len() as u32 - 1)
            }));
        }
        scopes
    }
}
