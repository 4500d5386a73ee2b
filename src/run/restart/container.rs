//! The layout of a restart file, which all versions share. They differ in the record of the state.
//!
//! Counts are 64-bit and little-endian, a block is a count of bytes and those bytes, and a record is
//! one block for each rank. A file is [`MAGIC`], the version, the number of ranks, a block with the
//! deck, a record for each row, a record with the state, the number of rows, and a CRC-32 of all
//! that, as a count.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use crc32fast::Hasher;

use crate::run::staged::StagedFile;

const MAGIC: &[u8; 16] = b"tempora restart\n";
const VERSION: u64 = 2;
const COUNT_BYTES: u64 = 8;

pub fn to_bytes(numbers: impl IntoIterator<Item = f64>) -> Vec<u8> {
    numbers.into_iter().flat_map(f64::to_le_bytes).collect()
}

pub fn to_numbers(bytes: &[u8]) -> Vec<f64> {
    bytes.as_chunks().0.iter().map(|&word| f64::from_le_bytes(word)).collect()
}

pub fn damaged() -> io::Error {
    io::Error::other("it is truncated or damaged")
}

/// Writes each save as a draft, which collects the rows as they come and so holds none in memory.
pub struct Writer {
    path: PathBuf,
    /// The draft's file, buffered.
    out: BufWriter<File>,
    /// `None` from a save until the next write.
    draft: Option<StagedFile>,
    /// Of the head and the rows.
    checksum: Hasher,
    length: u64,
    rows: u64,
}

impl Writer {
    pub fn create(path: &Path, ranks: usize, deck: &str) -> io::Result<Self> {
        let draft = StagedFile::create(path)?;
        let out = BufWriter::new(draft.file.try_clone()?);
        let (path, checksum) = (path.to_owned(), Hasher::new());
        let mut writer = Self { path, out, draft: Some(draft), checksum, length: 0, rows: 0 };
        writer.write(MAGIC)?;
        [VERSION, ranks as u64]
            .into_iter()
            .try_for_each(|count| writer.write(&count.to_le_bytes()))?;
        writer.write_record(&[deck.into()])?;
        Ok(writer)
    }

    pub fn add_row(&mut self, record: &[Vec<u8>]) -> io::Result<()> {
        self.rows += 1;
        self.write_record(record)
    }

    /// Replaces the file by one with the rows so far and this state.
    pub fn save(&mut self, state: &[Vec<u8>]) -> io::Result<()> {
        let before = (self.checksum.clone(), self.length);
        self.write_record(state)?;
        self.write(&self.rows.to_le_bytes())?;
        self.write(&u64::from(self.checksum.clone().finalize()).to_le_bytes())?;
        self.out.flush()?;
        (self.checksum, self.length) = before;
        self.draft.take().map_or(Ok(()), StagedFile::commit)
    }

    fn write_record(&mut self, blocks: &[Vec<u8>]) -> io::Result<()> {
        blocks.iter().try_for_each(|block| {
            self.write(&(block.len() as u64).to_le_bytes())?;
            self.write(block)
        })
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        if self.draft.is_none() {
            self.begin_draft()?;
        }
        self.checksum.update(bytes);
        self.length += bytes.len() as u64;
        self.out.write_all(bytes)
    }

    /// Copies the head and the rows from the last save, which is still open even if it was moved.
    fn begin_draft(&mut self) -> io::Result<()> {
        let (mut draft, mut saved) = (StagedFile::create(&self.path)?, self.out.get_ref());
        saved.rewind()?;
        io::copy(&mut saved.take(self.length), &mut draft.file)?;
        self.out = BufWriter::new(draft.file.try_clone()?);
        self.draft = Some(draft);
        Ok(())
    }
}

/// A file whose version and checksum are right.
pub struct Reader {
    input: BufReader<File>,
    first_row: u64,
    pub version: u64,
    pub ranks: u64,
    pub rows: u64,
    pub deck: String,
}

impl Reader {
    pub fn open(path: &Path) -> io::Result<Self> {
        let mut input = BufReader::new(File::open(path)?);
        let version = check_head(&mut input)?;
        let ranks = read_count(&mut input)?;
        let deck = String::from_utf8(read_block(&mut input)?).map_err(|_| damaged())?;
        let first_row = input.stream_position()?;
        let rows = check_tail(&mut input)?;
        Ok(Self { input, first_row, version, ranks, rows, deck })
    }

    /// Goes to a row's record. The state's follows the last.
    pub fn seek_row(&mut self, row: u64) -> io::Result<()> {
        self.input.seek(SeekFrom::Start(self.first_row))?;
        self.skip_blocks(row.saturating_mul(self.ranks))
    }

    /// One rank's block in the next record.
    pub fn next_record(&mut self, rank: usize) -> io::Result<Vec<u8>> {
        self.skip_blocks(rank as u64)?;
        let own = read_block(&mut self.input)?;
        self.skip_blocks(self.ranks - 1 - rank as u64)?;
        Ok(own)
    }

    fn skip_blocks(&mut self, count: u64) -> io::Result<()> {
        (0..count).try_for_each(|_| {
            let length = i64::try_from(read_count(&mut self.input)?).map_err(|_| damaged())?;
            self.input.seek_relative(length)
        })
    }
}

/// Returns the version.
fn check_head(input: &mut BufReader<File>) -> io::Result<u64> {
    let mut start = Vec::new();
    input.take(MAGIC.len() as u64).read_to_end(&mut start)?;
    if !MAGIC.starts_with(&start) {
        return Err(io::Error::other("it is not a restart file"));
    }
    match read_count(input)? {
        version @ 1..=VERSION => Ok(version),
        version => Err(io::Error::other(format!(
            "its format is version {version}, and this tempora reads versions up to {VERSION}"
        ))),
    }
}

/// Returns the number of rows.
fn check_tail(input: &mut BufReader<File>) -> io::Result<u64> {
    let summed = input.seek(SeekFrom::End(-2 * COUNT_BYTES as i64))? + COUNT_BYTES;
    let (rows, expected) = (read_count(input)?, read_count(input)?);
    input.rewind()?;
    let (mut rest, mut checksum, mut chunk) = (input.take(summed), Hasher::new(), vec![0; 1 << 16]);
    while let length @ 1.. = rest.read(&mut chunk)? {
        checksum.update(&chunk[..length]);
    }
    if u64::from(checksum.finalize()) == expected { Ok(rows) } else { Err(damaged()) }
}

pub fn read_count(input: &mut impl Read) -> io::Result<u64> {
    let mut bytes = [0; COUNT_BYTES as usize];
    match input.read_exact(&mut bytes) {
        Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => Err(damaged()),
        read => read.map(|()| u64::from_le_bytes(bytes)),
    }
}

pub fn read_block(input: &mut impl Read) -> io::Result<Vec<u8>> {
    let (length, mut bytes) = (read_count(input)?, Vec::new());
    input.take(length).read_to_end(&mut bytes)?;
    if bytes.len() as u64 == length { Ok(bytes) } else { Err(damaged()) }
}
