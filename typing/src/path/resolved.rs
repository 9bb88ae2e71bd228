//! A path whose names have been looked up in a catalog.

use wendb_query::algebra::{Name, Path, PathKind};
use wendb_query::automaton::{Action, Compiled, Condition, Hop};
use wendb_value::Comparison;

use super::{Facts, Labels, Precision, Reasons, Typing, Verdict, edge_test, infer, type_pairs};
use crate::{Catalog, ClassGraph, ClassSet};

/// A path's automata, with all that it takes to type them between any classes.
pub struct ResolvedPath<'c> {
    /// The path, lowered forward.
    pub compiled: Compiled,
    graph: &'c ClassGraph,
    /// By condition, the catalog's verdict if it has one.
    verdicts: Vec<Option<Verdict>>,
}

impl<'c> ResolvedPath<'c> {
    /// Looks up the names of `path`.
    pub fn new<C: Catalog<'c> + ?Sized>(
        catalog: &mut C,
        graph: &'c ClassGraph,
        path: &Path,
    ) -> Result<Self, C::Error> {
        let compiled = wendb_query::lower(path, false, catalog)?;
        let verdicts = compiled
            .conditions
            .iter()
            .map(|condition| match edge_test(&compiled, condition) {
                Some((hop, of)) => catalog.instances(hop, of),
                None => catalog.verdict(condition),
            })
            .collect::<Result<_, _>>()?;
        Ok(ResolvedPath {
            compiled,
            graph,
            verdicts,
        })
    }

    /// Types it for the matches that start in a class of `ends[0]` and end in one of `ends[1]`.
    pub fn infer(&self, precision: Precision, ends: [&ClassSet; 2]) -> Typing {
        infer(&self.compiled, self.graph, self, precision, ends)
    }

    /// For each class in which a match between `ends` can start, the classes in which it can end.
    pub fn pairs(&self, ends: [&ClassSet; 2]) -> Vec<(usize, ClassSet)> {
        type_pairs(
            &self.compiled,
            self.graph,
            &self.infer(Precision::Full, ends),
        )
    }

    /// What words `typing`, which is this path's. The path stands in `text`.
    pub fn reasons<'a>(
        &'a self,
        typing: &'a Typing,
        text: &'a str,
        type_names: &'a [String],
    ) -> Reasons<'a> {
        Reasons {
            text,
            path: &self.compiled,
            typing,
            graph: self.graph,
            names: type_names,
            source: None,
        }
    }

    /// Its hop, if every match is one edge of that hop.
    pub fn only_hop(&self) -> Option<Hop> {
        let root = &self.compiled.automata[self.compiled.root()];
        match &root.positions[..] {
            [only] if !root.nullable && only.follow.is_empty() => match &only.action {
                Action::Step(hops) if hops.len() == 1 => Some(hops[0]),
                _ => None,
            },
            _ => None,
        }
    }

    /// Whether it only asks that edges be there: it has no `not`, no comparison and no operator
    /// between paths.
    pub fn is_positive(&self) -> bool {
        let is_positive = |condition: &Condition| {
            matches!(
                condition,
                Condition::Exists(_) | Condition::All(_) | Condition::Any(_)
            )
        };
        self.compiled.operators.is_empty()
            && self.compiled.record_tests.is_empty()
            && self.compiled.conditions.iter().all(is_positive)
    }

    fn verdict_on(&self, wanted: &Condition) -> Verdict {
        let place = self
            .compiled
            .conditions
            .iter()
            .position(|condition| condition == wanted);
        place
            .and_then(|place| self.verdicts[place].clone())
            .expect("a catalog has a verdict on every value and type")
    }
}

impl Facts for ResolvedPath<'_> {
    fn value(&self, comparison: Comparison, constant: usize) -> Verdict {
        self.verdict_on(&Condition::Value(comparison, constant))
    }

    fn node_type(&self, number: usize) -> Verdict {
        self.verdict_on(&Condition::Type(number))
    }

    fn instances(&self, hop: Hop, constant: usize) -> Option<Verdict> {
        let is_it = |condition| edge_test(&self.compiled, condition) == Some((hop, constant));
        self.verdicts[self.compiled.conditions.iter().position(is_it)?].clone()
    }
}

/// A catalog with the names of its labels, for writing reduced paths.
pub struct CatalogLabels<'a, C: ?Sized> {
    /// Where labels are looked up.
    pub catalog: &'a mut C,
    /// See [`Catalog::label_names`].
    pub names: &'a [Name],
}

impl<'c, C: Catalog<'c> + ?Sized> Labels for CatalogLabels<'_, C> {
    fn hops(&mut self, leaf: &Path, backward: bool) -> Vec<Hop> {
        // This cannot fail, since the whole path has been resolved once already.
        wendb_query::step_hops(leaf, backward, self.catalog).unwrap_or_default()
    }

    fn name(&self, label: u32) -> Option<Name> {
        self.names.get(label as usize).cloned()
    }
}

/// `path` without the option of skipping a part that no match between `ends` skips. If every
/// author has a name before an address, `name?/address` becomes `name/address`.
pub fn tighten<'c, C: Catalog<'c> + ?Sized>(
    catalog: &mut C,
    graph: &'c ClassGraph,
    mut path: Path,
    ends: [&ClassSet; 2],
) -> Path {
    let PathKind::Sequence(mut parts) = path.kind else {
        return path;
    };
    for place in 0..parts.len() {
        let PathKind::Repeat(body, 0, max @ (None | Some(1..))) = parts[place].kind.clone() else {
            continue;
        };
        let mut skipping = parts.clone();
        skipping[place].kind = PathKind::Identity;
        let skipping = Path {
            kind: PathKind::Sequence(skipping),
            span: path.span,
        };
        let is_never_skipped = ResolvedPath::new(catalog, graph, &skipping)
            .is_ok_and(|skipping| !skipping.infer(Precision::Full, ends).is_satisfiable());
        if is_never_skipped {
            parts[place].kind = match max {
                Some(1) => body.kind,
                _ => PathKind::Repeat(body, 1, max),
            };
        }
    }
    path.kind = PathKind::Sequence(parts);
    path
}
