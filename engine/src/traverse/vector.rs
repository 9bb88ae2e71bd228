//! Loops over words of bits, compiled for each level of vector instructions and chosen at run time.

use multiversion::multiversion;

/// One bit for each source of a multi-source search: an AVX2 register.
pub type Lanes = [u64; 4];

pub const LANES: usize = 256;

/// Defines each function twice from one body: in `portable`, and with run-time dispatch.
macro_rules! dispatched {
    ($($(#[$doc:meta])* fn $name:ident($($argument:ident: $type:ty),*) $(-> $result:ty)? $body:block)*) => {
        mod portable {
            use super::Lanes;
            $(#[inline(always)] pub fn $name($($argument: $type),*) $(-> $result)? $body)*
        }
        $(
            $(#[$doc])*
            #[multiversion(targets("x86_64+avx2+bmi1+bmi2+popcnt+lzcnt", "x86_64+sse4.2+popcnt"))]
            pub fn $name($($argument: $type),*) $(-> $result)? {
                portable::$name($($argument),*)
            }
        )*
    };
}

dispatched! {
    /// The number of bits set.
    fn count(words: &[u64]) -> u64 {
        words.iter().map(|word| u64::from(word.count_ones())).sum()
    }

    /// Adds the bits of `other` to `own`.
    fn or(own: &mut [u64], other: &[u64]) {
        own.iter_mut().zip(other).for_each(|(own, other)| *own |= other);
    }

    /// Keeps in `own` the bits that equal `keep` in `other`.
    fn retain(own: &mut [u64], other: &[u64], keep: bool) {
        let flip = if keep { 0 } else { u64::MAX };
        own.iter_mut().zip(other).for_each(|(own, other)| *own &= other ^ flip);
    }

    /// Keeps in `offered` the bits that `seen` lacks, adds them to `seen`, and counts them.
    fn admit(seen: &mut [u64], offered: &mut [u64]) -> u64 {
        let mut new = 0;
        for (seen, offered) in seen.iter_mut().zip(offered) {
            *offered &= !*seen;
            *seen |= *offered;
            new += u64::from(offered.count_ones());
        }
        new
    }

    /// Appends the number of each bit set, counting from `first`.
    fn list(words: &[u64], first: u32, out: &mut Vec<u32>) {
        for (index, &word) in words.iter().enumerate().filter(|&(_, &word)| word != 0) {
let base = first + index as u32 * 64;
let mut left = word;
            out.extend((0..word.count_ones()).map(|_| {
                let bit = left.trailing_zeros();
                left &= left.wrapping_sub(1);
                base + bit
            }));
        }
    }

    /// The sum of the weights of `lanes`, where plane `b` has the lanes whose weight has bit `b`.
    fn weigh(lanes: Lanes, planes: &[Lanes]) -> u64 {
        let shared = |plane: &Lanes| lanes.iter().zip(plane).map(|(a, b)| u64::from((a & b).count_ones())).sum::<u64>();
        planes.iter().enumerate().map(|(bit, plane)| shared(plane) << bit).sum()
    }

    /// For each edge from a place in `senders` to a cell of `table`, which holds seen and pending
    /// lanes, offers the cell the sender's lanes. Appends to `woken` the cells that had nothing
    /// pending and now have.
    fn spread(senders: &[Lanes], edges: &[(u32, u32)], table: &mut [[Lanes; 2]], woken: &mut Vec<u32>) {
        for (index, &(place, cell)) in edges.iter().enumerate() {
            if index % 64 == 0 {
                let ahead = edges[index..].iter().take(64).map(|&(_, cell)| &table[cell as usize]);
                std::hint::black_box(ahead.fold(0, |touched, [seen, pending]| touched ^ seen[0] ^ pending[3]));
            }
let lanes = &senders[place as usize];
let [seen, pending] = &mut table[cell as usize];
let mut new = 0;
let mut waiting = 0;
            for word in 0..lanes.len() {
                let fresh = lanes[word] & !seen[word];
                new |= fresh;
                waiting |= pending[word];
                seen[word] |= fresh;
                pending[word] |= fresh;
            }
            if new != 0 && waiting == 0 {
                woken.push(cell);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_dispatched_loops_agree_with_the_portable_ones() {
        let mut random = fastrand::Rng::with_seed(1);
        for length in [0, 1, 3, 4, 17, 64, 1001] {
            let [a, b] = [(); 2].map(|()| {
                (0..length)
                    .map(|_| random.u64(..) & random.u64(..))
                    .collect::<Vec<_>>()
            });
            let cells: Vec<_> = (0..length)
                .map(|_| (random.u32(..2), random.u32(..9)))
                .collect();
            let table: Vec<_> = (0..9)
                .map(|cell| [[random.u64(..); 4], [cell % 2; 4]])
                .collect();
            macro_rules! outcome {
                ($module:ident) => {{
                    let [mut united, mut kept, mut seen] = [(); 3].map(|()| a.clone());
                    let mut offered = b.clone();
                    let mut listed = Vec::new();
                    let mut table = table.clone();
                    let mut woken = Vec::new();
                    $module::or(&mut united, &b);
                    $module::retain(&mut kept, &b, length % 2 == 0);
                    $module::list(&a, 7, &mut listed);
                    $module::spread(
                        &[[5, 0, 1 << 63, 9], [0, 8, 0, 0]],
                        &cells,
                        &mut table,
                        &mut woken,
                    );
                    (
                        $module::count(&a),
                        $module::weigh([a.len() as u64, 7, 0, 1], &table[0].clone()),
                        $module::admit(&mut seen, &mut offered),
                        united,
                        kept,
                        seen,
                        offered,
                        listed,
                        table,
                        woken,
                    )
                }};
            }
            use crate::traverse::vector;
            assert_eq!(outcome!(vector), outcome!(portable));
        }
    }
}
