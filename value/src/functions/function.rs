//! The functions and operators on terms.

use std::fmt::{self, Display, Formatter};
use std::ops::RangeInclusive;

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
    // SPARQL has none of the rest.
    /// `a % b`
    Remainder,
    IsList,
    Size,
    Get,
    Keys,
    Range,
    Split,
    ListSum,
    ListProduct,
    ListAverage,
    ListMin,
    ListMax,
    ListSlice,
    ListConcat,
    ListSort,
    ListReverse,
    ListDistinct,
    ListJoin,
    Length,
    Nodes,
    Relationships,
    Labels,
    /// `ALONG(?p, qty)`, where the property is a string.
    Along,
    Sqrt,
    Cbrt,
    Root,
    Power,
    Exp,
    Ln,
    Log,
    Log2,
    Log10,
    Epoch,
    EpochMilliseconds,
    FromEpoch,
    FromEpochMilliseconds,
    /// Whether two variables that patterns have bound hold the same node, label or record. No term is
    /// read to tell that, and no language has a word for it.
    Same,
    /// One of Cypher's.
    Cypher(crate::cypher::Function),
}

/// SPARQL's functions that are called by a word, each with that word and how many arguments it takes.
pub const NAMED_FUNCTIONS: &[(Function, &str, RangeInclusive<usize>)] = &[
    (Function::SameTerm, "SAMETERM", 2..=2),
    (Function::IsIri, "ISIRI", 1..=1),
    (Function::IsBlank, "ISBLANK", 1..=1),
    (Function::IsLiteral, "ISLITERAL", 1..=1),
    (Function::IsNumeric, "ISNUMERIC", 1..=1),
    (Function::Str, "STR", 1..=1),
    (Function::Lang, "LANG", 1..=1),
    (Function::Datatype, "DATATYPE", 1..=1),
    (Function::Iri, "IRI", 1..=1),
    (Function::BNode, "BNODE", 0..=1),
    (Function::StrDt, "STRDT", 2..=2),
    (Function::StrLang, "STRLANG", 2..=2),
    (Function::Uuid, "UUID", 0..=0),
    (Function::StrUuid, "STRUUID", 0..=0),
    (Function::LangMatches, "LANGMATCHES", 2..=2),
    (Function::StrLen, "STRLEN", 1..=1),
    (Function::SubStr, "SUBSTR", 2..=3),
    (Function::UCase, "UCASE", 1..=1),
    (Function::LCase, "LCASE", 1..=1),
    (Function::StrStarts, "STRSTARTS", 2..=2),
    (Function::StrEnds, "STRENDS", 2..=2),
    (Function::Contains, "CONTAINS", 2..=2),
    (Function::StrBefore, "STRBEFORE", 2..=2),
    (Function::StrAfter, "STRAFTER", 2..=2),
    (Function::Concat, "CONCAT", 0..=usize::MAX),
    (Function::EncodeForUri, "ENCODE_FOR_URI", 1..=1),
    (Function::Regex, "REGEX", 2..=3),
    (Function::Replace, "REPLACE", 3..=4),
    (Function::Abs, "ABS", 1..=1),
    (Function::Round, "ROUND", 1..=1),
    (Function::Ceil, "CEIL", 1..=1),
    (Function::Floor, "FLOOR", 1..=1),
    (Function::Rand, "RAND", 0..=0),
    (Function::Now, "NOW", 0..=0),
    (Function::Year, "YEAR", 1..=1),
    (Function::Month, "MONTH", 1..=1),
    (Function::Day, "DAY", 1..=1),
    (Function::Hours, "HOURS", 1..=1),
    (Function::Minutes, "MINUTES", 1..=1),
    (Function::Seconds, "SECONDS", 1..=1),
    (Function::Timezone, "TIMEZONE", 1..=1),
    (Function::Tz, "TZ", 1..=1),
    (Function::Md5, "MD5", 1..=1),
    (Function::Sha1, "SHA1", 1..=1),
    (Function::Sha256, "SHA256", 1..=1),
    (Function::Sha384, "SHA384", 1..=1),
    (Function::Sha512, "SHA512", 1..=1),
];

/// Those that the native language has besides.
pub const NATIVE_FUNCTIONS: &[(Function, &str, RangeInclusive<usize>)] = &[
    (Function::IsList, "ISLIST", 1..=1),
    (Function::Size, "SIZE", 1..=1),
    (Function::Get, "GET", 2..=2),
    (Function::Keys, "KEYS", 1..=1),
    (Function::Range, "RANGE", 2..=3),
    (Function::Split, "SPLIT", 2..=2),
    (Function::ListSum, "LIST_SUM", 1..=1),
    (Function::ListProduct, "LIST_PRODUCT", 1..=1),
    (Function::ListAverage, "LIST_AVG", 1..=1),
    (Function::ListMin, "LIST_MIN", 1..=1),
    (Function::ListMax, "LIST_MAX", 1..=1),
    (Function::ListSlice, "LIST_SLICE", 2..=3),
    (Function::ListConcat, "LIST_CONCAT", 0..=usize::MAX),
    (Function::ListSort, "LIST_SORT", 1..=1),
    (Function::ListReverse, "LIST_REVERSE", 1..=1),
    (Function::ListDistinct, "LIST_DISTINCT", 1..=1),
    (Function::ListJoin, "LIST_JOIN", 2..=2),
    (Function::Length, "LENGTH", 1..=1),
    (Function::Nodes, "NODES", 1..=1),
    (Function::Relationships, "RELATIONSHIPS", 1..=1),
    (Function::Labels, "LABELS", 1..=1),
    (Function::Along, "ALONG", 2..=2),
    (Function::Sqrt, "SQRT", 1..=1),
    (Function::Cbrt, "CBRT", 1..=1),
    (Function::Root, "ROOT", 2..=2),
    (Function::Power, "POW", 2..=2),
    (Function::Exp, "EXP", 1..=1),
    (Function::Ln, "LN", 1..=1),
    (Function::Log, "LOG", 1..=2),
    (Function::Log2, "LOG2", 1..=1),
    (Function::Log10, "LOG10", 1..=1),
    (Function::Epoch, "EPOCH", 1..=1),
    (Function::EpochMilliseconds, "EPOCH_MS", 1..=1),
    (Function::FromEpoch, "FROM_EPOCH", 1..=1),
    (Function::FromEpochMilliseconds, "FROM_EPOCH_MS", 1..=1),
];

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
                | Same
                | SameTerm
                | IsIri
                | IsBlank
                | IsLiteral
                | IsNumeric
                | IsList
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
            Function::Cypher(function) => function.spelling(),
            Function::Same => "SAME",
            Function::Not => "!",
            Function::Add | Function::UnaryPlus => "+",
            Function::Subtract | Function::UnaryMinus => "-",
            Function::Multiply => "*",
            Function::Divide => "/",
            Function::Remainder => "%",
            Function::Cast(target) => target.local_name(),
            _ => NAMED_FUNCTIONS
                .iter()
                .chain(NATIVE_FUNCTIONS)
                .find(|named| named.0 == self)
                .map_or("", |named| named.1),
        }
    }
}
