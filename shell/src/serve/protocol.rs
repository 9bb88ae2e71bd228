//! The SPARQL 1.1 Protocol, which `/sparql` speaks for SPARQL, `/query` for the native language and
//! `/cypher` for Cypher.

use std::sync::Arc;

use hyper::body::Incoming;
use hyper::header::{ACCEPT, ALLOW};
use hyper::http::request::Parts;
use hyper::{Method, StatusCode};
use serde_json::json;
use wendb::text::is_update_in;
use wendb::{Language, Prepared};

use super::answer::{self, Wanted};
use super::formats::{self, Offer};
use super::parameters::Parameters;
use super::places::STOPPING;
use super::reply::{JSON, Refusal, Reply, diagnostic_json};
use super::work::{self, Output, Work};
use super::{Server, description};

/// The parameters by which the protocol chooses among named graphs.
const DATASET: [&str; 4] = [
    "default-graph-uri",
    "named-graph-uri",
    "using-graph-uri",
    "using-named-graph-uri",
];

/// What a form with an empty field, and rdflib, send for the default graph.
const DEFAULT_GRAPH: [&str; 2] = ["", "urn:x-rdflib:default"];

pub async fn answer(
    server: Arc<Server>,
    request: &Parts,
    body: Incoming,
    language: Language,
) -> Result<Reply, Refusal> {
    let parameters = Parameters::read(request, body, &server.bodies).await?;
    let accept = request.headers.get_all(ACCEPT).iter();
    let accept = Vec::from_iter(accept.filter_map(|value| value.to_str().ok())).join(",");
    let is_post = request.method == Method::POST;
    match [parameters.get("query")?, parameters.get("update")?] {
        [Some(_), Some(_)] => Err(Refusal::bad(
            "the request has both a `query` and an `update`",
        )),
        [None, Some(_)] if !is_post => Err(Refusal::new(
            StatusCode::METHOD_NOT_ALLOWED,
            "an update must be sent by POST",
        )
        .header(ALLOW, "POST")),
        [None, Some(_)] => update_in_turn(server, parameters, language, update).await,
        // Cypher has no line between queries and updates, and a statement that writes may have rows.
        [Some(text), None]
            if is_post && language == Language::Cypher && is_update_in(text, language) =>
        {
            let task =
                move |work: &Work, output: &mut Output| write_with_rows(work, &accept, output);
            update_in_turn(server, parameters, language, task).await
        }
        [None, None]
            if !is_post && request.uri.query().is_none() && language == Language::Sparql =>
        {
            description::answer(&server, request, &accept)
        }
        _ => {
            let place = server.places.take(false).await?;
            let task = move |work: &Work, output: &mut Output| query(work, &accept, output);
            work::start(server, parameters, language, place, task).await
        }
    }
}

/// To answer from the one graph would be to answer another question than was asked.
fn refuse_datasets(parameters: &Parameters) -> Result<(), Refusal> {
    let is_given = |name: &&str| {
        parameters
            .all(name)
            .any(|iri| !DEFAULT_GRAPH.contains(&iri))
    };
    DATASET.into_iter().find(is_given).map_or(Ok(()), |name| {
        Err(Refusal::bad(format!(
            "`{name}` names a graph, and wendb has no named graphs"
        ))
        .help("leave it out, since the database is the default graph"))
    })
}

/// Parses the request's query.
pub fn prepare(work: &Work) -> Result<Prepared, Refusal> {
    let text = work.query()?;
    if is_update_in(text, work.options.chosen_language()) {
        let help = match work.options.chosen_language() {
            Language::Cypher => "send it to `/cypher` by POST",
            _ => "send it by POST, as the parameter `update` or as application/sparql-update",
        };
        return Err(Refusal::bad("this is an update, and was sent as a query").help(help));
    }
    Ok(Prepared::new_with(text, &work.options)?)
}

fn query(work: &Work, accept: &str, output: &mut Output) -> Result<(), Refusal> {
    let statement = prepare(work)?;
    if statement.reads_edges() {
        refuse_datasets(&work.parameters)?;
    }
    answer::write(work, &wanted(work, &statement, accept)?, output)
}

fn write_with_rows(work: &Work, accept: &str, output: &mut Output) -> Result<(), Refusal> {
    let wanted = wanted(
        work,
        &Prepared::new_with(work.query()?, &work.options)?,
        accept,
    )?;
    let rows = work.server.db.cypher_with(work.query()?, &work.options)?;
    answer::write_after_commit(rows, &wanted, output)
}

fn wanted(work: &Work, statement: &Prepared, accept: &str) -> Result<Wanted<'static>, Refusal> {
    let mut offers = formats::for_answer(statement);
    if work.options.chosen_language() == Language::Cypher {
        // Its clients expect arrays and objects, which the standard's formats do not have.
        offers.sort_by_key(|offer| offer.content_type != JSON);
        // XML cannot hold every row, and would fail after the commit.
        let writes = is_update_in(work.query()?, Language::Cypher);
        offers.retain(|offer| !(writes && offer.is_xml()));
    }
    // Clients send all sorts of words as `format`, and an `Accept` that means the same.
    let mut names = work.parameters.all("format");
    let named = names.find_map(|name| formats::named(&offers, name));
    let offer = named.map_or_else(|| formats::negotiate(&offers, accept), Ok)?;
    let by_default = work.server.absolute_iris;
    Ok(Wanted {
        offer,
        second_choice: formats::second_choice(offer, accept).filter(|_| named.is_none()),
        style: work.options.chosen_language(),
        absolute_iris: work.parameters.flag_or("absolute-iris", by_default)?,
    })
}

/// Runs the request's query, for an answer in just this format and with names as they are. CSV and
/// TSV are written as they are for the language `style`.
pub fn write_answer(
    work: &Work,
    offer: &Offer,
    style: Language,
    output: &mut Output,
) -> Result<(), Refusal> {
    let wanted = Wanted {
        offer,
        second_choice: None,
        style,
        absolute_iris: false,
    };
    answer::write(work, &wanted, output)
}

/// Updates run one at a time. Those that wait hold no place, so they keep no query out.
async fn update_in_turn(
    server: Arc<Server>,
    parameters: Parameters,
    language: Language,
    update: impl FnOnce(&Work, &mut Output) -> Result<(), Refusal> + Send + 'static,
) -> Result<Reply, Refusal> {
    let Some(writing) = server.writing.clone() else {
        return Err(
            Refusal::new(StatusCode::FORBIDDEN, "this server is read-only")
                .help("start it with `--write` to allow updates"),
        );
    };
    refuse_datasets(&parameters)?;
    let turn = match tokio::time::timeout(server.timeout, writing.acquire_owned()).await {
        Ok(Ok(turn)) => turn,
        Ok(Err(_)) => return Err(Refusal::busy(STOPPING)),
        Err(_) => {
            return Err(Refusal::busy(
                "other updates kept this one waiting too long",
            ));
        }
    };
    let place = server.places.take(true).await?;
    let task = move |work: &Work, output: &mut Output| {
        let _turn = turn;
        update(work, output)
    };
    work::start(server, parameters, language, place, task).await
}

fn update(work: &Work, output: &mut Output) -> Result<(), Refusal> {
    let text = work.parameters.require("update")?;
    let committed = work.server.db.execute_with(text, &work.options)?;
    output.json(&json!({
        "edgesAdded": committed.edges_added,
        "edgesRemoved": committed.edges_removed,
        "recordsAdded": committed.records_added,
        "recordsRemoved": committed.records_removed,
        "warnings": Vec::from_iter(committed.warnings.iter().map(diagnostic_json)),
    }))
}
