//! Names in RDF, which has only IRIs. A name that is not an IRI is written in a namespace of ours,
//! and read back as itself.

use std::borrow::Cow;

use oxrdf::NamedNodeRef;
use oxrdf::vocab::rdf;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

/// The namespace of plain names.
pub const NAMES: &str = "urn:wendb:name:";

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_');

/// `name` in the namespace of plain names.
pub fn wrap(name: &str) -> String {
    format!("{NAMES}{}", utf8_percent_encode(name, ESCAPED))
}

/// The IRI that [`name_of`] turns back into `name`.
pub fn iri_of(name: &str) -> Cow<'_, str> {
    if !name.starts_with(NAMES) && NamedNodeRef::new(name).is_ok() {
        name.into()
    } else {
        wrap(name).into()
    }
}

/// [`iri_of`] for the datatype of a literal that has no language.
pub fn iri_of_datatype(name: &str) -> Cow<'_, str> {
    // RDF keeps this datatype for strings that have one.
    if name == rdf::LANG_STRING.as_str() {
        wrap(name).into()
    } else {
        iri_of(name)
    }
}

/// The name that [`wrap`] turns into `iri`, if there is one.
#[inline]
pub fn wrapped_name(iri: &str) -> Option<Cow<'_, str>> {
    let name = iri
        .strip_prefix(NAMES)
        .and_then(|local| percent_decode_str(local).decode_utf8().ok());
    name.filter(|name| wrap(name) == iri)
}

/// The name that `iri` stands for.
#[inline]
pub fn name_of(iri: &str) -> Cow<'_, str> {
    wrapped_name(iri).unwrap_or(iri.into())
}
