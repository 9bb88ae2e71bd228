//! Variables, as the numbers of the columns that hold them.

/// A variable's column. Two variables of one name in different scopes have different slots, so a
/// plan needs no projections.
pub type Slot = usize;

/// A set of slots, as bits. Planning makes many, and few statements have more than 64 slots, so
/// those take no allocation.
#[derive(Clone, Debug, Default)]
pub struct SlotSet {
    first: u64,
    /// The words for slot 64 and above.
    rest: Vec<u64>,
}

impl SlotSet {
    #[inline]
    pub fn contains(&self, slot: Slot) -> bool {
        self.word(slot / 64) >> (slot % 64) & 1 == 1
    }

    #[inline]
    pub fn insert(&mut self, slot: Slot) {
        let bit = 1 << (slot % 64);
        match (slot / 64).checked_sub(1) {
            None => self.first |= bit,
            Some(index) => {
                self.rest.resize(self.rest.len().max(index + 1), 0);
                self.rest[index] |= bit;
            }
        }
    }

    pub fn is_empty(&self) -> bool {
        self.words().all(|word| word == 0)
    }

    pub fn len(&self) -> usize {
        self.words().map(|word| word.count_ones() as usize).sum()
    }

    /// The slots that are in either.
    pub fn or(&self, other: &SlotSet) -> SlotSet {
        self.combine(other, |own, other| own | other)
    }

    /// The slots that are in both.
    pub fn and(&self, other: &SlotSet) -> SlotSet {
        self.combine(other, |own, other| own & other)
    }

    /// The slots that are not in `other`.
    pub fn minus(&self, other: &SlotSet) -> SlotSet {
        self.combine(other, |own, other| own & !other)
    }

    pub fn is_subset(&self, other: &SlotSet) -> bool {
        self.minus(other).is_empty()
    }

    /// The slots that are in any of `sets`.
    pub fn union_of(sets: impl IntoIterator<Item = SlotSet>) -> SlotSet {
        let sets = sets.into_iter();
        sets.fold(SlotSet::default(), |all, set| all.or(&set))
    }

    /// In ascending order.
    pub fn iter(&self) -> impl Iterator<Item = Slot> + '_ {
        self.words().enumerate().flat_map(|(index, word)| {
            let mut left = word;
            std::iter::from_fn(move || {
                let bit = (left != 0).then(|| left.trailing_zeros() as usize)?;
                left &= left - 1;
                Some(64 * index + bit)
            })
        })
    }

    fn words(&self) -> impl Iterator<Item = u64> + '_ {
        std::iter::once(self.first).chain(self.rest.iter().copied())
    }

    #[inline]
    fn word(&self, index: usize) -> u64 {
        match index {
            0 => self.first,
            _ => self.rest.get(index - 1).copied().unwrap_or(0),
        }
    }

    #[inline]
    fn combine(&self, other: &SlotSet, operation: impl Fn(u64, u64) -> u64) -> SlotSet {
        let mut rest = Vec::new();
        for index in 1..=self.rest.len().max(other.rest.len()) {
            rest.push(operation(self.word(index), other.word(index)));
        }
        let first = operation(self.first, other.first);
        SlotSet { first, rest }
    }
}

impl Extend<Slot> for SlotSet {
    fn extend<I: IntoIterator<Item = Slot>>(&mut self, slots: I) {
        slots.into_iter().for_each(|slot| self.insert(slot));
    }
}

impl FromIterator<Slot> for SlotSet {
    fn from_iter<I: IntoIterator<Item = Slot>>(slots: I) -> SlotSet {
        let mut set = SlotSet::default();
        set.extend(slots);
        set
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sets_combine_across_words() {
        let listed = |set: SlotSet| set.iter().collect::<Vec<_>>();
        let wide = SlotSet::from_iter([200, 0, 63, 64]);
        let narrow = SlotSet::from_iter([1, 63]);
        assert_eq!(listed(narrow.or(&wide)), [0, 1, 63, 64, 200]);
        assert_eq!(listed(wide.and(&narrow)), [63]);
        assert_eq!(listed(wide.minus(&narrow)), [0, 64, 200]);
        assert!(wide.contains(200) && !wide.contains(136) && !narrow.contains(65));
        assert!(wide.minus(&wide).is_empty() && !wide.is_subset(&narrow) && wide.len() == 4);
    }
}
