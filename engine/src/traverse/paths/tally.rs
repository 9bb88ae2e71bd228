//! Counting paths, and adding up products along them, without making a row for each.
//!
//! Where the paths of a [`Lattice`] go round no cycle, none needs to be looked at. The tally of a
//! vertex is the sum, over its ways, of the tally before times the way's own value. So one pass
//! counts the 2^40 paths through 40 diamonds.

use foldhash::HashMap;
use smallvec::SmallVec;
use wendb_value::numeric::Numeric;

use super::lattice::{Lattice, Way};
use super::scout::Scout;
use super::step_property::{Naming, StepProperty};
use super::unfolding::Move;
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

/// `sum + value × factor`, or `None` if one of them is. An overflow is an error.
#[inline]
fn with_product(
    sum: Option<Numeric>,
    value: Option<Numeric>,
    factor: Option<Numeric>,
) -> Result<Option<Numeric>> {
    use Numeric::Integer;
    let result = match (sum, value, factor) {
        (Some(Integer(sum)), Some(Integer(value)), Some(Integer(factor))) => value
            .checked_mul(factor)
            .and_then(|it| sum.checked_add(it))
            .map(Integer),
        (Some(sum), Some(value), Some(factor)) => {
            value.multiply(factor).and_then(|it| sum.checked_add(it))
        }
        _ => return Ok(None),
    };
    result.ok_or_else(overflow).map(Some)
}

const ZERO: Option<Numeric> = Some(Numeric::Integer(0));
const ONE: Option<Numeric> = Some(Numeric::Integer(1));

/// The number that `made` has for `property`.
#[inline]
fn factor(property: &mut StepProperty, made: &Move) -> Result<Option<Numeric>> {
    made.record().map_or(Ok(None), |(page, record)| {
        property.number(made.link.hop, page, record)
    })
}

impl Tally {
    /// That of this many `paths` without a step, for this many `properties`.
    pub fn of_empty_paths(paths: i128, properties: usize) -> Tally {
        Tally {
            paths,
            sums: SmallVec::from_elem(Some(Numeric::Integer(paths)), properties),
        }
    }
}

/// The tallies of the paths from one start, by where they end.
pub struct Tallies<'p> {
    properties: Vec<StepProperty<'p>>,
    by_end: HashMap<u32, Tally>,
}

impl<'p> Tallies<'p> {
    pub fn new(plan: &'p Plan, properties: &[String]) -> Self {
        let read = |name: &String| StepProperty::new(plan, Naming::Along(name.clone()));
        Tallies {
            properties: properties.iter().map(read).collect(),
            by_end: HashMap::default(),
        }
    }

    pub fn take(&mut self) -> HashMap<u32, Tally> {
        std::mem::take(&mut self.by_end)
    }

    pub fn release(&mut self) {
        self.properties.iter_mut().for_each(StepProperty::release);
    }

    fn at(by_end: &mut HashMap<u32, Tally>, end: u32, properties: usize) -> &mut Tally {
        by_end
            .entry(end)
            .or_insert_with(|| Tally::of_empty_paths(0, properties))
    }

    /// Takes one path, which makes these `moves` to `end`.
    #[inline]
    pub fn add_path<'m>(
        &mut self,
        end: u32,
        moves: impl Iterator<Item = &'m Move> + Clone,
    ) -> Result<()> {
        let tally = Self::at(&mut self.by_end, end, self.properties.len());
        tally.paths += 1;
        for (sum, property) in tally.sums.iter_mut().zip(&mut self.properties) {
            let mut product = ONE;
            for made in moves.clone() {
                product = with_product(ZERO, product, factor(property, made)?)?;
            }
            *sum = with_product(*sum, product, ONE)?;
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
        .lease(vertices * (64 + size_of::<Tally>()))?;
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
    // The count is the sum of the products of ones, and comes after the properties.
    let properties = tallies.properties.len();
    for column in 0..=properties {
        let mut sums = vec![ZERO; vertices];
        sums[0] = ONE;
        for &vertex in &order {
            for way in ways_to(vertex) {
                let factor = match tallies.properties.get_mut(column) {
                    Some(property) => factor(property, &scout.unfolding.moves[way.by as usize])?,
                    None => ONE,
                };
                sums[vertex as usize] =
                    with_product(sums[vertex as usize], sums[way.from as usize], factor)?;
            }
            scout.worker.tick(32)?;
        }
        for &end in ends {
            let node = scout
                .unfolding
                .place(lattice.vertices[end as usize].position)
                .node;
            let tally = Tallies::at(&mut tallies.by_end, node, properties);
            match (tally.sums.get_mut(column), sums[end as usize]) {
                (Some(sum), more) => *sum = with_product(*sum, more, ONE)?,
                (None, Some(Numeric::Integer(paths))) => {
                    tally.paths = tally.paths.checked_add(paths).ok_or_else(overflow)?
                }
                (None, _) => unreachable!("a count is an integer"),
            }
        }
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
