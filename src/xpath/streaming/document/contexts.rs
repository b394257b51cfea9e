//! Takes a match pattern apart into its alternatives, each a chain of nodes from the outermost to the
//! one that matches.

use crate::xpath::nodes::NodeKind;
use crate::xpath::syntax::{Axis, Expr, NameTest, NodeTest, Op, SetOperator};

const MOST_ALTERNATIVES: usize = 256;
const LONGEST_CHAIN: usize = 64;
static DOCUMENT: NodeTest = NodeTest::Named(NodeKind::Document, NameTest::Any);

#[derive(Clone)]
pub(super) struct Link<'e> {
    pub test: &'e NodeTest,
    pub predicates: Vec<&'e Expr>,
    /// The link before it may be any ancestor, not only the parent.
    pub is_deep: bool,
}

pub(super) type Chain<'e> = Vec<Link<'e>>;

/// `None` for a pattern that is more than paths, such as one that begins with `key()`.
pub(super) fn alternatives(pattern: &Expr) -> Option<Vec<Chain<'_>>> {
    let operands = &pattern.operands[..];
    let link =
        |test, is_deep| Some(vec![vec![Link { test, predicates: operands.iter().collect(), is_deep }]]);
    let chains = match &pattern.op {
        Op::Root => link(&DOCUMENT, false)?,
        Op::Step(Axis::Child | Axis::Attribute, test) => link(test, false)?,
        Op::Step(Axis::Descendant, test) if operands.iter().all(Expr::ignores_position) => link(test, true)?,
        Op::Combine(operators) if operators.iter().all(|&operator| operator == SetOperator::Union) => {
            operands.iter().map(alternatives).collect::<Option<Vec<_>>>()?.concat()
        }
        Op::Sequence if !operands.is_empty() => {
            operands.iter().map(alternatives).collect::<Option<Vec<_>>>()?.concat()
        }
        Op::Filter if operands[1..].iter().all(Expr::ignores_position) => {
            let mut chains = alternatives(&operands[0])?;
            for last in chains.iter_mut().filter_map(|chain| chain.last_mut()) {
                last.predicates.extend(&operands[1..]);
            }
            chains
        }
        Op::Path => joined(operands)?,
        _ => return None,
    };
    (chains.len() <= MOST_ALTERNATIVES).then_some(chains)
}

fn joined(steps: &[Expr]) -> Option<Vec<Chain<'_>>> {
    let (mut chains, mut is_deep) = (vec![Chain::new()], false);
    for step in steps {
        if matches!(step.op, Op::Step(Axis::DescendantOrSelf, NodeTest::Any)) && step.operands.is_empty() {
            is_deep = true;
            continue;
        }
        let (tails, mut longer) = (alternatives(step)?, Vec::new());
        for (head, tail) in chains.iter().flat_map(|head| tails.iter().map(move |tail| (head, tail))) {
            let mut chain = [&head[..], tail].concat();
            let is_misplaced_root = !head.is_empty() && *tail[0].test == DOCUMENT;
            if is_misplaced_root || longer.len() == MOST_ALTERNATIVES || chain.len() > LONGEST_CHAIN {
                return None;
            }
            chain[head.len()].is_deep |= is_deep;
            longer.push(chain);
        }
        (chains, is_deep) = (longer, false);
    }
    (!is_deep).then_some(chains)
}
