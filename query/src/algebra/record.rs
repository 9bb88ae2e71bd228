//! The properties of an edge in a pattern or a template: `?a route ?b {| dist ?d |}`.

use std::borrow::Cow;
use std::fmt::{self, Display, Formatter};

use wendb_value::Comparison;

use super::{Name, Path, PathKind, PathPattern, RecordTest, TermPattern, Variable};

/// A property with its value, such as `dist ?d` or `carrier "OS"`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Property {
    /// The property.
    pub name: Name,
    /// Its value.
    pub value: TermPattern,
}

/// What a pattern asks of one record of an edge. An edge without records counts as having one that
/// is empty.
///
/// A record matches if it has all the properties. A variable takes the value. A constant must be
/// `=` to it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RecordPattern {
    /// A hidden variable that differs between the records of one pair of nodes. So two equal
    /// records are two solutions, even where repeats are removed.
    pub identity: Variable,
    /// Takes the record as a value: the `?r` of `{| … |} AS ?r`. An update has a hidden one, to
    /// delete the very record.
    pub relationship: Option<Variable>,
    /// In order of the text.
    pub properties: Vec<Property>,
    /// Whether a constant must be the very term too, so that `5` does not match `5.0`.
    pub is_exact: bool,
}

impl RecordPattern {
    /// Each occurrence of a variable, its identity last.
    pub fn variables(&self) -> impl Iterator<Item = &Variable> {
        let values = self.properties.iter().map(|property| &property.value);
        values
            .filter_map(TermPattern::variable)
            .chain(&self.relationship)
            .chain([&self.identity])
    }
}

impl PathPattern {
    /// Its path, with a test that every record passes which matches its [`RecordPattern`].
    pub fn tested_path(&self) -> Cow<'_, Path> {
        let Some(record) = &self.record else {
            return Cow::Borrowed(&self.path);
        };
        let (step, mut parts) = match self.path.kind.clone() {
            PathKind::Tested(step, test) => (step, vec![*test]),
            _ => (Box::new(self.path.clone()), Vec::new()),
        };
        for Property { name, value } in record.properties.iter().cloned() {
            parts.push(match value {
                TermPattern::Variable(_) => RecordTest::Has(name),
                TermPattern::Constant(value) => RecordTest::Compare(name, Comparison::Equal, value),
            });
        }
        Cow::Owned(Path {
            kind: PathKind::Tested(step, Box::new(RecordTest::And(parts))),
            span: self.path.span,
        })
    }
}

impl Display for RecordPattern {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        out.write_str("{|")?;
        for (place, Property { name, value }) in self.properties.iter().enumerate() {
            let separator = if place == 0 { "" } else { " ;" };
            write!(out, "{separator} {name} {value}")?;
        }
        out.write_str(" |}")?;
        let mut named = self.relationship.iter().filter(|it| !it.is_hidden());
        named.try_for_each(|variable| write!(out, " AS ?{variable}"))
    }
}
