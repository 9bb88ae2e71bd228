//! Files that are not plain UTF-8.

use encoding_rs::{SHIFT_JIS, WINDOWS_1252};
use wendb::{Database, LoadOptions, Term};

use crate::{database, try_load};

/// The names that the edges of `e.csv` lead to, sorted.
fn targets(content: impl AsRef<[u8]>) -> Vec<String> {
    let rows = database("e.csv", content)
        .query("SELECT DISTINCT ?b { ?a e ?b }")
        .unwrap();
    let mut names: Vec<_> = rows
        .map(|row| Term::text(&row.unwrap()[0]).to_owned())
        .collect();
    names.sort();
    names
}

fn bad_line(content: impl AsRef<[u8]>, options: &LoadOptions) -> Option<u64> {
    let error = try_load(&Database::temporary().unwrap(), "e.csv", content, options).unwrap_err();
    assert!(error.to_string().contains("--encoding"), "{error}");
    error.diagnostic().line()
}

fn utf16(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

/// Rows of ASCII that fill more than two of the megabytes in which a file is read.
fn long_start() -> String {
    "from,to\n".to_owned() + &format!("{},b\n", "a".repeat(999)).repeat(2500)
}

#[test]
fn western_words_and_signs_are_not_taken_for_another_script() {
    for word in ["Tromsø", "naïve", "¡hola", "£10", "5µg", "°", "€5", "„Fuß“"] {
        for rows in [1, 300] {
            let text = "from,to\n".to_owned() + &format!("a,{word}\n").repeat(rows);
            assert_eq!(targets(WINDOWS_1252.encode(&text).0), [word]);
        }
    }
}

#[test]
fn japanese_is_recognised() {
    let text = "from,to\n東京都,大阪府\nさくら,ひかり\n北海道,名古屋市の図書館\n";
    assert_eq!(
        targets(SHIFT_JIS.encode(text).0),
        ["ひかり", "名古屋市の図書館", "大阪府"]
    );
}

#[test]
fn the_first_byte_beyond_ascii_may_come_late() {
    assert_eq!(
        targets([long_start().as_bytes(), b"a,Zo\xEB\n"].concat()),
        ["Zoë", "b"]
    );
}

#[test]
fn windows_1252_may_be_utf8_by_chance() {
    assert_eq!(targets(b"from,to\na,\x84Fu\xDF\x93\n"), ["„Fuß“"]);
    assert_eq!(
        targets(b"from,to\na,Fu\xDF\x93\na,Zo\xEB\n"),
        ["Fuß“", "Zoë"]
    );
    assert_eq!(
        targets(b"from,to\na,Zo\xEB\na,CAF\xC9\x94\n"),
        ["CAFÉ”", "Zoë"]
    );
}

#[test]
fn bad_bytes_are_an_error_at_their_line() {
    let late = [
        "from,to\na,Zoë\n".as_bytes(),
        long_start().as_bytes(),
        b"a,Zo\xEB\n",
    ]
    .concat();
    assert_eq!(bad_line(late, &LoadOptions::new()), Some(2504));
    let mixed = [b"from,to\na,Zo\xEB\n", "a,Zoë\n".as_bytes()].concat();
    assert_eq!(bad_line(mixed, &LoadOptions::new()), Some(2));
    let japanese = LoadOptions::new().encoding("shift_jis");
    assert_eq!(bad_line(b"from,to\na,\x82\n", &japanese), Some(2));
}

#[test]
fn a_guess_or_a_character_that_may_stand_for_bad_bytes_gets_a_note() {
    let own_replacement = utf16("\u{feff}from,to\na,x\u{fffd}\n");
    assert_eq!(targets(&own_replacement), ["x\u{fffd}"]);
    let half_a_pair = [
        &utf16("\u{feff}from,to\na,b\na,")[..],
        b"\x00\xD8",
        &utf16("\n"),
    ]
    .concat();
    let western = b"from,to\na,Zo\xEB\n".to_vec();
    for (content, note) in [
        (half_a_pair, "line 3 has the character U+FFFD"),
        (western, "it is not UTF-8"),
    ] {
        let report = try_load(
            &Database::temporary().unwrap(),
            "e.csv",
            content,
            &LoadOptions::new(),
        );
        let notes = &report.unwrap().files[0].notes;
        assert!(notes.iter().any(|own| own.starts_with(note)), "{notes:?}");
    }
}
