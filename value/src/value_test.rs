//! Tests of one term against constants, and the keys of the terms that pass them.
//!
//! `?x >= 10 && ?x < 20` is such a test. Since the store keeps nodes in order of key, those that
//! pass can be found without reading the others.

use crate::compare::compare;
use crate::compound::Compound;
use crate::cypher::time::TIME_DATATYPE;
use crate::encoding::{self, Datatype, Parts};
use crate::key_ranges::{KeyBytes, KeyRange, KeyRanges, beginning_with, just_after, on_scale};
use crate::magnitude::{Magnitude, magnitude_of, scale};
use crate::numeric::NumericType;
use crate::zones::zones;
use crate::{Comparison, Semantics, Term};

/// A condition on one term.
#[derive(Clone, Debug)]
pub enum ValueTest {
    /// The term stands so to a constant.
    Compare(Comparison, Term, Semantics),
    /// `STRSTARTS`.
    StartsWith {
        /// What the text must begin with.
        prefix: String,
        /// Whether it is asked of `STR` of the term, which is a string for any name or literal.
        is_of_text: bool,
        /// Whether a name has a text even without `STR`.
        reads_names: bool,
    },
    /// `a && b`
    All(Vec<ValueTest>),
    /// `a || b`
    Any(Vec<ValueTest>),
}

/// What keys say about a test.
pub struct Bounds {
    /// Every term that passes has one of these.
    pub possible: KeyRanges,
    /// Every term that has one of these passes.
    pub certain: KeyRanges,
}

impl ValueTest {
    /// Whether it is true of `term`, as opposed to false or an error.
    pub fn holds(&self, term: Parts) -> bool {
        match self {
            &ValueTest::Compare(comparison, ref constant, semantics) => {
                compare(
                    &term.into(),
                    comparison,
                    &constant.parts().into(),
                    semantics,
                ) == Some(true)
            }
            ValueTest::StartsWith {
                prefix,
                is_of_text,
                reads_names,
            } => {
                let has_text = match term {
                    Parts::String(_) | Parts::Tagged { .. } => true,
                    Parts::Name(_) => *is_of_text || *reads_names,
                    Parts::Typed { .. } => *is_of_text,
                    Parts::Blank(_) => false,
                };
                has_text && term.text().starts_with(prefix)
            }
            ValueTest::All(parts) => parts.iter().all(|part| part.holds(term)),
            ValueTest::Any(parts) => parts.iter().any(|part| part.holds(term)),
        }
    }

    /// How many comparisons it may make of one term.
    pub fn size(&self) -> u64 {
        match self {
            ValueTest::Compare(..) | ValueTest::StartsWith { .. } => 1,
            ValueTest::All(parts) | ValueTest::Any(parts) => parts.iter().map(Self::size).sum(),
        }
    }

    /// Whether its [`bounds`](Self::bounds) depend on the graph's language tags.
    pub fn needs_tags(&self) -> bool {
        match self {
            ValueTest::Compare(..) => false,
            ValueTest::StartsWith { .. } => true,
            ValueTest::All(parts) | ValueTest::Any(parts) => parts.iter().any(Self::needs_tags),
        }
    }

    /// `None` if keys do not tell. `tags` are all the language tags in the graph, if they are known.
    pub fn bounds(&self, tags: Option<&[String]>) -> Option<Bounds> {
        let of_parts = |parts: &[ValueTest]| -> Option<Vec<Bounds>> {
            parts.iter().map(|part| part.bounds(tags)).collect()
        };
        match self {
            ValueTest::Compare(Comparison::NotEqual, ..) => None,
            &ValueTest::Compare(comparison, ref constant, semantics) => {
                match magnitude_of(constant.parts()) {
                    Some(magnitude) => by_magnitude(comparison, magnitude, semantics),
                    None => by_spelling(comparison, constant.parts(), semantics),
                }
            }
            ValueTest::StartsWith {
                prefix,
                is_of_text,
                reads_names,
            } => Some(by_prefix(prefix, *is_of_text, *reads_names, tags)),
            ValueTest::All(parts) => of_parts(parts)?.into_iter().reduce(|a, b| Bounds {
                possible: a.possible.and(&b.possible),
                certain: a.certain.and(&b.certain),
            }),
            ValueTest::Any(parts) => {
                let mut possible = Vec::new();
                let mut certain = Vec::new();
                for part in of_parts(parts)? {
                    possible.extend(part.possible);
                    certain.extend(part.certain);
                }
                Some(Bounds::of(certain, possible))
            }
        }
    }
}

impl Bounds {
    /// Terms in `others` may pass too.
    fn of(certain: Vec<KeyRange>, others: Vec<KeyRange>) -> Bounds {
        Bounds {
            possible: others.into_iter().chain(certain.clone()).collect(),
            certain: certain.into_iter().collect(),
        }
    }
}

/// The keys of the terms that are like `term` but for their text: of its datatype or its language.
pub fn keys_like(term: Parts) -> KeyRange {
    let encoded = term.encode();
    beginning_with(&encoded[..encoded.len() - term.text().len()])
}

/// The keys of the floats and doubles that have no magnitude, such as NaN and `1e9999999999`.
pub fn unmeasured_floats() -> [KeyRange; 2] {
    ["double", "float"].map(|datatype| {
        keys_like(Parts::Typed {
            text: "",
            datatype: Datatype::Xsd(datatype),
        })
    })
}

/// The keys of the times that only Cypher has, such as those in a named zone.
pub fn unmeasured_times() -> KeyRange {
    keys_like(Parts::Typed {
        text: "",
        datatype: Datatype::Other(TIME_DATATYPE),
    })
}

fn by_magnitude(
    comparison: Comparison,
    constant: Magnitude,
    semantics: Semantics,
) -> Option<Bounds> {
    let mut certain = Vec::new();
    let mut possible = Vec::new();
    for zone in zones(constant, semantics)? {
        let all = on_scale(zone.scale, 0..=u64::MAX);
        let near = on_scale(zone.scale, zone.near);
        let unsettled = on_scale(zone.scale, zone.unsettled);
        match comparison {
            Comparison::Less | Comparison::LessOrEqual => {
                possible.push(all.start.clone()..near.end);
                certain.push(all.start..unsettled.start);
            }
            Comparison::Greater | Comparison::GreaterOrEqual => {
                possible.push(near.start..all.end.clone());
                certain.push(unsettled.end..all.end);
            }
            Comparison::Equal | Comparison::NotEqual => possible.push(near),
        }
    }
    // `1e9999999999` has no magnitude, and as a double it is infinity.
    if semantics.heeds_datatypes() && matches!(constant.scale, scale::NUMBER | scale::FLOAT) {
        possible.extend(unmeasured_floats());
    }
    if semantics == Semantics::Cypher && matches!(constant.scale, scale::DATE_TIME | scale::TIME) {
        possible.push(unmeasured_times());
    }

    Some(Bounds::of(certain, possible))
}

fn by_spelling(comparison: Comparison, constant: Parts, semantics: Semantics) -> Option<Bounds> {
    // Lists are kept in the order of their text, which says nothing of their values.
    if Compound::of(constant).is_some() {
        return Some(Bounds::of(Vec::new(), vec![keys_like(constant)]));
    }
    let is_ordered = match constant {
        Parts::String(_) => true,
        Parts::Name(_) => semantics.reads_names(),
        Parts::Tagged { .. } => !semantics.heeds_datatypes(),
        _ if semantics.heeds_datatypes() && NumericType::of_literal(constant).is_some() => {
            return None;
        }
        Parts::Typed { .. } if semantics == Semantics::Cypher => return None,
        _ => false,
    };
    let key = KeyBytes::from(constant.encode());
    let itself = key.clone()..just_after(&key);
    let like = keys_like(constant);
    let certain = match comparison {
        Comparison::Less | Comparison::LessOrEqual if is_ordered => vec![like.start..key],
        Comparison::Greater | Comparison::GreaterOrEqual if is_ordered => {
            vec![itself.end.clone()..like.end]
        }
        _ => Vec::new(),
    };
    Some(Bounds::of(certain, vec![itself]))
}

fn by_prefix(prefix: &str, is_of_text: bool, reads_names: bool, tags: Option<&[String]>) -> Bounds {
    let whole_scale = |scale: u8| on_scale(scale, 0..=u64::MAX);
    let mut certain = vec![beginning_with(&Parts::String(prefix).encode())];
    let mut possible = Vec::new();
    for tag in tags.into_iter().flatten() {
        let tagged = Parts::Tagged {
            text: prefix,
            language: tag,
        };
        certain.push(beginning_with(&tagged.encode()));
    }
    if tags.is_none() {
        possible.push(beginning_with(&[encoding::TAGGED]));
    }
    if is_of_text || reads_names {
        certain.push(beginning_with(prefix.as_bytes()));
        // A name such as `120` sorts as a number, and not beside `12b`.
        if prefix.is_empty() || encoding::may_have_value(prefix.as_bytes()) {
            possible.extend(scale::OF_NAMES.map(whole_scale));
        }
    }
    if is_of_text {
        let scales = (0..=scale::DURATION).filter(|scale| !scale::OF_NAMES.contains(scale));
        possible.extend(scales.map(whole_scale));
        let tags = [encoding::XSD_TYPED, encoding::TYPED, encoding::COMPOUND];
        possible.extend(tags.map(|tag| beginning_with(&[tag])));
    }
    Bounds::of(certain, possible)
}
