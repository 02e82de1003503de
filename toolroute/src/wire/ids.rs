//! Ids for calls that have none, or one that is taken.

/// Makes ids from what it is fed. They need no secrecy, and edge runtimes may have no randomness.
pub(super) struct Ids(u64);

impl Ids {
    pub fn new(seed: &str) -> Self {
        let mut ids = Self(0xcbf2_9ce4_8422_2325);
        ids.feed(seed);
        ids
    }

    /// FNV-1a with a terminator.
    pub fn feed(&mut self, text: &str) {
        for byte in text.bytes().chain([0xff]) {
            self.0 = (self.0 ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
        }
    }

    /// Mistral takes exactly nine letters or digits as an id, and everyone else takes those too.
    pub fn next(&mut self) -> String {
        let digits = (0..9).map(|place| (self.0 / 36u64.pow(place) % 36) as u32);
        let id = digits.filter_map(|digit| char::from_digit(digit, 36)).collect();
        self.feed("");
        id
    }
}
