//! Terms as the bytes that the store keeps.
//!
//! A name is its UTF-8, so that an edge list loads without copying. Every other term begins with a
//! byte that UTF-8 never uses. Literals then sort by datatype, and the dictionary's front coding
//! stores each datatype about once per block.
//!
//! | First byte | Then |
//! |---|---|
//! | `F8` | a blank node's label |
//! | `F9` | a string |
//! | `FA` | a language, `FE`, a string |
//! | `FB` | an XML Schema datatype without its namespace, `FE`, a lexical form |
//! | `FC` | any other datatype, `FE`, a lexical form |
//! | `FD` | `L`, `M`, `R`, `P` or `N`, and the text of a [list or other compound](crate::compound) |

use std::borrow::Cow;

use crate::compound::{Compound, Shape, not_a_list};
use crate::spelling::is_bare;
use crate::xsd::{LANG_STRING, XSD, integer_range};
use crate::{Error, ErrorKind, Result, Sort, Term, TermKind};

const BLANK: u8 = 0xF8;
const STRING: u8 = 0xF9;
/// Begins a string that has a language.
pub const TAGGED: u8 = 0xFA;
pub(crate) const XSD_TYPED: u8 = 0xFB;
pub(crate) const TYPED: u8 = 0xFC;
pub(crate) const COMPOUND: u8 = 0xFD;
const SEPARATOR: u8 = 0xFE;
/// Every name sorts before this byte, and no other term does.
pub(crate) const AFTER_NAMES: u8 = BLANK;

/// A borrowed term.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum Parts<'a> {
    Name(&'a str),
    Blank(&'a str),
    String(&'a str),
    Tagged {
        text: &'a str,
        language: &'a str,
    },
    Typed {
        text: &'a str,
        datatype: Datatype<'a>,
    },
}

/// A datatype's IRI. One in the XML Schema namespace is always `Xsd`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Datatype<'a> {
    /// One of XML Schema's, by its name without the namespace: `integer`.
    Xsd(&'a str),
    /// `urn:wendb:list`
    List,
    /// `urn:wendb:map`
    Map,
    /// `urn:wendb:relationship`
    Relationship,
    /// `urn:wendb:path`
    Path,
    /// `urn:wendb:node`
    Node,
    /// Any other, by its whole IRI.
    Other(&'a str),
}

impl<'a> Datatype<'a> {
    /// The datatype with this IRI. A [compound](crate::compound) must have its canonical text, so
    /// make a literal from outside with [`Term::typed`] if this has a [`shape`](Self::shape).
    pub fn of(iri: &'a str) -> Self {
        match Shape::of_iri(iri) {
            Some(shape) => shape.datatype(),
            None => Datatype::of_single(iri),
        }
    }

    /// The shape of its literals, if they are compounds.
    #[inline]
    pub fn shape(self) -> Option<Shape> {
        match self {
            Datatype::List => Some(Shape::List),
            Datatype::Map => Some(Shape::Map),
            Datatype::Relationship => Some(Shape::Relationship),
            Datatype::Path => Some(Shape::Path),
            Datatype::Node => Some(Shape::Node),
            Datatype::Xsd(_) | Datatype::Other(_) => None,
        }
    }

    /// The datatype of a literal that is no compound, whatever its IRI claims.
    #[inline]
    pub(crate) fn of_single(iri: &'a str) -> Self {
        iri.strip_prefix(XSD)
            .map_or(Datatype::Other(iri), Datatype::Xsd)
    }

    /// The sort of its literals. That of a list depends on its items too.
    #[inline]
    pub fn sort(self) -> Sort {
        match self {
            Datatype::Xsd("decimal" | "double" | "float") => Sort::Decimal,
            Datatype::Xsd("boolean") => Sort::Boolean,
            Datatype::Xsd("date" | "dateTime" | "dateTimeStamp") => Sort::Date,
            Datatype::Xsd(local) if integer_range(local).is_some() => Sort::Integer,
            Datatype::List => Sort::MixedList,
            Datatype::Xsd(_)
            | Datatype::Map
            | Datatype::Relationship
            | Datatype::Path
            | Datatype::Node
            | Datatype::Other(_) => Sort::OtherLiteral,
        }
    }

    /// Its whole IRI.
    pub fn iri(self) -> Cow<'a, str> {
        match self {
            Datatype::Xsd(local) => format!("{XSD}{local}").into(),
            Datatype::List => Shape::List.iri().into(),
            Datatype::Map => Shape::Map.iri().into(),
            Datatype::Relationship => Shape::Relationship.iri().into(),
            Datatype::Path => Shape::Path.iri().into(),
            Datatype::Node => Shape::Node.iri().into(),
            Datatype::Other(iri) => iri.into(),
        }
    }
}

/// Whether `bytes` are those of a literal.
#[inline]
pub fn is_literal(bytes: &[u8]) -> bool {
    matches!(bytes.first(), Some(STRING..=COMPOUND))
}

/// Whether an encoded term is a blank node.
pub fn is_blank(bytes: &[u8]) -> bool {
    bytes.first() == Some(&BLANK)
}

/// The error for bytes that are no term.
pub fn unreadable() -> Error {
    Error::new(
        ErrorKind::Corrupt,
        "the database is damaged: a term is unreadable",
    )
}

/// Appends the [text](Parts::text) of an encoded term, after `_:` if it is a blank node.
#[inline]
pub fn push_bare_text(term: &[u8], out: &mut Vec<u8>) {
    let text = match term {
        [STRING, text @ ..] | [COMPOUND, _, text @ ..] => text,
        [BLANK, label @ ..] => {
            out.extend(b"_:");
            label
        }
        [TAGGED..=TYPED, ..] => term
            .splitn(2, |&byte| byte == SEPARATOR)
            .last()
            .unwrap_or(term),
        name => name,
    };
    out.extend_from_slice(text);
}

/// The kind of an encoded term.
#[inline]
pub fn kind_of(term: &[u8]) -> TermKind {
    match term {
        [BLANK, ..] => TermKind::Blank,
        [STRING | TAGGED, ..] => TermKind::String,
        [XSD_TYPED, rest @ ..] => {
            TermKind::of_datatype(rest.split(|&byte| byte == SEPARATOR).next().unwrap_or(rest))
        }
        [TYPED, ..] => TermKind::Other,
        [COMPOUND, shape, ..] => Shape::of_byte(*shape).map_or(TermKind::Other, Shape::kind),
        _ => TermKind::Name,
    }
}

/// Whether a term that begins with `bytes` can be a number, a time or a Boolean.
#[inline]
pub fn may_have_value(bytes: &[u8]) -> bool {
    match bytes {
        [b'0'..=b'9' | b'-' | XSD_TYPED, ..] => true,
        [b't' | b'f', ..] => b"true".starts_with(bytes) || b"false".starts_with(bytes),
        _ => false,
    }
}

/// The number that an encoded term is, if that is an `xsd:integer` of up to 18 digits with no sign.
/// Most numbers in data are such, and this reads them several times faster than decoding does.
#[inline]
pub fn short_integer(bytes: &[u8]) -> Option<u64> {
    let digits = bytes.strip_prefix(&[XSD_TYPED])?.strip_prefix(b"integer")?;
    let digits = digits.strip_prefix(&[SEPARATOR])?;
    let is_short = (1..=18).contains(&digits.len()) && digits.iter().all(u8::is_ascii_digit);
    let append = |number: u64, digit: &u8| 10 * number + u64::from(digit - b'0');
    is_short.then(|| digits.iter().fold(0, append))
}

/// Whether an encoded term is sure to equal itself and to differ from every other such term, in
/// either language. Two of them are then compared by their ids, and need not be decoded.
#[inline]
pub fn is_plain(bytes: &[u8]) -> bool {
    !may_have_value(bytes) && !matches!(bytes.first(), Some(&(TYPED | COMPOUND)))
}

/// Whether `bytes` are those of a list, a map or a relationship.
#[inline]
pub fn is_compound(bytes: &[u8]) -> bool {
    bytes.first() == Some(&COMPOUND)
}

impl<'a> Parts<'a> {
    /// Replaces the contents of `out`.
    pub fn encode_into(self, out: &mut Vec<u8>) {
        let (tag, qualifier, text) = match self {
            Parts::Name(name) => (None, None, name),
            Parts::Blank(label) => (Some(BLANK), None, label),
            Parts::String(text)
            | Parts::Typed {
                text,
                datatype: Datatype::Xsd("string"),
            } => (Some(STRING), None, text),
            Parts::Tagged { text, language } => (Some(TAGGED), Some(language), text),
            Parts::Typed {
                text,
                datatype: Datatype::Xsd(local),
            } => (Some(XSD_TYPED), Some(local), text),
            Parts::Typed {
                text,
                datatype: Datatype::Other(iri),
            } => (Some(TYPED), Some(iri), text),
            Parts::Typed { text, .. } => (Some(COMPOUND), None, text),
        };
        out.clear();
        out.extend(tag);
        if let Some(compound) = Compound::of(self) {
            out.push(compound.shape as u8);
        }
        if let Some(qualifier) = qualifier {
            out.extend_from_slice(qualifier.as_bytes());
            out.push(SEPARATOR);
        }
        out.extend_from_slice(text.as_bytes());
    }

    /// The bytes that the store keeps.
    pub fn encode(self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.encode_into(&mut bytes);
        bytes
    }

    /// Undoes [`encode`](Self::encode). It fails only for bytes that are damaged.
    #[inline]
    pub fn decode(bytes: &'a [u8]) -> Result<Self> {
        let text = |bytes| std::str::from_utf8(bytes).map_err(|_| unreadable());
        let Some((&tag @ BLANK..=COMPOUND, rest)) = bytes.split_first() else {
            return text(bytes).map(Parts::Name);
        };
        let halves = || {
            let middle = memchr::memchr(SEPARATOR, rest).ok_or_else(unreadable)?;
            Result::<_>::Ok((text(&rest[..middle])?, text(&rest[middle + 1..])?))
        };
        match tag {
            BLANK => text(rest).map(Parts::Blank),
            STRING => text(rest).map(Parts::String),
            TAGGED => halves().map(|(language, text)| Parts::Tagged { text, language }),
            XSD_TYPED => halves().map(|(local, text)| Parts::Typed {
                text,
                datatype: Datatype::Xsd(local),
            }),
            COMPOUND => {
                let (&shape, rest) = rest.split_first().ok_or_else(unreadable)?;
                let shape = Shape::of_byte(shape).ok_or_else(unreadable)?;
                text(rest).map(|text| Compound { shape, text }.parts())
            }
            _ => halves().map(|(iri, text)| Parts::Typed {
                text,
                datatype: Datatype::Other(iri),
            }),
        }
    }

    /// The name, the blank node's label or the literal's lexical form.
    pub fn text(self) -> &'a str {
        match self {
            Parts::Name(text)
            | Parts::Blank(text)
            | Parts::String(text)
            | Parts::Tagged { text, .. }
            | Parts::Typed { text, .. } => text,
        }
    }

    /// Whether it is neither a name nor a blank node.
    pub fn is_literal(self) -> bool {
        self.datatype().is_some()
    }

    /// The datatype of a literal. In RDF a string has one too.
    pub fn datatype(self) -> Option<Datatype<'a>> {
        match self {
            Parts::Name(_) | Parts::Blank(_) => None,
            Parts::String(_) => Some(Datatype::Xsd("string")),
            Parts::Tagged { .. } => Some(Datatype::Other(LANG_STRING)),
            Parts::Typed { datatype, .. } => Some(datatype),
        }
    }

    /// Its broad kind. The text need not be valid for it. A list is read to tell its sort.
    pub fn sort(self) -> Sort {
        match self {
            Parts::Name(_) => Sort::Name,
            Parts::Blank(_) => Sort::Blank,
            Parts::String(_) | Parts::Tagged { .. } => Sort::String,
            Parts::Typed { datatype, .. } => {
                Compound::of(self).map_or_else(|| datatype.sort(), Compound::sort)
            }
        }
    }

    /// Fails unless it can be stored and then written in a statement.
    pub(crate) fn check_storable(self) -> Result<()> {
        match self {
            Parts::Blank(label) if !is_bare(&format!("b:{label}")) => Err(Error::input(
                format_args!("{label:?} cannot be a blank node's label"),
            )
            .help("use letters, digits, `-` and `_`")),
            Parts::Tagged { language, .. }
                if oxrdf::Literal::new_language_tagged_literal("", language).is_err() =>
            {
                Err(Error::input(format_args!(
                    "{language:?} is not a language tag"
                )))
            }
            Parts::Typed {
                text,
                datatype: Datatype::Other(iri),
            } => match Shape::of_iri(iri) {
                Some(Shape::List) => Err(not_a_list(text)),
                Some(shape) => Compound { shape, text }.check_storable(),
                None => Ok(()),
            },
            _ => Compound::of(self).map_or(Ok(()), Compound::check_storable),
        }
    }
}

/// The sort of an encoded term, as the store wants it.
pub fn sort_of(bytes: &[u8]) -> u8 {
    match bytes.first() {
        Some(BLANK..) => Parts::decode(bytes).map_or(Sort::OtherLiteral, Parts::sort) as u8,
        _ => Sort::Name as u8,
    }
}

/// The stored bytes of an edge's two ends. Fails if they cannot be those of an edge.
pub fn encode_ends(source: &Term, target: &Term) -> Result<[Vec<u8>; 2]> {
    if let Term::Literal(_) = source {
        return Err(Error::input(format_args!(
            "the literal {source} cannot be the source of an edge"
        ))
        .help("write a name such as 42 in <angle brackets>"));
    }
    Ok([source.checked()?.encode(), target.checked()?.encode()])
}
