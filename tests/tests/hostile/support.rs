//! A memory cap, and inputs that are costly for their size.
//!
//! Nothing here is timed. An input that tests for quadratic work is so large that the test would hang.

use std::process::Command;

pub const MIB: usize = 1 << 20;

/// A key under which serde_json's `Value` reads a string as more JSON.
pub const RESERVED: &str = "$serde_json::private::RawValue";

/// Runs the calling test again, in a process that may map `mebibytes` of memory, its input included.
pub fn capped(mebibytes: usize, test: impl FnOnce()) {
    const INSIDE: &str = "TOOLROUTE_TEST_CAPPED";
    // Other systems do not enforce the cap.
    if std::env::var_os(INSIDE).is_some() || !cfg!(target_os = "linux") {
        return test();
    }
    let output = Command::new("sh")
        .args(["-c", r#"ulimit -v "$1" && exec "$0" --exact "$2" --nocapture"#])
        .arg(std::env::current_exe().unwrap())
        .args([&(mebibytes * 1024).to_string(), std::thread::current().name().unwrap()])
        // glibc would reserve 64 MiB for each thread.
        .envs([(INSIDE, "1"), ("MALLOC_ARENA_MAX", "1"), ("RUST_BACKTRACE", "0")])
        .output()
        .unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
    assert!(out.contains("1 passed"), "{}\n{out}\n{err}", output.status);
}

#[test]
#[cfg(target_os = "linux")]
fn the_cap_holds() {
    capped(128, || assert!(Vec::<u8>::new().try_reserve(128 * MIB).is_err()));
}

/// A list of about this many bytes, which takes ninety times as many as a `Value`.
pub fn tiny_objects(bytes: usize) -> String {
    ["[", &r#"{"":0},"#.repeat(bytes / 7), "0]"].concat()
}

pub fn nested(levels: usize) -> String {
    "[".repeat(levels) + &"]".repeat(levels)
}

/// JSON of 91 levels, which older releases of serde_json unfold to 18,000.
pub fn folded() -> String {
    (0..200).fold("0".to_owned(), |inner, _| {
        let quoted = inner.replace('\\', r"\u005c").replace('"', r"\u0022");
        format!(r#"{}{{"{RESERVED}":"{quoted}"}}{}"#, "[".repeat(90), "]".repeat(90))
    })
}

#[track_caller]
pub fn assert_says(message: impl ToString, part: &str) {
    let message = message.to_string();
    assert!(message.len() < 4000, "a message has {} bytes", message.len());
    assert!(message.contains(part) && !message.contains('\n'), "{part:?} is not in {message:?}");
}
