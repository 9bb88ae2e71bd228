//! Seeded random statements with every operator, and graphs for them. Unless they are asked for
//! as native, they are valid in both languages.
//!
//! Nothing that they ask is left to chance: a slice follows an order on every column, a `SAMPLE` is
//! of a group's key, and of a `GROUP_CONCAT` only the length is used. A `COLLECT` is sorted.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::naive::{Edge, Records};
use crate::tests::generate;
use crate::{Record, Term};

const NODES: u32 = 9;
const VARIABLES: [&str; 4] = ["?a", "?b", "?c", "?d"];

/// The labels `l0` to `l2` lead to nodes, `l3` to numbers and `l4` to strings.
pub fn graph(random: &mut Rng) -> BTreeSet<Edge> {
    let node = |node: u32| Term::name(format!("n{node}"));
    let label = |label: u32| Term::name(format!("l{label}"));
    let links = generate::graph(random, NODES, 3, 4).into_iter();
    let mut edges: BTreeSet<Edge> = links
        .map(|(source, by, target)| [node(source), label(by), node(target)])
        .collect();
    for _ in 0..4 {
        edges.insert([
            node(random.u32(..NODES)),
            label(3),
            Term::integer(random.u32(1..4)),
        ]);
        edges.insert([
            node(random.u32(..NODES)),
            label(4),
            Term::string(format!("s{}", random.u32(..3))),
        ]);
    }
    edges
}

/// Edges with the label `l5`, which leads to lists of every sort.
pub fn lists(random: &mut Rng) -> BTreeSet<Edge> {
    let node = |random: &mut Rng| Term::name(format!("n{}", random.u32(..NODES)));
    let edge = |kind: u32| {
        let items = (0..random.u32(..4)).map(|place| match (kind + place * (kind / 4)) % 4 {
            0 => node(random),
            1 => Term::integer(random.u32(1..4)),
            2 => Term::string(format!("s{}", random.u32(..3))),
            _ => Term::Unbound,
        });
        let list = Term::list(items);
        [node(random), Term::name("l5"), list]
    };
    [0, 0, 1, 1, 1, 2, 3, 4, 5].map(edge).into()
}

/// Up to three records for each edge. `w` is a small number, and `v` is a node, a string or a label.
pub fn records(random: &mut Rng, edges: &BTreeSet<Edge>) -> Records {
    let mut record = || {
        let number = match random.u32(..8) {
            0 => Term::typed("2.0", format!("{}decimal", wendb_value::xsd::XSD)),
            _ => Term::integer(random.u32(1..4)),
        };
        let other = match random.u32(..4) {
            0 => Term::string(format!("s{}", random.u32(..4))),
            1 => Term::name("l1"),
            _ => Term::name(format!("n{}", random.u32(..=NODES))),
        };
        let mut properties = vec![("w", number), ("v", other)];
        properties.retain(|_| random.u32(..4) > 0);
        Record::from_iter(properties)
    };
    let of_edge = |(edge, place): (&Edge, usize)| {
        let first = record();
        let records = [first.clone(), record(), first];
        (edge.clone(), records[..place % 4].to_vec())
    };
    edges.iter().zip(0..).map(of_edge).collect()
}

pub struct Statements {
    pub random: Rng,
    /// How many variables `BIND` and `AS` have made in this statement.
    made: usize,
    /// Whether paths may have wildcards and tests, which SPARQL and the naive evaluator do not
    /// know.
    has_native_paths: bool,
    /// Whether triples may bind the properties of [`records`].
    pub has_annotations: bool,
    /// Whether they may use [`lists`] and name a relationship, which SPARQL does not know.
    pub has_lists: bool,
}

impl Statements {
    pub fn new(random: Rng) -> Statements {
        Statements {
            random,
            made: 0,
            has_native_paths: false,
            has_annotations: false,
            has_lists: false,
        }
    }

    /// Statements for the native language only, whose paths leave more for the types to prune.
    pub fn with_native_paths(random: Rng) -> Statements {
        Statements {
            has_native_paths: true,
            ..Statements::new(random)
        }
    }

    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.random.usize(..choices.len())]
    }

    /// One of `templates`, with each capital that follows a `%` replaced: `V` by a variable, `K` by
    /// a constant, `T` by either, `L` by a label, `Y` by a type with its label, `E` by an expression, `C` by a condition, `A` by a list, `G` by
    /// a group.
    pub fn fill(&mut self, depth: u32, templates: &[&'static str]) -> String {
        let mut pieces = self.pick(templates).split('%');
        let mut text = pieces.next().unwrap().to_owned();
        for piece in pieces {
            let (hole, rest) = piece.split_at(1);
            text += &match hole {
                "V" => self.variable(),
                "K" => self.constant(),
                "T" => self.fill(0, &["%V", "%V", "%K"]),
                "L" => format!("<l{}>", self.random.u32(..5)),
                "Y" => format!("<type> <T{}>", self.random.u32(..4)),
                "E" => self.expression(depth),
                "A" => self.list(),
                "C" => self.condition(depth),
                _ => self.group(depth),
            };
            text += rest;
        }
        text
    }

    fn variable(&mut self) -> String {
        if self.made > 0 && self.random.u32(..5) == 0 {
            return format!("?m{}", self.random.usize(..self.made));
        }
        self.pick(&VARIABLES).to_owned()
    }

    fn new_variable(&mut self) -> String {
        self.made += 1;
        format!("?m{}", self.made - 1)
    }

    fn constant(&mut self) -> String {
        match self.random.u32(..3) {
            0 => self
                .pick(&["1", "2", "7", "\"s1\"", "\"s9\"", "<nobody>", "<l1>"])
                .to_owned(),
            _ => format!("<n{}>", self.random.u32(..NODES)),
        }
    }

    /// Whether to make something with a list next.
    fn takes_list(&mut self) -> bool {
        self.has_lists && self.random.u32(..3) == 0
    }

    /// An expression that is likely to be a list.
    fn list(&mut self) -> String {
        let lists = [
            "?s",
            "?s",
            "?s",
            "%V",
            "LIST(%T, %T)",
            "LIST(%K, UNDEF, %K)",
            "LIST(%K, 1, 1, %K, %K)",
            "LIST()",
            "RANGE(1, %T)",
            "LIST_CONCAT(%A, %A)",
            "LIST_SLICE(%A, 1)",
            "LIST_DISTINCT(%A)",
        ];
        self.fill(0, &lists)
    }

    fn triple(&mut self) -> String {
        if self.takes_list() {
            return self.fill(0, &["%V <l5> ?s .", "%V <l5> ?s .", "%V <l5> %V ."]);
        }
        let ends = ["%V", "%V", "%V", "%V", "%V", "%V", "%V", "%K"];
        if self.has_annotations && self.random.bool() {
            let steps = ["%L", "%L", "%L", "^%L", "?l", "%L|^%L", "!%L"];
            let annotations = [
                "{| <w> %V |} .",
                "{| <w> %V |} .",
                "{| <v> %V |} .",
                "{| <w> %V ; <v> %T |} .",
                "{| <w> 2 |} .",
                "{| |} , %V {| <v> %T |} .",
            ];
            let named = ["{| |} AS %V .", "{| <w> %T |} AS %V .", "{| |} AS ?a ."];
            let annotations = match self.has_lists && self.random.bool() {
                true => &named[..],
                false => &annotations,
            };
            let parts = [&ends[..], &steps, &ends, annotations];
            return parts.map(|templates| self.fill(0, templates)).join(" ");
        }
        let paths = [
            "%L",
            "%L",
            "%L",
            "%L",
            "^%L",
            "?l",
            "%V",
            "%L*",
            "%L+",
            "%L?",
            "%L/%L",
            "%L|%L",
            "(%L|^%L)/%L?",
            "!%L",
            "!(%L|^%L)",
        ];
        let native_paths = ["_", "_", "^_", "_/%L?", "(%L|^_)[%L]", "_[not %L]"];
        let is_native = self.has_native_paths && self.random.bool();
        let paths = if is_native { &native_paths[..] } else { &paths };
        [&ends[..], paths, &ends]
            .map(|templates| self.fill(0, templates))
            .join(" ")
            + " ."
    }

    fn condition(&mut self, depth: u32) -> String {
        if self.takes_list() {
            let tests = [
                "%T IN %A",
                "%V NOT IN %A",
                "%A = %A",
                "?s < %A",
                "ISLIST(%V)",
            ];
            return self.fill(0, &tests);
        }
        if depth == 0 || self.random.bool() {
            let simple = [
                "%V = %T",
                "%V = %K",
                "%V != %T",
                "%V < %T",
                "%E >= %T",
                "BOUND(%V)",
                "!BOUND(%V)",
                "isLiteral(%V)",
                "isIRI(%V)",
                "sameTerm(%V, %T)",
                "%V IN (%K, %T)",
                "%V NOT IN (%K)",
                "%V",
            ];
            return self.fill(0, &simple);
        }
        self.fill(
            depth - 1,
            &[
                "(%C && %C)",
                "(%C || %C)",
                "!(%C)",
                "EXISTS %G",
                "NOT EXISTS %G",
            ],
        )
    }

    fn expression(&mut self, depth: u32) -> String {
        if self.takes_list() {
            let values = [
                "%A",
                "SIZE(%A)",
                "GET(%A, 0)",
                "LIST_SUM(%A)",
                "LIST_MAX(%A)",
                "GET(MAP(\"k\", %T), \"k\")",
            ];
            return self.fill(0, &values);
        }
        if depth == 0 || self.random.bool() {
            return self.fill(
                0,
                &[
                    "%V",
                    "%V",
                    "%K",
                    "(%V + 1)",
                    "STR(%V)",
                    "CONCAT(\"s\", STR(%V))",
                    "COALESCE(%V, %T)",
                ],
            );
        }
        self.fill(
            depth - 1,
            &["IF(%C, %E, %E)", "COALESCE(%E, %E)", "(%E * %E)", "(%C)"],
        )
    }

    fn element(&mut self, depth: u32) -> String {
        if self.takes_list() {
            let list = self.list();
            let item = self.new_variable();
            return match self.random.u32(..4) {
                0 => format!("UNWIND ({list} AS {item} AT {})", self.new_variable()),
                // The item is then joined with what stands before it.
                1 => format!(
                    "{{ ?d <l5> ?s UNWIND ({list} AS ?{}) }}",
                    self.pick(&["a", "b"])
                ),
                _ => format!("UNWIND ({list} AS {item})"),
            };
        }
        match self.random.u32(..if depth == 0 { 5 } else { 11 }) {
            0 | 1 => self.triple(),
            2 => self.fill(depth, &["FILTER (%C)"]),
            3 => format!(
                "BIND ({} AS {})",
                self.expression(depth),
                self.new_variable()
            ),
            4 => self.fill(
                0,
                &[
                    "VALUES %V { %K %K %K }",
                    "VALUES %V { %K UNDEF }",
                    "VALUES (?a ?c) { (%K UNDEF) (%K %K) (UNDEF %K) }",
                ],
            ),
            5 => format!("{{ {} }}", self.select(depth - 1)),
            _ => self.fill(
                depth - 1,
                &[
                    "OPTIONAL %G",
                    "OPTIONAL %G",
                    "MINUS %G",
                    "%G UNION %G",
                    "%G",
                    "FILTER EXISTS %G",
                    "FILTER NOT EXISTS %G",
                ],
            ),
        }
    }

    fn group(&mut self, depth: u32) -> String {
        let mut elements = vec![if self.random.u32(..5) > 0 {
            self.triple()
        } else {
            self.element(depth)
        }];
        for _ in 0..self.random.u32(..=1 + depth) {
            elements.push(self.element(depth));
        }
        format!("{{ {} }}", elements.join(" "))
    }

    fn select(&mut self, depth: u32) -> String {
        let body = self.group(depth);
        let all = VARIABLES
            .iter()
            .map(|&name| name.to_owned())
            .chain((0..self.made).map(|number| format!("?m{number}")));
        let is_grouped = self.random.u32(..3) == 0;
        let share = if is_grouped {
            1
        } else {
            self.random.u32(2..=6)
        };
        let mut columns: Vec<String> = all.collect();
        columns.retain(|_| self.random.u32(..6) < share);
        let mut header = columns.join(" ");
        let mut tail = String::new();
        let mut computed = Vec::new();
        if is_grouped {
            if let Some(key) = columns.first() {
                tail = format!(" GROUP BY {header}");
                computed.extend((self.random.u32(..4) == 0).then(|| format!("SAMPLE({key})")));
            }
            let aggregates = [
                "COUNT(*)",
                "COUNT(*)",
                "COUNT(DISTINCT *)",
                "COUNT(%V)",
                "COUNT(DISTINCT %V)",
                "SUM(%V)",
                "SUM(DISTINCT %E)",
                "AVG(%V)",
                "MIN(%V)",
                "MAX(%E)",
                "STRLEN(GROUP_CONCAT(%V))",
                "(COUNT(%V) + 1)",
            ];
            computed.extend((0..self.random.u32(1..3)).map(|_| self.fill(0, &aggregates)));
            if self.has_lists && self.random.bool() {
                let lists = ["LIST_SORT(COLLECT(%E))", "LIST_SORT(COLLECT(DISTINCT %V))"];
                computed.push(self.fill(0, &lists));
            }
            tail += &self.fill(
                0,
                &["", "", " HAVING (COUNT(*) > 1)", " HAVING (MIN(%V) != %K)"],
            );
        } else if columns.is_empty() || self.random.u32(..4) == 0 {
            computed.push(self.expression(depth.min(1)));
        }
        for expression in computed {
            columns.push(self.new_variable());
            header += &format!(" ({expression} AS {})", columns[columns.len() - 1]);
        }
        if self.random.u32(..3) == 0 {
            self.random.shuffle(&mut columns);
            let keys = columns
                .iter()
                .map(|column| format!(" {}({column})", self.pick(&["ASC", "DESC"])));
            tail += &format!(" ORDER BY{}", String::from_iter(keys));
            tail += self.pick(&["", " LIMIT 1", " LIMIT 3", " LIMIT 2 OFFSET 1", " OFFSET 2"]);
        }
        format!(
            "SELECT {}{header} {body}{tail}",
            self.pick(&["", "", "DISTINCT "])
        )
    }

    /// A `SELECT`, or now and then an `ASK`, `CONSTRUCT` or `DESCRIBE`.
    pub fn query(&mut self) -> String {
        self.made = 0;
        let depth = self.random.u32(..3);
        match self.random.u32(..6) {
            0 => self.fill(
                depth,
                &[
                    "ASK %G",
                    "CONSTRUCT { %V %L %T . %V ?l %V } WHERE %G",
                    "DESCRIBE %V <n1> WHERE %G",
                ],
            ),
            _ => self.select(depth),
        }
    }

    /// A native `CONSTRUCT` that may make Skolem terms and blank nodes.
    pub fn construct(&mut self) -> String {
        self.made = 0;
        let body = self.group(2);
        let edges = [
            "%V p %T .",
            "%V q %T .",
            "%V ?l %V .",
            "F(%V) p %T .",
            "_:new q %T .",
        ];
        let template = [(); 3].map(|()| self.fill(0, &edges)).join(" ");
        format!("CONSTRUCT {{ {template} }} WHERE {body}")
    }

    /// An update with a `WHERE` clause.
    pub fn update(&mut self) -> String {
        self.made = 0;
        let forms = [
            "DELETE { %V %L %V } INSERT { %V %L %T } WHERE %G",
            "INSERT { %V %L %V . %V ?l %V } WHERE %G",
            "DELETE WHERE { %V %L %V . %V %L %T }",
        ];
        self.fill(1, &forms)
    }
}
