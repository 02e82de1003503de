//! Results with images and files.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::json;
use toolroute::{Media, router, tool};

use crate::support::*;

fn png() -> Media {
    Media::new("image/png", [137, 80, 78, 71])
}

fn pdf() -> Media {
    Media::new("application/pdf", "%PDF-").named("a \"b\", c.pdf")
}

#[derive(Deserialize, Serialize, JsonSchema)]
struct Report {
    pages: u32,
    files: Vec<Media>,
}

#[derive(Clone, Default, Deserialize, Serialize)]
struct Seen(Vec<Option<String>>);

impl Seen {
    fn keep(&mut self, _: &ExportInput, report: &Report) {
        self.0.extend(report.files.iter().map(|file| file.name().map(str::to_owned)));
    }
}

struct Broken;

impl Serialize for Broken {
    fn serialize<S: serde::Serializer>(&self, _: S) -> Result<S::Ok, S::Error> {
        quiet_panic()
    }
}

#[tool(next = any)]
fn shot() -> Media {
    png()
}

#[tool(next = any, remember = Seen::keep)]
fn export() -> Report {
    Report { pages: 2, files: vec![png(), pdf()] }
}

#[tool(next = any)]
fn crash() -> (Media, Broken) {
    (png(), Broken)
}

#[tool(next = any, external)]
fn scan() {}

router! { Office { tools = [Shot, Export, Crash, Scan], memory = Seen } }

#[test]
fn media_alone_is_kept_and_reads_as_a_note() {
    let outcome = Office::run().send("shot");
    assert_eq!((outcome.content(), outcome.media()), ("[image/png, 4 bytes]", &[png()][..]));
}

#[test]
fn media_inside_an_output_is_kept_in_order_and_remembered_by_name() {
    let mut run = Office::run();
    let outcome = run.send("export");
    let notes = ["[image/png, 4 bytes]", r#"[application/pdf "a \"b\", c.pdf", 5 bytes]"#];
    assert_eq!(outcome.to_value(), json!({"pages": 2, "files": notes}));
    assert_eq!(outcome.media(), [png(), pdf()]);
    assert_eq!(run.memory().0, [None, pdf().name().map(str::to_owned)]);
}

#[test]
fn media_of_a_result_that_could_not_be_written_reaches_no_other() {
    let outcomes = Office::run().turn(&["crash", "shot"]);
    assert_eq!(verdicts(&outcomes), ["interrupted", "ok"]);
    assert_eq!((outcomes[0].media().len(), outcomes[1].media().len()), (0, 1));
    assert_eq!(json!(png()), json!({"media_type": "image/png", "data": "iVBORw=="}));
}

#[test]
fn media_survives_a_pause_and_a_snapshot() {
    let mut run = Office::run();
    run.turn(&["export", "scan"]);
    assert_eq!(json(&run.saved())["version"], 2);
    for stored in [run.saved(), fixture("snapshots/v2/media")] {
        let mut run = Office::resume(snapshot(&stored)).unwrap();
        let outcomes = now(run.supply_with_media(run.pause_id(), "", vec![png()])).unwrap();
        assert_eq!(outcomes[0].media(), [png(), pdf()]);
        assert_eq!(
            (outcomes[1].content(), outcomes[1].media()),
            ("[image/png, 4 bytes]", &[png()][..])
        );
    }
    let damaged = Office::resume(snapshot(&run.saved().replace("iVBORw==", "*")));
    assert_says(damaged.unwrap_err(), &["not base64"]);
}

#[test]
fn a_permit_is_settled_with_media() {
    let mut run = Office::run();
    let permit = now(run.admit(call("shot"))).unwrap();
    let outcome = run.settle_with_media(permit, "the page", vec![png()]).unwrap();
    assert_eq!((outcome.content(), outcome.media()), ("the page", &[png()][..]));
}

#[test]
fn base64_is_that_of_rfc_4648() {
    let texts = ["", "Zg==", "Zm8=", "Zm9v", "Zm9vYg==", "Zm9vYmE=", "Zm9vYmFy"];
    for (length, text) in texts.into_iter().enumerate() {
        let media = Media::new("text/plain", &"foobar"[..length]);
        assert_eq!(media.to_base64(), text);
        assert_eq!(Media::from_base64("text/plain", text), Some(media));
    }
    let all = Media::new("a/b", Vec::from_iter(0..=255)).named("all");
    assert_eq!(serde_json::from_value::<Media>(json!(all)).unwrap(), all);
    for text in ["Z", "Zg=a", "Z-8="] {
        assert_eq!(Media::from_base64("a/b", text), None, "{text}");
    }
}

#[test]
fn a_media_type_cannot_carry_other_text() {
    assert_eq!(Media::new("Text/Plain; charset=utf-8", []).media_type(), "text/plain");
    for text in ["png", "image/png,AAAA", "image/png\r\nX: 1", ""] {
        assert_eq!(Media::new(text, []).media_type(), "application/octet-stream");
    }
}
