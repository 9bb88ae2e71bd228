//! A statement that writes, as a list of stages.
//!
//! Each stage takes a table, which at first has one row and no column, and leaves another. Clauses
//! that read run as one query, on the graph as the stages before have left it. Clauses that write go
//! through the table row by row. So no clause sees what a later one writes.
//!
//! ```text
//! UNWIND $rows AS row          Read    gives the column `row`
//! MERGE (u:User {id: row.id})  Merge   adds `u`
//! SET u.name = row.name        Write
//! RETURN count(*)              Return
//! ```

use std::collections::BTreeSet;

use wendb_value::cypher::time::Time;
use wendb_value::cypher::{fault, plain};
use wendb_value::scalar::Scalar;
use wendb_value::{Error, Result, Span, Term};

use super::foreach::can_affect_others;
use super::lower::{Column, Known, Lowering};
use super::parse::Body;
use super::tree::{self, Clause, ClauseKind, Imports, Union};
use super::vocabulary::Empty;
use super::{Parameters, Statement, Vocabulary};
use crate::algebra::Query;

/// One run of a statement.
pub struct Run<'a> {
    pub(super) statement: &'a Statement,
    /// Those that the statement has.
    pub(super) parameters: Parameters,
    /// The time that it is throughout.
    pub(super) now: Term,
}

/// The stages that are yet to run.
#[derive(Clone)]
pub struct Stages<'a> {
    run: &'a Run<'a>,
    clauses: &'a [Clause],
    /// Those of the table so far.
    columns: Vec<Column>,
    /// Whether these are the statement's own, and not those of a `FOREACH` or a `CALL`.
    is_outermost: bool,
    /// In a `FOREACH`, an item goes through several clauses before the next does.
    joins_clauses: bool,
}

/// What is done to the table.
pub enum Stage<'a> {
    /// Its rows take the table's place.
    Read(Query),
    /// Its rows are the statement's answer.
    Return(Query),
    /// Changes the graph for each row.
    Write(Write),
    /// `MERGE`
    Merge(Box<Merge>),
    /// The `body` runs on a copy of the table that has a row for each item, in one more column.
    Foreach {
        /// Adds the column with each row's list.
        list: Write,
        /// What is done with that copy.
        body: Stages<'a>,
        /// For each column of the table, whether the body may read it. The copy needs no other.
        are_read: Vec<bool>,
        /// Whether one item must go through all clauses before the next goes through any.
        is_one_by_one: bool,
    },
    /// `CALL { … }`, which runs for one row after another.
    Call {
        /// The columns that each branch is given.
        imports: Vec<usize>,
        /// The branches of its `UNION`.
        branches: Vec<Stages<'a>>,
        /// Whether equal rows from them are kept apart.
        keeps_repeats: bool,
        /// How many columns they add. With none, each row stays as it is.
        width: usize,
        /// Whether a row for which they give none stays, with nulls.
        is_optional: bool,
    },
}

/// Changes that are made for a row, in order.
#[derive(Default)]
pub struct Write {
    /// The changes.
    pub changes: Vec<Change>,
    /// If there are [computed](Operand::Computed) operands, its one column is the list of those.
    pub values: Option<Query>,
}

/// A value for a [`Change`].
#[derive(Clone, Debug)]
pub enum Operand {
    /// That of the row in this column.
    Column(usize),
    /// The same for all rows.
    Constant(Term),
    /// This item of [`Write::values`].
    Computed(usize),
}

/// One thing that is done for a row. A null where it needs a node or a relationship is passed over,
/// except as an end of a new relationship.
#[allow(missing_docs)]
pub enum Change {
    /// Adds a column for the node. `properties` is a map.
    CreateNode {
        labels: Vec<String>,
        properties: Operand,
        span: Span,
    },
    /// Adds a column for the relationship.
    CreateRelationship {
        ends: [Operand; 2],
        label: String,
        properties: Operand,
        span: Span,
    },
    /// Adds a column with this value.
    Bind(Operand),
    /// A null in the map `properties` removes one. If it `replaces`, so does leaving one out.
    Set {
        element: Operand,
        properties: Operand,
        replaces: bool,
        span: Span,
    },
    Labels {
        node: Operand,
        labels: Vec<String>,
        are_added: bool,
        span: Span,
    },
    /// Of a node, a relationship or a path.
    Delete {
        element: Operand,
        detaches: bool,
        span: Span,
    },
}

/// `MERGE`: a row is extended by each match, or else by what it creates.
pub struct Merge {
    /// For each match, the number of its row and the columns that `create` would add.
    pub matches: Query,
    /// Adds one column. Two rows with equal values there have the same matches.
    pub identity: Write,
    /// Whether that value is a list of two such, because the relationship has no direction.
    pub is_symmetric: bool,
    /// Makes the pattern.
    pub create: Write,
    /// `ON CREATE SET`
    pub on_create: Write,
    /// `ON MATCH SET`
    pub on_match: Write,
    /// The keys and labels on which the matches depend.
    pub names: BTreeSet<String>,
    /// Whether what it creates for one row can be a part of a match for another.
    pub has_parts: bool,
    /// Where it stands.
    pub span: Span,
}

impl<'a> Run<'a> {
    /// A name among the `parameters` counts as a string. A node is passed as a row has shown it.
    pub fn new(statement: &'a Statement, parameters: &Parameters) -> Result<Run<'a>> {
        let mut own = Parameters::new();
        for name in statement.parameters() {
            if let Some(value) = parameters.get(name).filter(|_| !own.contains_key(name)) {
                let value = Scalar::unless_unbound(value.clone())
                    .map(|value| plain(&value))
                    .transpose()?;
                own.insert(
                    name.to_owned(),
                    value.map_or(Term::Unbound, Scalar::into_term),
                );
            }
        }
        Ok(Run {
            statement,
            parameters: own,
            now: Scalar::from(Time::now()).into_term(),
        })
    }

    /// The statement as a query on the graph of `vocabulary`. It must not write.
    pub fn query(&self, vocabulary: &dyn Vocabulary) -> Result<Query> {
        match &self.statement.body {
            Body::Clauses(union) if !union.writes() => Lowering::new(self, vocabulary).query(union),
            _ => Err(
                Error::input("this statement writes, and here one can only read")
                    .help("run it with `wendb query --language cypher`, or with `db.cypher`"),
            ),
        }
    }

    /// What the types can check of the statement: all of it, or what it reads before it first writes.
    pub fn checked_query(&'a self, vocabulary: &dyn Vocabulary) -> Result<Query> {
        if let Body::Clauses(union) = &self.statement.body
            && !union.writes()
        {
            return Lowering::new(self, vocabulary).checked_query(union);
        }
        match self.stages()?.next(vocabulary, 1)? {
            Some(Stage::Read(query)) => Ok(query),
            _ => Err(Error::input(
                "this statement begins by writing, so there is nothing to check",
            )),
        }
    }

    /// The stages of a statement that writes. Any mistake that needs no graph to be seen is found now,
    /// before the first of them runs.
    pub fn stages(&'a self) -> Result<Stages<'a>> {
        let clauses = match &self.statement.body {
            Body::Clauses(Union {
                branches, place, ..
            }) if branches.len() > 1 => {
                let error = fault::UNSUPPORTED.error("a `UNION` that writes must be in a subquery");
                return Err(error
                    .at(**place)
                    .help("write `CALL { … UNION … } RETURN *`"));
            }
            Body::Clauses(union) => &union.branches[0][..],
            Body::Command(_) => &[],
        };
        let stages = Stages {
            run: self,
            clauses,
            columns: Vec::new(),
            is_outermost: true,
            joins_clauses: false,
        };
        stages.clone().last_columns()?;
        Ok(stages)
    }
}

impl<'a> Stages<'a> {
    /// Whether the next stage reads edges, and so needs the graph with all changes so far.
    pub fn reads_next(&self) -> bool {
        let next = &self.clauses[..self.next_length()];
        next.iter().any(|clause| {
            clause.has_subquery || !clause.writes() || matches!(clause.kind, ClauseKind::Merge(_))
        })
    }

    /// How many clauses the next stage has.
    fn next_length(&self) -> usize {
        let is_plain = |clause: &&Clause| {
            matches!(clause.kind, ClauseKind::Create(_) | ClauseKind::Set(_))
                && !clause.has_subquery
        };
        let reading = self
            .clauses
            .iter()
            .take_while(|clause| !clause.writes())
            .count();
        let joined = self
            .clauses
            .iter()
            .take_while(|clause| self.joins_clauses && is_plain(clause))
            .count();
        reading.max(joined).max(1).min(self.clauses.len())
    }

    /// The next stage, for a table of this many `rows`.
    pub fn next(&mut self, vocabulary: &dyn Vocabulary, rows: usize) -> Result<Option<Stage<'a>>> {
        let own;
        (own, self.clauses) = self.clauses.split_at(self.next_length());
        let Some(first) = own.first() else {
            return Ok(None);
        };
        let run = self.run;
        let lowering = || Lowering::new(run, vocabulary);
        let columns = &mut self.columns;
        Ok(Some(match &first.kind {
            _ if !first.writes() => {
                let is_answer = self.is_outermost && self.clauses.is_empty();
                let query =
                    lowering().stage(own, self.clauses.is_empty(), is_answer, columns, rows)?;
                if is_answer {
                    Stage::Return(query)
                } else {
                    Stage::Read(query)
                }
            }
            ClauseKind::Merge(merge) => {
                Stage::Merge(Lowering::merge(&lowering, merge, columns, rows)?.into())
            }
            ClauseKind::Foreach { item, list, body } => {
                if let Some(reading) = body.iter().find(|clause| !clause.writes()) {
                    let error = fault::INVALID_COMPOSITION.error("a `FOREACH` can only write");
                    return Err(error
                        .at(*reading.place)
                        .help("use `UNWIND` or `CALL { … }`"));
                }
                let statement = run.statement;
                let whole = body
                    .iter()
                    .map(|clause| *clause.place)
                    .reduce(Span::to)
                    .unwrap_or_default();
                let is_read = |column: &Column| {
                    statement
                        .names_in(whole)
                        .any(|name| column.name.as_deref() == Some(name))
                };
                let are_read = columns.iter().map(is_read).collect();
                let depends = body
                    .iter()
                    .any(|clause| can_affect_others(clause, body, statement));
                let mut inner = columns.clone();
                let list = lowering().items(item, list, &mut inner)?;
                let body = Stages {
                    joins_clauses: true,
                    ..self.inner(body, inner)
                };
                body.clone().last_columns()?;
                Stage::Foreach {
                    list,
                    are_read,
                    is_one_by_one: depends && body.next_length() < body.clauses.len(),
                    body,
                }
            }
            ClauseKind::Call(call) => self.call(call)?,
            _ => Stage::Write(lowering().write(own, columns)?),
        }))
    }

    fn inner(&self, clauses: &'a [Clause], columns: Vec<Column>) -> Stages<'a> {
        Stages {
            run: self.run,
            clauses,
            columns,
            is_outermost: false,
            joins_clauses: false,
        }
    }

    /// Lowers all that is left, and gives the columns that it returns.
    fn last_columns(mut self) -> Result<Vec<Column>> {
        let returns = self
            .clauses
            .last()
            .is_some_and(|clause| matches!(clause.kind, ClauseKind::Return(_)));
        while self.next(&Empty, 1)?.is_some() {}
        Ok(if returns { self.columns } else { Vec::new() })
    }

    fn call(&mut self, call: &'a tree::Call) -> Result<Stage<'a>> {
        let names = Vec::from_iter(
            self.columns
                .iter()
                .filter_map(|column| column.name.as_deref()),
        );
        let imported = super::lower::imported_names(call, &names, self.run.statement)?;
        let is_imported = |&place: &usize| {
            self.columns[place]
                .name
                .as_ref()
                .is_some_and(|name| imported.contains(name))
        };
        let imports = Vec::from_iter((0..self.columns.len()).filter(is_imported));
        let given = imports.iter().map(|&place| Column {
            is_pinned: call.imports != Imports::ByWith,
            ..self.columns[place].clone()
        });
        let given = Vec::from_iter(given);

        let branches = Vec::from_iter(
            call.body
                .branches
                .iter()
                .map(|clauses| self.inner(clauses, given.clone())),
        );
        let mut added = branches[0].clone().last_columns()?;
        for branch in &branches[1..] {
            let own = branch.clone().last_columns()?;
            if !own
                .iter()
                .map(|it| &it.name)
                .eq(added.iter().map(|it| &it.name))
            {
                return Err(super::lower::different_columns(*call.body.place));
            }
            added
                .iter_mut()
                .for_each(|column| column.known = Known::ANY);
        }
        if let Some(name) = added
            .iter()
            .filter_map(|it| it.name.as_deref())
            .find(|name| names.contains(name))
        {
            return Err(super::lower::already_bound(name, *call.body.place));
        }
        let width = added.len();
        self.columns.extend(added);
        Ok(Stage::Call {
            imports,
            branches,
            keeps_repeats: call.body.keeps_repeats,
            width,
            is_optional: call.is_optional,
        })
    }
}
