//! The answer to a statement, read row by row.

use std::iter::{RepeatN, repeat_n};
use std::sync::Arc;
use std::thread::JoinHandle;

use crossbeam::channel::{self, Receiver};

use super::task::Task;
use crate::execute::TermReader;
use crate::term::encoding::Parts;
use crate::term::lines::{Lines, WINDOW_TERMS};
use crate::term::spelling::{has_bare_form, push_portable};
use crate::traverse::{Batch, Control, STACK_BYTES};
use crate::{Diagnostic, Error, ErrorKind, QueryOptions, Result, Term, traverse};

/// Batches that the search may be ahead of the reader.
const BATCHES_AHEAD: usize = 4;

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

/// How [`Rows::push_line`] writes terms.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Style {
    /// So that they can be pasted into a statement on the same database.
    #[default]
    Statement,
    /// So that they mean the same in any database.
    Portable,
    /// For people: every number is bare.
    Table,
}

/// A search running ahead of its reader.
struct Search {
    batches: Receiver<Batch>,
    thread: JoinHandle<Result<()>>,
}

/// The rows of an answer, in no particular order without `ORDER BY`. In the native language they
/// are distinct.
///
/// The search runs on other threads and stays a few batches ahead, so the answer to a path takes
/// constant memory. Dropping the rows stops it. After an error there are no more rows.
///
/// An `ASK`, or a path between two constants, has no columns, and one row if it is true or none if
/// false.
pub struct Rows {
    task: Arc<Task>,
    columns: Vec<String>,
    control: Arc<Control>,
    search: Option<Search>,
    /// The rows that need no search: that of a count, or those that have no column.
    ready: RepeatN<Row>,
    batch: Batch,
    /// Whether the batch has only nodes, and they can be written a window at a time.
    is_plain: bool,
    style: Style,
    taken: usize,
    /// The rows from `taken` on that are already written as text.
    lines: Lines,
    terms: TermReader,
}

impl Rows {
    pub(crate) fn start(task: Task, options: &QueryOptions) -> Result<Rows> {
        let (control, columns, terms) = (
            traverse::control(task.graph(), &options.limits),
            task.columns(),
            TermReader::new(&task.graph().store, &Arc::default())?,
        );
        let task = Arc::new(task);
        let mut search = None;
        let mut ready = repeat_n(Row(Vec::new()), 0);
        if task.is_count() || columns.is_empty() {
            let counted = task.run(options, &control, None)?.rows;
            let (row, copies) = match task.is_count() {
                true => (Row(vec![Term::integer(counted)]), 1),
                false => (Row(Vec::new()), counted),
            };
            let most = options.limits.rows.filter(|_| !task.is_boolean());
            ready = repeat_n(row, copies.min(most.unwrap_or(u64::MAX)) as usize);
        } else {
            let (sender, batches) = channel::bounded(BATCHES_AHEAD);
            let (task, options, control) = (task.clone(), options.clone(), control.clone());
            let work = move || {
                task.run(
                    &options,
                    &control,
                    Some(&|batch| sender.send(batch).is_ok()),
                )
                .map(drop)
            };
            let thread = std::thread::Builder::new()
                .name("wendb-search".into())
                .stack_size(STACK_BYTES)
                .spawn(work);
            let thread = thread.map_err(|error| {
                Error::new(
                    ErrorKind::Io,
                    format_args!("cannot start a thread: {error}"),
                )
            })?;
            search = Some(Search { batches, thread });
        }
        let (batch, is_plain, style, taken, lines) = Default::default();
        Ok(Rows {
            task,
            columns,
            control,
            search,
            ready,
            batch,
            is_plain,
            style,
            taken,
            lines,
            terms,
        })
    }

    /// The names of the columns: the variables without `?`, or `source` and `target`, or `count`.
    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    /// Whether the answer is a yes or a no.
    pub fn is_boolean(&self) -> bool {
        self.task.is_boolean()
    }

    /// Whether the rows are edges: those of `FILT`, `FULL`, `CONSTRUCT` or `DESCRIBE`.
    pub fn is_graph(&self) -> bool {
        self.task.is_graph()
    }

    /// From now on, [`push_line`](Self::push_line) writes each term so that it means the same in
    /// any database: without prefixes, and with a name such as `<42>` in brackets.
    pub fn spell_in_full(&mut self) {
        self.style = Style::Portable;
        self.lines.clear();
    }

    /// From now on, [`push_line`](Self::push_line) writes a number as `42` even if a node has that
    /// name, in which case a statement needs `"42"^^xsd:integer`. This suits a table for people.
    pub fn spell_numbers_bare(&mut self) {
        self.style = Style::Table;
        self.lines.clear();
    }

    /// Names in the statement that match nothing, with near spellings.
    pub fn warnings(&self) -> Result<Vec<Diagnostic>> {
        self.task.warnings()
    }

    /// If the types showed the answer to be empty without reading an edge, the reason.
    pub fn why_empty(&self) -> Result<Option<Diagnostic>> {
        self.task.why_empty()
    }

    /// Appends the next row to `out` as a line of tab-separated terms, each written as in a
    /// statement. Returns false when there are no more. This is much faster than making [`Row`]s.
    ///
    /// Tabs, line breaks and other control characters in a term are escaped.
    pub fn push_line(&mut self, out: &mut String) -> Result<bool> {
        if let Some(row) = self.ready.next() {
            out.extend(row.iter().map(Term::text).chain(["\n"]));
            return Ok(true);
        }
        let Some(row) = self.advance()? else {
            return Ok(false);
        };
        if let Some(line) = self.lines.pop() {
            out.push_str(line);
            return Ok(true);
        }
        let (speller, cells) = (self.task.graph().speller()?, &self.batch.cells);
        if !self.is_plain || self.style != Style::Statement {
            for place in row.clone() {
                match self.term(cells[place])? {
                    Some(term) if self.style == Style::Portable => push_portable(out, term),
                    Some(term) if self.style == Style::Table && has_bare_form(term) => {
                        out.push_str(term.text())
                    }
                    Some(term) => speller.push(out, term),
                    None => {}
                }
                out.push(if place + 1 == row.end { '\n' } else { '\t' });
            }
        } else {
            let window = &cells[row.start
                ..cells
                    .len()
                    .min(row.start + WINDOW_TERMS / row.len() * row.len())];
            self.lines
                .write(window, row.len(), |node| self.terms.get(node), speller)
                .inspect_err(|_| self.lines.clear())?;
            out.extend(self.lines.pop());
        }
        Ok(true)
    }

    /// Whether the next row, or the end, can be had without waiting for the search.
    #[inline]
    pub fn is_ready(&self) -> bool {
        self.taken < self.batch.cells.len()
            || self
                .search
                .as_ref()
                .is_none_or(|search| !search.batches.is_empty())
    }

    #[inline]
    fn term(&self, cell: u32) -> Result<Option<Parts<'_>>> {
        match cell.checked_sub(self.task.graph().store.node_count()) {
            None => Parts::decode(self.terms.get(cell)?).map(Some),
            Some(other) => Ok(self.batch.terms.get(other as usize).map(Term::parts)),
        }
    }

    /// Where in the batch the next row is.
    #[inline]
    fn advance(&mut self) -> Result<Option<std::ops::Range<usize>>> {
        while self.taken == self.batch.cells.len() {
            if !self.receive().inspect_err(|_| _ = self.stop())? {
                return Ok(None);
            }
        }

        self.taken += self.columns.len();
        Ok(Some(self.taken - self.columns.len()..self.taken))
    }

    fn receive(&mut self) -> Result<bool> {
        let Some(search) = &self.search else {
            return Ok(false);
        };
        let Ok(batch) = search.batches.recv() else {
            return self.stop().map(|()| false);
        };
        self.control.check_user()?;
        // Asking anew lets the cache evict the terms of earlier batches.
        let store = &self.task.graph().store;
        self.terms.renew(store)?;
        self.is_plain = self.columns.len() <= WINDOW_TERMS
            && batch.cells.iter().fold(0, |most, &cell| cell.max(most)) < store.node_count();
        (self.batch, self.taken) = (batch, 0);
        Ok(true)
    }

    /// Ends the search, and says how it went.
    fn stop(&mut self) -> Result<()> {
        let Some(Search { batches, thread }) = self.search.take() else {
            return Ok(());
        };
        self.control.stop();
        drop(batches);
        thread
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

impl Iterator for Rows {
    type Item = Result<Row>;

    fn next(&mut self) -> Option<Result<Row>> {
        self.ready.next().map(Ok).or_else(|| {
            self.lines.clear();
            let row = self.advance().transpose()?;
            Some(
                row.and_then(|row| {
                    self.batch.cells[row]
                        .iter()
                        .map(|&cell| Ok(self.term(cell)?.map_or(Term::Unbound, Term::from_parts)))
                        .collect()
                })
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
        f.debug_struct("Rows")
            .field("columns", &self.columns)
            .finish_non_exhaustive()
    }
}
