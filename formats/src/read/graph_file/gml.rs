//! GML, the Graph Modelling Language: keys with values, which may be lists in brackets.
//!
//! ```text
//! graph [ directed 1  node [ id 0 label "a" ]  node [ id 1 ]  edge [ source 0 target 1 ] ]
//! ```
//!
//! Edges refer to a node by its `id`. Its name is its `label`, as in NetworkX, or else that id. So
//! the names of all nodes are kept to the end of the file.

use foldhash::{HashMap, HashSet};

use super::attributes::{Attributes, ENTRY_BYTES};
use super::audit::{Audit, GRAPH_ATTRIBUTES};
use super::scanner::{Scanner, unclosed};
use super::sink::{DEPTH, Directedness, PendingEdge, Sink, too_deep};
use crate::read::document::located;
use crate::read::property::Kind;
use crate::read::text::Text;
use crate::read::{FileReport, Loader};
use crate::{Error, Result};

/// NetworkX puts this before the only item of a list.
const LIST_MARK: &str = "_networkx_list_start";

/// HTML's names for the characters of ISO 8859-1 from U+00A0 on, in order. GML writes those so.
const LATIN_1: &str = "nbsp iexcl cent pound curren yen brvbar sect uml copy ordf laquo not shy reg macr \
    deg plusmn sup2 sup3 acute micro para middot cedil sup1 ordm raquo frac14 frac12 frac34 iquest \
    Agrave Aacute Acirc Atilde Auml Aring AElig Ccedil Egrave Eacute Ecirc Euml Igrave Iacute Icirc Iuml \
    ETH Ntilde Ograve Oacute Ocirc Otilde Ouml times Oslash Ugrave Uacute Ucirc Uuml Yacute THORN szlig \
    agrave aacute acirc atilde auml aring aelig ccedil egrave eacute ecirc euml igrave iacute icirc iuml \
    eth ntilde ograve oacute ocirc otilde ouml divide oslash ugrave uacute ucirc uuml yacute thorn yuml";

/// The character that a reference such as `&uuml;`, `&amp;` or `&#252;` stands for.
fn character(reference: &str) -> Option<char> {
    if let Ok(text) = quick_xml::escape::unescape(reference) {
        return text.chars().next();
    }
    let name = &reference[1..reference.len() - 1];
    let mut named = LATIN_1.split(' ').zip('\u{a0}'..);
    named.find(|&(known, _)| known == name).map(|it| it.1)
}

/// `written` with its references replaced. An `&` that begins none stays, as in `R&D`.
fn unescaped(written: &str, audit: &mut Audit) -> String {
    let mut text = String::new();
    let mut rest = written;
    while let Some(at) = rest.find('&') {
        text += &rest[..at];
        let after_name =
            rest[at + 1..].trim_start_matches(|c: char| c.is_ascii_alphanumeric() || c == '#');
        let after = after_name.strip_prefix(';').unwrap_or(after_name);
        let reference = &rest[at..rest.len() - after.len()];
        if !reference.ends_with(';') {
            text += reference;
        } else if let Some(character) = character(reference) {
            text.push(character);
        } else {
            audit.tally(
                "entities beyond ISO 8859-1 were kept as they are written",
                reference,
            );
            text += reference;
        }
        rest = after;
    }
    text + rest
}

/// Whether a file with this `start` is GML.
pub fn is_gml(start: &str) -> bool {
    let is_about_file = |line: &&str| {
        line.trim().is_empty()
            || ["Creator", "Version", "#"]
                .iter()
                .any(|key| line.starts_with(key))
    };
    let skipped: usize = start
        .split_inclusive(['\n', '\r'])
        .take_while(is_about_file)
        .map(str::len)
        .sum();
    let list = start[skipped..].trim_start().strip_prefix("graph");
    list.and_then(|rest| rest.trim_start().strip_prefix('['))
        .is_some_and(|rest| rest.starts_with(char::is_whitespace))
}

/// What ends a list of keys with values.
#[derive(Clone, Copy, PartialEq)]
enum Until {
    Bracket,
    EndOfFile,
}

enum GmlValue {
    Scalar(String, Kind),
    /// Its opening bracket has been read.
    List,
}

struct GmlReader<'s, 't, 'l, 'a> {
    scanner: Scanner<'t>,
    sink: &'s mut Sink<'l, 'a>,
    /// `None` until the file says, or an edge is added.
    directedness: Option<Directedness>,
    /// The name of each node, under its `id`.
    names: HashMap<String, String>,
    taken_names: HashSet<String>,
    /// The edges that came before one of their nodes, and those after them.
    waiting: Vec<PendingEdge>,
}

impl Loader<'_> {
    pub(crate) fn gml(&mut self, text: &mut Text, report: &mut FileReport) -> Result<()> {
        let mut sink = self.sink("GML", report)?;
        sink.audit.expect_nodes();
        let mut reader = GmlReader {
            scanner: Scanner::new(text),
            sink: &mut sink,
            directedness: None,
            names: HashMap::default(),
            taken_names: HashSet::default(),
            waiting: Vec::new(),
        };
        reader
            .file()
            .map_err(|error| located(error, report, Some(reader.scanner.line())))?;
        sink.finish(report);
        Ok(())
    }
}

fn expected(what: &str) -> Error {
    Error::input(format_args!("expected {what}")).help("correct the GML there")
}

fn missing(key: &str, of: &str) -> Error {
    Error::input(format_args!("this {of} has no `{key}`")).help("add one")
}

impl GmlReader<'_, '_, '_, '_> {
    fn skip_blanks(&mut self) -> Result<()> {
        loop {
            self.scanner.skip_while(char::is_whitespace)?;
            match self.scanner.eat('#')? {
                true => self.scanner.skip_line()?,
                false => return Ok(()),
            }
        }
    }

    fn word(&mut self) -> Result<String> {
        let mut word = String::new();
        self.scanner
            .push_while(&mut word, |c| !c.is_whitespace() && !"[]\"".contains(c))?;
        Ok(word)
    }

    /// The next key of a list with its value, or `None` at the end of the list.
    fn entry(&mut self, until: Until) -> Result<Option<(String, GmlValue)>> {
        self.skip_blanks()?;
        match self.scanner.peek()? {
            None if until == Until::EndOfFile => return Ok(None),
            None => return Err(unclosed("a list")),
            Some(']') if until == Until::Bracket => return self.scanner.next().map(|_| None),
            Some(c) if c.is_alphabetic() || c == '_' => {}
            Some(_) => return Err(expected("a key, such as `node`")),
        }
        let key = self.word()?;
        let value = self.value_of(&key)?;
        Ok(Some((key, value)))
    }

    fn value_of(&mut self, key: &str) -> Result<GmlValue> {
        self.skip_blanks()?;
        if self.scanner.eat('[')? {
            return Ok(GmlValue::List);
        }
        if self.scanner.eat('"')? {
            let mut text = String::new();
            self.scanner.push_while(&mut text, |c| c != '"')?;
            self.scanner.next()?.ok_or_else(|| unclosed("a string"))?;
            let text = unescaped(&text, &mut self.sink.audit);
            return Ok(GmlValue::Scalar(text, Kind::Text));
        }
        Ok(match &self.word()?[..] {
            "" => return Err(expected(&format!("a value for `{key}`"))),
            "NAN" | "NaN" => GmlValue::Scalar("NaN".into(), Kind::Double),
            infinite @ ("INF" | "+INF" | "-INF") => GmlValue::Scalar(infinite.into(), Kind::Double),
            number => GmlValue::Scalar(number.into(), Kind::Inferred),
        })
    }

    /// The rest of a list, in which `graphics [ x 1 ]` is the attribute `graphics.x`.
    fn attributes(&mut self) -> Result<Attributes> {
        let mut attributes = Attributes::default();
        let mut outer_keys = Vec::new();
        loop {
            match self.entry(Until::Bracket)? {
                None if outer_keys.pop().is_none() => return Ok(attributes),
                None => {}
                Some((_, GmlValue::List)) if outer_keys.len() == DEPTH => return Err(too_deep()),
                Some((key, GmlValue::List)) => outer_keys.push(key + "."),
                Some((_, GmlValue::Scalar(text, _))) if text == LIST_MARK => {}
                Some((key, GmlValue::Scalar(text, kind))) => {
                    attributes.push_text(&(outer_keys.concat() + &key), &text, kind)?
                }
            }
        }
    }

    fn file(&mut self) -> Result<()> {
        while let Some((key, value)) = self.entry(Until::EndOfFile)? {
            match value {
                GmlValue::List if key == "graph" => self.graph()?,
                GmlValue::Scalar(..) if key == "Creator" || key == "Version" => {}
                value => self.leave_out(&key, value)?,
            }
        }
        Ok(())
    }

    /// Passes over an entry that is of no node and no edge.
    fn leave_out(&mut self, key: &str, value: GmlValue) -> Result<()> {
        if let GmlValue::List = value {
            self.attributes()?;
        }
        self.sink.audit.tally(GRAPH_ATTRIBUTES, key);
        Ok(())
    }

    fn graph(&mut self) -> Result<()> {
        while let Some((key, value)) = self.entry(Until::Bracket)? {
            match (&key[..], value) {
                ("node", GmlValue::List) => self.node()?,
                ("edge", GmlValue::List) => self.edge()?,
                ("directed", GmlValue::Scalar(truth, _)) => {
                    let stated = Directedness::directed_if(truth == "1");
                    if *self.directedness.get_or_insert(stated) != stated {
                        return Err(Error::input("`directed` comes after the edges")
                            .help("move it before them"));
                    }
                }
                ("multigraph", _) => {}
                (_, value) => self.leave_out(&key, value)?,
            }
        }
        for edge in std::mem::take(&mut self.waiting) {
            self.add_edge(edge)?;
        }
        self.directedness = None;
        self.names.clear();
        Ok(())
    }

    fn node(&mut self) -> Result<()> {
        let mut attributes = self.attributes()?;
        let id = attributes.take("id").ok_or_else(|| missing("id", "node"))?;
        let mut name = attributes.text("label").unwrap_or(&id).to_owned();
        while !self.taken_names.insert(name.clone()) {
            let what = "some nodes have the same label, so later ones are named as in `label#id`";
            self.sink.audit.tally(what, &name);
            name = format!("{name}#{id}");
        }
        self.sink
            .reserve(id.len() + 2 * name.len() + 2 * ENTRY_BYTES)?;
        self.sink.node(&name, &attributes)?;
        match self.names.insert(id.clone(), name) {
            Some(_) => Err(
                Error::input(format_args!("an earlier node has the id {id} too"))
                    .help("give each node its own"),
            ),
            None => Ok(()),
        }
    }

    fn edge(&mut self) -> Result<()> {
        let mut attributes = self.attributes()?;
        let mut end = |key| attributes.take(key).ok_or_else(|| missing(key, "edge"));
        let edge = PendingEdge {
            source: end("source")?,
            target: end("target")?,
            attributes,
        };
        let has_known_ends =
            self.names.contains_key(&edge.source) && self.names.contains_key(&edge.target);
        if self.waiting.is_empty() && has_known_ends {
            return self.add_edge(edge);
        }
        self.sink
            .reserve(edge.attributes.bytes() + 2 * ENTRY_BYTES)?;
        self.waiting.push(edge);
        Ok(())
    }

    /// The name of the node `id`. One that is not listed must not become the node with that label.
    fn name_of(&self, id: String) -> String {
        match self.names.get(&id) {
            Some(name) => name.clone(),
            None if self.taken_names.contains(&id) => format!("#{id}"),
            None => id,
        }
    }

    fn add_edge(&mut self, edge: PendingEdge) -> Result<()> {
        let source = self.name_of(edge.source);
        let target = self.name_of(edge.target);
        let directedness = *self.directedness.get_or_insert(Directedness::Undirected);
        self.sink
            .edge(&source, &target, directedness, edge.attributes)
    }
}
