//! Values as the kit writes them, brought to one spelling so that they can be compared as text.

use std::sync::LazyLock;

static TOKEN: LazyLock<regex::Regex> = LazyLock::new(|| {
    regex::Regex::new(r"(?s)'(\\.|[^'\\])*'|`[^`]*`|-?[\d.]+([eE][-+]?\d+)?|\w+|\S").unwrap()
});

/// `value` without spaces, and with its keys and labels in order.
pub fn canonical(value: &str, sorts_lists: bool) -> String {
    let mut tokens = TOKEN.find_iter(value).map(|token| token.as_str());
    parts(&mut tokens, sorts_lists).concat().concat()
}

/// What stands before the next closing bracket: the pieces of each part between commas.
fn parts<'a>(tokens: &mut impl Iterator<Item = &'a str>, sorts_lists: bool) -> Vec<Vec<String>> {
    let mut found = vec![Vec::new()];
    while let Some(token) = tokens.next() {
        let piece = match token {
            ")" | "]" | "}" => break,
            "," => {
                found.push(Vec::new());
                continue;
            }
            "(" => {
                let mut pieces = parts(tokens, sorts_lists).concat();
                pieces.sort();
                format!("({})", pieces.join(" "))
            }
            "[" | "{" => {
                let items = parts(tokens, sorts_lists).into_iter();
                let mut items = Vec::from_iter(items.map(|pieces| pieces.concat()));
                if token == "{" || sorts_lists {
                    items.sort();
                }
                format!("{token}{})", items.join(","))
            }
            _ if token.starts_with('\'') => [("\\n", "\n"), ("\\t", "\t"), ("\\\\", "\\")]
                .iter()
                .fold(token.to_owned(), |text, (escape, meant)| {
                    text.replace(escape, meant)
                }),
            _ => match (token.parse::<i64>(), token.parse::<f64>()) {
                // Adding zero makes one number of 0.0 and -0.0, which are equal.
                (Err(_), Ok(float)) => format!("{:e}", float + 0.0),
                _ => token.trim_matches('`').to_owned(),
            },
        };
        found.last_mut().unwrap().push(piece);
    }
    found
}

#[test]
fn only_the_spelling_is_lost() {
    let same = |a, b| canonical(a, false) == canonical(b, false);
    assert!(same(
        "(:B:A {y: 1e1, x: [1, 2]})",
        "(:A:B {x: [1,2], y: 10.0})"
    ));
    for (a, b) in [
        ("1", "1.0"),
        ("[1, 2]", "[2, 1]"),
        ("'1'", "1"),
        ("[]", "{}"),
        ("<()-[:T]->()>", "<()<-[:T]-()>"),
    ] {
        assert!(!same(a, b), "{a} {b}");
    }
}
