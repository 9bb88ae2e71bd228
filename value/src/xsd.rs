//! The datatypes of XML Schema, and the few words of RDF's own vocabulary that terms need.

/// The namespace of XML Schema's datatypes.
pub const XSD: &str = "http://www.w3.org/2001/XMLSchema#";

/// The namespace of RDF's own vocabulary.
pub const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";

/// The label from a node to its type.
pub const RDF_TYPE: &str = oxrdf::vocab::rdf::TYPE.as_str();

/// The datatype of a string that has a language.
pub const LANG_STRING: &str = oxrdf::vocab::rdf::LANG_STRING.as_str();
