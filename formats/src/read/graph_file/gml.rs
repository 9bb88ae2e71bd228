//! GML, the Graph Modelling Language: keys with values, which may be lists in brackets.
//!
//! ```text
//! graph [ directed 1  node [ id 0 label "a" ]  node [ id 1 ]  edge [ source 0 target 1 ] ]
//! ```
//!
//! Edges refer to a node by its `id`. Its name is its `label`, as in NetworkX, or else that id. So
//! the names of all nodes are kept to the end of the file.

use foldhash::{HashMap, HashSet};

use super::scanner::{Scanner, unclosed};
use super::sink::{Attributes, DEPTH, ENTRY_BYTES, Sink, too_deep};
use crate::read::document::located;
use crate::read::property::Kind;
use crate::read::text::Text;
use crate::read::{FileReport, Loader};
use crate::{Error, Result};

/// NetworkX puts this before the only item of a list.
const LIST_MARK: &str = "_networkx_list_start";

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

enum Value {
    Scalar(String, Kind),
    /// Its opening bracket has been read.
    List,
}

struct Gml<'s, 't, 'l, 'a> {
    scanner: Scanner<'t>,
    sink: &'s mut Sink<'l, 'a>,
    /// `None` until the file says, or an edge is added.
    is_directed: Option<bool>,
    names: HashMap<String, String>,
    taken_names: HashSet<String>,
    /// The edges that came before one of their nodes, and those after them.
    waiting: Vec<([String; 2], Attributes)>,
}

impl Loader<'_> {
    pub(crate) fn gml(&mut self, text: &mut Text, report: &mut FileReport) -> Result<()> {
        let mut sink = self.sink("GML", report)?;
        let mut reader = Gml {
            scanner: Scanner::new(text),
            sink: &mut sink,
            is_directed: None,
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

impl Gml<'_, '_, '_, '_> {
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
    fn entry(&mut self, is_outermost: bool) -> Result<Option<(String, Value)>> {
        self.skip_blanks()?;
        match self.scanner.peek()? {
            None if is_outermost => return Ok(None),
            None => return Err(unclosed("a list")),
            Some(']') if !is_outermost => return self.scanner.next().map(|_| None),
            Some(c) if c.is_alphabetic() || c == '_' => {}
            Some(_) => return Err(expected("a key, such as `node`")),
        }
        let key = self.word()?;
        self.skip_blanks()?;
        let value = if self.scanner.eat('[')? {
            Value::List
        } else if self.scanner.eat('"')? {
            let mut text = String::new();
            self.scanner.push_while(&mut text, |c| c != '"')?;
            self.scanner.next()?.ok_or_else(|| unclosed("a string"))?;
            let unescaped = quick_xml::escape::unescape(&text).map(String::from);
            Value::Scalar(unescaped.unwrap_or(text), Kind::Text)
        } else {
            match &self.word()?[..] {
                "" => return Err(expected(&format!("a value for `{key}`"))),
                "NAN" | "NaN" => Value::Scalar("NaN".into(), Kind::Double),
                infinite @ ("INF" | "+INF" | "-INF") => {
                    Value::Scalar(infinite.into(), Kind::Double)
                }
                number => Value::Scalar(number.into(), Kind::Inferred),
            }
        };
        Ok(Some((key, value)))
    }

    /// The rest of a list, in which `graphics [ x 1 ]` is the attribute `graphics.x`.
    fn attributes(&mut self) -> Result<Attributes> {
        let mut attributes = Attributes::default();
        let mut outer_keys = Vec::new();
        loop {
            match self.entry(false)? {
                None if outer_keys.pop().is_none() => return Ok(attributes),
                None => {}
                Some((_, Value::List)) if outer_keys.len() == DEPTH => return Err(too_deep()),
                Some((key, Value::List)) => outer_keys.push(key + "."),
                Some((_, Value::Scalar(text, _))) if text == LIST_MARK => {}
                Some((key, Value::Scalar(text, kind))) => {
                    attributes.push_text(&(outer_keys.concat() + &key), &text, kind)?
                }
            }
        }
    }

    fn file(&mut self) -> Result<()> {
        while let Some((key, value)) = self.entry(true)? {
            match value {
                Value::List if key == "graph" => self.graph()?,
                Value::List => _ = self.attributes()?,
                Value::Scalar(..) => {}
            }
        }
        Ok(())
    }

    fn graph(&mut self) -> Result<()> {
        while let Some((key, value)) = self.entry(false)? {
            match (&key[..], value) {
                ("node", Value::List) => self.node()?,
                ("edge", Value::List) => self.edge()?,
                ("directed", Value::Scalar(truth, _)) => {
                    let is_directed = truth == "1";
                    if self.is_directed.replace(is_directed) == Some(!is_directed) {
                        return Err(Error::input("`directed` comes after the edges")
                            .help("move it before them"));
                    }
                }
                ("multigraph", _) => {}
                (_, value) => {
                    if let Value::List = value {
                        self.attributes()?;
                    }
                    self.sink
                        .note("the attributes of the graph as a whole were left out");
                }
            }
        }
        for (ends, attributes) in std::mem::take(&mut self.waiting) {
            self.add_edge(&ends, attributes)?;
        }
        self.is_directed = None;
        self.names.clear();
        Ok(())
    }

    fn node(&mut self) -> Result<()> {
        let mut attributes = self.attributes()?;
        let id = attributes.take("id").ok_or_else(|| missing("id", "node"))?;
        let mut name = attributes.text("label").unwrap_or(&id).to_owned();
        while !self.taken_names.insert(name.clone()) {
            self.sink
                .note("some nodes have the same label, so later ones are named as in `label#id`");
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
        let ends = [end("source")?, end("target")?];
        if self.waiting.is_empty() && ends.iter().all(|id| self.names.contains_key(id)) {
            return self.add_edge(&ends, attributes);
        }
        self.sink.reserve(attributes.bytes() + 2 * ENTRY_BYTES)?;
        self.waiting.push((ends, attributes));
        Ok(())
    }

    fn add_edge(&mut self, ends: &[String; 2], attributes: Attributes) -> Result<()> {
        let names = ends
            .each_ref()
            .map(|id| self.names.get(id).unwrap_or(id).as_str());
        self.sink.edge(
            names,
            attributes,
            *self.is_directed.get_or_insert(false),
            false,
        )
    }
}
