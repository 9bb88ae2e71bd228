//! The engine's modules are layers, and each may import only from those below it.

use std::collections::HashMap;
use std::path::Path;

use regex::Regex;

/// From the bottom up.
const LAYERS: [&str; 15] = [
    "catalog",
    "check",
    "traverse",
    "optimise",
    "execute",
    "explain",
    "io",
    "exchange",
    "run",
    "update",
    "advise",
    "picture",
    "api",
    "distributed",
    "workbench",
];

fn height(layer: &str) -> Option<usize> {
    LAYERS.iter().position(|known| *known == layer)
}

/// `source` without comments, whose links may point anywhere.
fn code_of(source: &str) -> String {
    let is_code = |line: &&str| !line.trim_start().starts_with("//");
    let lines: Vec<&str> = source.lines().filter(is_code).collect();
    lines.join("\n")
}

/// The first name of each path in the use tree that `text` begins with. For `{a::{b, c}, d}; …`
/// those are `a` and `d`.
fn first_names(text: &str) -> Vec<&str> {
    fn name_at(text: &str) -> &str {
        let mut words = text
            .trim_start()
            .split(|c: char| !c.is_alphanumeric() && c != '_');
        words.next().unwrap_or_default()
    }
    if !text.starts_with('{') {
        return vec![name_at(text)];
    }
    let mut names = Vec::new();
    let mut depth = 0;
    for (at, sign) in text.char_indices() {
        depth += i32::from(sign == '{') - i32::from(sign == '}');
        if depth == 0 {
            break;
        }
        if depth == 1 && matches!(sign, '{' | ',') {
            names.push(name_at(&text[at + 1..]));
        }
    }
    names.retain(|name| !name.is_empty());
    names
}

/// For each name that `lib.rs` re-exports, the layer that it comes from.
fn re_exports(lib: &str) -> HashMap<String, String> {
    let line = Regex::new(r"pub use (\w+)::(?:\w+::)*([^;]+);").unwrap();
    let mut layers = HashMap::new();
    for found in line.captures_iter(&code_of(lib)) {
        for name in first_names(&found[2]) {
            layers.insert(name.to_owned(), found[1].to_owned());
        }
    }
    layers
}

/// The names that a module of `layer`, `depth` modules below the crate's root, takes from above.
fn upward_imports(
    source: &str,
    layer: &str,
    depth: usize,
    re_exports: &HashMap<String, String>,
) -> Vec<String> {
    let code = code_of(source);
    let root = Regex::new(&format!(r"\b(crate::|(super::){{{depth},}})")).unwrap();
    let is_above = |name: &&str| {
        let owner = re_exports.get(*name).map_or(*name, String::as_str);
        height(owner) > height(layer)
    };
    root.find_iter(&code)
        .flat_map(|found| first_names(&code[found.end()..]))
        .filter(is_above)
        .map(str::to_owned)
        .collect()
}

#[test]
fn no_module_imports_from_a_layer_above_it() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let re_exports = re_exports(include_str!("../lib.rs"));
    let mut faults = Vec::new();
    for entry in walkdir::WalkDir::new(&root) {
        let path = entry.unwrap().into_path();
        if path.extension().is_none_or(|extension| extension != "rs") {
            continue;
        }
        let file = path.strip_prefix(&root).unwrap();
        let module = file.with_extension("");
        let layer = module.iter().next().unwrap().to_str().unwrap();
        if matches!(layer, "lib" | "tests") {
            continue;
        }
        assert!(
            height(layer).is_some(),
            "give `{layer}` its place in LAYERS"
        );
        let depth = module.iter().filter(|part| *part != "mod").count();
        let source = std::fs::read_to_string(&path).unwrap();
        for name in upward_imports(&source, layer, depth, &re_exports) {
            faults.push(format!("{} imports `{name}`", file.display()));
        }
    }
    assert!(
        faults.is_empty(),
        "imports from above:\n{}",
        faults.join("\n")
    );
}

#[test]
fn every_way_to_write_an_upward_import_is_found() {
    let re_exports = re_exports("pub use api::rows::{Row, Rows};\npub use error::Error;");
    let found = |source| upward_imports(source, "catalog", 2, &re_exports);
    assert_eq!(found("use crate::execute::Join;"), ["execute"]);
    assert_eq!(
        found("use crate::{\n Error, term::{a, io}, Rows,\n};"),
        ["Rows"]
    );
    assert_eq!(found("fn f() { super::super::io::load() }"), ["io"]);
    assert!(found("use super::io;\n/// See [`crate::Rows`].").is_empty());
}
