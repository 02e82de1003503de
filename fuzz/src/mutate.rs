//! Mutations that leave JSON well formed. Most changes of bytes only test the JSON parser.

use std::ops::Range;

const VALUES: &[&str] =
    &["null", "true", "0", "1", "-1", "1.0", "4294967295", r#""""#, "[]", "{}", "[[]]", "[{}]"];

/// A `fuzz_mutator!`: moves whole values and lines about, and leaves the rest to libFuzzer.
pub fn mutate(data: &mut [u8], size: usize, max_size: usize, seed: u32) -> usize {
    let mut random = fastrand::Rng::with_seed(seed.into());
    match splice(&data[..size], &mut random).filter(|changed| changed.len() <= max_size) {
        Some(changed) => {
            data[..changed.len()].copy_from_slice(&changed);
            changed.len()
        }
        None => libfuzzer_sys::fuzzer_mutate(data, size, max_size),
    }
}

fn splice(data: &[u8], random: &mut fastrand::Rng) -> Option<Vec<u8>> {
    let values = values(data);
    let (at, other) = (random.choice(&values)?.clone(), &data[random.choice(&values)?.clone()]);
    let old = &data[at.clone()];
    let new = match random.u8(..12) {
        0 | 1 => other.to_vec(),
        2 => random.choice(VALUES)?.as_bytes().to_vec(),
        3 => {
            let depth = *random.choice(&[1, 1, 1, 15, 126, 127, 128])?;
            [&b"[".repeat(depth), old, &b"]".repeat(depth)].concat()
        }
        // The members of two objects, or the items of two lists, together.
        4 if old[0] == other[0] && b"{[".contains(&old[0]) => {
            [&old[..old.len() - 1], b",", &other[1..]].concat()
        }
        5 => {
            let mut lines: Vec<&[u8]> = data.split_inclusive(|byte| *byte == b'\n').collect();
            let (from, to) = (random.usize(..lines.len()), random.usize(..lines.len()));
            match random.bool() {
                true => lines.insert(to, lines[from]),
                false => drop(lines.remove(from)),
            }
            return Some(lines.concat());
        }
        _ => return None,
    };
    Some([&data[..at.start], &new, &data[at.end..]].concat())
}

/// Where the strings, lists, objects and words are.
fn values(data: &[u8]) -> Vec<Range<usize>> {
    let (mut found, mut open, mut at) = (Vec::new(), Vec::new(), 0);
    while let Some(byte) = data.get(at) {
        let start = at;
        at += 1;
        match byte {
            b'{' | b'[' => open.push(start),
            b'}' | b']' => found.extend(open.pop().map(|start| start..at)),
            b'"' => {
                at = crate::string_end(data, start);
                found.push(start..at);
            }
            _ if byte.is_ascii_alphanumeric() => {
                at += data[at..].iter().take_while(|byte| byte.is_ascii_alphanumeric()).count();
                found.push(start..at);
            }
            _ => {}
        }
    }
    found
}
