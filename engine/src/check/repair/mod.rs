//! Repairs: for a statement that is empty or has a dead branch, statements nearby that are not.
//!
//! Say that posts have a `hasCreator`, and someone asks `ann hasCreator ?post`. The search tries
//! small [edits] of that text, the likeliest first, and types each result. `ann ^hasCreator ?post`
//! is satisfiable, and on a database it is also tried for a row.
//!
//! An edit that only moves the fault elsewhere is edited further, since a statement may have two
//! mistakes. Every limit here is a count, so the repairs do not depend on the machine's speed.

mod constants;
mod cypher;
mod edits;
mod sites;
mod spelling;

use std::ops::Range;

use foldhash::HashSet;
use wendb_query::algebra::Query;
use wendb_query::syntax::tokens::on_one_line;
use wendb_query::{Dialect, Language};
use wendb_typing::Precision;
use wendb_typing::pattern::TypedPattern;

use self::edits::Edit;
use self::spelling::Speller;
use super::Basis;
use super::basis::WarningCatalog;
use crate::{ErrorKind, Result};

/// How many repairs are offered.
const OFFERED: usize = 3;
/// A repair has at most this many edits.
const MOST_EDITS: usize = 3;
/// This many statements with a fault left in them are edited further, in each round.
const PURSUED: usize = 3;
/// The search types at most this many patterns, over all the statements that it tries.
const MOST_TYPED_PARTS: usize = 8_000;
/// It tries at most this many statements for a row.
const MOST_PROBES: usize = 24;

/// Says whether a statement's pattern has a solution in the graph. `None` if that is not quickly
/// told.
pub type Probe<'a> = &'a dyn Fn(&str, &Query) -> Result<Option<bool>>;

/// What the search found.
#[derive(Default)]
pub struct Repairs {
    /// Whole statements, the best first.
    pub statements: Vec<String>,
    /// If there are none, the steps that can be taken where the fault is, the commonest first.
    pub steps_there: Vec<String>,
    language: Language,
}

/// A statement, with what the types say of it.
struct Typed {
    text: String,
    query: Query,
    is_refuted: bool,
    dead_branches: usize,
    /// The text that makes it empty, or else its first dead branch.
    fault: Option<Range<usize>>,
}

/// A statement that edits have made.
struct Candidate {
    text: String,
    /// The sum of their [costs](Edit::cost).
    cost: f64,
    /// Whether the last edit put a known name in place of an unknown one.
    mends_a_name: bool,
    /// Where the last edit's new text stands.
    edited: Range<usize>,
    /// The text of the fault before that edit.
    earlier_fault: String,
}

/// A candidate that the types accept. The least is the best.
#[derive(PartialEq, PartialOrd)]
struct Accepted {
    /// 0 if it has a row or there is no graph to try it on, 1 if that is not known, 2 if it has none.
    doubt: u8,
    dead_branches: usize,
    cost: f64,
    text: String,
}

struct Search<'s, 'c> {
    basis: Basis<'s>,
    dialect: Dialect<'s>,
    catalog: &'s mut dyn WarningCatalog<'c>,
    speller: Speller,
    type_names: Vec<String>,
    probe: Option<Probe<'s>>,
    typed_parts: usize,
    probes: usize,
}

/// The repairs of the statement `text`. There are none if nothing is wrong with it.
///
/// With a `probe`, a statement that is satisfiable and has no row counts as empty too.
pub fn repairs(
    basis: Basis,
    text: &str,
    dialect: Dialect,
    probe: Option<Probe>,
) -> Result<Repairs> {
    let query = basis.parse(text, dialect)?;
    // A graph's own classes tell more than a schema that it conforms to.
    let finest = basis.graph().map_or(basis, Basis::Classes);
    let mut found = finest.with_catalog_for(&query, |catalog| {
        let mut search = Search {
            basis: finest,
            dialect,
            speller: Speller::new(finest.graph(), dialect.language, &query.context, catalog)?,
            type_names: catalog.type_names(),
            catalog,
            probe,
            typed_parts: 0,
            probes: 0,
        };
        search.run(text)
    })?;
    // The search types quickly, and the full check may refute more.
    let is_satisfiable =
        |text: &String| super::check(basis, text, dialect, &[]).is_ok_and(|it| it.satisfiable);
    let statements = found.statements.into_iter().filter(is_satisfiable);
    found.statements = statements.take(OFFERED).collect();
    Ok(found)
}

impl Search<'_, '_> {
    fn run(&mut self, text: &str) -> Result<Repairs> {
        let Some(original) = self.typed(text)? else {
            return Ok(Repairs::default());
        };
        if original.fault.is_none() && self.has_row(&original)? != Some(false) {
            return Ok(Repairs::default());
        }
        let mut seen = HashSet::from_iter([text.to_owned()]);
        let mut accepted = Vec::new();
        let mut candidates = self.candidates(&original, 0.0)?;
        for edits in 1..=MOST_EDITS {
            candidates.sort_by(|a, b| a.cost.total_cmp(&b.cost));
            candidates.retain(|candidate| seen.insert(candidate.text.clone()));
            let unfinished = self.try_each(candidates, &original, &mut accepted)?;
            if edits == MOST_EDITS || accepted.iter().any(|each| each.doubt == 0) {
                break;
            }
            candidates = Vec::new();
            for (statement, cost) in unfinished.into_iter().take(PURSUED) {
                candidates.extend(self.candidates(&statement, cost)?);
            }
        }
        accepted.sort_by(|a, b| a.partial_cmp(b).expect("no cost is NaN"));
        let statements = accepted.iter().map(|each| each.text.trim().to_owned());
        Ok(Repairs {
            statements: statements.collect(),
            steps_there: match accepted.is_empty() && !original.query.is_cypher() {
                true => self.steps_at_fault(&original)?,
                false => Vec::new(),
            },
            language: self.dialect.language,
        })
    }

    /// Adds to `accepted` those of `candidates` that mend `original`, until there are enough.
    /// Returns those that have come nearer to that, each with its cost.
    fn try_each(
        &mut self,
        candidates: Vec<Candidate>,
        original: &Typed,
        accepted: &mut Vec<Accepted>,
    ) -> Result<Vec<(Typed, f64)>> {
        let mut unfinished = Vec::new();
        for candidate in candidates {
            let is_flawless = |each: &&Accepted| each.doubt == 0 && each.dead_branches == 0;
            if accepted.iter().filter(is_flawless).count() == OFFERED {
                break;
            }
            let Some(typed) = self.typed(&candidate.text)? else {
                continue;
            };
            let is_better = !typed.is_refuted
                && (original.is_refuted || typed.dead_branches < original.dead_branches.max(1));
            if !is_better {
                if candidate.is_progress(&typed) {
                    unfinished.push((typed, candidate.cost));
                }
                continue;
            }
            let doubt = match self.has_row(&typed)? {
                _ if self.probe.is_none() => 0,
                Some(true) => 0,
                None => 1,
                Some(false) => 2,
            };
            // Where the types found no fault, only a row shows that anything is mended.
            if doubt == 0 || original.fault.is_some() {
                accepted.push(Accepted {
                    doubt,
                    dead_branches: typed.dead_branches,
                    cost: candidate.cost,
                    text: candidate.text,
                });
            }
            if doubt > 0 && candidate.mends_a_name {
                unfinished.push((typed, candidate.cost));
            }
        }
        Ok(unfinished)
    }

    /// Each statement that one edit makes of `from`, which has cost this much already.
    fn candidates(&mut self, from: &Typed, cost: f64) -> Result<Vec<Candidate>> {
        let earlier_fault = from.fault.clone().map_or("", |fault| &from.text[fault]);
        let candidate = |edit: Edit| Candidate {
            text: edit.applied_to(&from.text),
            cost: cost + edit.cost,
            mends_a_name: edit.mends_a_name,
            edited: edit.range.start..edit.range.start + edit.text.len(),
            earlier_fault: earlier_fault.to_owned(),
        };
        let mut edits = match self.basis.graph().filter(|_| from.query.is_cypher()) {
            Some(graph) => cypher::edits(graph, from)?,
            None => self.edits(from)?,
        };
        for edit in &mut edits {
            if (from.fault.as_ref()).is_some_and(|fault| !sites::touch(fault, &edit.range)) {
                edit.cost += edits::cost::ELSEWHERE;
            }
        }
        Ok(edits.into_iter().map(candidate).collect())
    }

    /// Lends `read` the types of `text`. `None` if that is no statement, or the search has done
    /// all the work that it may.
    fn with_types<T>(
        &mut self,
        text: &str,
        read: impl FnOnce(&Query, &TypedPattern, &[String]) -> T,
    ) -> Result<Option<(Query, T)>> {
        if self.typed_parts > MOST_TYPED_PARTS {
            return Ok(None);
        }
        let outcome = self.basis.parse(text, self.dialect).and_then(|mut query| {
            self.typed_parts += query.parts();
            self.basis.settle_numbers(&mut query)?;
            let types = TypedPattern::new(self.catalog, &query.pattern, Precision::Quick)?;
            let found = read(&query, &types, &self.type_names);
            Ok((query, found))
        });
        match outcome {
            Err(error) if matches!(error.kind(), ErrorKind::Input | ErrorKind::Limit) => {
                self.typed_parts += 1 + text.len() / 16;
                Ok(None)
            }
            outcome => outcome.map(Some),
        }
    }

    fn typed(&mut self, text: &str) -> Result<Option<Typed>> {
        let found = self.with_types(text, |query, types, names| {
            let reasons = match types.emptiness() {
                Some(emptiness) => vec![super::explain(query, types, emptiness, text, names)],
                None => super::dead_branches(query, types, text, names),
            };
            // In Cypher an unknown name is a fault even where the types do not see it.
            let unknown = query.context.warnings.iter().filter(|_| query.is_cypher());
            let spans = unknown
                .filter_map(|warning| warning.span())
                .chain(reasons.iter().map(|it| sites::range(it.span)));
            (types.emptiness().is_some(), Vec::from_iter(spans))
        })?;
        Ok(found.map(|(query, (is_refuted, faults))| Typed {
            text: text.to_owned(),
            query,
            is_refuted,
            dead_branches: if is_refuted { 0 } else { faults.len() },
            fault: faults.first().cloned(),
        }))
    }

    fn has_row(&mut self, statement: &Typed) -> Result<Option<bool>> {
        self.probes += 1;
        match self.probe.filter(|_| self.probes <= MOST_PROBES) {
            Some(probe) => probe(&statement.text, &statement.query),
            None => Ok(None),
        }
    }
}

impl Candidate {
    /// Whether its edit seems right, although the `result` has a fault still.
    fn is_progress(&self, result: &Typed) -> bool {
        let is_elsewhere = |fault: Range<usize>| {
            !sites::touch(&fault, &self.edited) && result.text[fault] != self.earlier_fault
        };
        self.mends_a_name || result.fault.clone().is_some_and(is_elsewhere)
    }
}

impl Repairs {
    /// The best repair on one line, or else the steps that would do, as the help of a message.
    pub fn help(&self) -> Option<String> {
        match (self.statements.first(), &self.steps_there[..]) {
            (Some(best), _) if self.language == Language::Cypher => {
                Some(format!("did you mean `{}`?", cypher::on_one_line(best)))
            }
            (Some(best), _) => Some(format!("did you mean `{}`?", on_one_line(best))),
            (None, []) => None,
            (None, steps) => Some(format!("the labels there are `{}`", steps.join("`, `"))),
        }
    }
}
