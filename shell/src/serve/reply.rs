//! Replies, and refusals with their status codes.

use std::fmt::Display;
use std::io;

use http_body_util::combinators::UnsyncBoxBody;
use http_body_util::{BodyExt, Full};
use hyper::body::Bytes;
use hyper::header::{CONTENT_TYPE, HeaderName, HeaderValue, RETRY_AFTER};
use hyper::{Response, StatusCode};
use serde_json::{Value, json};
use wendb::text::visible;
use wendb::{Diagnostic, ErrorKind};

use crate::failure::{Failure, rendered};

pub const JSON: &str = "application/json";
pub const TEXT: &str = "text/plain; charset=utf-8";

pub type Body = UnsyncBoxBody<Bytes, io::Error>;
pub type Reply = Response<Body>;

/// A reply of known length.
pub fn whole(media_type: &'static str, content: impl Into<Bytes>) -> Reply {
    let body = Full::new(content.into()).map_err(|never| match never {});
    with_body(media_type, body.boxed_unsync())
}

pub fn with_body(media_type: &'static str, body: Body) -> Reply {
    let mut reply = Response::new(body);
    let headers = reply.headers_mut();
    headers.insert(CONTENT_TYPE, HeaderValue::from_static(media_type));
    reply
}

/// `start` and `end` count the bytes of the statement in UTF-8.
pub fn diagnostic_json(diagnostic: &Diagnostic) -> Value {
    json!({
        "message": diagnostic.message(),
        "details": diagnostic.details(),
        "help": diagnostic.help(),
        "start": diagnostic.span().map(|span| span.start),
        "end": diagnostic.span().map(|span| span.end),
    })
}

/// Why a request gets no answer.
#[derive(Debug)]
pub struct Refusal(Box<Reason>);

#[derive(Debug)]
struct Reason {
    status: StatusCode,
    message: String,
    help: Option<String>,
    /// The engine's own account, if the engine refused.
    diagnostic: Option<Diagnostic>,
    /// The statement that the diagnostic points into.
    statement: Option<String>,
    header: Option<(HeaderName, &'static str)>,
}

impl Refusal {
    pub fn new(status: StatusCode, message: impl Display) -> Refusal {
        Refusal(Box::new(Reason {
            status,
            message: message.to_string(),
            help: None,
            diagnostic: None,
            statement: None,
            header: None,
        }))
    }

    pub fn bad(message: impl Display) -> Refusal {
        Refusal::new(StatusCode::BAD_REQUEST, message)
    }

    /// For a request that may well succeed a little later.
    pub fn busy(message: impl Display) -> Refusal {
        Refusal::new(StatusCode::SERVICE_UNAVAILABLE, message).header(RETRY_AFTER, "1")
    }

    pub fn help(mut self, help: impl Display) -> Refusal {
        self.0.help = Some(help.to_string());
        self
    }

    pub fn header(mut self, name: HeaderName, value: &'static str) -> Refusal {
        self.0.header = Some((name, value));
        self
    }

    pub fn about(mut self, statement: Option<&str>) -> Refusal {
        self.0.statement = statement.map(str::to_owned);
        self
    }

    pub fn status(&self) -> StatusCode {
        self.0.status
    }

    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// Whether the disk, the connection or wendb failed, and not the request.
    pub fn is_fault(&self) -> bool {
        self.0.status == StatusCode::INTERNAL_SERVER_ERROR
    }

    /// As the command would print it, with the place underlined.
    pub fn into_text(self) -> Reply {
        let reason = &self.0;
        let mut text = match &reason.diagnostic {
            Some(diagnostic) => rendered(diagnostic, reason.statement.as_deref()),
            None => visible(&reason.message),
        };
        text.extend(reason.help.iter().map(|help| format!("\nhelp: {help}")));
        self.finish(whole(TEXT, text + "\n"))
    }

    pub fn into_json(self) -> Reply {
        let reason = &self.0;
        let mut error = match &reason.diagnostic {
            Some(diagnostic) => diagnostic_json(diagnostic),
            None => json!({"message": reason.message}),
        };
        if let Some(help) = &reason.help {
            error["help"] = help.as_str().into();
        }
        self.finish(whole(JSON, json!({"error": error}).to_string()))
    }

    fn finish(self, mut reply: Reply) -> Reply {
        *reply.status_mut() = self.0.status;
        if let Some((name, value)) = self.0.header {
            reply
                .headers_mut()
                .insert(name, HeaderValue::from_static(value));
        }
        reply
    }
}

impl From<wendb::Error> for Refusal {
    fn from(error: wendb::Error) -> Refusal {
        let diagnostic = error.diagnostic();
        let status = match error.kind() {
            ErrorKind::Input => StatusCode::BAD_REQUEST,
            // A limit that has a place is one on the statement's text.
            ErrorKind::Limit if diagnostic.span().is_some() => StatusCode::BAD_REQUEST,
            ErrorKind::Unrepresentable => StatusCode::NOT_ACCEPTABLE,
            ErrorKind::Violation => StatusCode::CONFLICT,
            ErrorKind::Limit | ErrorKind::Timeout | ErrorKind::Cancelled => {
                StatusCode::SERVICE_UNAVAILABLE
            }
            _ => StatusCode::INTERNAL_SERVER_ERROR,
        };
        let mut refusal = Refusal::new(status, diagnostic.message());
        refusal.0.diagnostic = Some(diagnostic.clone());
        refusal
    }
}

impl From<io::Error> for Refusal {
    fn from(error: io::Error) -> Refusal {
        Refusal::new(StatusCode::INTERNAL_SERVER_ERROR, error)
    }
}

impl From<Failure> for Refusal {
    fn from(failure: Failure) -> Refusal {
        match failure {
            Failure::Wendb(error, _) => error.into(),
            Failure::Output(error) => error.into(),
            // Writing rows fails so only if the format cannot hold them.
            Failure::Message(message) => Refusal::new(StatusCode::NOT_ACCEPTABLE, message),
        }
    }
}
