//! `bench`: the times of a workload's statements, as a table, JSON or a chart.

mod measure;

use std::io::Write;

use serde_json::json;
use wendb::text::{Completeness, completeness_in};
use wendb::{Options, QueryOptions};

pub use self::measure::{Measurement, Subject};
use crate::arguments::{Bench, ReportFormat};
use crate::failure::{Failure, Outcome, Source};
use crate::render::{Table, chart, grouped, write_json};

fn as_json(measured: &Measurement) -> serde_json::Value {
    let [typed_ms, untyped_ms] = measured
        .modes
        .map(|mode| mode.map(|timing| timing.milliseconds));
    let [typed_edges, untyped_edges] = measured
        .modes
        .map(|mode| mode.map(|timing| timing.counted.edges_read));
    let mut entry = json!({
        "query": measured.statement,
        "rows": measured.rows(),
        "typed_ms": typed_ms,
        "untyped_ms": untyped_ms,
        "typed_edges": typed_edges,
        "untyped_edges": untyped_edges,
        "first_ms": measured.first_ms,
        "written_ms": measured.written_ms,
    });
    if let Some(walk) = measured.walk {
        (entry["adaptive_walk_edges"], entry["naive_walk_edges"]) =
            (walk.adaptive.into(), walk.naive.into());
    }
    entry
}

/// The times of one statement on `db`, as an entry of `wendb bench --format json`. It fails
/// without an error of the library's if two runs disagree.
pub fn measure_as_json(
    db: &wendb::Database,
    opening: &Options,
    statement: &str,
    runs: u32,
    options: &QueryOptions,
) -> Result<String, Option<wendb::Error>> {
    let open_anew = &|| Outcome::Ok(opening.open_read_only(db.path())?.snapshot());
    let subject = Subject {
        db: &db.snapshot(),
        open_anew,
    };
    match subject.measure(&Source::typed(statement), runs.max(1), options) {
        Ok(measured) => Ok(as_json(&measured).to_string()),
        Err(Failure::Wendb(error, _)) => Err(Some(error)),
        Err(_) => Err(None),
    }
}

pub fn run(bench: &Bench, opening: &Options, out: &mut dyn Write) -> Outcome {
    let open_anew = &|| Outcome::Ok(opening.open_read_only(&bench.db)?.snapshot());
    let db = &open_anew()?;
    let workload = Source::read(&bench.workload)?;
    let options = bench.dialect.options(None);
    let options = bench
        .timeout
        .into_iter()
        .fold(options, QueryOptions::timeout);
    let (mut prefixes, mut statements) = (String::new(), Vec::new());
    for (line, number) in workload.text.lines().zip(1..) {
        match completeness_in(line, options.chosen_language()) {
            Completeness::Blank => {}
            Completeness::Prefixes => prefixes += &format!("{line}\n"),
            _ => {
                let source = Source {
                    text: format!("{prefixes}{line}"),
                    file: workload.file.clone(),
                    first_line: number - prefixes.lines().count(),
                };
                // A mistake on the last line should not wait for all the others to be timed.
                source.warn(
                    db.explain(&source.text, &options)
                        .map_err(source.blame())?
                        .warnings(),
                );
                statements.push(source);
            }
        }
    }
    let subject = Subject { db, open_anew };
    let measurements = statements
        .iter()
        .map(|source| subject.measure(source, bench.runs, &options))
        .collect::<Outcome<Vec<_>>>()?;
    if let Some(file) = &bench.svg {
        let bars: Vec<_> = measurements
            .iter()
            .map(|measured| {
                (
                    measured.statement.as_str(),
                    measured.modes.map(|mode| Some(mode?.milliseconds)),
                )
            })
            .collect();
        std::fs::write(file, chart(&bars)).map_err(Failure::writing(file))?;
    }
    match bench.format {
        ReportFormat::Table => write_table(&measurements, out),
        ReportFormat::Json => {
            let entries = measurements.iter().map(as_json);
            write_json(out, &entries.collect())
        }
    }
}

pub fn write_table(measurements: &[Measurement], out: &mut dyn Write) -> Outcome {
    let mut table = Table::new(&[
        "statement",
        "rows",
        "typed ms",
        "untyped ms",
        "ratio",
        "typed edges",
        "untyped edges",
        "first ms",
        "written ms",
    ])
    .numbers_from(1);
    for measured in measurements {
        let times = measured.modes.map(|mode| {
            mode.map_or("timeout".into(), |timing| {
                format!("{:.3}", timing.milliseconds)
            })
        });
        let edges = measured
            .modes
            .map(|mode| mode.map_or("-".into(), |timing| grouped(timing.counted.edges_read)));
        let ratio = measured
            .ratio()
            .map_or("-".into(), |ratio| format!("{ratio:.2}"));
        let other_times = [measured.first_ms, measured.written_ms]
            .map(|time| time.map_or("-".into(), |milliseconds| format!("{milliseconds:.3}")));
        table.push(
            [
                measured.statement.clone(),
                measured.rows().map_or("-".into(), grouped),
            ]
            .into_iter()
            .chain(times)
            .chain([ratio])
            .chain(edges)
            .chain(other_times),
        );
    }
    write!(out, "{table}")?;
    let mut walks = Table::new(&["walked in order", "A_O edges", "naive edges"]).numbers_from(1);
    let walked = measurements.iter().filter_map(|measured| {
        measured.walk.map(|walk| {
            walks.push([
                measured.statement.clone(),
                grouped(walk.adaptive),
                grouped(walk.naive),
            ])
        })
    });
    if walked.count() > 0 {
        write!(out, "{walks}")?;
    }
    let logarithms: Vec<f64> = measurements
        .iter()
        .filter_map(Measurement::ratio)
        .map(f64::ln)
        .collect();
    if logarithms.len() > 1 {
        let mean = (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp();
        writeln!(
            out,
            "untyped time / typed time: {mean:.2} in geometric mean over {} statements",
            logarithms.len()
        )?;
    }
    Ok(())
}
