//! Spans and events for `tracing`, under OpenTelemetry's GenAI names. Without the feature, nothing.

use super::options::Config;
use crate::guard::call::Call;
pub(crate) use imp::CallSpan;
pub(super) use imp::violation;

impl CallSpan {
    #[inline]
    pub(super) fn of(config: &Config, call: &Call<'_>) -> Self {
        Self::new(config, call.id(), call.name(), Some(call.arguments()))
    }
}

#[cfg(feature = "tracing")]
mod imp {
    use tracing::field::Empty;
    use tracing::{Instrument, Span};

    use crate::guard::violation::Violation;
    use crate::run::options::Config;
    use crate::run::outcome::{Outcome, Verdict};
    use crate::text::Excerpt;

    #[derive(Debug)]
    pub(crate) struct CallSpan(Span);

    impl CallSpan {
        #[inline]
        pub(crate) fn new(config: &Config, id: &str, name: &str, arguments: Option<&str>) -> Self {
            Self(tracing::info_span!(
                target: "toolroute",
                "execute_tool",
                otel.name = %format_args!("execute_tool {}", Excerpt::name(name)),
                otel.status_code = Empty,
                gen_ai.operation.name = "execute_tool",
                gen_ai.tool.name = %Excerpt::name(name),
                "gen_ai.tool.type" = "function",
                gen_ai.tool.call.id = %Excerpt::text(id),
                gen_ai.tool.call.arguments = arguments.filter(|_| config.trace_arguments).map(|text| tracing::field::display(Excerpt::reason(text))),
                "error.type" = Empty,
            ))
        }

        #[inline]
        pub(crate) fn cover<F: Future>(&self, work: F) -> impl Future<Output = F::Output> + use<F> {
            work.instrument(self.0.clone())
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
            match &outcome.verdict {
                Verdict::Succeeded { .. } | Verdict::Pending => {}
                Verdict::Failed => self.record_error("tool_error"),
                Verdict::Interrupted => self.record_error("interrupted"),
                Verdict::Refused(violation) => self.record_error(violation.rule().as_str()),
            }
        }

        fn record_error(&self, kind: &str) {
            self.0.record("error.type", kind).record("otel.status_code", "ERROR");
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

    impl CallSpan {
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
