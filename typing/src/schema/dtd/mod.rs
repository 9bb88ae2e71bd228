//! XML's document type definitions, as declarations for the loader and as a schema.

mod declarations;
mod modules;

use foldhash::HashMap;
use wendb_query::SyntaxError;
use wendb_query::algebra::Name;
use wendb_value::spelling::{TEXT, is_bare, is_document_label};
use wendb_value::{Span, Term};

use self::declarations::Model;
pub use self::declarations::{
    Attribute, AttributeKind, Dtd, ENTITY_BYTES, ENTITY_DEPTH, character,
};
pub use self::modules::{ExternalId, Module, OpenModule};
use super::constraint::{Constraint, Facet, Member};
use super::{Bounds, Content, Language, MAX_TYPES, Rule, Schema, Type, ValueKind};

/// Parses a DTD. Each element has an ordered type of its name, and `(document)` and `(text)` are
/// added. Also returns the modules that it took in through `open`, in that order.
pub fn parse(text: &str, open: OpenModule) -> Result<(Schema, Vec<Module>), SyntaxError> {
    let mut dtd = Dtd::default();
    dtd.modules.open = Some(open);
    dtd.read(text, false)?;
    if dtd.elements.is_empty() {
        return Err(
            SyntaxError::new(Span::default(), "the DTD declares no element")
                .help("write `<!ELEMENT name (…)>`"),
        );
    }
    let numbers = dtd
        .elements
        .iter()
        .enumerate()
        .map(|(number, element)| (element.name.as_str(), number))
        .collect();
    let schema = Builder {
        dtd: &dtd,
        numbers,
        labels: Vec::new(),
        label_numbers: HashMap::default(),
        helpers: Vec::new(),
    }
    .build();
    if schema.types.len() > MAX_TYPES {
        return Err(SyntaxError::limit(
            Span::default(),
            format!("the DTD has more than {MAX_TYPES} elements and enumerations"),
        ));
    }
    Ok((schema, dtd.modules.opened))
}

struct Builder<'d> {
    dtd: &'d Dtd,
    numbers: HashMap<&'d str, usize>,
    labels: Vec<Name>,
    label_numbers: HashMap<String, u32>,
    helpers: Vec<Type>,
}

fn name(text: &str, span: Span) -> Name {
    Name {
        text: text.to_owned(),
        quoted: !is_bare(text) && !is_document_label(text),
        span,
    }
}

fn any_of(parts: Vec<Content>) -> Content {
    Content::One(parts).repeated(Bounds::ANY)
}

impl Builder<'_> {
    /// The number of `(text)`. `(document)` comes before it.
    fn text_type(&self) -> usize {
        self.dtd.elements.len() + 1
    }

    fn edge(&mut self, label: &str, other: Option<usize>, span: Span) -> Content {
        let label = *self
            .label_numbers
            .entry(label.to_owned())
            .or_insert_with(|| {
                self.labels.push(name(label, span));
                self.labels.len() as u32 - 1
            });
        Content::Edge { label, other, span }
    }

    fn elements(&mut self, span: Span) -> Vec<Content> {
        self.dtd
            .elements
            .iter()
            .enumerate()
            .map(|(number, element)| self.edge(&element.name, Some(number), span))
            .collect()
    }

    fn content(&mut self, model: &Model, span: Span) -> Content {
        match model {
            Model::Any => {
                let text = self.content(&Model::Text, span);
                any_of(self.elements(span).into_iter().chain([text]).collect())
            }
            Model::Text => self.edge(TEXT, Some(self.text_type()), span),
            // No type can be at the end of an element that is not declared.
            Model::Element(tag) => self.edge(tag, self.numbers.get(tag.as_str()).copied(), span),
            Model::All(parts) => {
                Content::All(parts.iter().map(|part| self.content(part, span)).collect())
            }
            Model::One(parts) => {
                Content::One(parts.iter().map(|part| self.content(part, span)).collect())
            }
            Model::Repeat(part, times) => self.content(part, span).repeated(*times),
        }
    }

    /// A type for the text that is one of `values`.
    fn enumeration(&mut self, values: &[String]) -> usize {
        let first = self.text_type() + 1;
        let written = format!("({})", values.join("|"));
        let known = self
            .helpers
            .iter()
            .rposition(|helper| helper.name.text == written);
        first
            + known.unwrap_or_else(|| {
                let members = values
                    .iter()
                    .map(|value| Member::Literal(Term::string(value)))
                    .collect();
                let rules = [
                    Rule::Node(Constraint(vec![(Facet::Values(members), written.clone())]).into()),
                    Rule::All(vec![first - 1, first + self.helpers.len()]),
                ];
                self.helpers.extend(rules.map(|rule| Type {
                    rule: Some(rule),
                    ..Type::built_in(&values.join("|"))
                }));
                self.helpers.len() - 1
            })
    }

    fn attribute(&mut self, attribute: &Attribute, span: Span) -> Content {
        let other = match attribute.kind {
            AttributeKind::Reference | AttributeKind::References => None,
            _ if attribute.values.is_empty() => Some(self.text_type()),
            _ => Some(self.enumeration(&attribute.values)),
        };
        let most = if attribute.kind == AttributeKind::References {
            Bounds::MANY
        } else {
            1
        };
        self.edge(&format!("@{}", attribute.name), other, span)
            .repeated(Bounds::new(attribute.is_required.into(), most))
    }

    /// Any number of edges for each attribute that is a reference, or for each that is not.
    fn arriving(&mut self, references: bool) -> Vec<Content> {
        let all = self
            .dtd
            .elements
            .iter()
            .flat_map(|element| self.dtd.attributes(&element.name))
            .filter(|attribute| attribute.kind.is_reference() == references);
        let names = wendb_query::algebra::without_repeats(
            all.map(|attribute| attribute.name.as_str())
                .filter(|name| !is_namespace(name)),
        );
        names
            .into_iter()
            .map(|name| {
                self.edge(&format!("@{name}"), None, Span::default())
                    .repeated(Bounds::ANY)
            })
            .collect()
    }

    fn build(mut self) -> Schema {
        let dtd = self.dtd;
        let mut types = Vec::new();
        let references = self.arriving(true);
        for element in &dtd.elements {
            let span = element.span;
            let attributes = dtd.attributes(&element.name);
            let mut outgoing: Vec<_> = attributes
                .iter()
                .filter(|attribute| !is_namespace(&attribute.name))
                .map(|attribute| self.attribute(attribute, span))
                .collect();
            outgoing.push(self.content(&element.model, span));
            let has_id = attributes
                .iter()
                .any(|attribute| attribute.kind == AttributeKind::Id);
            let incoming = [self.edge(&element.name, None, span)]
                .into_iter()
                .chain(references.iter().filter(|_| has_id).cloned())
                .collect();
            types.push(Type {
                sides: [outgoing, incoming].map(|parts| Some(Content::All(parts))),
                ordered: true,
                ..Type::new(name(&element.name, span))
            });
        }
        let none = Some(Content::All(Vec::new()));
        let mut to_text = self.arriving(false);
        if self.label_numbers.contains_key(TEXT) {
            to_text.push(self.edge(TEXT, None, Span::default()).repeated(Bounds::ANY));
        }
        types.push(Type {
            sides: [
                Some(Content::One(self.elements(Span::default()))),
                none.clone(),
            ],
            ordered: true,
            ..Type::built_in("document")
        });
        types.push(Type {
            sides: [none, Some(Content::All(to_text))],
            value: Some(ValueKind::String),
            ..Type::built_in("text")
        });
        let root = Some(dtd.elements.len());
        let helpers = self.helpers.len();
        types.extend(self.helpers);
        Schema {
            labels: self.labels,
            types,
            root,
            helpers,
            language: Language::Dtd,
            ..Schema::default()
        }
    }
}

/// Whether an attribute declares a namespace, and so is no edge.
pub fn is_namespace(attribute: &str) -> bool {
    attribute == "xmlns" || attribute.starts_with("xmlns:")
}
