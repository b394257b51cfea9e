//! Orders definitions without recursion, so that a chain of references may have any length.

/// The `items`, each after its dependencies. In a cycle, one item comes before what it depends on.
/// All numbers are below `bound`.
pub(super) fn dependencies_first(
    bound: usize,
    items: impl Iterator<Item = usize>,
    dependencies: impl Fn(usize) -> Vec<usize>,
) -> Vec<usize> {
    let (mut order, mut is_seen, mut path) = (Vec::new(), vec![false; bound], Vec::new());
    for item in items {
        let mut next = Some(item);
        loop {
            match next {
                Some(item) if !is_seen[item] => {
                    is_seen[item] = true;
                    path.push((item, dependencies(item).into_iter()));
                }
                Some(_) => {}
                None => order.extend(path.pop().map(|(done, _)| done)),
            }
            let Some((_, rest)) = path.last_mut() else { break };
            next = rest.next();
        }
    }
    order
}
