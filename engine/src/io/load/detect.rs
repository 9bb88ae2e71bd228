//! Telling a file's format from its name and its first lines.

use super::Format;
use super::input::stem_and_extension;
use super::text::Text;

const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";

/// The format that the extension names or, failing that, that the first statement suggests.
pub fn format(text: &Text) -> Format {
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
            && first.ends_with(['.', ';', ',', '{']));
    let is_xml = !is_turtle
        && (["<?xml", "<!", "<rdf:"]
            .iter()
            .any(|mark| start.starts_with(mark))
            || (start.starts_with('<') && start.contains("</")));
    let is_json = start.starts_with(['{', '[']) && start[1..].trim_start().starts_with(['"', '{']);
    // A document may have RDF inside it, so only its first tag counts.
    let first_tag = || {
        start
            .split('<')
            .find(|tag| tag.starts_with(char::is_alphabetic))
            .and_then(|tag| tag.split('>').next())
            .unwrap_or("")
    };
    let is_rdf = || {
        first_tag()
            .split_whitespace()
            .next()
            .is_some_and(|name| name.ends_with("RDF"))
            || (start.contains(RDF) && first_tag().contains(":about"))
    };
    match extension.parse() {
        // `.owl` and `.rdf` are used for Turtle too.
        Ok(Format::RdfXml) if is_turtle => Format::Turtle,
        Ok(format) if !matches!(format, Format::Xml | Format::Json) => format,
        _ if is_xml && is_rdf() => Format::RdfXml,
        _ if is_xml || extension == "xml" => Format::Xml,
        _ if is_json && super::document::is_lines(start) => Format::JsonLines,
        _ if is_json
            && (start.contains("\"@context\"")
                || start.contains("\"@graph\"")
                || (start.starts_with('[') && start.contains("\"@id\""))) =>
        {
            Format::JsonLd
        }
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
    let read = |format, text: &str| {
        oxrdfio::RdfParser::from_format(format)
            .for_slice(text)
            .take(200)
            .all(|quad| quad.is_ok())
    };
    let quads = lines()
        .take(200)
        .filter(|line| read(oxrdfio::RdfFormat::NQuads, line))
        .count();
    let sample = lines().take(200).count();
    if quads == sample || (2 * quads > sample && !read(oxrdfio::RdfFormat::TriG, &text.peek().text))
    {
        Format::NQuads
    } else {
        Format::TriG
    }
}
