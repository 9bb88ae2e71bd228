//! The conditions that a search can test at each step, so that it never follows a path that fails them.

use wendb_value::cypher::Datum;
use wendb_value::{Comparison, Result, Sort, Sorts, Term, TermKind};

use super::Lowering;
use super::properties::along;
use crate::algebra::{Constant, Name, Quantifier, RecordTest, Side, Test, TestKind};
use crate::cypher::Label;
use crate::cypher::tree::{Expression, Kind, PathPattern, Word};

/// The name of a node or a relationship, and what must hold of it.
type About = Option<(String, Expression)>;

/// A condition like `r.km < 500`.
struct Compared<'c> {
    key: &'c Word,
    comparison: Comparison,
    value: Term,
    constant: Constant,
}

impl Compared<'_> {
    /// Whether the values of these `sorts` are all of the constant's kind. A step's test is lenient
    /// between kinds: a date is its first instant, and a name may be a number.
    fn is_alike(&self, sorts: Sorts) -> bool {
        let own = match Datum::of_term(self.value.parts()) {
            Datum::Integer(_) if sorts == Sort::Integer.bit() => sorts,
            // From here on, Cypher rounds an integer that meets a float, and a test does not.
            number if number.as_float().is_some_and(|it| it.abs() < 2f64.powi(53)) => Sort::NUMBERS,
            Datum::String(_) => Sort::String.bit(),
            Datum::Boolean(_) => Sort::Boolean.bit(),
            _ => return false,
        };
        sorts & !own == 0
    }
}

impl Lowering<'_> {
    /// The tests for those `conditions` that are `about` a relationship of `labels`. A condition that they
    /// settle is taken out.
    pub(super) fn take_tests(
        &mut self,
        conditions: &mut Vec<Expression>,
        labels: &[Label],
        about: impl Fn(&Expression) -> About,
    ) -> Result<Vec<RecordTest>> {
        take(conditions, about, |part, name| {
            self.record_test(part, name, labels)
        })
    }

    /// The same for a node.
    pub(super) fn take_node_tests(
        &mut self,
        conditions: &mut Vec<Expression>,
        about: impl Fn(&Expression) -> About,
    ) -> Result<Vec<Test>> {
        take(conditions, about, |part, name| {
            Ok(self.node_test(part, name)?.map(|test| (test, true)))
        })
    }

    fn compared<'c>(&mut self, condition: &'c Expression, name: &str) -> Option<Compared<'c>> {
        let Kind::Compare(comparison, sides) = &condition.kind else {
            return None;
        };
        let ((owner, key), comparison, written) = match sides[0].as_property() {
            Some(property) => (property, *comparison, &sides[1]),
            None => (sides[1].as_property()?, comparison.mirrored(), &sides[0]),
        };
        if owner != name || self.run.statement.is_random(*written.place) {
            return None;
        }
        let value = self
            .constant(written)
            .ok()
            .filter(|value| *value != Term::Unbound)?;
        let constant = Constant::of_term(value.parts(), *written.place);
        Some(Compared {
            key,
            comparison,
            value,
            constant,
        })
    }

    /// A test that lets through all that passes `condition`, and whether it lets through only that.
    fn record_test(
        &mut self,
        condition: &Expression,
        name: &str,
        labels: &[Label],
    ) -> Result<Option<(RecordTest, bool)>> {
        let Some(it) = self.compared(condition, name) else {
            return Ok(None);
        };
        let Some(found) = self.record_key(labels, &it.key.text)? else {
            return Ok(None);
        };
        let is_exact = it.is_alike(found.sorts);
        let is_of_dates = it.value.kind() == TermKind::Date
            && found.sorts == Sort::Date.bit()
            && it.comparison != Comparison::NotEqual;
        let test = RecordTest::Compare(
            Name::exact(found.name, *it.key.place),
            it.comparison,
            it.constant,
        );
        Ok((is_exact || is_of_dates).then_some((test, is_exact)))
    }

    /// A test that lets through just the nodes that pass `condition`.
    fn node_test(&mut self, condition: &Expression, name: &str) -> Result<Option<Test>> {
        let span = *condition.place;
        let mut each = |parts: &[Expression]| -> Result<Option<Vec<Test>>> {
            parts
                .iter()
                .map(|part| self.node_test(part, name))
                .collect()
        };
        let kind = match &condition.kind {
            Kind::And(parts) => each(parts)?.map(TestKind::And),
            Kind::Or(parts) => each(parts)?.map(TestKind::Or),
            Kind::HasLabels(node, labels) if node.as_variable() == Some(name) => {
                return self.label_test(labels, span);
            }
            _ => {
                let Some(it) = self.compared(condition, name) else {
                    return Ok(None);
                };
                let label = self.vocabulary.label(&it.key.text)?;
                let is_tagged =
                    label.targets & Sort::String.bit() != 0 && self.vocabulary.has_languages()?;
                let is_exact = label.has_values()
                    && label.is_single_valued
                    && it.is_alike(label.targets)
                    && !is_tagged;
                let property = Side::Path(along([&label.name], *it.key.place));
                is_exact.then_some(TestKind::Compare(
                    property,
                    it.comparison,
                    Side::Parameter(it.constant),
                ))
            }
        };
        Ok(kind.map(|kind| Test { kind, span }))
    }
}

/// `test_for` gives the test for one part of a condition, and whether that settles it.
fn take<T>(
    conditions: &mut Vec<Expression>,
    about: impl Fn(&Expression) -> About,
    mut test_for: impl FnMut(&Expression, &str) -> Result<Option<(T, bool)>>,
) -> Result<Vec<T>> {
    let mut tests = Vec::new();
    for condition in std::mem::take(conditions) {
        let mut is_settled = false;
        if let Some((name, inner)) = about(&condition) {
            is_settled = true;
            for part in inner.conjuncts() {
                let (test, is_exact) = test_for(part, &name)?.unzip();
                is_settled &= is_exact == Some(true);
                tests.extend(test);
            }
        }
        conditions.extend((!is_settled).then_some(condition));
    }
    Ok(tests)
}

/// What `condition` asks of each item, if it is like `all(n IN nodes(p) WHERE …)` for the one link of
/// `pattern`. The items come from that `function` of its path, or from the variable `list`.
pub fn about_each(
    condition: &Expression,
    function: &str,
    list: Option<&str>,
    pattern: &PathPattern,
) -> About {
    let Kind::Quantified(quantifier, iteration) = &condition.kind else {
        return None;
    };
    let is_own = match (&iteration.list.kind, &pattern.variable) {
        (Kind::Variable(name), _) => list == Some(name),
        (
            Kind::Call {
                name, arguments, ..
            },
            Some(path),
        ) if name == function && pattern.links.len() == 1 => {
            arguments.first().and_then(Expression::as_variable) == Some(&path.text)
        }
        _ => false,
    };
    // After `SHORTEST`, the `WHERE` clause chooses among the paths that were selected.
    let is_before_selection = pattern.selector.is_none_or(|selector| selector.is_function);
    let mut asked = iteration
        .condition
        .clone()
        .filter(|_| is_own && is_before_selection)?;
    match (quantifier, &mut asked.kind) {
        (Quantifier::All, _) => {}
        (Quantifier::None, Kind::Compare(comparison @ Comparison::Equal, _)) => {
            *comparison = Comparison::NotEqual
        }
        _ => return None,
    }
    Some((iteration.item.text.clone(), asked))
}
