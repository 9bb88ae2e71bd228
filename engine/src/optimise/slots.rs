//! Variables, as the numbers of the columns that hold them.

use smallvec::SmallVec;

/// A variable's column. Two variables of one name in different scopes have different slots, so a
/// plan needs no projections.
pub type Slot = usize;

/// A set of slots, as bits.
#[derive(Clone, Debug, Default)]
pub struct SlotSet(SmallVec<[u64; 2]>);

impl SlotSet {
    pub fn contains(&self, slot: Slot) -> bool {
        self.word(slot / 64) >> (slot % 64) & 1 == 1
    }

    pub fn insert(&mut self, slot: Slot) {
        if self.0.len() <= slot / 64 {
            self.0.resize(slot / 64 + 1, 0);
        }
        self.0[slot / 64] |= 1 << (slot % 64);
    }

    pub fn is_empty(&self) -> bool {
        self.0.iter().all(|&word| word == 0)
    }

    pub fn len(&self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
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
        self.0.iter().enumerate().flat_map(|(index, &word)| {
            let mut left = word;
            std::iter::from_fn(move || {
                let bit = (left != 0).then(|| left.trailing_zeros() as usize)?;
                left &= left - 1;
                Some(64 * index + bit)
            })
        })
    }

    fn word(&self, index: usize) -> u64 {
        self.0.get(index).copied().unwrap_or(0)
    }

    fn combine(&self, other: &SlotSet, operation: impl Fn(u64, u64) -> u64) -> SlotSet {
        let words = 0..self.0.len().max(other.0.len());
        let combined = words.map(|index| operation(self.word(index), other.word(index)));
        SlotSet(combined.collect())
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
