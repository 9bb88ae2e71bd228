//! The note that an aggregate counts equal values once.
//!
//! A native path relates each pair of ends once, however many ways lead from one to the other. So
//! `SUM(?t) { ann ^client/total ?t }` makes 15 of orders of 10, 10 and 5. The note offers
//! `ann ^client ?via . ?via total ?t`, in which each order is a solution.

use wendb_query::algebra::{
    Aggregate, AggregateFunction, Operator, Path, PathKind, PathPattern, Pattern, Query, Variable,
};
use wendb_query::syntax::tokens::on_one_line;
use wendb_query::{Language, lexical, parse_query, parse_update};
use wendb_value::Span;

use crate::catalog::graph::Graph;
use crate::catalog::names::Names;
use crate::{Diagnostic, Result};

/// The note for `query`, which stands in `text`, if it needs one. The counts of a `graph` can show
/// that no pair has two ways.
pub fn note(graph: Option<&Graph>, text: &str, query: &Query) -> Result<Option<Diagnostic>> {
    if query.context.keeps_repeats || query.is_bare_path {
        return Ok(None);
    }
    let mut finder = Finder {
        graph,
        prefixes: &query.context.prefixes,
        text,
        first: None,
        edits: Some(Vec::new()),
        variables: 0,
    };
    for pattern in query.pattern.with_nested() {
        let Operator::Group {
            input, aggregates, ..
        } = &pattern.operator
        else {
            continue;
        };
        let counting = Vec::from_iter(aggregates.iter().filter(|each| counts_repeats(each)));
        if !counting.is_empty() {
            let paths = paths_in_solutions(input);
            paths
                .into_iter()
                .try_for_each(|path| finder.examine(path, &counting))?;
        }
    }
    Ok(finder.into_note())
}

fn counts_repeats(aggregate: &Aggregate) -> bool {
    use AggregateFunction::{Max, Min, Sample};
    !aggregate.distinct && !matches!(aggregate.function, Min | Max | Sample)
}

/// The path patterns whose matches make up the solutions of `pattern`, outside any subquery.
fn paths_in_solutions(pattern: &Pattern) -> Vec<&Pattern> {
    let mut found = Vec::new();
    let mut pending = vec![pattern];
    while let Some(part) = pending.pop() {
        match &part.operator {
            Operator::Path(_) => found.push(part),
            Operator::Project { .. } => {}
            Operator::Minus { left, .. } => pending.push(left),
            _ => pending.extend(part.inputs().into_iter().rev()),
        }
    }
    found
}

/// A part of the statement's text, and what is to stand there.
type Edit = (Span, String);

struct Finder<'a> {
    graph: Option<&'a Graph>,
    prefixes: &'a [(String, String)],
    text: &'a str,
    /// The first path that may have several ways, with the word of its aggregate.
    first: Option<(&'a Path, &'static str)>,
    /// What makes each way a solution. `None` once a path has been met that no edit suits.
    edits: Option<Vec<Edit>>,
    /// How many names it has tried for new variables.
    variables: usize,
}

impl<'a> Finder<'a> {
    /// `triple` is a path pattern, whose solutions go into `aggregates`.
    fn examine(&mut self, triple: &'a Pattern, aggregates: &[&Aggregate]) -> Result<()> {
        let pattern = &triple.paths()[0];
        // A `PATH` has a solution for each way already, and a path with `previous` cannot be split.
        if pattern.named.is_some() || pattern.path.looks_back() {
            return Ok(());
        }
        let steps = steps(&pattern.path);
        let is_choice = pattern.record.is_none() && is_summed_choice(pattern, &steps, aggregates);
        if !is_choice && !self.may_have_two_ways(&steps)? {
            return Ok(());
        }
        self.first
            .get_or_insert((&pattern.path, aggregates[0].function.keyword()));

        let own = self.split(triple, &steps, is_choice);
        self.edits = self
            .edits
            .take()
            .zip(own)
            .map(|(all, own)| [all, own].concat());
        Ok(())
    }

    /// The edits that give each of the `steps` of `triple` a pattern of its own, and if it ends in
    /// a choice, a solution for each label. `None` if what follows it would change its meaning.
    fn split(&mut self, triple: &Pattern, steps: &[Path], is_choice: bool) -> Option<Vec<Edit>> {
        let pattern = &triple.paths()[0];
        let end = triple.span.end;
        let after = lexical::skip(self.text.get(end..)?);
        // The span of a target in brackets is only its opening one.
        if after.starts_with(',') || pattern.target.variable().is_some_and(Variable::is_hidden) {
            return None;
        }
        let mut split = steps[0].to_string();
        for step in &steps[1..] {
            let via = self.new_variable();
            split += &format!(" {via} . {via} {step}");
        }
        let mut edits = vec![(pattern.path.span, split)];
        if is_choice {
            // Each label's edge has a record, if only the empty one, and each record is a solution.
            edits.push((Span { start: end, end }, " {| |}".to_owned()));
        }
        if after.starts_with(';') && steps.len() > 1 {
            let start = self.text.len() - after.len();
            let semicolon = Span {
                start,
                end: start + 1,
            };
            edits.push((semicolon, format!(". {}", pattern.source)));
        }
        Some(edits)
    }

    /// `?via`, `?via2` and so on, but none that the statement has.
    fn new_variable(&mut self) -> String {
        loop {
            self.variables += 1;
            let variable = match self.variables {
                1 => "?via".to_owned(),
                number => format!("?via{number}"),
            };
            if !self.text.contains(&variable) {
                return variable;
            }
        }
    }

    /// A pair has one way at most if its source decides the nodes up to some step, and its target
    /// those after it.
    fn may_have_two_ways(&self, steps: &[Path]) -> Result<bool> {
        let mut open = steps;
        while let [first, rest @ ..] = open
            && !rest.is_empty()
            && self.leads_to_one(first, false)?
        {
            open = rest;
        }
        while let [rest @ .., last] = open
            && !rest.is_empty()
            && self.leads_to_one(last, true)?
        {
            open = rest;
        }
        Ok(open.len() > 1)
    }

    /// Whether the graph's counts show that `path`, or its inverse if `backward`, leads from no
    /// node to several.
    fn leads_to_one(&self, path: &Path, backward: bool) -> Result<bool> {
        Ok(match (&path.kind, self.graph) {
            (PathKind::Test(_) | PathKind::Identity, _) => true,
            (PathKind::Inverse(inner), _) => self.leads_to_one(inner, !backward)?,
            (PathKind::Tested(inner, _), _) => self.leads_to_one(inner, backward)?,
            (PathKind::Sequence(parts), _) => {
                let each = parts.iter().map(|part| self.leads_to_one(part, backward));
                each.collect::<Result<Vec<bool>>>()?
                    .into_iter()
                    .all(|is_so| is_so)
            }
            (PathKind::Label(name), Some(graph)) => {
                let label = Names::new(graph, self.prefixes).find_label(name)?;
                label.is_none_or(|label| {
                    let counts = &graph.store.labels()[label as usize];
                    let [sources, targets] = counts.ends;
                    counts.edges == u64::from(if backward { targets } else { sources })
                })
            }
            _ => false,
        })
    }

    fn into_note(self) -> Option<Diagnostic> {
        let (path, keyword) = self.first?;
        let message = format!(
            "`{keyword}` counts equal values once here, because `{path}` gives each pair of ends \
             once, however many ways lead from one to the other"
        );
        let rewritten = self.edits.and_then(|edits| edited(self.text, edits));
        let is_valid = |text: &String| {
            parse_query(text, Language::Native).is_ok()
                || parse_update(text, Language::Native).is_ok()
        };
        let help = match rewritten.filter(is_valid) {
            Some(text) => format!("to count each, write `{}`", on_one_line(text.trim())),
            None => "to count each, give each step of the path a pattern of its own".to_owned(),
        };
        Some(
            Diagnostic::note(message)
                .at(path.span)
                .with_help(Some(help)),
        )
    }
}

/// Whether `pattern` is like `?o net|tax ?t` under `SUM(?t)`: it ends in a choice, and one of
/// `aggregates` adds up its target.
fn is_summed_choice(pattern: &PathPattern, steps: &[Path], aggregates: &[&Aggregate]) -> bool {
    let sums_target = |aggregate: &&Aggregate| {
        let mut variables = aggregate.argument.iter().flat_map(|each| each.variables());
        matches!(
            aggregate.function,
            AggregateFunction::Sum | AggregateFunction::Average
        ) && variables.any(|name| pattern.target.variable() == Some(name))
    };
    let last = &steps[steps.len() - 1].kind;
    matches!(
        last,
        PathKind::Union(_) | PathKind::Any | PathKind::AnyBut(_)
    ) && pattern.label.is_none()
        && aggregates.iter().any(sums_target)
}

/// The parts that `path` has between its `/`s. A test stays with a step beside it.
fn steps(path: &Path) -> Vec<Path> {
    let mut groups: Vec<Vec<Path>> = Vec::new();
    let is_test = |part: &Path| matches!(part.kind, PathKind::Test(_) | PathKind::Identity);
    for part in parts(path, false) {
        match groups.last_mut() {
            Some(group) if is_test(&part) || group.iter().all(is_test) => group.push(part),
            _ => groups.push(vec![part]),
        }
    }
    let joined = |mut group: Vec<Path>| match group.len() {
        1 => group.remove(0),
        _ => Path {
            kind: PathKind::Sequence(group),
            span: path.span,
        },
    };
    groups.into_iter().map(joined).collect()
}

/// `path`, or its inverse if `backward`, as a sequence with no sequence in it.
fn parts(path: &Path, backward: bool) -> Vec<Path> {
    match &path.kind {
        PathKind::Inverse(inner) => parts(inner, !backward),
        PathKind::Sequence(own) if backward => own
            .iter()
            .rev()
            .flat_map(|part| parts(part, true))
            .collect(),
        PathKind::Sequence(own) => own.iter().flat_map(|part| parts(part, false)).collect(),
        PathKind::Test(_) | PathKind::Identity => vec![path.clone()],
        _ if backward => vec![Path {
            kind: PathKind::Inverse(Box::new(path.clone())),
            span: path.span,
        }],
        _ => vec![path.clone()],
    }
}

/// `None` if two of the `edits` overlap.
fn edited(text: &str, mut edits: Vec<Edit>) -> Option<String> {
    edits.sort();
    let mut edited = String::new();
    let mut copied = 0;
    for (span, replacement) in &edits {
        edited.extend([text.get(copied..span.start)?, replacement]);
        copied = span.end;
    }
    Some(edited + text.get(copied..)?)
}
