//! Titles and the schemas of outputs.

use schemars::JsonSchema;
use serde::Serialize;
use serde_json::json;
use toolroute::{Tool, ToolSpec, tool};

#[derive(Serialize, JsonSchema)]
struct Receipt {
    #[serde(rename(serialize = "totalCents"))]
    cents: u32,
}

#[derive(Serialize)]
struct Opaque(u8);

#[tool(next = any, title = "Pay a bill")]
fn pay() -> Result<Receipt, String> {
    Ok(Receipt { cents: 1 })
}

#[tool(next = any)]
fn peek() -> Opaque {
    Opaque(1)
}

#[tool(next = any)]
fn save() -> Result<(), String> {
    Ok(())
}

#[tool(next = any)]
fn wait() {}

#[test]
fn a_title_is_there_only_if_it_was_given() {
    assert_eq!(Pay::TITLE, Some("Pay a bill"));
    assert_eq!(ToolSpec::of::<Pay>().title(), Some("Pay a bill"));
    assert_eq!(ToolSpec::of::<Peek>().title(), None);
}

#[test]
fn the_output_schema_describes_a_success_as_it_is_written() {
    let schema = ToolSpec::of::<Pay>().output_schema().unwrap();
    assert_eq!(schema["type"], "object");
    assert_eq!(schema["required"], json!(["totalCents"]));
}

#[test]
fn an_output_without_json_schema_or_without_content_has_no_schema() {
    assert_eq!(ToolSpec::of::<Peek>().output_schema(), None);
    assert_eq!(ToolSpec::of::<Save>().output_schema(), None);
    assert_eq!(ToolSpec::of::<Wait>().output_schema(), None);
}
