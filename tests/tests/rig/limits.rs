//! What rig's hooks do not let the adapter prevent. If one of these tests fails after an upgrade of
//! rig, a limit in `docs/rig-details.md` may have gone.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll, Wake, Waker};

use rig_agent::agent::{
    AgentHook, DispatchAction, DispatchEvent, HookContext, OutcomeAction, OutcomeEvent,
};
use toolroute::rig::{Conversation, Stop, WithRouter};
use toolroute::{Graph, Options};

use crate::support::*;

/// Stops the prompt at the call with the key `early` before it runs, and at `late` after it has.
struct Stopper;

impl AgentHook for Stopper {
    async fn on_dispatch(&self, _: &HookContext, event: DispatchEvent<'_>) -> DispatchAction {
        match event.tool_args() {
            Some(arguments) if arguments.contains("early") => DispatchAction::stop("stopped"),
            _ => DispatchAction::Proceed,
        }
    }

    async fn on_outcome(&self, _: &HookContext, event: OutcomeEvent<'_>) -> OutcomeAction {
        match event.tool_args() {
            Some(arguments) if arguments.contains("late") => OutcomeAction::stop("stopped"),
            _ => OutcomeAction::Proceed,
        }
    }
}

struct Woken(AtomicBool);

impl Wake for Woken {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Ordering::Relaxed);
    }
}

/// `None` if the future is pending and nothing has asked for another poll. With no runtime and no
/// I/O, that is for good.
fn unless_it_hangs<T>(future: impl Future<Output = T>) -> Option<T> {
    let (mut future, woken) = (Box::pin(future), Arc::new(Woken(true.into())));
    let waker = Waker::from(Arc::clone(&woken));
    while woken.0.swap(false, Ordering::Relaxed) {
        if let Poll::Ready(value) = future.as_mut().poll(&mut Context::from_waker(&waker)) {
            return Some(value);
        }
    }
    None
}

#[test]
fn a_stop_before_a_call_strands_those_queued_behind_it_only_if_tools_are_concurrent() {
    for (surface, concurrency) in SURFACES.into_iter().flat_map(|s| [(s, 1), (s, 3)]) {
        let (builder, model, log) = surface.script(&["read a, read early, read b", "say ok"]);
        let agent = builder.router(routing::<Shop>(&log, Options::new())).build();
        let chat = Conversation::new(Shop::run_with(log.clone()), Vec::new());
        let runner = chat.prompt(&agent, "go").add_hook(Stopper).tool_concurrency(concurrency);
        let stopped = unless_it_hangs(surface.run(runner)).map(|reply| reply.is_err());
        assert_eq!(stopped, (concurrency == 1).then_some(true));

        // Dropping the stranded prompt has freed the conversation.
        unless_it_hangs(surface.run(chat.retry(&agent))).unwrap().unwrap();
        assert_eq!(log.all(), ["read a"]);
        assert_parts(&told(&model), &["paid", "cancelled", "not run"]);
    }
}

#[test]
fn a_stop_after_a_call_strands_nothing() {
    for surface in SURFACES {
        let (builder, _, log) = surface.script(&["read a, read late, read b"]);
        let agent = builder.router(routing::<Shop>(&log, Options::new())).add_hook(Stopper).build();
        let reply = unless_it_hangs(surface.run(agent.prompt("go").tool_concurrency(3))).unwrap();
        assert!(reply.unwrap_err().to_string().contains("stopped"));
    }
}

#[tokio::test]
async fn a_rewrite_on_a_conversations_runner_comes_after_a_graphs_check() {
    for surface in SURFACES {
        let graph = Graph::builder("Mail").tool_any("send").max_calls("send", "1 per key");
        let graph = graph.build().unwrap();
        let (builder, _, log) = surface.script(&["send new, send old, send b"]);
        let agent = builder.dynamic_tool(rig_tool("send", &log)).router(graph.clone()).build();
        let chat = Conversation::new(graph.run(), Vec::new());
        assert_eq!(surface.stop(chat.prompt(&agent, "go").add_hook(Meddler)).await, Stop::Setup);
        assert_eq!(log.all(), ["send new", "send new"]);
    }
}

#[tokio::test]
async fn no_rewrite_comes_after_a_routers_check() {
    for surface in SURFACES {
        let (builder, model, log) = surface.script(&["read old, mail new, mail b", "say ok"]);
        let agent = builder.router(Shop).build();
        let chat = Conversation::new(Shop::run_with(log.clone()), Vec::new());
        surface.run(chat.prompt(&agent, "go").add_hook(Meddler)).await.unwrap();
        assert_eq!(log.all(), ["read new", "mail new"]);
        assert_parts(&told(&model), &["paid", "sent", "not run"]);
    }
}
