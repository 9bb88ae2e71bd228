//! The project's layout. Its crates, and the engine's modules, are layers: each may import only from
//! those below it.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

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

/// Each crate of the library, with those of the project that it may use.
const CRATES: [(&str, &[&str]); 5] = [
    ("value", &[]),
    ("query", &["value"]),
    ("storage", &["value"]),
    ("typing", &["value", "query"]),
    ("formats", &["value", "query", "typing"]),
];

/// The folders below lowering. They must not ask which language a statement was written in.
const WITHOUT_LANGUAGE: [&str; 12] = [
    "value/src",
    "query/src/algebra",
    "query/src/automaton",
    "query/src/mapping",
    "typing/src/path",
    "typing/src/pattern",
    "typing/src/output",
    "engine/src/catalog/values",
    "engine/src/traverse",
    "engine/src/optimise",
    "engine/src/execute",
    "engine/src/update",
];

fn project() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// Each Rust file in and below `folder`, with its text.
fn sources(folder: &Path) -> impl Iterator<Item = (PathBuf, String)> {
    let paths = walkdir::WalkDir::new(folder)
        .into_iter()
        .map(|entry| entry.unwrap().into_path());
    paths
        .filter(|path| path.extension().is_some_and(|extension| extension == "rs"))
        .map(|path| {
            let source = std::fs::read_to_string(&path).unwrap();
            (path, source)
        })
}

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
    let root = project().join("engine/src");
    let re_exports = re_exports(include_str!("../lib.rs"));
    let mut faults = Vec::new();
    for (path, source) in sources(&root) {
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
    let re_exports = re_exports("pub use run::rows::{Row, Rows};\npub use wendb_value::Error;");
    let found = |source| upward_imports(source, "catalog", 2, &re_exports);
    assert_eq!(found("use crate::execute::Join;"), ["execute"]);
    assert_eq!(
        found("use crate::{\n Error, catalog::{a, io}, Rows,\n};"),
        ["Rows"]
    );
    assert_eq!(found("fn f() { super::super::io::load() }"), ["io"]);
    assert!(found("use super::io;\n/// See [`crate::Rows`].").is_empty());
}

#[test]
fn no_crate_uses_one_above_it() {
    let dependency = Regex::new(r"(?m)^wendb(?:-(\w+))?[. ]").unwrap();
    for (name, allowed) in CRATES {
        let manifest = std::fs::read_to_string(project().join(name).join("Cargo.toml")).unwrap();
        for found in dependency.captures_iter(&manifest) {
            let used = found.get(1).map_or("engine", |used| used.as_str());
            assert!(allowed.contains(&used), "`{name}` uses `{used}`");
        }
    }
}

#[test]
fn nothing_below_lowering_sees_syntax_or_the_language() {
    let forbidden = Regex::new(r"\bsyntax::|\bLanguage::|options\.language|\bDialect\b").unwrap();
    for folder in WITHOUT_LANGUAGE {
        for (path, source) in sources(&project().join(folder)) {
            let found = forbidden
                .find(&code_of(&source))
                .map(|found| found.as_str().to_owned());
            assert_eq!(found, None, "in {}", path.display());
        }
    }
}
