//! Reading the links that leave a node, each with the states that can take it.

use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::HashMap;
use wendb_query::automaton::Hop;
use wendb_storage::{Adjacency, PAGE_NODES, Records};

use super::costs::{Cost, Prices, Pricing};
use super::outlooks::{DEAD, Outlooks};
use super::walk::Link;
use crate::Result;
use crate::catalog::record_filter::{PassingRecords, RecordFilter};
use crate::traverse::plan::{Plan, Program};

/// A *fork* is where a link leads: an outlook for each [outcome](crate::traverse::plan::LookBack),
/// and a last one for a first step. Without `previous`, it has only that.
pub struct Forks {
    width: usize,
    outlooks: Vec<u32>,
    numbers: HashMap<Vec<u32>, u32>,
}

impl Forks {
    pub fn new(plan: &Plan) -> Self {
        Forks {
            width: plan.look_back.outcomes() + 1,
            outlooks: Vec::new(),
            numbers: HashMap::default(),
        }
    }

    #[inline(always)]
    pub fn outlook(&self, fork: u32, outcome: usize) -> u32 {
        self.outlooks[fork as usize * self.width + outcome]
    }

    /// That for a first step, which has all that the others have.
    #[inline(always)]
    pub fn widest(&self, fork: u32) -> u32 {
        self.outlook(fork, self.width - 1)
    }

    /// `None` if no state takes the link.
    fn number(&mut self, outlooks: Vec<u32>) -> Option<u32> {
        if outlooks[self.width - 1] == DEAD {
            return None;
        }
        Some(
            *self.numbers.entry(outlooks).or_insert_with_key(|outlooks| {
                self.outlooks.extend(outlooks);
                (self.outlooks.len() / self.width - 1) as u32
            }),
        )
    }
}

/// A step's test, for the records of one label and one outcome.
enum Check<'p> {
    Decided(bool),
    Open(PassingRecords<'p>),
}

/// Some states that may take one link.
struct Takers<'p> {
    states: Vec<u32>,
    /// For each state, a check for each outlook of a fork.
    checks: Vec<Check<'p>>,
    /// By what the checks that are open have said. `last_said` and `last_fork` are the latest.
    forks: HashMap<Vec<bool>, Option<u32>>,
    last_said: Vec<bool>,
    last_fork: Option<Option<u32>>,
}

impl<'p> Takers<'p> {
    fn new(plan: &'p Plan, program: &Program, states: Vec<u32>, hop: Hop) -> Result<Self> {
        static UNTESTED: RecordFilter = RecordFilter::Decided(true);
        let mut checks = Vec::new();
        for &state in &states {
            let test = plan.record_test(program.states[state as usize].hops()[0]);
            for outcome in 0..=plan.look_back.outcomes() {
                let filter = test.map_or(&UNTESTED, |test| {
                    let assuming = plan.look_back.filters[test].get(outcome);
                    assuming
                        .unwrap_or(&plan.step_filters[test])
                        .of_label(hop.label())
                });
                checks.push(match filter {
                    &RecordFilter::Decided(passes) => Check::Decided(passes),
                    _ => Check::Open(PassingRecords::open(
                        filter,
                        &plan.graph.store,
                        hop.label(),
                        hop.is_backward(),
                    )?),
                });
            }
        }
        Ok(Takers {
            states,
            last_said: vec![false; checks.len()],
            checks,
            forks: HashMap::default(),
            last_fork: None,
        })
    }

    /// The fork of the link that is `record` of `page`, if a state takes it.
    #[inline]
    fn fork(
        &mut self,
        page: u32,
        record: Option<usize>,
        outlooks: &mut Outlooks,
        forks: &mut Forks,
    ) -> Result<Option<u32>> {
        for (check, said) in self.checks.iter_mut().zip(&mut self.last_said) {
            let passes = match check {
                Check::Decided(passes) => *passes,
                Check::Open(records) => records.passes(page, record)?,
            };
            if std::mem::replace(said, passes) != passes {
                self.last_fork = None;
            }
        }
        if let Some(fork) = self
            .last_fork
            .or_else(|| self.forks.get(&self.last_said).copied())
        {
            return Ok(*self.last_fork.insert(fork));
        }
        let each = (0..forks.width).map(|outcome| {
            let said = self.last_said.iter().skip(outcome).step_by(forks.width);
            let passing = self.states.iter().zip(said).filter(|(_, passes)| **passes);
            outlooks.after(passing.map(|(&state, _)| state))
        });
        let fork = forks.number(each.collect());
        self.forks.insert(self.last_said.clone(), fork);
        Ok(*self.last_fork.insert(fork))
    }
}

/// A link as it is read.
pub struct ReadLink {
    pub link: Link,
    /// Its number in its page, unless its edge has no records.
    pub record: Option<usize>,
    pub cost: Cost,
    pub fork: u32,
}

/// The links of one hop, for the states of one outlook.
pub struct Exit<'p> {
    hop: Hop,
    list: Arc<Adjacency>,
    /// `None` if the label has none.
    records: Option<Arc<Records>>,
    prices: Option<Prices>,
    takers: Takers<'p>,
    /// Those for a loop, if they are others. A loop is one path whichever way it is crossed, so
    /// where both hops of its label are taken, the forward one stands for the two.
    loop_takers: Option<Takers<'p>>,
    /// Where its work is counted.
    pub counter: usize,
}

impl<'p> Exit<'p> {
    /// One for each hop that one of these `states` of `program` takes.
    pub fn all(
        plan: &'p Plan,
        program: &Program,
        pricing: Option<&Pricing>,
        states: &[u32],
    ) -> Result<Vec<Exit<'p>>> {
        let store = &plan.graph.store;
        let mut by_hop = BTreeMap::<Hop, Vec<u32>>::new();
        for &state in states {
            for hop in plan.single_hops(program.states[state as usize].hops()) {
                by_hop.entry(hop).or_default().push(state);
            }
        }
        let mut exits = Vec::new();
        for (&hop, own) in &by_hop {
            let (label, backward) = (hop.label(), hop.is_backward());
            let takers = |states| Takers::new(plan, program, states, hop);
            let for_loops = by_hop.get(&hop.reversed()).map(|opposite| match backward {
                true => Vec::new(),
                false => [&own[..], opposite].concat(),
            });
            let has_records = store.label_records(label).records > 0;
            exits.push(Exit {
                hop,
                list: store.adjacency(label, backward)?,
                records: has_records
                    .then(|| store.records(label, backward))
                    .transpose()?,
                prices: pricing.map_or(Ok(None), |pricing| pricing.prices(hop))?,
                takers: takers(own.clone())?,
                loop_takers: for_loops.map(takers).transpose()?,
                counter: program.states[own[0] as usize].counter,
            });
        }
        Ok(exits)
    }

    /// Visits each link from `node` that a state takes and that has a valid cost. Returns how many
    /// links it read.
    #[inline]
    pub fn for_each(
        &mut self,
        node: u32,
        outlooks: &mut Outlooks,
        forks: &mut Forks,
        mut visit: impl FnMut(ReadLink) -> Result<()>,
    ) -> Result<usize> {
        let index = node / PAGE_NODES;
        let page = self.list.page(index)?;
        let mut read = 0;
        for position in page.positions(node % PAGE_NODES) {
            let to = page.targets()[position];
            let takers = match &mut self.loop_takers {
                Some(takers) if to == node => takers,
                _ => &mut self.takers,
            };
            let records = match &self.records {
                Some(records) => records.page(index)?.of_edge(position),
                None => 0..0,
            };
            for place in 0..records.len().max(1) {
                read += 1;
                let record = records.clone().nth(place);
                let Some(fork) = takers.fork(index, record, outlooks, forks)? else {
                    continue;
                };
                let cost = match &self.prices {
                    Some(prices) => prices.of_record(index, record)?,
                    None => Some(0),
                };
                if let Some(cost) = cost {
                    let link = Link {
                        hop: self.hop,
                        from: node,
                        to,
                        place: place as u32,
                    };
                    visit(ReadLink {
                        link,
                        record,
                        cost,
                        fork,
                    })?;
                }
            }
        }
        Ok(read)
    }
}
