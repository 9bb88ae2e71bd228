//! Cancelling a request, and learning how it ended, over another connection than its own.
//!
//! To hang up on an update is to lose its reply, though it may still commit. And a page never sees
//! the reply to a download. So the workbench sends each of those with a *ticket*, which is a name
//! that it makes up, and asks `/workbench/outcome` about that name. A ticket is good for one run,
//! so an update is not applied twice if the browser sends it again.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use hyper::StatusCode;
use hyper::body::Incoming;
use hyper::http::request::Parts;
use parking_lot::Mutex;
use serde_json::json;
use tokio::sync::watch;
use tokio::time::timeout;
use wendb::Cancel;

use super::Server;
use super::parameters::Parameters;
use super::reply::{self, Refusal, Reply};

/// The parameter that holds a request's ticket.
pub const PARAMETER: &str = "workbench-ticket";

/// How much of the message about a failure its ticket keeps.
const KEPT_CHARACTERS: usize = 500;

const LONGEST_NAME: usize = 64;

/// So many tickets are remembered. It is more than can be in use at once.
const KEPT_TICKETS: usize = 4096;

/// A request that has not begun this long after its outcome is asked for is withdrawn.
const TIME_TO_BEGIN: Duration = Duration::from_secs(10);

/// The latest tickets, the oldest first.
#[derive(Default)]
pub struct Tickets(Mutex<VecDeque<Arc<Ticket>>>);

struct Ticket {
    name: String,
    stage: watch::Sender<Stage>,
}

enum Stage {
    /// Its request is on its way, waits for a place, or was refused.
    Awaited,
    /// Its request has not begun, and now never will.
    Withdrawn,
    Running(Cancel),
    /// The statement ran to its end. An update has committed.
    Done,
    /// The statement was refused or stopped. An update has changed nothing.
    Stopped(String),
    /// The disk, the connection or wendb itself failed, perhaps after an update's commit.
    Broken(String),
}

/// A ticket whose request is running.
pub struct Claim(Arc<Ticket>);

impl Tickets {
    /// The ticket called `name`. Either its request or a question about it may be the first to come.
    fn named(&self, name: &str) -> Result<Arc<Ticket>, Refusal> {
        if name.len() > LONGEST_NAME {
            let message = format!("`{PARAMETER}` is longer than {LONGEST_NAME} bytes");
            return Err(Refusal::bad(message));
        }
        let mut tickets = self.0.lock();
        if let Some(known) = tickets.iter().find(|ticket| ticket.name == name) {
            return Ok(known.clone());
        }
        let is_idle = |ticket: &Arc<Ticket>| Arc::strong_count(ticket) == 1;
        if tickets.len() >= KEPT_TICKETS
            && let Some(oldest) = tickets.iter().position(is_idle)
        {
            tickets.remove(oldest);
        }
        let ticket = Arc::new(Ticket {
            name: name.to_owned(),
            stage: watch::Sender::new(Stage::Awaited),
        });
        tickets.push_back(ticket.clone());
        Ok(ticket)
    }

    /// Notes that the request with this ticket begins, and that `cancel` stops it.
    pub fn claim(&self, name: &str, cancel: &Cancel) -> Result<Claim, Refusal> {
        let ticket = self.named(name)?;
        if ticket.leave_awaited(Stage::Running(cancel.clone())) {
            return Ok(Claim(ticket));
        }
        let message = "this request was cancelled, or has been sent before";
        Err(Refusal::new(StatusCode::CONFLICT, message).help("send it anew from the workbench"))
    }
}

impl Ticket {
    /// Goes on to `next` if its request is still awaited, and says whether it was.
    fn leave_awaited(&self, next: Stage) -> bool {
        self.stage.send_if_modified(|stage| {
            let is_awaited = matches!(stage, Stage::Awaited);
            if is_awaited {
                *stage = next;
            }
            is_awaited
        })
    }
}

impl Claim {
    /// Notes that the request has ended, with the `failure` if it had one.
    pub fn end(self, failure: Option<&Refusal>) {
        // A message may quote all of a request, and thousands of tickets are kept.
        let kept = |refusal: &Refusal| refusal.message().chars().take(KEPT_CHARACTERS).collect();
        self.0.stage.send_replace(match failure {
            None => Stage::Done,
            Some(refusal) if refusal.is_fault() => Stage::Broken(kept(refusal)),
            Some(refusal) => Stage::Stopped(kept(refusal)),
        });
    }
}

/// Even if the request's thread panics, nobody waits for ever.
impl Drop for Claim {
    fn drop(&mut self) {
        self.0.stage.send_modify(|stage| {
            if matches!(stage, Stage::Running(_)) {
                *stage = Stage::Broken("the request met a fault in wendb".into());
            }
        });
    }
}

/// Waits for the end of the request that has the ticket, and with `cancel=true` first cancels it.
/// This takes no place, so it works on a full server.
pub async fn outcome(server: &Server, request: &Parts, body: Incoming) -> Result<Reply, Refusal> {
    let parameters = Parameters::read(request, body, &server.bodies).await?;
    let is_cancelled = parameters.flag("cancel")?;
    let ticket = server.tickets.named(parameters.require(PARAMETER)?)?;
    let mut stages = ticket.stage.subscribe();
    if !is_cancelled {
        let begun = stages.wait_for(|stage| !matches!(stage, Stage::Awaited));
        let _ = timeout(TIME_TO_BEGIN, begun).await;
    }
    ticket.leave_awaited(Stage::Withdrawn);
    if is_cancelled && let Stage::Running(cancel) = &*stages.borrow() {
        cancel.cancel();
    }
    // This cannot fail, since `ticket` holds the sender.
    let _ = stages
        .wait_for(|stage| !matches!(stage, Stage::Running(_)))
        .await;
    let outcome = match &*stages.borrow() {
        Stage::Done => json!({"stage": "done"}),
        Stage::Stopped(message) => json!({"stage": "stopped", "message": message}),
        Stage::Broken(message) => json!({"stage": "broken", "message": message}),
        Stage::Withdrawn => json!({"stage": "withdrawn"}),
        Stage::Awaited | Stage::Running(_) => unreachable!("a ticket never goes back a stage"),
    };
    Ok(reply::whole(reply::JSON, outcome.to_string()))
}
