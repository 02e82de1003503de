//! What the `tracing` feature records. A subscriber is global, so these tests have a process of
//! their own.
#![cfg(feature = "tracing")]

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fmt::Debug;
use std::sync::Once;

use pollster::block_on;
use toolroute::{Call, Mode, Options, Run, router, tool};
use tracing::field::Field;
use tracing::span::{Attributes, Id, Record};
use tracing::{Event, Subscriber};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

#[tool(next = [Pay])]
fn look(#[serde(default)] fail: bool) -> Result<(), &'static str> {
    if fail { Err("broke") } else { Ok(()) }
}

#[tool(next = [])]
fn pay(card: String) -> String {
    card
}

router! { Till { tools = [Look, Pay] } }

fn run(options: Options) -> Run<Till> {
    Till::run().with_options(options)
}

const ARGUMENTS: &str = "gen_ai.tool.call.arguments";

type Fields = BTreeMap<&'static str, String>;

#[derive(Debug, Default)]
struct Trace {
    spans: Vec<Fields>,
    /// Of the spans. An id is used again once its span has closed.
    ids: Vec<Id>,
    events: Vec<Fields>,
}

thread_local! {
    static TRACE: RefCell<Trace> = RefCell::default();
}

struct Recorder;

fn into(fields: &mut Fields) -> impl FnMut(&Field, &dyn Debug) {
    |field, value| {
        let text = format!("{value:?}");
        let is_json = field.name() == ARGUMENTS;
        fields.insert(field.name(), if is_json { text } else { text.trim_matches('"').to_owned() });
    }
}

impl<S: Subscriber> Layer<S> for Recorder {
    fn on_new_span(&self, span: &Attributes<'_>, id: &Id, _: Context<'_, S>) {
        TRACE.with_borrow_mut(|trace| {
            trace.ids.push(id.clone());
            span.record(&mut into(trace.spans.push_mut(Fields::new())));
        });
    }

    fn on_record(&self, id: &Id, values: &Record<'_>, _: Context<'_, S>) {
        TRACE.with_borrow_mut(|trace| {
            let at = trace.ids.iter().rposition(|known| known == id).unwrap();
            values.record(&mut into(&mut trace.spans[at]));
        });
    }

    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        TRACE
            .with_borrow_mut(|trace| event.record(&mut into(trace.events.push_mut(Fields::new()))));
    }
}

fn traced(work: impl FnOnce()) -> Trace {
    static INSTALL: Once = Once::new();
    INSTALL.call_once(|| {
        tracing::subscriber::set_global_default(tracing_subscriber::registry().with(Recorder))
            .unwrap()
    });
    work();
    TRACE.take()
}

#[test]
fn each_call_gets_a_span_under_the_genai_names() {
    let trace = traced(|| {
        let mut run = run(Options::new());
        for (name, arguments) in
            [("pay", r#"{"card":"1"}"#), ("look", r#"{"fail":true}"#), ("look", "")]
        {
            block_on(run.dispatch(Call::new("c1", name, arguments)));
        }
    });
    let field = |name| {
        Vec::from_iter(trace.spans.iter().map(|span| span.get(name).map_or("-", String::as_str)))
    };
    assert_eq!(field("gen_ai.operation.name"), ["execute_tool"; 3]);
    assert_eq!(field("gen_ai.tool.call.id"), ["c1"; 3]);
    assert_eq!(field("gen_ai.tool.name"), ["pay", "look", "look"]);
    assert_eq!(field("otel.name")[0], "execute_tool pay");
    assert_eq!(field("error.type"), ["order", "tool_error", "-"]);
    assert_eq!(field("otel.status_code"), ["ERROR", "ERROR", "-"]);
}

#[test]
fn typed_steps_and_permits_get_spans_too() {
    let trace = traced(|| {
        let failed = block_on(Till::start().to(Look).call(LookInput { fail: true })).unwrap_err();
        let mut run = failed.step.into_run();
        let permit = block_on(run.admit(Call::new("c1", "look", ""))).unwrap();
        run.settle(permit, Err("no".into())).unwrap();
    });
    assert!(trace.spans.iter().map(|span| &span["error.type"]).eq(["tool_error"; 2]));
}

#[test]
fn a_violation_is_one_event_that_says_whether_the_call_was_refused() {
    for (mode, refused) in [(Mode::Strict, "true"), (Mode::Warn, "false")] {
        let trace = traced(|| {
            let mut run = run(Options::new().mode(mode).on_warning(|_| {}));
            block_on(run.dispatch_all([Call::new("1", "look", ""), Call::new("2", "look", "")]));
        });
        let [event] = trace.events.as_slice() else { panic!("{trace:?}") };
        let fields = ["gen_ai.tool.name", "toolroute.rule", "toolroute.prev", "toolroute.refused"];
        assert_eq!(fields.map(|name| &event[name]), ["look", "order", "look", refused]);
    }
}

#[test]
fn arguments_are_left_out_unless_they_are_asked_for() {
    for asked in [false, true] {
        let trace = traced(|| {
            let mut run = run(Options::new().trace_arguments(asked));
            block_on(run.dispatch(Call::new("1", "look", r#"{"fail":"secret"}"#)));
        });
        for recorded in [trace.spans, trace.events] {
            assert_eq!(format!("{recorded:?}").contains("secret"), asked, "{recorded:?}");
        }
    }
}

#[test]
fn a_models_text_cannot_start_a_new_log_line() {
    let trace = traced(|| {
        block_on(
            run(Options::new().trace_arguments(true)).dispatch(Call::new("a\nb", "c\nd", "e\nf")),
        );
    });
    let values: Vec<_> = trace.spans.iter().chain(&trace.events).flat_map(Fields::values).collect();
    assert!(values.len() > 10 && values.iter().all(|value| !value.contains('\n')), "{values:?}");
}

#[test]
fn recorded_arguments_are_json_on_one_line() {
    let (pretty, long) = ("{\r\n\t\"card\": \"a\\n\u{2028}\u{e0001}é'\"\n}", "é".repeat(5000));
    let trace = traced(|| {
        let mut run = run(Options::new().trace_arguments(true));
        for arguments in [pretty, "", "{\"a\n", &format!("\"{long}\"")] {
            block_on(run.dispatch(Call::new("1", "pay", arguments)));
        }
    });
    let texts = Vec::from_iter(trace.spans.iter().map(|span| &span[ARGUMENTS]));
    assert!(texts.iter().all(|text| !text.contains(['\n', '\r', '\u{2028}']) && text.len() < 2100));
    let read = |text: &str| serde_json::from_str::<serde_json::Value>(text).unwrap();
    assert_eq!([read(texts[0]), read(texts[1])], [read(pretty), read("{}")]);
    assert_eq!(read(texts[2]), "{\"a\n");
    assert!(read(texts[3]).as_str().unwrap().ends_with("é..."));
}

#[tool(next = any, read_only)]
async fn wait(#[serde(default)] long: bool) {
    if long {
        std::future::pending::<()>().await;
    }
}

#[tool(next = any, approval)]
fn sign() {}

#[tool(next = any, external)]
fn locate() {}

#[tool(next = any, max_calls = 1)]
fn stamp() {}

router! { Desk { tools = [Wait, Sign, Locate, Stamp] } }

fn errors<'a>(spans: impl IntoIterator<Item = &'a Fields>, field: &str) -> Vec<String> {
    let error = |span: &Fields| span.get(field).cloned().unwrap_or("-".into());
    spans.into_iter().map(|span| format!("{} {}", span["gen_ai.tool.name"], error(span))).collect()
}

#[test]
fn a_call_that_is_dropped_denied_or_fails_elsewhere_has_an_error_type() {
    fn time_out(work: impl Future) {
        let mut context = std::task::Context::from_waker(std::task::Waker::noop());
        assert!(std::pin::pin!(work).poll(&mut context).is_pending());
    }
    let trace = traced(|| {
        let mut run = Desk::run();
        time_out(run.dispatch(Call::new("1", "wait", r#"{"long":true}"#)));
        time_out(Desk::start().to(Wait).call(WaitInput { long: true }).into_future());
        drop(block_on(run.admit(Call::new("2", "stamp", ""))).unwrap());
        block_on(run.dispatch(Call::new("3", "sign", "")));
        block_on(run.deny(run.pause().unwrap().id(), "no")).unwrap();
        block_on(run.dispatch(Call::new("4", "locate", "")));
        block_on(run.supply(run.pause().unwrap().id(), Err("lost".into()))).unwrap();
    });
    assert_eq!(
        errors(&trace.spans, "error.type").join(", "),
        "wait interrupted, wait interrupted, stamp interrupted, sign -, sign approval, locate -, \
         locate tool_error"
    );
}

#[cfg(feature = "rig")]
#[test]
fn under_rig_each_call_has_one_span_with_its_error() {
    use rig_core::message::{AssistantContent, ToolCall, ToolFunction, ToolName};
    use rig_core::test_utils::{MockCompletionModel, MockTurn};
    use toolroute::rig::{Conversation, WithRouter};

    let turn = |calls: &[(&str, &str)]| {
        MockTurn::from_contents(calls.iter().enumerate().map(|(id, (name, arguments))| {
            let function = ToolFunction::parse(ToolName::new(*name).unwrap(), arguments);
            AssistantContent::ToolCall(ToolCall::from_wire(id.to_string(), function))
        }))
    };
    let model = MockCompletionModel::from_turns([
        turn(&[("wait", "{}"), ("wait", "{}"), ("stamp", "{}"), ("wait", "["), ("stamp", "{}")]),
        turn(&[("wipe", "{}")]),
        turn(&[("sign", "{}")]),
        turn(&[("wait", r#"{"long":true}"#)]),
    ]);
    let agent = rig_agent::AgentBuilder::new(model).router(Desk).build();
    let trace = traced(|| {
        let chat = Conversation::new(Desk::run(), Vec::new());
        block_on(chat.prompt(&agent, "go").tool_concurrency(8).run()).unwrap_err();
        let mut denied = Box::pin(chat.deny(&agent, chat.pause().unwrap().id(), "").unwrap().run());
        for _ in 0..100 {
            assert!(block_on(async { futures::poll!(&mut denied) }).is_pending());
        }
    });
    let is_call =
        |span: &&Fields| span.get("gen_ai.operation.name").is_some_and(|it| it == "execute_tool");
    let calls = || trace.spans.iter().filter(is_call);
    assert_eq!(
        errors(calls(), "gen_ai.tool.error.type").join(", "),
        "wait -, wait -, stamp -, wait arguments, stamp max_calls, wipe -, sign -, sign approval, \
         wait interrupted"
    );
    // rig opens no span for a tool that it does not have.
    assert_eq!(errors(calls(), "error.type")[5], "wipe unknown_tool");
}
