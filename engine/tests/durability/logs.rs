//! What a crash leaves in the log and the manifest: torn ends, which must open, and damage, which
//! must not.

use std::path::{Path, PathBuf};

use wendb::{Database, ErrorKind, Term};

use crate::{change_file, copy_folder, files, load_random};

/// Text that is also two records with the right checksums: an empty one, and a batch of no writes.
fn decoys() -> String {
    let empty = "\x05+(C\0\0\x01";
    let batch = "\x75\x7D\x05\x3D\x0C\0\x01\x04\0\0\0\0\0\0\0\0\0\0\0";
    format!("{empty}{batch}")
}

/// A database as a crash leaves it, with four commits in its log. Each adds one `r` edge.
pub struct Crashed {
    folder: tempfile::TempDir,
    log: PathBuf,
    /// Where in the log each commit begins, and then where the last one ends.
    pub starts: Vec<usize>,
}

impl Crashed {
    /// With a `padding` of over 32 KiB, each commit is cut into several fragments.
    pub fn new(padding: usize) -> Crashed {
        Self::with_targets(|commit| Term::name(format!("c{commit}{}", "x".repeat(padding))))
    }

    /// Each commit's edge leads to a literal that spells records of a log, after `padding` bytes.
    pub fn with_decoys(padding: usize) -> Crashed {
        let padding = "x".repeat(padding);
        Self::with_targets(|commit| Term::string(format!("{commit}{padding}{}", decoys())))
    }

    fn with_targets(target: impl Fn(u32) -> Term) -> Crashed {
        let folder = tempfile::tempdir().unwrap();
        let live = folder.path().join("live");
        load_random(&Database::create(&live).unwrap(), 100);
        let db = Database::open(&live).unwrap();
        let log = files(&live, ".log").into_iter().max().unwrap();
        let mut starts = vec![0];
        for commit in 1..=4 {
            let mut transaction = db.transaction().unwrap();
            transaction.insert("n0", "r", target(commit)).unwrap();
            transaction.commit().unwrap();
            starts.push(log.metadata().unwrap().len() as usize);
        }
        copy_folder(&live, &folder.path().join("crashed"));
        Crashed {
            folder,
            log: log.file_name().unwrap().into(),
            starts,
        }
    }

    /// A copy in which `change` has been made to the log.
    pub fn with_log(&self, change: impl FnOnce(&mut Vec<u8>)) -> tempfile::TempDir {
        let copy = tempfile::tempdir().unwrap();
        copy_folder(&self.folder.path().join("crashed"), copy.path());
        change_file(&copy.path().join(&self.log), change);
        copy
    }
}

/// It must have `commits` of the four for a reader and then for a writer, and take more.
#[track_caller]
fn assert_opens_with(path: &Path, commits: u64) {
    let reader = Database::open_read_only(path).unwrap();
    assert_eq!(reader.count("r").unwrap(), commits);
    let writer = Database::open(path).unwrap();
    assert_eq!(writer.count("r").unwrap(), commits);
    writer.execute("INSERT DATA { n0 r later }").unwrap();
    assert_eq!(reader.count("r").unwrap(), commits + 1);
    drop(writer);
    let graph = Database::open(path).unwrap().snapshot();
    assert_eq!(
        (graph.count("r").unwrap(), graph.verify().unwrap()),
        (commits + 1, Vec::new())
    );
}

type Tear<'a> = &'a dyn Fn(&mut Vec<u8>);

#[test]
fn a_torn_last_record_opens_without_it() {
    let mut random = fastrand::Rng::with_seed(12);
    for padding in [0, 40_000] {
        let crashed = Crashed::new(padding);
        let last = crashed.starts[3]..crashed.starts[4];
        for from in [
            last.start,
            last.start + 3,
            last.start + 7,
            random.usize(last.clone()),
            last.end - 9,
        ] {
            let tears: [Tear; 4] = [
                &|log| log.truncate(from),
                &|log| log[from..].fill(0),
                &|log| fastrand::Rng::with_seed(1).fill(&mut log[from..]),
                // A disk may write a record's later sectors and not an earlier one.
                &|log| log[from..last.end.min(from + 512)].fill(0),
            ];
            for tear in tears {
                assert_opens_with(crashed.with_log(tear).path(), 3);
            }
        }
        assert_opens_with(crashed.with_log(|log| log.extend([0; 5000])).path(), 4);
    }
}

#[test]
fn a_torn_last_record_opens_though_a_literal_in_it_spells_a_record() {
    for padding in [0, 40_000] {
        let crashed = Crashed::with_decoys(padding);
        let last = crashed.starts[3]..crashed.starts[4];
        let tears: [Tear; 4] = [
            &|log| log.truncate(last.end - 3),
            &|log| log[last.end - 20..].fill(0xFF),
            &|log| log[last.start..last.start + 7].fill(0),
            &|log| log[last.start + 7..last.start + 30].fill(0),
        ];
        for tear in tears {
            assert_opens_with(crashed.with_log(tear).path(), 3);
        }
    }
}

#[test]
fn a_header_that_claims_the_rest_of_the_file_does_not_hide_the_records_after_it() {
    let crashed = Crashed::new(0);
    let header = [0x12, 0x34, 0x56, 0x78, 0, 0x70, 1];
    for garbage in [&header[..], &[&header[..], &[0xA5; 30]].concat()] {
        let overwrite =
            |file: &mut Vec<u8>, at: usize| file[at..][..garbage.len()].copy_from_slice(garbage);
        let in_log = crashed.with_log(|log| overwrite(log, crashed.starts[1]));
        let in_manifest = crashed.with_log(|_| {});
        change_file(&files(in_manifest.path(), "MANIFEST")[0], |manifest| {
            overwrite(manifest, 0)
        });
        for copy in [in_log, in_manifest] {
            let error = Database::open(copy.path()).unwrap_err();
            assert!(error.to_string().contains(" at byte "), "{error}");
        }
    }
}

#[test]
fn a_flipped_bit_before_the_last_record_or_in_its_length_is_an_error() {
    let mut random = fastrand::Rng::with_seed(13);
    for padding in [0, 40_000] {
        let crashed = Crashed::new(padding);
        let starts = &crashed.starts;
        let header_of_second = starts[1] * 8..(starts[1] + 7) * 8;
        let length_of_last = (starts[3] + 4) * 8..(starts[3] + 6) * 8;
        let anywhere: Vec<_> = (0..20).map(|_| random.usize(..starts[3] * 8)).collect();
        for bit in header_of_second.chain(length_of_last).chain(anywhere) {
            let copy = crashed.with_log(|log| log[bit / 8] ^= 1 << (bit % 8));
            // The second reader shows that the writer has not thrown the evidence away.
            for open in [
                Database::open_read_only,
                Database::open,
                Database::open_read_only,
            ] {
                let error = open(copy.path()).unwrap_err();
                let message = error.to_string();
                assert_eq!(error.kind(), ErrorKind::Corrupt);
                assert!(
                    message.contains(crashed.log.to_str().unwrap())
                        && message.contains("wendb repair"),
                    "{message}"
                );
            }
        }
    }
}

#[test]
fn a_torn_last_record_of_the_manifest_opens_without_it() {
    let crashed = Crashed::new(0);
    let header = [0x12, 0x34, 0x56, 0x78, 40, 0, 1];
    for end in [
        &header[..3],
        &header,
        &[&header[..], &[0; 40]].concat(),
        &[0; 100],
        &[&header[..], decoys().as_bytes(), b"..."].concat(),
    ] {
        let copy = crashed.with_log(|_| {});
        change_file(&files(copy.path(), "MANIFEST")[0], |manifest| {
            manifest.extend(end)
        });
        assert_opens_with(copy.path(), 4);
    }
}
