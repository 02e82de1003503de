//! Prints the tool calls in a saved response.
//!
//! ```sh
//! cargo run --example inspect -- anthropic response.sse
//! ```

use std::{env, fs::File, io::Read, path::Path, process::ExitCode};

use encoding_rs_io::DecodeReaderBytesBuilder;
use serde::Serialize;
use serde_json::value::RawValue;
use toolroute::{
    Call,
    wire::{Ending, Error, ErrorKind, Format, Turn, Wire},
};

const USAGE: &str = "usage: inspect FORMAT FILE
  FORMAT  openai-chat, openai-responses, anthropic, gemini, bedrock or ollama
  FILE    a whole response (.json) or a stream of server-sent events (.sse); for ollama, JSON lines";

#[derive(Serialize)]
struct Shown<'a> {
    id: Option<&'a str>,
    name: &'a str,
    arguments: Option<&'a RawValue>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    incomplete: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    raw_arguments: Option<&'a str>,
}

fn show(calls: &[Call<'_>]) -> String {
    let shown = calls.iter().map(|call| {
        let arguments = serde_json::from_str(call.arguments()).ok().filter(|_| !call.is_cut_off());
        Shown {
            id: Some(call.id()).filter(|id| !id.is_empty()),
            name: call.name(),
            arguments,
            incomplete: call.is_cut_off(),
            raw_arguments: arguments.is_none().then(|| call.arguments()),
        }
    });
    serde_json::to_string_pretty(&shown.collect::<Vec<_>>()).expect("text and valid JSON serialize")
}

/// The file as UTF-8, also where a Windows shell saved it as UTF-16.
fn load(path: &Path) -> std::io::Result<Vec<u8>> {
    let mut body = Vec::new();
    let file = File::open(path)?;
    DecodeReaderBytesBuilder::new()
        .utf8_passthru(true)
        .strip_bom(true)
        .build(file)
        .read_to_end(&mut body)?;
    Ok(body)
}

fn read(format: Format, body: &[u8]) -> Result<Turn, Error> {
    let wire = Wire::new(format);
    if matches!(body.trim_ascii_start().first(), Some(b'{' | b'[')) {
        return wire.read(body);
    }
    let mut stream = wire.stream();
    stream.sse(body)?;
    stream.finish()
}

fn inspect(format: &str, path: &Path) -> Result<(), Box<dyn std::error::Error>> {
    let format = format.parse()?;
    let body = load(path).map_err(|error| format!("cannot read {}: {error}", path.display()))?;
    let turn = read(format, &body).inspect_err(|error| {
        // The file was understood, and no call in it may run.
        if error.kind() == ErrorKind::Provider {
            println!("{}", show(&[]));
        }
    })?;
    println!("{}", show(turn.calls()));
    if turn.ending() != Ending::Complete {
        eprintln!("note: the response ended early: {:?}", turn.ending());
    }
    Ok(())
}

fn main() -> ExitCode {
    let arguments: Vec<_> = env::args_os().skip(1).collect();
    let [format, path] = &arguments[..] else {
        eprintln!("{USAGE}");
        return ExitCode::from(2);
    };
    match inspect(&format.to_string_lossy(), Path::new(path)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use serde_json::{Value, json};

    use super::*;

    fn shown(calls: &[Call<'_>]) -> Value {
        serde_json::from_str(&show(calls)).unwrap()
    }

    #[test]
    fn arguments_that_cannot_run_are_shown_as_text() {
        assert_eq!(
            shown(&[Call::new("", "a", "{}").cut_off(), Call::new("2", "b", "{oops")]),
            json!([
                {"id": null, "name": "a", "arguments": null, "incomplete": true, "raw_arguments": "{}"},
                {"id": "2", "name": "b", "arguments": null, "raw_arguments": "{oops"},
            ])
        );
    }

    #[test]
    #[ignore = "needs ../shared"]
    fn every_recording_gives_its_expected_calls() {
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/wire/recordings");
        let (mut matched, mut errors) = (0, Vec::new());
        for folder in
            fs::read_dir(root).unwrap().map(Result::unwrap).filter(|entry| entry.path().is_dir())
        {
            let format = folder.file_name().to_str().unwrap().parse().unwrap();
            for path in fs::read_dir(folder.path()).unwrap().map(|entry| entry.unwrap().path()) {
                if path.to_string_lossy().ends_with(".expected.json") {
                    continue;
                }
                let calls = match read(format, &load(&path).unwrap()) {
                    Ok(turn) => shown(turn.calls()),
                    Err(error) => {
                        errors.push(error.code().map(str::to_owned));
                        shown(&[])
                    }
                };
                let expected = fs::read(path.with_extension("expected.json")).unwrap();
                assert_eq!(calls, serde_json::from_slice::<Value>(&expected).unwrap(), "{path:?}");
                matched += 1;
            }
        }
        assert_eq!(matched, 50);
        assert_eq!(errors, [Some("tool_use_failed".to_owned())]);
    }
}
