//! What must hold of the log reader whatever it is given.

use std::io::Cursor;

use super::{BLOCK_BYTES, HEADER_BYTES, Kind, Records, Rest, Role, masked_crc, past_padding};
use crate::disk::batch;
use crate::disk::log::Commit;
use crate::format::bytes::put_slice;
use crate::format::catalog::{self, Head};
use crate::format::keys;

const COMMITS: usize = 3;

/// Tries the log reader on `bytes`, for fuzzing, and panics if it is wrong.
///
/// The bytes are first read as a file. Then they are made the values of a log's commits, both as
/// they are and framed as records. That log is cut short, and damaged, at places that they choose.
#[doc(hidden)]
pub fn check_log_reader(bytes: &[u8]) {
    for role in [Role::Log, Role::Manifest] {
        for record in read(bytes, role).records {
            let _ = Commit::decode(&record);
        }
    }

    let mut choices = Choices(bytes);
    let choices = &mut choices;
    // Padding brings the blocks' boundaries within reach of a short input.
    let padding = vec![b'x'; choices.below(2 * BLOCK_BYTES as usize)];
    let mut commits = Vec::new();
    let mut log = Vec::new();
    let mut ends = Vec::new();
    for number in 1..=COMMITS {
        let mut decoys = Vec::new();
        append(&mut decoys, bytes);
        append(&mut decoys, &commit(number + 1, &[]));
        let padding = if number == 2 { &padding[..] } else { &[] };
        let record = commit(number, &[bytes, &decoys, padding, &decoys]);
        append(&mut log, &record);
        ends.push(log.len());
        commits.push(record);
    }

    for cut in [log.len(), choices.below(log.len())] {
        let whole = ends.partition_point(|&end| end <= cut);
        let found = read(&log[..cut], Role::Log);
        assert!(!found.is_damaged, "a cut at {cut} is taken for damage");
        assert!(found.records == commits[..whole], "cut at {cut}");
    }

    // One wrong byte costs at most the commit that it is in, and adds none.
    let place = choices.below(log.len());
    let hit = ends.partition_point(|&end| end <= place);
    log[place] ^= 1 + choices.below(255) as u8;
    let found = read(&log, Role::Log);
    if found.records != commits {
        commits.remove(hit);
        assert!(found.records == commits, "damage at {place}");
        assert!(
            found.is_damaged || hit == COMMITS - 1,
            "damage at {place} is taken for a torn end"
        );
    }
}

/// Numbers, taken from the front of the fuzzer's input.
struct Choices<'a>(&'a [u8]);

impl Choices<'_> {
    fn below(&mut self, bound: usize) -> usize {
        let bytes = self.0.split_off(..3).unwrap_or_default();
        let number = bytes.iter().fold(0, |all, &it| all << 8 | usize::from(it));
        number % bound
    }
}

struct Found {
    records: Vec<Vec<u8>>,
    is_damaged: bool,
}

/// Reads all that is readable, as a repair does.
fn read(file: &[u8], role: Role) -> Found {
    const IN_MEMORY: &str = "memory is always readable";
    let mut reader = Records::new(Cursor::new(file), role).expect(IN_MEMORY);
    let mut found = Found {
        records: Vec::new(),
        is_damaged: false,
    };
    loop {
        while let Some(record) = reader.next().expect(IN_MEMORY) {
            found.records.push(record);
        }
        let Rest::Damaged { resume } = reader.rest().expect(IN_MEMORY) else {
            return found;
        };
        assert!(resume > reader.offset(), "a repair would never end");
        found.is_damaged = true;
        found.records.extend(reader.next_mended().expect(IN_MEMORY));
        reader.skip_to(resume);
    }
}

/// The batch of commit `number`, which stores `values`.
fn commit(number: usize, values: &[&[u8]]) -> Vec<u8> {
    let head = catalog::encode(&Head {
        commits: number as u64,
        ..Head::default()
    });
    let mut record = (number as u64).to_le_bytes().to_vec();
    record.extend((values.len() as u32 + 1).to_le_bytes());
    let mut put = |key: &[u8], value: &[u8]| {
        record.push(batch::PUT);
        put_slice(&mut record, key);
        put_slice(&mut record, value);
    };
    put(keys::HEAD, &head);
    for (place, value) in values.iter().enumerate() {
        put(&keys::note(&place.to_string()), value);
    }
    record
}

/// Adds `record` to `file` as RocksDB would.
fn append(file: &mut Vec<u8>, mut record: &[u8]) {
    let mut is_first = true;
    while is_first || !record.is_empty() {
        file.resize(past_padding(file.len() as u64) as usize, 0);
        let room = BLOCK_BYTES as usize - file.len() % BLOCK_BYTES as usize - HEADER_BYTES;
        let (payload, rest) = record.split_at(room.min(record.len()));
        let kind = match (is_first, rest.is_empty()) {
            (true, true) => Kind::Whole,
            (true, false) => Kind::First,
            (false, false) => Kind::Middle,
            (false, true) => Kind::Last,
        };
        file.extend(masked_crc(&[&[kind as u8], payload]).to_le_bytes());
        file.extend((payload.len() as u16).to_le_bytes());
        file.push(kind as u8);
        file.extend(payload);
        record = rest;
        is_first = false;
    }
}

#[test]
fn cut_and_damaged_logs_are_told_apart_whatever_their_commits_hold() {
    let mut random = fastrand::Rng::with_seed(16);
    for round in 0..6000 {
        let mut bytes = vec![0; random.usize(..40)];
        random.fill(&mut bytes);
        // The first three bytes choose the padding. Without any, headers are hit often, and with
        // nearly a block of it, records end around a boundary.
        let padding = [0, 32_768 - random.u32(..1000), random.u32(..)][round % 3];
        bytes.splice(..0, padding.to_be_bytes()[1..].iter().copied());
        check_log_reader(&bytes);
    }
}
