//! Seeded edge lists in many layouts. Each must load as it was meant, or ask; and then one of the
//! flags that it offers must load it so.

use std::collections::BTreeSet;

use fastrand::Rng;
use wendb::{Database, Error, LoadOptions};

use crate::sample;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Role {
    Source,
    Label,
    Target,
    Weight,
    Share,
    Date,
}

use Role::{Date, Label, Share, Source, Target, Weight};

const ORDERS: [&[Role]; 10] = [
    &[Source, Target],
    &[Source, Label, Target],
    &[Source, Target, Label],
    &[Label, Source, Target],
    &[Source, Target, Weight],
    &[Source, Target, Share],
    &[Source, Target, Date],
    &[Source, Share, Target],
    &[Date, Source, Target],
    &[Source, Target, Weight, Date],
];

/// Headings for the two ends, none of them a pair that settles the columns by itself.
const ENDS: [[&str; 2]; 6] = [
    ["origin", "destination"],
    ["parent", "child"],
    ["user_id", "item_id"],
    ["mentor", "mentee"],
    ["gene1", "gene2"],
    ["Person", "Friend"],
];

fn letters(mut number: usize, length: usize) -> String {
    let letter = |_| {
        let own = char::from(b'a' + (number % 26) as u8);
        number = number / 26 + 7 * (number % 26);
        own
    };
    (0..length).map(letter).collect()
}

/// The name of a node, in one of five styles.
fn node(style: usize, number: usize) -> String {
    match style {
        0 => number.to_string(),
        1 => format!("n{number}"),
        2 => letters(number, 3).to_uppercase(),
        3 => format!("Mc{}", letters(number, 5)),
        _ => letters(number, 6),
    }
}

struct Table {
    text: String,
    /// As `source label target`.
    meant: BTreeSet<String>,
}

fn table(random: &mut Rng) -> Table {
    let order = ORDERS[random.usize(..ORDERS.len())];
    let size = [30, 200, 1500][random.usize(..3)];
    let source_style = random.usize(..5);
    let is_bipartite = random.u8(..3) == 0;
    let heaviest = [5, 900][random.usize(..2)];
    let mut rows = Vec::new();
    let mut meant = BTreeSet::new();
    for _ in 0..size {
        let source = node(source_style, 1 + random.usize(..size / 3));
        let target = match is_bipartite {
            true => node((source_style + 1) % 5, 1 + random.usize(..size / 2)),
            false => node(source_style, 1 + random.usize(..size / 3)),
        };
        let label = ["knows", "worksWith", "likes"][random.usize(..3)];
        let field = |role: &Role| match role {
            Source => source.clone(),
            Label => label.to_owned(),
            Target => target.clone(),
            Weight => random.u32(1..=heaviest).to_string(),
            Share => format!("{:.3}", random.f64()),
            Date => format!("2024-{:02}-{:02}", random.u8(1..13), random.u8(1..29)),
        };
        rows.push(Vec::from_iter(order.iter().map(field)));
        let label = if order.contains(&Label) { label } else { "t" };
        meant.insert(format!("{source} {label} {target}"));
    }
    if random.bool() {
        rows.sort();
    }
    if random.bool() {
        let [from, to] = ENDS[random.usize(..ENDS.len())];
        let heading = |role: &Role| match role {
            Source => from,
            Label => "kind",
            Target => to,
            Weight => "count",
            Share => "score",
            Date => "when",
        };
        rows.insert(0, order.iter().map(heading).map(str::to_owned).collect());
    }
    let delimiter = [",", "\t", " ", ";"][random.usize(..4)];
    let text = rows.iter().map(|row| row.join(delimiter) + "\n").collect();
    Table { text, meant }
}

fn edges(db: &Database) -> BTreeSet<String> {
    let rows = db.query("SELECT * { ?s ?p ?o }").unwrap();
    let spelled = |row: wendb::Row| [0, 1, 2].map(|end| row[end].text().to_owned()).join(" ");
    rows.map(|row| spelled(row.unwrap())).collect()
}

/// `options` with each flag that `question` offers.
fn answers(question: &Error, options: &LoadOptions) -> Vec<LoadOptions> {
    let question = question.diagnostic();
    if question.help().unwrap().contains("--no-header") {
        return [true, false]
            .map(|has_one| options.clone().header(has_one))
            .into();
    }
    let offered = question
        .details()
        .iter()
        .filter_map(|line| line.strip_prefix("with `--columns "));
    let columns = offered.map(|line| line.split('`').next().unwrap().split(','));
    columns
        .map(|columns| options.clone().named_columns(columns))
        .collect()
}

/// How many questions it takes to load `table` as it was meant. `None` if that cannot be done.
fn questions(table: &Table, options: &LoadOptions) -> Option<usize> {
    let db = Database::temporary().unwrap();
    match db.load_with([&sample("t.txt", &table.text).path], options) {
        Ok(_) => (edges(&db) == table.meant).then_some(0),
        Err(question) => {
            let answers = answers(&question, options);
            answers
                .iter()
                .find_map(|answer| Some(1 + questions(table, answer)?))
        }
    }
}

#[test]
fn each_layout_loads_as_it_was_meant_or_asks() {
    let factor = std::env::var("WENDB_SEEDS").map_or(1, |factor| factor.parse().unwrap());
    let tables: u64 = 300 * factor;
    let mut asked = 0;
    let mut misread = Vec::new();
    for seed in 0..tables {
        let table = table(&mut Rng::with_seed(seed));
        match questions(&table, &LoadOptions::new()) {
            Some(count) => asked += count.min(1) as u64,
            None => {
                let rows = Vec::from_iter(table.text.lines());
                misread.push(format!(
                    "seed {seed}, {} rows: {:?}",
                    rows.len(),
                    &rows[..4]
                ));
            }
        }
    }
    assert!(misread.is_empty(), "{}", misread.join("\n"));
    println!("asked about {asked} of {tables}");
    assert!(4 * asked < tables, "asked about {asked}");
}
