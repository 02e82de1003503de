fn main() {
    use toolroute::{Call, router, tool};

    #[derive(serde::Deserialize, schemars::JsonSchema)]
    struct Range {
        from: u8,
    }

    #[tool(next = [Stop], max_calls = 1 per range.from)]
    fn count(range: Range) -> u8 {
        range.from + 1
    }

    #[tool(next = [])]
    async fn stop() {}

    router! { Local { tools = [Count, Stop] } }

    let call = Call::new("", "count", r#"{"range":{"from":1}}"#);
    assert_eq!(pollster::block_on(Local::run().dispatch(call)).content(), "2");
}
