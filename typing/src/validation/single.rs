//! Single-type validation, which is NP-complete: choose a type for one node, strike out what that
//! rules out, and go back on a contradiction. Parts of the graph that are not connected are solved
//! apart.

use foldhash::HashSet;

use super::{Data, NodeTyping, Reader, Validator};
use crate::ClassSet;

/// The search may read this many edges, and so many more for each that reading the graph once
/// takes.
const BUDGET: u64 = 50_000_000;
const BUDGET_PER_EDGE: u64 = 50;

struct Search<'a, D, R> {
    validator: &'a Validator<'a>,
    data: &'a D,
    reader: R,
    typing: &'a mut NodeTyping,
    wanted: Option<HashSet<(u32, usize)>>,
    /// Each change since the part was begun, as the node and the types that it had.
    trail: Vec<(u32, ClassSet)>,
    left: u64,
}

/// One choice: its node, the types yet to try, and the trail's length and the place in the part
/// before it.
type Choice = (u32, Vec<usize>, usize, usize);

/// Narrows a valid `typing` until no node needs two types, and returns `None`; or returns a node in
/// a part of the graph where that cannot be done. Every node needs a type, or else only the
/// `wanted` pairs are needed. The schema must not [have negation](Validator::has_negation).
pub fn choose_single_types<D: Data>(
    validator: &Validator,
    data: &D,
    typing: &mut NodeTyping,
    wanted: Option<&[(u32, usize)]>,
) -> Result<Option<u32>, D::Error> {
    let nodes = typing.nodes();
    let wanted = wanted.map(|pairs| pairs.iter().copied().collect());
    let mut search = Search {
        validator,
        data,
        reader: data.reader(),
        typing,
        wanted,
        trail: Vec::new(),
        left: BUDGET,
    };
    let mut seen = HashSet::default();
    for node in nodes {
        if search.options(node).len() > 1 && !seen.contains(&node) {
            let part = search.part(node, &mut seen)?;
            if !search.solve(&part)? {
                return Ok(Some(node));
            }
        }
    }
    Ok(None)
}

impl<D: Data, R: Reader<Error = D::Error>> Search<'_, D, R> {
    fn held(&self, node: u32) -> ClassSet {
        self.typing
            .held(self.data, node, self.validator.schema.types.len())
    }

    /// The types to try at a node. If none is ever demanded, any of them will do, and one stands
    /// for all.
    fn options(&self, node: u32) -> Vec<usize> {
        let held = self.held(node).and(&self.validator.declared);
        let is_free = !held.meets(&self.validator.demanded) && self.wanted.is_none();
        let mut options: Vec<_> = held
            .iter()
            .take(if is_free { 1 } else { usize::MAX })
            .collect();
        options.sort_by_key(|&of| self.validator.demanded.contains(of));
        options
    }

    /// The nodes that are connected to `start`, nearest first.
    fn part(&mut self, start: u32, seen: &mut HashSet<u32>) -> Result<Vec<u32>, D::Error> {
        let mut part = vec![start];
        let mut done = 0;
        seen.insert(start);
        while done < part.len() {
            let level = super::sorted(part[std::mem::replace(&mut done, part.len())..].to_vec());
            self.reader.visit(&level, |node| {
                let ends = node.edges.iter().flat_map(|(_, ends)| ends.iter().copied());
                self.left += BUDGET_PER_EDGE * ends.clone().count() as u64;
                part.extend(
                    ends.filter(|&end| self.typing.set_of(end).is_some() && seen.insert(end)),
                );
                Ok(())
            })?;
        }
        Ok(part)
    }

    fn solve(&mut self, part: &[u32]) -> Result<bool, D::Error> {
        let mut choices = Vec::<Choice>::new();
        let mut place = 0;
        self.trail.clear();
        loop {
            // A node that the last choice has narrowed is the most likely to fail, so it goes
            // first.
            let since = choices.last().map_or(0, |choice| choice.2);
            let narrowed = self.trail[since..]
                .iter()
                .map(|&(node, _)| (self.options(node).len(), node))
                .filter(|&(count, _)| count > 1)
                .min();
            place += part[place..]
                .iter()
                .take_while(|&&node| self.options(node).len() < 2)
                .count();
            let Some(node) = narrowed.map(|(_, node)| node).or(part.get(place).copied()) else {
                return Ok(true);
            };
            choices.push((node, self.options(node), self.trail.len(), place));
            loop {
                let Some((node, options, mark, before)) = choices.last_mut() else {
                    return Ok(false);
                };
                for (node, types) in self.trail.split_off(*mark).into_iter().rev() {
                    self.typing.assign(&[node], types);
                }
                place = *before;
                match options.pop() {
                    Some(of) if self.choose(*node, of)? => break,
                    Some(_) => {}
                    None => _ = choices.pop(),
                }
            }
        }
    }

    /// Gives `node` just `types`, unless that is a contradiction by itself.
    fn narrow(&mut self, node: u32, types: ClassSet) -> bool {
        let held = self.held(node);
        let is_enough =
            self.wanted
                .as_ref()
                .map_or(types.meets(&self.validator.declared), |wanted| {
                    held.minus(&types)
                        .iter()
                        .all(|of| !wanted.contains(&(node, of)))
                });
        if is_enough {
            self.trail.push((node, held));
            self.typing.assign(&[node], types);
        }
        is_enough
    }

    /// Says whether `node` can have type `of` alone, as far as striking out shows.
    fn choose(&mut self, node: u32, of: usize) -> Result<bool, D::Error> {
        let validator = self.validator;
        let data = self.data;
        let mut only = self.held(node).minus(&self.validator.declared);
        only.insert(of);
        if !self.narrow(node, only) {
            return Ok(false);
        }
        let mut doubtful = vec![node];
        let mut is_first = true;
        while !doubtful.is_empty() {
            let mut changes = Vec::new();
            let level = super::sorted(std::mem::take(&mut doubtful));
            let typing = &*self.typing;
            self.reader.visit(&level, |node| {
                let cost = 64
                    + node
                        .edges
                        .iter()
                        .map(|(_, ends)| ends.len() as u64)
                        .sum::<u64>();
                self.left = self
                    .left
                    .checked_sub(cost)
                    .ok_or_else(|| data.undecided(node.id))?;
                let held = typing.held(data, node.id, validator.schema.types.len());
                let kept = validator
                    .kept(node, &held, &held, &|node, of| {
                        typing.has_type(data, node, of)
                    })
                    .map_err(|_| data.undecided(node.id))?;
                if is_first || held.minus(&kept).meets(&validator.demanded) {
                    doubtful.extend(
                        validator
                            .dependants(node)
                            .filter(|&other| typing.set_of(other).is_some()),
                    );
                }
                changes.extend((kept != held).then_some((node.id, kept)));
                Ok(())
            })?;
            is_first = false;
            if !changes
                .into_iter()
                .all(|(node, types)| self.narrow(node, types))
            {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
