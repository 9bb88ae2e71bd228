//! Counting paths, and adding up products along them, without making a row for each.
//!
//! Where the paths of a [`Lattice`] go round no cycle, none needs to be looked at. The tally of a
//! vertex is the sum, over its ways, of the tally before times the way's own value. So one pass
//! counts the 2^40 paths through 40 diamonds.

use foldhash::HashMap;
use smallvec::SmallVec;
use wendb_value::Semantics;
use wendb_value::numeric::Numeric;

use super::lattice::{Lattice, Way};
use super::scout::Scout;
use super::step_property::{Naming, StepProperty};
use super::walk::Link;
use crate::traverse::plan::Plan;
use crate::{Error, ErrorKind, Result};

/// What some paths come to.
#[derive(Clone)]
pub struct Tally {
    pub paths: i128,
    /// For each property, the sum of its products along each. `None` if a step has no number.
    pub sums: SmallVec<[Option<Numeric>; 1]>,
}

/// The error for a count or a sum over paths that is too large.
pub fn overflow() -> Error {
    let message =
        "a count or a sum over these paths is too large: integers have 38 digits, and decimals 28";
    Error::new(ErrorKind::Limit, message)
        .help("products of doubles, such as 2e0, go further and are rounded")
}

/// `None` if one of the two is. An overflow is an error.
fn combined(
    left: Option<Numeric>,
    right: Option<Numeric>,
    combine: fn(Numeric, Numeric) -> Option<Numeric>,
) -> Result<Option<Numeric>> {
    let both = left.zip(right);
    both.map(|(left, right)| combine(left, right).ok_or_else(overflow))
        .transpose()
}

impl Tally {
    /// That of this many `paths` without a step, for this many `properties`.
    pub fn of_empty_paths(paths: i128, properties: usize) -> Tally {
        Tally {
            paths,
            sums: SmallVec::from_elem(Some(Numeric::Integer(paths)), properties),
        }
    }

    fn add(&mut self, other: &Tally) -> Result<()> {
        self.paths = self.paths.checked_add(other.paths).ok_or_else(overflow)?;
        for (own, &more) in self.sums.iter_mut().zip(&other.sums) {
            *own = combined(*own, more, Numeric::checked_add)?;
        }
        Ok(())
    }
}

/// The tallies of the paths from one start, by where they end.
pub struct Tallies<'p> {
    properties: Vec<StepProperty<'p>>,
    by_end: HashMap<u32, Tally>,
}

impl<'p> Tallies<'p> {
    pub fn new(plan: &'p Plan, properties: &'p [String]) -> Self {
        let read = |name: &'p String| StepProperty::new(plan, Naming::Along(name));
        Tallies {
            properties: properties.iter().map(read).collect(),
            by_end: HashMap::default(),
        }
    }

    pub fn take(&mut self) -> HashMap<u32, Tally> {
        std::mem::take(&mut self.by_end)
    }

    /// Takes one path, which has these `links` to `end`.
    #[inline]
    pub fn add_path(&mut self, end: u32, links: impl Iterator<Item = Link>) -> Result<()> {
        let mut tally = Tally::of_empty_paths(1, self.properties.len());
        if !self.properties.is_empty() {
            for link in links {
                self.extend(&mut tally, link)?;
            }
        }
        self.add(end, &tally)
    }

    fn add(&mut self, end: u32, tally: &Tally) -> Result<()> {
        let none = || Tally::of_empty_paths(0, self.properties.len());
        self.by_end.entry(end).or_insert_with(none).add(tally)
    }

    /// Makes `tally` that of its paths with `link` after each.
    fn extend(&mut self, tally: &mut Tally, link: Link) -> Result<()> {
        for (sum, property) in tally.sums.iter_mut().zip(&mut self.properties) {
            let value = property.of_link(link)?;
            let factor = value.and_then(|value| Numeric::of(&value.into(), Semantics::Lenient));
            *sum = combined(*sum, factor, Numeric::multiply)?;
        }
        Ok(())
    }
}

/// Takes all paths of `lattice` to `ends` into the tallies of `scout`, and says whether it could. It
/// cannot if the ways of those paths that are `risky` lead from a node back to it.
pub fn add_lattice(
    scout: &mut Scout,
    lattice: &Lattice,
    ends: &[u32],
    risky: impl Fn(&Scout, Way, u32) -> bool,
) -> Result<bool> {
    let vertices = lattice.vertices.len();
    let _lease = scout
        .worker
        .run
        .space
        .control
        .lease(vertices * (32 + size_of::<Tally>()))?;
    let ways_to = |vertex| lattice.ways_to(vertex);
    let Some(order) = in_order(vertices, ends, |vertex| ways_to(vertex).map(|way| way.from)) else {
        return Ok(false);
    };

    // A node may have several vertices, and so lie on a cycle although no vertex does.
    let mut nodes = HashMap::<u32, u32>::default();
    let mut nodes_before = Vec::<Vec<u32>>::new();
    let mut numbers = vec![0; vertices];
    for &vertex in &order {
        let next = nodes.len() as u32;
        numbers[vertex as usize] = *nodes.entry(lattice.node(scout, vertex)).or_insert(next);
    }
    if nodes.len() < order.len() {
        nodes_before.resize(nodes.len(), Vec::new());
        for &vertex in &order {
            let ways = ways_to(vertex).filter(|&way| risky(scout, way, vertex));
            nodes_before[numbers[vertex as usize] as usize]
                .extend(ways.map(|way| numbers[way.from as usize]));
        }
        let all: Vec<u32> = (0..nodes.len() as u32).collect();
        if in_order(all.len(), &all, |node| {
            nodes_before[node as usize].iter().copied()
        })
        .is_none()
        {
            return Ok(false);
        }
    }

    let Some(tallies) = scout.tallies.as_deref_mut() else {
        return Ok(false);
    };
    let properties = tallies.properties.len();
    let mut by_vertex = vec![Tally::of_empty_paths(0, properties); vertices];
    by_vertex[0] = Tally::of_empty_paths(1, properties);
    for &vertex in &order {
        for way in ways_to(vertex) {
            let mut tally = by_vertex[way.from as usize].clone();
            tallies.extend(&mut tally, scout.unfolding.link(way.by))?;
            by_vertex[vertex as usize].add(&tally)?;
            scout.worker.tick(16)?;
        }
    }
    for &end in ends {
        let node = scout
            .unfolding
            .place(lattice.vertices[end as usize].position)
            .node;
        tallies.add(node, &by_vertex[end as usize])?;
    }
    Ok(true)
}

/// `ends` and all that comes `before` them, each after what comes before it. `None` if there is a
/// cycle among those. They are numbers below `count`.
fn in_order<Before: Iterator<Item = u32>>(
    count: usize,
    ends: &[u32],
    before: impl Fn(u32) -> Before,
) -> Option<Vec<u32>> {
    #[derive(Clone, Copy, PartialEq)]
    enum Mark {
        Unseen,
        Open,
        Done,
    }
    let mut marks = vec![Mark::Unseen; count];
    let mut order = Vec::new();
    let mut open = Vec::new();
    for &end in ends {
        if marks[end as usize] == Mark::Unseen {
            marks[end as usize] = Mark::Open;
            open.push((end, before(end)));
        }
        while let Some((item, rest)) = open.last_mut() {
            match rest
                .next()
                .map(|earlier| (earlier, marks[earlier as usize]))
            {
                Some((_, Mark::Open)) => return None,
                Some((_, Mark::Done)) => {}
                Some((earlier, Mark::Unseen)) => {
                    marks[earlier as usize] = Mark::Open;
                    open.push((earlier, before(earlier)));
                }
                None => {
                    marks[*item as usize] = Mark::Done;
                    order.push(*item);
                    open.pop();
                }
            }
        }
    }
    Some(order)
}
