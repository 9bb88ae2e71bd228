//! The feedback statement: the user's own, less what the types rule out, and the steps in it that
//! can never be taken.

use std::collections::BTreeMap;

use wendb_query::algebra::{Name, Path, without_repeats};
use wendb_value::Span;

use super::{Leaf, TypedPattern};
use crate::path::{CatalogLabels, ResolvedPath, tighten, unroll};
use crate::{Catalog, ClassSet, Precision, Reason, Reasons, feedback};

impl<'c> TypedPattern<'_, 'c> {
    /// The paths that the types describe whole, each with the classes of its ends. The others may
    /// match a term that is no node, or bind a label or a record.
    fn reducible(&self) -> impl Iterator<Item = (&Leaf<'_, 'c>, Option<&[ClassSet; 2]>)> {
        let leaves = self.resolved.leaves.iter().zip(&self.found.ends);
        leaves
            .zip(&self.found.matches_no_node)
            .map(|((leaf, ends), &matches_no_node)| {
                let is_reducible = leaf.other_variables.is_empty() && !matches_no_node;
                (leaf, ends.as_ref().filter(|_| is_reducible))
            })
    }

    /// The parts that never match, and the steps that can never be taken, in order of the text.
    pub fn dead_branches(&self, text: &str, type_names: &[String]) -> Vec<Reason> {
        let parts = self.dead_parts().iter();
        let mut reasons: Vec<_> = parts
            .map(|part| self.explain_part(part, text, type_names))
            .collect();
        for (leaf, ends) in self.reducible() {
            if let Some(ends) = ends {
                let typing = leaf.path.infer(Precision::Full, ends.each_ref());
                reasons.extend(leaf.path.reasons(&typing, text, type_names).dead_branches());
            }
        }
        reasons.sort_by_key(|reason| reason.span.start);
        reasons.dedup();
        reasons
    }

    /// `text`, which is the statement, with each path reduced for the classes of its ends.
    ///
    /// Tests stay as they are. One that another path makes certain may be the very reason why that
    /// path's own test is certain, and dropping both would change the answer.
    pub fn reduced_text<C: Catalog<'c> + ?Sized>(
        &self,
        catalog: &mut C,
        label_names: &[Name],
        text: &str,
    ) -> String {
        // After a comma, several paths share one piece of text. `None` is one that must stay.
        let mut reductions = BTreeMap::<Span, Vec<Option<String>>>::new();
        for (leaf, ends) in self.reducible() {
            let written = &leaf.pattern.path;
            let reduced = ends.and_then(|ends| {
                let reduced = self.reduce(catalog, label_names, leaf, ends.each_ref(), false)?;
                let graph = self.classes().graph;
                let reduced = tighten(catalog, graph, reduced, ends.each_ref());
                Some(unroll(catalog, graph, reduced, ends.each_ref()).to_string())
            });
            let reduced = reduced.filter(|reduced| *reduced != written.to_string());
            reductions.entry(written.span).or_default().push(reduced);
        }
        let mut text = text.to_owned();
        for (span, paths) in reductions.into_iter().rev() {
            let Some(paths) = paths.into_iter().collect::<Option<Vec<String>>>() else {
                continue;
            };
            let mut replacement = without_repeats(paths.iter().map(String::as_str)).join("|");
            if !text[..span.start].ends_with(char::is_whitespace) {
                replacement.insert(0, ' ');
            }
            if text[span.end..].starts_with(|next: char| !next.is_whitespace()) {
                replacement.push(' ');
            }
            text.replace_range(span.start..span.end, &replacement);
        }
        text.trim().to_owned()
    }

    fn reduce<C: Catalog<'c> + ?Sized>(
        &self,
        catalog: &mut C,
        names: &[Name],
        leaf: &Leaf,
        ends: [&ClassSet; 2],
        reduce_tests: bool,
    ) -> Option<Path> {
        let typing = leaf.path.infer(Precision::Full, ends);
        let mut labels = CatalogLabels { catalog, names };
        feedback(
            &leaf.pattern.path,
            &leaf.path.compiled,
            &typing,
            &mut labels,
            reduce_tests,
        )
    }

    /// For a pattern that is one path: that path reduced, tests and all. `None` if it stays as it
    /// is.
    pub fn reduced_path<C: Catalog<'c> + ?Sized>(
        &self,
        catalog: &mut C,
        label_names: &[Name],
    ) -> Option<Path> {
        let leaf = self.resolved.leaves.first()?;
        let graph = self.classes().graph;
        let ends = leaf.written_ends(self.classes());
        for reduce_tests in [true, false] {
            let Some(mut reduced) = self.reduce(catalog, label_names, leaf, ends, reduce_tests)
            else {
                continue;
            };
            if !leaf.matches_itself {
                reduced = tighten(catalog, graph, reduced, ends);
                reduced = unroll(catalog, graph, reduced, ends);
            }
            // Tests were decided for nodes, and must not come out otherwise for a term that is
            // none.
            let resolved = ResolvedPath::new(catalog, graph, &reduced);
            let is_same = resolved
                .is_ok_and(|path| leaf.would_match_itself(catalog, &path) == leaf.matches_itself);
            if is_same || !reduce_tests {
                return Some(reduced);
            }
        }
        None
    }

    /// For a pattern that is one path: the steps in it that can never be taken.
    pub fn dead_steps(&self, text: &str, type_names: &[String]) -> Vec<Reason> {
        let Some(leaf) = self.resolved.leaves.first() else {
            return Vec::new();
        };
        let typing = leaf
            .path
            .infer(Precision::Full, leaf.written_ends(self.classes()));
        let reasons = Reasons {
            source: leaf.pattern.source.constant().map(|source| source.span()),
            ..leaf.path.reasons(&typing, text, type_names)
        };
        reasons.dead_branches()
    }
}
