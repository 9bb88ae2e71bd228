//! Graphviz's DOT. Ports and the grouping into subgraphs are left out, and a value is what it
//! looks like, since DOT has no types.
//!
//! ```text
//! digraph { node [shape=box]; a -> { b c } [weight=2]; a [colour=red] }
//! ```
//!
//! A later statement may change a node's attributes, so the nodes are kept to the end of the file.
//! In a `strict` graph the same goes for edges.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::attributes::{Attributes, ENTRY_BYTES};
use super::audit::GRAPH_ATTRIBUTES;
use super::scanner::{Scanner, unclosed};
use super::sink::{DEPTH, Directedness, Sink, too_deep};
use crate::read::document::located;
use crate::read::property::Kind;
use crate::read::text::Text;
use crate::read::{FileReport, Loader};
use crate::{Error, Result};

/// Whether a file with this `start` is DOT: after any comments comes `digraph name {` or the like.
pub fn is_dot(mut start: &str) -> bool {
    let comments = [("//", "\n"), ("/*", "*/")];
    while let Some((_, close)) = comments.iter().find(|(open, _)| start.starts_with(open)) {
        start = start
            .split_once(close)
            .map_or("", |(_, after)| after)
            .trim_start();
    }
    let head = start.split_once('{').map_or("", |(before, _)| before);
    let head = head.split('"').next().unwrap_or("").to_ascii_lowercase();
    let words: Vec<&str> = head.split_whitespace().take(4).collect();
    let words = words.strip_prefix(&["strict"]).unwrap_or(&words);
    matches!(words, ["graph" | "digraph"] | ["graph" | "digraph", _])
}

#[derive(Clone, PartialEq)]
enum Token {
    Name(String),
    /// One of [`KEYWORDS`], written without quotes in any case.
    Keyword(&'static str),
    /// `->` or `--`.
    Arrow(Directedness),
    Sign(char),
    End,
}

const KEYWORDS: [&str; 6] = ["strict", "graph", "digraph", "subgraph", "node", "edge"];

/// Attributes as they are written. A later value takes the place of an earlier one.
#[derive(Clone, Default)]
struct Settings(BTreeMap<String, String>);

impl Settings {
    fn bytes(&self) -> usize {
        self.0
            .iter()
            .map(|(name, value)| name.len() + value.len() + ENTRY_BYTES)
            .sum()
    }

    fn attributes(&self) -> Result<Attributes> {
        let mut attributes = Attributes::default();
        // `\N` is Graphviz's way to say that a node's caption is its name, and `""` undoes a default.
        let is_set = |value: &str| !["\\N", ""].contains(&value);
        for (name, value) in self.0.iter().filter(|(_, value)| is_set(value)) {
            attributes.push_text(name, value, Kind::Inferred)?;
        }
        Ok(attributes)
    }
}

/// The attributes that new nodes and edges get.
#[derive(Clone, Default)]
struct Defaults {
    node: Settings,
    edge: Settings,
}

struct DotNode {
    name: String,
    settings: Settings,
}

/// The places of an edge's nodes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Ends {
    source: usize,
    target: usize,
}

/// The edges of a `strict` graph, in which a statement that repeats an edge changes that edge.
#[derive(Default)]
struct StrictEdges {
    settings: BTreeMap<Ends, Settings>,
    bytes: usize,
}

struct DotReader<'s, 't, 'l, 'a> {
    scanner: Scanner<'t>,
    next: Token,
    sink: &'s mut Sink<'l, 'a>,
    directedness: Directedness,
    /// In the order of their first mention. The methods below refer to a node by its place here.
    nodes: Vec<DotNode>,
    /// The place of each node, under its name.
    places: HashMap<String, usize>,
    strict: Option<StrictEdges>,
    /// How many bytes the edges in `strict` may take.
    budget: usize,
}

impl Loader<'_> {
    pub(crate) fn dot(&mut self, text: &mut Text, report: &mut FileReport) -> Result<()> {
        let budget = self.host.budget();
        let mut sink = self.sink("DOT", report)?;
        let mut reader = DotReader {
            scanner: Scanner::new(text),
            next: Token::End,
            sink: &mut sink,
            directedness: Directedness::Directed,
            nodes: Vec::new(),
            places: HashMap::default(),
            strict: None,
            budget,
        };
        reader
            .file()
            .map_err(|error| located(error, report, Some(reader.scanner.line())))?;
        sink.finish(report);
        Ok(())
    }
}

fn expected(what: &str) -> Error {
    Error::input(format_args!("expected {what}")).help("correct the DOT there")
}

fn skip_blanks(scanner: &mut Scanner) -> Result<()> {
    loop {
        scanner.skip_while(char::is_whitespace)?;
        if scanner.eat('#')? {
            scanner.skip_line()?;
        } else if !scanner.eat('/')? {
            return Ok(());
        } else if scanner.eat('/')? {
            scanner.skip_line()?;
        } else if scanner.eat('*')? {
            while !(scanner.next()?.ok_or_else(|| unclosed("a comment"))? == '*'
                && scanner.eat('/')?)
            {}
        } else {
            return Err(expected("`//` or `/*`"));
        }
    }
}

/// The rest of a string in quotes, and of those that `+` joins to it.
fn quoted(scanner: &mut Scanner) -> Result<String> {
    let mut text = String::new();
    loop {
        scanner.push_while(&mut text, |c| c != '"' && c != '\\')?;
        if scanner.next()?.ok_or_else(|| unclosed("a string"))? == '\\' {
            let mut escape = String::from('\\');
            escape.extend(scanner.next()?);
            match &escape[1..] {
                "\"" => text.push('"'),
                "\n" => {}
                "\r" => _ = scanner.eat('\n')?,
                _ => text += &escape,
            }
            continue;
        }
        skip_blanks(scanner)?;
        if !scanner.eat('+')? {
            return Ok(text);
        }
        skip_blanks(scanner)?;
        if !scanner.eat('"')? {
            return Err(expected("a string after `+`"));
        }
    }
}

/// The rest of an HTML string, in which angle brackets nest.
fn html(scanner: &mut Scanner) -> Result<String> {
    let mut text = String::new();
    let mut depth = 1_usize;
    scanner.push_while(&mut text, |c| {
        depth = depth + usize::from(c == '<') - usize::from(c == '>');
        depth > 0
    })?;
    scanner
        .next()?
        .map(|_| text)
        .ok_or_else(|| unclosed("an HTML string"))
}

fn token(scanner: &mut Scanner) -> Result<Token> {
    skip_blanks(scanner)?;
    let is_in_name = |c: char| c.is_alphanumeric() || c == '_' || c == '.' || !c.is_ascii();
    Ok(match scanner.next()? {
        None => Token::End,
        Some('"') => Token::Name(quoted(scanner)?),
        Some('<') => Token::Name(html(scanner)?),
        Some('-') if scanner.eat('>')? => Token::Arrow(Directedness::Directed),
        Some('-') if scanner.eat('-')? => Token::Arrow(Directedness::Undirected),
        Some(first) if is_in_name(first) || first == '-' => {
            let mut word = String::from(first);
            scanner.push_while(&mut word, is_in_name)?;
            let keyword = KEYWORDS
                .into_iter()
                .find(|keyword| keyword.eq_ignore_ascii_case(&word));
            keyword.map_or(Token::Name(word), Token::Keyword)
        }
        Some(sign) => Token::Sign(sign),
    })
}

impl DotReader<'_, '_, '_, '_> {
    fn advance(&mut self) -> Result<Token> {
        let after = token(&mut self.scanner)?;
        Ok(std::mem::replace(&mut self.next, after))
    }

    /// Takes `wanted` if it is next, and says whether it was.
    fn eat(&mut self, wanted: Token) -> Result<bool> {
        match self.next == wanted {
            true => self.advance().map(|_| true),
            false => Ok(false),
        }
    }

    fn name(&mut self) -> Result<String> {
        match &self.next {
            Token::Name(name) => {
                let name = name.clone();
                self.advance().map(|_| name)
            }
            Token::End => Err(unclosed("a graph")),
            _ => Err(expected(
                "a name; put one with other signs, or a keyword, in quotation marks",
            )),
        }
    }

    fn file(&mut self) -> Result<()> {
        self.advance()?;
        while self.next != Token::End {
            if self.eat(Token::Keyword("strict"))? {
                self.sink.merge_repeats();
                self.strict = Some(StrictEdges::default());
            }
            self.directedness = match self.next {
                Token::Keyword("digraph") => Directedness::Directed,
                Token::Keyword("graph") => Directedness::Undirected,
                _ => return Err(expected("`graph` or `digraph`")),
            };
            self.advance()?;
            self.block(Defaults::default(), 0)?;
            for (ends, settings) in self.strict.take().unwrap_or_default().settings {
                self.add_edge(ends, &settings)?;
            }
            self.eat(Token::Sign(';'))?;
        }
        for DotNode { name, settings } in &self.nodes {
            self.sink.node(name, &settings.attributes()?)?;
        }
        Ok(())
    }

    /// Reads a graph or a subgraph: an optional name, which is left out, and statements in braces.
    /// Returns the nodes of a subgraph, since that may be one side of an arrow.
    fn block(&mut self, mut defaults: Defaults, depth: usize) -> Result<Vec<usize>> {
        if depth == DEPTH {
            return Err(too_deep());
        }
        if let Token::Name(name) = &self.next {
            if depth > 0 {
                self.sink
                    .audit
                    .tally("the grouping into subgraphs was left out", name);
            }
            self.advance()?;
        }
        if !self.eat(Token::Sign('{'))? {
            return Err(expected("`{`"));
        }
        let mut members = std::collections::BTreeSet::new();
        while !self.eat(Token::Sign('}'))? {
            let mentioned = self.statement(&mut defaults, depth)?;
            members.extend(mentioned.into_iter().filter(|_| depth > 0));
            while self.eat(Token::Sign(';'))? {}
        }
        Ok(members.into_iter().collect())
    }

    /// Adds any lists such as `[color=red, weight=2]` to `settings`.
    fn settings(&mut self, mut settings: Settings) -> Result<Settings> {
        let mut bytes = settings.bytes();
        while self.eat(Token::Sign('['))? {
            while !self.eat(Token::Sign(']'))? {
                let name = self.name()?;
                let value = if self.eat(Token::Sign('='))? {
                    self.name()?
                } else {
                    "true".into()
                };
                bytes += name.len() + value.len() + ENTRY_BYTES;
                Attributes::check_size(bytes)?;
                settings.0.insert(name, value);
                _ = self.eat(Token::Sign(','))? || self.eat(Token::Sign(';'))?;
            }
        }
        Ok(settings)
    }

    /// The place of the node `name`, whose port is passed over.
    fn node(&mut self, name: String, defaults: &Defaults) -> Result<usize> {
        while self.eat(Token::Sign(':'))? {
            let port = format!("{name}:{}", self.name()?);
            self.sink.audit.tally("its ports were left out", &port);
        }
        if let Some(&place) = self.places.get(&name) {
            return Ok(place);
        }
        self.sink
            .reserve(2 * (name.len() + ENTRY_BYTES) + defaults.node.bytes())?;
        self.places.insert(name.clone(), self.nodes.len());
        self.nodes.push(DotNode {
            name,
            settings: defaults.node.clone(),
        });
        Ok(self.nodes.len() - 1)
    }

    /// The node `first`, and any more after commas.
    fn node_list(&mut self, first: String, defaults: &Defaults) -> Result<Vec<usize>> {
        let mut nodes = vec![self.node(first, defaults)?];
        while self.eat(Token::Sign(','))? {
            let name = self.name()?;
            nodes.push(self.node(name, defaults)?);
        }
        Ok(nodes)
    }

    /// The nodes on one side of an arrow.
    fn side(&mut self, defaults: &Defaults, depth: usize) -> Result<Vec<usize>> {
        if self.eat(Token::Keyword("subgraph"))? || self.next == Token::Sign('{') {
            return self.block(defaults.clone(), depth + 1);
        }
        let name = self.name()?;
        self.node_list(name, defaults)
    }

    /// Reads one statement, and returns the nodes that it mentions.
    fn statement(&mut self, defaults: &mut Defaults, depth: usize) -> Result<Vec<usize>> {
        let first = match self.next {
            Token::Keyword(of @ ("node" | "edge" | "graph")) => {
                self.advance()?;
                match of {
                    "node" => defaults.node = self.settings(defaults.node.clone())?,
                    "edge" => defaults.edge = self.settings(defaults.edge.clone())?,
                    _ => {
                        for name in self.settings(Settings::default())?.0.keys() {
                            self.sink.audit.tally(GRAPH_ATTRIBUTES, name);
                        }
                    }
                }
                return Ok(Vec::new());
            }
            Token::Name(_) => {
                let name = self.name()?;
                // `rankdir=LR` is about the graph as a whole.
                if self.eat(Token::Sign('='))? {
                    self.sink.audit.tally(GRAPH_ATTRIBUTES, &name);
                    return self.name().map(|_| Vec::new());
                }
                self.node_list(name, defaults)?
            }
            _ => self.side(defaults, depth)?,
        };
        let mut sides = vec![first];
        while self.eat_arrow()? {
            sides.push(self.side(defaults, depth)?);
        }
        match &sides[..] {
            [nodes] => self.set_attributes(nodes)?,
            chain => self.add_edges(chain, defaults)?,
        }
        Ok(sides.concat())
    }

    /// Takes an arrow if that is next, and says whether it was.
    fn eat_arrow(&mut self) -> Result<bool> {
        let Token::Arrow(arrow) = self.next else {
            return Ok(false);
        };
        if arrow != self.directedness {
            return Err(expected(match self.directedness {
                Directedness::Directed => "`->` in a digraph",
                Directedness::Undirected => "`--` in a graph",
            }));
        }
        self.advance().map(|_| true)
    }

    /// Reads the attributes that end a statement about `nodes`, and gives them to each.
    fn set_attributes(&mut self, nodes: &[usize]) -> Result<()> {
        let own = self.settings(Settings::default())?;
        for &node in nodes {
            self.sink.reserve(own.bytes())?;
            self.nodes[node].settings.0.extend(own.0.clone());
        }
        Ok(())
    }

    /// Reads the attributes that end a statement such as `a -> { b c } -> d`, and adds an edge from
    /// each node on one of its `sides` to each node on the next.
    fn add_edges(&mut self, sides: &[Vec<usize>], defaults: &Defaults) -> Result<()> {
        let own = self.settings(Settings::default())?;
        let mut all = defaults.edge.clone();
        all.0.extend(own.0.clone());
        for (sources, targets) in sides.iter().zip(&sides[1..]) {
            for &source in sources {
                for &target in targets {
                    let ends = Ends { source, target };
                    if !self.keep_if_strict(ends, &own, &all) {
                        self.add_edge(ends, &all)?;
                    }
                }
            }
        }
        Ok(())
    }

    /// Keeps an edge until the end of a strict graph, and says whether it did. A new edge gets `all`
    /// the settings, with the defaults, and one that comes again only the statement's `own`.
    fn keep_if_strict(&mut self, ends: Ends, own: &Settings, all: &Settings) -> bool {
        let Some(strict) = &mut self.strict else {
            return false;
        };
        let ends = match self.directedness {
            Directedness::Directed => ends,
            Directedness::Undirected => Ends {
                source: ends.source.min(ends.target),
                target: ends.source.max(ends.target),
            },
        };
        match strict.settings.get_mut(&ends) {
            _ if strict.bytes > self.budget => {
                let note = "it is `strict`, but has too many edges for the memory budget, so a later repeat with attributes adds a record";
                self.sink.note(note);
                return false;
            }
            Some(earlier) => {
                strict.bytes += own.bytes();
                earlier.0.extend(own.0.clone());
            }
            None => {
                // Even one setting takes a whole node of its tree.
                let tree_bytes = if all.0.is_empty() { 0 } else { 8 * ENTRY_BYTES };
                strict.bytes += all.bytes() + tree_bytes + ENTRY_BYTES;
                strict.settings.insert(ends, all.clone());
            }
        }
        true
    }

    fn add_edge(&mut self, ends: Ends, settings: &Settings) -> Result<()> {
        let source = &self.nodes[ends.source].name;
        let target = &self.nodes[ends.target].name;
        self.sink
            .edge(source, target, self.directedness, settings.attributes()?)
    }
}
