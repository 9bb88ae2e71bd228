//! Princeton WordNet 3.0 as a graph, from its `data.*` files (the format is in `man 5 wndb`).
//!
//! A word `w_dog` has a `sense` edge to each of its synsets, such as `n02084071`. A synset has a
//! `lexfile` edge and an edge for each pointer, leaving out those that only invert another.

use std::io::Write;
use std::path::Path;

use crate::Result;

fn label(pointer: &str) -> Option<&'static str> {
    Some(match pointer {
        "!" => "antonym",
        "#m" => "memberOf",
        "#p" => "partOf",
        "#s" => "substanceOf",
        "$" => "verbGroup",
        "&" => "similarTo",
        "*" => "entails",
        "+" => "derivation",
        ";c" => "topic",
        ";r" => "region",
        ";u" => "usage",
        "<" => "participleOf",
        "=" => "attribute",
        ">" => "causes",
        "@" => "hypernym",
        "@i" => "instanceOf",
        "\\" => "pertainsTo",
        "^" => "seeAlso",
        _ => return None,
    })
}

pub fn write(folder: &Path, out: &mut impl Write) -> Result {
    // An adjective satellite lives among the adjectives.
    let synset =
        |kind: &str, offset: &str| format!("{}{offset}", if kind == "s" { "a" } else { kind });
    let mut edges = std::collections::BTreeSet::new();
    for part in ["noun", "verb", "adj", "adv"] {
        let file = folder.join(format!("data.{part}"));
        let text = std::fs::read_to_string(&file)
            .map_err(|error| format!("{}: {error}", file.display()))?;
        for line in text.lines().filter(|line| !line.starts_with(' ')) {
            let fields: Vec<&str> = line.split_whitespace().collect();
            let malformed = || format!("{}: a line is cut short", file.display());
            let ([offset, lexfile, kind, words], rest) =
                fields.split_first_chunk().ok_or_else(malformed)?;
            let (words, rest) = rest
                .split_at_checked(2 * usize::from_str_radix(words, 16)?)
                .ok_or_else(malformed)?;
            let (pointers, rest) = rest.split_first().ok_or_else(malformed)?;
            let this = synset(kind, offset);
            edges.insert(format!("{this}\tlexfile\tlex{lexfile}"));
            for word in words.iter().step_by(2) {
                edges.insert(format!(
                    "w_{}\tsense\t{this}",
                    word.split('(').next().unwrap_or(word).to_lowercase()
                ));
            }
            for [pointer, offset, kind, _] in rest.as_chunks().0.iter().take(pointers.parse()?) {
                edges.extend(
                    label(pointer)
                        .map(|label| format!("{this}\t{label}\t{}", synset(kind, offset))),
                );
            }
        }
    }
    Ok(edges.iter().try_for_each(|edge| writeln!(out, "{edge}"))?)
}
