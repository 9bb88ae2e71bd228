//! An answer graph as DOT, Mermaid or a web page. In each, names and values are only text.

use std::fmt::Write;

use foldhash::{HashMap, HashSet};
use wendb_query::syntax::spelling::visible;

use super::{AnswerGraph, StructuralGraph};
use crate::term::spelling::{Speller, has_bare_form};
use crate::{DiagramFormat, Record, Result, Term};

/// A longer name is cut in a drawing.
const SHOWN_CHARS: usize = 200;

/// Further records of one edge are counted instead of shown.
const SHOWN_RECORDS: usize = 5;

/// An edge between numbered nodes.
struct Arrow {
    source: usize,
    target: usize,
    /// Its label, and under that its records.
    lines: Vec<String>,
}

/// A structural graph with its nodes numbered, the start first.
struct Numbered {
    /// Each node's spelling, its type, and whether it is an end.
    nodes: Vec<(String, String, bool)>,
    edges: Vec<Arrow>,
}

fn shortened(mut text: String) -> String {
    if let Some((cut, _)) = text.char_indices().nth(SHOWN_CHARS) {
        text.replace_range(cut.., "…");
    }
    text
}

/// Such as `km 106 ; service "express"`.
fn record_line(record: &Record, speller: &Speller) -> String {
    let mut line = String::new();
    for (name, value) in record.iter() {
        line.extend([
            if line.is_empty() { "" } else { " ; " },
            &speller.name(name),
            " ",
        ]);
        match value.parts() {
            number if has_bare_form(number) => line.push_str(number.text()),
            other => speller.push(&mut line, other),
        }
    }
    shortened(line)
}

/// What is written beside an edge. An edge whose one record is empty looks like one without.
fn caption(label: &str, records: &[Record], speller: &Speller) -> Vec<String> {
    let mut lines = vec![speller.name(label)];
    for record in records.iter().take(SHOWN_RECORDS) {
        match record_line(record, speller) {
            line if !line.is_empty() => lines.push(line),
            _ if records.len() > 1 => lines.push("no properties".into()),
            _ => {}
        }
    }
    if records.len() > SHOWN_RECORDS {
        lines.push(format!("and {} more", records.len() - SHOWN_RECORDS));
    }
    lines
}

impl AnswerGraph {
    fn numbered(&self, part: &StructuralGraph) -> Result<Numbered> {
        let graph = &self.snapshot.0;
        let ends = part.ends.iter().collect::<HashSet<_>>();
        let speller = graph.speller()?;
        let mut numbers = HashMap::<&Term, usize>::default();
        let mut nodes = Vec::new();
        for term in part.start.iter().chain(
            part.edges
                .iter()
                .flat_map(|(source, _, target)| [source, target]),
        ) {
            if *numbers.entry(term).or_insert(nodes.len()) < nodes.len() {
                continue;
            }
            let mut spelling = String::new();
            speller.push(&mut spelling, term.parts());
            let class = graph
                .class_of(graph.store.node(&term.parts().encode())?)?
                .iter()
                .next();
            nodes.push((
                shortened(spelling),
                class.map_or("new".to_owned(), |class| {
                    visible(&graph.store.classes()[class].name)
                }),
                ends.contains(term),
            ));
        }
        Ok(Numbered {
            nodes,
            edges: part
                .edges
                .iter()
                .zip(&part.records)
                .map(|((source, label, target), records)| Arrow {
                    source: numbers[source],
                    target: numbers[target],
                    lines: caption(label, records, speller),
                })
                .collect(),
        })
    }

    fn notice(&self) -> Option<String> {
        let edges: usize = self.parts.iter().map(|part| part.edges.len()).sum();
        (!self.is_whole)
            .then(|| format!("Only part of the answer is shown: its first {edges} edges."))
    }

    /// A drawing with a box for each start. A start is bold, and an end has a double outline.
    pub fn diagram(&self, format: DiagramFormat) -> Result<String> {
        let is_dot = format == DiagramFormat::Dot;
        let text = |text: &String| format.string(std::slice::from_ref(text));
        let mut out = String::from(if is_dot {
            "digraph answer {\n  rankdir=LR;\n"
        } else {
            "flowchart LR\n  classDef start stroke-width:4px\n"
        });
        out.extend(self.notice().map(|notice| {
            if is_dot {
                format!("  label={};\n", text(&notice))
            } else {
                format!("  notice[{}]\n", text(&notice))
            }
        }));
        for (number, part) in self.parts.iter().enumerate() {
            let Numbered { nodes, edges } = self.numbered(part)?;
            let title = text(
                &part
                    .start
                    .as_ref()
                    .map_or("answer".into(), |_| format!("from {}", nodes[0].0)),
            );
            let _ = if is_dot {
                writeln!(out, "  subgraph cluster{number} {{\n    label={title};")
            } else {
                writeln!(out, "  subgraph g{number} [{title}]")
            };
            for (node, (name, _, is_end)) in nodes.iter().enumerate() {
                let name = text(name);
                let is_start = node == 0 && part.start.is_some();
                let _ = if is_dot {
                    writeln!(
                        out,
                        "    g{number}n{node} [label={name}{}{}];",
                        if is_start { ", style=bold" } else { "" },
                        if *is_end { ", peripheries=2" } else { "" }
                    )
                } else {
                    let (open, close) = if *is_end { ("[[", "]]") } else { ("(", ")") };
                    writeln!(
                        out,
                        "    g{number}n{node}{open}{name}{close}{}",
                        if is_start { ":::start" } else { "" }
                    )
                };
            }
            for Arrow {
                source,
                target,
                lines,
            } in &edges
            {
                let _ = if is_dot {
                    writeln!(
                        out,
                        "    g{number}n{source} -> g{number}n{target} [label={}];",
                        format.string(lines)
                    )
                } else {
                    writeln!(
                        out,
                        "    g{number}n{source} -->|{}| g{number}n{target}",
                        format.string(lines)
                    )
                };
            }
            out.push_str(if is_dot { "  }\n" } else { "  end\n" });
        }
        Ok(out + if is_dot { "}\n" } else { "" })
    }

    /// One HTML page that draws it, and needs no network.
    pub fn page(&self) -> Result<String> {
        let list = |items: Vec<String>| format!("[{}]", items.join(","));
        let mut parts = Vec::new();
        for part in &self.parts {
            let Numbered { nodes, edges } = self.numbered(part)?;
            let nodes = list(
                nodes
                    .iter()
                    .map(|(name, of, is_end)| format!("[{},{},{is_end}]", json(name), json(of)))
                    .collect(),
            );
            let edges = list(
                edges
                    .iter()
                    .map(
                        |Arrow {
                             source,
                             target,
                             lines,
                         }| {
                            let records = list(lines[1..].iter().map(|line| json(line)).collect());
                            format!("[{source},{},{target},{records}]", json(&lines[0]))
                        },
                    )
                    .collect(),
            );
            parts.push(format!(
                "{{\"hasStart\":{},\"nodes\":{nodes},\"edges\":{edges}}}",
                part.start.is_some()
            ));
        }
        let statement = self
            .statement
            .lines()
            .map(visible)
            .collect::<Vec<_>>()
            .join("\n");
        let data = format!(
            "{{\"statement\":{},\"notice\":{},\"parts\":{}}}",
            json(&statement),
            json(&self.notice().unwrap_or_default()),
            list(parts)
        );
        Ok(format!(
            "{}<script type=\"application/json\" id=\"answer\">{data}</script>\n<script>\n{}</script>\n",
            include_str!("page.html"),
            include_str!("page.js")
        ))
    }
}

/// A JSON string in which nothing means anything to HTML.
fn json(text: &str) -> String {
    let escape = |c: char| {
        if c.is_control() || "\"\\<>&".contains(c) {
            format!("\\u{:04x}", u32::from(c))
        } else {
            c.to_string()
        }
    };
    format!("\"{}\"", text.chars().map(escape).collect::<String>())
}
