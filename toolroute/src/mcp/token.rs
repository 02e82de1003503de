//! Names that nobody can guess.

/// 122 bits from the operating system's generator, as 32 hex digits.
pub(super) fn random_token() -> String {
    uuid::Uuid::new_v4().simple().to_string()
}
