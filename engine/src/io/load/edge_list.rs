//! Edge lists: a row for each edge.

use std::borrow::Cow;

use foldhash::HashSet;

use super::dialect::{Sample, SampleRow, TITLE_ROWS};
use super::{Column, Edges, FileReport, LoadOptions};
use crate::term::value::Number;
use crate::{Error, Result};

/// Headings for each role, in lower case without punctuation, the most telling first.
const SOURCES: &[&str] = &[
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
const TARGETS: &[&str] = &[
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
const LABELS: &[&str] = &[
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

fn find(header: &[String], headings: &[&str]) -> Option<usize> {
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

/// The label for the edges of a file that has none.
pub fn file_label(path: &std::path::Path) -> String {
    Some(super::input::stem_and_extension(path).0)
        .filter(|stem| !stem.is_empty())
        .unwrap_or("edge".into())
}

/// Which field of a row is what.
pub struct EdgeList {
    source: usize,
    target: usize,
    label: Option<usize>,
    /// For rows that have no label of their own.
    default_label: Option<String>,
    /// Gephi's column that says `Directed` or `Undirected`.
    direction: Option<usize>,
    /// The most fields in a row.
    pub width: usize,
}

impl EdgeList {
    /// Works out the columns, and returns them with how much of the text comes before the first
    /// edge.
    pub fn of(
        sample: &Sample,
        options: &LoadOptions,
        report: &mut FileReport,
    ) -> Result<(EdgeList, usize)> {
        let header = match options.header {
            Some(true) => sample.header.or(late_header(sample)).or(Some(0)),
            Some(false) => None,
            None => sample
                .header
                .map_or_else(|| unknown_header(sample), |header| Ok(Some(header)))?,
        };
        let (heading, body) = match header {
            Some(header) => (Some(&sample.rows[header]), &sample.rows[header + 1..]),
            None => (None, &sample.rows[..]),
        };
        let width = heading.map_or(sample.width, |heading| heading.fields.len());
        let mut list = EdgeList {
            source: 0,
            target: 1,
            label: None,
            default_label: None,
            direction: None,
            width,
        };
        let names = heading.map(|heading| heading.fields.as_slice());
        match (
            &options.columns,
            names.and_then(|names| Some((names, find(names, SOURCES)?, find(names, TARGETS)?))),
        ) {
            (Some(columns), _) => list.assign(columns)?,
            (None, Some((names, source, target))) => {
                list.assign_named(names, [source, target], body)
            }
            (None, None) => list.assign(&guess_columns(body, width)?)?,
        }
        if list.label.is_none() || list.direction.is_some() {
            list.default_label = Some(
                options
                    .label
                    .clone()
                    .unwrap_or_else(|| file_label(&report.path)),
            );
        }
        let role = |column| {
            [
                (Some(list.source), "source"),
                (list.label, "label"),
                (Some(list.target), "target"),
            ]
            .into_iter()
            .find(|(at, _)| *at == Some(column))
        };
        let roles: Vec<_> = (0..list.width.min(width))
            .filter_map(|column| Some(role(column)?.1))
            .collect();
        report.description += &format!(
            ", {}, columns {}",
            if heading.is_some() {
                "with a header"
            } else {
                "no header"
            },
            roles.join(", ")
        );
        if let (None, Some(label)) = (list.label, &list.default_label) {
            report.description += &format!(", every edge labelled `{label}`");
        }
        let left_out =
            (0..width).filter(|&column| role(column).is_none() && Some(column) != list.direction);
        let left_out: Vec<_> = left_out
            .map(|column| {
                names.map_or_else(
                    || (column + 1).to_string(),
                    |names| format!("`{}`", names[column]),
                )
            })
            .collect();
        report.left_out(&left_out);
        Ok((list, heading.map_or(0, |heading| heading.end)))
    }

    fn assign(&mut self, columns: &[Column]) -> Result<()> {
        let places = |role| {
            columns
                .iter()
                .enumerate()
                .filter(|&(_, &column)| column == role)
                .map(|(at, _)| at)
                .collect::<Vec<_>>()
        };
        let (&[source], &[target], label @ ([] | [_])) = (
            &places(Column::Source)[..],
            &places(Column::Target)[..],
            &places(Column::Label)[..],
        ) else {
            return Err(Error::input(
                "the columns must be one source, one target and at most one label",
            ));
        };
        (self.source, self.target, self.label, self.width) = (
            source,
            target,
            label.first().copied(),
            self.width.max(columns.len()),
        );
        Ok(())
    }

    fn assign_named(&mut self, names: &[String], [source, target]: [usize; 2], body: &[SampleRow]) {
        let says_direction = |row: &SampleRow, column: usize| {
            row.fields.get(column).is_some_and(|field| {
                ["directed", "undirected"]
                    .iter()
                    .any(|word| field.eq_ignore_ascii_case(word))
            })
        };
        (self.source, self.target) = (source, target);
        self.direction = find(names, &["type"]).filter(|&column| {
            !body.is_empty() && body.iter().all(|row| says_direction(row, column))
        });
        self.label = find(names, LABELS).filter(|&column| Some(column) != self.direction);
        // Whatever its heading, a column between the source and the target is the label.
        if names.len() == 3 && source.abs_diff(target) == 2 && self.direction.is_none() {
            self.label = Some(1);
        }
    }

    #[inline]
    pub fn add(&self, fields: &[Cow<str>], edges: &mut Edges) -> Result<()> {
        let field = |column: usize| {
            fields
                .get(column)
                .map(|field| &**field)
                .filter(|field| !field.is_empty())
        };
        let label = self.label.and_then(field).or(self.default_label.as_deref());
        let (Some(source), Some(label), Some(target), true) = (
            field(self.source),
            label,
            field(self.target),
            fields.len() <= self.width,
        ) else {
            return Err(self.misfit(fields));
        };
        edges.add(source.as_bytes(), label, target.as_bytes())?;
        if self
            .direction
            .and_then(field)
            .is_some_and(|direction| direction.eq_ignore_ascii_case("undirected"))
        {
            edges.add(target.as_bytes(), label, source.as_bytes())?;
        }
        Ok(())
    }

    #[cold]
    fn misfit(&self, fields: &[Cow<str>]) -> Error {
        let roles = [
            (Some(self.source), "source"),
            (self.label, "label"),
            (Some(self.target), "target"),
        ];
        match roles.into_iter().find(|(column, _)| {
            column
                .and_then(|column| fields.get(column))
                .is_some_and(|field| field.is_empty())
        }) {
            Some((_, role)) if fields.len() <= self.width => {
                Error::input(format_args!("the {role} is empty"))
                    .help("fill it in, or delete the row")
            }
            _ => Error::input(format_args!(
                "expected {} fields, found {}",
                self.width,
                fields.len()
            ))
            .help(if fields.len() > self.width {
                "put a field that holds the delimiter in quotation marks"
            } else {
                "complete the row, or begin it with `# ` to make it a comment"
            }),
        }
    }
}

/// A row that names every role, under a few that may be a title with delimiters in it.
fn late_header(sample: &Sample) -> Option<usize> {
    let names_all =
        |row: &[String]| is_header(row) && (row.len() == 2 || named_order(row).is_some());
    sample
        .rows
        .iter()
        .take(TITLE_ROWS + 1)
        .position(|row| names_all(&row.fields))
}

/// Finds a header whose headings are not the usual ones: words above columns of numbers.
fn unknown_header(sample: &Sample) -> Result<Option<usize>> {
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
fn guess_columns(rows: &[SampleRow], width: usize) -> Result<Vec<Column>> {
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
            return Err(error.help("name them, as in `--columns source,target,skip,label`"));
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
                error.help("say which, as in `--columns source,target,skip` or `--columns source,label,target`")
            );
        }
    }
    Ok(vec![Source, Label, Target])
}
