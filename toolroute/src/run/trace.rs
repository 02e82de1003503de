//! Spans and events for `tracing`, under OpenTelemetry's GenAI names. Without the feature, nothing.

use super::options::Config;
use crate::guard::call::Call;
pub(crate) use imp::CallSpan;
pub(super) use imp::violation;
#[cfg(feature = "rig")]
pub(crate) use imp::{HostSpan, HostSpans};

impl CallSpan {
    #[inline]
    pub(super) fn of(config: &Config, call: &Call<'_>) -> Self {
        Self::new(config, call.id(), call.name(), Some(call.arguments()))
    }
}

#[cfg(feature = "tracing")]
mod imp {
    use std::fmt::{self, Write};
    use std::sync::atomic::{AtomicBool, Ordering};

    use serde::de::IgnoredAny;
    use tracing::field::{Empty, display};
    use tracing::{Instrument, Span};

    use crate::guard::violation::Violation;
    use crate::run::options::Config;
    use crate::run::outcome::{Outcome, Verdict};
    use crate::text::Excerpt;

    /// The longest arguments that are recorded whole, in bytes.
    const MAX_ARGUMENTS: usize = 2000;

    #[derive(Debug)]
    pub(crate) struct CallSpan {
        span: Span,
        /// The call has begun, and has no outcome yet.
        is_open: AtomicBool,
    }

    /// The `execute_tool` span that rig has opened for a call. A call gets one span, so it is ours too.
    #[cfg(feature = "rig")]
    #[derive(Clone)]
    pub(crate) struct HostSpan(Span);

    /// By the ids of their calls. While a run is lent these, it opens no span of its own.
    #[cfg(feature = "rig")]
    pub(crate) struct HostSpans(pub(crate) Vec<(String, HostSpan)>);

    #[cfg(feature = "rig")]
    impl HostSpan {
        pub(crate) fn current() -> Option<Self> {
            let span = Span::current();
            let site = span.metadata()?;
            (site.name() == "execute_tool" && site.target().starts_with("rig"))
                .then_some(Self(span))
        }

        pub(crate) fn name_call(&self, id: &str, name: &str) {
            self.0.record("gen_ai.tool.name", display(Excerpt::name(name)));
            self.0.record("gen_ai.tool.call.id", display(Excerpt::text(id)));
        }

        pub(crate) fn fail(&self, kind: &str) {
            record_error(&self.0, kind);
        }
    }

    impl CallSpan {
        #[inline]
        pub(crate) fn new(config: &Config, id: &str, name: &str, arguments: Option<&str>) -> Self {
            let arguments =
                arguments.filter(|_| config.trace_arguments).map(|it| display(Json(it)));
            #[cfg(feature = "rig")]
            if let Some(HostSpans(spans)) = config.observers.lent() {
                let span = spans.iter().find(|(call, _)| call == id);
                let span = span.map_or_else(Span::none, |(_, span)| span.0.clone());
                span.record("gen_ai.tool.call.arguments", arguments);
                return Self { span, is_open: false.into() };
            }
            let span = tracing::info_span!(
                target: "toolroute",
                "execute_tool",
                otel.name = %format_args!("execute_tool {}", Excerpt::name(name)),
                otel.status_code = Empty,
                gen_ai.operation.name = "execute_tool",
                gen_ai.tool.name = %Excerpt::name(name),
                "gen_ai.tool.type" = "function",
                gen_ai.tool.call.id = %Excerpt::text(id),
                gen_ai.tool.call.arguments = arguments,
                "error.type" = Empty,
            );
            Self { span, is_open: false.into() }
        }

        /// For a call that runs elsewhere from now on.
        pub(crate) fn begun(self) -> Self {
            self.is_open.store(true, Ordering::Relaxed);
            self
        }

        #[inline]
        pub(crate) fn cover<F: Future>(&self, work: F) -> impl Future<Output = F::Output> + use<F> {
            self.is_open.store(true, Ordering::Relaxed);
            work.instrument(self.span.clone())
        }

        /// Covers a call to its end.
        #[inline]
        pub(crate) async fn around(self, call: impl Future<Output = Outcome>) -> Outcome {
            let outcome = self.cover(call).await;
            self.record(&outcome);
            outcome
        }

        #[inline]
        pub(crate) fn record(&self, outcome: &Outcome) {
            self.is_open.store(false, Ordering::Relaxed);
            let kind = match &outcome.verdict {
                Verdict::Succeeded { .. } | Verdict::Pending => return,
                Verdict::Failed => "tool_error",
                Verdict::Interrupted => "interrupted",
                Verdict::Refused(violation) => violation.rule().as_str(),
            };
            record_error(&self.span, kind);
        }
    }

    /// A timeout drops the call, and with it the span.
    impl Drop for CallSpan {
        #[inline]
        fn drop(&mut self) {
            if *self.is_open.get_mut() {
                record_error(&self.span, "interrupted");
            }
        }
    }

    /// A span takes only the fields that it declares, and rig's has its own name for the first.
    fn record_error(span: &Span, kind: &str) {
        span.record("error.type", kind).record("otel.status_code", "ERROR");
        span.record("gen_ai.tool.error.type", kind);
    }

    /// Arguments as JSON on one line. What is not JSON, or is too long, becomes a JSON string.
    struct Json<'a>(&'a str);

    impl fmt::Display for Json<'_> {
        fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
            let text = if self.0.trim().is_empty() { "{}" } else { self.0 };
            let (start, rest) = text.split_at(text.floor_char_boundary(MAX_ARGUMENTS));
            let json = match rest.is_empty() {
                true if serde_json::from_str::<IgnoredAny>(text).is_ok() => text.to_owned(),
                true => serde_json::Value::from(text).to_string(),
                false => serde_json::Value::from(format!("{start}...")).to_string(),
            };
            json.chars().try_for_each(|c| match c {
                // In JSON, these stand only between tokens, and the invisible ones only in strings.
                '\n' | '\r' | '\t' => Ok(()),
                '"' | '\'' | '\\' => out.write_char(c),
                _ if c.escape_debug().len() == 1 => out.write_char(c),
                _ => {
                    c.encode_utf16(&mut [0; 2]).iter().try_for_each(|it| write!(out, "\\u{it:04x}"))
                }
            })
        }
    }

    pub(crate) fn violation(config: &Config, violation: &Violation, refused: bool) {
        tracing::warn!(
            target: "toolroute",
            {
                gen_ai.tool.name = violation.next(),
                toolroute.rule = violation.rule().as_str(),
                toolroute.prev = violation.prev(),
                toolroute.refused = refused,
                toolroute.reason = config.trace_arguments.then(|| violation.reason()),
            },
            "tool call broke a rule"
        );
    }
}

#[cfg(not(feature = "tracing"))]
mod imp {
    use crate::guard::violation::Violation;
    use crate::run::options::Config;
    use crate::run::outcome::Outcome;

    #[derive(Debug)]
    pub(crate) struct CallSpan;

    #[cfg(feature = "rig")]
    #[derive(Clone)]
    pub(crate) struct HostSpan;

    #[cfg(feature = "rig")]
    pub(crate) struct HostSpans(#[expect(dead_code)] pub(crate) Vec<(String, HostSpan)>);

    #[cfg(feature = "rig")]
    impl HostSpan {
        pub(crate) fn current() -> Option<Self> {
            None
        }

        pub(crate) fn name_call(&self, _: &str, _: &str) {}

        pub(crate) fn fail(&self, _: &str) {}
    }

    impl CallSpan {
        pub(crate) fn begun(self) -> Self {
            self
        }

        #[inline]
        pub(crate) fn new(_: &Config, _: &str, _: &str, _: Option<&str>) -> Self {
            Self
        }

        #[inline]
        pub(crate) fn cover<F: Future>(&self, work: F) -> F {
            work
        }

        #[inline]
        pub(crate) fn around<F: Future>(self, call: F) -> F {
            call
        }

        #[inline]
        pub(crate) fn record(&self, _: &Outcome) {}
    }

    pub(crate) fn violation(_: &Config, _: &Violation, _: bool) {}
}
