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

type Fields = BTreeMap<&'static str, String>;

#[derive(Debug, Default)]
struct Trace {
    spans: Vec<Fields>,
    events: Vec<Fields>,
}

thread_local! {
    static TRACE: RefCell<Trace> = RefCell::default();
}

struct Recorder;

fn into(fields: &mut Fields) -> impl FnMut(&Field, &dyn Debug) {
    |field, value| {
        drop(fields.insert(field.name(), format!("{value:?}").trim_matches('"').to_owned()))
    }
}

impl<S: Subscriber> Layer<S> for Recorder {
    fn on_new_span(&self, span: &Attributes<'_>, _: &Id, _: Context<'_, S>) {
        TRACE.with_borrow_mut(|trace| span.record(&mut into(trace.spans.push_mut(Fields::new()))));
    }

    fn on_record(&self, _: &Id, values: &Record<'_>, _: Context<'_, S>) {
        TRACE.with_borrow_mut(|trace| values.record(&mut into(trace.spans.last_mut().unwrap())));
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
