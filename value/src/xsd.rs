//! The datatypes of XML Schema, and the few words of RDF's own vocabulary that terms need.

use std::ops::RangeInclusive;

use crate::Semantics;
use crate::encoding::{Datatype, Parts};
use crate::numeric::NumericType;
use crate::scalar::read_boolean;
use crate::temporal::{Moment, MomentType, duration_of};

/// The namespace of XML Schema's datatypes.
pub const XSD: &str = "http://www.w3.org/2001/XMLSchema#";

/// The namespace of RDF's own vocabulary.
pub const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";

/// The label from a node to its type.
pub const RDF_TYPE: &str = oxrdf::vocab::rdf::TYPE.as_str();

/// The datatype of a string that has a language.
pub const LANG_STRING: &str = oxrdf::vocab::rdf::LANG_STRING.as_str();

/// `xsd:integer` and the datatypes that are derived from it, each with its values.
pub(crate) const INTEGER_TYPES: [(&str, RangeInclusive<i128>); 13] = [
    ("integer", i128::MIN..=i128::MAX),
    ("int", i32::MIN as i128..=i32::MAX as i128),
    ("long", i64::MIN as i128..=i64::MAX as i128),
    ("short", i16::MIN as i128..=i16::MAX as i128),
    ("byte", i8::MIN as i128..=i8::MAX as i128),
    ("nonNegativeInteger", 0..=i128::MAX),
    ("positiveInteger", 1..=i128::MAX),
    ("nonPositiveInteger", i128::MIN..=0),
    ("negativeInteger", i128::MIN..=-1),
    ("unsignedLong", 0..=u64::MAX as i128),
    ("unsignedInt", 0..=u32::MAX as i128),
    ("unsignedShort", 0..=u16::MAX as i128),
    ("unsignedByte", 0..=u8::MAX as i128),
];

/// The values of the datatype with this local name, if they are integers.
#[inline]
pub(crate) fn integer_range(datatype: impl AsRef<[u8]>) -> Option<RangeInclusive<i128>> {
    let mut types = INTEGER_TYPES.iter();
    let (_, range) = types.find(|(name, _)| name.as_bytes() == datatype.as_ref())?;
    Some(range.clone())
}

/// Whether the text of `term` is a lexical form of its datatype, to the letter of XML Schema 1.0.
/// That is true of every term whose datatype is not one of its numbers, times, Booleans or
/// `xsd:duration`.
///
/// Comparisons are more forgiving than this: they take `" 7 "^^xsd:int` for 7.
pub fn is_well_formed(term: Parts) -> bool {
    let Parts::Typed {
        text,
        datatype: Datatype::Xsd(datatype),
    } = term
    else {
        return true;
    };
    let has_value = match datatype {
        "boolean" => read_boolean(text).is_some(),
        "duration" => duration_of(term).is_some(),
        _ if MomentType::named(datatype).is_some() => {
            let has_zone = |moment: Moment| moment.instant.timezone().is_some();
            Moment::of(term, Semantics::Strict)
                .is_some_and(|moment| datatype != "dateTimeStamp" || has_zone(moment))
        }
        _ if term.sort().is_number() => NumericType::of_literal(term).is_some() && text != "+INF",
        _ => return true,
    };
    has_value && text.trim() == text
}
