//! The meaning of the algebra, straight from its definitions: each operator takes whole bags of
//! solutions and compares every pair. Of the engine it uses only what is computed of single terms.

use std::collections::{BTreeMap, BTreeSet};

use wendb_query::Language;
use wendb_query::algebra::{
    Aggregate, AggregateFunction, Constant, EdgeTemplate, Equality, Expression, Form, Operator,
    Path, PathKind, PathPattern, Pattern, Query, RecordPattern, Suffix, TemplateTerm, TermPattern,
    Variable,
};
use wendb_value::compound::Shape;
use wendb_value::functions::{Call, Environment, Function};
use wendb_value::order::SortKey;
use wendb_value::scalar::Scalar;
use wendb_value::{Comparison, Span};

use crate::{Record, Term};

pub type Edge = [Term; 3];
pub type Records = BTreeMap<Edge, Vec<Record>>;
pub type Solution = BTreeMap<Variable, Term>;
type Pairs = BTreeSet<(Term, Term)>;

pub struct Naive<'a> {
    pub edges: &'a BTreeSet<Edge>,
    pub records: &'a Records,
    pub language: Language,
}

/// The graphs of these tests have no name that looks like a number, and no prefixes.
fn term_of(constant: &Constant) -> Term {
    match constant {
        Constant::Name(name) => Term::name(&name.text),
        Constant::Blank(_) | Constant::Parameter(_) => panic!("{constant} is never generated"),
        Constant::NameOrLiteral(number, _) => Term::integer(number.text.parse::<i64>().unwrap()),
        Constant::Compound {
            shape: Shape::List,
            items,
            ..
        } => Term::list(
            items
                .iter()
                .map(|item| item.value.as_ref().map_or(Term::Unbound, term_of)),
        ),
        Constant::Compound { .. } => constant.term(|_| None).unwrap(),
        Constant::Literal { text, suffix, .. } => match suffix {
            Suffix::None => Term::string(text),
            Suffix::Language(language) => Term::in_language(text, language),
            Suffix::Datatype(datatype) => Term::typed(text, &datatype.text),
        },
    }
}

fn boolean(truth: bool) -> Term {
    Scalar::from(truth).into_term()
}

/// The two solutions as one, if they are compatible.
fn merged(left: &Solution, right: &Solution) -> Option<Solution> {
    let mut both = left.clone();
    let agrees = |(variable, term): (&Variable, &Term)| {
        both.entry(variable.clone()).or_insert_with(|| term.clone()) == term
    };
    right.iter().all(agrees).then_some(both)
}

fn distinct<T: Ord + Clone>(mut items: Vec<T>) -> Vec<T> {
    let mut seen = BTreeSet::new();
    items.retain(|item| seen.insert(item.clone()));
    items
}

/// The edges that `templates` make of `solutions`.
pub fn instantiate(templates: &[EdgeTemplate], solutions: &[Solution]) -> BTreeSet<Edge> {
    let edge = |template: &EdgeTemplate, solution: &Solution| {
        let [source, label, target] = template.terms().map(|term| match term {
            TemplateTerm::Given(TermPattern::Variable(variable)) => solution.get(variable).cloned(),
            TemplateTerm::Given(TermPattern::Constant(constant)) => Some(term_of(constant)),
            other => panic!("{other:?} is not generated"),
        });
        let edge = [source?, label?, target?];
        matches!(edge, [Term::Name(_), Term::Name(_), _]).then_some(edge)
    };
    let of_template = |template| {
        solutions
            .iter()
            .filter_map(move |solution| edge(template, solution))
    };
    templates.iter().flat_map(of_template).collect()
}

impl Naive<'_> {
    /// The rows of `query`. They are in order if it has an `ORDER BY`.
    pub fn rows(&self, query: &Query) -> Vec<Vec<Term>> {
        let solutions = self.solutions(&query.pattern, &Solution::new());
        match &query.form {
            Form::Select(columns) => {
                let cell = |solution: &Solution, column| {
                    solution.get(column).cloned().unwrap_or(Term::Unbound)
                };
                let row = |solution| {
                    columns
                        .iter()
                        .map(|column| cell(solution, column))
                        .collect()
                };
                solutions.iter().map(row).collect()
            }
            Form::Ask => solutions.iter().take(1).map(|_| Vec::new()).collect(),
            Form::Construct(templates) => instantiate(templates, &solutions)
                .into_iter()
                .map(Vec::from)
                .collect(),
            Form::Describe(nodes) => {
                let is_described = |node: &Term| {
                    nodes.iter().any(|described| match described {
                        TermPattern::Constant(constant) => term_of(constant) == *node,
                        TermPattern::Variable(name) => solutions
                            .iter()
                            .any(|solution| solution.get(name) == Some(node)),
                    })
                };
                self.edges
                    .iter()
                    .filter(|edge| is_described(&edge[0]))
                    .map(|edge| edge.to_vec())
                    .collect()
            }
            Form::Evidence(_) => panic!("evidence has tests of its own"),
        }
    }

    /// `outer` is the solution that an enclosing `EXISTS` is testing. Leaves must agree with it,
    /// and expressions see it.
    pub fn solutions(&self, pattern: &Pattern, outer: &Solution) -> Vec<Solution> {
        let of = |input: &Pattern| self.solutions(input, outer);
        let seen_with = |solution: &Solution| -> Solution {
            outer
                .iter()
                .chain(solution)
                .map(|(variable, term)| (variable.clone(), term.clone()))
                .collect()
        };
        let holds = |condition: &Expression, solution: &Solution| {
            self.truth(condition, &seen_with(solution)) == Some(true)
        };
        match &pattern.operator {
            Operator::Join(inputs) => inputs.iter().fold(vec![Solution::new()], |before, input| {
                let right = of(input);
                before
                    .iter()
                    .flat_map(|left| right.iter().filter_map(|right| merged(left, right)))
                    .collect()
            }),
            Operator::LeftJoin {
                left,
                right,
                condition,
            } => {
                let right = of(right);
                let extended = |left: Solution| {
                    let merges = right.iter().filter_map(|right| merged(&left, right));
                    let passing: Vec<_> = merges
                        .filter(|both| condition.iter().all(|condition| holds(condition, both)))
                        .collect();
                    if passing.is_empty() {
                        vec![left]
                    } else {
                        passing
                    }
                };
                of(left).into_iter().flat_map(extended).collect()
            }
            Operator::Minus { left, right } => {
                let right = of(right);
                let removes = |right: &Solution, left: &Solution| {
                    right.keys().any(|variable| left.contains_key(variable))
                        && merged(left, right).is_some()
                };
                of(left)
                    .into_iter()
                    .filter(|left| !right.iter().any(|right| removes(right, left)))
                    .collect()
            }
            Operator::Union(inputs) => inputs.iter().flat_map(of).collect(),
            Operator::Filter { input, condition } => of(input)
                .into_iter()
                .filter(|solution| holds(condition, solution))
                .collect(),
            Operator::Extend {
                input,
                variable,
                expression,
            } => {
                let extended = |mut solution: Solution| {
                    solution.extend(
                        self.value(expression, &seen_with(&solution))
                            .map(|term| (variable.clone(), term)),
                    );
                    solution
                };
                of(input)
                    .into_iter()
                    .map(extended)
                    .filter(|solution| merged(solution, outer).is_some())
                    .collect()
            }
            Operator::Unwind {
                input,
                list,
                item,
                position,
            } => {
                let mut rows = Vec::new();
                for solution in of(input) {
                    let items = self
                        .value(list, &seen_with(&solution))
                        .and_then(|list| list.items());
                    for (value, place) in items.into_iter().flatten().zip(0..) {
                        let mut row = solution.clone();
                        row.insert(position.clone(), Term::integer(place));
                        row.extend((value != Term::Unbound).then(|| (item.clone(), value)));
                        rows.extend(merged(&row, outer).map(|_| row));
                    }
                }
                rows
            }
            _ => self
                .leaf(pattern)
                .into_iter()
                .filter(|solution| merged(solution, outer).is_some())
                .collect(),
        }
    }

    /// The operators that an enclosing `EXISTS` does not reach into.
    fn leaf(&self, pattern: &Pattern) -> Vec<Solution> {
        let of = |input: &Pattern| self.solutions(input, &Solution::new());
        match &pattern.operator {
            Operator::Path(path) => match &path.record {
                Some(record) => self.record_solutions(path, record),
                None => self.path_solutions(path),
            },
            Operator::Values(table) => {
                let solution = |row: &Vec<Option<Constant>>| {
                    let cells = table.variables.iter().zip(row);
                    cells
                        .filter_map(|(variable, cell)| {
                            Some((variable.clone(), term_of(cell.as_ref()?)))
                        })
                        .collect()
                };
                table.rows.iter().map(solution).collect()
            }
            Operator::Group {
                input,
                keys,
                aggregates,
            } => {
                let mut groups = BTreeMap::<Solution, Vec<Solution>>::new();
                if keys.is_empty() {
                    groups.insert(Solution::new(), Vec::new());
                }
                for solution in of(input) {
                    let mut key = solution.clone();
                    key.retain(|variable, _| keys.contains(variable));
                    groups.entry(key).or_default().push(solution);
                }
                let summary = |(mut key, members): (Solution, Vec<Solution>)| {
                    for aggregate in aggregates {
                        key.extend(
                            self.aggregate(aggregate, &members)
                                .map(|term| (aggregate.variable.clone(), term)),
                        );
                    }
                    key
                };
                groups.into_iter().map(summary).collect()
            }
            Operator::Order { input, keys } => {
                let mut solutions = of(input);
                // Stable sorts, the least significant key first.
                for key in keys.iter().rev() {
                    let rank = |solution: &Solution| {
                        self.value(&key.expression, solution)
                            .map(|term| self.sort_key(&term))
                    };
                    solutions.sort_by(|a, b| {
                        if key.descending {
                            rank(b).cmp(&rank(a))
                        } else {
                            rank(a).cmp(&rank(b))
                        }
                    });
                }
                solutions
            }
            Operator::Project { input, variables } => {
                let mut solutions = of(input);
                solutions.iter_mut().for_each(|solution| {
                    solution.retain(|variable, _| variables.contains(variable))
                });
                solutions
            }
            Operator::Distinct(input) => distinct(of(input)),
            Operator::Slice {
                input,
                offset,
                limit,
            } => of(input)
                .into_iter()
                .skip(offset.given().unwrap() as usize)
                .take(
                    limit
                        .as_ref()
                        .map_or(usize::MAX, |limit| limit.given().unwrap() as usize),
                )
                .collect(),
            other => panic!("{other:?} is not generated"),
        }
    }

    fn path_solutions(&self, pattern: &PathPattern) -> Vec<Solution> {
        let mut nodes: BTreeSet<Term> = self
            .edges
            .iter()
            .flat_map(|[source, _, target]| [source.clone(), target.clone()])
            .collect();
        nodes.extend(
            pattern
                .ends()
                .into_iter()
                .filter_map(TermPattern::constant)
                .map(term_of),
        );
        let matches: Vec<(Term, Option<Term>, Term)> = match &pattern.label {
            Some(_) => {
                let allowed = self
                    .edges
                    .iter()
                    .filter(|edge| allows(&pattern.path, &edge[1], false));
                allowed
                    .cloned()
                    .map(|[source, label, target]| (source, Some(label), target))
                    .collect()
            }
            None => self
                .pairs(&pattern.path, &nodes)
                .into_iter()
                .map(|(source, target)| (source, None, target))
                .collect(),
        };
        let bind = |solution: Solution, (end, term): (&TermPattern, Term)| match end {
            TermPattern::Variable(variable) => {
                merged(&solution, &Solution::from([(variable.clone(), term)]))
            }
            TermPattern::Constant(constant) => (term_of(constant) == term).then_some(solution),
        };
        let solution = |(source, label, target)| {
            let of_label = pattern.label.clone().zip(label).into_iter().collect();
            pattern
                .ends()
                .into_iter()
                .zip([source, target])
                .try_fold(of_label, bind)
        };
        matches.into_iter().filter_map(solution).collect()
    }

    /// A solution for each record of each edge that the one step of `pattern` takes.
    fn record_solutions(&self, pattern: &PathPattern, wanted: &RecordPattern) -> Vec<Solution> {
        let mut solutions = Vec::new();
        for edge in self.edges {
            let mut records = self.records.get(edge).cloned().unwrap_or_default();
            records.resize(records.len().max(1), Record::new());
            for step in directed_steps(&pattern.path) {
                let only = Naive {
                    edges: &BTreeSet::from([edge.clone()]),
                    ..*self
                };
                let matches = only.path_solutions(&PathPattern {
                    path: step,
                    ..pattern.clone()
                });
                for (ends, (place, record)) in matches
                    .iter()
                    .flat_map(|ends| records.iter().enumerate().map(move |it| (ends, it)))
                {
                    let mut solution = ends.clone();
                    solution.insert(
                        wanted.identity.clone(),
                        Term::integer(solutions.len() as u64),
                    );
                    let named = wanted.relationship.iter().filter(|it| !it.is_hidden());
                    let named =
                        named.map(|it| (it.clone(), self.relationship(edge, place, record)));
                    let Some(solution) = merged(&solution, &named.collect()) else {
                        continue;
                    };
                    let mut properties = wanted.properties.iter();
                    solutions.extend(properties.try_fold(solution, |solution, property| {
                        let value = record.get(&property.name.text)?.clone();
                        match &property.value {
                            TermPattern::Variable(name) => {
                                merged(&solution, &Solution::from([(name.clone(), value)]))
                            }
                            TermPattern::Constant(constant) => {
                                self.is_value(value, term_of(constant)).then_some(solution)
                            }
                        }
                    }));
                }
            }
        }
        solutions
    }

    fn relationship(&self, [source, label, target]: &Edge, place: usize, record: &Record) -> Term {
        // One commit has loaded the edges, and a second has added the records if there are any.
        let commits = 1 + u8::from(self.records.values().any(|own| !own.is_empty()));
        Term::relationship([
            ("source", source.clone()),
            ("label", label.clone()),
            ("target", target.clone()),
            ("number", Term::integer(place as u64)),
            ("version", Term::integer(commits)),
            ("properties", Term::map(record.iter())),
        ])
    }

    /// Whether a property's `value` matches the `constant` of an annotation.
    fn is_value(&self, value: Term, constant: Term) -> bool {
        match self.language {
            Language::Sparql => value == constant,
            _ => {
                self.call(
                    Function::CompareProperty(Comparison::Equal),
                    &[value, constant],
                ) == Some(boolean(true))
            }
        }
    }

    /// The pairs that `path` relates. A path of length zero relates each of `nodes` to itself.
    fn pairs(&self, path: &Path, nodes: &BTreeSet<Term>) -> Pairs {
        let identity = || {
            nodes
                .iter()
                .map(|node| (node.clone(), node.clone()))
                .collect()
        };
        let followed_by = |first: &Pairs, second: &Pairs| -> Pairs {
            let onward = |(source, middle): &(Term, Term)| -> Vec<_> {
                second
                    .iter()
                    .filter(|pair| pair.0 == *middle)
                    .map(|pair| (source.clone(), pair.1.clone()))
                    .collect()
            };
            first.iter().flat_map(onward).collect()
        };
        match &path.kind {
            PathKind::Inverse(inner) => self
                .pairs(inner, nodes)
                .into_iter()
                .map(|(a, b)| (b, a))
                .collect(),
            PathKind::Union(parts) => parts
                .iter()
                .flat_map(|part| self.pairs(part, nodes))
                .collect(),
            PathKind::Sequence(parts) => parts.iter().fold(identity(), |before, part| {
                followed_by(&before, &self.pairs(part, nodes))
            }),
            PathKind::Repeat(inner, least, most) => {
                let step = self.pairs(inner, nodes);
                let mut found: Pairs =
                    (0..*least).fold(identity(), |before, _| followed_by(&before, &step));
                for _ in *least..most.unwrap_or(u32::MAX) {
                    let further = followed_by(&found, &step);
                    if further.is_subset(&found) {
                        break;
                    }
                    found.extend(further);
                }
                found
            }
            _ => {
                let taken = |backward| {
                    self.edges
                        .iter()
                        .filter(move |edge| allows(path, &edge[1], backward))
                };
                let forward =
                    taken(false).map(|[source, _, target]| (source.clone(), target.clone()));
                forward
                    .chain(taken(true).map(|[source, _, target]| (target.clone(), source.clone())))
                    .collect()
            }
        }
    }

    fn sort_key(&self, term: &Term) -> SortKey {
        SortKey::of_term(term.parts(), self.language.semantics())
    }

    fn call(&self, function: Function, arguments: &[Term]) -> Option<Term> {
        let environment = Environment::new(None);
        let call = Call::new(
            function,
            self.language.semantics(),
            &vec![None; arguments.len()],
            Span::default(),
            &environment,
        )
        .unwrap();
        let arguments: Vec<Scalar> = arguments.iter().map(|term| term.parts().into()).collect();
        call.apply(&arguments, &mut |_| Ok(()))
            .unwrap()
            .map(Scalar::into_term)
    }

    fn truth(&self, expression: &Expression, solution: &Solution) -> Option<bool> {
        Scalar::from(self.value(expression, solution)?).truth(self.language.semantics())
    }

    /// `None` is SPARQL's error.
    fn value(&self, expression: &Expression, solution: &Solution) -> Option<Term> {
        let value = |part: &Expression| self.value(part, solution);
        let truth = |part: &Expression| self.truth(part, solution);
        // `decisive` settles the outcome even beside an error: true does so in `||`, false in `&&`.
        let connective = |truths: Vec<Option<bool>>, decisive: bool| {
            let is_decided = truths.contains(&Some(decisive));
            (is_decided || !truths.contains(&None)).then(|| boolean(is_decided == decisive))
        };
        match expression {
            Expression::Subquery(..)
            | Expression::Given(_)
            | Expression::Loop(..)
            | Expression::Local(_) => unreachable!("only Cypher has these"),
            Expression::Variable(variable) => solution.get(variable).cloned(),
            Expression::Constant(constant) => Some(term_of(constant)),
            Expression::Bound(variable) => Some(boolean(solution.contains_key(variable))),
            Expression::And(parts) => connective(parts.iter().map(truth).collect(), false),
            Expression::Or(parts) => connective(parts.iter().map(truth).collect(), true),
            Expression::In(needle, choices, equality) => {
                let function = match equality {
                    Equality::Plain(_) => Function::Compare(Comparison::Equal),
                    Equality::OfProperties => Function::CompareProperty(Comparison::Equal),
                };
                let equals = |choice| {
                    let equal = self.call(function, &[value(needle)?, value(choice)?]);
                    Some(equal? == boolean(true))
                };
                connective(choices.iter().map(equals).collect(), true)
            }
            Expression::InList(sides, equality) => {
                let member = |item: Term| match item {
                    Term::Unbound => Expression::no_value(),
                    item => Expression::Constant(Constant::of_term(item.parts(), Span::default())),
                };
                let members = value(&sides[1])?.items()?.into_iter().map(member);
                value(&Expression::In(
                    sides[0].clone().into(),
                    members.collect(),
                    *equality,
                ))
            }
            Expression::Compound(shape, parts, _) => {
                let mut terms = parts
                    .iter()
                    .map(|part| value(part).unwrap_or(Term::Unbound));
                Some(match shape {
                    Shape::List => Term::list(terms),
                    // Only maps with one string for a key are generated.
                    _ => Term::map([(terms.next()?.text(), terms.next()?)]),
                })
            }
            Expression::If(parts) => value(&parts[if truth(&parts[0])? { 1 } else { 2 }]),
            Expression::Coalesce(parts) => parts.iter().find_map(value),
            Expression::Exists(pattern) => {
                Some(boolean(!self.solutions(pattern, solution).is_empty()))
            }
            Expression::Call(function, arguments, ..) => self.call(
                *function,
                &arguments.iter().map(value).collect::<Option<Vec<_>>>()?,
            ),
        }
    }

    fn aggregate(&self, aggregate: &Aggregate, members: &[Solution]) -> Option<Term> {
        let count = |count: usize| Term::integer(count as u64);
        let Some(argument) = &aggregate.argument else {
            let mut rows = members.to_vec();
            rows.iter_mut()
                .for_each(|row| row.retain(|variable, _| !variable.is_hidden()));
            return Some(count(if aggregate.distinct {
                distinct(rows).len()
            } else {
                rows.len()
            }));
        };
        let mut values: Vec<Option<Term>> = members
            .iter()
            .map(|member| self.value(argument, member))
            .collect();
        if aggregate.distinct {
            values = distinct(values);
        }
        let terms = values.iter().flatten().cloned();
        let sum = || {
            values.iter().try_fold(count(0), |sum, term| {
                self.call(Function::Add, &[sum, term.clone()?])
            })
        };
        match &aggregate.function {
            AggregateFunction::Count => Some(count(terms.count())),
            AggregateFunction::Sum => sum(),
            AggregateFunction::Average if values.is_empty() => Some(count(0)),
            AggregateFunction::Average => {
                self.call(Function::Divide, &[sum()?, count(values.len())])
            }
            AggregateFunction::Min => terms.min_by_key(|term| self.sort_key(term)),
            AggregateFunction::Max => terms.max_by_key(|term| self.sort_key(term)),
            AggregateFunction::Collect => Some(Term::list(terms)),
            AggregateFunction::Sample => terms.min(),
            AggregateFunction::GroupConcat(separator) => {
                let texts: Option<Vec<&str>> = values
                    .iter()
                    .map(|term| term.as_ref().map(Term::text))
                    .collect();
                Some(Term::string(texts?.join(separator)))
            }
        }
    }
}

/// `step` as steps that each go one way. Only `a|^b` is generated with two.
fn directed_steps(step: &Path) -> Vec<Path> {
    match &step.kind {
        PathKind::Union(parts) => parts.clone(),
        _ => vec![step.clone()],
    }
}

/// Whether the one step `path` may take an edge with `label` in the given direction.
fn allows(path: &Path, label: &Term, backward: bool) -> bool {
    match &path.kind {
        PathKind::Label(name) => !backward && name.text == label.text(),
        PathKind::Any => !backward,
        PathKind::AnyBut(excluded) => {
            let this_way = || {
                excluded
                    .iter()
                    .filter(|(_, is_backward)| *is_backward == backward)
            };
            this_way().next().is_some() && this_way().all(|(name, _)| name.text != label.text())
        }
        other => panic!("{other:?} is not generated"),
    }
}
