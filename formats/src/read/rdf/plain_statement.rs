//! A quick reader for the commonest lines of N-Triples and N-Quads, such as
//!
//! ```text
//! <http://example.org/Inn> <http://example.org/length> "517"^^<http://example.org/km> .
//! ```
//!
//! The general parser copies every term and checks every IRI from its first letter, which took two
//! thirds of a load. This reader borrows the terms, and checks each namespace once.
//!
//! It never reports a mistake. It *declines* any line that is not plainly right (one with an
//! escape, a comment or unusual spacing, say), and the general parser then reads or refuses that.
//! So a load is exactly as strict with it as without.

use oxiri::Iri;

/// How many namespaces are remembered. A file seldom uses more in one stretch.
const KNOWN_NAMESPACES: usize = 8;

/// The bytes that an IRI may have in its host, path, query and fragment alike.
const SAFE_ANYWHERE: [bool; 256] = {
    let mut table = [false; 256];
    let mut byte = 0u8;
    while byte < 128 {
        table[byte as usize] = byte.is_ascii_alphanumeric()
            || matches!(
                byte,
                b'-' | b'.' | b'_' | b'~' | b'!' | b'$' | b'&'..=b',' | b';' | b'='
            );
        byte += 1;
    }
    table
};

/// A term, without the marks around it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RdfTerm<'a> {
    Iri(&'a str),
    Blank(&'a str),
    String(&'a str),
    Tagged { text: &'a str, language: &'a str },
    Typed { text: &'a str, datatype: &'a str },
}

/// A triple, and whether it belongs to a named graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Statement<'a> {
    pub subject: RdfTerm<'a>,
    pub predicate: &'a str,
    pub object: RdfTerm<'a>,
    pub in_named_graph: bool,
}

/// Reads the lines of one text. Each method takes what it reads off the front of `rest`.
pub struct PlainStatements<'a> {
    allows_graphs: bool,
    /// Beginnings of valid IRIs that stay valid whatever safe bytes follow.
    namespaces: Vec<&'a str>,
}

impl<'a> PlainStatements<'a> {
    /// With `allows_graphs`, the text is N-Quads.
    pub fn new(allows_graphs: bool) -> Self {
        PlainStatements {
            allows_graphs,
            namespaces: Vec::new(),
        }
    }

    /// The statement on `line`, or `None` to leave the line to the general parser.
    #[inline]
    pub fn read(&mut self, line: &'a str) -> Option<Statement<'a>> {
        let rest = &mut { line };
        let subject = self.node(rest)?;
        skip_blank(rest)?;
        let predicate = self.iri(rest)?;
        skip_blank(rest)?;
        let object = match rest.starts_with('"') {
            true => self.literal(rest)?,
            false => self.node(rest)?,
        };
        skip_blank(rest)?;
        let in_named_graph = self.allows_graphs && *rest != ".";
        if in_named_graph {
            self.node(rest)?;
            skip_blank(rest)?;
        }
        (*rest == ".").then_some(Statement {
            subject,
            predicate,
            object,
            in_named_graph,
        })
    }

    #[inline]
    fn node(&mut self, rest: &mut &'a str) -> Option<RdfTerm<'a>> {
        let Some(after_mark) = rest.strip_prefix("_:") else {
            return self.iri(rest).map(RdfTerm::Iri);
        };
        *rest = after_mark;
        let label = take_while(rest, |byte| byte.is_ascii_alphanumeric() || *byte == b'_');
        (!label.is_empty()).then_some(RdfTerm::Blank(label))
    }

    #[inline]
    fn iri(&mut self, rest: &mut &'a str) -> Option<&'a str> {
        let inside = rest.strip_prefix('<')?;
        let length = self
            .known_length(inside)
            .or_else(|| self.checked_length(inside))?;
        *rest = &inside[length + 1..];
        Some(&inside[..length])
    }

    /// The length of the IRI that `inside` begins with, if that is a known namespace and safe bytes.
    #[inline]
    fn known_length(&mut self, inside: &str) -> Option<usize> {
        for place in 0..self.namespaces.len() {
            let namespace = self.namespaces[place];
            let Some(local) = inside.as_bytes().strip_prefix(namespace.as_bytes()) else {
                continue;
            };
            let end = local
                .iter()
                .position(|&byte| !SAFE_ANYWHERE[usize::from(byte)])?;
            if local[end] == b'>' {
                // What is used often drifts to the front.
                self.namespaces.swap(place, place.saturating_sub(1));
                return Some(namespace.len() + end);
            }
        }
        None
    }

    /// The same for any valid IRI. Remembers its namespace, provided that any safe bytes may follow
    /// that. They may not follow `http://example.org:`, which needs a port.
    #[cold]
    fn checked_length(&mut self, inside: &'a str) -> Option<usize> {
        let iri = &inside[..memchr::memchr(b'>', inside.as_bytes())?];
        Iri::parse(iri).ok()?;
        let namespace = iri.trim_end_matches(|c: char| c.is_ascii() && SAFE_ANYWHERE[c as usize]);
        let has_no_host = !namespace.contains("//");
        if namespace.ends_with(['/', '#']) || (namespace.ends_with(':') && has_no_host) {
            self.namespaces.truncate(KNOWN_NAMESPACES - 1);
            self.namespaces.push(namespace);
        }
        Some(iri.len())
    }

    #[inline]
    fn literal(&mut self, rest: &mut &'a str) -> Option<RdfTerm<'a>> {
        let inside = rest.strip_prefix('"')?;
        let end = memchr::memchr2(b'"', b'\\', inside.as_bytes())?;
        let text = &inside[..end];
        *rest = inside[end..].strip_prefix('"')?;
        if let Some(after_mark) = rest.strip_prefix("^^") {
            *rest = after_mark;
            // `rdf:langString` and `rdf:dirLangString` have rules of their own.
            let datatype = self.iri(rest).filter(|iri| !iri.ends_with("angString"))?;
            Some(RdfTerm::Typed { text, datatype })
        } else if let Some(after_mark) = rest.strip_prefix('@') {
            *rest = after_mark;
            let language = take_while(rest, u8::is_ascii_lowercase);
            matches!(language.len(), 2 | 3).then_some(RdfTerm::Tagged { text, language })
        } else {
            Some(RdfTerm::String(text))
        }
    }
}

/// Takes one space or tab.
#[inline]
fn skip_blank(rest: &mut &str) -> Option<()> {
    matches!(rest.as_bytes().first()?, b' ' | b'\t').then(|| *rest = &rest[1..])
}

/// Takes the ASCII bytes that are `wanted`.
#[inline]
fn take_while<'a>(rest: &mut &'a str, wanted: impl Fn(&u8) -> bool) -> &'a str {
    let (taken, after) = rest.split_at(rest.bytes().take_while(wanted).count());
    *rest = after;
    taken
}

#[cfg(test)]
mod tests {

    use oxttl::{NQuadsParser, NTriplesParser};

    use super::*;
    use crate::read::Format;
    use crate::read::rdf::statements::statement_of;

    const LINES: [&str; 7] = [
        "<http://example.org/a> <http://example.org/p#q> <http://example.org:80/b?c=d> .",
        "<urn:x:a> <urn:x:p> \"Rhône\" .",
        "_:b1 <http://example.org/p> \"text\"@en .",
        "<http://example.org:80> <http://[::1]/p> _:0af3 .",
        "<http://example.org/é%41> <a:b> \"1\"^^<http://www.w3.org/2001/XMLSchema#integer> .",
        "<a:s>\t<a:p>\t<a:o>\t<a:graph>\t.",
        "<a:s> <a:p> \"x\"^^<http://www.w3.org/1999/02/22-rdf-syntax-ns#langString> .",
    ];

    /// A line with up to three characters added, removed or replaced.
    fn mistyped(random: &mut fastrand::Rng) -> String {
        let mut line: Vec<char> = LINES[random.usize(..LINES.len())].chars().collect();
        for _ in 0..random.usize(..4) {
            let typed = match random.u8(..3) {
                0 => None,
                1 => Some(char::from(random.u8(..128))).filter(|c| !matches!(c, '\n' | '\r')),
                _ => random.choice("<>\"\\ .#/:%@_-^é\u{fffe}".chars().collect::<Vec<_>>()),
            };
            let at = random.usize(..line.len());
            line.splice(at..at + random.usize(..2), typed);
        }
        line.into_iter().collect()
    }

    #[test]
    fn whatever_it_reads_the_general_parser_reads_alike() {
        let mut random = fastrand::Rng::with_seed(1);
        let lines: Vec<String> = (0..40_000).map(|_| mistyped(&mut random)).collect();
        for format in [Format::NTriples, Format::NQuads] {
            let mut reader = PlainStatements::new(format == Format::NQuads);
            let mut read = 0;
            for line in &lines {
                let Some(statement) = reader.read(line) else {
                    continue;
                };
                let quads: Vec<_> = if format == Format::NQuads {
                    NQuadsParser::new()
                        .for_slice(line)
                        .map(|quad| quad.expect(line))
                        .collect()
                } else {
                    let triples = NTriplesParser::new()
                        .for_slice(line)
                        .map(|triple| triple.expect(line));
                    triples
                        .map(|triple| triple.in_graph(oxrdf::GraphName::DefaultGraph))
                        .collect()
                };
                assert_eq!(quads.len(), 1, "{line}");
                assert_eq!(statement_of(&quads[0]).unwrap(), statement, "{line}");
                read += 1;
            }
            assert!(read > lines.len() / 4, "only {read} lines were read");
        }
    }
}
