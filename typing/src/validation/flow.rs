//! Sharing edges among slots that each take from so many to so many: Boneva et al.'s flow problem.

use std::collections::VecDeque;

use super::matcher::Group;
use crate::schema::Bounds;

/// By the theorem of Mendelsohn and Dulmage, it is enough that every slot can get its least and
/// that, separately, every edge that needs a slot can get one.
pub fn can_share(groups: &[Group], slots: &[Bounds]) -> bool {
    let least = slots
        .iter()
        .fold(0, |sum: u64, slot| sum.saturating_add(slot.min));
    let needy: Vec<u64> = groups
        .iter()
        .map(|group| if group.is_optional { 0 } else { group.edges })
        .collect();
    most_placed(
        groups,
        groups.iter().map(|group| group.edges).collect(),
        slots.iter().map(|slot| slot.min).collect(),
    ) == least
        && needy.iter().sum::<u64>()
            == most_placed(groups, needy, slots.iter().map(|slot| slot.max).collect())
}

/// The maximum flow from the groups' `supply` into the slots' `room`, by shortest augmenting paths.
fn most_placed(groups: &[Group], mut supply: Vec<u64>, mut room: Vec<u64>) -> u64 {
    let mut placed = vec![vec![0u64; groups.len()]; room.len()];
    let mut total = 0;
    loop {
        // For a slot, the group that it was reached from; for a group, the slot that it takes edges
        // back from.
        let mut givers = vec![None; room.len()];
        let mut yielded = vec![None; groups.len()];
        let mut queue: VecDeque<_> = (0..groups.len())
            .filter(|&group| supply[group] > 0)
            .collect();
        let end = 'search: loop {
            let Some(group) = queue.pop_front() else {
                return total;
            };
            for &slot in &groups[group].slots {
                if givers[slot].is_some() {
                    continue;
                }
                givers[slot] = Some(group);
                if room[slot] > 0 {
                    break 'search slot;
                }
                for other in
                    (0..groups.len()).filter(|&other| placed[slot][other] > 0 && supply[other] == 0)
                {
                    if yielded[other].is_none() {
                        yielded[other] = Some(slot);
                        queue.push_back(other);
                    }
                }
            }
        };
        let path: Vec<(usize, usize)> =
            std::iter::successors(givers[end].map(|group| (end, group)), |&(_, group)| {
                yielded[group].and_then(|slot| Some((slot, givers[slot]?)))
            })
            .collect();
        let amount = path
            .iter()
            .map(|&(_, group)| yielded[group].map_or(supply[group], |slot| placed[slot][group]))
            .fold(room[end], u64::min);
        for (slot, group) in path {
            placed[slot][group] += amount;
            *yielded[group].map_or(&mut supply[group], |slot| &mut placed[slot][group]) -= amount;
        }
        room[end] -= amount;
        total += amount;
    }
}
