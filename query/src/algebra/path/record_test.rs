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
    /// `not t`
    Not(Box<RecordTest>),
    /// `t and u`. With no parts, every record passes.
    And(Vec<RecordTest>),
    /// `t or u`
    Or(Vec<RecordTest>),
}

impl RecordTest {
    /// Each property that it names, with the constant that this is compared with, if any.
    pub fn leaves_mut(&mut self) -> Vec<(&mut Name, Option<&mut Constant>)> {
        match self {
            RecordTest::Has(property) => vec![(property, None)],
            RecordTest::Compare(property, _, value) => vec![(property, Some(value))],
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
            RecordTest::Not(inner) => write!(f, "not {}", inner.as_operand()),
            RecordTest::And(parts) => f.write_str(&operands(parts).join(" and ")),
            RecordTest::Or(parts) => f.write_str(&operands(parts).join(" or ")),
        }
    }
}
