//! The `.schema` language.

use foldhash::HashMap;
use wendb_query::SyntaxError;
use wendb_query::algebra::Name;
use wendb_query::lexical::{
    Failure, Parsed, Source, expected, invalid, keyword, repetition, require, sign, skip, word,
};

use super::wildcard::WILDCARD;
use super::{Bounds, Content, MAX_TYPES, Schema, Type, ValueKind};

/// Parses a `.schema` text.
pub fn parse_schema(text: &str) -> Result<Schema, SyntaxError> {
    let source = Source::new(text);
    let mut parser = Parser {
        source: &source,
        schema: Schema::default(),
        label_numbers: HashMap::default(),
        references: Vec::new(),
    };
    parser
        .declarations(text)
        .map_err(|error| Failure::of(error).explain(text))?;
    let Parser {
        mut schema,
        references,
        ..
    } = parser;

    let mut numbers = HashMap::default();
    for (number, Type { name, .. }) in schema.types.iter().enumerate() {
        if number == MAX_TYPES {
            return Err(SyntaxError::limit(
                name.span,
                format!("the schema has more than {MAX_TYPES} types"),
            ));
        }
        if numbers.insert(name.text.clone(), number).is_some() {
            return Err(SyntaxError::new(
                name.span,
                format!("the type `{name}` is declared twice"),
            )
            .help("rename one, or join them with `|`"));
        }
    }
    let resolve = |name: &Name| {
        let unknown = || {
            SyntaxError::new(name.span, format!("there is no type `{name}`"))
                .help(format!("declare it, as in `type {name} {{ }}`"))
        };
        numbers.get(&name.text).copied().ok_or_else(unknown)
    };
    let resolved = references
        .iter()
        .map(resolve)
        .collect::<Result<Vec<_>, _>>()?;
    for side in schema
        .types
        .iter_mut()
        .flat_map(|of| of.sides.iter_mut().flatten())
    {
        side.renumber(&mut |_, other| *other = other.map(|reference| resolved[reference]));
    }
    schema.root = schema.root.map(|reference| resolved[reference]);
    Ok(schema)
}

struct Parser<'s> {
    source: &'s Source,
    /// Until the end, a type in it is referred to by its place in `references`.
    schema: Schema,
    label_numbers: HashMap<(String, bool), u32>,
    references: Vec<Name>,
}

/// The input after `out:` or `in:`, and whether it was `in:`.
fn side_heading(input: &str) -> Option<(&str, bool)> {
    let input = skip(input);
    [("out", false), ("in", true)]
        .into_iter()
        .find_map(|(heading, incoming)| {
            input
                .get(..heading.len())
                .filter(|start| start.eq_ignore_ascii_case(heading))?;
            Some((sign(&input[heading.len()..], ":")?, incoming))
        })
}

impl Parser<'_> {
    fn declarations<'a>(&mut self, mut input: &'a str) -> Parsed<'a, ()> {
        loop {
            let (rest, prefixes) = self.source.prefixes(input)?;
            self.schema.prefixes.extend(prefixes);
            input = if let Some(after) = keyword(rest, "type") {
                self.declaration(after)?.0
            } else if let Some(after) = keyword(rest, "root") {
                if self.schema.root.is_some() {
                    return invalid(rest, "the root is declared twice", "keep one");
                }
                let (rest, root) = self.reference(after)?;
                self.schema.root = Some(root);
                rest
            } else if skip(rest).is_empty() && !self.schema.types.is_empty() {
                return Ok(("", ()));
            } else {
                return expected(rest, "`type`, `root` or `PREFIX`");
            };
            input = sign(input, ";").unwrap_or(input);
        }
    }

    fn reference<'a>(&mut self, input: &'a str) -> Parsed<'a, usize> {
        let (rest, name) = self.source.name(input, "the name of a type")?;
        self.references.push(name);
        Ok((rest, self.references.len() - 1))
    }

    fn declaration<'a>(&mut self, input: &'a str) -> Parsed<'a, ()> {
        let (input, name) = self.source.name(input, "a name for the type")?;
        let mut declared = Type::new(name);
        let rest = if let Some(after) = sign(input, "=") {
            let Some((rest, kind)) = ValueKind::NAMED
                .iter()
                .find_map(|&(name, kind)| Some((name.split(' ').try_fold(after, keyword)?, kind)))
            else {
                return expected(
                    after,
                    "`string`, `integer`, `decimal`, `boolean`, `date`, `list` or `literal`",
                );
            };
            if let (ValueKind::List, Some(after)) = (kind, keyword(rest, "of")) {
                return expected(
                    after,
                    "`string`, `integer`, `decimal`, `boolean`, `date` or `name`",
                );
            }
            // A literal has no outgoing edges.
            (declared.value, declared.sides[0]) = (Some(kind), Some(Content::All(Vec::new())));
            rest
        } else {
            let ordered = keyword(input, "ordered");
            declared.ordered = ordered.is_some();
            let (mut input, ()) = require(ordered.unwrap_or(input), "{", "`{`, `ordered` or `=`")?;
            while let Some((after, incoming)) = side_heading(input) {
                let (rest, content) = self.choice(after)?;
                if declared.sides[usize::from(incoming)]
                    .replace(content)
                    .is_some()
                {
                    return invalid(
                        input,
                        "this side of the type is given twice",
                        "join the two with `,`",
                    );
                }
                input = sign(rest, ";").or_else(|| sign(rest, ",")).unwrap_or(rest);
            }
            let what = if declared.sides == [None, None] {
                "`in:`, `out:` or `}`"
            } else {
                "`,`, `|`, `in:`, `out:` or `}`"
            };
            require(input, "}", what)?.0
        };
        self.schema.types.push(declared);
        Ok((rest, ()))
    }

    fn choice<'a>(&mut self, input: &'a str) -> Parsed<'a, Content> {
        self.separated(input, "|", Content::One, |parser, input| {
            parser.separated(input, ",", Content::All, Self::item)
        })
    }

    fn separated<'a>(
        &mut self,
        mut input: &'a str,
        separator: &str,
        join: fn(Vec<Content>) -> Content,
        part: fn(&mut Self, &'a str) -> Parsed<'a, Content>,
    ) -> Parsed<'a, Content> {
        let mut parts = Vec::new();
        loop {
            let (rest, next) = part(self, input)?;
            parts.push(next);
            // A comma may also end a side.
            match sign(rest, separator).filter(|after| separator != "," || !ends_side(after)) {
                Some(after) => input = after,
                None => {
                    return Ok((
                        rest,
                        if parts.len() == 1 {
                            parts.remove(0)
                        } else {
                            join(parts)
                        },
                    ));
                }
            }
        }
    }

    fn item<'a>(&mut self, input: &'a str) -> Parsed<'a, Content> {
        let (rest, content) = if let Some(inside) = sign(input, "(") {
            let source = self.source;
            let (rest, content) = match sign(inside, ")") {
                Some(_) => (inside, Content::All(Vec::new())),
                None => source.nested(input, || self.choice(inside))?,
            };
            (require(rest, ")", "`,`, `|` or `)`")?.0, content)
        } else if ends_side(input) {
            return expected(input, "a label, or `()` for no edges");
        } else {
            let (rest, name) = match word(input) {
                Ok((rest, WILDCARD)) => {
                    let name = Name::bare(WILDCARD, self.source.span(input, rest));
                    (rest, name)
                }
                _ => self.source.label(input, "a label, or `()` for no edges")?,
            };
            let (rest, other) = sign(rest, "@").map_or(Ok((rest, None)), |after| {
                self.reference(after)
                    .map(|(rest, other)| (rest, Some(other)))
            })?;
            let label = *self
                .label_numbers
                .entry((name.text.clone(), name.quoted))
                .or_insert_with(|| {
                    self.schema.labels.push(name);
                    self.schema.labels.len() as u32 - 1
                });
            (
                rest,
                Content::Edge {
                    label,
                    other,
                    span: self.source.span(input, rest),
                },
            )
        };
        // Here a `?` never begins a variable.
        let (rest, bounds) = sign(rest, "?")
            .map_or_else(|| repetition(rest), |rest| Ok((rest, Some((0, Some(1))))))?;
        Ok(match bounds {
            Some((min, max)) => (
                rest,
                Content::Repeat(
                    Box::new(content),
                    Bounds::new(min.into(), max.map_or(Bounds::MANY, u64::from)),
                ),
            ),
            None => (rest, content),
        })
    }
}

/// Whether `}` or a side's heading comes next, as opposed to a label such as `out:degree`.
fn ends_side(input: &str) -> bool {
    sign(input, "}").is_some()
        || (side_heading(input).is_some()
            && word(input).is_ok_and(|(_, word)| word.ends_with(':') || !word.contains(':')))
}
