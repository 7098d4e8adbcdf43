//! The checkpoint container: a JSON header and named arrays under one checksum.
//!
//! In order, little-endian: the magic bytes, the format version (u32), the length of the index (u64), the index (JSON:
//! the header, and each array's name and length), the arrays (f64), and the CRC-32 of all that (u32).

use std::collections::HashMap;
use std::io::{self, Read, Write};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::files::{Checksummed, write_numbers};

const MAGIC: [u8; 8] = *b"SINEWCKP";
const VERSION: u32 = 1;

/// The magic bytes, the version, the length of the index and the checksum.
const FIXED_BYTES: u64 = 8 + 4 + 8 + 4;

#[derive(Serialize, Deserialize)]
struct Index {
    header: Value,
    arrays: Vec<(String, u64)>,
}

#[derive(Debug)]
pub struct Content {
    pub header: Value,
    pub arrays: HashMap<String, Vec<f64>>,
}

/// Why a checkpoint cannot be read.
#[derive(Debug, thiserror::Error)]
pub enum Fault {
    #[error("it has format version {0}, and this Sinew reads up to {VERSION}")]
    Newer(u32),
    #[error("it is damaged ({0})")]
    Damaged(&'static str),
    #[error(transparent)]
    Unreadable(#[from] io::Error),
}

pub fn write(out: &mut impl Write, header: Value, arrays: &[(&str, &[f64])]) -> io::Result<()> {
    let lengths = arrays.iter().map(|(name, values)| (name.to_string(), values.len() as u64)).collect();
    let index = serde_json::to_vec(&Index { header, arrays: lengths })?;
    let mut out = Checksummed::new(out);
    out.write_all(&MAGIC)?;
    out.write_all(&VERSION.to_le_bytes())?;
    out.write_all(&(index.len() as u64).to_le_bytes())?;
    out.write_all(&index)?;
    arrays.iter().try_for_each(|(_, values)| write_numbers(&mut out, values))?;
    out.write_all(&out.checksum().to_le_bytes())
}

/// Reads a checkpoint of `size` bytes. Every length in it is checked against that size before it is used.
pub fn read(input: impl Read, size: u64) -> Result<Content, Fault> {
    const WRONG_SIZE: Fault = Fault::Damaged("its size is wrong");
    let room = size.checked_sub(FIXED_BYTES).ok_or(WRONG_SIZE)?;
    let mut input = Checksummed::new(input);
    if read_bytes(&mut input)? != MAGIC {
        return Err(Fault::Damaged("it does not begin like a checkpoint"));
    }
    match u32::from_le_bytes(read_bytes(&mut input)?) {
        VERSION => {}
        0 => return Err(Fault::Damaged("it has no format version")),
        newer => return Err(Fault::Newer(newer)),
    }
    let index_bytes = u64::from_le_bytes(read_bytes(&mut input)?);
    let room = room.checked_sub(index_bytes).ok_or(WRONG_SIZE)?;
    let index: Index = serde_json::from_reader(io::BufReader::new((&mut input).take(index_bytes)))
        .map_err(|_| Fault::Damaged("its index is malformed"))?;
    if index.arrays.iter().try_fold(room, |room, (_, length)| room.checked_sub(length.checked_mul(8)?)) != Some(0) {
        return Err(WRONG_SIZE);
    }
    let mut arrays = HashMap::new();
    for (name, length) in index.arrays {
        arrays.insert(name, read_array(&mut input, usize::try_from(length).map_err(|_| WRONG_SIZE)?)?);
    }
    if input.checksum() != u32::from_le_bytes(read_bytes(&mut input)?) {
        return Err(Fault::Damaged("its checksum is wrong"));
    }
    Ok(Content { header: index.header, arrays })
}

fn read_bytes<const N: usize>(input: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    input.read_exact(&mut bytes)?;
    Ok(bytes)
}

fn read_array(input: &mut impl Read, length: usize) -> io::Result<Vec<f64>> {
    let mut bits: Vec<u64> = Vec::new();
    bits.try_reserve_exact(length)?;
    bits.resize(length, 0);
    input.read_exact(bytemuck::cast_slice_mut(&mut bits))?;
    Ok(bits.into_iter().map(|bits| f64::from_bits(u64::from_le(bits))).collect())
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn sample() -> Vec<u8> {
        let mut bytes = Vec::new();
        write(&mut bytes, json!({ "step": 7 }), &[("u", &[1.5, -2.0]), ("state", &[])]).unwrap();
        bytes
    }

    fn parse(bytes: &[u8]) -> Result<Content, Fault> {
        read(bytes, bytes.len() as u64)
    }

    fn sealed(mut body: Vec<u8>) -> Vec<u8> {
        body.extend(crc32fast::hash(&body).to_le_bytes());
        body
    }

    fn with_index(index: &str, data: &[u8]) -> Vec<u8> {
        sealed([b"SINEWCKP\x01\0\0\0", &(index.len() as u64).to_le_bytes()[..], index.as_bytes(), data].concat())
    }

    #[test]
    fn version_1_is_laid_out_as_documented() {
        let index = r#"{"header":{"step":7},"arrays":[["u",2],["state",0]]}"#;
        let bytes = with_index(index, b"\0\0\0\0\0\0\xf8\x3f\0\0\0\0\0\0\0\xc0");
        assert_eq!(sample(), bytes);
        let content = parse(&bytes).unwrap();
        assert_eq!(content.header["step"], 7);
        assert_eq!(content.arrays["u"], [1.5, -2.0]);
        assert!(content.arrays["state"].is_empty());
    }

    #[test]
    fn every_truncation_and_every_flipped_bit_is_noticed() {
        let bytes = sample();
        for length in 0..bytes.len() {
            assert!(parse(&bytes[..length]).is_err(), "cut to {length}");
        }
        for bit in 0..8 * bytes.len() {
            let mut altered = bytes.clone();
            altered[bit / 8] ^= 1 << (bit % 8);
            assert!(parse(&altered).is_err(), "bit {bit}");
        }
    }

    #[test]
    fn a_newer_format_is_refused_by_its_number() {
        let mut bytes = sample();
        bytes[8] = 2;
        assert!(parse(&bytes).unwrap_err().to_string().contains("format version 2"));
    }

    #[test]
    fn huge_lengths_and_deep_nesting_are_refused() {
        for length in [1 << 40, 1 << 61, u64::MAX] {
            let index = format!(r#"{{"header":0,"arrays":[["u",{length}]]}}"#);
            assert!(matches!(parse(&with_index(&index, &[])), Err(Fault::Damaged(_))));
        }
        let index = format!(r#"{{"header":{}"#, "[".repeat(100_000));
        assert!(matches!(parse(&with_index(&index, &[])), Err(Fault::Damaged(_))));
    }

    #[test]
    fn altered_files_with_a_repaired_checksum_never_give_more_than_they_hold() {
        let mut random = fastrand::Rng::with_seed(8);
        let original = sample();
        for _ in 0..5000 {
            let mut body = original[..original.len() - 4].to_vec();
            for _ in 0..random.usize(1..4) {
                let at = random.usize(..body.len());
                match random.u8(..4) {
                    0 => body[at] = random.u8(..),
                    1 => body[at] = random.u8(b'0'..=b'9'),
                    2 => body.insert(at, random.u8(..)),
                    _ => _ = body.remove(at),
                }
            }
            let bytes = sealed(body);
            if let Ok(content) = parse(&bytes) {
                assert!(8 * content.arrays.values().map(Vec::len).sum::<usize>() < bytes.len());
            }
        }
    }
}
