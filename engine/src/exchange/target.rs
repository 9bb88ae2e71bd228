//! The labels of a mapping's target, and the edges that each step makes of them.

use wendb_query::algebra::{Leaf, Name, Path, PathKind, TestKind};
use wendb_query::mapping::simplify::{tidy, union};
use wendb_query::mapping::{View, word};
use wendb_value::Span;
use wendb_value::prefixes::Prefixes;
use wendb_value::xsd::RDF_TYPE;

use super::Mapping;
use crate::Result;
use crate::catalog::graph::Graph;
use crate::catalog::names::{Scope, find_label};

pub struct Target {
    /// The whole names.
    pub labels: Vec<String>,
    /// By step, its target with each label as its whole name in angle brackets.
    pub paths: Vec<Path>,
    /// A representative has some labels that the target has not. They all begin with this.
    mark: String,
}

/// The edges for one pair. Its ends are 0 and 1, and higher numbers are nulls.
#[derive(Default)]
pub struct Template {
    pub edges: Vec<(usize, String, usize)>,
    pub nulls: usize,
}

pub fn label(name: &str) -> Path {
    Path {
        kind: PathKind::Label(Name::exact(name, Span::default())),
        span: Span::default(),
    }
}

impl Template {
    fn null(&mut self) -> usize {
        self.nulls += 1;
        self.nulls + 1
    }

    /// An edge for each label of `word`.
    pub fn chain(word: &[&Name]) -> Template {
        let place = |step: usize| {
            if step == 0 {
                0
            } else if step == word.len() {
                1
            } else {
                step + 1
            }
        };
        Template {
            edges: word
                .iter()
                .enumerate()
                .map(|(step, name)| (place(step), name.text.clone(), place(step + 1)))
                .collect(),
            nulls: word.len() - 1,
        }
    }
}

impl Target {
    /// The prefixes that `source` remembers hold in the mapping too, and `a` is `rdf:type` if the
    /// source is RDF.
    pub fn new(mapping: &Mapping, source: Option<&Graph>) -> Target {
        let none = Prefixes::default();
        let scope = Scope {
            declared: &[],
            remembered: source.map_or(&none, |graph| &graph.prefixes),
        };
        let is_rdf = source.is_some_and(|graph| graph.store.label_id(RDF_TYPE).is_some());
        let mut paths: Vec<_> = mapping
            .model()
            .steps
            .iter()
            .map(|step| step.target.clone())
            .collect();
        let mut labels = Vec::new();
        for path in &mut paths {
            path.for_each_leaf(&mut |leaf| {
                let Leaf::Name(name) = leaf else { return };
                let whole = if is_rdf && name.text == "a" && !name.quoted {
                    Some(RDF_TYPE.to_owned())
                } else {
                    scope.expand(name)
                };
                (name.text, name.quoted) = (whole.unwrap_or_else(|| name.text.clone()), true);
                labels.push(name.text.clone());
            });
        }
        labels.sort();
        labels.dedup();
        let mut mark = String::from("?");
        while labels.iter().any(|label| label.starts_with(&mark)) {
            mark.push('?');
        }
        Target {
            labels,
            paths,
            mark,
        }
    }

    /// The label that a statement means by `name`.
    pub fn find(&self, scope: Scope, name: &Name) -> Result<Option<usize>> {
        find_label(&self.labels, scope, name)
    }

    /// In a full mapping, the label of each step.
    pub fn step_labels(&self) -> Vec<usize> {
        let number = |path| self.labels.binary_search(&word(path)?[0].text).ok();
        self.paths
            .iter()
            .map(|path| number(path).expect("the target is one of the labels"))
            .collect()
    }

    fn view(&self, paths: impl IntoIterator<Item = Path>) -> View {
        View {
            labels: self
                .labels
                .iter()
                .map(|text| Name::exact(text.clone(), Span::default()))
                .zip(paths)
                .collect(),
            ..View::default()
        }
    }

    /// For a full mapping.
    pub fn view_of_source(&self, mapping: &Mapping) -> View {
        let mut steps = vec![Vec::new(); self.labels.len()];
        self.step_labels()
            .into_iter()
            .zip(mapping.guarded())
            .for_each(|(label, path)| steps[label].push(path.clone()));
        self.view(steps.into_iter().map(union))
    }

    /// In a representative that is made for queries, each null has an edge with this label to
    /// itself.
    pub fn null_label(&self) -> String {
        self.mark.clone()
    }

    /// For each step, what every solution has for each of its pairs; and how to read a graph made
    /// of that.
    pub fn consequences(&self) -> (Vec<Template>, View) {
        let mut view = View {
            null: Some(label(&self.null_label())),
            ..self.view(self.labels.iter().map(|name| label(name)))
        };
        let templates = self.paths.iter().map(|path| {
            let mut template = Template::default();
            self.unfold(&tidy(path), [0, 1], true, &mut template, &mut view);
            template
                .edges
                .extend((2..template.nulls + 2).map(|null| (null, self.null_label(), null)));
            template
        });
        (templates.collect(), view)
    }

    /// A part that can be met in several ways becomes one edge that stands for it. With `peel`, the
    /// first and the last round of a repetition are unfolded too.
    fn unfold(
        &self,
        path: &Path,
        [from, to]: [usize; 2],
        peel: bool,
        template: &mut Template,
        view: &mut View,
    ) {
        match &path.kind {
            PathKind::Label(name) => return template.edges.push((from, name.text.clone(), to)),
            PathKind::Inverse(inner) => {
                return self.unfold(inner, [to, from], peel, template, view);
            }
            PathKind::Sequence(parts) => {
                let mut here = from;
                let last = parts
                    .iter()
                    .rposition(|part| !matches!(part.kind, PathKind::Test(_)));
                for (place, part) in parts.iter().enumerate() {
                    let next = match part.kind {
                        PathKind::Test(_) => here,
                        _ if Some(place) == last => to,
                        _ => template.null(),
                    };
                    self.unfold(part, [here, next], peel, template, view);
                    here = next;
                }
                if here == to {
                    return;
                }
            }
            PathKind::Test(test) => {
                let parts = if let TestKind::And(parts) = &test.kind {
                    parts
                } else {
                    std::slice::from_ref(&**test)
                };
                for part in parts {
                    if let TestKind::Exists(inner) = &part.kind {
                        let end = if matches!(inner.kind, PathKind::Test(_)) {
                            from
                        } else {
                            template.null()
                        };
                        self.unfold(&tidy(inner), [from, end], peel, template, view);
                    }
                }
            }
            PathKind::Repeat(body, 1.., _) if peel => {
                for ends in [[from, template.null()], [template.null(), to]] {
                    self.unfold(body, ends, false, template, view);
                }
            }
            _ => {}
        }
        let edge = label(&format!("{}{path}", self.mark));
        template
            .edges
            .push((from, format!("{}{path}", self.mark), to));
        if view.patterns.iter().all(|(_, known)| *known != edge) {
            view.patterns.push((path.clone(), edge));
        }
    }
}
