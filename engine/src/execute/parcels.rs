//! Packing rows for their reader, who gets a copy of each term that is no node.
//!
//! Several parcels may wait for a slow reader. So one is sent as soon as it has a megabyte of such
//! terms, however few its rows.

use std::sync::Arc;

use foldhash::HashMap;
use wendb_value::scalar::Scalar;

use super::Execution;
use super::batch::Batch;
use super::evaluate::Evaluator;
use super::terms::TermReader;
use crate::optimise::{Expression, Slot};
use crate::traverse::control::Lease;
use crate::traverse::output::Output;
use crate::traverse::{self, Control, UNBOUND};
use crate::{Result, Term};

const PARCEL_BYTES: usize = 1 << 20;

/// Sends the rows of one batch.
pub struct Parcels<'a> {
    execution: &'a Execution<'a>,
    output: &'a Output<'a>,
    control: &'a Arc<Control>,
    /// How many cells a row has.
    width: usize,
    stored: TermReader,
    open: Parcel,
    /// For the largest parcel so far.
    lease: Lease,
}

#[derive(Default)]
struct Parcel {
    /// Row after row. A cell past the graph's ids is a place in `terms`.
    cells: Vec<u32>,
    terms: Vec<Term>,
    /// By the cell that a term has in the run, its place in `terms`.
    places: HashMap<u32, usize>,
    /// The length of its rows' computed texts, each as often as it stands there.
    bytes: usize,
}

impl<'a> Parcels<'a> {
    pub fn new(
        execution: &'a Execution<'a>,
        output: &'a Output<'a>,
        control: &'a Arc<Control>,
        width: usize,
    ) -> Result<Self> {
        Ok(Parcels {
            execution,
            output,
            control,
            width,
            stored: execution.terms()?,
            open: Parcel::default(),
            lease: control.lease(0)?,
        })
    }

    /// Sends `cells`, which are whole rows.
    pub fn send_rows(&mut self, cells: Vec<u32>) -> Result<()> {
        let computed = self.execution.cells.nodes..UNBOUND;
        if !cells.iter().any(|cell| computed.contains(cell)) {
            self.open.cells = cells;
            return self.send();
        }
        self.open.cells.reserve(cells.len());
        for row in cells.chunks(self.width) {
            row.iter().try_for_each(|&cell| self.push_cell(cell))?;
            if self.open.bytes >= PARCEL_BYTES {
                self.send()?;
            }
        }
        self.send()
    }

    /// Sends the `slots` of `batch`. Those among `computed` get their values here.
    pub fn send_computed(
        &mut self,
        batch: &Batch,
        slots: &[Slot],
        computed: &[(Slot, Expression)],
    ) -> Result<()> {
        let execution = self.execution;
        let expression_of = |slot: &Slot| computed.iter().find(|column| column.0 == *slot);
        let columns: Vec<Option<&Expression>> = slots
            .iter()
            .map(|slot| Some(&expression_of(slot)?.1))
            .collect();
        let evaluator = Evaluator::new(execution, self.control, batch, Vec::new())?;
        let mut rows = evaluator.rows(columns.iter().flatten().copied()).peekable();
        while rows.peek().is_some() {
            execution.timed(&execution.plan.root, || {
                while self.open.bytes < PARCEL_BYTES
                    && let Some(row) = rows.next().transpose()?
                {
                    for (&slot, column) in slots.iter().zip(&columns) {
                        match column {
                            Some(expression) => {
                                self.push_value(evaluator.value(expression, row)?)?
                            }
                            None => self.push_cell(batch.cell(slot, row))?,
                        }
                    }
                }
                Result::<()>::Ok(())
            })?;
            self.send()?;
        }
        Ok(())
    }

    #[inline]
    fn push_cell(&mut self, cell: u32) -> Result<()> {
        let cells = &self.execution.cells;
        if !(cells.nodes..UNBOUND).contains(&cell) {
            self.open.cells.push(cell);
            return Ok(());
        }
        let terms = &mut self.open.terms;
        let place = *self.open.places.entry(cell).or_insert(terms.len());
        if place == terms.len() {
            terms.extend(cells.value(&self.stored, cell)?.map(Scalar::into_term));
        }
        self.push_place(place)
    }

    fn push_value(&mut self, value: Option<Scalar>) -> Result<()> {
        let Some(value) = value else {
            return self.push_cell(UNBOUND);
        };
        self.open.terms.push(value.into_term());
        self.push_place(self.open.terms.len() - 1)
    }

    /// Adds the cell for the term at `place`.
    fn push_place(&mut self, place: usize) -> Result<()> {
        let open = &mut self.open;
        open.cells.push(self.execution.cells.nodes + place as u32);
        open.bytes += open.terms[place].text().len();
        // Only one very long row gets this far.
        match open.bytes > 2 * PARCEL_BYTES {
            true => self.lease.resize(open.bytes),
            false => Ok(()),
        }
    }

    fn send(&mut self) -> Result<()> {
        let Parcel { cells, terms, .. } = std::mem::take(&mut self.open);
        let terms = Arc::new(terms);
        self.output
            .send(traverse::Batch { cells, terms }, self.width)
    }
}
