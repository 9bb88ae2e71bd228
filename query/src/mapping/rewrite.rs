//! Turning a statement about a mapping's target into one about the graph at hand, which is the
//! source or a representative of the solutions.

use wendb_value::{Comparison, Span};

use super::containment::is_contained;
use super::simplify::{exists, inverse, is_nothing, lacks, repeat, sequence, test, union};
use crate::algebra::{Constant, Name, Path, PathKind, Side, Test, TestKind};
use crate::{SyntaxError, limits};

pub(super) const REMEDY: &str = "write the target with `wendb map apply`, and ask that database";

/// How to read the target in the graph at hand.
#[derive(Default)]
pub struct View {
    /// Each label of the target, and the path that stands for it.
    pub labels: Vec<(Name, Path)>,
    /// Path expressions over those labels, each with the label of the edges that stand for it.
    pub patterns: Vec<(Path, Path)>,
    /// In a representative, the label that only nulls have. `None` in the source.
    pub null: Option<Path>,
}

/// Says which of a [`View`]'s labels a name is. The flag is false for a name that may be a node
/// instead.
type Find<'a, E> = &'a mut dyn FnMut(&Name, bool) -> Result<Option<usize>, E>;

/// Rewrites one statement. What is put in for a label stands at that label's place.
pub struct Rewriter<'a, E> {
    pub(super) view: &'a View,
    pub(super) find: Find<'a, E>,
    /// Whether a constant is a node of the graph at hand.
    is_node: &'a dyn Fn(&Constant) -> bool,
    /// Whether the present path has an end that is not. That has no edge, even where a step's
    /// source has length zero.
    is_isolated: bool,
    /// About how long the rewriting is.
    bytes: usize,
}

pub(super) fn not_monotone(what: &str, span: Span) -> SyntaxError {
    SyntaxError::new(span, format!("{what} has no certain answers through a mapping: a solution may have more edges, which would take answers away"))
.help(REMEDY)
}

pub(super) fn about_properties(span: Span) -> SyntaxError {
    SyntaxError::new(span, "the edges of a mapping's target have no properties")
        .help("test them in the mapping's rules, on the left of `=>`")
}

pub(super) fn about_nulls(what: &str, span: Span) -> SyntaxError {
    SyntaxError::new(
        span,
        format!("{what} has no certain answers unless the mapping is full: a null may stand for any node"),
    )
    .help(REMEDY)
}

/// Fails unless more edges can only give `path` more answers.
pub fn check_monotone(path: &Path) -> Result<(), SyntaxError> {
    fn check_test(whole: &Test) -> Result<(), SyntaxError> {
        match &whole.kind {
            TestKind::Exists(path) => check_monotone(path),
            TestKind::Not(_) => Err(not_monotone("`not`", whole.span)),
            TestKind::Is(_) => Err(not_monotone("`is`", whole.span)),
            TestKind::And(parts) | TestKind::Or(parts) => parts.iter().try_for_each(check_test),
            TestKind::Compare(left, _, right) => [left, right].into_iter().try_for_each(|side| {
                if let Side::Path(path) = side {
                    check_monotone(path)
                } else {
                    Ok(())
                }
            }),
        }
    }
    match &path.kind {
        PathKind::Difference(..) => Err(not_monotone("`except`", path.span)),
        PathKind::Complement(_) => Err(not_monotone("`~`", path.span)),
        PathKind::Inverse(inner) | PathKind::Repeat(inner, ..) => check_monotone(inner),
        PathKind::Sequence(parts) | PathKind::Union(parts) => {
            parts.iter().try_for_each(check_monotone)
        }
        PathKind::Intersection(left, right) => {
            check_monotone(left).and_then(|()| check_monotone(right))
        }
        PathKind::Test(inner) if !is_nothing(path) => check_test(inner),
        _ => Ok(()),
    }
}

/// Whether a monotone path can match at a node that has no edge.
fn can_idle(path: &Path) -> bool {
    fn holds_alone(whole: &Test) -> bool {
        match &whole.kind {
            TestKind::Exists(path) => can_idle(path),
            TestKind::And(parts) => parts.iter().all(holds_alone),
            TestKind::Or(parts) => parts.iter().any(holds_alone),
            TestKind::Compare(Side::Path(path), ..) => can_idle(path),
            _ => true,
        }
    }
    match &path.kind {
        PathKind::Identity | PathKind::Repeat(_, 0, _) => true,
        PathKind::Inverse(inner) | PathKind::Repeat(inner, ..) => can_idle(inner),
        PathKind::Sequence(parts) => parts.iter().all(can_idle),
        PathKind::Union(parts) => parts.iter().any(can_idle),
        PathKind::Intersection(left, right) => can_idle(left) && can_idle(right),
        PathKind::Test(inner) => holds_alone(inner),
        _ => false,
    }
}

impl<'a, E: From<SyntaxError>> Rewriter<'a, E> {
    /// `find` says which of the view's labels a name is. Its flag is false for a name that may be a
    /// node instead.
    pub fn new(view: &'a View, find: Find<'a, E>) -> Self {
        Rewriter {
            view,
            find,
            is_node: &|_| true,
            is_isolated: false,
            bytes: 0,
        }
    }

    /// Tells it which constants are nodes of the graph at hand.
    pub fn with_nodes(self, is_node: &'a dyn Fn(&Constant) -> bool) -> Self {
        Rewriter { is_node, ..self }
    }

    /// The labels that `wanted` picks by number, as one step.
    fn step(&mut self, wanted: impl IntoIterator<Item = usize>, span: Span) -> Result<Path, E> {
        let path = union(
            wanted
                .into_iter()
                .filter(|_| !self.is_isolated)
                .map(|label| self.view.labels[label].1.clone()),
        )
        .moved(span);
        self.bytes += path.to_string().len();
        if self.bytes > limits::STATEMENT_BYTES {
            return Err(SyntaxError::limit(
                span,
                format!(
                    "the rewriting is longer than {} bytes",
                    limits::STATEMENT_BYTES
                ),
            )
            .into());
        }
        Ok(path)
    }

    /// For a path that starts at a node of the target.
    fn path(&mut self, path: &Path) -> Result<Path, E> {
        let (span, all) = (path.span, 0..self.view.labels.len());
        let mut each = |parts: &[Path]| {
            parts
                .iter()
                .map(|part| self.path(part))
                .collect::<Result<Vec<_>, E>>()
        };
        let made = match &path.kind {
            PathKind::Sequence(parts) => sequence(each(parts)?),
            PathKind::Union(parts) => union(each(parts)?),
            PathKind::Label(name) => {
                let label = (self.find)(name, true)?;
                self.step(label, span)?
            }
            PathKind::Any => self.step(all, span)?,
            PathKind::AnyBut(members) => {
                let mut sides = Vec::new();
                for backward in [false, true].into_iter().filter(|&backward| {
                    members.iter().any(|member| member.1 == backward)
                        || (members.is_empty() && !backward)
                }) {
                    let left_out = members
                        .iter()
                        .filter(|member| member.1 == backward)
                        .map(|(name, _)| (self.find)(name, true))
                        .collect::<Result<Vec<_>, E>>()?;
                    let step = self.step(
                        all.clone()
                            .filter(|&label| !left_out.contains(&Some(label))),
                        span,
                    )?;
                    sides.push(if backward { inverse(step) } else { step });
                }
                union(sides)
            }
            PathKind::Inverse(inner) => inverse(self.path(inner)?),
            PathKind::Repeat(body, min, max) => repeat(self.path(body)?, (*min, *max)),
            PathKind::Intersection(left, right) => Path {
                kind: PathKind::Intersection(self.path(left)?.into(), self.path(right)?.into()),
                span,
            },
            PathKind::Test(inner) => match self.test(inner)?.kind {
                TestKind::Exists(inner) => exists(inner),
                kind => test(kind, span),
            },
            PathKind::Tested(..) => return Err(about_properties(span).into()),
            _ => path.clone(),
        };
        let edges = self.view.patterns.iter().flat_map(|(expression, edge)| {
            [
                (expression.clone(), edge.clone()),
                (inverse(expression.clone()), inverse(edge.clone())),
            ]
        });
        let implied: Vec<_> = edges
            .filter(|(expression, _)| is_contained(expression, &made))
            .map(|(_, edge)| edge.moved(span))
            .collect();
        let made = match made.kind {
            _ if implied.is_empty() => made,
            PathKind::Repeat(body, min @ 0..=1, None) => {
                repeat(union([*body].into_iter().chain(implied)), (min, None))
            }
            _ => union([made].into_iter().chain(implied)),
        };
        // What relates nothing stays at the label that is to blame.
        Ok(if is_nothing(&made) && made.span != Span::default() {
            made
        } else {
            Path { span, ..made }
        })
    }

    fn test(&mut self, whole: &Test) -> Result<Test, E> {
        let mut each = |parts: &[Test]| {
            parts
                .iter()
                .map(|part| self.test(part))
                .collect::<Result<Vec<_>, E>>()
        };
        let kind = match &whole.kind {
            TestKind::And(parts) => TestKind::And(each(parts)?),
            TestKind::Or(parts) => TestKind::Or(each(parts)?),
            TestKind::Exists(path) => TestKind::Exists(self.path(path)?),
            TestKind::Compare(_, Comparison::NotEqual, _) if self.view.null.is_some() => {
                return Err(about_nulls("`!=`", whole.span).into());
            }
            TestKind::Compare(left, operator, right) => TestKind::Compare(
                self.side(left, false)?,
                *operator,
                self.side(
                    right,
                    matches!(operator, Comparison::Equal | Comparison::NotEqual),
                )?,
            ),
            other => other.clone(),
        };
        Ok(Test {
            kind,
            span: whole.span,
        })
    }

    fn side(&mut self, side: &Side, may_be_label: bool) -> Result<Side, E> {
        Ok(match side {
            Side::Path(path) => Side::Path(self.path(path)?),
            Side::Constant(constant) if let Some(name) = constant.word() => {
                match (self.find)(name, false)?.filter(|_| may_be_label) {
                    Some(label) => Side::Path(self.step([label], name.span)?),
                    None => Side::Parameter(constant.clone()),
                }
            }
            other => other.clone(),
        })
    }

    /// The path that relates the same pairs in the graph at hand as `path` does in the target.
    pub fn pairs(&mut self, path: &Path) -> Result<Path, E> {
        self.between(path, &[], [false; 2])
    }

    /// The `constants` at its ends match themselves, in the target or not. The ends that are
    /// `shown` must not be nulls.
    pub(super) fn between(
        &mut self,
        path: &Path,
        constants: &[&Constant],
        shown: [bool; 2],
    ) -> Result<Path, E> {
        self.is_isolated = !constants.iter().all(|constant| (self.is_node)(constant));
        check_monotone(path)?;
        let (mut made, span) = (self.path(path)?, path.span);
        if let Some(null) = &self.view.null {
            let [start, end] = shown.map(|shown| shown.then(|| lacks(null.clone().moved(span))));
            made = sequence([start, Some(made), end].into_iter().flatten());
        } else if constants.is_empty() && can_idle(path) && !is_nothing(&made) {
            let any = self.step(0..self.view.labels.len(), span)?;
            made = sequence([exists(union([any.clone(), inverse(any)])), made]);
        }
        Ok(made)
    }
}
