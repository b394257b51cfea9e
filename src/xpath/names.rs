//! Follows the paths of an expression through what a schema declares, to find names that cannot
//! occur. Wherever it is unsure what a step starts from, it asks about nothing further along.

use super::nodes::NodeKind;
use super::syntax::{Axis, Expr, NameTest, NodeTest, Op};
use crate::pull::NameId;

/// What may occur in elements. A name of `None` stands for any; a result of `None` means unknown.
pub(crate) trait DeclaredNames {
    /// Describes some elements.
    type Elements: Clone;

    /// The children, or with `is_deep` the descendants.
    fn elements(
        &mut self,
        of: &Self::Elements,
        name: Option<NameId>,
        is_deep: bool,
    ) -> Option<Self::Elements>;

    fn attribute(&mut self, of: &Self::Elements, name: NameId);

    fn union(&self, some: Self::Elements, others: &Self::Elements) -> Self::Elements;
}

/// Shows `declared` each step of `test` that starts from known elements.
pub(crate) fn visit_names<V: DeclaredNames>(test: &Expr, root: V::Elements, declared: &mut V) {
    Visitor { declared, variables: Vec::new() }.visit(test, &[root]);
}

/// The elements in a value, last, after as many generations of their ancestors as are known. It is
/// empty if the value may hold anything else that has children or attributes.
type Generations<V> = Vec<<V as DeclaredNames>::Elements>;

struct Visitor<'v, V: DeclaredNames> {
    declared: &'v mut V,
    /// By slot.
    variables: Vec<Generations<V>>,
}

impl<V: DeclaredNames> Visitor<'_, V> {
    fn visit(&mut self, expr: &Expr, focus: &[V::Elements]) -> Generations<V> {
        let operands = &expr.operands[..];
        match &expr.op {
            Op::ContextItem => focus.to_vec(),
            Op::Variable(slot) => self.variables.get(*slot).cloned().unwrap_or_default(),
            Op::Step(axis, test) => {
                let selected = self.step(*axis, test, focus).unwrap_or_default();
                self.visit_all(operands, &selected);
                selected
            }
            Op::Path => operands.iter().fold(focus.to_vec(), |from, step| self.visit(step, &from)),
            Op::Filter => {
                let items = self.visit(&operands[0], focus);
                self.visit_all(&operands[1..], &items);
                items
            }
            Op::For(_) | Op::Quantified(..) => {
                let items = self.visit(&operands[0], focus);
                self.variables.push(items);
                self.visit(&operands[1], focus);
                self.variables.pop();
                Vec::new()
            }
            _ => {
                self.visit_all(operands, focus);
                Vec::new()
            }
        }
    }

    fn visit_all(&mut self, operands: &[Expr], focus: &[V::Elements]) {
        for operand in operands {
            self.visit(operand, focus);
        }
    }

    fn step(&mut self, axis: Axis, test: &NodeTest, focus: &[V::Elements]) -> Option<Generations<V>> {
        let (from, ancestors) = focus.split_last()?;
        let name = |kind| {
            test.names(kind).map(|name| if let NameTest::Exact(name) = name { Some(*name) } else { None })
        };
        // A text node's parent need not have any child element.
        let element_name = || name(NodeKind::Element).filter(|_| *test != NodeTest::Any);
        Some(match axis {
            Axis::Itself => focus.to_vec(),
            Axis::Parent => ancestors.to_vec(),
            Axis::Child => [focus, &[self.declared.elements(from, element_name()?, false)?]].concat(),
            Axis::FollowingSibling | Axis::PrecedingSibling => {
                [ancestors, &[self.declared.elements(ancestors.last()?, element_name()?, false)?]].concat()
            }
            Axis::Descendant => vec![self.declared.elements(from, element_name()?, true)?],
            Axis::DescendantOrSelf => {
                let descendants = self.declared.elements(from, None, true)?;
                vec![self.declared.union(descendants, from)]
            }
            Axis::Attribute => {
                self.declared.attribute(from, name(NodeKind::Attribute)??);
                return None;
            }
            Axis::Namespace | Axis::Ancestor | Axis::AncestorOrSelf | Axis::Following | Axis::Preceding => {
                return None;
            }
        })
    }
}
