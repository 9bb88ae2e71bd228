//! An answer graph as DOT or Mermaid. In each, names and values are only text.

use std::fmt::Write;

use foldhash::HashSet;

use super::AnswerGraph;
use super::numbered::{Arrow, shortened};
use crate::{DiagramFormat, Result};

impl AnswerGraph {
    /// A drawing with a box for each start. A start is bold, and an end has a double outline.
    pub fn diagram(&self, format: DiagramFormat) -> Result<String> {
        let is_dot = format == DiagramFormat::Dot;
        let text = |text: &String| format.string(std::slice::from_ref(text));
        let mut out = String::from(if is_dot {
            "digraph answer {\n  rankdir=LR;\n"
        } else {
            "flowchart LR\n  classDef start stroke-width:4px\n"
        });
        let edges = self.parts.iter().map(|part| part.edges.len()).sum();
        out.extend(self.notice(edges).map(|notice| {
            if is_dot {
                format!("  label={};\n", text(&notice))
            } else {
                format!("  notice[{}]\n", text(&notice))
            }
        }));
        for (number, part) in self.parts.iter().enumerate() {
            let numbered = self.numbered(std::slice::from_ref(part))?;
            let spelling = |node: usize| shortened(numbered.nodes[node].spelling.clone());
            let ends: HashSet<_> = numbered.parts[0].ends.iter().collect();
            let title = text(
                &part
                    .start
                    .as_ref()
                    .map_or("answer".into(), |_| format!("from {}", spelling(0))),
            );
            let _ = if is_dot {
                writeln!(out, "  subgraph cluster{number} {{\n    label={title};")
            } else {
                writeln!(out, "  subgraph g{number} [{title}]")
            };
            for node in 0..numbered.nodes.len() {
                let name = text(&spelling(node));
                let is_end = ends.contains(&node);
                let is_start = node == 0 && part.start.is_some();
                let _ = if is_dot {
                    writeln!(
                        out,
                        "    g{number}n{node} [label={name}{}{}];",
                        if is_start { ", style=bold" } else { "" },
                        if is_end { ", peripheries=2" } else { "" }
                    )
                } else {
                    let (open, close) = if is_end { ("[[", "]]") } else { ("(", ")") };
                    writeln!(
                        out,
                        "    g{number}n{node}{open}{name}{close}{}",
                        if is_start { ":::start" } else { "" }
                    )
                };
            }
            for arrow in &numbered.arrows {
                let Arrow { source, target, .. } = arrow;
                let lines = &[std::slice::from_ref(&arrow.label), &arrow.records].concat();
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
}
