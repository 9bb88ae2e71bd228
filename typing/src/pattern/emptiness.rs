//! Why an operator has no solution: as data, and in the words of the user's own statement.

use wendb_query::algebra::{PathPattern, TermPattern, Variable};
use wendb_value::spelling::visible;
use wendb_value::{Sort, Sorts, Span};

use super::{Domain, TypedPattern};
use crate::{Precision, Reason, Reasons, describe, quote};

/// Why an operator has no solution that can matter to the answer.
#[derive(Clone, Debug)]
pub struct Emptiness<'q> {
    /// The text at fault.
    pub span: Span,
    /// What is wrong with it.
    pub cause: Cause<'q>,
}

/// The ways in which the types can rule out every solution.
#[derive(Clone, Debug)]
pub enum Cause<'q> {
    /// A path has no match between the values that the rest of the pattern leaves to its ends.
    NoMatch {
        /// The path.
        path: &'q PathPattern,
        /// What its source and its target can be.
        ends: [Domain; 2],
    },
    /// Another pattern gives one end of a path a type, and no node of that type has the edge that
    /// the path needs there.
    NoneOfType {
        /// The path.
        path: &'q PathPattern,
        /// That end: 0 for the source, and 1 for the target.
        side: usize,
        /// Where the type is written.
        of: Span,
    },
    /// No type of an `ORDERED`'s source has children for its paths in that order.
    OutOfOrder {
        /// The last of the paths.
        path: &'q PathPattern,
        /// What the source can be.
        source: Domain,
    },
    /// An operator gives a variable only values that the rest of the pattern rules out.
    Conflict {
        /// The variable.
        variable: &'q Variable,
        /// What the operator gives it.
        has: Domain,
        /// What the rest allows.
        wanted: Domain,
    },
    /// A condition needs a variable to be something that it never is.
    NeverTrue {
        /// The variable.
        variable: &'q Variable,
        /// What it can be.
        has: Domain,
        /// What it would have to be.
        needed: Domain,
    },
    /// What an `UNWIND` is given can only be in this domain, which has no list.
    NoList(Domain),
    /// A `VALUES` lists nothing.
    NoRows,
    /// Every branch of a `UNION` is empty, the first for this reason.
    EveryBranch(Box<Emptiness<'q>>),
}

/// A part with no solution, in a pattern that can have solutions all the same.
#[derive(Clone, Debug)]
pub struct DeadPart<'q> {
    /// What the part is to its operator.
    pub kind: PartKind,
    /// Why it has none.
    pub emptiness: Emptiness<'q>,
}

/// The parts that an operator can do without.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PartKind {
    /// One branch of a `UNION`.
    Branch,
    /// The pattern of an `OPTIONAL`.
    Optional,
    /// The pattern of a `MINUS`.
    Minus,
    /// The pattern of a `NOT EXISTS`, or of an `EXISTS` that need not be true.
    Exists,
    /// The input of aggregates without `GROUP BY`, which give one row even for no input.
    Aggregated,
}

impl<'q> Emptiness<'q> {
    pub(super) fn at(span: Span, cause: Cause<'q>) -> Box<Self> {
        Box::new(Emptiness { span, cause })
    }
}

/// What a message calls any term of these sorts, as in "a number".
pub(super) fn sorts_name(sorts: Sorts) -> &'static str {
    let is_within = |group: Sorts| sorts & !group == 0;
    let empty = Sort::EmptyList.bit();
    let groups = [
        (Sort::Name.bit(), "name"),
        (Sort::Blank.bit(), "blank node"),
        (Sort::String.bit(), "string"),
        (Sort::NUMBERS, "number"),
        (Sort::Boolean.bit(), "Boolean"),
        (Sort::Date.bit(), "date"),
        (empty, "list"),
        (Sort::StringList.bit() | empty, "list of strings"),
        (Sort::lists_of(Sort::NUMBERS), "list of numbers"),
        (Sort::BooleanList.bit() | empty, "list of Booleans"),
        (Sort::DateList.bit() | empty, "list of dates"),
        (Sort::NameList.bit() | empty, "list of names"),
        (Sort::LISTS, "list"),
        (Sort::LITERALS, "literal"),
        (Sort::Name.bit() | Sort::Blank.bit(), "name or blank node"),
        // What can be compared with a number. A name such as `42` is one.
        (Sort::Name.bit() | Sort::NUMBERS, "number"),
    ];
    let group = groups.into_iter().find(|&(group, _)| is_within(group));
    group.map_or("term", |(_, name)| name)
}

/// `domain` in words, such as "Person or a string".
fn describe_domain(domain: &Domain, type_names: &[String]) -> String {
    let mut parts = Vec::new();
    if !domain.classes.is_empty() {
        parts.push(describe(type_names, &domain.classes));
    }
    if domain.computed != 0 {
        parts.push(format!("a {}", sorts_name(domain.computed)));
    }
    if parts.is_empty() && domain.absent != 0 {
        parts.push("a term that is not in the graph".to_owned());
    }
    if parts.is_empty() {
        parts.push(if domain.unbound { "unbound" } else { "nothing" }.to_owned());
    }
    parts.join(" or ")
}

/// How a message refers to a variable, which the user may never have written.
fn mention(variable: &Variable) -> String {
    match variable.as_written() {
        Some(written) => format!("`{}`", visible(&written)),
        None => "the value".to_owned(),
    }
}

impl TypedPattern<'_, '_> {
    /// `emptiness` in words. The pattern stands in `text`.
    pub fn explain(&self, emptiness: &Emptiness, text: &str, type_names: &[String]) -> Reason {
        let words = |domain| describe_domain(domain, type_names);
        let message = match &emptiness.cause {
            Cause::NoMatch { path, ends } => {
                return self.explain_path(path, ends, text, type_names);
            }
            Cause::NoneOfType { path, side, of } => format!(
                "{} is of type {}, and {} {} no node of that type",
                path.ends()[*side]
                    .variable()
                    .map_or_else(String::new, mention),
                quote(text, *of),
                quote(text, path.path.span),
                ["starts at", "leads to"][*side]
            ),
            Cause::OutOfOrder { path, source } => format!(
                "`{}` can only be {}, which has no child for {} after those for the paths before it",
                path.source,
                words(source),
                quote(text, path.path.span)
            ),
            Cause::Conflict {
                variable,
                has,
                wanted,
            } => format!(
                "{} is {} here, but elsewhere it can only be {}",
                mention(variable),
                words(has),
                words(wanted)
            ),
            Cause::NeverTrue { variable, has, .. } if !has.has_values() => format!(
                "the filter is never true, because {} has no value there",
                mention(variable)
            ),
            Cause::NeverTrue {
                variable,
                has,
                needed,
            } => format!(
                "the filter needs {} to be {}, but it can only be {}",
                mention(variable),
                words(needed),
                words(has)
            ),
            Cause::NoList(has) => {
                format!("`UNWIND` needs a list, but this can only be {}", words(has))
            }
            Cause::NoRows => "`VALUES` lists no row".to_owned(),
            Cause::EveryBranch(first) => {
                let first = self.explain(first, text, type_names);
                let message = format!("no alternative can match; in the first, {}", first.message);
                return Reason { message, ..first };
            }
        };
        Reason {
            span: emptiness.span,
            message,
        }
    }

    /// `part` in words, with what follows from its being empty.
    pub fn explain_part(&self, part: &DeadPart, text: &str, type_names: &[String]) -> Reason {
        let reason = self.explain(&part.emptiness, text, type_names);
        let consequence = match part.kind {
            PartKind::Branch => "this alternative never matches",
            PartKind::Optional => "this `OPTIONAL` never matches",
            PartKind::Minus => "this `MINUS` removes nothing",
            PartKind::Exists => "this `EXISTS` never finds a match",
            PartKind::Aggregated => "there is nothing to aggregate",
        };
        Reason {
            message: format!("{consequence}: {}", reason.message),
            ..reason
        }
    }

    /// Blames the path itself if it can, then one of its ends, and else both together.
    fn explain_path(
        &self,
        path: &PathPattern,
        ends: &[Domain; 2],
        text: &str,
        type_names: &[String],
    ) -> Reason {
        let all = self.classes();
        let leaf = self.resolved.leaf(path);
        let span = path.path.span;
        let written_ends = leaf.written_ends(all);
        let alone = leaf.path.infer(Precision::Full, written_ends);
        let never_returns = || {
            leaf.path
                .pairs(written_ends)
                .iter()
                .all(|(start, ends)| !ends.contains(*start))
        };
        if (!alone.is_satisfiable() && !leaf.matches_itself) || (leaf.is_loop() && never_returns())
        {
            let reasons = Reasons {
                source: path.source.constant().map(|source| source.span()),
                ..leaf.path.reasons(&alone, text, type_names)
            };
            let target = path
                .target
                .constant()
                .map(|target| (target.span(), written_ends[1]));
            return reasons.emptiness(span, target, leaf.is_loop());
        }

        let quoted = quote(text, span);
        let sides = [
            (&alone.root().starts, "starts at"),
            (&alone.root().ends, "leads to"),
        ];
        for ((term, has), (needed, verb)) in path.ends().into_iter().zip(ends).zip(sides) {
            let is_clash = !needed.meets(&has.node_classes(all));
            let needed = describe(type_names, needed);
            let has = describe_domain(has, type_names);
            // Classes of one type can differ, and "can only be Person, but starts at Person" is no
            // help.
            let Some(variable) = term.variable().filter(|_| is_clash && has != needed) else {
                continue;
            };
            let message = if variable.as_written().is_none() {
                format!(
                    "{quoted} {verb} {needed}, but the rest of the pattern has only {has} there"
                )
            } else {
                format!(
                    "{} can only be {has}, but {quoted} {verb} {needed}",
                    mention(variable)
                )
            };
            return Reason { span, message };
        }
        let written = path.ends().map(|end| match end {
            TermPattern::Variable(variable) => variable.as_written(),
            constant => Some(constant.to_string()),
        });
        let message = match written {
            [Some(source), Some(target)] => format!(
                "{quoted} cannot join a `{source}` and a `{target}` that match the other patterns"
            ),
            _ => format!("{quoted} cannot join two nodes that match the other patterns"),
        };
        Reason { span, message }
    }
}
