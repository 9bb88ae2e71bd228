//! The answer to a statement, read row by row.

use std::sync::Arc;
use std::thread::JoinHandle;

use crossbeam::channel::{self, Receiver};
use wendb_storage::Terms;

use crate::eval::{self, ABSENT, Control};
use crate::plan::{Plan, Shape};
use crate::term::encoding::Parts;
use crate::term::lines::{Lines, WINDOW_TERMS};
use crate::{Diagnostic, Error, ErrorKind, QueryOptions, Result, Term};

/// Batches that the search may be ahead of the reader.
const BATCHES_AHEAD: usize = 4;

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
    /// The rows from `taken` on that are already written as text.
    lines: Lines,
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
        Ok(Rows { plan, columns, control, search, single, batch: Vec::new(), taken: 0, lines: Lines::default(), terms })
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
        if let Some(line) = self.lines.pop() {
            out.push_str(line);
            return Ok(true);
        }
        let speller = self.plan.graph.speller()?;
        if self.batch[row.start] == ABSENT {
            speller.push(out, self.term(ABSENT)?);
            out.push('\n');
        } else {
            let window = &self.batch[row.start..self.batch.len().min(row.start + WINDOW_TERMS)];
            self.lines.write(window, row.len(), &self.terms, speller).inspect_err(|_| self.lines.clear())?;
            out.extend(self.lines.pop());
        }
        Ok(true)
    }

    /// Whether the next row, or the end, can be had without waiting for the search.
    #[inline]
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

        self.taken += self.columns.len();
        Ok(Some(self.taken - self.columns.len()..self.taken))
    }

    fn receive(&mut self) -> Result<bool> {
        let Some(search) = &self.search else { return Ok(false) };
        let Ok(batch) = search.batches.recv() else { return self.stop().map(|()| false) };
        self.control.check_user()?;
        // Asking anew lets the cache evict the terms of earlier batches.
        self.terms = self.plan.graph.store.terms()?;
        (self.batch, self.taken) = (batch, 0);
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
            self.lines.clear();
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
