//! The hashes behind the tables of names and of edges.

/// An edge as a non-zero word.
#[inline]
pub(crate) const fn pair(from: usize, to: usize) -> u32 {
    ((from as u32 + 1) << 16) | to as u32
}

/// Where `pair` is in the set, or the empty slot where it would go.
#[inline]
pub(crate) const fn pair_slot(pairs: &[u32], pair: u32) -> usize {
    let mask = pairs.len() - 1;
    let mut slot = mix(pair as u64, 0) as usize & mask;
    while pairs[slot] != 0 && pairs[slot] != pair {
        slot = (slot + 1) & mask;
    }
    slot
}

/// Not keyed: the table holds only the author's names, so a model cannot lengthen a probe.
#[inline]
pub(crate) const fn name_hash(name: &str) -> usize {
    let mut bytes = name.as_bytes();
    let mut hash = bytes.len() as u64;
    let tail = if let Some(last) = bytes.last_chunk() {
        while bytes.len() > 8
            && let Some((word, rest)) = bytes.split_first_chunk()
        {
            hash = mix(u64::from_le_bytes(*word), hash);
            bytes = rest;
        }
        u64::from_le_bytes(*last)
    } else if let (Some(first), Some(last)) = (bytes.first_chunk(), bytes.last_chunk()) {
        (u32::from_le_bytes(*first) as u64) << 32 | u32::from_le_bytes(*last) as u64
    } else if let [first, .., last] | [first @ last] = *bytes {
        (first as u64) << 24 | (bytes[bytes.len() / 2] as u64) << 16 | (last as u64) << 8
    } else {
        0
    };
    (mix(tail, hash) >> 40) as usize
}

#[inline]
pub(crate) const fn mix(word: u64, seed: u64) -> u64 {
    let wide = (word ^ seed ^ 0x243f_6a88_85a3_08d3) as u128 * 0x9e37_79b9_7f4a_7c15;
    wide as u64 ^ (wide >> 64) as u64
}
