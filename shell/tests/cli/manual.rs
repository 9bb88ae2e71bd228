//! The examples in the README and the manual.
//!
//! Each page runs in a folder of its own that holds `samples/` and, unless the page loads it
//! itself, `rivers.db`. In a `console` block, a line after `$ ` is a command. The lines under it
//! are its standard output, or that with its standard error, in any order and whatever the times in
//! them.

use std::path::Path;
use std::process::Command;

use crate::Place;

const ROOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/..");

fn comparable(text: &str) -> Vec<String> {
    let timeless = |line: &str| {
        let mut words: Vec<_> = line.trim_end().split(' ').collect();
        if words
            .last()
            .is_some_and(|&unit| ["s", "ms"].contains(&unit))
        {
            words.truncate(words.len() - 2);
        }
        words.join(" ")
    };
    let mut lines: Vec<_> = text
        .lines()
        .map(timeless)
        .filter(|line| !line.is_empty())
        .collect();
    lines.sort();
    lines
}

/// Returns a report for each example, empty if it is right.
fn run_page(page: &Path) -> Vec<String> {
    let (text, place) = (std::fs::read_to_string(page).unwrap(), Place::new());
    std::os::unix::fs::symlink(
        Path::new(ROOT).join("samples"),
        place.path().join("samples"),
    )
    .unwrap();
    if !text.contains("$ wendb load rivers.db samples/rivers.tsv") {
        place.ok(&["load", "rivers.db", "samples/rivers.tsv"]);
    }
    let folder = Path::new(env!("CARGO_BIN_EXE_wendb")).parent().unwrap();
    let path = format!("{}:{}", folder.display(), std::env::var("PATH").unwrap());
    let blocks = text
        .split("```console")
        .skip(1)
        .map(|rest| rest.split("```").next().unwrap());
    let run = |example: &str| {
        // A command goes on while it has a quotation open.
        let ends = example
            .match_indices('\n')
            .map(|(end, _)| end)
            .find(|&end| example[..end].matches('\'').count().is_multiple_of(2));
        let (command, shown) = example.split_at(ends.unwrap_or(example.len()));
        let ran = Command::new("sh")
            .args(["-c", command])
            .current_dir(place.path())
            .env("PATH", &path)
            .output()
            .unwrap();
        let [out, err] = [ran.stdout, ran.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        let right = [&out, &format!("{err}{out}")]
            .iter()
            .any(|printed| comparable(printed) == comparable(shown));
        if right && (ran.status.success() || !comparable(shown).is_empty()) {
            String::new()
        } else {
            format!("{}:\n$ {command}\n{err}{out}\n", page.display())
        }
    };
    blocks
        .flat_map(|block| block.split("\n$ ").skip(1))
        .map(run)
        .collect()
}

#[test]
fn every_example_prints_what_the_page_shows() {
    let pages = Path::new(ROOT)
        .join("docs")
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let pages = pages.filter(|file| file.extension().is_some_and(|extension| extension == "md"));
    let reports: Vec<_> = pages
        .chain([Path::new(ROOT).join("README.md")])
        .flat_map(|page| run_page(&page))
        .collect();
    assert!(
        reports.len() > 20 && reports.concat().is_empty(),
        "{} examples\n{}",
        reports.len(),
        reports.concat()
    );
}
