//! Names and constants, before they are looked up in a graph.

use std::fmt::{self, Display, Formatter};

use wendb_value::Span;
use wendb_value::spelling::{push_quoted_name, push_string};
use wendb_value::xsd::XSD;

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

    /// The name that is spelled exactly `text`, as if it were written in angle brackets.
    pub fn exact(text: impl Into<String>, span: Span) -> Name {
        Name {
            text: text.into(),
            quoted: true,
            span,
        }
    }
}

/// A node written out. A bare `42` or `true` is a [`Name`]: what it means depends on the graph.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Constant {
    /// A name, IRI, blank node, number or Boolean.
    Name(Name),
    /// A literal in quotation marks.
    Literal {
        /// The text, without quotation marks or escapes.
        text: String,
        /// What follows the closing mark.
        suffix: Suffix,
        /// Where it stands.
        span: Span,
    },
}

impl Constant {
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
            Constant::Name(Name { span, .. }) | Constant::Literal { span, .. } => *span,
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
            Constant::Name(name) => name.fmt(f),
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
