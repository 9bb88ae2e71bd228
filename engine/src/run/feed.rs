//! Where [`Rows`](crate::Rows) get their batches.
//!
//! Starting a thread and hearing from it takes longer than a small statement does. So one that
//! looks small gets a *trial* on the caller's thread, which keeps its rows. If that takes too long
//! or gives too many, it is given up and the statement starts again on a thread of its own.

use std::cell::OnceCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::JoinHandle;

use crossbeam::channel::{self, Receiver};
use parking_lot::Mutex;

use super::task::Task;
use super::texts::Texts;
use super::waiting::{Patience, no_thread, receive};
use crate::execute::{self, Request, TermReader};
use crate::traverse::{self, Batch, Control, STACK_BYTES};
use crate::{QueryOptions, Result};

/// Batches that the search may be ahead of the reader.
const BATCHES_AHEAD: usize = 4;

/// A trial keeps at most this many cells.
const TRIAL_CELLS: usize = 1 << 14;

/// A batch on its way to the reader.
#[derive(Default)]
pub struct Parcel {
    pub batch: Batch,
    /// The texts of its first rows, if the search has written them.
    pub texts: Texts,
}

pub enum Feed {
    /// The batches that a trial found.
    Kept(std::vec::IntoIter<Batch>),
    Search(Search),
}

/// A search running ahead of its reader.
pub struct Search {
    parcels: Receiver<Parcel>,
    thread: JoinHandle<Result<()>>,
    control: Arc<Control>,
    wants_texts: Arc<AtomicBool>,
    patience: Patience,
}

/// The whole answer of a trial.
pub struct Trial {
    pub rows: u64,
    pub batches: Vec<Batch>,
}

impl Trial {
    /// Runs `task` with these cells for its parameters. `None` if it is given up or fails; the run
    /// that follows then meets any error again, and reports it.
    pub fn run(task: &Task, options: &QueryOptions, parameters: &[u32]) -> Option<Trial> {
        if !task.looks_small {
            return None;
        }
        let mut limits = options.limits.clone();
        let time = traverse::tuning(task.graph(), &limits).trial_time;
        limits.timeout = Some(limits.timeout.map_or(time, |timeout| timeout.min(time)));
        let control = traverse::control(task.graph(), &limits);
        let kept = Mutex::new(Some(Vec::<Batch>::new()));
        let keep = |batch: Batch| {
            let mut kept = kept.lock();
            kept.take_if(|batches| !append(batches, batch));
            kept.is_some()
        };
        let request = Request {
            limits: &limits,
            control: &control,
            receiver: task.has_terms().then_some(&keep),
            parameters,
            given: &[],
            is_trial: true,
            is_analyzed: false,
        };
        let rows = execute::run(&task.plan, request).ok()?.rows;
        let batches = kept.into_inner()?;
        Some(Trial { rows, batches })
    }
}

impl Trial {
    /// Runs `task` to its end, however long that takes, with these rows `given`.
    pub fn whole(
        task: &Task,
        given: &[Vec<crate::Term>],
        options: &QueryOptions,
        control: &Arc<Control>,
    ) -> Result<Trial> {
        let kept = Mutex::new((Vec::new(), 0, control.lease(0)?, Ok(())));
        let keep = |batch: Batch| {
            let (batches, bytes, lease, paid) = &mut *kept.lock();
            *bytes += size_of_val(&*batch.cells)
                + batch
                    .terms
                    .iter()
                    .map(|term| 128 + term.text().len())
                    .sum::<usize>();
            *paid = lease.resize(*bytes);
            batches.push(batch);
            paid.is_ok()
        };
        let request = Request {
            limits: &options.limits,
            control: &control.child(),
            receiver: task.has_terms().then_some(&keep),
            parameters: &[],
            given,
            is_trial: false,
            is_analyzed: false,
        };
        let outcome = execute::run(&task.plan, request);
        let (batches, _, _, paid) = kept.into_inner();
        paid.and(outcome).map(|outcome| Trial {
            rows: outcome.rows,
            batches,
        })
    }
}

/// Says whether `batches` are still few enough to keep.
fn append(batches: &mut Vec<Batch>, batch: Batch) -> bool {
    match batches.last_mut() {
        Some(last) if batch.terms.is_empty() => last.cells.extend(batch.cells),
        _ => batches.push(batch),
    }
    batches.iter().map(|batch| batch.cells.len()).sum::<usize>() <= TRIAL_CELLS
}

impl Feed {
    pub fn empty() -> Feed {
        Feed::Kept(Default::default())
    }

    /// Starts `task` on a thread of its own. `terms` are those that the reader has.
    pub fn search(
        task: &Arc<Task>,
        options: &QueryOptions,
        control: &Arc<Control>,
        terms: &TermReader,
    ) -> Result<Feed> {
        let (sender, parcels) = channel::bounded(BATCHES_AHEAD);
        let wants_texts = Arc::new(AtomicBool::new(false));
        let work = {
            let task = task.clone();
            let options = options.clone();
            let control = control.clone();
            let wants_texts = wants_texts.clone();
            let uncached = terms.uncached().clone();
            move || {
                let send = |batch: Batch| {
                    let mut texts = Texts::default();
                    // Only a reader that has fallen behind needs help. If this fails, the reader
                    // writes the texts itself, and meets the error.
                    if wants_texts.load(Relaxed)
                        && !sender.is_empty()
                        && let Ok(terms) = TermReader::new(&task.graph().store, &uncached)
                    {
                        let _ = write_texts(&mut texts, &task, &batch, 0, &terms);
                    }
                    sender.send(Parcel { batch, texts }).is_ok()
                };
                task.run(&options, &control, Some(&send)).map(drop)
            }
        };
        let builder = std::thread::Builder::new().name("wendb-search".into());
        let thread = builder
            .stack_size(STACK_BYTES)
            .spawn(work)
            .map_err(no_thread)?;
        Ok(Feed::Search(Search {
            parcels,
            thread,
            control: control.clone(),
            wants_texts,
            patience: options.patience,
        }))
    }

    /// Whether [`next`](Self::next) would not wait.
    #[inline]
    pub fn is_ready(&self) -> bool {
        match self {
            Feed::Kept(_) => true,
            Feed::Search(search) => !search.parcels.is_empty(),
        }
    }

    /// Has the search's threads write the texts of later batches, where they have the time.
    pub fn ask_for_texts(&self) {
        if let Feed::Search(search) = self {
            search.wants_texts.store(true, Relaxed);
        }
    }

    pub fn next(&mut self) -> Result<Option<Parcel>> {
        match self {
            Feed::Kept(batches) => Ok(batches.next().map(|batch| Parcel {
                batch,
                texts: Texts::default(),
            })),
            Feed::Search(search) => match receive(&search.parcels, search.patience)? {
                Some(parcel) => Ok(Some(parcel)),
                None => self.stop().map(|()| None),
            },
        }
    }

    /// Ends the search, and says how it went.
    pub fn stop(&mut self) -> Result<()> {
        let Feed::Search(search) = std::mem::replace(self, Feed::empty()) else {
            return Ok(());
        };
        search.control.stop();
        drop(search.parcels);
        let ended = search.thread.join();
        ended.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

/// Fills `texts` with some rows of `batch`, from the cell at `start` on.
pub fn write_texts(
    texts: &mut Texts,
    task: &Task,
    batch: &Batch,
    start: usize,
    terms: &TermReader,
) -> Result<()> {
    let nodes = task.graph().store.node_count();
    // A computed term, such as a label, may be in every row.
    let encoded: Vec<OnceCell<Vec<u8>>> = vec![OnceCell::new(); batch.terms.len()];
    let term_of = |cell: u32| match cell.checked_sub(nodes).map(|other| other as usize) {
        None => terms.get(cell),
        Some(other) if other < encoded.len() => {
            Ok(&encoded[other].get_or_init(|| batch.terms[other].parts().encode())[..])
        }
        Some(_) => Ok(&[][..]),
    };
    texts.write(&batch.cells, start, task.column_names.len(), term_of)
}
