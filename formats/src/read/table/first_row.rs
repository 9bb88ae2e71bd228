//! Whether a table's first row is a header, when its headings are not the well-known ones.
//!
//! Above `ann,bob` and `bob,cy`, the row `parent,child` is a header: its words are those that
//! headings have, and neither comes again. Each such sign adds to a score, in which one point
//! stands for about twice the odds.

use super::dialect::{Sample, SampleRow, TITLE_ROWS};
use super::headings::{Hint, are_a_pair, is_header, is_of_a_lookup, named_order};
use super::profile::{Look, Profile, fingerprint, shape};
use crate::{Error, Result};

/// Most tables that have no well-known header have none at all.
const PRIOR: f64 = -3.0;
/// From this score on, the row is a header.
const CLEAR: f64 = 3.0;
/// From this score on, it may be one.
const DOUBTFUL: f64 = 1.5;

/// For a field that is a number, or that comes again below.
const LIKE_DATA: f64 = -6.0;
/// For a word that headings often have.
const KNOWN_WORD: f64 = 3.5;
/// For two fields such as `gene_a` and `gene_b`, or `carrier` and `name`.
const PAIR: f64 = 5.0;

/// The first row is compared field by field with this many below it.
const COMPARED_ROWS: usize = 50;

/// A row that names every role or is like `id,name,age`, under a few that may be a title with delimiters in it.
pub fn late_header(sample: &Sample) -> Option<usize> {
    let names_all =
        |row: &[String]| is_header(row) && (row.len() == 2 || named_order(row).is_some());
    let mut rows = sample.rows.iter().take(TITLE_ROWS + 1);
    let is_of_nodes = |row: &[String]| {
        row.len() > 1
            && Hint::of(&row[0]) == Hint::Id
            && row.iter().all(|it| Hint::of(it) != Hint::None)
    };
    let found = rows.position(|row| names_all(&row.fields) || is_of_nodes(&row.fields))?;
    Some(found).filter(|&found| found > first_row(sample) || names_all(&sample.rows[found].fields))
}

/// The first row that is no title and no comment.
pub fn first_row(sample: &Sample) -> usize {
    let is_preamble = |row: &SampleRow| {
        (row.fields.len() == 1 && sample.width > 1)
            || (row.is_hashed && row.fields.len() < sample.width)
    };
    let mut rows = sample.rows.iter().take(TITLE_ROWS + 1);
    rows.position(|row| !is_preamble(row)).unwrap_or(0)
}

/// Whether the row `first` is a header above `body`, whose columns are `columns`. Fails if that
/// is in doubt.
pub fn is_unknown_header(
    first: &SampleRow,
    body: &[&SampleRow],
    columns: &[Profile],
) -> Result<bool> {
    let fields = &first.fields;
    let known = |field: &&String| field.len() > 1 && Hint::of(field) != Hint::None;
    if body.is_empty() {
        let known = fields.iter().filter(known).count();
        let are_plain = !fields.concat().contains(|c: char| c.is_ascii_digit());
        return Ok(
            are_plain && (known == fields.len() || (fields.len() > 3 && 2 * known >= fields.len()))
        );
    }
    let rows = body.len() as f64;
    // What only a header would show, and what a rare row of data could show too.
    let (mut unlike, mut novel) = (0.0, 0.0);
    let mut wording = 0.0;
    for (place, (field, column)) in fields.iter().zip(columns).enumerate() {
        let field = field
            .strip_prefix('#')
            .filter(|_| first.is_hashed)
            .unwrap_or(field);
        let own = fingerprint(field);
        let recurs = |column: &Profile| column.counts.contains_key(&own);
        // In a wide table a heading such as `name` may well be a value somewhere.
        let comes_again = recurs(column) || (columns.len() <= 3 && columns.iter().any(recurs));
        if field.is_empty() {
            continue;
        } else if Look::of(field) != Look::Word || comes_again {
            unlike += LIKE_DATA;
            continue;
        }
        // `n7` is like the `n12` below it, and `gene1` is not.
        let letters = |text: &str| text.replace(|c: char| c.is_ascii_digit(), "");
        let mut below = body
            .iter()
            .take(COMPARED_ROWS)
            .filter_map(|row| row.fields.get(place));
        let is_numbered =
            letters(field) != field && below.any(|value| letters(value) == letters(field));
        let is_alike = column.shape.as_ref().map(|usual| *usual == shape(field));
        match (column.look, is_alike) {
            (Look::Missing, _) => {}
            (Look::Word, Some(true)) if is_numbered => unlike += LIKE_DATA,
            (Look::Word, Some(false)) => unlike += (rows + 1.0).log2().min(2.5),
            (Look::Word, _) => {}
            _ => unlike += (rows.log2() + 3.0).min(5.0),
        }
        match known(&&field.to_owned()) {
            true => wording += KNOWN_WORD,
            // As `ann` is in `ann type Person`, whose other fields could be headings.
            false if is_alike == Some(true) && fields.len() <= 3 => wording -= 2.0 * KNOWN_WORD,
            false => {}
        }
        novel += novelty(column, columns);
    }
    let has_pair = |row: &[String]| row.windows(2).any(|two| are_a_pair(&two[0], &two[1]));
    let is_paired = (has_pair(fields) || is_of_a_lookup(fields))
        && fields
            .iter()
            .all(|field| field.len() > 1 || Look::of(&body[0].fields[0]) != Look::Word)
        && !body
            .iter()
            .take(COMPARED_ROWS)
            .any(|row| has_pair(&row.fields));
    let signs = unlike + wording.max(0.0) + if is_paired { PAIR } else { 0.0 };
    let score = PRIOR + signs + novel;
    if score >= CLEAR && signs >= CLEAR {
        return Ok(true);
    }
    if score < DOUBTFUL {
        return Ok(false);
    }
    let row = fields.join(" ");
    let error = Error::input(format_args!(
        "the first row, `{row}`, could be a header or an edge"
    ));
    Err(error.help("say which with `--header` or `--no-header`"))
}

/// How surprising it is that a value of `column` occurs nowhere else. That goes by the share of
/// its other values that do not.
fn novelty(column: &Profile, columns: &[Profile]) -> f64 {
    let others = if columns.len() <= 3 { columns } else { &[] };
    let is_alone = |(value, count): &(&u64, &u32)| {
        let holders = others
            .iter()
            .filter(|other| other.counts.contains_key(value));
        **count == 1 && holders.count() <= 1
    };
    let alone = column.counts.iter().filter(is_alone).count();
    let surprise = ((column.filled + 1) as f64 / (alone + 1) as f64).log2();
    // A label that comes only once is nothing rare, so three columns count as two.
    surprise.min(3.0) * (2.0 / columns.len() as f64).min(1.0)
}
