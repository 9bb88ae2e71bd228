//! Typing a `SELECT`, `ASK` or `CONSTRUCT`: Milo and Suciu's satisfiability, type checking and inference.
//!
//! A pattern is spelled out as its alternatives, each a set of triples. Filters are left out, which
//! keeps the result sound.

use std::collections::{BTreeMap, BTreeSet};

use wendb_query::automaton::Hop;
use wendb_query::syntax::pattern::{Element, Group, Selection, Triple, distinct};
use wendb_query::syntax::tree::{Constant, End, Span, Suffix};
use wendb_typing::assignments::{self, Constraint, Relation, propagate};
use wendb_typing::{ClassSet, Typing, describe};

use super::Check;
use super::world::{Basis, Spelled, Subject, World};
use crate::catalog::absent::matches_itself;
use crate::catalog::graph::Graph;
use crate::catalog::schema::vocabulary::written;
use crate::catalog::warnings::Nearest;
use crate::term::prefixes::local_name;
use crate::{Diagnostic, Error, Result, Term};

/// A pattern with more alternatives than this is typed by the triples that they all have.
const ALTERNATIVES: usize = 256;

/// What stands in a row of types where there is none.
pub const UNBOUND: &str = "(unbound)";
pub const ANY: &str = "(any)";
const OUTSIDE: &str = "(not a node)";
const COUNT: &str = "(count)";

/// What takes a class, or a label. Each constant is one too, so that its triples agree on its class.
#[derive(Clone, PartialEq)]
enum Unknown<'a> {
    Node(&'a str),
    Label(&'a str),
    Constant(Term),
}

/// One way for a pattern to match.
#[derive(Clone, Default)]
struct Alternative<'a> {
    triples: Vec<usize>,
    /// Variables that may have any value, or none.
    open: Vec<&'a str>,
}

struct Typer<'a> {
    world: &'a World<'a>,
    text: &'a str,
    /// Those of the whole pattern, as the world's paths are.
    triples: &'a [&'a Triple],
    /// By triple: the unknowns at its ends and for its label, and what it allows. The last triple of an ordered
    /// pattern has that pattern's constraint too, and the first with a variable has those of its filters.
    ends: Vec<([usize; 2], Option<usize>)>,
    constraints: Vec<Vec<Constraint>>,
    unknowns: Vec<Unknown<'a>>,
    /// By unknown. A node's last value is for a term that is not in the graph.
    domains: Vec<ClassSet>,
    /// The labels that a step can take.
    used: BTreeSet<u32>,
}

fn with_typer<T>(
    basis: Basis,
    text: &str,
    selection: &Selection,
    use_it: impl FnOnce(&mut Typer, &mut Spelled) -> Result<T>,
) -> Result<T> {
    let triples: Vec<_> = selection
        .pattern
        .with_nested()
        .into_iter()
        .flat_map(Group::triples)
        .collect();
    let strings = selection.pattern.0.iter().filter_map(string_filter);
    let constants = triples
        .iter()
        .flat_map(|triple| &triple.ends)
        .filter_map(End::constant)
        .chain(strings.clone().map(|(_, string)| string))
        .collect();
    let subject = Subject {
        prefixes: &selection.prefixes,
        paths: triples.iter().map(|triple| &triple.path).collect(),
        constants,
    };
    World::with(basis, &subject, |world, labels| {
        let (ends, constraints, unknowns, domains, used) = Default::default();
        let mut typer = Typer {
            world,
            text,
            triples: &triples,
            ends,
            constraints,
            unknowns,
            domains,
            used,
        };
        (0..triples.len())
            .for_each(|triple| typer.constrain(triple, labels.resolver.label_count() as usize));
        strings.for_each(|(variable, string)| typer.equate(&selection.pattern, variable, string));
        for element in selection
            .pattern
            .with_nested()
            .into_iter()
            .flat_map(|group| &group.0)
        {
            if let Element::Ordered(members) = element {
                typer.order(members);
            }
        }
        use_it(&mut typer, labels)
    })
}

/// The variable and the string of `FILTER (?x = "text")`.
fn string_filter(element: &Element) -> Option<(&str, &Constant)> {
    let Element::Filter(condition) = element else {
        return None;
    };
    condition.equation().filter(|(_, constant)| {
        matches!(
            constant,
            Constant::Literal {
                suffix: Suffix::None,
                ..
            }
        )
    })
}

/// Why the classes of `graph` leave the pattern no solution.
pub fn why_no_solution(
    graph: &Graph,
    text: &str,
    selection: &Selection,
) -> Result<Option<Diagnostic>> {
    with_typer(Basis::Classes(graph), text, selection, |typer, _| {
        Ok(typer.contradiction(&typer.own(&selection.pattern)))
    })
}

pub fn check(
    basis: Basis,
    text: &str,
    selection: &Selection,
    assumed: &[(&str, &str)],
) -> Result<Check> {
    with_typer(basis, text, selection, |typer, labels| {
        let (feedback, dead_branches) = typer.feedback(&selection.pattern, labels);
        let own = typer.own(&selection.pattern);
        let unassumed = typer.contradiction(&own);
        let (mut names, mut exact) = (typer.names(labels), typer.is_exact(selection));
        for &(variable, name) in assumed {
            exact &= typer.assume(variable, name, &mut names)?;
        }
        let columns = selection.outputs();
        let alternatives = typer.alternatives(&selection.pattern).unwrap_or_else(|| {
            exact = false;
            vec![Alternative {
                triples: own.clone(),
                open: selection.pattern.possible(),
            }]
        });

        let mut rows = BTreeSet::new();
        for alternative in &alternatives {
            let unknown = |name: &str| typer.bound_in(alternative, name);
            if assumed.iter().any(|(variable, _)| {
                unknown(variable).is_none() && !alternative.open.contains(variable)
            }) {
                continue;
            }
            let selected: Vec<_> = columns
                .iter()
                .filter_map(|name| unknown(name))
                .map(|unknown| (unknown, &names[unknown].1[..]))
                .collect();
            let (found, decided) = assignments::enumerate(
                &typer.constraints_of(&alternative.triples),
                typer.domains.clone(),
                &selected,
            );
            exact &= decided;
            rows.extend(found.into_iter().map(|row| {
                let mut values = row.into_iter();
                let name = |column: &&str| match unknown(column) {
                    Some(unknown) => values
                        .next()
                        .and_then(|value| names[unknown].0.get(value))
                        .map_or(ANY, String::as_str),
                    None if selection.counts.iter().any(|count| count.name == *column) => COUNT,
                    None => {
                        if alternative.open.contains(column) {
                            ANY
                        } else {
                            UNBOUND
                        }
                    }
                };
                columns
                    .iter()
                    .map(name)
                    .map(str::to_owned)
                    .collect::<Vec<_>>()
            }));
        }
        // A count of nothing is a row too.
        if rows.is_empty()
            && selection.is_grouped()
            && selection.group_by.is_empty()
            && assumed.is_empty()
        {
            rows.insert(vec![COUNT.to_owned(); columns.len()]);
        }
        let satisfiable = !rows.is_empty();
        let why_empty = || {
            unassumed
                .or_else(|| typer.contradiction(&own))
                .or_else(|| typer.contradiction(&alternatives.first()?.triples))
                .unwrap_or_else(|| {
                    Diagnostic::new(if assumed.is_empty() {
                        "no choice of types fits all the patterns at once"
                    } else {
                        "no solution has the assumed types"
                    })
                })
        };
        Ok(Check {
            satisfiable,
            exact: exact || !satisfiable,
            columns: columns.iter().map(|&name| name.to_owned()).collect(),
            types: rows.into_iter().collect(),
            feedback: satisfiable.then_some(feedback),
            why_empty: (!satisfiable).then(why_empty),
            dead_branches: if satisfiable {
                dead_branches
            } else {
                Vec::new()
            },
            warnings: typer.world.warnings.clone(),
        })
    })
}

/// For each value of an unknown, its name, and the first value that has that name.
type Naming = (Vec<String>, Vec<usize>);

impl<'a> Typer<'a> {
    fn size(&self) -> usize {
        self.world.names.len()
    }

    /// `classes` as a node's domain.
    fn widened(&self, classes: &ClassSet) -> ClassSet {
        ClassSet::of(self.size() + 1, classes.iter())
    }

    fn unknown(&mut self, unknown: Unknown<'a>, domain: ClassSet) -> usize {
        self.unknowns
            .iter()
            .position(|known| *known == unknown)
            .unwrap_or_else(|| {
                self.unknowns.push(unknown);
                self.domains.push(domain);
                self.unknowns.len() - 1
            })
    }

    fn constrain(&mut self, number: usize, labels: usize) {
        let (world, triple, size) = (self.world, self.triples[number], self.size());
        let (graph, path) = (world.facts.classes, &world.paths[number]);
        let mut stays = false;
        let ends = triple.ends.each_ref().map(|end| {
            let (unknown, classes, is_loose) = match end {
                End::Variable(name) => (Unknown::Node(name), &world.viable, true),
                End::Constant(constant) => {
                    let (bound, classes) = world.constant(constant);
                    stays |= bound.node.is_none()
                        && matches_itself(path, world.facts.constants, &bound.term);
                    (
                        Unknown::Constant(bound.term.clone()),
                        classes,
                        bound.node.is_none(),
                    )
                }
            };
            self.unknown(
                unknown,
                ClassSet::of(size + 1, classes.iter().chain(is_loose.then_some(size))),
            )
        });
        let label = triple
            .label
            .as_deref()
            .map(|name| self.unknown(Unknown::Label(name), ClassSet::of(labels, 0..labels)));
        let typing = world.infer(number, [&world.viable; 2]);
        self.used.extend(
            typing
                .automata
                .iter()
                .flat_map(|typed| &typed.positions)
                .filter_map(|typed| typed.hops.as_deref())
                .flatten()
                .map(|hop| hop.label()),
        );
        let mut rows = Vec::new();
        for hop in (0..labels as u32)
            .filter(|_| label.is_some())
            .map(|label| Hop::new(label, false))
        {
            rows.extend(graph.domain(hop).iter().map(|class| {
                (
                    hop.label() as usize,
                    class,
                    self.widened(&graph.image(&[hop], false, &graph.only(class))),
                )
            }));
        }
        if label.is_none() {
            rows.extend(
                wendb_typing::type_pairs(path, graph, &typing)
                    .into_iter()
                    .map(|(class, ends)| (0, class, self.widened(&ends))),
            );
        }
        rows.extend(stays.then(|| (0, size, ClassSet::of(size + 1, [size]))));
        self.ends.push((ends, label));
        self.constraints
            .push(vec![Constraint::Triple(Relation { ends, label, rows })]);
    }

    fn equate(&mut self, pattern: &Group, variable: &str, string: &Constant) {
        let unknown = self
            .unknowns
            .iter()
            .position(|unknown| *unknown == Unknown::Node(variable));
        let Some((unknown, triple)) = unknown.and_then(|unknown| {
            Some((
                unknown,
                self.own(pattern)
                    .into_iter()
                    .find(|&triple| self.ends[triple].0.contains(&unknown))?,
            ))
        }) else {
            return;
        };
        let rows = self
            .world
            .constant(string)
            .1
            .iter()
            .chain([self.size()])
            .map(|class| (0, class, ClassSet::of(self.size() + 1, [class])))
            .collect();
        self.constraints[triple].push(Constraint::Triple(Relation {
            ends: [unknown; 2],
            label: None,
            rows,
        }));
    }

    fn order(&mut self, members: &[Triple]) {
        let numbers: Vec<_> = members.iter().map(|member| self.number(member)).collect();
        let paths: Vec<_> = numbers
            .iter()
            .map(|&number| (number, self.ends[number].0[1]))
            .collect();
        self.constraints[numbers[numbers.len() - 1]].extend(
            super::ordered::traces(self.world, self.ends[numbers[0]].0[0], &paths)
                .map(Constraint::Ordered),
        );
    }

    fn constraints_of(&self, triples: &[usize]) -> Vec<&Constraint> {
        triples
            .iter()
            .flat_map(|&triple| &self.constraints[triple])
            .collect()
    }

    fn number(&self, triple: &Triple) -> usize {
        self.triples
            .iter()
            .position(|&known| std::ptr::eq(known, triple))
            .expect("every triple is listed")
    }

    fn own(&self, group: &Group) -> Vec<usize> {
        group.triples().map(|triple| self.number(triple)).collect()
    }

    /// `None` if there are too many.
    fn alternatives<'g>(&self, group: &'g Group) -> Option<Vec<Alternative<'g>>> {
        let mut all = vec![Alternative {
            triples: self.own(group),
            open: Vec::new(),
        }];
        for element in &group.0 {
            let mut choices = match element {
                Element::Optional(_) => vec![Alternative::default()],
                Element::Union(_) => Vec::new(),
                Element::Values(..) => vec![Alternative {
                    triples: Vec::new(),
                    open: element.possible(),
                }],
                _ => continue,
            };
            for inner in element.groups() {
                choices.extend(self.alternatives(inner)?);
            }
            (all.len() * choices.len() <= ALTERNATIVES).then_some(())?;
            let both = |a: &Alternative<'g>, b: &Alternative<'g>| Alternative {
                triples: [&a.triples[..], &b.triples].concat(),
                open: [&a.open[..], &b.open].concat(),
            };
            all = all
                .iter()
                .flat_map(|before| choices.iter().map(move |choice| both(before, choice)))
                .collect();
        }
        Some(all)
    }

    /// The unknown for a variable, if one of the alternative's triples has it.
    fn bound_in(&self, alternative: &Alternative, name: &str) -> Option<usize> {
        let mut unknowns = alternative
            .triples
            .iter()
            .map(|&triple| self.ends[triple])
            .flat_map(|(ends, label)| label.into_iter().chain(ends));
        unknowns.find(|&unknown| {
            [Unknown::Node(name), Unknown::Label(name)].contains(&self.unknowns[unknown])
        })
    }

    fn names(&self, labels: &Spelled) -> Vec<Naming> {
        let types: Naming = (
            [&self.world.names[..], &[OUTSIDE.to_owned()]].concat(),
            [self.world.namesakes(), vec![self.size()]].concat(),
        );
        let spellings: Vec<_> = labels
            .spellings
            .iter()
            .map(ToString::to_string)
            .chain([ANY.to_owned()])
            .collect();
        let naming = |unknown: &Unknown| {
            if let Unknown::Label(_) = unknown {
                (spellings.clone(), (0..spellings.len()).collect())
            } else {
                types.clone()
            }
        };
        self.unknowns.iter().map(naming).collect()
    }

    /// Keeps `variable` to the type or label called `name`. Says whether all that is left is sure to be that.
    fn assume(&mut self, variable: &str, name: &str, names: &mut [Naming]) -> Result<bool> {
        let found = self.unknowns.iter().position(|unknown| {
            [Unknown::Node(variable), Unknown::Label(variable)].contains(unknown)
        });
        let unknown = found.ok_or_else(|| {
            Error::input(format_args!(
                "no path of the statement has the variable `?{variable}`"
            ))
        })?;
        let ((names, reported), is_label) = (
            &mut names[unknown],
            self.unknowns[unknown] == Unknown::Label(variable),
        );
        let by = |same: &dyn Fn(&str) -> bool| {
            (0..names.len())
                .filter(|&value| same(&names[value]))
                .collect::<Vec<_>>()
        };
        let mut sure =
            by(&|known| known == name || (is_label && written(known).text == written(name).text));
        if sure.is_empty() && is_label {
            sure = by(&|known| local_name(&written(known).text) == name);
        }
        let Some(&first) = sure.first() else {
            let mut nearest = Nearest::new(name);
            names
                .iter()
                .for_each(|known| nearest.offer(known, || known.clone()));
            let error = Error::input(format_args!(
                "there is no {} `{name}`",
                if is_label { "label" } else { "type" }
            ));
            return Err(error.help(
                nearest
                    .suggestion()
                    .unwrap_or_else(|| "`wendb schema` shows them".into()),
            ));
        };
        // A node that is counted under one type may have another too.
        let overlapping = self
            .world
            .normalised
            .filter(|_| !is_label && first < self.size())
            .map(|normalised| normalised.classes_of(normalised.types()[first]).1);
        let (mut kept, sure_count) = (
            self.domains[unknown].minus(&self.domains[unknown]),
            sure.len(),
        );
        for value in sure
            .into_iter()
            .chain(overlapping.iter().flat_map(ClassSet::iter))
            .filter(|&value| self.domains[unknown].contains(value))
        {
            kept.insert(value);
            reported[value] = first;
        }
        self.domains[unknown] = kept;
        Ok(self.domains[unknown].len() <= sure_count
            || self
                .world
                .normalised
                .is_some_and(|normalised| normalised.overlaps_only_in_values()))
    }

    /// Whether every assignment that the classes allow is that of a solution in some conforming graph.
    fn is_exact(&self, selection: &Selection) -> bool {
        let Some(normalised) = self.world.normalised.filter(|_| self.world.is_positive()) else {
            return false;
        };
        let mut domains = self.domains.clone();
        propagate(
            &self.constraints_of(&self.own(&selection.pattern)),
            &mut domains,
        );
        let elements: Vec<_> = selection
            .pattern
            .with_nested()
            .into_iter()
            .flat_map(|group| &group.0)
            .collect();
        let equated: Vec<_> = selection
            .pattern
            .0
            .iter()
            .filter_map(string_filter)
            .map(|(variable, _)| Unknown::Node(variable))
            .collect();
        let is_string = |unknown: &Unknown| {
            matches!(unknown, Unknown::Constant(_)) || equated.contains(unknown)
        };
        let strings = self
            .unknowns
            .iter()
            .filter(|unknown| is_string(unknown))
            .count();
        // Any node of a type of strings can be renamed to a given string.
        let can_rename = |(unknown, domain): (&Unknown, &ClassSet)| match unknown {
            Unknown::Label(name) => !self.unknowns.contains(&Unknown::Node(name)),
            Unknown::Constant(term) if !matches!(term, Term::Literal(literal) if literal.datatype().is_none()) => {
                false
            }
            _ => {
                !is_string(unknown)
                    || domain
                        .iter()
                        .all(|class| class < self.size() && normalised.is_value(class))
            }
        };
        let is_plain = |element: &&&Element| {
            !matches!(
                element,
                Element::Filter(_) | Element::Values(..) | Element::Optional(_)
            )
        };
        if elements.iter().filter(is_plain).count() + equated.len() < elements.len()
            || strings < equated.len()
            || selection.offset > 0
            || selection.limit == Some(0)
            || !self.unknowns.iter().zip(&domains).all(can_rename)
            || self
                .world
                .constants
                .iter()
                .any(|(_, bound, _)| bound.node.is_some())
            || (strings > 0 && self.world.has_enumerations)
        {
            return false;
        }
        let is_unordered = elements
            .iter()
            .all(|element| !matches!(element, Element::Ordered(_)));
        let definitions: Option<Vec<Vec<_>>> = elements
            .iter()
            .filter(|element| !matches!(element, Element::Filter(_)))
            .map(|element| {
                let members = element
                    .triples()
                    .iter()
                    .map(|triple| self.number(triple))
                    .map(|number| {
                        Some((number, self.ends[number].0))
                            .filter(|_| self.ends[number].1.is_none())
                    });
                members
                    .collect::<Option<Vec<_>>>()
                    .filter(|members| !members.is_empty())
            })
            .collect();
        (is_unordered
            && ((strings == 0 && normalised.has_witness())
                || normalised.has_room(self.used.iter().copied(), strings.max(1) as u64)))
            || definitions.is_some_and(|definitions| {
                super::ordered::is_traceable(
                    self.world,
                    &definitions,
                    &self.unknowns.iter().map(is_string).collect::<Vec<_>>(),
                )
            })
    }

    fn infer(&self, triple: usize, domains: &[ClassSet]) -> Typing {
        let ends = self.ends[triple].0.map(|end| {
            ClassSet::of(
                self.size(),
                domains[end].iter().filter(|&class| class < self.size()),
            )
        });
        self.world.infer(triple, ends.each_ref())
    }

    /// Why `triples` cannot all match, if arc consistency shows it: the first that fails after those before it.
    fn contradiction(&self, triples: &[usize]) -> Option<Diagnostic> {
        let mut domains = self.domains.clone();
        let place = (0..triples.len()).find(|&place| {
            let mut narrowed = domains.clone();
            !propagate(&self.constraints_of(&triples[..=place]), &mut narrowed) || {
                domains = narrowed;
                false
            }
        })?;
        let (number, names) = (triples[place], &self.world.names);
        let (triple, ends, alone) = (
            self.triples[number],
            self.ends[number].0,
            self.infer(number, &self.domains),
        );
        let reasons = self
            .world
            .reasons(self.text, number, &alone, triple.ends[0].constant_span());
        let is_assumed = |end: usize| {
            triple.ends[end].variable().is_some()
                && !self
                    .world
                    .viable
                    .iter()
                    .all(|class| self.domains[ends[end]].contains(class))
        };
        if !alone.is_satisfiable() && !is_assumed(0) && !is_assumed(1) {
            let target = triple.ends[1]
                .constant()
                .map(|constant| (constant.span(), self.world.constant(constant).1));
            return Some(reasons.emptiness(triple.path.span, target, false).into());
        }
        if let [.., ordered @ Constraint::Ordered(_)] = &self.constraints[number][..]
            && propagate(
                &self
                    .constraints_of(&triples[..=place])
                    .into_iter()
                    .filter(|&other| !std::ptr::eq(other, ordered))
                    .collect::<Vec<_>>(),
                &mut self.domains.clone(),
            )
        {
            let message = format!(
                "`{}` can only be {}, which has no child for {} after those for the paths before it",
                triple.ends[0],
                describe(names, &domains[ends[0]]),
                reasons.quote(triple.path.span)
            );
            return Some(Diagnostic::new(message).at(triple.path.span));
        }
        let (free, path) = (
            self.world.infer(number, [&self.world.viable; 2]),
            reasons.quote(triple.path.span),
        );
        let sides = [
            (&free.root().starts, "starts at"),
            (&free.root().ends, "leads to"),
        ];
        let clash = sides
            .into_iter()
            .zip(&triple.ends)
            .zip(ends)
            .find(|&(((needed, _), _), unknown)| !self.widened(needed).meets(&domains[unknown]));
        let message = match clash {
            Some((((needed, verb), end), unknown))
                if describe(names, needed) != describe(names, &domains[unknown]) =>
            {
                format!(
                    "`{end}` can only be {}, but {path} {verb} {}",
                    describe(names, &domains[unknown]),
                    describe(names, needed)
                )
            }
            _ => format!(
                "{path} cannot join a `{}` and a `{}` that match the other patterns",
                triple.ends[0], triple.ends[1]
            ),
        };
        Some(Diagnostic::new(message).at(triple.path.span))
    }

    /// The statement with each path reduced for the classes that its own group leaves to its ends, and
    /// the steps that can never be taken.
    fn feedback(&self, pattern: &Group, labels: &mut Spelled) -> (String, Vec<Diagnostic>) {
        let (mut reductions, mut dead) = (BTreeMap::<Span, Vec<Option<String>>>::new(), Vec::new());
        for own in pattern
            .with_nested()
            .into_iter()
            .map(|group| self.own(group))
        {
            let mut domains = self.domains.clone();
            let is_live = propagate(&self.constraints_of(&own), &mut domains);
            dead.extend((!is_live).then(|| self.contradiction(&own)).flatten());
            for number in own {
                let (triple, typing) = (self.triples[number], self.infer(number, &domains));
                let is_reducible = is_live
                    && triple.label.is_none()
                    && self.ends[number]
                        .0
                        .iter()
                        .all(|&end| !domains[end].contains(self.size()));
                // A test that another triple makes certain may be what makes that triple's certain.
                let reduced = is_reducible
                    .then(|| {
                        wendb_typing::feedback(
                            &triple.path,
                            &self.world.paths[number],
                            &typing,
                            labels,
                            false,
                        )
                    })
                    .flatten();
                let reduced = reduced.map(|path| {
                    self.world
                        .tightened(labels, path, [&typing.root().starts, &typing.root().ends])
                });
                dead.extend(
                    self.world
                        .reasons(self.text, number, &typing, None)
                        .dead_ends()
                        .into_iter()
                        .filter(|_| is_reducible)
                        .map(Diagnostic::from),
                );
                reductions.entry(triple.path.span).or_default().push(
                    reduced
                        .map(|path| path.to_string())
                        .filter(|path| *path != triple.path.to_string()),
                );
            }
        }
        let mut text = self.text.to_owned();
        // After a comma, triples share the text of their path.
        for (span, paths) in reductions
            .iter()
            .rev()
            .filter(|(_, paths)| paths.iter().all(Option::is_some))
        {
            let gap = |touches: bool| if touches { " " } else { "" };
            let [before, after] = [
                !text[..span.start].ends_with(char::is_whitespace),
                text[span.end..].starts_with(|c: char| !c.is_whitespace()),
            ]
            .map(gap);
            text.replace_range(
                span.start..span.end,
                &[
                    before,
                    &distinct(paths.iter().flatten().map(String::as_str)).join("|"),
                    after,
                ]
                .concat(),
            );
        }
        dead.dedup();
        (text.trim().to_owned(), dead)
    }
}
