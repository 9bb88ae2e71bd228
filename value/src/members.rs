//! The constants after an `IN`, made ready for look-ups so that a long list costs no more than a
//! short one.

use foldhash::HashSet;

use crate::by_magnitude::ByMagnitude;
use crate::compare::{compare, is_equality_known};
use crate::compound::Compound;
use crate::encoding::Parts;
use crate::temporal::Moment;
use crate::{Comparison, Semantics, Term};

/// The constants after one `IN`.
pub struct Members {
    semantics: Semantics,
    /// Those that can equal other terms.
    valued: Vec<Term>,
    /// The places in `valued`.
    by_magnitude: ByMagnitude,
    /// All of them, encoded.
    spelled: HashSet<Vec<u8>>,
    /// Whether [equality is known](is_equality_known) for each.
    are_known: bool,
}

impl Members {
    /// Makes `terms` ready.
    pub fn new(terms: &[&Term], semantics: Semantics) -> Members {
        let valued = terms.iter().filter(|term| ByMagnitude::takes(term.parts()));
        let valued: Vec<Term> = valued.map(|&term| term.clone()).collect();
        let mut by_magnitude = ByMagnitude::default();
        for (term, place) in valued.iter().zip(0..) {
            by_magnitude.add(term.parts(), place);
        }
        Members {
            semantics,
            valued,
            by_magnitude: by_magnitude.sorted(),
            spelled: terms.iter().map(|term| term.parts().encode()).collect(),
            are_known: terms.iter().all(|term| is_equality_known(term.parts())),
        }
    }

    /// Whether a member is this very term.
    pub fn has_exactly(&self, term: Parts) -> bool {
        self.spelled.contains(&term.encode())
    }

    /// Whether `term` equals a member. `None` where only comparing it with each can tell "no" from
    /// "no value".
    pub fn contain(&self, term: Parts) -> Option<bool> {
        let semantics = self.semantics;
        let is_equal = |place: u32| {
            let member = self.valued[place as usize].parts();
            compare(&term.into(), Comparison::Equal, &member.into(), semantics) == Some(true)
        };
        let is_found = match ByMagnitude::takes(term) {
            true => (self.by_magnitude.candidates(term, semantics).into_iter()).any(is_equal),
            false => self.has_exactly(term),
        };
        // Strictly, a time without a zone may or may not equal one that has a zone.
        let is_sure = !semantics.heeds_datatypes()
            || (semantics == Semantics::Cypher && Compound::of(term).is_none())
            || (self.are_known && is_equality_known(term) && Moment::of(term, semantics).is_none());
        (is_found || is_sure).then_some(is_found)
    }
}
