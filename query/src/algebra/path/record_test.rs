//! Tests on the properties of an edge, as in `route{| dist < 500 and carrier = "OS" |}`.
//!
//! A *record* gives values to some properties. An edge has one for each parallel edge that it
//! stands for, and a step takes the edge if one of them passes the test.

use std::fmt::{self, Display, Formatter};

use wendb_value::Comparison;

use crate::algebra::{Constant, Name};

/// A condition on one record.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum RecordTest {
    /// `dist`: the record has this property.
    Has(Name),
    /// `dist < 500`: it has the property, with a value that compares so.
    Compare(Name, Comparison, Constant),
    /// `day > previous day`: it and the record of the step before have values that compare so.
    ComparePrevious(PreviousComparison),
    /// `not t`
    Not(Box<RecordTest>),
    /// `t and u`. With no parts, every record passes.
    And(Vec<RecordTest>),
    /// `t or u`
    Or(Vec<RecordTest>),
}

/// A comparison of a step's record with that of the step before it, in the order in which the path
/// is walked from its source.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PreviousComparison {
    /// The step's own property, which is on the left.
    pub own: Name,
    /// How they compare.
    pub comparison: Comparison,
    /// The property of the step before.
    pub previous: Name,
}

impl PreviousComparison {
    /// Whether it says what `other` does, wherever they stand.
    pub fn is_same(&self, other: &PreviousComparison) -> bool {
        self.comparison == other.comparison
            && self.own.is_same(&other.own)
            && self.previous.is_same(&other.previous)
    }
}

impl Display for PreviousComparison {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let (own, previous) = (&self.own, &self.previous);
        write!(f, "{own} {} previous {previous}", self.comparison)
    }
}

impl RecordTest {
    /// Each comparison with the step before, and whether it is under an odd number of `not`s.
    pub fn previous_comparisons(&self) -> Vec<(&PreviousComparison, bool)> {
        match self {
            RecordTest::Has(_) | RecordTest::Compare(..) => Vec::new(),
            RecordTest::ComparePrevious(comparison) => vec![(comparison, false)],
            RecordTest::Not(inner) => {
                let found = inner.previous_comparisons().into_iter();
                found.map(|(it, is_negated)| (it, !is_negated)).collect()
            }
            RecordTest::And(parts) | RecordTest::Or(parts) => {
                parts.iter().flat_map(Self::previous_comparisons).collect()
            }
        }
    }

    /// Whether it reads the step before.
    pub fn looks_back(&self) -> bool {
        !self.previous_comparisons().is_empty()
    }

    /// What is left of it once it is known which comparisons with the step before hold.
    pub fn assuming(&self, holds: &dyn Fn(&PreviousComparison) -> bool) -> RecordTest {
        self.settled(false, &|comparison, _| holds(comparison))
    }

    /// What is left of it where there is no step before. No comparison with that is then in the way,
    /// not even under a `not`. So a record that passes at any step also passes this.
    pub fn on_first_step(&self) -> RecordTest {
        self.settled(false, &|_, is_negated| !is_negated)
    }

    fn settled(
        &self,
        is_negated: bool,
        holds: &dyn Fn(&PreviousComparison, bool) -> bool,
    ) -> RecordTest {
        let each = |parts: &[RecordTest]| -> Vec<RecordTest> {
            let parts = parts.iter();
            parts.map(|part| part.settled(is_negated, holds)).collect()
        };
        match self {
            RecordTest::Has(_) | RecordTest::Compare(..) => self.clone(),
            RecordTest::ComparePrevious(comparison) => match holds(comparison, is_negated) {
                true => RecordTest::And(Vec::new()),
                false => RecordTest::Or(Vec::new()),
            },
            RecordTest::Not(inner) => RecordTest::Not(inner.settled(!is_negated, holds).into()),
            RecordTest::And(parts) => RecordTest::And(each(parts)),
            RecordTest::Or(parts) => RecordTest::Or(each(parts)),
        }
    }

    /// Each property that it names, with the constant that this is compared with, if any.
    pub fn leaves_mut(&mut self) -> Vec<(&mut Name, Option<&mut Constant>)> {
        match self {
            RecordTest::Has(property) => vec![(property, None)],
            RecordTest::Compare(property, _, value) => vec![(property, Some(value))],
            RecordTest::ComparePrevious(it) => vec![(&mut it.own, None), (&mut it.previous, None)],
            RecordTest::Not(inner) => inner.leaves_mut(),
            RecordTest::And(parts) | RecordTest::Or(parts) => {
                parts.iter_mut().flat_map(RecordTest::leaves_mut).collect()
            }
        }
    }

    /// As an operand of `not`, `and` or `or`.
    fn as_operand(&self) -> String {
        match self {
            RecordTest::And(_) | RecordTest::Or(_) => format!("({self})"),
            _ => self.to_string(),
        }
    }
}

impl Display for RecordTest {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let operands = |parts: &[RecordTest]| -> Vec<String> {
            parts.iter().map(RecordTest::as_operand).collect()
        };
        match self {
            RecordTest::Has(property) => property.fmt(f),
            RecordTest::Compare(property, comparison, value) => {
                write!(f, "{property} {comparison} {value}")
            }
            RecordTest::ComparePrevious(comparison) => comparison.fmt(f),
            RecordTest::Not(inner) => write!(f, "not {}", inner.as_operand()),
            RecordTest::And(parts) => f.write_str(&operands(parts).join(" and ")),
            RecordTest::Or(parts) => f.write_str(&operands(parts).join(" or ")),
        }
    }
}
