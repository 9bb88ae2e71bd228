//! The typer is sound through every operator: on random statements, what it says never contradicts
//! the rows that they have when they run with no types and no rules.

use fastrand::Rng;

use super::generate;
use super::naive::name;
use super::strategies::{load, seeds};
use crate::{Database, LoadOptions, QueryOptions, Snapshot, Term};

const NODES: u32 = 12;

/// The labels `l0` to `l2` lead to nodes, `l3` to numbers and `l4` to strings.
const LABELS: u32 = 5;

const COLUMNS: &str = "?a ?b ?c ?d";

struct Statements {
    random: Rng,
    /// How many variables `BIND` and `AS` have made.
    made: usize,
}

impl Statements {
    fn pick<'a>(&mut self, choices: &[&'a str]) -> &'a str {
        choices[self.random.usize(..choices.len())]
    }

    fn variable(&mut self) -> String {
        if self.made > 0 && self.random.u32(..4) == 0 {
            return format!("?m{}", self.random.usize(..self.made));
        }
        self.pick(&["?a", "?b", "?c", "?d"]).to_owned()
    }

    fn new_variable(&mut self) -> String {
        self.made += 1;
        format!("?m{}", self.made - 1)
    }

    fn constant(&mut self) -> String {
        match self.random.u32(..6) {
            0 => self
                .pick(&["1", "2.0", "\"s1\"", "\"s9\"", "nobody", "l1"])
                .to_owned(),
            _ => name(self.random.u32(..NODES)),
        }
    }

    fn term(&mut self) -> String {
        if self.random.u32(..8) == 0 {
            self.constant()
        } else {
            self.variable()
        }
    }

    fn triple(&mut self) -> String {
        let label = format!("l{}", self.random.u32(..LABELS));
        let path = self.pick(&["L", "L", "_", "_", "^_", "L*", "_/L?", "(L|^_)[L]", "?l"]);
        format!(
            "{} {} {} .",
            self.term(),
            path.replace('L', &label),
            self.term()
        )
    }

    fn condition(&mut self, depth: u32) -> String {
        let variable = self.variable();
        match self.random.u32(..if depth == 0 { 5 } else { 9 }) {
            0 | 1 => format!(
                "{variable} {} {}",
                self.pick(&["=", "=", "!=", "<", ">="]),
                self.term_or_constant()
            ),
            2 => format!(
                "{}({variable})",
                self.pick(&["BOUND", "!BOUND", "isLiteral", "!isLiteral", "isIRI"])
            ),
            3 => format!("{variable} IN ({}, {})", self.constant(), self.constant()),
            4 => format!("sameTerm({variable}, {})", self.constant()),
            5 => format!(
                "({} {} {})",
                self.condition(depth - 1),
                self.pick(&["&&", "||"]),
                self.condition(depth - 1)
            ),
            6 => format!("!({})", self.condition(depth - 1)),
            _ => format!(
                "{} {}",
                self.pick(&["EXISTS", "NOT EXISTS"]),
                self.group(depth - 1)
            ),
        }
    }

    fn term_or_constant(&mut self) -> String {
        if self.random.bool() {
            self.constant()
        } else {
            self.variable()
        }
    }

    fn value(&mut self) -> String {
        match self.random.u32(..6) {
            0 => format!("COALESCE({}, {})", self.variable(), self.term_or_constant()),
            1 => format!(
                "IF({}, {}, {})",
                self.condition(0),
                self.term(),
                self.term()
            ),
            2 => self
                .pick(&["STR(V)", "V + 1", "CONCAT(\"s\", STR(V))"])
                .replace('V', &self.variable()),
            _ => self.term(),
        }
    }

    fn subquery(&mut self, depth: u32) -> String {
        let key = self.variable();
        let body = self.group(depth);
        let aggregate = format!(
            "{}({})",
            self.pick(&["COUNT", "MIN", "MAX", "SUM"]),
            self.variable()
        );
        match self.random.u32(..4) {
            0 => format!("{{ SELECT {key} {body} }}"),
            1 => format!("{{ SELECT {key} {body} ORDER BY {key} LIMIT 2 }}"),
            2 => format!(
                "{{ SELECT ({aggregate} AS {}) {body} }}",
                self.new_variable()
            ),
            _ => format!(
                "{{ SELECT {key} ({aggregate} AS {}) {body} GROUP BY {key} }}",
                self.new_variable()
            ),
        }
    }

    fn element(&mut self, depth: u32) -> String {
        match self.random.u32(..if depth == 0 { 6 } else { 12 }) {
            0..=2 => self.triple(),
            3 => format!("FILTER ({})", self.condition(depth)),
            4 => format!("BIND ({} AS {})", self.value(), self.new_variable()),
            5 => format!(
                "VALUES {} {{ {} {} {} }}",
                self.variable(),
                self.constant(),
                self.constant(),
                self.pick(&["", "UNDEF"])
            ),
            6 | 7 => format!("OPTIONAL {}", self.group(depth - 1)),
            8 => format!("MINUS {}", self.group(depth - 1)),
            9 => format!("{} UNION {}", self.group(depth - 1), self.group(depth - 1)),
            10 => format!(
                "FILTER {} {}",
                self.pick(&["EXISTS", "NOT EXISTS"]),
                self.group(depth - 1)
            ),
            _ => self.subquery(depth - 1),
        }
    }

    fn group(&mut self, depth: u32) -> String {
        let mut elements = vec![self.triple()];
        for _ in 0..self.random.u32(..=1 + depth) {
            elements.push(self.element(depth));
        }
        format!("{{ {} }}", elements.join(" "))
    }

    fn construct(&mut self) -> String {
        self.made = 0;
        let group = self.group(2);
        let mut template = String::new();
        for label in ["p", "q", "p"] {
            let source = self
                .pick(&["V", "V", "F(V)", "_:new"])
                .replace('V', &self.variable());
            template += &format!("{source} {label} {} . ", self.term());
        }
        format!("CONSTRUCT {{ {template}}} WHERE {group}")
    }

    fn select(&mut self) -> String {
        self.made = 0;
        let group = self.group(2);
        let made: String = (0..self.made)
            .map(|number| format!(" ?m{number}"))
            .collect();
        format!("SELECT {COLUMNS}{made} {group}")
    }
}

fn database(random: &mut Rng) -> Database {
    let db = Database::temporary().unwrap();
    load(&db, &generate::graph(random, NODES, 3, 5)).unwrap();
    for node in 0..4 {
        let [counted, named] = [3 * node, 2 * node + 1].map(name);
        let edges = format!(
            "<{counted}> l3 {} . <{named}> l4 \"s{}\"",
            node % 3 + 1,
            node % 2
        );
        db.execute(&format!("INSERT DATA {{ {edges} }}")).unwrap();
    }
    db
}

fn rows(snapshot: &Snapshot, statement: &str, options: &QueryOptions) -> Vec<Vec<Term>> {
    let rows = snapshot
        .query_with(statement, options)
        .unwrap_or_else(|error| panic!("{error}: {statement}"));
    let mut rows: Vec<_> = rows.map(|row| row.unwrap().into_terms()).collect();
    rows.sort_by_cached_key(|row| format!("{row:?}"));
    rows
}

/// Whether `term` can stand in a column that `check` calls `type_name`.
fn fits(snapshot: &Snapshot, term: &Term, type_name: &str) -> bool {
    if *term == Term::Unbound {
        return !matches!(type_name, "(count)" | "(not a node)") && type_name.starts_with('(');
    }
    let store = &snapshot.0.store;
    let node = store.node(&term.parts().encode()).unwrap();
    let sort = term.parts().sort().bit();
    match type_name {
        "(any)" => true,
        "(not a node)" => node.is_none(),
        "(count)" | "(number)" => sort & wendb_typing::Sort::NUMBERS != 0,
        "(string)" => sort == wendb_typing::Sort::String.bit(),
        "(literal)" => matches!(term, Term::Literal(_)),
        _ => node.is_some_and(|node| {
            let class = store.class_map().unwrap().of(node).unwrap();
            store.classes()[usize::from(class)].name == type_name
        }),
    }
}

#[test]
fn the_types_never_contradict_the_rows() {
    let mut plain = QueryOptions::new().typed(false);
    plain.rules = Some(Vec::new());
    let mut answered = 0;
    let mut refuted = 0;
    for seed in seeds(20) {
        let mut random = Rng::with_seed(seed);
        let snapshot = database(&mut random).snapshot();
        let mut statements = Statements { random, made: 0 };
        for _ in 0..100 {
            let statement = statements.select();
            let context = format!("seed {seed}: {statement}");
            let expected = rows(&snapshot, &statement, &plain);
            assert_eq!(
                rows(&snapshot, &statement, &QueryOptions::new()),
                expected,
                "{context}"
            );

            let check = snapshot.check(&statement).unwrap();
            for row in expected.iter().step_by(expected.len() / 10 + 1) {
                let fits_row = |types: &Vec<String>| {
                    row.iter()
                        .zip(types)
                        .all(|(term, name)| fits(&snapshot, term, name))
                };
                assert!(
                    check.types.iter().any(fits_row),
                    "{row:?} in {:?}\n{context}",
                    check.types
                );
            }
            if let Some(feedback) = &check.feedback {
                assert_eq!(
                    rows(&snapshot, feedback, &plain),
                    expected,
                    "{feedback}\n{context}"
                );
            }
            answered += usize::from(!expected.is_empty());
            refuted += usize::from(!check.satisfiable);
        }
    }
    assert!(
        answered > 500 && refuted > 200,
        "{answered} had answers and {refuted} were refuted"
    );
}

#[test]
fn what_is_constructed_conforms_to_the_output_schema() {
    let mut outputs = 0;
    for seed in seeds(8) {
        let mut random = Rng::with_seed(seed);
        let snapshot = database(&mut random).snapshot();
        let mut statements = Statements { random, made: 0 };
        for _ in 0..40 {
            let statement = statements.construct();
            let edges = rows(&snapshot, &statement, &QueryOptions::new());
            if edges.is_empty() {
                continue;
            }
            let output = Database::temporary().unwrap();
            let edges = edges
                .iter()
                .map(|edge| (edge[0].clone(), edge[1].text(), edge[2].clone()));
            output.load_edges(edges, &LoadOptions::new()).unwrap();
            let inferred = snapshot.output_schema(&statement).unwrap();
            let validation = output.snapshot().validate(inferred.schema()).unwrap();
            if let Some(violation) = validation.violations().next() {
                panic!(
                    "{}\nseed {seed}: {statement}\n{}",
                    violation.unwrap(),
                    inferred.schema()
                );
            }
            outputs += 1;
        }
    }
    assert!(outputs > 50, "only {outputs} statements made an edge");
}
