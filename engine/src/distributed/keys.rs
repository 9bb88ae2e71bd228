//! A term as one string, its *key*, by which another system can join and group.
//!
//! | Term | Key |
//! |---|---|
//! | The name `ann` | `ann` |
//! | A name that begins with `"`, `'` or `_:` | The same after a `'` |
//! | A blank node | `_:b1` |
//! | A literal | `"`, its datatype or `@` and its language, a blank, and its text |
//!
//! `python/wendb/spark/_keys.py` writes and reads the same in SQL.

use foldhash::HashSet;
use wendb_value::Comparison;
use wendb_value::encoding::Parts;
use wendb_value::iri::{iri_of, name_of};
use wendb_value::value::Value;
use wendb_value::xsd::XSD;

use crate::Term;

/// The key of `term`.
pub fn key_of(term: &Term) -> String {
    match term.parts() {
        Parts::Name(name) if name.starts_with(['"', '\'']) || name.starts_with("_:") => {
            format!("'{name}")
        }
        Parts::Name(name) => name.to_owned(),
        Parts::Blank(label) => format!("_:{label}"),
        Parts::String(text) => format!("\"{XSD}string {text}"),
        Parts::Tagged { text, language } => format!("\"@{language} {text}"),
        Parts::Typed { text, datatype } => format!("\"{} {text}", iri_of(&datatype.iri())),
    }
}

pub fn term_of_key(key: &str) -> Term {
    if let Some(literal) = key.strip_prefix('"') {
        let (datatype, text) = literal.split_once(' ').unwrap_or((literal, ""));
        return match datatype.strip_prefix('@') {
            Some(language) => Term::in_language(text, language),
            None => Term::typed(text, name_of(datatype)),
        };
    }
    match key.strip_prefix("_:") {
        Some(label) => Term::Blank(label.to_owned()),
        None => Term::name(key.strip_prefix('\'').unwrap_or(key)),
    }
}

/// The number of the term's [`Sort`](wendb_value::Sort). Spark takes a list for a literal like any
/// other, and so refuses statements that would look into one.
pub fn sort_of_key(key: &str) -> u8 {
    let sort = term_of_key(key).parts().sort();
    (sort as u8).min(wendb_value::Sort::OtherLiteral as u8)
}

/// A test such as `[. < 5]`.
#[derive(Clone, Debug)]
pub struct ValueTest {
    /// How a node must compare with the constant.
    pub comparison: Comparison,
    /// The constant's key.
    pub constant: String,
    /// Whether the node must be a string, which is compared as the number or date that it spells.
    pub is_spelled: bool,
}

impl ValueTest {
    /// The test whose comparison is written `sign`, as in `<=`.
    pub fn new(sign: &str, constant: String, is_spelled: bool) -> Option<ValueTest> {
        use Comparison::*;
        let all = [Equal, NotEqual, Less, LessOrEqual, Greater, GreaterOrEqual];
        Some(ValueTest {
            comparison: all.into_iter().find(|known| known.to_string() == sign)?,
            constant,
            is_spelled,
        })
    }

    /// Whether it holds at each of `keys`.
    pub fn holds_at(&self, keys: &[String]) -> Vec<bool> {
        let constant = term_of_key(&self.constant);
        let constant = Value::of(constant.parts());
        let holds = |key: &String| {
            let term = term_of_key(key);
            let value = match self.is_spelled {
                true => Value::spelled_by(term.parts()),
                false => Some(Value::of(term.parts())),
            };
            value.is_some_and(|value| value.compares(self.comparison, &constant))
        };
        keys.iter().map(holds).collect()
    }
}

/// Whether some term of one side is `equal` in value, or else unequal, to some term of the other.
pub fn values_meet(sides: [&[String]; 2], equal: bool) -> bool {
    let terms = sides.map(|keys| Vec::from_iter(keys.iter().map(|key| term_of_key(key))));
    let values = terms.each_ref().map(|terms| {
        let values = terms.iter().map(|term| Value::of(term.parts()));
        values.collect::<HashSet<_>>()
    });
    Value::meet(&values, equal)
}
