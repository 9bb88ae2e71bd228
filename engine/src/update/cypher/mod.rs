//! Running a statement of Cypher that writes, [stage](wendb_query::cypher::Stages) by stage.
//!
//! A change goes to the transaction's edits at once, and is also noted as [`Pending`]. Expressions read
//! the graph through those notes, so each sees all changes before it without a flush. The edits are only
//! flushed before a stage that matches patterns.

mod create;
mod delete;
mod merge;
mod set;

use std::sync::Arc;

use foldhash::HashMap;
use wendb_query::algebra::Query;
use wendb_query::cypher::tokens::significant_tokens;
use wendb_query::cypher::{Change, Operand, Run, Stage, Stages, Statement, Write};
use wendb_value::Span;
use wendb_value::cypher::{Datum, replace_within};
use wendb_value::order::SortKey;
use wendb_value::scalar::Scalar;

use self::delete::Deletions;
use self::merge::Watch;
use super::Changes;
use crate::catalog::edge::EdgeKey;
use crate::catalog::graph::Graph;
use crate::catalog::property_graph::elements::{Elements, Pending, with_entries};
use crate::execute::{self, Calculator};
use crate::run::effects::Effects;
use crate::run::task::Task;
use crate::traverse::{self, control::Control};
use crate::{Diagnostic, QueryOptions, Relationship, Result, Rows, Term};

type Row = Vec<Term>;
type Table = Vec<Row>;

struct Writer<'a, 'db> {
    changes: &'a mut Changes<'db>,
    text: &'a str,
    options: &'a QueryOptions,
    control: Arc<Control>,
    /// The graph as it was at the last flush, and what has been written since.
    graph: Arc<Graph>,
    pending: Pending,
    is_flushed: bool,
    /// For each edge that has got a relationship since, how many it has.
    relationships: HashMap<EdgeKey, u32>,
    names: create::Names,
    deletions: Deletions,
    /// What the `MERGE` at hand must be told of.
    watch: Option<Watch>,
    effects: Effects,
    warnings: Vec<Diagnostic>,
    answer: Option<Rows>,
}

/// Makes the changes that `statement` asks for, and gives its rows. After an error, some of them may have
/// been made.
pub fn execute(
    changes: &mut Changes,
    statement: &Statement,
    options: &QueryOptions,
) -> Result<Rows> {
    let run = Run::new(statement, &options.parameters)?;
    let stages = run.stages()?;
    let graph = changes.graph_with_handles()?;
    let mut writer = Writer {
        changes,
        text: statement.text(),
        options,
        control: traverse::control(&graph, &options.limits),
        graph,
        pending: Pending::default(),
        is_flushed: true,
        relationships: HashMap::default(),
        names: create::Names::default(),
        deletions: Deletions::default(),
        watch: None,
        effects: Effects::default(),
        warnings: Vec::new(),
        answer: None,
    };
    writer.run(stages, vec![Vec::new()])?;
    writer.check_detached()?;
    let rows = writer
        .answer
        .map_or_else(|| Rows::none(&writer.graph), Ok)?;
    Ok(rows.after_writing(writer.effects, writer.warnings))
}

/// What to say of the `rows` of the first stage of the statement `text`.
fn remarks(rows: &Rows, text: &str) -> Result<Vec<Diagnostic>> {
    let mut warnings = rows.warnings()?;
    if warnings.is_empty() {
        return Ok(Vec::from_iter(rows.why_empty()?.map(Diagnostic::into_note)));
    }
    // In `WHERE n.seen IS NULL SET n.seen = true`, the name is absent because it is yet to be written.
    let tokens = Vec::from_iter(significant_tokens(text));
    let first_write = tokens
        .iter()
        .position(|token| {
            ["CREATE", "MERGE", "SET"]
                .iter()
                .any(|it| token.is(text, it))
        })
        .unwrap_or(tokens.len());
    warnings.retain(|warning| {
        let within = tokens.iter().filter(|token| {
            warning
                .span()
                .is_some_and(|span| span.contains(&token.span.start))
        });
        let last = within.filter_map(|token| token.name(text)).next_back();
        last.is_none()
            || tokens[first_write..]
                .iter()
                .all(|token| token.name(text) != last)
    });
    Ok(warnings)
}

fn bytes_of(row: &Row) -> usize {
    size_of::<Row>()
        + row
            .iter()
            .map(|term| size_of::<Term>() + 64 + term.text().len())
            .sum::<usize>()
}

/// Bytes that are the same for two rows exactly if Cypher takes them for one.
fn identity_of(value: &Term) -> SortKey {
    SortKey::in_cypher(Scalar::unless_unbound(value.clone()).as_ref())
}

impl Writer<'_, '_> {
    /// Runs `stages` on `table`, and gives the table that they leave.
    fn run(&mut self, mut stages: Stages, mut table: Table) -> Result<Table> {
        loop {
            self.control.check_user()?;
            if stages.reads_next() {
                self.flush()?;
            }
            let before = stages.clone();
            table = match stages.next(&*self.graph, table.len())? {
                None => return Ok(table),
                Some(Stage::Read(query)) => {
                    let is_first = self.effects == Effects::default() && self.warnings.is_empty();
                    let rows = self.unlimited_rows(query, &mut table)?;
                    // Later stages see a graph that is half written, of which little is worth saying.
                    if is_first {
                        self.warnings = remarks(&rows, self.text)?;
                    }
                    self.table_of(rows)?
                }
                Some(Stage::Return(query)) => {
                    self.answer = Some(self.rows(query, &mut table, self.options)?);
                    Vec::new()
                }
                Some(Stage::Write(write)) => {
                    self.write_each(write, &mut table)?;
                    table
                }
                Some(Stage::Merge(merge)) => self.merge(*merge, &before, table)?,
                Some(Stage::Foreach {
                    list,
                    body,
                    are_read,
                    is_one_by_one,
                }) => {
                    let mut listed = table.clone();
                    self.write_each(list, &mut listed)?;
                    let items = self.collect(listed.into_iter().flat_map(|mut row| {
                        let items = row.pop().and_then(|list| list.items()).unwrap_or_default();
                        let unread = row
                            .iter_mut()
                            .zip(&are_read)
                            .filter(|(_, is_read)| !**is_read);
                        unread.for_each(|(term, _)| *term = Term::Unbound);
                        items
                            .into_iter()
                            .map(move |item| Ok([&row[..], &[item]].concat()))
                    }))?;
                    if is_one_by_one {
                        items
                            .into_iter()
                            .try_for_each(|item| self.run(body.clone(), vec![item]).map(drop))?;
                    } else {
                        self.run(body, items)?;
                    }
                    table
                }
                Some(Stage::Call {
                    imports,
                    branches,
                    keeps_repeats,
                    width,
                    is_optional,
                }) => {
                    let mut extended = Vec::new();
                    for row in table {
                        let given =
                            Vec::from_iter(imports.iter().map(|&column| row[column].clone()));
                        let mut returned = self.call(&branches, given, keeps_repeats)?;
                        if width == 0 || (is_optional && returned.is_empty()) {
                            returned = vec![vec![Term::Unbound; width]];
                        }
                        extended.extend(
                            returned
                                .into_iter()
                                .map(|added| Ok([&row[..], &added].concat())),
                        );
                    }
                    self.collect(extended.into_iter())?
                }
            };
        }
    }

    fn call(&mut self, branches: &[Stages], given: Row, keeps_repeats: bool) -> Result<Table> {
        let mut returned = Vec::new();
        for branch in branches {
            returned.extend(self.run(branch.clone(), vec![given.clone()])?);
        }
        let mut seen = std::collections::BTreeSet::new();
        returned.retain(|row| {
            keeps_repeats || seen.insert(Vec::from_iter(row.iter().map(identity_of)))
        });
        Ok(returned)
    }

    /// The table of `rows`, if there is room for it.
    fn collect(&self, rows: impl Iterator<Item = Result<Row>>) -> Result<Table> {
        let mut bytes = 0;
        let checked = rows.map(|row| {
            self.control.check_user()?;
            bytes += row.as_ref().map_or(0, bytes_of);
            self.changes.check_budget(bytes).and(row)
        });
        checked.collect()
    }

    /// Brings `graph` up to date.
    fn flush(&mut self) -> Result<()> {
        if !std::mem::replace(&mut self.is_flushed, true) {
            self.graph = self.changes.graph()?;
            self.pending.nodes.clear();
            self.relationships.clear();
        }
        Ok(())
    }

    fn elements(&self) -> Elements<'_> {
        Elements {
            graph: &self.graph,
            pending: Some(&self.pending),
            hint: None,
        }
    }

    /// The rows of `query`, which is given `table`.
    fn rows(&self, query: Query, table: &mut [Row], options: &QueryOptions) -> Result<Rows> {
        self.renew_relationships(table)?;
        let task = Task::new(&self.graph, self.text, query, options)?;
        Rows::given(task, table, options, self.control.child())
    }

    fn unlimited_rows(&self, query: Query, table: &mut [Row]) -> Result<Rows> {
        let mut options = self.options.clone();
        options.limits.rows = None;
        self.rows(query, table, &options)
    }

    fn table_of(&self, rows: Rows) -> Result<Table> {
        self.collect(rows.map(|row| Ok(row?.into_terms())))
    }

    /// Gives each relationship in `table` the properties that it has now, or none if it has been deleted.
    fn renew_relationships(&self, table: &mut [Row]) -> Result<()> {
        let changed = &self.pending.relationships;
        for term in table.iter_mut().flatten().filter(|_| !changed.is_empty()) {
            let value = Scalar::from(term.parts());
            if value.as_compound().is_none() {
                continue;
            }
            let renewed = replace_within(&value, &mut |value| {
                let Datum::Relationship(whole) = Datum::of(value) else {
                    return Ok(None);
                };
                let record = Relationship::of_term(&value.clone().into_term())
                    .and_then(|it| changed.get(&it));
                let properties = record.map(|record| {
                    record
                        .as_ref()
                        .map(|record| Term::map(record.iter()).into())
                });
                Ok(properties
                    .map(|properties| with_entries(whole, vec![("properties", properties)])))
            })?;
            *term = renewed.into_term();
        }
        Ok(())
    }

    /// `write`, with its expressions planned.
    fn prepared(&self, write: Write) -> Result<Prepared> {
        let values = write
            .values
            .map(|query| Task::new(&self.graph, self.text, query, self.options))
            .transpose()?;
        Ok(Prepared {
            changes: write.changes,
            values,
        })
    }

    fn write_each(&mut self, write: Write, table: &mut Table) -> Result<()> {
        let write = self.prepared(write)?;
        let calculator = write.calculator(self)?;
        for row in table {
            self.write(&write.changes, calculator.as_ref(), row)?;
        }
        self.carry_out_deletions()
    }

    /// Makes `changes` for one `row`, to which they may add columns.
    fn write(
        &mut self,
        changes: &[Change],
        calculator: Option<&Calculator>,
        row: &mut Row,
    ) -> Result<()> {
        for change in changes {
            self.control.check_user()?;
            let value = |operand: &Operand| match operand {
                Operand::Column(column) => Ok(row[*column].clone()),
                Operand::Constant(term) => Ok(term.clone()),
                Operand::Computed(number) => {
                    calculator
                        .expect("it has expressions")
                        .value(*number, row, &self.pending)
                }
            };
            let at =
                |span: &Span, done: Result<Option<Term>>| done.map_err(|error| error.or_at(*span));
            let added = match change {
                Change::Bind(operand) => Some(value(operand)?),
                Change::CreateNode {
                    labels,
                    properties,
                    span,
                } => {
                    let properties = value(properties)?;
                    at(span, self.create_node(labels, &properties).map(Some))?
                }
                Change::CreateRelationship {
                    ends: [source, target],
                    label,
                    properties,
                    span,
                } => {
                    let (ends, properties) = ([value(source)?, value(target)?], value(properties)?);
                    at(
                        span,
                        self.create_relationship(ends, label, &properties).map(Some),
                    )?
                }
                Change::Set {
                    element,
                    properties,
                    replaces,
                    span,
                } => {
                    let (element, properties) = (value(element)?, value(properties)?);
                    at(
                        span,
                        self.set(&element, &properties, *replaces).map(|()| None),
                    )?
                }
                Change::Labels {
                    node,
                    labels,
                    are_added,
                    span,
                } => {
                    let node = value(node)?;
                    at(
                        span,
                        self.set_labels(&node, labels, *are_added).map(|()| None),
                    )?
                }
                Change::Delete {
                    element,
                    detaches,
                    span,
                } => {
                    let element = value(element)?;
                    at(
                        span,
                        self.deletions.add(element, *detaches, *span).map(|()| None),
                    )?
                }
            };
            row.extend(added);
        }
        Ok(())
    }
}

/// A [`Write`] that is ready to run.
struct Prepared {
    changes: Vec<Change>,
    values: Option<Task>,
}

impl Prepared {
    fn calculator<'p, 'a: 'p>(&'p self, writer: &Writer<'a, '_>) -> Result<Option<Calculator<'p>>> {
        let start = |task: &'p Task| {
            execute::Calculator::new(&task.plan, &writer.options.limits, writer.control.child())
        };
        self.values.as_ref().map(start).transpose()
    }
}
