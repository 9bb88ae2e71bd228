//! Which labels may, and which must, connect which classes.

use wendb_query::automaton::Hop;

use crate::ClassSet;

/// What one hop does to classes.
struct Relation {
    /// The classes in which some node may have the hop.
    domain: ClassSet,
    /// The classes in which every node has it.
    mandatory: ClassSet,
    /// Where it may lead, for each class of the domain in order.
    rows: Vec<ClassSet>,
    /// All the rows together.
    range: ClassSet,
}

impl Relation {
    fn new(size: usize, table: Vec<ClassSet>, mandatory: ClassSet) -> Relation {
        let domain = ClassSet::of(size, (0..size).filter(|&class| !table[class].is_empty()));
        let rows: Vec<_> = table.into_iter().filter(|row| !row.is_empty()).collect();
        let range = rows
            .iter()
            .fold(ClassSet::empty(size), |range, row| range.or(row));
        Relation {
            domain,
            mandatory,
            rows,
            range,
        }
    }

    #[inline]
    fn rows<'a>(&'a self, from: &'a ClassSet) -> impl Iterator<Item = (usize, &'a ClassSet)> {
        self.domain
            .shared_with(from)
            .map(|(class, place)| (class, &self.rows[place]))
    }

    fn add_image(&self, from: &ClassSet, image: &mut ClassSet) {
        if self.domain.is_subset(from) {
            image.absorb(&self.range);
        } else if !self.range.is_subset(image) {
            for (_, row) in self.rows(from) {
                if image.absorb(row) && self.range.is_subset(image) {
                    break;
                }
            }
        }
    }
}

/// A summary of a graph, or of every graph that conforms to a schema.
///
/// It is sound if each node is in some class such that every edge is a link between the classes of
/// its ends, and every node has the hops that are mandatory for its class.
pub struct ClassGraph {
    size: usize,
    all: ClassSet,
    /// By [`Hop::index`].
    relations: Vec<Relation>,
    /// Every forward hop as one relation, and every backward one, so that `_` costs one look-up.
    wildcards: [Vec<ClassSet>; 2],
}

impl ClassGraph {
    /// A graph of `size` classes and no labels yet.
    pub fn new(size: usize) -> Self {
        let wildcards = [(); 2].map(|()| vec![ClassSet::empty(size); size]);
        ClassGraph {
            size,
            all: ClassSet::of(size, 0..size),
            relations: Vec::new(),
            wildcards,
        }
    }

    /// Adds the next label: the pairs of classes it may link, and the classes whose every node is a
    /// source of it and a target of it.
    pub fn push_label(
        &mut self,
        links: impl IntoIterator<Item = (usize, usize)>,
        mandatory: [ClassSet; 2],
    ) {
        let mut tables = [(); 2].map(|()| vec![self.none(); self.size]);
        for (from, to) in links {
            tables[0][from].insert(to);
            tables[1][to].insert(from);
        }
        for ((table, mandatory), wildcard) in
            tables.into_iter().zip(mandatory).zip(&mut self.wildcards)
        {
            wildcard
                .iter_mut()
                .zip(&table)
                .for_each(|(any, row)| _ = any.absorb(row));
            self.relations
                .push(Relation::new(self.size, table, mandatory));
        }
    }

    /// The number of classes.
    pub fn size(&self) -> usize {
        self.size
    }

    /// Every class.
    #[inline]
    pub fn all(&self) -> &ClassSet {
        &self.all
    }

    /// No class.
    #[inline]
    pub fn none(&self) -> ClassSet {
        ClassSet::empty(self.size)
    }

    /// The set of one class.
    pub fn only(&self, class: usize) -> ClassSet {
        ClassSet::of(self.size, [class])
    }

    /// The classes in which some node may have `hop`.
    #[inline]
    pub fn domain(&self, hop: Hop) -> &ClassSet {
        &self.relations[hop.index()].domain
    }

    /// The classes in which every node has `hop`.
    pub fn mandatory(&self, hop: Hop) -> &ClassSet {
        &self.relations[hop.index()].mandatory
    }

    /// Whether `hop` may lead from a class of `from` to a class of `to`.
    #[inline]
    pub fn connects(&self, hop: Hop, from: &ClassSet, to: &ClassSet) -> bool {
        let relation = &self.relations[hop.index()];
        relation.range.meets(to) && relation.rows(from).any(|(_, row)| row.meets(to))
    }

    /// Where one of `hops` may lead from `from`, or, if `reversed`, from where it may lead there.
    pub fn image(&self, hops: &[Hop], reversed: bool, from: &ClassSet) -> ClassSet {
        let mut image = self.none();
        let labels = self.relations.len() / 2;
        let mut whole = [false; 2];
        if hops.len() >= labels.max(8) {
            let backward = hops.iter().filter(|hop| hop.is_backward()).count();
            whole = [hops.len() - backward == labels, backward == labels];
            for direction in (0..2).filter(|&direction| whole[direction]) {
                let rows = &self.wildcards[direction ^ usize::from(reversed)];
                from.iter().for_each(|class| _ = image.absorb(&rows[class]));
            }
            if hops.len() == labels * whole.iter().filter(|&&whole| whole).count() {
                return image;
            }
        }
        for hop in hops
            .iter()
            .filter(|hop| !whole[usize::from(hop.is_backward())])
        {
            self.relations[hop.index() ^ usize::from(reversed)].add_image(from, &mut image);
        }
        image
    }

    /// The classes whose every node has one of `hops` to a node in a class of `to`.
    pub fn forced_into(&self, hops: &[Hop], to: &ClassSet) -> ClassSet {
        let mut forced = self.none();
        for relation in hops.iter().map(|hop| &self.relations[hop.index()]) {
            if relation.range.is_subset(to) {
                forced.absorb(&relation.mandatory);
            } else if relation.range.meets(to) {
                let sure = relation
                    .rows(&relation.mandatory)
                    .filter(|(_, row)| row.is_subset(to));
                sure.for_each(|(class, _)| forced.insert(class));
            }
        }
        forced
    }
}
