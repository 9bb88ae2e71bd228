//! Which path does what, and the headers that every reply has.

use std::sync::Arc;

use hyper::body::Incoming;
use hyper::header::{self, HeaderName, HeaderValue};
use hyper::http::request::Parts;
use hyper::{Method, Request, StatusCode};
use wendb::Language;

use super::parameters::{Parameters, has_statement_in_url};
use super::reply::{self, Refusal, Reply};
use super::work::{self, Output, Work};
use super::{Server, guard, protocol, reports, workbench};

const METHODS: &str = "GET, HEAD, POST, OPTIONS";

/// A page runs only the scripts that the server has as files, reaches only the server, and cannot
/// turn text into markup.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
    connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'; trusted-types 'none'";

const EVERY_REPLY: [(&str, &str); 7] = [
    ("content-security-policy", POLICY),
    ("x-content-type-options", "nosniff"),
    ("cross-origin-resource-policy", "same-origin"),
    ("cross-origin-opener-policy", "same-origin"),
    ("referrer-policy", "same-origin"),
    ("cache-control", "no-store"),
    ("vary", "Accept, Origin"),
];

const FOR_ALLOWED_ORIGINS: [(&str, &str); 3] = [
    ("access-control-allow-methods", METHODS),
    (
        "access-control-allow-headers",
        "Accept, Authorization, Content-Type",
    ),
    ("access-control-max-age", "600"),
];

/// What a route does on its thread.
pub type Task = fn(&Work, &mut Output) -> Result<(), Refusal>;

fn add_headers(reply: &mut Reply, headers: &[(&'static str, &'static str)]) {
    for &(name, value) in headers {
        let name = HeaderName::from_static(name);
        reply
            .headers_mut()
            .insert(name, HeaderValue::from_static(value));
    }
}

pub async fn answer(server: Arc<Server>, request: Request<Incoming>) -> Reply {
    let (request, body) = request.into_parts();
    let allowed_origin = server.guard.allowed_origin(&request);
    let wants_json = guard::header(&request, header::ACCEPT) == Some(reply::JSON);
    let mut reply = match route(server, &request, body).await {
        Ok(reply) => reply,
        Err(refusal) if wants_json => refusal.into_json(),
        Err(refusal) => refusal.into_text(),
    };
    add_headers(&mut reply, &EVERY_REPLY);
    if let Some(origin) = allowed_origin {
        reply
            .headers_mut()
            .insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, origin);
        add_headers(&mut reply, &FOR_ALLOWED_ORIGINS);
    }
    reply
}

async fn route(server: Arc<Server>, request: &Parts, body: Incoming) -> Result<Reply, Refusal> {
    server.guard.admit(request)?;
    match request.method {
        Method::GET | Method::HEAD | Method::POST => {}
        Method::OPTIONS => {
            let mut reply = reply::whole(reply::TEXT, "");
            add_headers(&mut reply, &[("allow", METHODS)]);
            return Ok(reply);
        }
        ref method => {
            let message = format!("the method {method} is not served");
            return Err(Refusal::new(StatusCode::METHOD_NOT_ALLOWED, message)
                .header(header::ALLOW, METHODS));
        }
    }
    let path = request.uri.path().trim_matches('/');
    // A client that sends a statement has no use for a page. Nor may `/` run the statement, since
    // the guard lets other sites link there.
    let wants_file = request.method != Method::POST && !has_statement_in_url(request);
    if let Some(file) = workbench::file(path).filter(|_| wants_file) {
        return Ok(file);
    }
    let task: Task = match path {
        "sparql" => return protocol::answer(server, request, body, Language::Sparql).await,
        "query" => return protocol::answer(server, request, body, Language::Native).await,
        "cypher" => return protocol::answer(server, request, body, Language::Cypher).await,
        "workbench/outcome" => return super::tickets::outcome(&server, request, body).await,
        "check" => reports::check,
        "explain" => reports::explain,
        _ => workbench::task(path).ok_or_else(|| {
            Refusal::new(
                StatusCode::NOT_FOUND,
                format!("there is nothing at `/{path}`"),
            )
            .help("queries and updates go to `/sparql`, to `/cypher`, or in the native language to `/query`")
        })?,
    };
    let parameters = Parameters::read(request, body, &server.bodies).await?;
    let language = parameters.language()?;
    let place = server.places.take(false).await?;
    work::start(server, parameters, language, place, task).await
}
