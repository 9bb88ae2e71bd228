//! Making the values of a path that has been found: the whole, its nodes, and so on.

use std::collections::hash_map::Entry;
use std::hash::Hash;

use foldhash::HashMap;
use wendb_value::compound::path::path_of;
use wendb_value::compound::{ListWriter, item_text};
use wendb_value::numeric::Numeric;
use wendb_value::scalar::Scalar;

use crate::execute::Execution;
use crate::execute::batch::Key;
use crate::optimise::{PathPart, Slot};
use crate::traverse::paths::{Found, Link, Naming, StepProperty, Tally, Walk};
use crate::traverse::plan::Plan;
use crate::traverse::{Control, UNBOUND};
use crate::{Error, ErrorKind, Result, Term};

/// The texts of items are remembered until they take this many bytes, and then all forgotten.
const REMEMBERED_BYTES: usize = 1 << 20;

/// Paths may fill scratch files of this many times the query's memory, or else of this many bytes.
const SPILLED_BUDGETS: u64 = 2;
const LEAST_SPILLED_BYTES: u64 = 64 << 20;

/// Writes lists whose items recur. Paths share most of their steps, so each is spelled once.
struct Lister<K> {
    texts: HashMap<K, String>,
    bytes: usize,
}

impl<K: Copy + Eq + Hash> Lister<K> {
    fn new() -> Self {
        Lister {
            texts: HashMap::default(),
            bytes: 0,
        }
    }

    /// The list with an item for each of `keys`. `spell` gives the text of one.
    fn list(
        &mut self,
        keys: impl Iterator<Item = K>,
        mut spell: impl FnMut(K) -> Result<String>,
    ) -> Result<Term> {
        let mut list = ListWriter::with_capacity(16 * (1 + keys.size_hint().0));
        for key in keys {
            if self.bytes > REMEMBERED_BYTES {
                *self = Lister::new();
            }
            list.push_text(match self.texts.entry(key) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(vacant) => {
                    let text = spell(key)?;
                    self.bytes += 32 + text.len();
                    vacant.insert(text)
                }
            });
        }
        Ok(list.finish())
    }
}

/// A part that is read, with what makes it.
struct Wanted<'a> {
    slot: Slot,
    part: &'a PathPart,
    /// For `ALONG`.
    property: Option<StepProperty<'a>>,
    /// The items of its list that has one for each step.
    steps: Lister<Link>,
}

pub struct PartMaker<'a> {
    execution: &'a Execution<'a>,
    wanted: Vec<Wanted<'a>>,
    nodes: Lister<u32>,
}

impl<'a> PartMaker<'a> {
    pub fn new(
        execution: &'a Execution<'a>,
        plan: &'a Plan,
        parts: Vec<&'a (Slot, PathPart)>,
    ) -> Self {
        let wanted = parts.into_iter().map(|(slot, part)| Wanted {
            slot: *slot,
            part,
            property: match part {
                PathPart::Along(name) => Some(StepProperty::new(plan, Naming::Along(name.clone()))),
                _ => None,
            },
            steps: Lister::new(),
        });
        PartMaker {
            execution,
            wanted: wanted.collect(),
            nodes: Lister::new(),
        }
    }

    /// Fails once the values have taken much more room than the query's memory. They spill as any
    /// computed values do, and a search that explodes would fill the disk.
    pub fn check_spilled(&self, control: &Control) -> Result<()> {
        let most = (SPILLED_BUDGETS * control.budget() as u64).max(LEAST_SPILLED_BYTES);
        if self.execution.cells.spilled_bytes() <= most {
            return Ok(());
        }
        let message = format!(
            "the paths take more than {} MiB of scratch files",
            most >> 20
        );
        let error = Error::new(ErrorKind::Limit, message).help("raise the memory budget");
        Err(control.with_advice(error))
    }

    /// Appends a cell for each part of what was `found`.
    #[inline]
    pub fn push_cells(&mut self, found: Found, row: &mut Key) -> Result<()> {
        match found {
            Found::Path(_, trace) if !self.wanted.is_empty() => self.push_walk(&trace()?, row),
            Found::Tally(_, tally) => self.push_tally(tally, row),
            _ => Ok(()),
        }
    }

    fn push_tally(&self, tally: &Tally, row: &mut Key) -> Result<()> {
        for wanted in &self.wanted {
            let number = match *wanted.part {
                PathPart::SumOfProducts(property) => tally.sums[property],
                _ => Some(Numeric::Integer(tally.paths)),
            };
            let cell = number.map(|it| self.execution.cell_for(wanted.slot, &it.into()));
            row.push(cell.unwrap_or(Ok(UNBOUND))?);
        }
        Ok(())
    }

    fn push_walk(&mut self, walk: &Walk, row: &mut Key) -> Result<()> {
        let execution = self.execution;
        let graph = &execution.plan.graph;
        let text_of = |term: Term| item_text(Some(&term.into()));
        let mut nodes = || {
            self.nodes.list(walk.nodes(), |cell| {
                let terms = execution.terms()?;
                Ok(item_text(execution.cells.value(&terms, cell)?.as_ref()))
            })
        };
        for Wanted {
            slot,
            part,
            property,
            steps,
        } in &mut self.wanted
        {
            let links = walk.links.iter().copied();
            let value: Scalar = match (part, property) {
                (PathPart::Length, _) => Numeric::Integer(walk.links.len() as i128).into(),
                (PathPart::Nodes, _) => nodes()?.into(),
                (PathPart::Labels, _) => {
                    let label = |link: Link| &graph.store.labels()[link.hop.label() as usize].name;
                    steps
                        .list(links, |link| Ok(text_of(Term::name(label(link)))))?
                        .into()
                }
                (_, Some(property)) => {
                    let spell = |link| {
                        Ok(item_text(
                            property.of_link(link)?.map(Scalar::from).as_ref(),
                        ))
                    };
                    steps.list(links, spell)?.into()
                }
                _ => {
                    let spell = |link: Link| Ok(text_of(link.relationship(graph, true)?.into()));
                    path_of(walk.links.len(), nodes()?, steps.list(links, spell)?).into()
                }
            };
            row.push(execution.cell_for(*slot, &value)?);
        }
        Ok(())
    }
}
