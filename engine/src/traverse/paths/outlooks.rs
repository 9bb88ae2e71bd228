//! A program, made deterministic as far as a search needs it.
//!
//! An automaton may match one path in several ways: `(p|p/p)+` matches three steps in three. A path
//! must be found once all the same. So a search follows all those ways together, and keeps the set
//! of what may come next.

use foldhash::HashMap;
use wendb_query::automaton::{Action, Positions};

use crate::Result;
use crate::traverse::plan::Program;
use crate::traverse::worker::Worker;

/// The number of the outlook from which no match goes on.
pub const DEAD: u32 = 0;

/// What may follow the steps so far.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Outlook {
    /// The states that may come next, in order.
    pub next: Positions,
    /// Whether a match may end here.
    pub accepts: bool,
}

struct Known {
    outlook: Outlook,
    /// At most how many more steps a match has.
    most_steps: u32,
    /// Whether it is the same at every node, because it has no test and no filter of classes.
    is_settled: bool,
}

/// The outlooks that have been met, by number.
pub struct Outlooks<'p> {
    program: &'p Program,
    known: Vec<Known>,
    numbers: HashMap<Outlook, u32>,
    /// By state, at most how many steps a match has from it on.
    most_steps: Vec<u32>,
    pub bytes: usize,
}

impl<'p> Outlooks<'p> {
    pub fn new(program: &'p Program) -> Self {
        // A state that comes earlier is the start of a loop, and has no bound yet.
        let mut most_steps = vec![u32::MAX; program.states.len()];
        for (index, state) in program.states.iter().enumerate().rev() {
            let later = state.follow.iter().map(|&next| most_steps[next as usize]);
            let own = u32::from(matches!(state.action, Action::Step(_)));
            most_steps[index] = later.max().unwrap_or(0).saturating_add(own);
        }
        let mut outlooks = Outlooks {
            program,
            known: Vec::new(),
            numbers: HashMap::default(),
            most_steps,
            bytes: 0,
        };
        outlooks.number(Outlook::default());
        outlooks
    }

    #[inline]
    pub fn get(&self, number: u32) -> &Outlook {
        &self.known[number as usize].outlook
    }

    #[inline]
    pub fn most_steps(&self, number: u32) -> u32 {
        self.known[number as usize].most_steps
    }

    /// That before the first step.
    pub fn at_start(&mut self) -> u32 {
        self.number(Outlook {
            next: self.program.first.clone(),
            accepts: self.program.nullable,
        })
    }

    /// That after a link which each of these states has taken.
    pub fn after(&mut self, states: impl Iterator<Item = u32>) -> u32 {
        let mut outlook = Outlook::default();
        for state in states.map(|state| &self.program.states[state as usize]) {
            outlook.next.extend_from_slice(&state.follow);
            outlook.accepts |= state.last;
        }
        self.number(outlook)
    }

    /// What the outlook with this `number` comes to at `node`, once its tests are tried. Only steps
    /// are left.
    #[inline]
    pub fn settle(&mut self, worker: &mut Worker, number: u32, node: u32) -> Result<u32> {
        let known = &self.known[number as usize];
        if known.is_settled {
            return Ok(number);
        }
        let mut open = known.outlook.next.clone();
        let mut settled = Outlook {
            next: Positions::new(),
            accepts: known.outlook.accepts,
        };
        let mut tried = Positions::new();
        while let Some(index) = open.pop() {
            let state = &self.program.states[index as usize];
            match state.action {
                Action::Test(_) if tried.contains(&index) => {}
                Action::Test(condition) => {
                    tried.push(index);
                    if worker.passes(state, condition, node)? {
                        open.extend_from_slice(&state.follow);
                        settled.accepts |= state.last;
                    }
                }
                _ => settled
                    .next
                    .extend(worker.admits(state, node)?.then_some(index)),
            }
            worker.tick(4 + tried.len())?;
        }
        Ok(self.number(settled))
    }

    fn number(&mut self, mut outlook: Outlook) -> u32 {
        outlook.next.sort_unstable();
        outlook.next.dedup();
        if let Some(&number) = self.numbers.get(&outlook) {
            return number;
        }
        let is_plain = |&next: &u32| {
            let state = &self.program.states[next as usize];
            matches!(state.action, Action::Step(_))
                && !state.classes.as_ref().is_some_and(|it| it.filter)
        };
        let most_steps = outlook.next.iter().map(|&it| self.most_steps[it as usize]);
        self.known.push(Known {
            most_steps: most_steps.max().unwrap_or(0),
            is_settled: outlook.next.iter().all(is_plain),
            outlook: outlook.clone(),
        });
        self.bytes += 4 * size_of::<Known>() + 2 * size_of_val(&*outlook.next);
        let number = self.known.len() as u32 - 1;
        self.numbers.insert(outlook, number);
        number
    }
}
