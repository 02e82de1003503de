//! Claims that the README and the manual make about the repository itself, and the code that they quote.

mod imports;
mod layers;
mod page;
mod rules;
#[cfg(feature = "wire")]
mod tutorial;

use std::fs;
use std::path::Path;

#[test]
fn the_readme_quotes_a_real_compile_error() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let readme = fs::read_to_string(root.join("README.md")).unwrap();
    let error = fs::read_to_string(root.join("tests/ui/fail/ensure_broken.stderr")).unwrap();
    assert!(readme.contains(&error.replace("fail/ensure_broken.rs", "src/main.rs")));
}
