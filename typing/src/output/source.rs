//! What output typing needs to know of the graph that a transformation reads.

use wendb_query::algebra::{Name, Path, PathKind};
use wendb_query::automaton::Hop;
use wendb_value::{Sort, Sorts, Span, spelling};

use super::Origin;
use crate::{Catalog, ClassSet, Classes, ValueKind, namesakes};

/// The classes of a transformation's source. A node that is kept has the type that it has there.
pub(super) struct Source<'c> {
    pub classes: Classes<'c>,
    pub type_names: Vec<String>,
    /// By class, its origin: the first class whose type has the same name.
    pub origin_of: Vec<usize>,
    /// See [`Catalog::multi_valued`].
    multi_valued: Vec<ClassSet>,
}

impl Origin {
    /// The origin called `name`, of terms of these sorts.
    pub(super) fn new(name: &str, sorts: Sorts) -> Origin {
        Origin {
            name: Name {
                text: name.to_owned(),
                quoted: !spelling::is_bare(name),
                span: Span::default(),
            },
            can_be: [Sort::Name.bit(), Sort::Blank.bit(), Sort::LITERALS]
                .map(|bits| sorts & bits != 0),
            value: ValueKind::holding(sorts),
        }
    }
}

impl<'c> Source<'c> {
    pub fn new<C: Catalog<'c> + ?Sized>(catalog: &C) -> Result<Self, C::Error> {
        let type_names = catalog.type_names();
        Ok(Source {
            classes: catalog.classes(),
            origin_of: namesakes(&type_names),
            type_names,
            multi_valued: catalog.multi_valued()?,
        })
    }

    /// By class. Of those with one name, only the first is used, and stands for all.
    pub(super) fn origins(&self) -> Vec<Origin> {
        let mut sorts = vec![0; self.classes.len()];
        for (&origin, own) in self.origin_of.iter().zip(&self.classes.sorts) {
            sorts[origin] |= own;
        }
        let names = self.type_names.iter().zip(sorts);
        names
            .map(|(name, sorts)| Origin::new(name, sorts))
            .collect()
    }

    /// Whether `path`, or its inverse if `backward`, leads from each node of the classes `from` to
    /// at most one node.
    pub fn is_function(
        &self,
        catalog: &mut (impl Catalog<'c> + ?Sized),
        path: &Path,
        backward: bool,
        from: ClassSet,
    ) -> bool {
        self.single_image(catalog, path, backward, from).is_some()
    }

    /// If the path is such a function, the classes that it can lead to.
    fn single_image(
        &self,
        catalog: &mut (impl Catalog<'c> + ?Sized),
        path: &Path,
        backward: bool,
        from: ClassSet,
    ) -> Option<ClassSet> {
        if wendb_query::is_step(path) {
            let hops = wendb_query::step_hops(path, backward, catalog).ok()?;
            let is_function = from.iter().all(|class| self.has_at_most_one(class, &hops));
            return is_function.then(|| self.classes.graph.image(&hops, false, &from));
        }
        let step = |from, part| self.single_image(catalog, part, backward, from);
        match &path.kind {
            PathKind::Identity | PathKind::Test(_) => Some(from),
            PathKind::Sequence(parts) if backward => parts.iter().try_rfold(from, step),
            PathKind::Sequence(parts) => parts.iter().try_fold(from, step),
            PathKind::Inverse(inner) => self.single_image(catalog, inner, !backward, from),
            _ => None,
        }
    }

    /// Whether a node of `class` has at most one edge of all these hops together.
    fn has_at_most_one(&self, class: usize, hops: &[Hop]) -> bool {
        let mut possible = hops
            .iter()
            .filter(|&&hop| self.classes.graph.domain(hop).contains(class));
        match (possible.next(), possible.next()) {
            (None, _) => true,
            (Some(only), None) => !self.multi_valued[only.index()].contains(class),
            _ => false,
        }
    }
}
