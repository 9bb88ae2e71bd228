//! ShExC, the compact syntax of ShEx 2.1, with the inheritance of ShEx 2.2.

mod inheritance;
mod lexer;
mod nodes;
mod shapes;

use foldhash::HashMap;
use wendb_query::SyntaxError;
use wendb_query::algebra::Name;
use wendb_value::Span;

use self::lexer::{Token, tokens};
use super::{Content, Language, MAX_TYPES, Rule, Schema, Shape, Type};

/// The most triple constraints in one shape, and their greatest depth, once inclusions are spelled
/// out.
const SHAPE_CONSTRAINTS: usize = 100_000;
const SHAPE_DEPTH: usize = 400;

/// In place of a hop: the edge stands for the inclusion whose number it has in place of a type.
const INCLUSION: u32 = u32::MAX;

type Parsed<T> = Result<T, SyntaxError>;

/// A mistake, after the number of its file.
pub type Located = (usize, SyntaxError);

/// The IRIs that `text` imports, as they are written.
pub fn imports(text: &str) -> Result<Vec<(String, Span)>, SyntaxError> {
    let import = |pair: &[(Token, Span)]| match (&pair[0].0, &pair[1].0) {
        (Token::Word(word), Token::Iri(iri)) if word.eq_ignore_ascii_case("import") => {
            Some((iri.clone(), pair[1].1))
        }
        _ => None,
    };
    Ok(tokens(text)?.windows(2).filter_map(import).collect())
}

/// Parses the first of `files` with the others, which are all that it imports. Without `BASE`, a
/// relative IRI is a plain name, or else is resolved against `base`. `name_of` gives the name that
/// an IRI is stored under.
pub fn parse(
    files: &[&str],
    base: Option<&str>,
    name_of: fn(&str) -> String,
) -> Result<Schema, Located> {
    let schema = Schema {
        language: Language::Shex,
        base: base.map(str::to_owned),
        ..Schema::default()
    };
    let (named, helpers, labels, expressions, inclusions) = Default::default();
    let mut whole = Whole {
        schema,
        name_of,
        named,
        helpers,
        labels,
        expressions,
        inclusions,
        abstract_shapes: Vec::new(),
    };
    for (file, text) in files.iter().enumerate() {
        let tokens = tokens(text).map_err(|error| (file, error))?;
        Parser {
            whole: &mut whole,
            file,
            text,
            tokens,
            at: 0,
            depth: 0,
            base: None,
            prefixes: Vec::new(),
        }
        .document()
        .map_err(|error| (file, error))?;
    }
    whole.finish()
}

/// What the files have declared so far. Types are numbered as they are first mentioned.
struct Whole {
    schema: Schema,
    name_of: fn(&str) -> String,
    /// By IRI, a shape's number and the file that first mentions it.
    named: HashMap<String, (usize, usize)>,
    /// By the text of its rule, a helper's number.
    helpers: HashMap<String, usize>,
    labels: HashMap<String, u32>,
    /// The triple expressions that have labels, and each use of one.
    expressions: HashMap<String, (Content, usize, Span)>,
    inclusions: Vec<(String, usize, Span)>,
    /// The types of the shapes that only those which extend them can stand for.
    abstract_shapes: Vec<usize>,
}

impl Whole {
    fn included(
        &self,
        content: &Content,
        depth: usize,
        left: &mut usize,
        within: Option<usize>,
    ) -> Result<Content, Located> {
        let at = |number: Option<usize>, message: String| {
            number.map_or((0, SyntaxError::new(Span::default(), &message)), |number| {
                (
                    self.inclusions[number].1,
                    SyntaxError::new(self.inclusions[number].2, message),
                )
            })
        };
        *left = left
            .checked_sub(1)
            .filter(|_| depth < SHAPE_DEPTH)
            .ok_or_else(|| {
                at(
                    within,
                    "this inclusion includes itself, or grows too large".into(),
                )
            })?;
        let mut each = |parts: &[Content]| {
            parts
                .iter()
                .map(|part| self.included(part, depth + 1, left, within))
                .collect::<Result<Vec<_>, _>>()
        };
        Ok(match content {
            Content::Edge {
                label: INCLUSION,
                other: Some(number),
                ..
            } => match self.expressions.get(&self.inclusions[*number].0) {
                Some((content, ..)) => self.included(content, depth + 1, left, Some(*number))?,
                None => {
                    return Err(at(
                        Some(*number),
                        format!(
                            "no triple expression has the label <{}>",
                            self.inclusions[*number].0
                        ),
                    ));
                }
            },
            Content::Edge { .. } => content.clone(),
            Content::All(parts) => Content::All(each(parts)?),
            Content::One(parts) => Content::One(each(parts)?),
            Content::Repeat(part, times) => self
                .included(part, depth + 1, left, within)?
                .repeated(*times),
        })
    }

    /// Puts the shapes first, then the type of the nodes that are only values, then the helpers.
    fn finish(mut self) -> Result<Schema, Located> {
        let mut named: Vec<_> = self
            .named
            .iter()
            .map(|(iri, &(number, file))| (number, file, iri.clone()))
            .collect();
        named.sort_unstable();
        for &(number, file, ref iri) in &named {
            let of = &self.schema.types[number];
            if of.rule.is_none() {
                return Err((
                    file,
                    SyntaxError::new(of.name.span, format!("there is no shape `{}`", of.name))
                        .help("declare it, or import the file that does"),
                ));
            }
            if let Some(&(_, file, span)) = self.expressions.get(iri) {
                return Err((
                    file,
                    SyntaxError::new(span, "this label is a shape's too").help("rename one"),
                ));
            }
        }
        for of in 0..self.schema.types.len() {
            if let Some(Rule::Shape(shape)) = &self.schema.types[of].rule {
                let shape = Shape {
                    content: self.included(&shape.content, 0, &mut { SHAPE_CONSTRAINTS }, None)?,
                    ..shape.clone()
                };
                self.schema.types[of].rule = Some(Rule::Shape(shape));
            }
        }
        self.inherit()?;
        let mut types: Vec<_> = std::mem::take(&mut self.schema.types)
            .into_iter()
            .enumerate()
            .collect();
        types.push((
            types.len(),
            Type {
                sides: [Some(Content::All(Vec::new())), None],
                ..Type::built_in("value")
            },
        ));
        types.sort_by_key(|(number, of)| {
            (
                named
                    .binary_search_by_key(number, |&(number, ..)| number)
                    .is_err(),
                of.rule.is_some(),
            )
        });
        let mut numbers = vec![0; types.len()];
        types
            .iter()
            .enumerate()
            .for_each(|(new, &(old, _))| numbers[old] = new);
        for (old, of) in &mut types {
            match &mut of.rule {
                Some(Rule::Shape(shape)) => {
                    if let Some(inheritance) = &mut shape.inheritance {
                        inheritance.renumber(&numbers);
                    }
                    shape
                        .content
                        .renumber(&mut |_, other| *other = other.map(|other| numbers[other]));
                }
                Some(Rule::All(parts) | Rule::Any(parts)) => {
                    parts.iter_mut().for_each(|part| *part = numbers[*part])
                }
                Some(Rule::Not(part)) => *part = numbers[*part],
                _ => {}
            }
            // Spans are in the first file.
            let place = named.binary_search_by_key(old, |&(number, ..)| number);
            if place.is_ok_and(|place| named[place].1 > 0) {
                of.name.span = Span::default();
            }
        }
        let helpers = types.len() - named.len() - 1;
        let root = self.schema.root.map(|root| numbers[root]);
        let schema = Schema {
            types: types.into_iter().map(|(_, of)| of).collect(),
            helpers,
            root,
            ..self.schema
        };
        schema.strata().map(|_| schema).map_err(|error| (0, error))
    }
}

struct Parser<'a> {
    whole: &'a mut Whole,
    file: usize,
    text: &'a str,
    tokens: Vec<(Token, Span)>,
    at: usize,
    depth: usize,
    base: Option<String>,
    prefixes: Vec<(String, String)>,
}

impl Parser<'_> {
    fn peek(&self) -> &Token {
        &self.tokens[self.at].0
    }

    /// From token `start` to the last that was taken.
    fn span(&self, start: usize) -> Span {
        self.tokens[start]
            .1
            .to(self.tokens[self.at.saturating_sub(1).max(start)].1)
    }

    /// That much of the text, on one line.
    fn written(&self, start: usize) -> String {
        let span = self.span(start);
        let text = self.text[span.start..span.end]
            .split_whitespace()
            .collect::<Vec<_>>()
            .join(" ");
        text.char_indices()
            .nth(120)
            .map_or(text.clone(), |(cut, _)| format!("{}…", &text[..cut]))
    }

    fn is(&self, wanted: &str) -> bool {
        match self.peek() {
            Token::Sign(sign) => *sign == wanted,
            Token::Word(word) => word.eq_ignore_ascii_case(wanted),
            _ => false,
        }
    }

    /// Takes a sign, or a keyword in any letter case.
    fn take(&mut self, wanted: &str) -> bool {
        self.is(wanted) && {
            self.at += 1;
            true
        }
    }

    fn expected<T>(&self, what: &str) -> Parsed<T> {
        let span = self.tokens[self.at].1;
        if let Some(word) = ["RESTRICTS", "EXTERNAL"]
            .into_iter()
            .find(|word| self.is(word))
        {
            return Err(SyntaxError::new(span, format!("`{word}` is not supported"))
                .help("write the shape out, with `AND` or an inclusion"));
        }
        Err(SyntaxError::new(
            span,
            match self.peek() {
                Token::End => format!("expected {what}, but the text ends here"),
                _ => format!(
                    "expected {what}, found `{}`",
                    self.text[span.start..span.end]
                        .chars()
                        .take(40)
                        .collect::<String>()
                ),
            },
        ))
    }

    fn require(&mut self, sign: &str, what: &str) -> Parsed<()> {
        if self.take(sign) {
            Ok(())
        } else {
            self.expected(what)
        }
    }

    fn nested<T>(&mut self, inner: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth == wendb_query::limits::NESTING {
            return Err(SyntaxError::limit(
                self.tokens[self.at].1,
                format!("brackets nest more than {} deep", self.depth),
            ));
        }
        self.depth += 1;
        inner(self).inspect(|_| self.depth -= 1)
    }

    fn is_iri(&self) -> bool {
        matches!(self.peek(), Token::Iri(_) | Token::Prefixed(..))
    }

    fn iri(&mut self, what: &str) -> Parsed<String> {
        let (token, span) = &self.tokens[self.at];
        let iri = match token {
            Token::Iri(iri) => resolved(self.base.as_deref(), iri).unwrap_or_else(|| iri.clone()),
            Token::Prefixed(prefix, local) => {
                match self.prefixes.iter().rfind(|(known, _)| known == prefix) {
                    Some((_, namespace)) => format!("{namespace}{local}"),
                    None => {
                        return Err(SyntaxError::new(
                            *span,
                            format!("the prefix `{prefix}:` is not declared"),
                        )
                        .help("add a `PREFIX` line"));
                    }
                }
            }
            _ => return self.expected(what),
        };
        self.at += 1;
        Ok(iri)
    }

    /// An IRI or a blank node that names a shape or a triple expression.
    fn label(&mut self, what: &str) -> Parsed<String> {
        let Token::Blank(label) = self.peek().clone() else {
            return self.iri(what);
        };
        self.at += 1;
        Ok(label)
    }

    fn add_type(&mut self, of: Type) -> Parsed<usize> {
        if self.whole.schema.types.len() + 1 == MAX_TYPES {
            return Err(SyntaxError::limit(
                self.tokens[self.at].1,
                format!("the schema has more than {MAX_TYPES} shapes and distinct constraints"),
            ));
        }
        self.whole.schema.types.push(of);
        Ok(self.whole.schema.types.len() - 1)
    }

    /// The number of the shape whose label comes next.
    fn shape(&mut self, what: &str) -> Parsed<usize> {
        let start = self.at;
        let iri = self.label(what)?;
        if let Some(&(number, _)) = self.whole.named.get(&iri) {
            return Ok(number);
        }
        let is_prefixed = self.file == 0
            && matches!(self.tokens[start].0, Token::Prefixed(..))
            && wendb_value::spelling::is_bare(&self.written(start));
        let text = if is_prefixed {
            self.written(start)
        } else {
            (self.whole.name_of)(&iri)
        };
        let number = self.add_type(Type::new(Name {
            quoted: !wendb_value::spelling::is_bare(&text),
            text,
            span: self.span(start),
        }))?;
        self.whole.named.insert(iri, (number, self.file));
        Ok(number)
    }

    /// A type for `rule`, which was written from token `start` on.
    fn helper(&mut self, rule: Rule, start: usize) -> Parsed<usize> {
        if let Rule::All(parts) = &rule
            && let [only] = parts[..]
        {
            return Ok(only);
        }
        let key = format!("{rule:?}");
        if let Some(&number) = self.whole.helpers.get(&key) {
            return Ok(number);
        }
        let name = Name::bare(self.written(start), Span::default());
        let number = self.add_type(Type {
            rule: Some(rule),
            ..Type::new(name)
        })?;
        self.whole.helpers.insert(key, number);
        Ok(number)
    }

    fn document(mut self) -> Parsed<()> {
        while *self.peek() != Token::End {
            let start = self.at;
            let full = |this: &mut Self| {
                if let Token::Iri(_) = this.peek() {
                    this.iri("")
                } else {
                    this.expected("an IRI in angle brackets")
                }
            };
            if self.take("base") {
                self.base = Some(full(&mut self)?);
            } else if self.take("import") {
                full(&mut self)?;
            } else if self.take("prefix") {
                let prefix = match self.peek() {
                    Token::Prefixed(prefix, local) if local.is_empty() => prefix.clone(),
                    _ => return self.expected("a prefix and its colon"),
                };
                self.at += 1;
                let namespace = full(&mut self)?;
                self.prefixes.push((prefix, namespace));
            } else if self.take("start") {
                self.require("=", "`=`")?;
                let shape = self.typed(true, Self::expression)?;
                if self.file == 0 {
                    self.whole.schema.root = Some(shape);
                }
            } else {
                let is_abstract = self.take("abstract");
                let shape = self.shape("a shape's label, `PREFIX`, `BASE`, `IMPORT` or `start`")?;
                self.whole
                    .abstract_shapes
                    .extend(is_abstract.then_some(shape));
                let span = self.span(start);
                let rule = self.expression(false)?;
                let of = &mut self.whole.schema.types[shape];
                if of.rule.replace(rule).is_some() {
                    return Err(SyntaxError::new(
                        span,
                        format!("the shape `{}` is declared twice", of.name),
                    )
                    .help("rename one, or join them with `AND`"));
                }
            }
        }
        if self.file == 0 {
            self.whole.schema.prefixes = self.prefixes;
        }
        Ok(())
    }
}

/// `iri` resolved against `base`, if there is one and both are well formed.
pub fn resolved(base: Option<&str>, iri: &str) -> Option<String> {
    Some(
        oxiri::Iri::parse(base?)
            .ok()?
            .resolve(iri)
            .ok()?
            .into_inner(),
    )
}
