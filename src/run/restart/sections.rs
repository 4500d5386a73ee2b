//! The record of the state in format 2: one section, with the rest inside it.
//!
//! A section is a block with its name, a count that is 1 if it is essential, a block with its
//! numbers, a count of its parts, and those parts.

use std::io;

use super::container::{damaged, read_block, read_count, to_bytes, to_numbers};
use crate::archive::Section;

/// Far deeper than any run's sections; it bounds what a damaged file can ask for.
const DEEPEST: usize = 32;

pub fn encode(section: &Section, out: &mut Vec<u8>) {
    let count = |count: usize| (count as u64).to_le_bytes();
    out.extend(count(section.name.len()));
    out.extend(section.name.as_bytes());
    out.extend(count(section.is_essential.into()));
    out.extend(count(size_of_val(&section.words[..])));
    out.extend(to_bytes(section.words.iter().copied()));
    out.extend(count(section.parts.len()));
    section.parts.iter().for_each(|part| encode(part, out));
}

pub fn decode(mut bytes: &[u8]) -> io::Result<Section> {
    let section = read_section(&mut bytes, DEEPEST)?;
    if bytes.is_empty() { Ok(section) } else { Err(damaged()) }
}

fn read_section(input: &mut &[u8], depth: usize) -> io::Result<Section> {
    let depth = depth.checked_sub(1).ok_or_else(damaged)?;
    let name = String::from_utf8(read_block(input)?).map_err(|_| damaged())?;
    let (is_essential, words) = (read_count(input)? == 1, to_numbers(&read_block(input)?));
    let parts = (0..read_count(input)?).map(|_| read_section(input, depth));
    Ok(Section { name: name.into(), is_essential, words, parts: parts.collect::<io::Result<_>>()? })
}
