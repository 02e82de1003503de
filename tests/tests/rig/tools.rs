//! A router's tools have what rig's own have: images in results, and the tool context.

use rig_core::message::{
    DocumentSourceKind, ImageMediaType, Message, ToolResultContent, UserContent,
};
use rig_core::tool::{ContextValue, ToolContext};
use serde::{Deserialize, Serialize};
use toolroute::rig::{Conversation, Stop, WithRouter};
use toolroute::{Call, Context, Media, Options, router, tool};

use crate::support::*;

#[derive(Serialize, Deserialize)]
struct Tenant(String);

impl ContextValue for Tenant {
    const KEY: &'static str = "tenant";
}

fn tenant(name: &str) -> ToolContext {
    let mut context = ToolContext::new();
    context.insert(Tenant(name.into())).unwrap();
    context
}

fn tenant_of(context: Context<'_>) -> String {
    context.tool_context().map_or("nobody".into(), |it| it.require::<Tenant>().unwrap().0)
}

#[tool(next = any, read_only)]
fn who(key: String, #[context] context: Context<'_>) -> String {
    format!("{key} {}", tenant_of(context))
}

#[tool(next = any, approval)]
fn sign(key: String, #[context] context: Context<'_>) -> String {
    format!("{key} {}", tenant_of(context))
}

#[tool(next = any)]
fn shoot(key: String) -> Media {
    Media::new(&key, b"abc")
}

#[tool(next = any)]
fn album(key: String) -> (String, Vec<Media>) {
    let kinds = ["image/jpeg", "application/pdf", "image/png"];
    (key, kinds.map(|kind| Media::new(kind, b"abc")).into())
}

router! { Studio { tools = [Who, Sign, Shoot, Album] } }

#[tokio::test]
async fn a_tool_reads_the_context_of_the_prompt_that_runs_it() {
    for surface in SURFACES {
        let (builder, model, _) = surface.script(&["who a, who b, sign c, who d", "say ok"]);
        let agent = builder.router(Studio).build();
        let chat = Conversation::new(Studio::run(), Vec::new());
        let runner = chat.prompt(&agent, "go").tool_context(tenant("north")).tool_concurrency(4);
        assert_eq!(surface.stop(runner).await, Stop::Paused);
        let runner = chat.approve(&agent, pause_id(&chat).await).unwrap();
        surface.run(runner.tool_context(tenant("south"))).await.unwrap();
        assert_eq!(told(&model), ["a north", "b north", "c south", "d south"]);

        let mut other = Studio::run().with_options(chat.run().await.options().clone());
        let outcome = other.dispatch(Call::new("", "who", r#"{"key":"e"}"#)).await;
        assert_eq!(outcome.content(), "e nobody");
    }
}

#[tokio::test]
async fn images_arrive_as_images_and_are_stored_so() {
    for surface in SURFACES {
        let turn = "shoot image/png, album x, shoot image/tiff, sign x";
        let (builder, model, _) = surface.script(&[turn, "say ok"]);
        let agent = builder.router(Studio).build();
        let chat = Conversation::new(Studio::run(), Vec::new());
        assert_eq!(surface.stop(chat.prompt(&agent, "go")).await, Stop::Paused);
        let chat = reopen(&stored(&chat), Studio, (), Options::new());
        surface.run(chat.deny(&agent, pause_id(&chat).await, "").unwrap()).await.unwrap();

        let kind = |content: &ToolResultContent| {
            let ToolResultContent::Image(image) = content else { return None };
            assert_eq!(image.data, DocumentSourceKind::Base64("YWJj".into()));
            image.media_type.clone()
        };
        let kinds = |item: &UserContent| match item {
            UserContent::ToolResult(result) => result.content.iter().map(kind).collect(),
            _ => Vec::new(),
        };
        let Some(Message::User { content }) = model.requests()[1].chat_history.pop() else {
            panic!()
        };
        let [png, jpeg] = [ImageMediaType::PNG, ImageMediaType::JPEG].map(Some);
        assert_eq!(
            content.iter().map(kinds).collect::<Vec<_>>(),
            [vec![png.clone()], vec![None, jpeg, png], vec![None], vec![None]]
        );
        assert!(told(&model)[1].contains("[application/pdf, 3 bytes]"));
    }
}
