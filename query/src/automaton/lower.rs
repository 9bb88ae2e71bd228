//! From a tree to automata. Inverses are pushed down to the steps on the way.

use wendb_value::{Comparison, Span};

use crate::algebra::{Constant, Name, Path, PathKind, RecordTest, Side, Suffix, Test, TestKind};
use crate::automaton::{Action, Automaton, Compiled, Condition, Hop, Operator, StepTest};
use crate::{SyntaxError, limits};

/// A counter is unrolled while that takes at most this many positions, so that it and its
/// surroundings still fit the bits of a word. A larger one becomes an [`Operator::Repeat`].
const UNROLLED_POSITIONS: u64 = 48;

/// What a lone name on the right of `=` or `!=` stands for.
pub enum Operand {
    /// A node or value.
    Constant,
    /// A one-step path.
    Label,
}

/// Gives meaning to the names in a path.
pub trait Resolver {
    /// What resolving can fail with.
    type Error: From<SyntaxError>;

    /// Whether every counter is unrolled, so that each step of a match is a position. The caller
    /// then takes the steps itself, and the whole path is never an [`Operator::Chained`].
    fn unrolls_counters(&self) -> bool {
        false
    }

    /// Labels are numbered from zero up to this.
    fn label_count(&self) -> u32;

    /// The label that `name` stands for; `None` if there is none, which is not an error.
    fn label(&mut self, name: &Name) -> Result<Option<u32>, Self::Error>;

    /// A number for `constant`, to be kept in a [`Condition::Value`].
    fn constant(&mut self, constant: &Constant) -> Result<usize, Self::Error>;

    /// A number for the type `name`, to be kept in a [`Condition::Type`].
    fn node_type(&mut self, name: &Name) -> Result<usize, Self::Error>;

    /// Tells `[type = Person]` from `[livesIn = bornIn]`. `here` says that the left side is `.`.
    fn operand(&mut self, name: &Name, here: bool) -> Result<Operand, Self::Error>;

    /// Takes out of `hops` those whose label is known to have no record that passes `test`. If
    /// that leaves none, it may say why.
    fn narrow_by_test(
        &mut self,
        _test: &RecordTest,
        _hops: &mut Vec<Hop>,
    ) -> Result<Option<String>, Self::Error> {
        Ok(None)
    }
}

/// Compiles `path`, or its inverse if `backward`.
pub fn lower<R: Resolver + ?Sized>(
    path: &Path,
    backward: bool,
    resolver: &mut R,
) -> Result<Compiled, R::Error> {
    let mut lowering = Lowering {
        resolver,
        compiled: Compiled::default(),
        positions: 0,
        hops: 0,
        is_chained: false,
    };
    let whole = match lowering.resolver.unrolls_counters() {
        true => lowering.path(path, backward)?,
        false => lowering.whole(path, backward)?,
    };
    lowering.keep(whole);
    Ok(lowering.compiled)
}

/// Whether `path` matches just the single edges of some labels, by its shape alone. A step with a
/// test of properties is not one, since it takes only some of them.
pub fn is_step(path: &Path) -> bool {
    match &path.kind {
        PathKind::Label(_) | PathKind::Any | PathKind::AnyBut(_) => true,
        PathKind::Inverse(inner) => is_step(inner),
        PathKind::Union(parts) => parts.iter().all(is_step),
        _ => false,
    }
}

/// Whether the last step of `path` is an attribute or `text()`.
pub fn ends_in_text(path: &Path) -> bool {
    match &path.kind {
        PathKind::Label(name) => {
            name.text.starts_with('@') || name.text == wendb_value::spelling::TEXT
        }
        PathKind::Tested(step, _) => ends_in_text(step),
        PathKind::Sequence(parts) => parts.last().is_some_and(ends_in_text),
        PathKind::Union(parts) => parts.iter().all(ends_in_text),
        _ => false,
    }
}

/// The sorted hops of a path made of labels, wildcards, `^` and `|` only.
pub fn step_hops<R: Resolver + ?Sized>(
    path: &Path,
    backward: bool,
    resolver: &mut R,
) -> Result<Vec<Hop>, R::Error> {
    let mut hops = Vec::new();
    match &path.kind {
        PathKind::Label(name) => {
            hops.extend(resolver.label(name)?.map(|label| Hop::new(label, backward)))
        }
        PathKind::Any => {
            hops.extend((0..resolver.label_count()).map(|label| Hop::new(label, backward)))
        }
        PathKind::AnyBut(members) => {
            let mut excluded = Vec::new();
            for (name, back) in members {
                excluded.extend(
                    resolver
                        .label(name)?
                        .map(|label| Hop::new(label, *back != backward)),
                );
            }
            excluded.sort_unstable();
            // As in SPARQL, a direction is walked only if the set names a label in that direction.
            let walked = |back: bool| {
                members.iter().any(|member| member.1 == back) || (members.is_empty() && !back)
            };
            for direction in [false, true]
                .into_iter()
                .filter(|&direction| walked(direction != backward))
            {
                let all = (0..resolver.label_count()).map(|label| Hop::new(label, direction));
                hops.extend(all.filter(|hop| excluded.binary_search(hop).is_err()));
            }
            hops.sort();
        }
        PathKind::Inverse(inner) => return step_hops(inner, !backward, resolver),
        PathKind::Union(parts) => {
            for part in parts {
                hops.extend(step_hops(part, backward, resolver)?);
                if hops.len() > 4 * resolver.label_count() as usize {
                    hops.sort();
                    hops.dedup();
                }
            }
            hops.sort();
            hops.dedup();
        }
        _ => {}
    }
    Ok(hops)
}

struct Lowering<'a, R: ?Sized> {
    resolver: &'a mut R,
    compiled: Compiled,
    positions: usize,
    hops: usize,
    /// Whether it is in the body of an [`Operator::Chained`].
    is_chained: bool,
}

impl<R: Resolver + ?Sized> Lowering<'_, R> {
    fn spend(&mut self, positions: usize, span: Span) -> Result<(), R::Error> {
        self.positions += positions;
        if self.positions > limits::POSITIONS {
            let message = format!(
                "the statement has more than {} steps and tests",
                limits::POSITIONS
            );
            return Err(SyntaxError::limit(span, message).into());
        }
        Ok(())
    }

    fn single(&mut self, action: Action, span: Span) -> Result<Automaton, R::Error> {
        self.spend(1, span)?;
        Ok(Automaton::single(action, span))
    }

    /// The hops of `step`, counted against the limit.
    fn hops(&mut self, step: &Path, backward: bool) -> Result<Vec<Hop>, R::Error> {
        let hops = step_hops(step, backward, self.resolver)?;
        self.hops += hops.len();
        if self.hops > limits::HOPS {
            let most = limits::HOPS;
            let message =
                format!("the statement's wildcards stand for more than {most} labels in all");
            return Err(SyntaxError::limit(step.span, message).into());
        }
        Ok(hops)
    }

    fn keep(&mut self, automaton: Automaton) -> usize {
        self.compiled.automata.push(automaton);
        self.compiled.automata.len() - 1
    }

    fn separate(&mut self, path: &Path, backward: bool) -> Result<usize, R::Error> {
        let automaton = self.whole(path, backward)?;
        Ok(self.keep(automaton))
    }

    /// A path that is walked by itself, so that nothing comes before its first step.
    fn whole(&mut self, path: &Path, backward: bool) -> Result<Automaton, R::Error> {
        let is_chained = path.looks_back() && !matches!(path.kind, PathKind::Tested(..));
        if is_chained && let Some((sign, span)) = path.unwalkable_part() {
            let message = format!("`previous` cannot look back across {sign}, which is no step");
            let help = "give that part a pattern of its own";
            return Err(SyntaxError::new(span, message).help(help).into());
        }
        let outer = std::mem::replace(&mut self.is_chained, is_chained);
        let automaton = self.path(path, backward && !is_chained)?;
        self.is_chained = outer;
        if !is_chained {
            return Ok(automaton);
        }
        let chained = Operator::Chained {
            body: self.keep(automaton),
            is_inverted: backward,
        };
        self.operator(chained, path.span)
    }

    fn operator(&mut self, operator: Operator, span: Span) -> Result<Automaton, R::Error> {
        self.compiled.operators.push(operator);
        self.single(Action::Operator(self.compiled.operators.len() - 1), span)
    }

    fn condition(&mut self, condition: Condition) -> usize {
        self.compiled.conditions.push(condition);
        self.compiled.conditions.len() - 1
    }

    fn guard(&mut self, condition: Condition, span: Span) -> Result<Automaton, R::Error> {
        let condition = self.condition(condition);
        self.single(Action::Test(condition), span)
    }

    fn path(&mut self, path: &Path, backward: bool) -> Result<Automaton, R::Error> {
        let span = path.span;
        match &path.kind {
            PathKind::Identity => Ok(Automaton::identity()),
            PathKind::Inverse(inner) if !is_step(inner) => self.path(inner, !backward),
            PathKind::Union(parts) if !is_step(path) => {
                parts.iter().try_fold(Automaton::default(), |whole, part| {
                    Ok(whole.or(self.path(part, backward)?))
                })
            }
            PathKind::Label(_)
            | PathKind::Any
            | PathKind::AnyBut(_)
            | PathKind::Inverse(_)
            | PathKind::Union(_) => {
                let hops = self.hops(path, backward)?;
                self.single(Action::Step(hops.into()), span)
            }
            PathKind::Tested(step, test) => {
                let mut hops = self.hops(step, backward)?;
                let refutation = self.resolver.narrow_by_test(test, &mut hops)?;
                let hops: std::sync::Arc<[Hop]> = hops.into();
                let mut automaton = self.single(Action::Step(hops.clone()), span)?;
                automaton.positions[0].record_test = Some(self.compiled.record_tests.len());
                self.compiled.record_tests.push(StepTest {
                    test: (**test).clone(),
                    hops,
                    refutation,
                });
                Ok(automaton)
            }
            PathKind::Sequence(parts) => {
                let mut whole = Automaton::identity();
                for index in 0..parts.len() {
                    let part = &parts[if backward {
                        parts.len() - 1 - index
                    } else {
                        index
                    }];
                    whole = whole.then(self.path(part, backward)?);
                }
                Ok(whole)
            }
            PathKind::Intersection(left, right) => match (&left.kind, &right.kind) {
                (PathKind::Identity, _) | (_, PathKind::Identity) => {
                    let round = self.separate(
                        if left.kind == PathKind::Identity {
                            right
                        } else {
                            left
                        },
                        backward,
                    )?;
                    self.guard(Condition::Loop(round), span)
                }
                _ => {
                    let both = Operator::Intersection(
                        self.separate(left, backward)?,
                        self.separate(right, backward)?,
                    );
                    self.operator(both, span)
                }
            },
            PathKind::Difference(left, right) => {
                let except = Operator::Difference(
                    self.separate(left, backward)?,
                    self.separate(right, backward)?,
                );
                self.operator(except, span)
            }
            PathKind::Complement(inner) => {
                let inner = self.separate(inner, backward)?;
                self.operator(Operator::Complement(inner), span)
            }
            PathKind::Repeat(inner, min, max) => {
                let body = self.path(inner, backward)?;
                self.repeat(body, *min, *max, span, |this| this.path(inner, backward))
            }
            PathKind::Test(test) => {
                let condition = self.test(test)?;
                self.single(Action::Test(condition), span)
            }
        }
    }

    /// `again` lowers the body anew, for the one case that needs it in two automata.
    fn repeat(
        &mut self,
        body: Automaton,
        min: u32,
        max: Option<u32>,
        span: Span,
        again: impl FnOnce(&mut Self) -> Result<Automaton, R::Error>,
    ) -> Result<Automaton, R::Error> {
        if body.positions.is_empty() {
            return Ok(if min == 0 {
                Automaton::identity()
            } else {
                body
            });
        }
        let min = if body.nullable { 0 } else { min };
        let copies = max.unwrap_or(min).max(1);
        let size = body.positions.len() as u64 * u64::from(copies);
        let must_unroll = self.is_chained || self.resolver.unrolls_counters();
        if copies == 1 || size <= UNROLLED_POSITIONS || must_unroll {
            self.spend(size as usize - body.positions.len(), span)?;
            return Ok(match (min, max) {
                (0, None) => body.plus().optional(),
                (1, None) => body.plus(),
                (_, None) => body.clone().unrolled(min - 1, min - 1).then(body.plus()),
                (_, Some(max)) => body.unrolled(min, max),
            });
        }
        let body = self.keep(body);
        let counted = self.operator(Operator::Repeat(body, min, max.unwrap_or(min)), span)?;
        Ok(if max.is_some() {
            counted
        } else {
            counted.then(again(self)?.plus().optional())
        })
    }

    fn test(&mut self, test: &Test) -> Result<usize, R::Error> {
        self.spend(1, test.span)?;
        let condition = match &test.kind {
            TestKind::Exists(path) => Condition::Exists(self.separate(path, false)?),
            TestKind::Not(inner) => Condition::Not(self.test(inner)?),
            TestKind::And(parts) => Condition::All(self.tests(parts)?),
            TestKind::Or(parts) => Condition::Any(self.tests(parts)?),
            TestKind::Is(name) => Condition::Type(self.resolver.node_type(name)?),
            TestKind::Compare(left, operator, right) => {
                self.comparison(left, *operator, right, test.span)?
            }
        };
        Ok(self.condition(condition))
    }

    fn tests(&mut self, tests: &[Test]) -> Result<Vec<usize>, R::Error> {
        tests.iter().map(|test| self.test(test)).collect()
    }

    fn comparison(
        &mut self,
        left: &Side,
        operator: Comparison,
        right: &Side,
        span: Span,
    ) -> Result<Condition, R::Error> {
        let equality = matches!(operator, Comparison::Equal | Comparison::NotEqual);
        let constant = match right {
            Side::Constant(constant) if equality && let Some(name) = constant.word() => matches!(
                self.resolver.operand(name, *left == Side::Here)?,
                Operand::Constant
            )
            .then_some(constant),
            Side::Constant(constant) | Side::Parameter(constant) => Some(constant),
            _ => None,
        };
        let Some(constant) = constant else {
            let [left, right] = [self.side(left)?, self.side(right)?];
            return Ok(Condition::Join {
                sides: [self.keep(left), self.keep(right)],
                equal: operator == Comparison::Equal,
            });
        };
        let number = self.resolver.constant(constant)?;
        let mut value = Condition::Value(operator, number);
        // XML has only strings, so its text is read as a number or a date where it is compared with
        // one.
        let is_string = matches!(
            constant,
            Constant::Literal {
                suffix: Suffix::None | Suffix::Language(_),
                ..
            }
        );
        if matches!(left, Side::Path(path) if ends_in_text(path)) && !is_string {
            let plain = if operator == Comparison::NotEqual {
                Comparison::Equal
            } else {
                operator
            };
            value = Condition::Any(
                [
                    Condition::Value(plain, number),
                    Condition::Spelled(plain, number),
                ]
                .map(|part| self.condition(part))
                .into(),
            );
            if plain != operator {
                value = Condition::Not(self.condition(value));
            }
        }
        if *left == Side::Here {
            return Ok(value);
        }
        let path = self.side(left)?.then(self.guard(value, span)?);
        Ok(Condition::Exists(self.keep(path)))
    }

    fn side(&mut self, side: &Side) -> Result<Automaton, R::Error> {
        match side {
            Side::Path(path) => self.whole(path, false),
            Side::Constant(constant) if let Some(name) = constant.word() => {
                self.path(&Path::label(name.clone()), false)
            }
            Side::Here | Side::Constant(_) | Side::Parameter(_) => Ok(Automaton::identity()),
        }
    }
}
