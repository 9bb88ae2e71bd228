//! Timing one statement. Every time runs from the statement's text, and there are three kinds:
//!
//! | Time | Ends when | Caches |
//! |---|---|---|
//! | Warm, typed and untyped in turn | The rows are found, sorted and counted | Warm |
//! | First | The same, typed | Empty: the database has just been opened |
//! | Written | The last row is written as TSV, to nowhere | Warm |
//!
//! A warm time is the median of several runs after a warm-up. What stays warm is the store's cache,
//! with the lists that it merges for alternatives such as `a|b`. No plan or answer is kept.

use std::time::Instant;

use wendb::{Counted, ErrorKind, QueryOptions, Snapshot, WalkEdges};

use crate::failure::{Failure, Outcome, Source};
use crate::render::{Fit, Format, write_rows};

/// A longer answer is not written. A million nodes in a chain make half a trillion pairs, which
/// are counted in under a second and would take days to write.
const MAX_WRITTEN_ROWS: u64 = 20_000_000;

#[derive(Clone, Copy)]
pub struct Timing {
    pub milliseconds: f64,
    pub counted: Counted,
}

pub struct Measurement {
    pub statement: String,
    /// Warm, typed and untyped; `None` for a mode that timed out.
    pub modes: [Option<Timing>; 2],
    /// `None` after a timeout.
    pub first_ms: Option<f64>,
    /// `None` after a timeout, or if there are too many rows.
    pub written_ms: Option<f64>,
    pub walk: Option<WalkEdges>,
}

impl Measurement {
    pub fn rows(&self) -> Option<u64> {
        let finished = self.modes.iter().flatten().next();
        finished.map(|timing| timing.counted.rows)
    }

    /// How many times faster the typed mode is.
    pub fn ratio(&self) -> Option<f64> {
        let [typed, untyped] = self.modes;
        Some(untyped?.milliseconds / typed?.milliseconds)
    }
}

/// The database to measure.
pub struct Subject<'a> {
    pub db: &'a Snapshot,
    /// Opens it once more, with empty caches.
    pub open_anew: &'a dyn Fn() -> Outcome<Snapshot>,
}

impl Subject<'_> {
    pub fn measure(
        &self,
        source: &Source,
        runs: u32,
        options: &QueryOptions,
    ) -> Outcome<Measurement> {
        let typed = options.clone().typed(true).sort_when_counting();
        let statement = source.text.lines().last().unwrap_or("").trim().to_owned();
        let mut measured = Measurement {
            modes: self.warm(&statement, source, runs, &typed)?,
            statement,
            first_ms: None,
            written_ms: None,
            walk: unless_too_costly(self.db.walk_edges(&source.text, options))
                .map_err(source.blame())?
                .flatten(),
        };
        if let [Some(warm), _] = measured.modes {
            let fresh = (self.open_anew)()?;
            measured.first_ms = count(&fresh, source, &typed)?.map(|first| first.milliseconds);
            drop(fresh);
            if warm.counted.rows <= MAX_WRITTEN_ROWS {
                measured.written_ms = self.written(source, runs, &typed)?;
            }
        }
        Ok(measured)
    }

    /// The typed and the untyped timing. Fails if two runs disagree on the number of rows.
    fn warm(
        &self,
        statement: &str,
        source: &Source,
        runs: u32,
        options: &QueryOptions,
    ) -> Outcome<[Option<Timing>; 2]> {
        let mut modes = [Some(Vec::new()), Some(Vec::new())];
        let mut first_rows = None;
        for _ in 0..=runs {
            for (mode, typed) in modes.iter_mut().zip([true, false]) {
                let Some(timings) = mode else { continue };
                let Some(timing) = count(self.db, source, &options.clone().typed(typed))? else {
                    *mode = None;
                    continue;
                };
                let rows = timing.counted.rows;
                let expected = *first_rows.get_or_insert(rows);
                if rows != expected {
                    return Err(Failure::Message(format!(
                        "runs of `{statement}` gave {expected} and {rows} rows, which is a fault \
                         in wendb"
                    )));
                }
                timings.push(timing);
            }
        }
        Ok(modes.map(|mode| {
            let timings = mode?;
            Some(Timing {
                milliseconds: warm_median(timings.iter().map(|timing| timing.milliseconds)),
                counted: timings.last()?.counted,
            })
        }))
    }

    fn written(&self, source: &Source, runs: u32, options: &QueryOptions) -> Outcome<Option<f64>> {
        let language = options.chosen_language();
        let write = || {
            let mut rows = self.db.query_with(&source.text, options)?;
            let nowhere = &mut std::io::sink();
            write_rows(&mut rows, Format::Tsv, language, Fit::default(), nowhere)
        };
        let mut times = Vec::new();
        for _ in 0..=runs {
            let began = Instant::now();
            match write() {
                Ok(_) => times.push(milliseconds_since(began)),
                Err(Failure::Wendb(error, _)) if is_too_costly(&error) => return Ok(None),
                Err(failure) => return Err(failure),
            }
        }
        Ok(Some(warm_median(times.into_iter())))
    }
}

/// One timed count; `None` if it timed out.
fn count(db: &Snapshot, source: &Source, options: &QueryOptions) -> Outcome<Option<Timing>> {
    let began = Instant::now();
    match db.count_with(&source.text, options) {
        Ok(counted) => Ok(Some(Timing {
            milliseconds: milliseconds_since(began),
            counted,
        })),
        Err(error) if error.kind() == ErrorKind::Timeout => Ok(None),
        Err(error) => Err(source.blame()(error)),
    }
}

fn is_too_costly(error: &wendb::Error) -> bool {
    matches!(error.kind(), ErrorKind::Timeout | ErrorKind::Limit)
}

fn unless_too_costly<T>(result: wendb::Result<T>) -> wendb::Result<Option<T>> {
    match result {
        Err(error) if is_too_costly(&error) => Ok(None),
        other => other.map(Some),
    }
}

fn milliseconds_since(began: Instant) -> f64 {
    began.elapsed().as_secs_f64() * 1e3
}

/// The median of all `times` but the first, which is the warm-up. There must be two or more.
fn warm_median(times: impl Iterator<Item = f64>) -> f64 {
    let mut times: Vec<f64> = times.skip(1).collect();
    times.sort_by(f64::total_cmp);
    times[(times.len() - 1) / 2].midpoint(times[times.len() / 2])
}
