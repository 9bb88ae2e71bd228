//! A schema examined by itself.

use wendb_typing::{Cost, Finding, Language};

use super::Schema;

use crate::Diagnostic;

/// What [`Schema::examine`] found. `None` means undecided.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SchemaReport {
    /// Whether no label occurs twice on one side of a type, and only single labels are repeated.
    pub conflict_free: bool,
    /// Whether it is conflict-free, has no dangling label, and has a star on every label that can
    /// go to, or come from, several kinds of node. Typing is then complete for regular paths.
    pub well_formed: Option<bool>,
    /// Whether no graph with a node conforms.
    pub empty: Option<bool>,
    /// The labels that some type has, and that no type can take at the other end.
    pub dangling: Vec<String>,
    /// The pairs of types that one node can have.
    pub overlapping: Vec<[String; 2]>,
    /// Up to a hundred pairs for which that is undecided, as it can be for a ShEx shape or a type with a
    /// repeated group such as `(a, b)*`.
    pub may_overlap: Vec<[String; 2]>,
    /// What makes it not conflict-free. Here and below, spans are in the schema's text.
    pub conflicts: Vec<Diagnostic>,
    /// Where each dangling label is.
    pub dangling_labels: Vec<Diagnostic>,
    /// The labels that would need a star for it to be well formed.
    pub unstarred: Vec<Diagnostic>,
    /// The types that no node of a conforming graph can have.
    pub uninhabited: Vec<Diagnostic>,
    /// Whether no side of a type has one label with two types.
    pub deterministic: bool,
    /// Whether no side of a type has the same label and type twice.
    pub single_occurrence: bool,
    /// What checking one node can take.
    pub cost: ValidationCost,
    /// Whether every type with children keeps their order, or has any number of one kind.
    pub ordered: bool,
    /// Whether the labels of children and their types go one to one.
    pub tagged: bool,
    /// Whether no node but a literal can be reached in two ways.
    pub tree: bool,
}

/// How the time to check one node can grow with its edges.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ValidationCost {
    /// It takes one pass.
    Linear,
    /// It takes a flow problem.
    Polynomial,
    /// It takes a search, which may end as [`Undecided`](crate::ErrorKind::Undecided).
    Exponential,
}

pub fn examine(schema: &Schema) -> SchemaReport {
    // Two spellings of one IRI are one label. Without a graph, looking them up cannot fail.
    let model = schema
        .bound(None)
        .unwrap_or_else(|_| schema.model().clone());
    let traits = model.traits();
    let bound = model.plain();
    let is_own = |of: usize| {
        of < model.declared().len()
            && (model.language != Language::Shex || model.types[of].rule.is_some())
    };
    let found = wendb_typing::examine(&bound);
    let diagnostics = |findings: Vec<Finding>| {
        findings
            .into_iter()
            .map(|finding| Diagnostic::new(finding.message).at(finding.span))
            .collect()
    };
    let names = |pairs: Vec<(usize, usize)>| {
        let pairs = pairs.into_iter().map(<[usize; 2]>::from);
        let own = pairs.filter(|pair| pair.iter().copied().all(is_own));
        own.map(|pair| pair.map(|of| bound.type_name(of).to_owned()))
            .collect()
    };
    let (labels, dangling): (Vec<_>, Vec<_>) = found.dangling.into_iter().unzip();
    SchemaReport {
        conflict_free: found.conflicts.is_empty(),
        well_formed: found.well_formed,
        empty: found.empty,
        dangling: labels
            .into_iter()
            .map(|label| bound.labels[label as usize].text.clone())
            .collect(),
        overlapping: names(found.overlapping),
        may_overlap: names(found.may_overlap),
        conflicts: diagnostics(found.conflicts),
        dangling_labels: diagnostics(dangling),
        unstarred: diagnostics(found.unstarred),
        uninhabited: diagnostics(found.uninhabited),
        deterministic: traits.deterministic,
        single_occurrence: traits.single_occurrence,
        cost: match traits.cost {
            Cost::Linear => ValidationCost::Linear,
            Cost::Polynomial => ValidationCost::Polynomial,
            Cost::Exponential => ValidationCost::Exponential,
        },
        ordered: traits.ordered,
        tagged: traits.tagged,
        tree: traits.tree,
    }
}
