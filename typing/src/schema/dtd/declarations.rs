//! Reading a DTD's declarations. Parameter entities are expanded within limits, and an external one
//! only if there is a way to open [modules](super::modules).

use foldhash::HashMap;
use wendb_query::SyntaxError;
use wendb_value::Span;

use super::modules::{ExternalId, Modules};
use crate::schema::Bounds;

/// Entities may add this many bytes to a DTD or a document, and ten for each byte of a document.
pub const ENTITY_BYTES: usize = 8 << 20;

/// How deeply entities may refer to each other.
pub const ENTITY_DEPTH: usize = 32;

/// What an element may hold.
#[derive(Debug)]
pub(super) enum Model {
    Any,
    Text,
    Element(String),
    All(Vec<Model>),
    One(Vec<Model>),
    Repeat(Box<Model>, Bounds),
}

#[derive(Debug)]
pub(super) struct Element {
    pub name: String,
    pub span: Span,
    pub model: Model,
}

/// The types of attribute that are told apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AttributeKind {
    /// `CDATA`
    Text,
    /// Any other whose blanks do not count.
    Tokens,
    /// `ID`
    Id,
    /// `IDREF`
    Reference,
    /// `IDREFS`
    References,
}

impl AttributeKind {
    /// Whether it leads to elements.
    pub fn is_reference(self) -> bool {
        matches!(self, AttributeKind::Reference | AttributeKind::References)
    }
}

/// One attribute of one element.
#[derive(Debug)]
pub struct Attribute {
    /// Without `@`.
    pub name: String,
    /// Its type.
    pub kind: AttributeKind,
    /// Its value where it is left out, as it is written.
    pub default: Option<String>,
    /// The values that it may have; any if there are none.
    pub(super) values: Vec<String>,
    pub(super) is_required: bool,
}

/// What a DTD declares. Of two declarations of an attribute or an entity, the first counts.
#[derive(Debug, Default)]
pub struct Dtd {
    pub(super) elements: Vec<Element>,
    attributes: HashMap<String, Vec<Attribute>>,
    /// The text of each general entity; `None` for an external one.
    pub entities: HashMap<String, Option<String>>,
    parameters: HashMap<String, Parameter>,
    pub(super) modules: Modules,
    /// The external parameter entities that were referred to, and where.
    pub unread: Vec<(String, Span)>,
    expanded: usize,
}

/// A parameter entity.
#[derive(Debug)]
enum Parameter {
    Internal(String),
    External(ExternalId),
    /// An external one that has been opened, by its number.
    Module(usize),
}

/// A message, and whether it is about a limit.
type Mistake = (String, bool);

fn mistake<T>(message: impl Into<String>) -> Result<T, Mistake> {
    Err((message.into(), false))
}

fn is_name_char(c: char) -> bool {
    c.is_alphanumeric()
        || matches!(c, '_' | '-' | '.' | ':' | '#')
        || (!c.is_ascii() && !c.is_whitespace())
}

/// The character of a reference such as `#233` or `#xE9`.
pub fn character(reference: &str) -> Option<char> {
    let digits = reference.strip_prefix('#')?;
    char::from_u32(
        digits
            .strip_prefix('x')
            .map_or_else(|| digits.parse(), |hex| u32::from_str_radix(hex, 16))
            .ok()?,
    )
    .filter(|&c| c != '\0')
}

/// The name in the reference that `text` begins with after its mark, and what follows the `;`.
fn reference(text: &str) -> Option<(&str, &str)> {
    let rest = text[1..].trim_start_matches(is_name_char);
    Some((&text[1..text.len() - rest.len()], rest.strip_prefix(';')?))
        .filter(|(name, _)| !name.is_empty())
}

impl Dtd {
    /// The attributes of an element.
    pub fn attributes(&self, element: &str) -> &[Attribute] {
        self.attributes.get(element).map_or(&[], Vec::as_slice)
    }

    /// Reads declarations to the end of `text` or, in an internal subset, up to its `]`. Returns
    /// how far that is.
    pub fn read(&mut self, text: &str, is_subset: bool) -> Result<usize, SyntaxError> {
        let mut rest = text;
        let mut open_sections = 0;
        loop {
            rest = rest.trim_start();
            let start = text.len() - rest.len();
            if open_sections == 0 && (rest.is_empty() || (is_subset && rest.starts_with(']'))) {
                return Ok(start);
            }
            let span = Span {
                start,
                end: start + rest.split('\n').next().unwrap_or("").trim_end().len(),
            };
            rest = self
                .next(rest, span, 0, &mut open_sections)
                .map_err(|(message, limit)| SyntaxError {
                    limit,
                    ..SyntaxError::new(span, message)
                        .help("correct the declaration, or the file that it names")
                })?;
        }
    }

    /// Opens the module of the parameter entity `name`, if it is external and that is allowed.
    fn open_module(&mut self, name: &str) -> Result<(), Mistake> {
        if let Some(parameter) = self.parameters.get_mut(name)
            && let Parameter::External(id) = parameter
            && let Some(open) = &mut self.modules.open
        {
            let module = open(id).or_else(|cause| mistake(format!("`%{name};` {cause}")))?;
            *parameter = Parameter::Module(self.modules.opened.len());
            self.modules.opened.push(module);
        }
        Ok(())
    }

    /// The text of a parameter entity, or nothing for an external one that is not read.
    fn parameter(&mut self, name: &str, span: Span, depth: usize) -> Result<String, Mistake> {
        self.open_module(name)?;
        let text = match self.parameters.get(name) {
            Some(Parameter::Internal(text)) => text.clone(),
            Some(Parameter::Module(number)) => self.modules.opened[*number].text.clone(),
            Some(Parameter::External(_)) => {
                self.unread.push((name.to_owned(), span));
                String::new()
            }
            None if self.unread.is_empty() => {
                return mistake(format!("`%{name};` is not declared"));
            }
            None => String::new(),
        };
        self.expanded += 1 + text.len();
        if self.expanded > ENTITY_BYTES || depth == ENTITY_DEPTH {
            return Err((
                format!(
                    "entities expand to more than 8 MiB, or nest more than {ENTITY_DEPTH} deep"
                ),
                true,
            ));
        }
        Ok(text)
    }

    /// Reads the declarations that the parameter entity `name` stands for.
    fn include(
        &mut self,
        name: &str,
        span: Span,
        depth: usize,
        open_sections: &mut u32,
    ) -> Result<(), Mistake> {
        let whole = self.parameter(name, span, depth)?;
        let outer = self.modules.current;
        if let Some(&Parameter::Module(number)) = self.parameters.get(name) {
            self.modules.current = Some(number);
        }
        let own = self.modules.current;
        let mut rest = whole.trim_start();
        while !rest.is_empty() {
            let next = self.next(rest, span, depth + 1, open_sections);
            rest = match (next, own) {
                // A mistake in a deeper module has left that one current, and has its place.
                (Err((message, limit)), Some(number))
                    if own != outer && self.modules.current == own =>
                {
                    let line = 1 + whole[..whole.len() - rest.len()].matches('\n').count();
                    let module = &self.modules.opened[number].name;
                    return Err((format!("in {module}, line {line}: {message}"), limit));
                }
                (next, _) => next?.trim_start(),
            };
        }
        self.modules.current = outer;
        Ok(())
    }

    /// Reads one declaration, comment or reference, and returns the text after it.
    fn next<'t>(
        &mut self,
        text: &'t str,
        span: Span,
        depth: usize,
        open_sections: &mut u32,
    ) -> Result<&'t str, Mistake> {
        let after = |close: &str| {
            text.split_once(close).map_or_else(
                || mistake(format!("this is never closed with `{close}`")),
                |(_, rest)| Ok(rest),
            )
        };
        if let Some((name, rest)) = text.starts_with('%').then(|| reference(text)).flatten() {
            return self
                .include(name, span, depth, open_sections)
                .map(|()| rest);
        }
        if text.starts_with("<!--") {
            return after("-->");
        }
        if text.starts_with("<?") {
            return after("?>");
        }
        if let Some(rest) = text.strip_prefix("]]>").filter(|_| *open_sections > 0) {
            *open_sections -= 1;
            return Ok(rest);
        }
        let mut tokens = Vec::new();
        if let Some(section) = text.strip_prefix("<![") {
            let mut rest = self.tokens(section, Some('['), span, depth, &mut tokens)?;
            if tokens == ["INCLUDE"] {
                *open_sections += 1;
                return Ok(rest);
            }
            let mut open = 1;
            while open > 0 {
                let Some((ignored, after)) = rest.split_once("]]>") else {
                    return mistake("this section is never closed");
                };
                (open, rest) = (open + ignored.matches("<![").count() - 1, after);
            }
            return Ok(rest);
        }
        let Some(declaration) = text.strip_prefix("<!") else {
            return mistake("expected a declaration, such as `<!ELEMENT …>`");
        };
        let rest = self.tokens(declaration, Some('>'), span, depth, &mut tokens)?;
        match &tokens.iter().map(String::as_str).collect::<Vec<_>>()[..] {
            ["ELEMENT", name, model @ ..] => self.element(name, model, span)?,
            ["ATTLIST", element, list @ ..] => self.attribute_list(element, list)?,
            ["ENTITY", "%", name, value, literals @ ..] => {
                let parameter = match self.value(value, span)? {
                    Some(text) => Parameter::Internal(text),
                    None => Parameter::External(self.external_id(value, literals)),
                };
                self.parameters
                    .entry((*name).to_owned())
                    .or_insert(parameter);
            }
            ["ENTITY", name, value, ..] => {
                let value = self.value(value, span)?;
                self.entities.entry((*name).to_owned()).or_insert(value);
            }
            ["NOTATION", ..] => {}
            _ => {
                return mistake(
                    "expected `ELEMENT`, `ATTLIST`, `ENTITY` or `NOTATION`, and a name",
                );
            }
        }
        Ok(rest)
    }

    /// Appends the tokens up to `close`, and returns the text after it. A literal keeps its first
    /// mark.
    fn tokens<'t>(
        &mut self,
        mut text: &'t str,
        close: Option<char>,
        span: Span,
        depth: usize,
        tokens: &mut Vec<String>,
    ) -> Result<&'t str, Mistake> {
        loop {
            text = text.trim_start();
            let Some(first) = text.chars().next() else {
                return close.map_or(Ok(""), |close| {
                    mistake(format!("this is never closed with `{close}`"))
                });
            };
            let (length, skipped) = match first {
                _ if Some(first) == close => return Ok(&text[1..]),
                '%' if let Some((name, rest)) = reference(text) => {
                    let inner = self.parameter(name, span, depth)?;
                    self.tokens(&inner, None, span, depth + 1, tokens)?;
                    text = rest;
                    continue;
                }
                '"' | '\'' => (
                    1 + text[1..]
                        .find(first)
                        .map_or_else(|| mistake("a quotation mark is never closed"), Ok)?,
                    1,
                ),
                _ if is_name_char(first) => {
                    (text.len() - text.trim_start_matches(is_name_char).len(), 0)
                }
                _ => (first.len_utf8(), 0),
            };
            tokens.push(text[..length].to_owned());
            text = &text[length + skipped..];
        }
    }

    /// An entity's text, with its parameter entities and characters put in. `None` if it is
    /// external.
    fn value(&mut self, token: &str, span: Span) -> Result<Option<String>, Mistake> {
        let Some(mut rest) = token.strip_prefix(['"', '\'']) else {
            return if ["SYSTEM", "PUBLIC"].contains(&token) {
                Ok(None)
            } else {
                mistake("expected the entity's text in quotation marks")
            };
        };
        let mut value = String::new();
        while let Some(at) = rest.find(['%', '&']) {
            value.push_str(&rest[..at]);
            let mark = &rest[at..=at];
            rest = match reference(&rest[at..]) {
                Some((name, after)) if mark == "%" => {
                    value += &self.parameter(name, span, 0)?;
                    after
                }
                Some((name, after)) if let Some(c) = character(name) => {
                    value.push(c);
                    after
                }
                _ => {
                    value += mark;
                    &rest[at + 1..]
                }
            };
        }
        Ok(Some(value + rest))
    }

    /// `literals` are the tokens after the `keyword`, which is `SYSTEM` or `PUBLIC`.
    fn external_id(&self, keyword: &str, literals: &[&str]) -> ExternalId {
        let mut texts = literals
            .iter()
            .filter_map(|token| token.strip_prefix(['"', '\'']));
        let public = (keyword == "PUBLIC").then(|| texts.next()).flatten();
        ExternalId {
            public: public.map(str::to_owned),
            system: texts.next().unwrap_or_default().to_owned(),
            declared_in: self.modules.current,
        }
    }

    fn element(&mut self, name: &str, mut tokens: &[&str], span: Span) -> Result<(), Mistake> {
        let model = match tokens {
            ["EMPTY"] => Model::All(Vec::new()),
            ["ANY"] => Model::Any,
            // The paper that we follow writes it without parentheses.
            ["(", "#PCDATA", ")"] | ["#PCDATA"] => Model::Repeat(Model::Text.into(), Bounds::ANY),
            ["(", ..] => Some(particle(&mut tokens, 0)?)
                .filter(|_| tokens.is_empty())
                .map_or_else(|| mistake("expected `>` after the content model"), Ok)?,
            _ => return mistake("expected `EMPTY`, `ANY` or a content model in parentheses"),
        };
        if self.elements.iter().any(|element| element.name == name) {
            return mistake(format!("the element `{name}` is declared twice"));
        }
        self.elements.push(Element {
            name: name.to_owned(),
            span,
            model,
        });
        Ok(())
    }

    fn attribute_list(&mut self, element: &str, mut tokens: &[&str]) -> Result<(), Mistake> {
        while let Some(&name) = tokens.split_off_first() {
            tokens = tokens.strip_prefix(&["NOTATION"]).unwrap_or(tokens);
            let mut values = Vec::new();
            let kind = match tokens.split_off_first().copied() {
                Some("CDATA") => AttributeKind::Text,
                Some("ID") => AttributeKind::Id,
                Some("IDREF") => AttributeKind::Reference,
                Some("IDREFS") => AttributeKind::References,
                Some("NMTOKEN" | "NMTOKENS" | "ENTITY" | "ENTITIES") => AttributeKind::Tokens,
                Some("(") => {
                    values.extend(
                        std::iter::from_fn(|| tokens.split_off_first())
                            .take_while(|&&token| token != ")")
                            .filter(|&&token| token != "|")
                            .map(|&token| token.to_owned()),
                    );
                    AttributeKind::Tokens
                }
                _ => {
                    return mistake(format!(
                        "expected the type of the attribute `{name}`, such as `CDATA`"
                    ));
                }
            };
            let is_fixed = tokens.first() == Some(&"#FIXED");
            tokens = &tokens[usize::from(is_fixed)..];
            let (default, is_required) = match tokens.split_off_first().copied() {
                Some(word @ ("#REQUIRED" | "#IMPLIED")) => (None, word == "#REQUIRED"),
                Some(literal) if literal.starts_with(['"', '\'']) => {
                    (Some(literal[1..].to_owned()), false)
                }
                _ => {
                    return mistake(format!(
                        "expected `#REQUIRED`, `#IMPLIED` or a default for the attribute `{name}`"
                    ));
                }
            };
            if is_fixed {
                values = default
                    .iter()
                    .filter(|value| !value.contains('&'))
                    .cloned()
                    .collect();
            }
            let list = self.attributes.entry(element.to_owned()).or_default();
            if list.iter().all(|known| known.name != name) {
                list.push(Attribute {
                    name: name.to_owned(),
                    kind,
                    default,
                    values,
                    is_required,
                });
            }
        }
        Ok(())
    }
}

fn particle(tokens: &mut &[&str], depth: usize) -> Result<Model, Mistake> {
    let once = match tokens.split_off_first().copied() {
        Some("(") if depth == wendb_query::limits::NESTING => {
            return Err((format!("parentheses nest more than {depth} deep"), true));
        }
        Some("(") => {
            let mut parts = vec![particle(tokens, depth + 1)?];
            let separator = tokens.first().copied();
            loop {
                match tokens.split_off_first().copied() {
                    Some(")") => {
                        break if separator == Some("|") {
                            Model::One(parts)
                        } else {
                            Model::All(parts)
                        };
                    }
                    next @ Some("|" | ",") if next == separator => {
                        parts.push(particle(tokens, depth + 1)?)
                    }
                    _ => return mistake("expected `)`, or the group's one separator, `,` or `|`"),
                }
            }
        }
        Some("#PCDATA") => Model::Text,
        Some(name) if name.starts_with(is_name_char) => Model::Element(name.to_owned()),
        _ => return mistake("expected an element's name or `(`"),
    };
    let times = match tokens.first().copied() {
        Some("?") => Bounds::new(0, 1),
        Some("*") => Bounds::ANY,
        Some("+") => Bounds::new(1, Bounds::MANY),
        _ => return Ok(once),
    };
    *tokens = &tokens[1..];
    Ok(Model::Repeat(once.into(), times))
}
