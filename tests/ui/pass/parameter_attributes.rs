use std::collections::BTreeMap;

use toolroute::serde_json::json;
use toolroute::{Call, ToolSpec, router, tool};

#[derive(Default, serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "lowercase")]
enum Cabin {
    #[default]
    Economy,
    Business,
}

#[tool(next = any)]
#[serde(rename_all = "camelCase")]
fn book(
    /// Where to sit.
    #[serde(default)]
    cabin_class: Cabin,
    upgrade: Option<Cabin>,
    #[schemars(length(min = 1))] legs: Vec<Cabin>,
    #[schemars(range(max = 9))] seats: u8,
    #[serde(flatten)] notes: BTreeMap<String, String>,
) -> (Cabin, Option<Cabin>, usize, u8, BTreeMap<String, String>) {
    (cabin_class, upgrade, legs.len(), seats, notes)
}

router! { Airline { tools = [Book] } }

fn main() {
    let schema = ToolSpec::of::<Book>().schema();
    let fields = &schema["properties"];
    assert_eq!(schema["required"], json!(["legs", "seats"]));
    assert_eq!(fields["cabinClass"]["description"], "Where to sit.");
    assert_eq!(fields["cabinClass"]["default"], "economy");
    assert_eq!((&fields["legs"]["minItems"], &fields["seats"]["maximum"]), (&json!(1), &json!(9)));

    let call = Call::new("", "book", r#"{"cabinClass":null,"legs":["business"],"seats":2,"meal":"fish"}"#);
    let outcome = pollster::block_on(Airline::run().dispatch(call));
    assert_eq!(outcome.to_value(), json!(["economy", null, 1, 2, {"meal": "fish"}]));
}
