//! Telling a file's format from its name and its first lines.

use json_event_parser::JsonEvent;
use oxttl::{NQuadsParser, TriGParser};
use wendb_value::xsd::RDF;

use super::input::stem_and_extension;
use super::text::Text;
use super::{Format, ReadOptions, graph_file, refusals};
use crate::Result;

/// The format that the user named, or else the one that the extension and the first statement
/// suggest. Fails for one that is known and not read.
pub fn format(text: &Text, options: &ReadOptions) -> Result<Format> {
    if let Some(format) = options.format {
        return Ok(format);
    }
    let start = wendb_query::lexical::skip(&text.peek().text);
    refusals::textual(start, root_tag(start))
        .and_then(|()| refusals::settings(start, &stem_and_extension(&text.path).1))
        .map_err(|error| error.in_file(&text.path, None))?;
    Ok(graph_format(start).unwrap_or_else(|| by_name_and_start(text, options)))
}

/// The first tag of the XML in `start`, with its attributes.
fn root_tag(mut start: &str) -> &str {
    while start.starts_with('<') {
        let rest = match &start[1..] {
            rest if rest.starts_with("!--") => rest.split_once("-->").map(|it| it.1),
            rest if rest.starts_with(['!', '?']) => rest.find('<').map(|next| &rest[next..]),
            tag => return tag.split('>').next().unwrap_or(""),
        };
        start = rest
            .and_then(|rest| Some(&rest[rest.find('<')?..]))
            .unwrap_or("");
    }
    ""
}

/// A format of graphs that `start` cannot be mistaken in, whatever its file is called.
fn graph_format(start: &str) -> Option<Format> {
    let root = root_tag(start).split_whitespace().next().unwrap_or("");
    let begins = |mark: &str| {
        start
            .get(..mark.len())
            .is_some_and(|it| it.eq_ignore_ascii_case(mark))
    };
    match root.rsplit(':').next() {
        Some("graphml") => Some(Format::GraphMl),
        Some("gexf") => Some(Format::Gexf),
        _ if begins("%%MatrixMarket") => Some(Format::MatrixMarket),
        _ if begins("format-version:") || begins("[Term]") => Some(Format::Obo),
        _ if graph_file::is_gml(start) => Some(Format::Gml),
        _ if graph_file::is_dot(start) => Some(Format::Dot),
        _ => None,
    }
}

/// Whether the outermost object of `start`, or one in its outermost array, has a keyword of JSON-LD.
fn is_json_ld(start: &str) -> bool {
    let mut parser = json_event_parser::SliceJsonParser::new(start.as_bytes());
    let is_array = start.starts_with('[');
    let mut depth = 0;
    loop {
        match parser.parse_next() {
            Ok(JsonEvent::StartObject | JsonEvent::StartArray) => depth += 1,
            Ok(JsonEvent::EndObject | JsonEvent::EndArray) => depth -= 1,
            Ok(JsonEvent::ObjectKey(key))
                if depth == 1 + usize::from(is_array)
                    && (key == "@context" || key == "@graph" || (is_array && key == "@id")) =>
            {
                return true;
            }
            Ok(JsonEvent::Eof) | Err(_) => return false,
            Ok(_) => {}
        }
    }
}

fn by_name_and_start(text: &Text, options: &ReadOptions) -> Format {
    let extension = stem_and_extension(&text.path).1;
    let start = wendb_query::lexical::skip(&text.peek().text);
    let first = start.split(['\n', '\r']).next().unwrap_or("").trim_end();
    let directive = first.split_whitespace().next().is_some_and(|word| {
        ["@prefix", "@base", "prefix", "base"]
            .iter()
            .any(|known| word.eq_ignore_ascii_case(known))
    });
    let is_turtle = (directive && first.contains('<'))
        || ((first.starts_with('<') || first.starts_with("_:"))
            && !first.starts_with("<!")
            && !first.starts_with("<?")
            && first.ends_with(['.', ';', ',', '{']));
    let is_xml = !is_turtle
        && (["<?xml", "<!", "<rdf:"]
            .iter()
            .any(|mark| start.starts_with(mark))
            || (start.starts_with('<') && start.contains("</")));
    let is_json = start.starts_with(['{', '[']) && start[1..].trim_start().starts_with(['"', '{']);
    // A document may have RDF inside it, so only its first tag counts.
    let first_tag = || root_tag(start);
    let is_rdf = || {
        first_tag()
            .split_whitespace()
            .next()
            .is_some_and(|name| name.ends_with("RDF"))
            || (start.contains(RDF) && first_tag().contains(":about"))
    };
    let is_a_graph = || graph_file::is_node_link(text, options);
    match extension.parse() {
        // `.owl` and `.rdf` are used for Turtle too.
        Ok(Format::RdfXml) if is_turtle => Format::Turtle,
        Ok(Format::JsonLines) if super::document::is_lines(start) && is_a_graph() => {
            Format::NodeLink
        }
        Ok(format) if !matches!(format, Format::Xml | Format::Json) => format,
        _ if is_xml && is_rdf() => Format::RdfXml,
        _ if is_xml || extension == "xml" => Format::Xml,
        _ if is_json && !super::document::is_lines(start) && is_json_ld(start) => Format::JsonLd,
        _ if is_json && is_a_graph() => Format::NodeLink,
        _ if is_json && super::document::is_lines(start) => Format::JsonLines,
        _ if is_json || extension == "json" => Format::Json,
        _ if is_turtle => by_lines(text),
        _ => Format::Table,
    }
}

/// N-Quads, which holds N-Triples, if it reads most of the first lines and Turtle has nothing more
/// to say of the others; otherwise TriG, which holds Turtle.
fn by_lines(text: &Text) -> Format {
    let lines = || {
        text.peek()
            .text
            .split(['\n', '\r'])
            .filter(|line| !wendb_query::lexical::skip(line).is_empty())
    };
    let is_quad = |line: &&str| {
        NQuadsParser::new()
            .for_slice(*line)
            .all(|quad| quad.is_ok())
    };
    let is_trig = || {
        let quads = TriGParser::new().for_slice(&text.peek().text);
        quads.take(200).all(|quad| quad.is_ok())
    };
    let quads = lines().take(200).filter(is_quad).count();
    let sample = lines().take(200).count();
    if quads == sample || (2 * quads > sample && !is_trig()) {
        Format::NQuads
    } else {
        Format::TriG
    }
}
