//! The answer to a statement, read row by row.

use std::sync::Arc;
use std::thread::JoinHandle;

use crossbeam::channel::{self, Receiver};
use wendb_storage::Terms;

use crate::eval::{self, ABSENT, Control};
use crate::plan::{Plan, Shape};
use crate::term::encoding::Parts;
use crate::{Diagnostic, Error, ErrorKind, QueryOptions, Result, Term};

/// Batches that the search may be ahead of the reader.
const BATCHES_AHEAD: usize = 4;

const FETCHED_TERMS: usize = 128;

/// The search's stack. Its depth is bounded by the statement's nesting, never by the data.
const STACK_BYTES: usize = 8 << 20;

/// One row of an answer: a term for each column.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Row(Vec<Term>);

impl Row {
    /// The terms, in order of column.
    pub fn into_terms(self) -> Vec<Term> {
        self.0
    }
}

impl std::ops::Deref for Row {
    type Target = [Term];

    fn deref(&self) -> &[Term] {
        &self.0
    }
}

/// A search running ahead of its reader.
struct Search {
    batches: Receiver<Vec<u32>>,
    thread: JoinHandle<Result<()>>,
}

/// The rows of an answer, distinct and in no particular order.
///
/// The search runs on other threads and stays a few batches ahead, so an answer of any size takes
/// constant memory. Dropping the rows stops it. After an error there are no more rows.
///
/// A statement with two constant ends has no columns, and one row if it is true or none if false.
pub struct Rows {
    plan: Arc<Plan>,
    columns: Vec<String>,
    control: Arc<Control>,
    search: Option<Search>,
    /// The one row of a count or of a true answer, until it is taken.
    single: Option<Row>,
    batch: Vec<u32>,
    taken: usize,
    fetched: usize,
    /// The last first column of a line, and how it was written. Pairs come in runs of one source.
    repeated: (Option<u32>, String),
    terms: Arc<Terms>,
}

impl Rows {
    pub(crate) fn start(plan: Plan, options: &QueryOptions) -> Result<Rows> {
        let (control, columns, terms) =
            (eval::control(&plan, options), crate::plan::columns(&plan.statement), plan.graph.store.terms()?);
        let plan = Arc::new(plan);
        let (mut search, mut single) = (None, None);
        if plan.statement.count || columns.is_empty() {
            let rows = eval::run(&plan, options, &control, None)?.rows;
            single = if plan.statement.count {
                Some(Row(vec![Term::integer(rows)])).filter(|_| options.limit != Some(0))
            } else {
                (rows > 0).then(|| Row(Vec::new()))
            };
        } else {
            let (sender, batches) = channel::bounded(BATCHES_AHEAD);
            let (plan, options, control) = (plan.clone(), options.clone(), control.clone());
            let work =
                move || eval::run(&plan, &options, &control, Some(&|batch| sender.send(batch).is_ok())).map(drop);
            let thread = std::thread::Builder::new().name("wendb-search".into()).stack_size(STACK_BYTES).spawn(work);
            let thread =
                thread.map_err(|error| Error::new(ErrorKind::Io, format_args!("cannot start a thread: {error}")))?;
            search = Some(Search { batches, thread });
        }
        Ok(Rows {
            plan,
            columns,
            control,
            search,
            single,
            batch: Vec::new(),
            taken: 0,
            fetched: 0,
            repeated: Default::default(),
            terms,
        })
    }

    /// The names of the columns: the variables without `?`, or `source` and `target`, or `count`.
    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    /// Names in the statement that match nothing, with near spellings.
    pub fn warnings(&self) -> Result<Vec<Diagnostic>> {
        self.plan.warnings()
    }

    /// If the types showed the answer to be empty without reading an edge, the reason.
    pub fn why_empty(&self) -> Result<Option<Diagnostic>> {
        self.plan.why_empty()
    }

    /// Appends the next row to `out` as a line of tab-separated terms, each written as in a
    /// statement. Returns false when there are no more. This is much faster than making [`Row`]s.
    ///
    /// Tabs, line breaks and other control characters in a term are escaped.
    pub fn push_line(&mut self, out: &mut String) -> Result<bool> {
        if let Some(row) = self.single.take() {
            out.extend(row.iter().map(Term::text).chain(["\n"]));
            return Ok(true);
        }
        let Some(row) = self.advance()? else { return Ok(false) };
        let speller = self.plan.graph.speller()?;
        let (&last, before) = self.batch[row].split_last().expect("a row of nodes has a column");
        if let &[source] = before {
            if self.repeated.0 != Some(source) {
                let mut spelled = std::mem::take(&mut self.repeated).1;
                spelled.clear();
                speller.push(&mut spelled, self.term(source)?);
                self.repeated = (Some(source), spelled + "\t");
            }
            out.push_str(&self.repeated.1);
        }
        speller.push(out, self.term(last)?);
        out.push('\n');
        Ok(true)
    }

    /// Whether the next row, or the end, can be had without waiting for the search.
    pub fn is_ready(&self) -> bool {
        self.taken < self.batch.len() || self.search.as_ref().is_none_or(|search| !search.batches.is_empty())
    }

    #[inline]
    fn term(&self, node: u32) -> Result<Parts<'_>> {
        match &self.plan.shape {
            Shape::From(constant) | Shape::To(constant) if node == ABSENT => Ok(constant.term.parts()),
            _ => Parts::decode(self.terms.get(node)?),
        }
    }

    /// Where in the batch the next row is.
    #[inline]
    fn advance(&mut self) -> Result<Option<std::ops::Range<usize>>> {
        while self.taken == self.batch.len() {
            if !self.receive().inspect_err(|_| _ = self.stop())? {
                return Ok(None);
            }
        }
        if self.taken >= self.fetched {
            self.fetch();
        }
        self.taken += self.columns.len();
        Ok(Some(self.taken - self.columns.len()..self.taken))
    }

    /// Brings the next few terms into the processor's cache together, so that the misses overlap.
    fn fetch(&mut self) {
        self.fetched = self.batch.len().min(self.taken + FETCHED_TERMS);
        let mut terms = [&[][..]; FETCHED_TERMS];
        // An error comes up again when the term is read.
        terms
            .iter_mut()
            .zip(&self.batch[self.taken..])
            .for_each(|(term, &node)| *term = self.terms.get(node).unwrap_or_default());
        std::hint::black_box(
            terms.iter().fold(0, |touched, term| touched ^ term.first().unwrap_or(&0) ^ term.last().unwrap_or(&0)),
        );
    }

    fn receive(&mut self) -> Result<bool> {
        let Some(search) = &self.search else { return Ok(false) };
        let Ok(batch) = search.batches.recv() else { return self.stop().map(|()| false) };
        self.control.check_user()?;
        // Asking anew lets the cache evict the terms of earlier batches.
        self.terms = self.plan.graph.store.terms()?;
        (self.batch, self.taken, self.fetched) = (batch, 0, 0);
        Ok(true)
    }

    /// Ends the search, and says how it went.
    fn stop(&mut self) -> Result<()> {
        let Some(Search { batches, thread }) = self.search.take() else { return Ok(()) };
        self.control.stop();
        drop(batches);
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

impl Iterator for Rows {
    type Item = Result<Row>;

    fn next(&mut self) -> Option<Result<Row>> {
        self.single.take().map(Ok).or_else(|| {
            let row = self.advance().transpose()?;
            Some(
                row.and_then(|row| self.batch[row].iter().map(|&node| self.term(node).map(Term::from_parts)).collect())
                    .map(Row),
            )
        })
    }
}

impl Drop for Rows {
    /// Waits for the search to end, so that it does not keep the database open afterwards.
    fn drop(&mut self) {
        if !std::thread::panicking() {
            let _ = self.stop();
        }
    }
}

impl std::fmt::Debug for Rows {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Rows").field("columns", &self.columns).finish_non_exhaustive()
    }
}
