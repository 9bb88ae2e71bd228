//! Running a request on a thread of its own, and streaming what it writes.
//!
//! The reply's status is held back until the work has written a good deal, or has written something
//! and then paused. So most errors get a status of their own. A later one breaks the reply off.

use std::io::{self, Write};
use std::pin::Pin;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};
use std::task::{Context, Poll, ready};
use std::time::Instant;

use http_body_util::BodyExt;
use hyper::StatusCode;
use hyper::body::{Body, Bytes, Frame};
use tokio::runtime::Handle;
use tokio::sync::mpsc;
use tokio::task::{JoinError, JoinHandle};
use tokio::time::{timeout, timeout_at};
use wendb::text::visible;
use wendb::{Language, QueryOptions, Snapshot};

use super::parameters::Parameters;
use super::places::{Job, Place};
use super::reply::{self, Refusal, Reply};
use super::{CancelOnDrop, Server, TICK, tickets};

/// Output is passed on in pieces of about this size, of which [`QUEUED_PIECES`] may wait.
const PIECE_BYTES: usize = 32 << 10;
const QUEUED_PIECES: usize = 4;

/// A request, as its thread sees it.
pub struct Work {
    pub server: Arc<Server>,
    pub parameters: Parameters,
    /// With the request's language and limits.
    pub options: QueryOptions,
}

/// Where the work writes the reply's body.
pub struct Output {
    media_type: Arc<OnceLock<&'static str>>,
    piece: Vec<u8>,
    pieces: mpsc::Sender<Bytes>,
    job: Arc<Job>,
}

impl Work {
    pub fn snapshot(&self) -> Result<Snapshot, Refusal> {
        Ok(self.server.db.refresh()?)
    }

    pub fn query(&self) -> Result<&str, Refusal> {
        self.parameters.require("query")
    }
}

impl Output {
    /// Says what is about to be written.
    pub fn begin(&self, media_type: &'static str) {
        let _ = self.media_type.set(media_type);
    }

    pub fn json(&mut self, value: &serde_json::Value) -> Result<(), Refusal> {
        self.begin(reply::JSON);
        Ok(writeln!(self, "{value}")?)
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.piece.len() >= PIECE_BYTES {
            self.flush()?;
        }
        self.piece.extend_from_slice(bytes);
        Ok(bytes.len())
    }

    /// Waits while the client is behind, and counts that time.
    fn flush(&mut self) -> io::Result<()> {
        while !self.piece.is_empty() {
            let began = Instant::now();
            let room =
                Handle::current().block_on(async { timeout(TICK, self.pieces.reserve()).await });
            let waited = began.elapsed().as_millis() as u64;
            self.job.stalled_ms.fetch_add(waited, Relaxed);
            match room {
                Ok(Ok(room)) => room.send(std::mem::take(&mut self.piece).into()),
                Err(_) if !self.job.cancel.is_cancelled() => {}
                _ => return Err(io::ErrorKind::BrokenPipe.into()),
            }
        }
        Ok(())
    }
}

fn options_of(
    server: &Server,
    parameters: &Parameters,
    language: Language,
    place: &Place,
) -> Result<QueryOptions, Refusal> {
    let asked = parameters.parsed("timeout", crate::arguments::duration)?;
    let mut options = QueryOptions::new()
        .language(language)
        .typed(!parameters.flag("untyped")?)
        .timeout(asked.map_or(server.timeout, |asked| asked.min(server.timeout)))
        .memory(place.memory())
        .cancel_with(&place.job.cancel);
    if language == Language::Cypher
        && let Some(values) = parameters.get("parameters")?
    {
        for (name, value) in super::json::values(values)? {
            options = options.parameter(&name, value);
        }
    }
    Ok(parameters
        .number("limit")?
        .into_iter()
        .fold(options, QueryOptions::limit))
}

/// Runs `task` in `place`, and replies with what it writes.
pub async fn start(
    server: Arc<Server>,
    parameters: Parameters,
    language: Language,
    place: Place,
    task: impl FnOnce(&Work, &mut Output) -> Result<(), Refusal> + Send + 'static,
) -> Result<Reply, Refusal> {
    let work = Work {
        options: options_of(&server, &parameters, language, &place)?,
        server,
        parameters,
    };
    let ticket = work.parameters.get(tickets::PARAMETER)?;
    let claim = ticket.map(|name| work.server.tickets.claim(name, &place.job.cancel));
    let claim = claim.transpose()?;
    let (sender, pieces) = mpsc::channel(QUEUED_PIECES);
    let media_type = Arc::new(OnceLock::new());
    let mut output = Output {
        media_type: media_type.clone(),
        piece: Vec::new(),
        pieces: sender,
        job: place.job.clone(),
    };
    let cancel = CancelOnDrop(place.job.cancel.clone());
    let outcome = tokio::task::spawn_blocking(move || {
        let outcome = task(&work, &mut output);
        // Rows that cannot be sent fail a query, but nothing undoes an update's commit.
        let is_committed = place.job.is_update && outcome.is_ok();
        let outcome = outcome.and_then(|()| Ok(output.flush()?));
        let reason = place.job.reason.get().map(Refusal::busy);
        drop(place);
        let outcome =
            outcome.map_err(|refusal| reason.unwrap_or(refusal.about(work.parameters.statement())));
        if let Some(claim) = claim {
            claim.end(outcome.as_ref().err().filter(|_| !is_committed));
        }
        outcome
    });
    let mut stream = Stream {
        next: None,
        pieces,
        state: State::Running(outcome),
        _cancel: cancel,
    };
    let (beginning, is_whole) = stream.beginning().await?;
    let media_type = media_type.get().copied().unwrap_or(reply::TEXT);
    if is_whole {
        return Ok(reply::whole(media_type, beginning));
    }
    stream.next = Some(beginning.into());
    Ok(reply::with_body(media_type, stream.boxed_unsync()))
}

type Outcome = Result<(), Refusal>;

/// The body of a reply whose work may still be running.
struct Stream {
    /// What is to be sent before any more of the `pieces`.
    next: Option<Bytes>,
    pieces: mpsc::Receiver<Bytes>,
    state: State,
    _cancel: CancelOnDrop,
}

enum State {
    Running(JoinHandle<Outcome>),
    /// The work has failed, and hyper needs a turn to send the reason.
    Explaining,
    Failed,
    Ended,
}

fn or_fault(outcome: Result<Outcome, JoinError>) -> Outcome {
    outcome.unwrap_or_else(|_| {
        let message = "the request met a fault in wendb; the server's log has the details";
        Err(Refusal::new(StatusCode::INTERNAL_SERVER_ERROR, message))
    })
}

/// The last line of a reply that is broken off. It is for a client that overlooks HTTP's own sign:
/// its quotation is left open, which is a syntax error in every format, and the `<` is one in XML.
fn broken_off(refusal: &Refusal) -> Bytes {
    let reason = visible(refusal.message()).replace('"', "'");
    format!("\n\"<ERROR: this answer is incomplete: {reason}\n").into()
}

impl Stream {
    /// The first of the output, and whether that is all of it.
    async fn beginning(&mut self) -> Result<(Vec<u8>, bool), Refusal> {
        let mut beginning = Vec::new();
        let mut piece = self.pieces.recv().await;
        let deadline = tokio::time::Instant::now() + TICK;
        while let Some(bytes) = piece {
            beginning.extend_from_slice(&bytes);
            if beginning.len() >= PIECE_BYTES {
                return Ok((beginning, false));
            }
            match timeout_at(deadline, self.pieces.recv()).await {
                Ok(next) => piece = next,
                Err(_) => return Ok((beginning, false)),
            }
        }
        if let State::Running(outcome) = &mut self.state {
            or_fault(outcome.await)?;
        }
        Ok((beginning, true))
    }
}

impl Body for Stream {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context,
    ) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        let send = |bytes| Poll::Ready(Some(Ok(Frame::data(bytes))));
        if let Some(bytes) = self.next.take() {
            return send(bytes);
        }
        if let Some(bytes) = ready!(self.pieces.poll_recv(context)) {
            return send(bytes);
        }
        match &mut self.state {
            State::Running(outcome) => match or_fault(ready!(Pin::new(outcome).poll(context))) {
                Ok(()) => {
                    self.state = State::Ended;
                    Poll::Ready(None)
                }
                Err(refusal) => {
                    self.state = State::Explaining;
                    send(broken_off(&refusal))
                }
            },
            State::Explaining => {
                self.state = State::Failed;
                context.waker().wake_by_ref();
                Poll::Pending
            }
            // hyper then closes the connection without the chunk that ends a reply.
            State::Failed => Poll::Ready(Some(Err(io::ErrorKind::Interrupted.into()))),
            State::Ended => Poll::Ready(None),
        }
    }
}
