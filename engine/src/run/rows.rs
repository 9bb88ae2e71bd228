//! The answer to a statement, read row by row.

use std::sync::Arc;

use wendb_query::Language;
use wendb_query::algebra::{Form, Pattern, Query};
use wendb_value::encoding::Parts;
use wendb_value::speller::{has_bare_form, push_portable};

use super::absolute::with_absolute_iris;
use super::effects::Effects;
use super::feed::{Feed, Trial, write_texts};
use super::lines::{Lines, WINDOW_TERMS};
use super::task::Task;
use super::texts::Texts;
use super::waiting::wait_for;
use crate::catalog::graph::Graph;
use crate::execute::TermReader;
use crate::traverse::{self, Batch, Control, UNBOUND};
use crate::{Diagnostic, Prepared, QueryOptions, Result, Term, TermKind};

/// The terms of this many cells are brought to the processor together.
const TOUCHED_CELLS: usize = 64;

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

/// The bare texts of one row's terms, from [`Rows::next_texts`]. An unbound variable has `None`.
#[derive(Clone)]
pub struct RowTexts<'a> {
    texts: &'a Texts,
    cells: &'a [u32],
    places: std::ops::Range<usize>,
}

impl<'a> RowTexts<'a> {
    /// Each text after the kind of its term. That of an unbound variable is empty.
    #[inline]
    pub fn with_kinds(self) -> impl ExactSizeIterator<Item = (TermKind, &'a str)> {
        self.places.map(|place| match self.cells[place] {
            UNBOUND => (TermKind::Unbound, ""),
            _ => (self.texts.kind(place), self.texts.get(place)),
        })
    }
}

impl<'a> Iterator for RowTexts<'a> {
    type Item = Option<&'a str>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let place = self.places.next()?;
        Some((self.cells[place] != UNBOUND).then(|| self.texts.get(place)))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.places.size_hint()
    }
}

impl ExactSizeIterator for RowTexts<'_> {}

impl std::fmt::Debug for RowTexts<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_list().entries(self.clone()).finish()
    }
}

/// The rows of an answer, in no particular order without `ORDER BY`. In the native language they
/// are distinct.
///
/// A small answer is found at once, on the caller's thread. Any other search runs on other threads
/// and stays a few batches ahead, so the answer to a path takes constant memory. Dropping the rows
/// stops it. After an error there are no more rows.
///
/// An `ASK`, or a path between two constants, has no columns, and one row if it is true or none if
/// false.
pub struct Rows {
    task: Arc<Task>,
    /// If the task is a generic plan, the statement with its values, which messages are about.
    bound: Option<(Prepared, QueryOptions)>,
    /// If the statement has written, what it changed and the warnings about that.
    written: Option<(Effects, Vec<Diagnostic>)>,
    control: Arc<Control>,
    feed: Feed,
    /// The rows that have no column and are yet to be taken.
    empty_rows: u64,
    batch: Batch,
    /// Whether the batch has only nodes, and they can be written a window at a time.
    is_plain: bool,
    style: Style,
    has_absolute_iris: bool,
    taken: usize,
    /// The cells before this have had their terms brought to the processor.
    touched: usize,
    /// The rows from `taken` on that are already written as lines.
    lines: Lines,
    texts: Texts,
    terms: TermReader,
}

impl Rows {
    pub(crate) fn start(task: Task, options: &QueryOptions) -> Result<Rows> {
        let control = task.control(options);
        // A count needs no trial, unless it would otherwise take a thread.
        let is_tried = task.has_terms() || options.patience.is_some();
        match is_tried.then(|| Trial::run(&task, options, &[])) {
            Some(Some(trial)) => Rows::of_trial(Arc::new(task), trial, options, control),
            _ => Rows::start_apart(task, options, control),
        }
    }

    /// [`start`](Self::start) without a trial.
    pub(super) fn start_apart(
        task: Task,
        options: &QueryOptions,
        control: Arc<Control>,
    ) -> Result<Rows> {
        if !task.has_terms() {
            let counted = Trial {
                rows: wait_for(options, &control, || task.run(options, &control, None))?.rows,
                batches: Vec::new(),
            };
            return Rows::of_trial(Arc::new(task), counted, options, control);
        }
        let mut rows = Rows::new(Arc::new(task), control)?;
        rows.feed = Feed::search(&rows.task, options, &rows.control, &rows.terms)?;
        Ok(rows)
    }

    pub(super) fn of_trial(
        task: Arc<Task>,
        trial: Trial,
        options: &QueryOptions,
        control: Arc<Control>,
    ) -> Result<Rows> {
        let mut rows = Rows::new(task, control)?;
        let most = options.limits.rows.filter(|_| !rows.is_boolean());
        if rows.task.has_terms() {
            rows.feed = Feed::Kept(trial.batches.into_iter());
        } else if !rows.task.is_count() {
            rows.empty_rows = trial.rows.min(most.unwrap_or(u64::MAX));
        } else if most != Some(0) {
            rows.batch = Batch {
                cells: vec![rows.task.graph().store.node_count()],
                terms: Arc::new(vec![Term::integer(trial.rows)]),
            };
        }
        Ok(rows)
    }

    /// The rows of a stage of a statement that writes, which is `given` those of the stage before. They
    /// are all found now, so that no error comes after the commit.
    pub(crate) fn given(
        task: Task,
        given: &[Vec<Term>],
        options: &QueryOptions,
        control: Arc<Control>,
    ) -> Result<Rows> {
        let found = Trial::whole(&task, given, options, &control)?;
        let unhurried = traverse::control(task.graph(), &Default::default());
        Rows::of_trial(Arc::new(task), found, options, unhurried)
    }

    /// No row and no column, as a statement of Cypher without `RETURN` has.
    pub(crate) fn none(graph: &Arc<Graph>) -> Result<Rows> {
        let query = Query {
            context: Default::default(),
            pattern: Pattern::unit(Default::default()),
            form: Form::Select(Vec::new()),
            cost: None,
            count: false,
            is_bare_path: false,
        };
        let options = QueryOptions::new().language(Language::Cypher).typed(false);
        let task = Task::new(graph, "", query, &options)?;
        let control = task.control(&options);
        Rows::new(Arc::new(task), control)
    }

    pub(crate) fn after_writing(mut self, effects: Effects, warnings: Vec<Diagnostic>) -> Rows {
        self.written = Some((effects, warnings));
        self
    }

    pub(crate) fn add_warnings(&mut self, more: &[Diagnostic]) {
        self.written
            .iter_mut()
            .for_each(|(_, warnings)| warnings.extend_from_slice(more));
    }

    /// What the statement has changed, if it is one of Cypher that writes.
    pub fn effects(&self) -> Option<Effects> {
        self.written.as_ref().map(|written| written.0)
    }

    /// The language of the statement.
    pub fn language(&self) -> Language {
        self.task.language
    }

    /// Rows that are at their end.
    fn new(task: Arc<Task>, control: Arc<Control>) -> Result<Rows> {
        Ok(Rows {
            terms: TermReader::new(&task.graph().store, &Arc::default())?,
            task,
            bound: None,
            written: None,
            control,
            feed: Feed::empty(),
            empty_rows: 0,
            batch: Batch::default(),
            is_plain: false,
            style: Style::default(),
            has_absolute_iris: false,
            taken: 0,
            touched: 0,
            lines: Lines::default(),
            texts: Texts::default(),
        })
    }

    pub(super) fn described_by(mut self, bound: Prepared, options: &QueryOptions) -> Rows {
        self.bound = Some((bound, options.clone()));
        self
    }

    #[cfg(test)]
    pub(crate) fn has_generic_plan(&self) -> bool {
        self.bound.is_some()
    }

    /// Asks the task of the statement as it was given.
    fn describe<T>(&self, ask: impl Fn(&Task) -> Result<T>) -> Result<T> {
        match &self.bound {
            Some((bound, options)) => ask(&bound.task(self.task.graph(), options)?),
            None => ask(&self.task),
        }
    }

    /// The names of the columns: the variables without `?`, or `source` and `target`, or `count`.
    pub fn columns(&self) -> &[String] {
        &self.task.column_names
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
    /// name, in which case a statement needs `"42"^^xsd:integer`. A path gets captions. This suits a table for people.
    #[doc(hidden)]
    pub fn spell_numbers_bare(&mut self) {
        self.style = Style::Table;
        self.lines.clear();
    }

    /// From now on, every name and datatype is an absolute IRI, as in
    /// [N-Triples](crate::ExportFormat::NTriples). A statement understands these IRIs.
    ///
    /// ```
    /// # let db = wendb::Database::temporary()?;
    /// db.execute("INSERT DATA { ann knows bob }")?;
    /// let mut rows = db.query("<urn:wendb:name:ann> knows ?friend")?;
    /// rows.make_iris_absolute()?;
    /// assert_eq!(rows.next().unwrap()?[0].text(), "urn:wendb:name:bob");
    /// # Ok::<(), wendb::Error>(())
    /// ```
    pub fn make_iris_absolute(&mut self) -> Result<()> {
        if std::mem::replace(&mut self.has_absolute_iris, true) {
            return Ok(());
        }
        self.make_batch_absolute()
    }

    fn make_batch_absolute(&mut self) -> Result<()> {
        let node_count = self.task.graph().store.node_count();
        self.batch = with_absolute_iris(&self.batch.cells, node_count, |cell| self.term(cell))?;
        self.is_plain = false;
        self.lines.clear();
        self.texts = Texts::default();
        Ok(())
    }

    /// Names in the statement that match nothing, with near spellings.
    pub fn warnings(&self) -> Result<Vec<Diagnostic>> {
        let Some((_, of_writing)) = &self.written else {
            return self.describe(Task::warnings);
        };
        let mut warnings = [of_writing.clone(), self.task.warnings()?].concat();
        warnings.sort_by_key(|warning| warning.span().map(|span| span.start));
        warnings.dedup();
        Ok(warnings)
    }

    /// If the types showed the answer to be empty without reading an edge, the reason.
    pub fn why_empty(&self) -> Result<Option<Diagnostic>> {
        if self.written.is_some() {
            Ok(None)
        } else {
            self.describe(Task::why_empty)
        }
    }

    /// Appends the next row to `out` as a line of tab-separated terms, each written as in a
    /// statement. Returns false when there are no more. This is much faster than making [`Row`]s.
    ///
    /// Tabs, line breaks and other control characters in a term are escaped.
    pub fn push_line(&mut self, out: &mut String) -> Result<bool> {
        let Some(row) = self.advance()? else {
            return Ok(false);
        };
        if !self.task.has_terms() {
            out.extend(self.batch.terms.iter().map(Term::text).chain(["\n"]));
            return Ok(true);
        }
        if let Some(line) = self.lines.pop() {
            out.push_str(line);
            return Ok(true);
        }
        let is_cypher = self.language() == Language::Cypher;
        let is_spelled_each = is_cypher || !self.is_plain || self.style != Style::Statement;
        if is_spelled_each {
            self.touch_from(row.start);
        }
        let speller = self.task.graph().speller()?;
        let cells = &self.batch.cells;
        if is_spelled_each {
            for place in row.clone() {
                match self.term(cells[place])? {
                    term if is_cypher => wendb_value::cypher::spell::push_value(out, term),
                    Some(term) if self.style == Style::Portable => push_portable(out, term),
                    Some(term) if self.style == Style::Table && has_bare_form(term) => {
                        out.push_str(term.text())
                    }
                    Some(term) if self.style == Style::Table => {
                        self.task.graph().push_captioned(out, term)?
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

    /// The next row as the bare text of each term, as in CSV: `ann`, `42`, and `_:b1` for a blank
    /// node. This is much faster than making [`Row`]s.
    ///
    /// ```
    /// # let db = wendb::Database::temporary()?;
    /// db.execute("INSERT DATA { ann age 42 }")?;
    /// let mut rows = db.query("SELECT ?a ?n ?b { ?a age ?n OPTIONAL { ?a knows ?b } }")?;
    /// let texts: Vec<_> = rows.next_texts()?.into_iter().flatten().collect();
    /// assert_eq!(texts, [Some("ann"), Some("42"), None]);
    /// # Ok::<(), wendb::Error>(())
    /// ```
    #[inline]
    pub fn next_texts(&mut self) -> Result<Option<RowTexts<'_>>> {
        self.lines.clear();
        let Some(places) = self.advance()? else {
            return Ok(None);
        };
        if !places.is_empty() && !self.texts.has(places.start) {
            if !self.has_absolute_iris {
                self.feed.ask_for_texts();
            }
            write_texts(
                &mut self.texts,
                &self.task,
                &self.batch,
                places.start,
                &self.terms,
            )?;
        }
        Ok(Some(RowTexts {
            texts: &self.texts,
            cells: &self.batch.cells,
            places,
        }))
    }

    /// Whether the next row, or the end, can be had without waiting for the search.
    #[inline]
    #[doc(hidden)]
    pub fn is_ready(&self) -> bool {
        self.taken < self.batch.cells.len() || self.feed.is_ready()
    }

    /// A term is seldom in the processor's cache. Asking for those of many cells from `place` on
    /// lets their misses overlap.
    #[inline]
    fn touch_from(&mut self, place: usize) {
        if place >= self.touched {
            self.touched = self.batch.cells.len().min(place + TOUCHED_CELLS);
            self.terms.touch(&self.batch.cells[place..self.touched]);
        }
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
            if self.empty_rows > 0 {
                self.empty_rows -= 1;
                return Ok(Some(0..0));
            }
            if !self.receive().inspect_err(|_| _ = self.feed.stop())? {
                return Ok(None);
            }
        }
        let start = self.taken;
        self.taken += self.columns().len();
        Ok(Some(start..self.taken))
    }

    fn receive(&mut self) -> Result<bool> {
        if self.taken > 0 || matches!(self.feed, Feed::Search(_)) {
            // The wait may be long, and the cache cannot free terms that are held.
            self.terms.release();
        }
        let Some(parcel) = self.feed.next()? else {
            return Ok(false);
        };
        self.control.check_user()?;
        let store = &self.task.graph().store;
        self.terms.renew(store)?;
        self.batch = parcel.batch;
        self.texts = parcel.texts;
        let greatest = self
            .batch
            .cells
            .iter()
            .fold(0, |most, &cell| cell.max(most));
        self.is_plain = self.columns().len() <= WINDOW_TERMS && greatest < store.node_count();
        self.taken = 0;
        self.touched = 0;
        if self.has_absolute_iris {
            self.make_batch_absolute()?;
        }
        Ok(true)
    }

    fn next_row(&mut self) -> Result<Option<Row>> {
        self.lines.clear();
        let Some(places) = self.advance()? else {
            return Ok(None);
        };
        self.touch_from(places.start);
        let mut terms = Vec::with_capacity(places.len());
        for &cell in &self.batch.cells[places] {
            terms.push(self.term(cell)?.map_or(Term::Unbound, Term::from_parts));
        }
        Ok(Some(Row(terms)))
    }
}

impl Iterator for Rows {
    type Item = Result<Row>;

    fn next(&mut self) -> Option<Result<Row>> {
        self.next_row().transpose()
    }
}

impl Drop for Rows {
    /// Waits for the search to end, so that it does not keep the database open afterwards.
    fn drop(&mut self) {
        if !std::thread::panicking() {
            let _ = self.feed.stop();
        }
    }
}

impl std::fmt::Debug for Rows {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Rows")
            .field("columns", &self.columns())
            .finish_non_exhaustive()
    }
}
