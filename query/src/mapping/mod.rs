//! Barceló, Pérez and Reutter's regular graph-exchange dependencies, and their algebra.

mod containment;
mod rewrite;
pub mod simplify;
mod statement;

use std::fmt::{self, Display, Formatter};

pub use self::rewrite::{Rewriter, View, check_monotone};
use self::simplify::{exists, inverse, repeat, sequence, tidy, union};
use crate::algebra::{Name, Path, PathKind};
use wendb_value::Span;

/// The most steps in one rule.
pub const RULE_STEPS: usize = 256;
/// The most that a rule's length in bytes times its number of steps can be. Each step's guards
/// repeat the rule.
pub const RULE_WEIGHT: usize = 1 << 22;

/// A set of rules. Their names are written in full, and do not depend on the prefixes.
#[derive(Clone, Debug, Default)]
pub struct Mapping {
    /// The `PREFIX` lines.
    pub prefixes: Vec<(String, String)>,
    /// The rules, each with its place.
    pub rules: Vec<(Rule, Span)>,
    /// The steps of all the rules, in order of the text.
    pub steps: Vec<Step>,
}

/// `(source => target)`
#[derive(Clone, Debug)]
pub struct Step {
    /// What it follows in the source.
    pub source: Path,
    /// What must then join the same two nodes in the target.
    pub target: Path,
    /// Where it stands.
    pub span: Span,
}

/// A regular expression over steps.
#[derive(Clone, Debug)]
pub enum Rule {
    /// One step, by its number in the mapping.
    Step(usize),
    /// `r/s`
    Sequence(Vec<Rule>),
    /// `r|s`
    Union(Vec<Rule>),
    /// `r?`, `r+` or `r*`.
    Repeat {
        /// What is repeated.
        body: Box<Rule>,
        /// Whether it can be left out.
        optional: bool,
        /// Whether it can come more than once.
        many: bool,
    },
}

/// Where a step stands in the matchings of its rule. Each pair is for what comes after it, and then
/// before.
#[derive(Clone, Debug, Default)]
pub struct Context {
    /// The steps that can be next to it.
    pub neighbours: [Vec<usize>; 2],
    /// Whether a matching can end with it, and begin with it.
    pub at_end: [bool; 2],
}

/// The labels of `path`, if it is nothing but one after another.
pub fn word(path: &Path) -> Option<Vec<&Name>> {
    match &path.kind {
        PathKind::Label(name) => Some(vec![name]),
        PathKind::Sequence(parts) => parts
            .iter()
            .map(word)
            .collect::<Option<Vec<_>>>()
            .map(|words| words.concat()),
        _ => None,
    }
}

fn bounds(optional: bool, many: bool) -> (u32, Option<u32>) {
    (u32::from(!optional), (!many).then_some(1))
}

impl Rule {
    /// The numbers of its steps, in order.
    pub fn steps(&self) -> Vec<usize> {
        match self {
            Rule::Step(step) => vec![*step],
            Rule::Sequence(parts) | Rule::Union(parts) => {
                parts.iter().flat_map(Rule::steps).collect()
            }
            Rule::Repeat { body, .. } => body.steps(),
        }
    }

    /// Links its steps in `contexts`. Returns its last steps and its first, and whether it can have
    /// none.
    fn link(&self, contexts: &mut [Context]) -> ([Vec<usize>; 2], bool) {
        let join = |contexts: &mut [Context], last: &[usize], first: &[usize]| {
            last.iter()
                .for_each(|&step| contexts[step].neighbours[0].extend(first));
            first
                .iter()
                .for_each(|&step| contexts[step].neighbours[1].extend(last));
        };
        match self {
            Rule::Step(step) => ([vec![*step], vec![*step]], false),
            Rule::Union(parts) => {
                parts
                    .iter()
                    .fold(Default::default(), |([last, first], nullable), part| {
                        let ([own_last, own_first], own) = part.link(contexts);
                        (
                            [[last, own_last].concat(), [first, own_first].concat()],
                            nullable || own,
                        )
                    })
            }
            Rule::Sequence(parts) => parts.iter().fold(
                (Default::default(), true),
                |([last, mut first], nullable), part| {
                    let ([mut own_last, own_first], own) = part.link(contexts);
                    join(contexts, &last, &own_first);
                    first.extend(own_first.into_iter().filter(|_| nullable));
                    own_last.extend(last.into_iter().filter(|_| own));
                    ([own_last, first], nullable && own)
                },
            ),
            Rule::Repeat {
                body,
                optional,
                many,
            } => {
                let (ends, nullable) = body.link(contexts);
                if *many {
                    join(contexts, &ends[0], &ends[1]);
                }
                (ends, nullable || *optional)
            }
        }
    }
}

impl Mapping {
    /// The paper's source projection: the path that `rule` follows in the source.
    pub fn projection(&self, rule: &Rule) -> Path {
        match rule {
            Rule::Step(step) => tidy(&self.steps[*step].source),
            Rule::Sequence(parts) => sequence(parts.iter().map(|part| self.projection(part))),
            Rule::Union(parts) => union(parts.iter().map(|part| self.projection(part))),
            Rule::Repeat {
                body,
                optional,
                many,
            } => repeat(self.projection(body), bounds(*optional, *many)),
        }
    }

    /// For each step, the path that relates the pairs which it joins in a complete matching: its
    /// source between tests for the two halves of its remnant.
    pub fn guarded(&self) -> Vec<Path> {
        let mut paths = Vec::new();
        self.rules
            .iter()
            .for_each(|(rule, _)| self.guard(rule, &sequence([]), &sequence([]), &mut paths));
        paths
    }

    /// `back` leads from the start of `rule` to that of a matching, and `on` from its end to a
    /// matching's.
    fn guard(&self, rule: &Rule, back: &Path, on: &Path, paths: &mut Vec<Path>) {
        let mut within = |part, before: &[Path], after: &[Path]| {
            let back = sequence([inverse(sequence(before.iter().cloned())), back.clone()]);
            self.guard(
                part,
                &back,
                &sequence(after.iter().chain([on]).cloned()),
                paths,
            );
        };
        match rule {
            Rule::Step(_) => paths.push(sequence([
                exists(back.clone()),
                self.projection(rule),
                exists(on.clone()),
            ])),
            Rule::Union(parts) => parts.iter().for_each(|part| within(part, &[], &[])),
            Rule::Sequence(parts) => {
                let all: Vec<_> = parts.iter().map(|part| self.projection(part)).collect();
                parts
                    .iter()
                    .enumerate()
                    .for_each(|(place, part)| within(part, &all[..place], &all[place + 1..]));
            }
            Rule::Repeat { body, many, .. } => {
                let others = Vec::from_iter(many.then(|| repeat(self.projection(body), (0, None))));
                within(body, &others, &others);
            }
        }
    }

    /// For each step, its neighbours: the rules' position automata.
    pub fn contexts(&self) -> Vec<Context> {
        let mut contexts = vec![Context::default(); self.steps.len()];
        for (rule, _) in &self.rules {
            for (side, ends) in rule.link(&mut contexts).0.iter().enumerate() {
                ends.iter()
                    .for_each(|&step| contexts[step].at_end[side] = true);
            }
        }
        for neighbours in contexts
            .iter_mut()
            .flat_map(|context| &mut context.neighbours)
        {
            neighbours.sort_unstable();
            neighbours.dedup();
        }
        contexts
    }

    fn spell(&self, rule: &Rule) -> String {
        let within = |part: &Rule| match (rule, part) {
            (_, Rule::Step(_)) | (Rule::Union(_), _) | (Rule::Sequence(_), Rule::Repeat { .. }) => {
                self.spell(part)
            }
            _ => format!("({})", self.spell(part)),
        };
        match rule {
            Rule::Step(step) => self.steps[*step].to_string(),
            Rule::Sequence(parts) => parts.iter().map(within).collect::<Vec<_>>().join(" / "),
            Rule::Union(parts) => parts.iter().map(within).collect::<Vec<_>>().join(" | "),
            Rule::Repeat {
                body,
                optional,
                many,
            } => {
                within(body)
                    + if !many {
                        "?"
                    } else if *optional {
                        "*"
                    } else {
                        "+"
                    }
            }
        }
    }
}

impl Display for Step {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "({} => {})", self.source, self.target)
    }
}

/// As a `.map` file.
impl Display for Mapping {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        for (prefix, namespace) in &self.prefixes {
            writeln!(
                f,
                "PREFIX {prefix}: {}",
                Name {
                    text: namespace.clone(),
                    quoted: true,
                    span: Span::default()
                }
            )?;
        }
        self.rules
            .iter()
            .try_for_each(|(rule, _)| writeln!(f, "{};", self.spell(rule)))
    }
}
