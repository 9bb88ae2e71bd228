//! Validation from given nodes, by Boneva et al.'s minimal valid extension.
//!
//! The search follows only what the given types demand, and not past a node that fails by itself.
//! Where a schema leaves a choice it follows each, and refinement then decides.

use foldhash::HashMap;

use super::checker::Shapes;
use super::{Assignment, Data, NodeTyping, Reader, Validator, refine};
use crate::ClassSet;

/// A node and a type.
type Pair = (u32, usize);

/// A typing that has each of `wanted` exactly if the maximal one does, and says nothing of nodes
/// that have no bearing on that. `data` must have had no types.
///
/// If there is one pair and the search meets a failure that it cannot do without, it ends there. It
/// then returns the pairs that this fails too, from the wanted one to the one at fault.
pub fn validate_from<D: Data>(
    validator: &Validator,
    data: &D,
    wanted: &[Pair],
) -> Result<(NodeTyping, Vec<Pair>), D::Error> {
    let types = validator.schema.types.len();
    let mut typing = NodeTyping::new(validator, Assignment::Some(HashMap::default()));
    let mut threads = [(data.reader(), Shapes::default())];
    // For each pair that was met, the indispensable one that cannot do without it; itself for the
    // wanted one.
    let mut needed_by: HashMap<Pair, Option<Pair>> = wanted
        .iter()
        .map(|&pair| (pair, Some(pair).filter(|_| wanted.len() == 1)))
        .collect();
    let mut level: Vec<Pair> = needed_by.keys().copied().collect();
    while !level.is_empty() {
        level.sort_unstable();
        let asked = std::mem::take(&mut level);
        let [(reader, shapes)] = &mut threads;
        let mut fatal = None;
        let nodes = super::sorted(asked.iter().map(|&(node, _)| node).collect());
        typing.visits += nodes.len() as u64;
        reader.visit(&nodes, |node| {
            let local = validator
                .local_types(shapes, node)
                .map_err(|_| data.undecided(node.id))?;
            let mut held = typing
                .set_of(node.id)
                .map_or_else(|| ClassSet::empty(types), |set| typing.sets[set].clone());
            for &pair in asked[asked.partition_point(|pair| pair.0 < node.id)..]
                .iter()
                .take_while(|pair| pair.0 == node.id)
            {
                let is_needed = needed_by[&pair].is_some();
                if !local.contains(pair.1) {
                    fatal = fatal.or(is_needed.then_some(pair));
                    continue;
                }
                held.insert(pair.1);
                validator.for_each_demand(pair.1, node, |other, of, is_sure| {
                    needed_by.entry((other, of)).or_insert_with(|| {
                        level.push((other, of));
                        (is_needed && is_sure).then_some(pair)
                    });
                });
            }
            typing.assign(&[node.id], held);
            Ok(())
        })?;
        if fatal.is_some() {
            let mut chain: Vec<_> = std::iter::successors(fatal, |pair| {
                needed_by[pair].filter(|before| before != pair)
            })
            .collect();
            chain.reverse();
            return Ok((typing, chain));
        }
    }
    refine(validator, data, &mut threads, &mut typing, true)?;
    Ok((typing, Vec::new()))
}
