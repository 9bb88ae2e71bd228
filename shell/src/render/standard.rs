//! The W3C's formats for the results of SPARQL: XML, CSV and TSV. JSON is [apart](super::json).

use std::fmt::Write as _;
use std::io::Write;

use wendb::text::{is_invisible, visible};
use wendb::{Row, Rows, Term};

use super::csv::{has_any, is_formula};
use super::stream;
use crate::failure::{Failure, Outcome, say};

const XSD_INTEGER: &str = "http://www.w3.org/2001/XMLSchema#integer";

/// Writes `header`, and then what `push_row` appends for each row.
fn write_each(
    rows: &mut Rows,
    header: String,
    out: &mut dyn Write,
    mut push_row: impl FnMut(&mut String, &Row) -> Outcome,
) -> Outcome<u64> {
    stream(rows, header, out, |rows, piece| {
        let row = rows.next().transpose()?;
        row.iter().try_for_each(|row| push_row(piece, row))?;
        Ok(row.is_some())
    })
}

/// Appends `text` so that it stays text, in an element or in an attribute.
fn push_xml_text(out: &mut String, text: &str) -> Outcome {
    for c in text.chars() {
        match c {
            '<' => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            '&' => out.push_str("&amp;"),
            '"' => out.push_str("&quot;"),
            '\0'..='\u{8}' | '\u{b}' | '\u{c}' | '\u{e}'..='\u{1f}' | '\u{fffe}' | '\u{ffff}' => {
                return Err(Failure::Message(format!(
                    "XML cannot hold the character U+{:04X}, which is in the answer; choose \
                     the format `json`",
                    u32::from(c)
                )));
            }
            _ if is_invisible(c) => _ = write!(out, "&#{};", u32::from(c)),
            _ => out.push(c),
        }
    }
    Ok(())
}

fn push_xml_term(out: &mut String, term: &Term) -> Outcome {
    let (element, attribute) = match term {
        Term::Literal(literal) => {
            let language = literal.language().map(|tag| ("xml:lang", tag));
            let datatype = literal.datatype().map(|iri| ("datatype", iri));
            ("literal", language.or(datatype))
        }
        Term::Blank(_) => ("bnode", None),
        _ => ("uri", None),
    };
    out.extend(["<", element]);
    if let Some((name, value)) = attribute {
        out.extend([" ", name, "=\""]);
        push_xml_text(out, value)?;
        out.push('"');
    }
    out.push('>');
    push_xml_text(out, term.text())?;
    out.extend(["</", element, ">"]);
    Ok(())
}

pub(super) fn write_xml(rows: &mut Rows, out: &mut dyn Write) -> Outcome<u64> {
    let mut header = String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
    header.push_str("<sparql xmlns=\"http://www.w3.org/2005/sparql-results#\">\n  <head>\n");
    let mut names = Vec::new();
    for column in rows.columns() {
        let mut name = String::new();
        push_xml_text(&mut name, column)?;
        header.extend(["    <variable name=\"", &name, "\"/>\n"]);
        names.push(name);
    }
    header.push_str("  </head>\n");
    if rows.is_boolean() {
        let holds = rows.next().transpose()?.is_some();
        writeln!(out, "{header}  <boolean>{holds}</boolean>\n</sparql>")?;
        return Ok(holds.into());
    }
    header.push_str("  <results>\n");
    let count = write_each(rows, header, out, |piece, row| {
        piece.push_str("    <result>\n");
        for (name, term) in names.iter().zip(row.iter()) {
            if *term != Term::Unbound {
                piece.extend(["      <binding name=\"", name, "\">"]);
                push_xml_term(piece, term)?;
                piece.push_str("</binding>\n");
            }
        }
        piece.push_str("    </result>\n");
        Ok(())
    })?;
    writeln!(out, "  </results>\n</sparql>")?;
    Ok(count)
}

/// Each term's bare text, exactly, in lines that end in CR LF. The standard leaves no room for a
/// mark before a formula, so a warning tells of the first.
pub(super) fn write_csv(rows: &mut Rows, terminal: bool, out: &mut dyn Write) -> Outcome<u64> {
    let mut has_formula = false;
    let header = rows.columns().join(",") + "\r\n";
    let count = stream(rows, header, out, |rows, piece| {
        let Some(row) = rows.next_texts()? else {
            return Ok(false);
        };
        for (column, text) in row.enumerate() {
            if column > 0 {
                piece.push(',');
            }
            let Some(text) = text else { continue };
            let text = if terminal { &visible(text) } else { text };
            has_formula |= is_formula(text);
            if has_any(text, b",\"\n\r") {
                piece.extend(["\"", &text.replace('"', "\"\""), "\""]);
            } else {
                piece.push_str(text);
            }
        }
        piece.push_str("\r\n");
        Ok(true)
    })?;
    if has_formula {
        say(
            "warning: a spreadsheet would take a cell of this CSV for a formula; import the \
             columns as text, or use the native language, whose CSV marks such cells",
        );
    }
    Ok(count)
}

/// Appends `<iri>`, with escapes for what Turtle does not allow there. A plain name may have any.
fn push_iri(out: &mut String, iri: &str) {
    out.push('<');
    let is_allowed = |byte: u8| byte.is_ascii_graphic() && !b"<>\"{}|^`\\".contains(&byte);
    if iri.bytes().all(is_allowed) {
        return out.extend([iri, ">"]);
    }
    for c in iri.chars() {
        if is_invisible(c) || " <>\"{}|^`\\".contains(c) {
            _ = write!(out, "\\u{:04X}", u32::from(c));
        } else {
            out.push(c);
        }
    }
    out.push('>');
}

fn push_turtle_term(out: &mut String, term: &Term) {
    let literal = match term {
        Term::Literal(literal) => literal,
        Term::Name(name) => return push_iri(out, name),
        Term::Blank(label) => return out.extend(["_:", label]),
        _ => return,
    };
    let text = literal.text();
    if literal.datatype() == Some(XSD_INTEGER) && text.parse::<i128>().is_ok() {
        return out.push_str(text);
    }
    let is_plain = |byte: u8| (b' '..=b'~').contains(&byte) & (byte != b'"') & (byte != b'\\');
    if text.bytes().fold(true, |all, byte| all & is_plain(byte)) {
        out.extend(["\"", text, "\""]);
    } else {
        let escaped = text.replace('\\', "\\\\").replace('"', "\\\"");
        out.extend(["\"", &visible(&escaped), "\""]);
    }
    if let Some(tag) = literal.language() {
        out.extend(["@", tag]);
    } else if let Some(datatype) = literal.datatype() {
        out.push_str("^^");
        push_iri(out, datatype);
    }
}

/// A header of `?variables`, and then terms as Turtle writes them without prefixes.
pub(super) fn write_tsv(rows: &mut Rows, out: &mut dyn Write) -> Outcome<u64> {
    let names: Vec<_> = rows
        .columns()
        .iter()
        .map(|name| format!("?{name}"))
        .collect();
    write_each(rows, names.join("\t") + "\n", out, |piece, row| {
        for (column, term) in row.iter().enumerate() {
            if column > 0 {
                piece.push('\t');
            }
            push_turtle_term(piece, term);
        }
        piece.push('\n');
        Ok(())
    })
}
