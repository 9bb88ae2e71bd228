//! `EXTENDS` and `ABSTRACT`, spelled out as plain rules.
//!
//! ```text
//! <Person> { :name . }
//! <Pilot> EXTENDS @<Person> { :licence . } AND { :name [ "Amy" ] }
//! ```
//!
//! The *main shape* of a declaration is the one that others extend, and the rest of its `AND` are
//! its *restrictions*. A pilot's edges must fit the main shapes of `Pilot` and of `Person` side by
//! side, so the first becomes `{ :name . ; :licence . }`. An ancestor's restriction holds for the
//! edges that go to that ancestor and to those above it, which an [`Inheritance`] records.
//!
//! A pilot will also do wherever a person is asked for. So `Person` becomes "its own shape, or
//! `Pilot`", and if it is `ABSTRACT`, only `Pilot`.

use foldhash::HashMap;
use wendb_query::SyntaxError;
use wendb_query::algebra::Name;
use wendb_value::Span;

use super::{Located, SHAPE_CONSTRAINTS, Whole};
use crate::schema::{Content, Inheritance, MAX_TYPES, Restriction, Rule, Shape, Type};

/// What a named shape hands down.
#[derive(Clone, Default)]
struct Declaration {
    /// The type of its main shape alone, open and without its parents.
    part: Option<usize>,
    parents: Vec<usize>,
    restrictions: Vec<usize>,
}

/// The shape `rule` as a list of the types that it asks for together.
fn conjuncts(types: &[Type], named: &HashMap<usize, usize>, of: usize) -> Vec<usize> {
    let Some(Rule::All(parts)) = &types[of].rule else {
        return vec![of];
    };
    let inside = |&part: &usize| match named.contains_key(&part) {
        true => vec![part],
        false => conjuncts(types, named, part),
    };
    parts.iter().flat_map(inside).collect()
}

struct Heirs<'w> {
    types: &'w mut Vec<Type>,
    /// By the type of each named shape, the file that first mentions it.
    named: HashMap<usize, usize>,
    declarations: HashMap<usize, Declaration>,
}

impl Whole {
    /// Rewrites the rules so that none extends another.
    pub(super) fn inherit(&mut self) -> Result<(), Located> {
        let mut heirs = Heirs {
            types: &mut self.schema.types,
            named: self.named.values().copied().collect(),
            declarations: HashMap::default(),
        };
        let extending = (0..heirs.types.len()).filter(|&of| !heirs.parents(of).is_empty());
        let extending: Vec<usize> = extending.collect();
        let mut children = HashMap::<usize, Vec<usize>>::default();
        let mut named: Vec<usize> = heirs.named.keys().copied().collect();
        named.sort_unstable();
        for &child in &named {
            for shape in heirs.shapes_of(child) {
                for &parent in heirs.parents(shape) {
                    children.entry(parent).or_default().push(child);
                }
            }
        }

        // Every shape is worked out from the declarations as they were written.
        let extended = extending.iter().map(|&of| heirs.extended(of));
        let extended = extended.collect::<Result<Vec<_>, _>>()?;
        for (of, shape) in extending.into_iter().zip(extended) {
            heirs.types[of].rule = Some(Rule::Shape(shape));
        }
        for of in named {
            let mut choices = children.remove(&of).unwrap_or_default();
            if !self.abstract_shapes.contains(&of) {
                if choices.is_empty() {
                    continue;
                }
                let own = heirs.types[of].rule.take();
                choices.insert(0, heirs.helper(of, own)?);
            }
            heirs.types[of].rule = Some(Rule::Any(choices));
        }
        Ok(())
    }
}

impl Heirs<'_> {
    fn shape(&self, of: usize) -> Option<&Shape> {
        match &self.types[of].rule {
            Some(Rule::Shape(shape)) => Some(shape),
            _ => None,
        }
    }

    fn parents(&self, of: usize) -> &[usize] {
        self.shape(of).map_or(&[], |shape| &shape.extends)
    }

    /// The shapes that the declaration of `named` has in braces, as opposed to by reference.
    fn shapes_of(&self, named: usize) -> Vec<usize> {
        let mut parts = conjuncts(self.types, &self.named, named);
        let is_own = |part: usize| part == named || !self.named.contains_key(&part);
        parts.retain(|&part| is_own(part) && self.shape(part).is_some());
        parts
    }

    fn mistake(&self, of: usize, error: impl FnOnce(&Name) -> SyntaxError) -> Located {
        let file = self.named.get(&of).copied().unwrap_or(0);
        (file, error(&self.types[of].name))
    }

    /// Adds a type for `rule`, which is a part of type `of`.
    fn helper(&mut self, of: usize, rule: Option<Rule>) -> Result<usize, Located> {
        if self.types.len() + 1 >= MAX_TYPES {
            let message =
                format!("the schema has more than {MAX_TYPES} shapes and distinct constraints");
            return Err(self.mistake(of, |name| SyntaxError::limit(name.span, message)));
        }
        let name = Name {
            span: Span::default(),
            ..self.types[of].name.clone()
        };
        self.types.push(Type {
            rule,
            ..Type::new(name)
        });
        Ok(self.types.len() - 1)
    }

    /// A type for the triple constraints of the shape `of`, and nothing else.
    fn part(&mut self, of: usize) -> Result<usize, Located> {
        let own = self.shape(of).map(|shape| Shape {
            extra: shape.extra.clone(),
            ..Shape::open(shape.content.clone())
        });
        self.helper(of, own.map(Rule::Shape))
    }

    fn declaration(&mut self, named: usize) -> Result<Declaration, Located> {
        if let Some(known) = self.declarations.get(&named) {
            return Ok(known.clone());
        }
        let shapes = self.shapes_of(named).into_iter();
        let main = shapes.min_by_key(|&shape| self.parents(shape).is_empty());
        let mut others = conjuncts(self.types, &self.named, named);
        others.retain(|&other| Some(other) != main);
        let declaration = match main {
            Some(main) => Declaration {
                parents: self.parents(main).to_vec(),
                part: Some(self.part(main)?),
                restrictions: others,
            },
            // With no braces of its own, it hands down the shapes that it refers to.
            None => {
                let is_reference =
                    |other: &usize| *other != named && self.named.contains_key(other);
                let (parents, restrictions) = others.into_iter().partition(is_reference);
                Declaration {
                    part: None,
                    parents,
                    restrictions,
                }
            }
        };
        self.declarations.insert(named, declaration.clone());
        Ok(declaration)
    }

    /// `shapes` and all that they extend, each once.
    fn with_ancestors(&mut self, shapes: &[usize]) -> Result<Vec<usize>, Located> {
        let mut found = Vec::new();
        let mut pending = shapes.to_vec();
        while let Some(shape) = pending.pop() {
            if !found.contains(&shape) {
                found.push(shape);
                pending.extend(self.declaration(shape)?.parents);
            }
        }
        Ok(found)
    }

    /// The shape `of`, with what it inherits.
    fn extended(&mut self, of: usize) -> Result<Shape, Located> {
        let own = self
            .shape(of)
            .cloned()
            .expect("only a shape extends another");
        let ancestors = self.with_ancestors(&own.extends)?;
        let mut parts = Vec::new();
        let mut restrictions = Vec::new();
        for &ancestor in &ancestors {
            let declaration = self.declaration(ancestor)?;
            let mut scope = self.with_ancestors(&declaration.parents)?;
            if scope.contains(&ancestor) {
                return Err(self.mistake(ancestor, |name| {
                    SyntaxError::new(name.span, format!("`{name}` extends itself"))
                        .help("take one `EXTENDS` out of the cycle")
                }));
            }
            scope.push(ancestor);
            let scope = scope.iter().filter_map(|each| self.declarations[each].part);
            let scope: Vec<usize> = scope.collect();
            restrictions.extend(declaration.restrictions.iter().map(|&of| Restriction {
                of,
                parts: scope.clone(),
            }));
            parts.extend(declaration.part);
        }
        let mut contents = vec![own.content];
        let mut extra = own.extra;
        for shape in parts.iter().filter_map(|&part| self.shape(part)) {
            contents.push(shape.content.clone());
            extra.extend(&shape.extra);
        }
        let content = Content::All(contents);
        if content.edges().len() > SHAPE_CONSTRAINTS {
            let message = format!("this shape inherits more than {SHAPE_CONSTRAINTS} constraints");
            return Err(self.mistake(of, |name| SyntaxError::limit(name.span, message)));
        }
        let mut inheritance = None;
        if !restrictions.is_empty() {
            parts.push(self.part(of)?);
            inheritance = Some(Inheritance {
                parts,
                restrictions,
            });
        }
        Ok(Shape {
            closed: own.closed,
            extra,
            inheritance,
            ..Shape::open(content)
        })
    }
}
