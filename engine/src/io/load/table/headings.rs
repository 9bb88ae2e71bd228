//! Which column of an edge list holds what: by the user's word, by its heading, or by its values.
//! In `from,relation,to,km`, the first three are the source, the label and the target, and `km` is
//! a property.

use foldhash::HashSet;

use super::dialect::{Sample, SampleRow, TITLE_ROWS};
use crate::io::load::Column;
use crate::term::value::Number;
use crate::{Error, Result};

/// What the user says that a column holds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ColumnRole {
    Fixed(Column),
    /// A property, with a heading such as `km` or `km:int`.
    Property(String),
}

impl ColumnRole {
    pub fn of(word: &str) -> ColumnRole {
        let property = |_| ColumnRole::Property(word.trim().to_owned());
        word.parse().map_or_else(property, ColumnRole::Fixed)
    }

    /// Fails for a property whose name is empty, or is more likely a slip such as `lable`.
    pub fn check(&self) -> Result<()> {
        let ColumnRole::Property(word) = self else {
            return Ok(());
        };
        let is_near = |role: &&str| strsim::osa_distance(role, &word.to_lowercase()) == 1;
        let help = match ["source", "label", "target", "skip"]
            .into_iter()
            .find(is_near)
        {
            Some(role) => format!("write `{role}`, or give a property its type: `{word}:string`"),
            None if word.is_empty() => "write source, label, target, skip or a name".into(),
            None => return Ok(()),
        };
        Err(Error::input(format_args!("`{word}` is not a kind of column")).help(help))
    }
}

/// Headings for each role, in lower case without punctuation, the most telling first.
pub const SOURCES: &[&str] = &[
    "source",
    "from",
    "src",
    "subject",
    "head",
    "node1",
    "start",
    "sourceid",
    "fromid",
    "srcid",
    "startid",
    "sourcenode",
    "fromnode",
    "startnode",
    "fromnodeid",
    "subj",
    "id1",
    "s",
];
pub const TARGETS: &[&str] = &[
    "target",
    "to",
    "dst",
    "object",
    "tail",
    "node2",
    "end",
    "dest",
    "destination",
    "targetid",
    "toid",
    "dstid",
    "endid",
    "targetnode",
    "tonode",
    "endnode",
    "tonodeid",
    "obj",
    "id2",
    "o",
];
pub const LABELS: &[&str] = &[
    "label",
    "predicate",
    "relation",
    "relationship",
    "edgelabel",
    "edgetype",
    "relationtype",
    "relationshiptype",
    "rel",
    "pred",
    "type",
    "interaction",
    "property",
    "edge",
    "p",
];

/// The column of `header` that has the most telling of `headings`.
pub fn find(header: &[String], headings: &[&str]) -> Option<usize> {
    let plain: Vec<String> = header
        .iter()
        .map(|name| {
            name.chars()
                .filter(|c| c.is_alphanumeric())
                .collect::<String>()
                .to_lowercase()
        })
        .collect();
    headings
        .iter()
        .find_map(|heading| plain.iter().position(|name| name == heading))
}

/// Whether `row` names a source and a target column. Single letters count only as `s p o`, because
/// `s knows o` is more likely an edge.
pub fn is_header(row: &[String]) -> bool {
    let ends = find(row, SOURCES).zip(find(row, TARGETS));
    ends.is_some_and(|(source, target)| {
        row[source].len() > 1 || row[target].len() > 1 || find(row, &["p"]).is_some()
    })
}

/// Where the source, the label and the target are, if `header` names all three.
pub fn named_order(header: &[String]) -> Option<[usize; 3]> {
    Some([
        find(header, SOURCES)?,
        find(header, LABELS)?,
        find(header, TARGETS)?,
    ])
}

/// A row that names every role, under a few that may be a title with delimiters in it.
pub fn late_header(sample: &Sample) -> Option<usize> {
    let names_all =
        |row: &[String]| is_header(row) && (row.len() == 2 || named_order(row).is_some());
    sample
        .rows
        .iter()
        .take(TITLE_ROWS + 1)
        .position(|row| names_all(&row.fields))
}

/// Finds a header whose headings are not the usual ones: words above columns of numbers.
pub fn unknown_header(sample: &Sample) -> Result<Option<usize>> {
    let [first, body @ ..] = sample.rows.as_slice() else {
        return Ok(None);
    };
    if let Some(late) = late_header(sample) {
        let row = sample.rows[late].fields.join(" ");
        let error = Error::input(format_args!(
            "the row `{row}` could be a header under a title, or an edge"
        ));
        return Err(error.help("say which with `--header` or `--no-header`"));
    }
    let numeric = |row: &SampleRow| {
        [row.fields.first(), row.fields.last()]
            .map(|end| end.is_some_and(|end| Number::parse(end).is_some()))
    };
    if !body.is_empty()
        && first.fields.len() == sample.width
        && numeric(first) == [false; 2]
        && body.iter().all(|row| numeric(row) == [true; 2])
    {
        return Ok(Some(0));
    }
    let headings = [SOURCES, TARGETS, LABELS]
        .into_iter()
        .filter_map(|headings| find(&first.fields, headings));
    let headings: Vec<_> = headings
        .filter(|&column| first.fields[column].len() > 1)
        .collect();
    let recurs = |&column: &usize| {
        body.iter()
            .any(|row| row.fields.contains(&first.fields[column]))
    };
    if headings.len() > 1 && !headings.iter().any(recurs) {
        let error = Error::input(format_args!(
            "the first row, `{}`, could be a header or an edge",
            first.fields.join(" ")
        ));
        return Err(error.help("say which with `--header` or `--no-header`"));
    }
    Ok(None)
}

/// The columns of a table that does not name them. The label is in the middle, unless the middle
/// plainly holds nodes and one side plainly does not.
pub fn guess_columns(rows: &[SampleRow], width: usize) -> Result<Vec<Column>> {
    use Column::{Label, Source, Target};
    match width {
        2 => return Ok(vec![Source, Target]),
        3 => {}
        1 => {
            return Err(
                Error::input("the rows have one field, and an edge needs two or three")
                    .help("name the delimiter with `--delimiter`"),
            );
        }
        _ => {
            let error = Error::input(format_args!(
                "there are {width} columns, and no header says which are the source and the target"
            ));
            return Err(error.help("name them, as in `--columns source,target,weight,skip`"));
        }
    }
    let values = [0, 1, 2].map(|column| {
        rows.iter()
            .filter_map(|row| row.fields.get(column))
            .collect::<HashSet<_>>()
    });
    let numeric = |column: usize| {
        values[column]
            .iter()
            .all(|value| Number::parse(value).is_some())
    };
    for (side, other, columns) in [
        (2, 0, [Source, Target, Label]),
        (0, 2, [Label, Source, Target]),
    ] {
        let shared = values[1].intersection(&values[other]).count();
        let apart =
            values[side].is_disjoint(&values[1]) && values[side].is_disjoint(&values[other]);
        let middle_holds_nodes = (shared >= 2 && 4 * shared >= values[1].len())
            || (numeric(1) && numeric(other) && !numeric(side));
        if middle_holds_nodes && apart && !numeric(side) && values[side].len() < values[1].len() {
            return Ok(columns.into());
        }
        if side == 2
            && numeric(side)
            && (middle_holds_nodes || numeric(1))
            && (apart || values[side].len() < values[1].len())
            && rows.len() > 2
        {
            let error = Error::input("the third column could hold targets, labels or weights");
            return Err(
                error.help("say which, as in `--columns source,target,weight` or `--columns source,label,target`")
            );
        }
    }
    Ok(vec![Source, Label, Target])
}
