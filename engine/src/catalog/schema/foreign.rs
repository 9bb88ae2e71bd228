//! Schema languages that wendb does not read. A text in one of them is refused by that name, which
//! says more than the first thing in it that fails to parse.

use crate::Error;

/// `error`, which is from parsing `text`, or else one that names the language that `text` is in.
pub fn named_if_foreign(error: Error, text: &str) -> Error {
    let Some(language) = foreign_language(text) else {
        return error;
    };
    Error::input(format_args!(
        "this schema is in {language}, which is not read"
    ))
    .help(
        "the schema languages are ShExC (`.shex`), XML's DTDs (`.dtd`) and wendb's own (`.schema`)",
    )
}

fn foreign_language(text: &str) -> Option<&'static str> {
    let start = text.trim_start();
    let has = |word: &str| text.contains(word);
    let is_json = start.starts_with(['{', '[']);
    let is_cypher = |line: &str| {
        let line = line.to_ascii_uppercase();
        let words: Vec<&str> = line.split_whitespace().take(3).collect();
        matches!(
            words[..],
            ["CREATE", "NODE" | "REL", "TABLE"]
                | ["CREATE", "CONSTRAINT" | "INDEX", ..]
                | ["CREATE", _, "INDEX"]
                | ["CREATE", "GRAPH", "TYPE"]
        )
    };
    if has("www.w3.org/ns/shacl") && (has("NodeShape") || has("property") || has("targetClass")) {
        Some("SHACL")
    } else if is_json && (has("\"shapes\"") || has("shex.jsonld") || has("\"Schema\"")) {
        Some("ShExJ")
    } else if is_json && has("json-schema.org") {
        Some("JSON Schema")
    } else if start.starts_with('<') && has("www.w3.org/2001/XMLSchema\"") && has("schema ") {
        Some("XML Schema (XSD)")
    } else if start.starts_with('<') && has("relaxng.org/ns/structure") {
        Some("RELAX NG")
    } else if has_sgml_notation(text) {
        Some("SGML's form of DTD")
    } else {
        text.lines().any(is_cypher).then_some("Cypher DDL")
    }
}

/// Whether a declaration has what XML dropped from SGML: the marks for tags that may be left out,
/// as in `<!ELEMENT p - O (#PCDATA)>`, or a comment after an entity's text.
fn has_sgml_notation(text: &str) -> bool {
    let is_mark = |word: &str| ["-", "O", "o"].contains(&word);
    text.split("<!").skip(1).any(|declaration| {
        let words: Vec<&str> = declaration.split_whitespace().take(16).collect();
        match words[..] {
            ["ELEMENT", _, start, end, ..] => is_mark(start) && is_mark(end),
            ["ENTITY", ..] => words
                .windows(2)
                .any(|pair| pair[0].ends_with('"') && pair[1].starts_with("--")),
            _ => false,
        }
    })
}
