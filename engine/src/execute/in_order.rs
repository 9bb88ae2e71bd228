//! Checking that paths leave a node by different children, in order.

use std::cell::{RefCell, RefMut};

use foldhash::HashMap;
use wendb_query::automaton::{Action, Hop};

use super::follow::Follower;
use super::pipeline::Out;
use crate::catalog::document::Order;
use crate::traverse::plan::Plan;
use crate::{Error, Result};

/// What one target takes, with the place of one child.
const TARGET_BYTES: usize = 64;

/// The positions that can be a match's first step, looking through the tests that `passes`.
fn first_steps(
    plan: &Plan,
    mut passes: impl FnMut(usize, usize) -> Result<bool>,
) -> Result<Vec<usize>> {
    let automaton = &plan.path.automata[plan.path.root()];
    let (mut open, mut seen, mut steps) = (
        automaton.first.clone(),
        vec![false; automaton.positions.len()],
        Vec::new(),
    );
    while let Some(position) = open.pop().map(|position| position as usize) {
        match automaton.positions[position].action {
            _ if std::mem::replace(&mut seen[position], true) => {}
            Action::Test(condition) => {
                if passes(position, condition)? {
                    open.extend_from_slice(&automaton.positions[position].follow);
                }
            }
            _ => steps.push(position),
        }
    }
    Ok(steps)
}

pub fn check_first_steps(plan: &Plan) -> Result<()> {
    let positions = &plan.path.automata[plan.path.root()].positions;
    match first_steps(plan, |_, _| Ok(true))?
        .into_iter()
        .find(|&position| matches!(positions[position].action, Action::Operator(_)))
    {
        Some(position) => Err(Error::input(
            "in `ORDERED`, a path cannot begin with `&`, `except`, `~` or a large counter",
        )
        .at(positions[position].span)
        .help("write its first step by itself")),
        None => Ok(()),
    }
}

/// For each node that a member leads to from `source`, the places of the `children` that it can begin with.
fn places(
    member: &mut Follower,
    source: u32,
    children: &[(u32, u32)],
) -> Result<HashMap<u32, Vec<usize>>> {
    let (plan, program, searcher) = (
        &member.link.plan,
        member.link.program(0),
        &mut member.searcher,
    );
    let steps = first_steps(plan, |position, condition| {
        searcher.passes(program, position, condition, source)
    })?;
    let (positions, space) = (
        &plan.path.automata[plan.path.root()].positions,
        searcher.space(),
    );
    let (mut places, mut lease, mut found) =
        (HashMap::<_, Vec<_>>::default(), space.control.lease(0)?, 0);
    for (place, &(label, child)) in children.iter().enumerate() {
        let hop = Hop::new(label, false);
        let takes_hop = |&step: &usize| matches!(&positions[step].action, Action::Step(hops) if hops.binary_search(&hop).is_ok());
        let taken: Vec<usize> = steps.iter().copied().filter(takes_hop).collect();
        if taken.is_empty() {
            continue;
        }
        searcher
            .continue_from(program, &taken, child)?
            .for_each_slice(|ends| {
                ends.iter()
                    .for_each(|&end| places.entry(end).or_default().push(place));
                found += ends.len();
                lease.resize(TARGET_BYTES * found)
            })?;
    }
    Ok(places)
}

/// Keeps the rows in which each member can begin with a later child than the one before it.
pub fn keep(
    members: &mut [RefMut<Follower>],
    order: &RefCell<Order>,
    rows: &[u32],
    out: &mut Out,
) -> Result<()> {
    let (slot, cells) = (members[0].link.ends[0], members[0].cells);
    let mut rows: Vec<_> = rows
        .chunks_exact(out.width)
        .filter(|row| row[slot] < cells.nodes)
        .collect();
    rows.sort_by_key(|row| row[slot]);
    for rows in rows.chunk_by(|a, b| a[slot] == b[slot]) {
        let source = rows[0][slot];
        if members[0]
            .ordered
            .as_ref()
            .is_none_or(|known| known.source != source)
        {
            let children = order
                .borrow_mut()
                .children_of(source)?
                .map(|children| children.list)
                .unwrap_or_default();
            members[0].searcher.count_edges(children.len());
            for member in members.iter_mut() {
                let (places, labels) = (
                    places(member, source, &children)?,
                    children
                        .iter()
                        .map(|&(label, _)| label)
                        .filter(|_| member.link.label.is_some())
                        .collect(),
                );
                member.ordered = Some(Placed {
                    source,
                    places,
                    labels,
                });
                member.searcher.tick(16 * children.len())?;
            }
        }
        for row in rows {
            let earliest = |from: usize, member: &RefMut<Follower>| {
                let (Placed { places, labels, .. }, link) = (member.ordered.as_ref()?, member.link);
                let places = places.get(&row[link.ends[1]])?;
                let mut later = places[places.partition_point(|&place| place < from)..].iter();
                later
                    .find(|&&place| {
                        link.label
                            .is_none_or(|slot| cells.labels[labels[place] as usize] == row[slot])
                    })
                    .map(|place| place + 1)
            };
            if members.iter().try_fold(0, earliest).is_some() {
                out.keep(row)?;
            }
        }
    }
    Ok(())
}

/// What [`keep`] has found for one member at the last source.
pub struct Placed {
    source: u32,
    places: HashMap<u32, Vec<usize>>,
    labels: Vec<u32>,
}
