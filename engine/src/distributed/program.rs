//! A statement as data that another system can run: for each path its automata, and for each step
//! the links of the quotient that it can use.

use std::collections::BTreeSet;

use wendb_query::algebra::{
    self, Constant, Form, Path, PathKind, PathPattern, Pattern, Query, TermPattern,
};
use wendb_query::automaton::{Action, Compiled, Condition, Hop, Operator};
use wendb_typing::{ClassSet, Precision, TypedPosition};
use wendb_value::Span;
use wendb_value::compound::Compound;

use super::keys::key_of;
use super::miniature::Miniature;
use super::spelling::{check_parts, spell_out};
use crate::catalog::absent::matches_itself;
use crate::catalog::facts::ClassFacts;
use crate::catalog::names::Names;
use crate::catalog::numbers;
use crate::catalog::statement::parse_query;
use crate::traverse::with_room_for_text;
use crate::{Error, QueryOptions, Result, check};

/// The distinct rows of a join of paths.
#[derive(Clone, Debug)]
pub struct Program {
    /// The variables that the rows have. With none, the answer is a yes or a no.
    pub columns: Vec<String>,
    /// Whether only the number of rows is asked for.
    pub is_count: bool,
    /// None if the types show that there is no row.
    pub paths: Vec<PathProgram>,
}

/// One path between its ends.
#[derive(Clone, Debug)]
pub struct PathProgram {
    /// Its source and its target.
    pub ends: [End; 2],
    /// The classes that each end can be in.
    pub classes: [Vec<usize>; 2],
    /// The path alone, to be run on a replica.
    pub text: String,
    /// Each automaton's positions, and whether it matches without doing anything. The last is the
    /// whole path.
    pub automata: Vec<(Vec<ProgramPosition>, bool)>,
    /// What a test refers to. Its constants are places in [`constants`](Self::constants).
    pub conditions: Vec<Condition>,
    /// What an operator refers to.
    pub operators: Vec<Operator>,
    /// The keys of the terms that tests compare with.
    pub constants: Vec<String>,
    /// Whether it may match without following an edge, and so at a node that has no live edge.
    pub can_stay: bool,
    /// For its source and its target, the hops that a match can begin with there. `None` if it can
    /// begin with something else than a step.
    pub outer_hops: [Option<Vec<(u32, bool)>>; 2],
}

/// An end of a path.
#[derive(Clone, Debug)]
pub enum End {
    /// Its name.
    Variable(String),
    /// A term, which need not be in the graph.
    Constant {
        /// Its key.
        key: String,
        /// How it is written for a replica.
        text: String,
        /// If it is not in the graph, whether the path relates it to itself.
        absent_matches: Option<bool>,
    },
}

/// One state of an automaton.
#[derive(Clone, Debug)]
pub struct ProgramPosition {
    /// What it does.
    pub does: Move,
    /// The classes at which it can lead to a match. It is dead if there are none.
    pub live: Vec<usize>,
    /// Whether a match may begin with it.
    pub is_first: bool,
    /// Whether a match may end with it.
    pub is_last: bool,
    /// The positions that may come next.
    pub follow: Vec<u32>,
}

/// What happens at a position.
#[derive(Clone, Debug)]
pub enum Move {
    /// Follow an edge of one of these links of the summary, each by its place and whether backward.
    Step(Vec<(usize, bool)>),
    /// Stay, if this condition holds.
    Test(usize),
    /// Move by this operator.
    Operator(usize),
}

fn refusal(what: &str, span: Span, instead: &str) -> Error {
    let error = Error::input(format_args!("{what} is not run on Spark"));
    error.at(span).help(instead)
}

/// Adds the paths that `pattern` joins.
fn collect_paths(
    pattern: &Pattern,
    is_outermost: bool,
    paths: &mut Vec<PathPattern>,
) -> Result<()> {
    use algebra::Operator::*;
    let (what, instead) = match &pattern.operator {
        Path(path) if path.label.is_some() => (
            "a variable for a label",
            "use `edges.filter(…)` on the edges",
        ),
        Given(_) | Nodes(_) | LookUp(_) => ("Cypher", "ask the embedded database"),
        Path(path) if path.named.is_some() => ("`PATH`", "ask the embedded database"),
        Path(path) if path.record.is_some() => (
            "a property of an edge",
            "use `.join(edges, …)` on the result",
        ),
        Path(path) => {
            paths.push(path.clone());
            return Ok(());
        }
        Join(inputs) if !inputs.is_empty() => {
            return inputs
                .iter()
                .try_for_each(|input| collect_paths(input, false, paths));
        }
        Distinct(input) | Project { input, .. } if is_outermost => {
            return collect_paths(input, true, paths);
        }
        Distinct(_) | Project { .. } => ("a subquery", "run it by itself, and use `.join(…)`"),
        Join(_) => ("an empty pattern", "use `spark.range(1)`"),
        Ordered(_) => (
            "`ORDERED`",
            "use `.join(…)` and `.filter(…)` on a column of positions",
        ),
        Values(_) => ("`VALUES`", "use `.join(…)` or `.isin(…)` on the result"),
        LeftJoin { .. } => (
            "`OPTIONAL`",
            "run both parts, and use `.join(…, how=\"left\")`",
        ),
        Minus { .. } => (
            "`MINUS`",
            "run both parts, and use `.join(…, how=\"left_anti\")`",
        ),
        Union(_) => ("`UNION`", "run each part, and use `.unionByName(…)`"),
        Filter { .. } => (
            "`FILTER`",
            "use `.filter(…)` on the result, or a test in the path",
        ),
        Extend { input, .. } if check::aggregated_input(input).is_none() => {
            ("`BIND` or `AS`", "use `.withColumn(…)` on the result")
        }
        Group { .. } | Extend { .. } => (
            "`GROUP BY` or an aggregate",
            "use `.groupBy(…).agg(…)` on the result",
        ),
        Unwind { .. } => ("`UNWIND`", "use `explode(…)` on the result"),
        Order { .. } => ("`ORDER BY`", "use `.orderBy(…)` on the result"),
        Slice { .. } => (
            "`LIMIT` or `OFFSET`",
            "use `.limit(…)` or `.offset(…)` on the result",
        ),
    };
    Err(refusal(what, pattern.span, instead))
}

/// The paths that `query` joins. Fails if it does anything else.
pub(super) fn paths_of(query: &Query) -> Result<Vec<PathPattern>> {
    let form = match query.form {
        Form::Select(_) | Form::Ask => None,
        Form::Construct(_) => Some((
            "`CONSTRUCT`",
            "use `SELECT`, and `.select(…)` on the result",
        )),
        Form::Describe(_) => Some(("`DESCRIBE`", "use `edges.filter(…)` on the edges")),
        Form::Evidence(_) => Some((
            "`PATHS`, `FILT` or `FULL`",
            "ask for the ends, and use `.join(edges, …)`",
        )),
    };
    if let Some((what, instead)) = form {
        return Err(refusal(what, query.pattern.span, instead));
    }
    let mut paths = Vec::new();
    collect_paths(&query.pattern, true, &mut paths)?;
    let refuse_part = |part: &Path| match part.kind {
        PathKind::Complement(_) => Err(refusal(
            "`~`",
            part.span,
            "use `except`, or `.crossJoin(…).subtract(…)`",
        )),
        PathKind::Tested(..) => Err(refusal(
            "a test of properties",
            part.span,
            "make the graph of `edges.filter(…)`",
        )),
        _ => Ok(()),
    };
    paths
        .iter_mut()
        .try_for_each(|path| check_parts(&mut path.path, refuse_part))?;
    for path in &mut paths {
        let mut constants = Vec::from_iter(
            path.ends()
                .into_iter()
                .filter_map(|end| end.constant().cloned()),
        );
        super::spelling::constants_in(&mut path.path, &mut constants);
        let is_compound = |constant: &&algebra::Constant| {
            let term = constant.term(|_| None);
            matches!(constant, algebra::Constant::Compound { .. })
                || term.is_ok_and(|term| Compound::of(term.parts()).is_some())
        };
        if let Some(list) = constants.iter().find(is_compound) {
            let instead = "use `.filter(…)` on the result";
            return Err(refusal("a list or a map", list.span(), instead));
        }
    }
    Ok(paths)
}

/// `query` as a plain join of `paths`.
pub(super) fn joined(query: Query, paths: Vec<PathPattern>) -> Query {
    let span = query.pattern.span;
    let leaves = paths
        .into_iter()
        .map(|path| Pattern::new(algebra::Operator::Path(path), span));
    Query {
        pattern: Pattern::new(algebra::Operator::Join(leaves.collect()), span),
        form: Form::Ask,
        is_bare_path: false,
        ..query
    }
}

/// Whether `path` may match by tests and operators alone.
pub(super) fn can_stay(path: &Compiled) -> bool {
    stays(path, path.root())
}

fn stays(path: &Compiled, automaton: usize) -> bool {
    let automaton = &path.automata[automaton];
    // Such a match needs no loop, so the positions can be taken in order.
    let mut reached = BTreeSet::from_iter(automaton.first.iter().copied());
    let mut found = automaton.nullable;
    for (position, place) in automaton.positions.iter().zip(0..) {
        let passes = reached.contains(&place)
            && match position.action {
                Action::Step(_) => false,
                Action::Test(_) => true,
                Action::Operator(operator) => match path.operators[operator] {
                    Operator::Intersection(left, right) => stays(path, left) && stays(path, right),
                    Operator::Difference(kept, _) | Operator::Chained { body: kept, .. } => {
                        stays(path, kept)
                    }
                    Operator::Repeat(body, least, _) => least == 0 || stays(path, body),
                    Operator::Complement(_) => true,
                },
            };
        if passes {
            found |= position.last;
            reached.extend(&position.follow);
        }
    }
    found
}

/// See [`PathProgram::outer_hops`].
fn outer_hops(path: &Compiled, end: usize) -> Option<Vec<(u32, bool)>> {
    let root = &path.automata[path.root()];
    let mut outer = Vec::new();
    for (position, place) in root.positions.iter().zip(0..) {
        if [root.first.contains(&place), position.last][end] {
            let Action::Step(hops) = &position.action else {
                return None;
            };
            outer.extend(
                hops.iter()
                    .map(|hop| (hop.label(), hop.is_backward() != (end == 1))),
            );
        }
    }
    Some(outer)
}

impl Miniature {
    /// The program for `statement`, which is in the native language. Without `is_typed`, every class
    /// is live everywhere.
    pub fn program(&self, statement: &str, is_typed: bool) -> Result<Program> {
        let mut query = parse_query(statement, QueryOptions::new().dialect())?;
        with_room_for_text(statement, || {
            numbers::settle(self.graph(), &mut query)?;
            let mut program = Program {
                columns: query
                    .form
                    .variables()
                    .into_iter()
                    .map(ToString::to_string)
                    .collect(),
                is_count: query.count,
                paths: Vec::new(),
            };
            let paths = paths_of(&query)?;
            let query = joined(query, paths);
            let typed = check::type_query(self.graph(), &query, &|| Ok(()))?;
            if is_typed && typed.emptiness().is_some() {
                return Ok(program);
            }
            for path in query.pattern.inputs().into_iter().flat_map(Pattern::paths) {
                let ends = typed.ends(path).filter(|_| is_typed);
                program.paths.push(self.path_program(&query, path, ends)?);
            }
            Ok(program)
        })
    }

    fn path_program(
        &self,
        query: &Query,
        pattern: &PathPattern,
        classes: Option<&[ClassSet; 2]>,
    ) -> Result<PathProgram> {
        let graph = self.graph();
        let mut names = Names::new(graph, &query.context.prefixes);
        let path = wendb_query::lower(&pattern.path, false, &mut names)?;
        let all = graph.class_graph()?.all();
        let facts = ClassFacts::stored(graph, [&path], &names.constants)?;
        let infer =
            |ends| wendb_typing::infer(&path, facts.classes, &facts, Precision::Quick, ends);
        // A replica may try the path at nodes of any class, since it has the edges of other paths
        // too. A test must be right there as well, so what is nested is typed for all classes.
        let typing = classes.map(|classes| {
            let mut typing = infer([all, all]);
            typing.automata[path.root()] = infer(classes.each_ref()).root().clone();
            typing
        });
        let mut automata = Vec::new();
        for (number, automaton) in path.automata.iter().enumerate() {
            let mut positions = Vec::new();
            for (position, place) in automaton.positions.iter().zip(0..) {
                let typed = typing
                    .as_ref()
                    .map(|typing| &typing.automata[number].positions[place as usize]);
                positions.push(ProgramPosition {
                    does: match &position.action {
                        Action::Step(hops) => Move::Step(self.links_of(hops, typed)),
                        &Action::Test(condition) => Move::Test(condition),
                        &Action::Operator(operator) => Move::Operator(operator),
                    },
                    live: typed.map_or(all, |typed| &typed.live).iter().collect(),
                    is_first: automaton.first.contains(&place),
                    is_last: position.last,
                    follow: position.follow.to_vec(),
                });
            }
            automata.push((positions, automaton.nullable));
        }

        let end = |end: &TermPattern| {
            Result::<_>::Ok(match end {
                TermPattern::Variable(name) => End::Variable(name.to_string()),
                TermPattern::Constant(constant) => {
                    let bound = names.find_node(constant)?;
                    End::Constant {
                        key: key_of(&bound.term),
                        text: Constant::of_term(bound.term.parts(), constant.span()).to_string(),
                        absent_matches: bound
                            .node
                            .is_none()
                            .then(|| matches_itself(&path, &names.constants, &bound.term)),
                    }
                }
            })
        };
        let mut spelled = pattern.path.clone();
        spell_out(
            &mut spelled,
            graph,
            &mut Names::new(graph, &query.context.prefixes),
        )?;
        Ok(PathProgram {
            ends: [end(&pattern.source)?, end(&pattern.target)?],
            classes: [0, 1].map(|end| {
                classes
                    .map_or(all, |classes| &classes[end])
                    .iter()
                    .collect()
            }),
            text: spelled.to_string(),
            automata,
            constants: names
                .constants
                .iter()
                .map(|bound| key_of(&bound.term))
                .collect(),
            can_stay: can_stay(&path),
            outer_hops: [0, 1].map(|end| outer_hops(&path, end)),
            conditions: path.conditions.clone(),
            operators: path.operators.clone(),
        })
    }

    /// The links of the summary that a step by `hops` can use. The miniature numbers its labels as
    /// the summary does, since both have them in order.
    fn links_of(&self, hops: &[Hop], typed: Option<&TypedPosition>) -> Vec<(usize, bool)> {
        let mut usable = Vec::new();
        for (place, link) in self.summary.links.iter().enumerate() {
            for backward in [false, true] {
                let from = usize::from(link.classes[usize::from(backward)]);
                let to = usize::from(link.classes[usize::from(!backward)]);
                let is_live = typed
                    .is_none_or(|typed| typed.live.contains(from) && typed.wanted.contains(to));
                if is_live && hops.binary_search(&Hop::new(link.label, backward)).is_ok() {
                    usable.push((place, backward));
                }
            }
        }
        usable
    }
}
