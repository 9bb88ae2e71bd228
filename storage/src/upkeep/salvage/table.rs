//! Reading one of RocksDB's table files block by block, without RocksDB, which gives up on a whole
//! table at its first bad byte.
//!
//! A table (block-based, format 5) is its data blocks, some blocks about those, and a footer that
//! points to the index, which lists the data blocks. After each block come a byte that says how it
//! is compressed and a checksum.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::PathBuf;

use crate::disk::records::masked_crc;
use crate::format::bytes::Reader;

const FOOTER_BYTES: u64 = 53;
const TRAILER_BYTES: usize = 5;
const UNCOMPRESSED: u8 = 0;
const LZ4: u8 = 4;

/// Without the index, a block's end is searched for this far.
const SEARCH_BYTES: u64 = 64 << 10;

/// The properties of a table are in this many bytes at its end.
const PROPERTIES_BYTES: u64 = 4 << 10;

/// One version of one key.
pub struct Version {
    pub key: Vec<u8>,
    /// Of two versions of a key, the later has the greater number.
    pub sequence: u64,
    /// `None` if this version deletes the key.
    pub value: Option<Vec<u8>>,
}

/// Where a block is, without its trailer.
#[derive(Clone, Copy)]
pub struct Extent {
    offset: u64,
    bytes: u64,
}

/// A table, with the blocks of it that are readable.
pub struct Table {
    /// It is opened anew for each block, because there may be more tables than can be open at once.
    path: PathBuf,
    length: u64,
    pub blocks: Vec<Extent>,
    /// What is wrong with the rest, in words.
    pub damage: Option<String>,
}

impl Table {
    /// Finds the readable blocks of the file at `path`. A block that the disk refuses is
    /// unreadable.
    pub fn survey(path: PathBuf) -> Table {
        let length = path.metadata().map_or(0, |metadata| metadata.len());
        let mut table = Table {
            path,
            length,
            blocks: Vec::new(),
            damage: None,
        };
        if let Some(listed) = table.index() {
            let readable = listed
                .iter()
                .filter(|&&block| table.versions(block).is_some());
            table.blocks = readable.copied().collect();
            let lost = listed.len() - table.blocks.len();
            table.damage =
                (lost > 0).then(|| format!("{lost} of its {} blocks cannot be read", listed.len()));
        } else {
            table.blocks = table.walk();
            table.damage = Some(format!(
                "its index cannot be read; {} blocks were found without it",
                table.blocks.len()
            ));
        }
        table
    }

    /// Whether a load wrote it. Such a table holds only first versions of the graph's own keys.
    pub fn is_from_a_load(&self) -> bool {
        let start = self.length.saturating_sub(PROPERTIES_BYTES);
        let property = b"external_sst_file";
        let end = self.read(start, self.length - start).unwrap_or_default();
        end.windows(property.len()).any(|bytes| bytes == property)
    }

    /// The entries of a data block, in order of key.
    pub fn versions(&self, block: Extent) -> Option<Vec<Version>> {
        let contents = self.contents(block)?;
        let mut reader = Reader(&contents);
        let mut versions = Vec::new();
        let mut tagged_key = Vec::new();
        while !reader.is_empty() {
            let shared = reader.varint().ok()? as usize;
            let unshared = reader.varint().ok()? as usize;
            let value_bytes = reader.varint().ok()? as usize;
            tagged_key.truncate(shared);
            tagged_key.extend_from_slice(reader.take(unshared).ok()?);
            let value = reader.take(value_bytes).ok()?;
            // After the key come a byte for the kind of entry, and seven for the sequence number.
            let (key, tag) = tagged_key.split_last_chunk::<8>()?;
            let value = match tag[0] {
                0 => None,
                1 => Some(value.to_vec()),
                _ => return None,
            };
            versions.push(Version {
                key: key.to_vec(),
                sequence: u64::from_le_bytes(*tag) >> 8,
                value,
            });
        }
        Some(versions)
    }

    /// The data blocks that the index lists.
    fn index(&self) -> Option<Vec<Extent>> {
        let extent = |reader: &mut Reader| {
            Some(Extent {
                offset: reader.wide_varint().ok()?,
                bytes: reader.wide_varint().ok()?,
            })
        };
        let footer = self.read(self.length.checked_sub(FOOTER_BYTES)?, FOOTER_BYTES)?;
        // The footer has the kind of checksum, the place of another block, and that of the index.
        let mut footer = Reader(&footer[1..]);
        extent(&mut footer)?;
        let index = self.contents(extent(&mut footer)?)?;

        let mut reader = Reader(&index);
        let mut blocks = Vec::new();
        while !reader.is_empty() {
            let _shared = reader.varint().ok()?;
            let _last_key = reader.slice().ok()?;
            blocks.push(extent(&mut reader)?);
        }
        Some(blocks)
    }

    /// The data blocks from the file's start, each found by looking for a checksum that fits.
    fn walk(&self) -> Vec<Extent> {
        let mut blocks = Vec::new();
        let mut offset = 0;
        while let Some(ahead) = self.read(offset, SEARCH_BYTES.min(self.length - offset))
            && let Some(end) =
                (TRAILER_BYTES + 1..=ahead.len()).find(|&end| checked(&ahead[..end]).is_some())
        {
            let block = Extent {
                offset,
                bytes: (end - TRAILER_BYTES) as u64,
            };
            if self.versions(block).is_none() {
                break;
            }
            blocks.push(block);
            offset += end as u64;
        }
        blocks
    }

    /// The entries of a block, uncompressed and without the list of restart points after them.
    fn contents(&self, block: Extent) -> Option<Vec<u8>> {
        let stored = self.read(block.offset, block.bytes.checked_add(TRAILER_BYTES as u64)?)?;
        let mut contents = match checked(&stored)? {
            (data, UNCOMPRESSED) => data.to_vec(),
            (data, _) => {
                let mut reader = Reader(data);
                let bytes = reader.varint().ok()? as usize;
                lz4_flex::block::decompress(reader.0, bytes).ok()?
            }
        };
        let restart_points = u32::from_le_bytes(*contents.last_chunk()?) as usize;
        contents.truncate(contents.len().checked_sub(4 * (restart_points + 1))?);
        Some(contents)
    }

    fn read(&self, offset: u64, bytes: u64) -> Option<Vec<u8>> {
        if offset.checked_add(bytes)? > self.length {
            return None;
        }
        let mut file = File::open(&self.path).ok()?;
        let mut data = vec![0; bytes as usize];
        file.seek(SeekFrom::Start(offset)).ok()?;
        file.read_exact(&mut data).ok().map(|()| data)
    }
}

/// The data and the kind of compression of a block with its trailer, if its checksum is right.
fn checked(stored: &[u8]) -> Option<(&[u8], u8)> {
    let (data, &[compression, a, b, c, d]) = stored.split_last_chunk::<TRAILER_BYTES>()?;
    if ![UNCOMPRESSED, LZ4].contains(&compression) {
        return None;
    }
    // Which checksum a table has depends on RocksDB's version, and the footer that says may be
    // lost.
    let checksum = u32::from_le_bytes([a, b, c, d]);
    let xxh3 =
        xxhash_rust::xxh3::xxh3_64(data) as u32 ^ u32::from(compression).wrapping_mul(0x6B90_83D9);
    (checksum == xxh3 || checksum == masked_crc(&[data, &[compression]]))
        .then_some((data, compression))
}
