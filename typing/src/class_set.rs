//! Sets of classes.

use smallvec::{SmallVec, smallvec};

/// A set of classes, as bits. Sets that meet in an operation are from one class graph, and so
/// equally wide. Up to 256 classes, which covers every stored graph, it does not allocate.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct ClassSet(SmallVec<[u64; 4]>);

impl Clone for ClassSet {
    #[inline]
    fn clone(&self) -> Self {
        ClassSet(SmallVec::from_slice(&self.0))
    }
}

impl ClassSet {
    /// None of `size` classes.
    #[inline]
    pub fn empty(size: usize) -> Self {
        ClassSet(smallvec![0; size.div_ceil(64)])
    }

    /// Those of `size` classes that `classes` yields.
    pub fn of(size: usize, classes: impl IntoIterator<Item = usize>) -> Self {
        let mut set = Self::empty(size);
        classes.into_iter().for_each(|class| set.insert(class));
        set
    }

    /// Adds `class`.
    #[inline]
    pub fn insert(&mut self, class: usize) {
        self.0[class / 64] |= 1 << (class % 64);
    }

    /// Takes `class` out.
    #[inline]
    pub fn remove(&mut self, class: usize) {
        self.0[class / 64] &= !(1 << (class % 64));
    }

    /// Whether it holds `class`.
    #[inline]
    pub fn contains(&self, class: usize) -> bool {
        self.0[class / 64] >> (class % 64) & 1 == 1
    }

    /// Whether it holds no class.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.iter().all(|&word| word == 0)
    }

    /// How many classes it holds.
    pub fn len(&self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    /// Whether it shares a class with `other`.
    #[inline]
    pub fn meets(&self, other: &ClassSet) -> bool {
        self.0.iter().zip(&other.0).any(|(a, b)| a & b != 0)
    }

    /// Whether `other` holds all of its classes.
    #[inline]
    pub fn is_subset(&self, other: &ClassSet) -> bool {
        self.0.iter().zip(&other.0).all(|(a, b)| a & !b == 0)
    }

    /// Adds the classes of `other`, and says whether any was new.
    #[inline]
    pub fn absorb(&mut self, other: &ClassSet) -> bool {
        let mut new = 0;
        for (own, other) in self.0.iter_mut().zip(&other.0) {
            new |= other & !*own;
            *own |= other;
        }
        new != 0
    }

    /// The classes in both.
    #[inline]
    pub fn and(&self, other: &ClassSet) -> ClassSet {
        self.combined(other, |a, b| a & b)
    }

    /// The classes in either.
    #[inline]
    pub fn or(&self, other: &ClassSet) -> ClassSet {
        self.combined(other, |a, b| a | b)
    }

    /// The classes not in `other`.
    #[inline]
    pub fn minus(&self, other: &ClassSet) -> ClassSet {
        self.combined(other, |a, b| a & !b)
    }

    #[inline]
    fn combined(&self, other: &ClassSet, combine: impl Fn(u64, u64) -> u64) -> ClassSet {
        let mut set = self.clone();
        set.0
            .iter_mut()
            .zip(&other.0)
            .for_each(|(a, &b)| *a = combine(*a, b));
        set
    }

    /// Its classes, ascending.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = usize> {
        self.shared_with(self).map(|(class, _)| class)
    }

    /// The classes that it shares with `other`, each with its place among this set's classes.
    #[inline]
    pub(crate) fn shared_with<'a>(
        &'a self,
        other: &'a ClassSet,
    ) -> impl Iterator<Item = (usize, usize)> {
        let own = self.0.as_slice();
        let other = other.0.as_slice();
        let mut index = 0;
        let mut before = 0;
        let mut left = own.first().map_or(0, |word| word & other[0]);
        std::iter::from_fn(move || {
            while left == 0 {
                before += own.get(index)?.count_ones() as usize;
                index += 1;
                left = own.get(index)? & other[index];
            }
            let bit = left.trailing_zeros();
            left &= left - 1;
            Some((
                index * 64 + bit as usize,
                before + (own[index] & ((1 << bit) - 1)).count_ones() as usize,
            ))
        })
    }
}
