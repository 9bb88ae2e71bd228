//! An answer graph as DOT, Mermaid or a web page. In each, names are only text.

use std::fmt::Write;

use foldhash::{HashMap, HashSet};
use wendb_query::syntax::spelling::visible;

use super::{AnswerGraph, StructuralGraph};
use crate::{DiagramFormat, Result, Term};

/// A longer name is cut in a drawing.
const SHOWN_CHARS: usize = 200;

/// A structural graph with its nodes numbered, the start first.
struct Numbered {
    /// Each node's spelling, its type, and whether it is an end.
    nodes: Vec<(String, String, bool)>,
    edges: Vec<(usize, String, usize)>,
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
            if let Some((cut, _)) = spelling.char_indices().nth(SHOWN_CHARS) {
                spelling.replace_range(cut.., "…");
            }
            let class = graph
                .class_of(graph.store.node(&term.parts().encode())?)?
                .iter()
                .next();
            nodes.push((
                spelling,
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
                .map(|(source, label, target)| {
                    (numbers[source], speller.name(label), numbers[target])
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
            for (source, label, target) in &edges {
                let _ = if is_dot {
                    writeln!(
                        out,
                        "    g{number}n{source} -> g{number}n{target} [label={}];",
                        text(label)
                    )
                } else {
                    writeln!(
                        out,
                        "    g{number}n{source} -->|{}| g{number}n{target}",
                        text(label)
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
                    .map(|(source, label, target)| format!("[{source},{},{target}]", json(label)))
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
