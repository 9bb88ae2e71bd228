//! The functions and operators on terms.

use std::fmt::{self, Display, Formatter};

use crate::Comparison;
use crate::xsd::INTEGER_TYPES;

/// A function from terms to a term, named as in section 17 of SPARQL 1.1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Function {
    /// `=`, `!=`, `<`, `<=`, `>` or `>=`
    Compare(Comparison),
    /// The same where one side is the value of a record. A name and a plain
    /// string then compare by their texts.
    CompareProperty(Comparison),
    /// Whether a value counts as true, as `1` and `"yes"` do. No language has a word for it.
    Truth,
    /// `!a`
    Not,
    Add,
    Subtract,
    Multiply,
    Divide,
    /// `+a`
    UnaryPlus,
    /// `-a`
    UnaryMinus,
    /// `xsd:integer(a)` and the like.
    Cast(CastType),
    SameTerm,
    IsIri,
    IsBlank,
    IsLiteral,
    IsNumeric,
    Str,
    Lang,
    Datatype,
    Iri,
    /// A new blank node. Given a blank node and a string, always the same new node for those two.
    BNode,
    StrDt,
    StrLang,
    Uuid,
    StrUuid,
    LangMatches,
    StrLen,
    SubStr,
    UCase,
    LCase,
    StrStarts,
    StrEnds,
    Contains,
    StrBefore,
    StrAfter,
    Concat,
    EncodeForUri,
    Regex,
    Replace,
    Abs,
    Round,
    Ceil,
    Floor,
    Rand,
    Now,
    Year,
    Month,
    Day,
    Hours,
    Minutes,
    Seconds,
    Timezone,
    Tz,
    Md5,
    Sha1,
    Sha256,
    Sha384,
    Sha512,
}

/// An XML Schema datatype that a term can be cast to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CastType(&'static str);

impl CastType {
    /// `xsd:string`
    pub const STRING: CastType = CastType("string");

    /// The cast to the datatype with this local name, such as `integer`.
    pub fn named(local: &str) -> Option<CastType> {
        #[rustfmt::skip]
        const OTHERS: [&str; 13] = [
            "string", "boolean", "decimal", "float", "double", "dateTime", "date", "time", "gYear",
            "gYearMonth", "duration", "dayTimeDuration", "yearMonthDuration",
        ];
        let mut all = INTEGER_TYPES
            .map(|(name, _)| name)
            .into_iter()
            .chain(OTHERS);
        all.find(|&name| name == local).map(CastType)
    }

    /// The name of its datatype in the XML Schema namespace.
    pub fn local_name(self) -> &'static str {
        self.0
    }
}

/// As it is written in a statement: `STRLEN`, `<=` or `xsd:integer`.
impl Display for Function {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let prefix = if let Function::Cast(_) = self {
            "xsd:"
        } else {
            ""
        };
        write!(f, "{prefix}{}", self.spelling())
    }
}

impl Function {
    /// Whether two calls with the same arguments can differ within one statement. The optimiser
    /// never changes how often such a call is made.
    pub fn is_volatile(self) -> bool {
        matches!(
            self,
            Function::Rand | Function::Uuid | Function::StrUuid | Function::BNode
        )
    }

    /// Whether its value is always `true` or `false`, if it has one.
    pub fn is_test(self) -> bool {
        use Function::*;
        matches!(
            self,
            Compare(_)
                | CompareProperty(_)
                | Truth
                | Not
                | SameTerm
                | IsIri
                | IsBlank
                | IsLiteral
                | IsNumeric
                | LangMatches
                | StrStarts
                | StrEnds
                | Contains
                | Regex
        )
    }

    /// The word or sign that it is written with. A cast has a prefix before that.
    pub fn spelling(self) -> &'static str {
        match self {
            Function::Compare(comparison) | Function::CompareProperty(comparison) => {
                comparison.sign()
            }
            Function::Truth => "",
            Function::Not => "!",
            Function::Add | Function::UnaryPlus => "+",
            Function::Subtract | Function::UnaryMinus => "-",
            Function::Multiply => "*",
            Function::Divide => "/",
            Function::Cast(target) => target.local_name(),
            Function::SameTerm => "SAMETERM",
            Function::IsIri => "ISIRI",
            Function::IsBlank => "ISBLANK",
            Function::IsLiteral => "ISLITERAL",
            Function::IsNumeric => "ISNUMERIC",
            Function::Str => "STR",
            Function::Lang => "LANG",
            Function::Datatype => "DATATYPE",
            Function::Iri => "IRI",
            Function::BNode => "BNODE",
            Function::StrDt => "STRDT",
            Function::StrLang => "STRLANG",
            Function::Uuid => "UUID",
            Function::StrUuid => "STRUUID",
            Function::LangMatches => "LANGMATCHES",
            Function::StrLen => "STRLEN",
            Function::SubStr => "SUBSTR",
            Function::UCase => "UCASE",
            Function::LCase => "LCASE",
            Function::StrStarts => "STRSTARTS",
            Function::StrEnds => "STRENDS",
            Function::Contains => "CONTAINS",
            Function::StrBefore => "STRBEFORE",
            Function::StrAfter => "STRAFTER",
            Function::Concat => "CONCAT",
            Function::EncodeForUri => "ENCODE_FOR_URI",
            Function::Regex => "REGEX",
            Function::Replace => "REPLACE",
            Function::Abs => "ABS",
            Function::Round => "ROUND",
            Function::Ceil => "CEIL",
            Function::Floor => "FLOOR",
            Function::Rand => "RAND",
            Function::Now => "NOW",
            Function::Year => "YEAR",
            Function::Month => "MONTH",
            Function::Day => "DAY",
            Function::Hours => "HOURS",
            Function::Minutes => "MINUTES",
            Function::Seconds => "SECONDS",
            Function::Timezone => "TIMEZONE",
            Function::Tz => "TZ",
            Function::Md5 => "MD5",
            Function::Sha1 => "SHA1",
            Function::Sha256 => "SHA256",
            Function::Sha384 => "SHA384",
            Function::Sha512 => "SHA512",
        }
    }
}
