//! Names that nobody can guess, and other people's names made safe for a key or a URI.

use std::fmt::Write;

/// 122 bits from the operating system's generator, as 32 hex digits.
pub(super) fn random_token() -> String {
    uuid::Uuid::new_v4().simple().to_string()
}

/// Percent-encodes all but `-`, `.` and the bytes to `keep`.
pub(super) fn escape(name: &str, keep: impl Fn(u8) -> bool) -> String {
    let mut escaped = String::with_capacity(name.len());
    for byte in name.bytes() {
        if keep(byte) || b"-.".contains(&byte) {
            escaped.push(byte.into());
        } else {
            let _ = write!(escaped, "%{byte:02x}");
        }
    }
    escaped
}
