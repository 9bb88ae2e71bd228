//! A statement with the keywords of its call, which are options and the values of parameters.

use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};
use wendb::text::{TokenKind, cypher, tokens};
use wendb::{Language, Prepared, QueryOptions, Term, TermKind};

use crate::connection::Connection;
use crate::errors::plain;
use crate::handle::seconds;
use crate::schemas::Mapping;
use crate::values;

#[derive(Clone)]
pub struct Request {
    pub text: String,
    pub options: QueryOptions,
    /// Those of Cypher are among the options instead.
    pub parameters: Vec<(String, Term)>,
    /// Whether rows should have whole terms.
    pub is_exact: bool,
    pub is_analyzed: bool,
}

/// The places of the `$parameters` in `text`, each with its name.
fn parameters_in(text: &str) -> impl Iterator<Item = (std::ops::Range<usize>, &str)> {
    let variables = tokens(text).filter(|(_, kind)| *kind == TokenKind::Variable);
    variables.filter_map(|(place, _)| Some((place.clone(), text[place].strip_prefix('$')?)))
}

impl Request {
    /// A keyword that the statement has as a `$parameter` is that, even if an option has its name.
    pub fn new(
        text: &str,
        language: Language,
        keywords: Option<&Bound<PyDict>>,
    ) -> PyResult<Request> {
        let mut request = Request {
            text: text.to_owned(),
            options: QueryOptions::new()
                .language(language)
                .while_waiting(crate::interrupt::goes_on),
            parameters: Vec::new(),
            is_exact: false,
            is_analyzed: false,
        };
        let asked = keywords
            .map(|keywords| keywords.get_item("language"))
            .transpose()?
            .flatten();
        let is_cypher = language == Language::Cypher
            || (asked.is_some_and(|asked| asked.eq("cypher").unwrap_or(false))
                && parameters_in(text).all(|(_, own)| own != "language"));
        let has_parameter = |name: &str| match is_cypher {
            true => cypher::tokens(text).any(
                |token| matches!(token.kind, cypher::TokenKind::Parameter(own) if own == name),
            ),
            false => parameters_in(text).any(|(_, own)| own == name),
        };
        for (name, value) in keywords.into_iter().flatten() {
            let name = name.cast::<PyString>()?.to_str()?;
            let is_option = [
                "terms", "analyze", "typed", "limit", "timeout", "through", "language",
            ]
            .contains(&name);
            if is_option && !has_parameter(name) {
                if !value.is_none() {
                    request.set(name, &value)?;
                }
            } else if is_cypher {
                request.options = request.options.parameter(name, values::cypher(&value)?);
            } else {
                request
                    .parameters
                    .push((name.to_owned(), values::parameter(&value)?));
            }
        }
        Ok(request)
    }

    /// A statement of Cypher, whose `parameters` are never taken for options.
    pub fn cypher(
        text: &str,
        parameters: Option<&Bound<PyAny>>,
        keywords: Option<&Bound<PyDict>>,
    ) -> PyResult<Request> {
        let mut request = Request::new(text, Language::Cypher, keywords)?;
        if let Some(given) = parameters {
            let given = given.py().get_type::<PyDict>().call1((given,))?;
            for (name, value) in given.cast::<PyDict>()? {
                request.options = request
                    .options
                    .parameter(name.str()?.to_str()?, values::cypher(&value)?);
            }
        }
        Ok(request)
    }

    fn set(&mut self, option: &str, value: &Bound<PyAny>) -> PyResult<()> {
        let options = self.options.clone();
        match option {
            "terms" => self.is_exact = value.extract()?,
            "analyze" => self.is_analyzed = value.extract()?,
            "typed" => self.options = options.typed(value.extract()?),
            "limit" => self.options = options.limit(value.extract()?),
            "timeout" => self.options = options.timeout(seconds(value.py(), value.extract()?)?),
            "through" => self.options = options.through(&value.cast::<Mapping>()?.get().0),
            _ => {
                self.options = options.language(match value.cast::<PyString>()?.to_str()? {
                    "native" => Language::Native,
                    "sparql" => Language::Sparql,
                    "cypher" => Language::Cypher,
                    _ => {
                        return Err(plain(
                            value.py(),
                            "InputError",
                            "the language is \"native\", \"sparql\" or \"cypher\"",
                        ));
                    }
                });
            }
        }
        Ok(())
    }

    /// The parsed statement with its values.
    pub fn bound(&self, connection: &Connection) -> wendb::Result<Prepared> {
        let prepared = connection.prepare(&self.text, &self.options)?;
        self.parameters
            .iter()
            .try_fold(prepared, |bound, (name, value)| bound.bind(name, value))
    }

    /// The statement with each value written in as a term, for the calls that take only text. A
    /// term is written with its quotes and escapes, so it cannot change what the statement says.
    pub fn spelled_out(&self, py: Python) -> PyResult<String> {
        let is_unused =
            |(name, _): &&(String, Term)| parameters_in(&self.text).all(|(_, own)| own != name);
        if let Some((name, _)) = self.parameters.iter().find(is_unused) {
            return Err(plain(
                py,
                "InputError",
                &format!("the statement has no parameter `${name}`"),
            ));
        }
        let mut text = String::new();
        let mut done = 0;
        for (place, name) in parameters_in(&self.text) {
            if let Some((_, value)) = self.parameters.iter().find(|given| given.0 == name) {
                text.extend([&self.text[done..place.start], &spelled(py, value)?]);
                done = place.end;
            }
        }
        Ok(text + &self.text[done..])
    }
}

fn spelled(py: Python, term: &Term) -> PyResult<String> {
    let written = term.to_string();
    let is_a_word = |text: &str| {
        !text.is_empty()
            && text
                .chars()
                .all(|c| c.is_alphanumeric() || "-_".contains(c))
    };
    match term {
        // In brackets, a name cannot be taken for a keyword or run into what follows it.
        Term::Name(name) if !written.starts_with('<') => Ok(format!("<{name}>")),
        Term::Blank(label) if !is_a_word(label) => {
            Err(plain(py, "InputError", "that is not a blank node's label"))
        }
        Term::Literal(literal) if literal.language().is_some_and(|tag| !is_a_word(tag)) => {
            Err(plain(py, "InputError", "that is not a language tag"))
        }
        // SPARQL has no `LIST(…)`, but both languages read the typed literal.
        Term::Literal(literal)
            if let (
                TermKind::List | TermKind::Map | TermKind::Relationship | TermKind::Path,
                Some(datatype),
            ) = (term.kind(), literal.datatype()) =>
        {
            Ok(format!(" {}^^<{datatype}> ", Term::string(literal.text())))
        }
        Term::Name(_) => Ok(written),
        _ => Ok(format!(" {written} ")),
    }
}
