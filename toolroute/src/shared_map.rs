//! A map whose clones share their memory, so that a snapshot costs nothing to take or to keep.
//!
//! It is a trie over the bits of a hash. A change copies only the few nodes on the way to its value,
//! and only those that a clone still holds.

use std::sync::Arc;

const BITS: u32 = 5;
const WIDTH: usize = 1 << BITS;

/// A map from hashes to values.
#[derive(Clone, Debug, Default)]
pub(crate) enum SharedMap<V> {
    #[default]
    Empty,
    One(Arc<(u64, V)>),
    Many(Arc<[Self; WIDTH]>),
}

impl<V: Clone + Default> SharedMap<V> {
    #[inline]
    pub(crate) fn get(&self, hash: u64) -> Option<&V> {
        let (mut node, mut bits) = (self, hash);
        loop {
            match node {
                Self::Empty => return None,
                Self::One(one) => return (one.0 == hash).then_some(&one.1),
                Self::Many(many) => (node, bits) = (&many[bits as usize % WIDTH], bits >> BITS),
            }
        }
    }

    /// Changes the value of `hash`, which starts as the default. It stays if `change` returns true.
    pub(crate) fn update(&mut self, hash: u64, change: impl FnOnce(&mut V) -> bool) {
        self.update_below(0, hash, change);
    }

    /// Tells whether the value stayed.
    fn update_below(&mut self, shift: u32, hash: u64, change: impl FnOnce(&mut V) -> bool) -> bool {
        let slot = |hash: u64| (hash >> shift) as usize % WIDTH;
        match self {
            Self::Empty => *self = Self::One(Arc::new((hash, V::default()))),
            Self::One(other) if other.0 != hash => {
                let (mut many, slot) = (<[Self; WIDTH]>::default(), slot(other.0));
                many[slot] = std::mem::take(self);
                *self = Self::Many(Arc::new(many));
            }
            _ => {}
        }
        let (stays, children) = match self {
            Self::Empty => (false, &mut [][..]),
            Self::One(one) => (change(&mut Arc::make_mut(one).1), &mut [][..]),
            Self::Many(many) => {
                let many = Arc::make_mut(many);
                (many[slot(hash)].update_below(shift + BITS, hash, change), &mut many[..])
            }
        };
        if !stays {
            let mut used = children.iter_mut().filter(|node| !matches!(node, Self::Empty));
            match (used.next(), used.next()) {
                (None, _) => *self = Self::Empty,
                (Some(last @ Self::One(_)), None) => *self = std::mem::take(last),
                _ => {}
            }
        }
        stays
    }

    pub(crate) fn values(&self) -> impl Iterator<Item = &V> {
        let mut nodes = vec![self];
        std::iter::from_fn(move || {
            loop {
                match nodes.pop()? {
                    Self::Empty => {}
                    Self::One(one) => return Some(&one.1),
                    Self::Many(many) => nodes.extend(many.iter()),
                }
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::SharedMap;

    #[test]
    fn it_agrees_with_a_plain_map_and_its_clones_never_change() {
        let (mut shared, mut plain) = (SharedMap::<u64>::default(), BTreeMap::new());
        let mut clones = Vec::new();
        // These hashes share long runs of low bits, or differ in the highest alone.
        let hashes: Vec<u64> =
            (0..64).flat_map(|bit| [1 << bit, 3 << bit, u64::MAX >> bit]).collect();
        for round in 1..4000 {
            let (hash, stays) = (hashes[round * round / 7 % hashes.len()], round % 3 > 0);
            shared.update(hash, |value| {
                *value += 1;
                stays
            });
            *plain.entry(hash).or_default() += 1;
            plain.retain(|other, _| stays || *other != hash);
            clones.extend((round % 100 == 0).then(|| (shared.clone(), plain.clone())));
        }
        for (shared, plain) in clones {
            assert!(hashes.iter().all(|hash| shared.get(*hash) == plain.get(hash)));
            assert_eq!(shared.values().count(), plain.len());
        }
        hashes.iter().for_each(|hash| shared.update(*hash, |_| false));
        assert!(matches!(shared, SharedMap::Empty));
    }
}
