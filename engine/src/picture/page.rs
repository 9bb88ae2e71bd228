//! An answer graph as a web page, and as the data that the page's script draws.

use base64::prelude::{BASE64_STANDARD, Engine};
use sha2::{Digest, Sha256};
use wendb_value::spelling::visible;

use super::AnswerGraph;
use super::numbered::{Arrow, Node, Part};
use crate::Result;

/// The names and texts of the files that draw a graph in a browser, which the workbench of
/// `wendb serve` uses too. A script comes after those that it imports. They may change in any
/// release.
pub const PICTURE_FILES: [(&str, &str); 6] = [
    ("picture.css", include_str!("page/picture.css")),
    ("dom.js", include_str!("page/dom.js")),
    ("layout.js", include_str!("page/layout.js")),
    ("captions.js", include_str!("page/captions.js")),
    ("canvas.js", include_str!("page/canvas.js")),
    ("picture.js", include_str!("page/picture.js")),
];

impl AnswerGraph {
    /// The JSON that [`page`](Self::page) draws. Its shape is `Answer` in `page/picture.js`, and
    /// may change in any release.
    #[doc(hidden)]
    pub fn picture_data(&self) -> Result<String> {
        let numbered = self.numbered(&self.parts)?;
        let lines: Vec<_> = self.statement.lines().map(visible).collect();
        Ok(format!(
            r#"{{"statement":{},"notice":{},"nodes":{},"edges":{},"parts":{}}}"#,
            json(&lines.join("\n")),
            json(&self.notice(numbered.arrows.len()).unwrap_or_default()),
            list(&numbered.nodes, node_json),
            list(&numbered.arrows, arrow_json),
            list(&numbered.parts, part_json),
        ))
    }

    /// One HTML page that draws it, and needs no network.
    pub fn page(&self) -> Result<String> {
        let [(_, style), scripts @ ..] = PICTURE_FILES;
        // The modules become one, in which nothing is left to import.
        let modules = scripts.iter().map(|(_, text)| *text);
        let lines = modules
            .chain([include_str!("page/page.js")])
            .flat_map(str::lines);
        let lines: Vec<_> = lines.filter(|line| !line.starts_with("import ")).collect();
        let script = lines.join("\n");
        // A browser hashes the text with its line ends made `\n`.
        let style = style.replace('\r', "");
        let hash = |text: &str| BASE64_STANDARD.encode(Sha256::digest(text));
        Ok(format!(
            include_str!("page/page.html"),
            data = self.picture_data()?,
            script_hash = hash(&script),
            style_hash = hash(&style),
            script = script,
            style = style,
        ))
    }
}

fn node_json(node: &Node) -> String {
    format!(
        r#"{{"id":{},"caption":{},"type":{},"isValue":{}}}"#,
        json(&node.spelling),
        json(node.caption.as_ref().unwrap_or(&node.spelling)),
        json(&node.type_name),
        node.is_value
    )
}

fn arrow_json(arrow: &Arrow) -> String {
    format!(
        r#"{{"source":{},"label":{},"target":{},"records":{}}}"#,
        arrow.source,
        json(&arrow.label),
        arrow.target,
        list(&arrow.records, |line| json(line))
    )
}

fn part_json(part: &Part) -> String {
    format!(
        r#"{{"start":{},"ends":{},"edges":{}}}"#,
        part.start.map_or("null".into(), |start| start.to_string()),
        list(&part.ends, usize::to_string),
        list(&part.arrows, usize::to_string)
    )
}

fn list<T>(items: &[T], write: impl Fn(&T) -> String) -> String {
    format!(
        "[{}]",
        items.iter().map(write).collect::<Vec<_>>().join(",")
    )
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
