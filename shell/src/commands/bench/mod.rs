//! `bench`: typed against untyped.
//!
//! A run is timed from the statement's text to its count. Each mode has one warm-up, and then they
//! take turns. Only the store's cache is kept between runs.

use std::io::Write;
use std::time::Instant;

use serde_json::json;
use wendb::text::{Completeness, completeness_in};
use wendb::{Counted, ErrorKind, QueryOptions, Snapshot, WalkEdges};

use crate::arguments::{Bench, ReportFormat};
use crate::failure::{Failure, Outcome, Source};
use crate::render::{Table, chart, grouped, write_json};

#[derive(Clone, Copy)]
pub struct Timing {
    pub milliseconds: f64,
    pub counted: Counted,
}

pub struct Measurement {
    pub statement: String,
    /// Typed and untyped; `None` for a mode that timed out.
    pub modes: [Option<Timing>; 2],
    pub walk: Option<WalkEdges>,
}

impl Measurement {
    fn rows(&self) -> Option<u64> {
        self.modes
            .iter()
            .flatten()
            .next()
            .map(|timing| timing.counted.rows)
    }

    /// How many times faster the typed mode is.
    fn ratio(&self) -> Option<f64> {
        self.modes[0]
            .zip(self.modes[1])
            .map(|(typed, untyped)| untyped.milliseconds / typed.milliseconds)
    }
}

pub fn run(db: &Snapshot, bench: &Bench, out: &mut dyn Write) -> Outcome {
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
    let measurements = statements
        .iter()
        .map(|source| measure(db, source, bench.runs, &options))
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
            let entries = measurements.iter().map(|measured| {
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
                });
                if let Some(walk) = measured.walk {
                    (entry["adaptive_walk_edges"], entry["naive_walk_edges"]) =
                        (walk.adaptive.into(), walk.naive.into());
                }
                entry
            });
            write_json(out, &entries.collect())
        }
    }
}

pub fn measure(
    db: &Snapshot,
    source: &Source,
    runs: u32,
    options: &QueryOptions,
) -> Outcome<Measurement> {
    let statement = source.text.lines().last().unwrap_or("").trim().to_owned();
    let (mut timings, mut rows) = ([Some(Vec::new()), Some(Vec::new())], None);
    for _ in 0..=runs {
        for (mode, typed) in timings.iter_mut().zip([true, false]) {
            let Some(timed) = mode else { continue };
            let (options, began) = (options.clone().typed(typed), Instant::now());
            match db.count_with(&source.text, &options) {
                Ok(counted) if *rows.get_or_insert(counted.rows) != counted.rows => {
                    let counts = format!("{} and {} rows", rows.unwrap_or(0), counted.rows);
                    return Err(Failure::Message(format!(
                        "runs of `{statement}` gave {counts}, which is a fault in wendb"
                    )));
                }
                Ok(counted) => timed.push(Timing {
                    milliseconds: began.elapsed().as_secs_f64() * 1e3,
                    counted,
                }),
                Err(error) if error.kind() == ErrorKind::Timeout => *mode = None,
                Err(error) => return Err(source.blame()(error)),
            }
        }
    }
    let median = |mut timed: Vec<Timing>| {
        timed.remove(0);
        timed.sort_by(|a, b| a.milliseconds.total_cmp(&b.milliseconds));
        let [low, high] = [timed[(timed.len() - 1) / 2], timed[timed.len() / 2]];
        Timing {
            milliseconds: low.milliseconds.midpoint(high.milliseconds),
            ..high
        }
    };
    let walk = match db.walk_edges(&source.text, options) {
        Err(error) if matches!(error.kind(), ErrorKind::Timeout | ErrorKind::Limit) => None,
        other => other.map_err(source.blame())?,
    };
    Ok(Measurement {
        statement,
        walk,
        modes: timings.map(|mode| mode.map(median)),
    })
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
        table.push(
            [
                measured.statement.clone(),
                measured.rows().map_or("-".into(), grouped),
            ]
            .into_iter()
            .chain(times)
            .chain([ratio])
            .chain(edges),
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
