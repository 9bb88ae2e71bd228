//! What the tag of a node or an edge says itself, in GraphML and GEXF.

use super::attributes::Attributes;
use super::audit::Audit;
use crate::Result;
use crate::read::document::Element;
use crate::read::property::Kind;

/// How the names begin that speak to a parser or an editor, and say nothing of the graph.
const HINTS: [&str; 4] = ["xmlns", "parse.", "yfiles.", "wendb:"];

/// The values that the tag has under `names`.
pub fn own_attributes(element: &Element, names: &[(&str, Kind)]) -> Result<Attributes> {
    let mut attributes = Attributes::default();
    for &(name, kind) in names {
        if let Some(text) = element.attribute(name).filter(|text| !text.is_empty()) {
            attributes.push_text(name, text, kind)?;
        }
    }
    Ok(attributes)
}

/// Tells `audit` of what the tag has beside the `known` names.
pub fn tally_others(element: &Element, known: &[&str], audit: &mut Audit) {
    for name in element.attributes.iter().map(|attribute| attribute.name) {
        if !known.contains(&name) && !HINTS.iter().any(|hint| name.starts_with(hint)) {
            audit.tally(
                "other attributes in the tags of nodes and edges were left out",
                name,
            );
        }
    }
}
