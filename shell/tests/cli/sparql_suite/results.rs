//! Reading answers, and telling whether two agree.

use std::collections::BTreeMap;

use oxrdf::vocab::{rdf, xsd};
use oxrdf::{Graph, Literal, NamedNodeRef, Term, TermRef, Triple};
use oxrdfio::{RdfFormat, RdfParser};
use sparesults::{QueryResultsFormat, QueryResultsParser, SliceQueryResultsParserOutput};

use super::Verdict;
use super::manifest::{Test, read_graph, values};

const RS: &str = "http://www.w3.org/2001/sw/DataAccess/tests/result-set#";

/// A solution, or a triple.
type Row = BTreeMap<String, Term>;

#[derive(Debug)]
pub enum Answer {
    Boolean(bool),
    Solutions {
        variables: Vec<String>,
        rows: Vec<Row>,
    },
    Graph(Vec<Row>),
}

/// How closely two answers must agree. Blank nodes may always be renamed.
#[derive(Clone, Copy)]
pub struct Rules {
    is_ordered: bool,
    is_lax: bool,
    /// The standard gives a computed number a value and a datatype, but no spelling. The suite
    /// spells the same double as `0`, `0.0` and `0E0`.
    computes_numbers: bool,
}

impl Rules {
    pub fn of(test: &Test) -> Rules {
        let text = std::fs::read_to_string(&test.statement)
            .unwrap()
            .to_uppercase();
        let after_pattern = text.rsplit('}').next().unwrap();
        Rules {
            is_ordered: after_pattern.contains("ORDER BY"),
            is_lax: test.is_lax,
            computes_numbers: text.split_whitespace().any(|word| word == "AS"),
        }
    }

    pub fn without_repeats(self) -> Rules {
        Rules {
            is_lax: true,
            ..self
        }
    }

    fn normalised(self, rows: &[Row]) -> Vec<Row> {
        let mut rows = rows.to_vec();
        for term in rows.iter_mut().flat_map(Row::values_mut) {
            if let Term::Literal(literal) = term
                && self.computes_numbers
                && [xsd::DECIMAL, xsd::FLOAT, xsd::DOUBLE].contains(&literal.datatype())
                && let Ok(number) = literal.value().parse::<f64>()
            {
                *term = Literal::new_typed_literal(number.to_string(), literal.datatype()).into();
            }
        }
        if self.is_lax {
            rows.sort_by_key(|row| format!("{row:?}"));
            rows.dedup();
        }
        rows
    }
}

fn triples(graph: &Graph) -> Answer {
    let rows = graph.iter().map(|triple| {
        let Triple {
            subject,
            predicate,
            object,
        } = triple.into_owned();
        let terms = [subject.into(), predicate.into(), object];
        ["s", "p", "o"]
            .map(String::from)
            .into_iter()
            .zip(terms)
            .collect()
    });
    Answer::Graph(rows.collect())
}

fn lexical_form(term: TermRef) -> String {
    match term {
        TermRef::Literal(literal) => literal.value().to_owned(),
        other => panic!("{other} is no literal"),
    }
}

/// The older tests write solutions as a graph.
fn result_set(graph: &Graph, set: TermRef) -> Answer {
    let get = |node, property: &str| values(graph, node, &format!("{RS}{property}"));
    if let Some(truth) = get(set, "boolean").pop() {
        return Answer::Boolean(lexical_form(truth) == "true");
    }
    let mut solutions = get(set, "solution");
    solutions.sort_by_key(|&solution| {
        let index = get(solution, "index").pop();
        index.map(|index| lexical_form(index).parse::<u32>().unwrap())
    });
    let row = |solution| -> Row {
        let bindings = get(solution, "binding").into_iter();
        bindings
            .map(|binding| {
                let variable = lexical_form(get(binding, "variable")[0]);
                (variable, get(binding, "value")[0].into_owned())
            })
            .collect()
    };
    Answer::Solutions {
        variables: get(set, "resultVariable")
            .into_iter()
            .map(lexical_form)
            .collect(),
        rows: solutions.into_iter().map(row).collect(),
    }
}

impl Answer {
    pub fn read_file(file: &str) -> Answer {
        let extension = file.rsplit('.').next().unwrap();
        if let Some(format) = QueryResultsFormat::from_extension(extension) {
            return Answer::read_results(format, &std::fs::read(file).unwrap());
        }
        let graph = read_graph(file);
        let set_type = format!("{RS}ResultSet");
        let set_type = NamedNodeRef::new_unchecked(&set_type);
        match graph.subject_for_predicate_object(rdf::TYPE, set_type) {
            Some(set) => result_set(&graph, set.into()),
            None => triples(&graph),
        }
    }

    pub fn read_ntriples(text: &str) -> Answer {
        let quads = RdfParser::from_format(RdfFormat::NTriples).for_slice(text);
        triples(&quads.map(|quad| Triple::from(quad.unwrap())).collect())
    }

    pub fn read_results(format: QueryResultsFormat, text: &[u8]) -> Answer {
        let solutions = match QueryResultsParser::from_format(format)
            .for_slice(text)
            .unwrap()
        {
            SliceQueryResultsParserOutput::Boolean(truth) => return Answer::Boolean(truth),
            SliceQueryResultsParserOutput::Solutions(solutions) => solutions,
        };
        let variables = solutions.variables().iter();
        let variables = variables.map(|name| name.as_str().to_owned()).collect();
        let rows = solutions.map(|solution| {
            let solution = solution.unwrap();
            let bindings = solution.iter();
            bindings
                .map(|(name, value)| (name.as_str().to_owned(), value.clone()))
                .collect()
        });
        let rows = rows.collect();
        Answer::Solutions { variables, rows }
    }

    pub fn agrees_with(&self, expected: &Answer, rules: Rules) -> Verdict {
        let same_rows = |found: &[Row], expected: &[Row], is_ordered| {
            let found = rules.normalised(found);
            let mut expected = rules.normalised(expected);
            found.len() == expected.len() && pair_off(&found, &mut expected, is_ordered, &[])
        };
        let agrees = match (self, expected) {
            (Answer::Boolean(found), Answer::Boolean(expected)) => found == expected,
            (Answer::Graph(found), Answer::Graph(expected)) => same_rows(found, expected, false),
            (
                Answer::Solutions { variables, rows },
                Answer::Solutions {
                    variables: expected_variables,
                    rows: expected_rows,
                },
            ) => {
                variables.len() == expected_variables.len()
                    && variables
                        .iter()
                        .all(|name| expected_variables.contains(name))
                    && same_rows(rows, expected_rows, rules.is_ordered)
            }
            _ => false,
        };
        if agrees {
            Ok(())
        } else {
            Err(format!(
                "expected {}\nfound {}",
                expected.listed(),
                self.listed()
            ))
        }
    }

    fn listed(&self) -> String {
        let (heading, rows) = match self {
            Answer::Boolean(truth) => return truth.to_string(),
            Answer::Solutions { variables, rows } => (variables.join(" "), rows),
            Answer::Graph(rows) => ("triples".to_owned(), rows),
        };
        let mut text = heading;
        for row in rows {
            text.push_str("\n ");
            text.extend(row.iter().map(|(name, term)| format!(" {name}={term}")));
        }
        text
    }
}

/// Whether each of `found` can be given its own equal row of `expected`, with one renaming of blank
/// nodes that extends `renaming`.
fn pair_off(
    found: &[Row],
    expected: &mut [Row],
    is_ordered: bool,
    renaming: &[(Term, Term)],
) -> bool {
    let Some((row, others)) = found.split_first() else {
        return true;
    };
    for candidate in 0..if is_ordered { 1 } else { expected.len() } {
        let Some(extended) = renamed(row, &expected[candidate], renaming) else {
            continue;
        };
        expected.swap(0, candidate);
        if pair_off(others, &mut expected[1..], is_ordered, &extended) {
            return true;
        }
        expected.swap(0, candidate);
        // If this choice renamed nothing, every other that fits is an equal row.
        if extended.len() == renaming.len() {
            break;
        }
    }
    false
}

/// `renaming` with what it takes to make the two rows equal.
fn renamed(found: &Row, expected: &Row, renaming: &[(Term, Term)]) -> Option<Vec<(Term, Term)>> {
    if !found.keys().eq(expected.keys()) {
        return None;
    }
    let mut extended = renaming.to_vec();
    for (ours, theirs) in found.values().zip(expected.values()) {
        if !ours.is_blank_node() || !theirs.is_blank_node() {
            (ours == theirs).then_some(())?;
            continue;
        }
        match extended
            .iter()
            .find(|(from, to)| from == ours || to == theirs)
        {
            Some((from, to)) if from != ours || to != theirs => return None,
            Some(_) => {}
            None => extended.push((ours.clone(), theirs.clone())),
        }
    }
    Some(extended)
}
