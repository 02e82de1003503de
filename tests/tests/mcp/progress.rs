//! What a tool reports reaches the client with rising numbers, a total, and always its last word.

use serde_json::{Value, json};
use toolroute::{Context, mcp::Server, router, tool};

use crate::client::{Client, Era};

#[tool(next = any)]
fn count(#[context] context: Context<'_>, to: u64) {
    (1..=to).for_each(|done| context.progress_of(done, to, &format!("step {done}")));
}

#[tool(next = any)]
fn stumble(#[context] context: Context<'_>) {
    context.progress_of(0, 3, "");
    context.progress_of(2, 3, "two");
    context.progress("still two");
    context.progress_of(1, 3, "back");
    context.progress_of(3, 3, "done");
}

router! { Work { tools = [Count, Stumble] } }

async fn reports(era: Era, name: &str, arguments: Value) -> Vec<Value> {
    let mut client = Client::new(&Server::new(Work), era).await;
    let params = json!({ "name": name, "arguments": arguments, "_meta": { "progressToken": 7 } });
    client.request("tools/call", params).await;
    let reports: Vec<_> = client.inbox.iter().map(|message| message["params"].clone()).collect();
    assert!(reports.is_sorted_by(|a, b| a["progress"].as_f64() < b["progress"].as_f64()));
    reports
}

in_both_eras! {
    async fn the_last_report_of_a_burst_arrives(era) {
        let reports = reports(era, "count", json!({ "to": 1000 })).await;
        let last = json!({ "progressToken": 7, "progress": 1000.0, "total": 1000.0, "message": "step 1000" });
        assert_eq!((reports.len(), reports.last()), (256, Some(&last)));
    }

    async fn numbers_rise_and_keep_their_total_whatever_the_tool_reports(era) {
        let reports = reports(era, "stumble", json!({})).await;
        let shown = reports.iter().map(|it| json!([it["progress"].as_f64().unwrap() as u8, it["total"], it["message"]]));
        let expected = json!([[0, 3.0, null], [2, 3.0, "two"], [2, 3.0, "still two"], [2, 3.0, "back"], [3, 3.0, "done"]]);
        assert_eq!(Value::from_iter(shown), expected);
    }
}
