//! Names and constants, before they are looked up in a graph.

use std::fmt::{self, Display, Formatter};

use wendb_value::compound::{self, Shape};
use wendb_value::encoding::Parts;
use wendb_value::scalar::Scalar;
use wendb_value::speller::NULL;
use wendb_value::spelling::{BareLiteral, bare_literal, push_quoted_name, push_string};
use wendb_value::xsd::XSD;
use wendb_value::{Error, Result, Span, Term};

/// A label, node or type, before it is looked up.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Name {
    /// The text, without brackets or escapes.
    pub text: String,
    /// Written `<so>`, which rules out prefixes, local names and numbers.
    pub quoted: bool,
    /// Where it stands.
    pub span: Span,
}

impl Name {
    /// The parameter's name, without `$`, if this is one.
    pub fn parameter(&self) -> Option<&str> {
        self.text.strip_prefix('$').filter(|_| !self.quoted)
    }

    /// Whether it is written as `other` is, wherever they stand.
    pub fn is_same(&self, other: &Name) -> bool {
        self.text == other.text && self.quoted == other.quoted
    }

    /// `text` as if it were written without angle brackets.
    pub fn bare(text: impl Into<String>, span: Span) -> Name {
        Name {
            text: text.into(),
            quoted: false,
            span,
        }
    }

    /// The name that is spelled exactly `text`, as if it were written in angle brackets.
    pub fn exact(text: impl Into<String>, span: Span) -> Name {
        Name {
            text: text.into(),
            quoted: true,
            span,
        }
    }
}

/// A node or a value, as far as that can be told without a graph.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Constant {
    /// A plain name or an IRI.
    Name(Name),
    /// A bare `42` or `true`. It is the node of that name if the graph has one, and otherwise a
    /// literal of this kind.
    NameOrLiteral(Name, BareLiteral),
    /// A stored blank node, such as `_:f1-7`.
    Blank(Name),
    /// `$person`, until it is given a value.
    Parameter(Name),
    /// A literal in quotation marks.
    Literal {
        /// The text, without quotation marks or escapes.
        text: String,
        /// What follows the closing mark.
        suffix: Suffix,
        /// Where it stands.
        span: Span,
    },
    /// `LIST(3, 1)` or `MAP("a", 1)`. Its items are values and no nodes, so a bare `3` is a number.
    Compound {
        /// Which kind it is.
        shape: Shape,
        /// What it holds, as that is written.
        items: Vec<Item>,
        /// Where it stands.
        span: Span,
    },
}

/// An item of a constant list, or an entry of a constant map.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Item {
    /// Empty in a list.
    pub key: String,
    /// `None` for `UNDEF`.
    pub value: Option<Constant>,
}

impl Constant {
    /// The constant that a word of the native language is.
    pub fn of_word(word: Name) -> Constant {
        match bare_literal(&word.text) {
            _ if word.quoted => Constant::Name(word),
            Some(kind) => Constant::NameOrLiteral(word, kind),
            None if word.text.starts_with("_:") => Constant::Blank(word),
            None if word.parameter().is_some() => Constant::Parameter(word),
            None => Constant::Name(word),
        }
    }

    /// The constant that means `term` in any graph.
    pub fn of_term(term: Parts, span: Span) -> Constant {
        let (text, suffix) = match term {
            Parts::Name(name) => return Constant::Name(Name::exact(name, span)),
            Parts::Blank(label) => return Constant::Blank(Name::bare(format!("_:{label}"), span)),
            Parts::String(text) => (text, Suffix::None),
            Parts::Tagged { text, language } => (text, Suffix::Language(language.to_owned())),
            Parts::Typed { text, datatype } => {
                (text, Suffix::Datatype(Name::exact(datatype.iri(), span)))
            }
        };
        let text = text.to_owned();
        Constant::Literal { text, suffix, span }
    }

    /// The term that it is written as. `expand` gives the IRI of a name that has a known prefix.
    pub fn term(&self, expand: impl Fn(&Name) -> Option<String>) -> Result<Term> {
        self.expanded(&expand)
    }

    fn expanded(&self, expand: &dyn Fn(&Name) -> Option<String>) -> Result<Term> {
        let whole = |name: &Name| match name.quoted {
            true => Some(name.text.clone()),
            false => expand(name),
        };
        Ok(match self {
            Constant::Name(name) | Constant::Parameter(name) => {
                Term::Name(whole(name).unwrap_or_else(|| name.text.clone()))
            }
            Constant::NameOrLiteral(word, kind) => {
                Term::typed(&word.text, [XSD, kind.datatype()].concat())
            }
            Constant::Compound { shape, items, span } => {
                let mut values = Vec::new();
                for Item { key, value } in items {
                    if *shape != Shape::List {
                        values.push(Some(Parts::String(key).into()));
                    }
                    let term = value.as_ref().map(|value| value.expanded(expand));
                    values.push(term.transpose()?.map(Scalar::from));
                }
                let whole =
                    compound::of_values(*shape, &values).map_err(|error| error.at(*span))?;
                whole.expect("each key is a string")
            }
            Constant::Blank(word) => Term::Blank(word.text["_:".len()..].to_owned()),
            Constant::Literal { text, suffix, .. } => match suffix {
                Suffix::None => Term::string(text),
                Suffix::Language(language) => Term::in_language(text, language),
                Suffix::Datatype(name) => {
                    let unknown = || {
                        Error::input(format_args!("the datatype `{name}` has no known prefix"))
                            .at(name.span)
                            .help("declare one with `PREFIX`, or write the IRI in <angle brackets>")
                    };
                    Term::typed(text, whole(name).ok_or_else(unknown)?)
                }
            },
        })
    }

    /// The word that it is written as, unless it is in quotation marks. Where a label may stand,
    /// any such word can be one.
    pub fn word(&self) -> Option<&Name> {
        match self {
            Constant::Name(word)
            | Constant::NameOrLiteral(word, _)
            | Constant::Blank(word)
            | Constant::Parameter(word) => Some(word),
            Constant::Literal { .. } | Constant::Compound { .. } => None,
        }
    }

    /// The constants directly in it, if it is a list or a map.
    pub fn items_mut(&mut self) -> impl Iterator<Item = &mut Constant> {
        let items = match self {
            Constant::Compound { items, .. } => &mut items[..],
            _ => &mut [],
        };
        items.iter_mut().filter_map(|item| item.value.as_mut())
    }

    /// A literal whose datatype is in the XML Schema namespace.
    pub fn typed(text: &str, datatype: &str, span: Span) -> Constant {
        Constant::Literal {
            text: text.to_owned(),
            suffix: Suffix::Datatype(Name::exact(format!("{XSD}{datatype}"), span)),
            span,
        }
    }

    /// Where it stands.
    pub fn span(&self) -> Span {
        match self {
            Constant::Name(word)
            | Constant::NameOrLiteral(word, _)
            | Constant::Blank(word)
            | Constant::Parameter(word) => word.span,
            Constant::Literal { span, .. } | Constant::Compound { span, .. } => *span,
        }
    }
}

/// The language or datatype of a literal.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Suffix {
    /// A plain string.
    None,
    /// `@fr`
    Language(String),
    /// `^^xsd:int`
    Datatype(Name),
}

impl Display for Name {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        if !self.quoted {
            return f.write_str(&self.text);
        }
        let mut out = String::new();
        push_quoted_name(&mut out, &self.text);
        f.write_str(&out)
    }
}

impl Display for Constant {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Constant::Name(word)
            | Constant::NameOrLiteral(word, _)
            | Constant::Blank(word)
            | Constant::Parameter(word) => word.fmt(f),
            Constant::Compound { shape, items, .. } => {
                let mut written = Vec::new();
                for Item { key, value } in items {
                    if *shape != Shape::List {
                        let mut quoted = String::new();
                        push_string(&mut quoted, key);
                        written.push(quoted);
                    }
                    written.push(value.as_ref().map_or(NULL.to_owned(), Constant::to_string));
                }
                write!(f, "{}({})", shape.keyword(), written.join(", "))
            }
            Constant::Literal { text, suffix, .. } => {
                let mut out = String::new();
                push_string(&mut out, text);
                match suffix {
                    Suffix::None => f.write_str(&out),
                    Suffix::Language(language) => write!(f, "{out}@{language}"),
                    Suffix::Datatype(datatype) => write!(f, "{out}^^{datatype}"),
                }
            }
        }
    }
}
