//! Dispatch against the tool registries of rmcp and rig: a name and JSON text in, result text out.

use std::hint::black_box;

use rig_agent::tool::{Tool, ToolContext, ToolSet};
use rmcp::handler::server::router::tool::{ToolRoute, ToolRouter};
use rmcp::handler::server::tool::ToolCallContext;
use rmcp::handler::server::wrapper::Parameters;
use rmcp::model::{CallToolRequestParams, CallToolResponse, JsonObject, RequestId};
use rmcp::service::RequestContext;

#[path = "support/clock.rs"]
mod clock;
#[path = "support/report.rs"]
mod report;
#[path = "support/shop.rs"]
mod shop;

use clock::{race, ready};
use report::{Target, row};
use shop::{Receipt, RefundArgs};

fn main() {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build().unwrap();
    let _inside = runtime.enter();

    let (transport, _client) = tokio::io::duplex(64);
    let service = rmcp::service::serve_directly(McpShop, transport, None);
    let route = ToolRoute::new(
        rmcp::model::Tool::new("refund", "Refund an order.", JsonObject::new()),
        mcp_refund,
    );
    let router = ToolRouter::new().with_route(route);
    // Cloning one context is cheaper than the new one that a server makes for each request.
    let context = RequestContext::new(RequestId::Number(1), service.peer().clone());
    compare("rmcp's ToolRouter / dispatch", |name, arguments| {
        let request = CallToolRequestParams::new(name)
            .with_arguments(serde_json::from_str(arguments).unwrap());
        match ready(router.call(ToolCallContext::new(&McpShop, request, context.clone()))) {
            Ok(CallToolResponse::Complete(mut result)) => match result.content.pop() {
                Some(rmcp::model::ContentBlock::Text(content)) => content.text,
                other => panic!("{other:?}"),
            },
            other => panic!("{other:?}"),
        }
    });

    let mut tools = ToolSet::default();
    tools.add_tool(RigRefund);
    let mut context = ToolContext::default();
    compare("rig's ToolSet / dispatch", |name, arguments| {
        ready(tools.execute(name, arguments, &mut context)).output().render()
    });
}

fn compare(work: &str, mut theirs: impl FnMut(&'static str, &str) -> String) {
    let (mut run, arguments) = (shop::Shop::run(), shop::arguments(0));
    let mut ours = |_| shop::guarded(&mut run, black_box("refund"), black_box(&arguments));
    let mut theirs = |_| theirs(black_box("refund"), black_box(&arguments));
    let json = |text: String| serde_json::from_str::<serde_json::Value>(&text).unwrap();
    assert_eq!(json(ours(0)), json(theirs(0)));
    let (ours, theirs) = race(ours, theirs);
    row(work, &format!("{theirs:.1} ns / {ours:.1} ns"), theirs / ours, Target::None);
}

struct McpShop;

impl rmcp::ServerHandler for McpShop {}

async fn mcp_refund(Parameters(args): Parameters<RefundArgs>) -> Result<String, String> {
    let receipt = shop::refund(args.order_id, args.reason, args.amount_cents).await?;
    serde_json::to_string(&receipt).map_err(|error| error.to_string())
}

struct RigRefund;

impl Tool for RigRefund {
    const NAME: &'static str = "refund";
    type Args = RefundArgs;
    type Output = Receipt;
    type Error = std::io::Error;

    fn description(&self) -> String {
        "Refund an order.".to_owned()
    }

    fn parameters(&self) -> serde_json::Value {
        schemars::schema_for!(RefundArgs).to_value()
    }

    async fn call(&self, _: &mut ToolContext, args: RefundArgs) -> Result<Receipt, std::io::Error> {
        shop::refund(args.order_id, args.reason, args.amount_cents)
            .await
            .map_err(std::io::Error::other)
    }
}
