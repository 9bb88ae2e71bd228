//! Nodes as values: names, blank nodes and literals.

use std::fmt::{self, Display, Formatter};

use crate::compound::{Compound, Shape, canonical};
use crate::encoding::{Datatype, Parts};
use crate::numeric::Numeric;
use crate::scalar::Scalar;
use crate::speller::Speller;
use crate::xsd::XSD;
use crate::{Error, Result};

/// A node.
///
/// It displays as it is written in a statement, without prefixes.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Term {
    /// A plain name or an IRI. The two are not told apart.
    Name(String),
    /// A blank node, by its label without `_:`.
    Blank(String),
    /// A value.
    Literal(Literal),
    /// In a row, a variable that has no value. It is no node, and its text is empty.
    Unbound,
}

/// A value: text, with a language or a datatype or neither.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Literal {
    text: String,
    language: Option<Box<str>>,
    datatype: Option<String>,
    /// For a list, a map or a relationship. It stands in for `datatype`, and `text` is canonical.
    shape: Option<Shape>,
}

impl Literal {
    /// Its lexical form.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Its language tag, in lower case.
    pub fn language(&self) -> Option<&str> {
        self.language.as_deref()
    }

    /// The IRI of its datatype; `None` for a string, with or without a language.
    pub fn datatype(&self) -> Option<&str> {
        self.shape.map(Shape::iri).or(self.datatype.as_deref())
    }
}

impl Term {
    /// A plain name or an IRI.
    pub fn name(name: impl Into<String>) -> Term {
        Term::Name(name.into())
    }

    /// A string literal.
    pub fn string(text: impl Into<String>) -> Term {
        Term::Literal(Literal {
            text: text.into(),
            language: None,
            datatype: None,
            shape: None,
        })
    }

    /// A string literal in a language.
    pub fn in_language(text: impl Into<String>, language: &str) -> Term {
        Term::Literal(Literal {
            text: text.into(),
            language: Some(language.to_ascii_lowercase().into()),
            datatype: None,
            shape: None,
        })
    }

    /// A literal of the datatype with this IRI.
    ///
    /// With `urn:wendb:list`, it is the [list](Self::list) that the text spells, as in `[1, "a"]`.
    pub fn typed(text: impl Into<String>, datatype: impl Into<String>) -> Term {
        let text = text.into();
        let datatype = datatype.into();
        Shape::of_iri(&datatype)
            .and_then(|shape| canonical(Compound { shape, text: &text }))
            .unwrap_or_else(|| Term::single(text, datatype))
    }

    /// A literal that is no compound, whatever its datatype claims.
    pub(crate) fn single(text: String, datatype: String) -> Term {
        Term::Literal(Literal {
            text,
            language: None,
            datatype: Some(datatype).filter(|iri| iri.strip_prefix(XSD) != Some("string")),
            shape: None,
        })
    }

    /// A compound whose `text` is known to be canonical.
    pub(crate) fn compound(shape: Shape, text: String) -> Term {
        Term::Literal(Literal {
            text,
            language: None,
            datatype: None,
            shape: Some(shape),
        })
    }

    /// An `xsd:integer` literal.
    pub fn integer(value: impl Into<i128>) -> Term {
        Term::typed(value.into().to_string(), format!("{XSD}integer"))
    }

    /// The name, the blank node's label or the literal's lexical form.
    pub fn text(&self) -> &str {
        match self {
            Term::Name(text) | Term::Blank(text) | Term::Literal(Literal { text, .. }) => text,
            Term::Unbound => "",
        }
    }
}

/// For the crates of wendb.
#[doc(hidden)]
impl Term {
    #[inline]
    pub fn parts(&self) -> Parts<'_> {
        match self {
            Term::Name(name) => Parts::Name(name),
            // No stored blank node has this label.
            Term::Unbound => Parts::Blank(" "),
            Term::Blank(label) => Parts::Blank(label),
            Term::Literal(Literal {
                text,
                language: Some(language),
                ..
            }) => Parts::Tagged { text, language },
            Term::Literal(Literal {
                text,
                datatype: Some(datatype),
                ..
            }) => Parts::Typed {
                text,
                datatype: Datatype::of_single(datatype),
            },
            Term::Literal(Literal {
                text,
                shape: Some(shape),
                ..
            }) => Parts::Typed {
                text,
                datatype: shape.datatype(),
            },
            Term::Literal(Literal { text, .. }) => Parts::String(text),
        }
    }

    /// Its parts, if it can be stored and then written in a statement.
    pub fn checked(&self) -> Result<Parts<'_>> {
        if *self == Term::Unbound {
            return Err(Error::input("an unbound value is no node"));
        }
        self.parts().check_storable()?;
        Ok(self.parts())
    }

    pub fn from_parts(parts: Parts) -> Term {
        match parts {
            Parts::Name(name) => Term::name(name),
            Parts::Blank(label) => Term::Blank(label.to_owned()),
            Parts::String(text) => Term::string(text),
            Parts::Tagged { text, language } => Term::in_language(text, language),
            Parts::Typed { text, datatype } => match datatype.shape() {
                Some(shape) => Term::compound(shape, text.to_owned()),
                None => Term::single(text.to_owned(), datatype.iri().into_owned()),
            },
        }
    }
}

impl Display for Term {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let mut out = String::new();
        if *self != Term::Unbound {
            Speller::default().push(&mut out, self.parts());
        }
        f.pad(&out)
    }
}

/// A name.
impl From<&str> for Term {
    fn from(value: &str) -> Term {
        Term::name(value)
    }
}

/// A name.
impl From<String> for Term {
    fn from(value: String) -> Term {
        Term::Name(value)
    }
}

/// A name.
impl From<&String> for Term {
    fn from(value: &String) -> Term {
        Term::name(value)
    }
}

impl From<&Term> for Term {
    fn from(value: &Term) -> Term {
        value.clone()
    }
}

/// An `xsd:integer` literal.
impl From<i64> for Term {
    fn from(value: i64) -> Term {
        Term::integer(value)
    }
}

/// An `xsd:double` literal.
impl From<f64> for Term {
    fn from(value: f64) -> Term {
        Scalar::from(Numeric::Double(value)).into_term()
    }
}

/// An `xsd:boolean` literal.
impl From<bool> for Term {
    fn from(value: bool) -> Term {
        Term::typed(value.to_string(), [XSD, "boolean"].concat())
    }
}
