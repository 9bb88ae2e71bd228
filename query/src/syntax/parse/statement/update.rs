//! The operations of SPARQL 1.1 Update.

use super::Parser;
use super::group::ONE_GRAPH;
use super::triples::Place;
use crate::syntax::parse::lexical::{Parsed, expected, sign, skip, unsupported};
use crate::syntax::statement::{Operation, OperationKind, Prologue};

const OPERATION: &str = "`INSERT`, `DELETE`, `CLEAR` or `DROP`";

/// The words that begin an operation. The native language reserves only the first two.
const OPERATION_WORDS: [&str; 10] = [
    "insert", "delete", "clear", "drop", "create", "load", "add", "move", "copy", "with",
];

impl Parser {
    /// Whether `input`, which follows a prologue, is an update.
    pub(super) fn begins_update(&self, input: &str) -> bool {
        if self.is_sparql() {
            // An update may have no operation at all.
            return skip(input).is_empty() || self.begins_with_any(input, &OPERATION_WORDS);
        }
        if self.begins_with_any(input, &OPERATION_WORDS[..2]) {
            return true;
        }
        let Some((verb, after_verb)) = OPERATION_WORDS
            .into_iter()
            .find_map(|verb| Some((verb, self.keyword(input, verb)?)))
        else {
            return false;
        };
        let after_silent = self.keyword(after_verb, "silent");
        let object = after_silent.unwrap_or(after_verb);
        let names_graphs = self.begins_with_any(object, &["default", "all", "named"]);
        if self.path_statement(input).is_ok() {
            // Three words are a node, a label and a node, as in `drop graph ?x`. They are an
            // operation if all three are its keywords, or if nobody would mean them otherwise:
            // `drop graph <http://…>`, or `DROP GRAPH g` in capitals.
            let graph = self.keyword(after_verb, "graph").or(after_silent);
            let names_one_graph = graph.is_some_and(|graph| {
                let keywords = &skip(input)[..skip(input).len() - graph.len()];
                let is_capitals = !keywords.contains(char::is_lowercase);
                self.begins_whole_iri(graph) || (is_capitals && sign(graph, "?").is_none())
            });
            return match verb {
                "clear" | "drop" => (after_silent.is_some() && names_graphs) || names_one_graph,
                "create" | "load" => names_one_graph,
                _ => false,
            };
        }
        let after_name = self.source.name(object, "").map_or("", |(rest, _)| rest);
        names_graphs
            || self.keyword(object, "graph").is_some()
            || match verb {
                "load" => {
                    let is_last = skip(after_name).is_empty() || sign(after_name, ";").is_some();
                    (sign(object, "<").is_some() && is_last)
                        || self.keyword(after_name, "into").is_some()
                }
                "add" | "move" | "copy" => self.keyword(after_name, "to").is_some(),
                "with" => self.begins_with_any(after_name, &OPERATION_WORDS[..2]),
                _ => false,
            }
    }

    /// Whether a name in angle brackets comes next that has a scheme, as `<http://…>` does.
    fn begins_whole_iri(&self, input: &str) -> bool {
        let name = self.source.name(input, "");
        name.is_ok_and(|(_, name)| name.quoted && name.text.contains(':'))
    }

    pub(super) fn update<'a>(&mut self, mut input: &'a str) -> Parsed<'a, Vec<Operation>> {
        self.source.in_pattern.set(true);
        let mut operations = Vec::new();
        loop {
            (input, ()) = self.prologue(input)?;
            if skip(input).is_empty() && (self.is_sparql() || !operations.is_empty()) {
                return Ok(("", operations));
            }
            self.source.reset_parts();
            let (rest, kind) = self.operation(input)?;
            let (_, prologue) = self.prologue_for_operation(input)?;
            operations.push(Operation {
                prologue,
                kind,
                span: self.span(input, rest),
            });
            match sign(rest, ";") {
                Some(next) => input = next,
                None if skip(rest).is_empty() => return Ok(("", operations)),
                None => return expected(rest, "`;` or the end of the statement"),
            }
        }
    }

    /// Each operation keeps the declarations that are in force for it, since later ones may differ.
    fn prologue_for_operation<'a>(&mut self, input: &'a str) -> Parsed<'a, Prologue> {
        let prologue = Prologue {
            // SPARQL's names have had theirs applied already.
            prefixes: if self.is_sparql() {
                Vec::new()
            } else {
                self.prologue.prefixes.clone()
            },
            base: self.prologue.base.clone(),
            undeclared: std::mem::take(&mut self.prologue.undeclared),
        };
        let prefixes = prologue.prefixes.iter();
        let bytes: usize = prefixes
            .map(|pair| size_of_val(pair) + pair.0.len() + pair.1.len())
            .sum();
        self.count_expansion(input, bytes + prologue.base.as_ref().map_or(0, String::len))?;
        Ok((input, prologue))
    }

    fn operation<'a>(&mut self, input: &'a str) -> Parsed<'a, OperationKind> {
        if let Some(after) = self.keyword(input, "insert") {
            let Some(block) = self.keyword(after, "data") else {
                return self.modification(input);
            };
            let (rest, triples) = self.triples_block(block, Place::Data)?;
            return Ok((rest, OperationKind::InsertData(triples)));
        }
        if let Some(after) = self.keyword(input, "delete") {
            return self.deletion(input, after);
        }
        if let Some(after) = self.keyword(input, "clear").or(self.keyword(input, "drop")) {
            return self.clearance(self.keyword(after, "silent").unwrap_or(after));
        }
        if self.keyword(input, "load").is_some() {
            return unsupported(input, "nothing is fetched; add a file with `wendb load`");
        }
        if let Some(rest) = self.after_copy_to_itself(input) {
            return Ok((rest, OperationKind::Nothing));
        }
        if self.begins_with_any(input, &OPERATION_WORDS) {
            return unsupported(input, ONE_GRAPH);
        }
        expected(input, OPERATION)
    }

    fn deletion<'a>(&mut self, input: &'a str, after: &'a str) -> Parsed<'a, OperationKind> {
        if let Some(block) = self.keyword(after, "data") {
            let (rest, triples) = self.triples_block(block, Place::Data)?;
            return Ok((rest, OperationKind::DeleteData(triples)));
        }
        let Some(block) = self.keyword(after, "where") else {
            return self.modification(input);
        };
        let (rest, (delete, pattern)) = self.template_and_pattern(block)?;
        let modification = OperationKind::Modify {
            delete,
            insert: Vec::new(),
            pattern,
        };
        Ok((rest, modification))
    }

    /// `DELETE { … } INSERT { … } WHERE { … }`, of which one template may be missing.
    fn modification<'a>(&mut self, mut input: &'a str) -> Parsed<'a, OperationKind> {
        let mut delete = Vec::new();
        let mut insert = Vec::new();
        for (word, template) in [("delete", &mut delete), ("insert", &mut insert)] {
            if let Some(block) = self.keyword(input, word) {
                if sign(block, "{").is_none() {
                    return expected(block, "`DATA`, or `{` and a template");
                }
                (input, *template) = self.triples_block(block, Place::UpdateTemplate)?;
            }
        }
        if self.keyword(input, "using").is_some() {
            return unsupported(input, ONE_GRAPH);
        }
        let what = "`WHERE` and a pattern (plain triples are written after `INSERT DATA`)";
        let (rest, ()) = self.require_keyword(input, "where", what)?;
        let (rest, pattern) = self.group(rest)?;
        let modification = OperationKind::Modify {
            delete,
            insert,
            pattern,
        };
        Ok((rest, modification))
    }

    /// What follows `CLEAR` or `DROP`.
    fn clearance<'a>(&self, input: &'a str) -> Parsed<'a, OperationKind> {
        if let Some(rest) = self
            .keyword(input, "default")
            .or(self.keyword(input, "all"))
        {
            Ok((rest, OperationKind::Clear))
        } else if let Some(rest) = self.keyword(input, "named") {
            Ok((rest, OperationKind::Nothing))
        } else if self.keyword(input, "graph").is_some() {
            unsupported(input, ONE_GRAPH)
        } else {
            expected(input, "`DEFAULT` or `ALL`")
        }
    }

    /// The input after `COPY DEFAULT TO DEFAULT`, or the same with `ADD` or `MOVE`.
    fn after_copy_to_itself<'a>(&self, input: &'a str) -> Option<&'a str> {
        let verbs = ["add", "move", "copy"];
        let rest = verbs.iter().find_map(|verb| self.keyword(input, verb))?;
        let rest = self.keyword(rest, "silent").unwrap_or(rest);
        ["default", "to", "default"]
            .iter()
            .try_fold(rest, |rest, word| self.keyword(rest, word))
    }
}
