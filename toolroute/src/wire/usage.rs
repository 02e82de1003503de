//! How many tokens a response took.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::Format;

/// The tokens of one response, counted the same way for every provider. A count that the provider
/// did not give is 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Usage {
    input_tokens: u64,
    cache_read_tokens: u64,
    cache_write_tokens: u64,
    output_tokens: u64,
    reasoning_tokens: u64,
}

impl Usage {
    /// All the tokens of the request, cached or not.
    pub fn input_tokens(&self) -> u64 {
        self.input_tokens
    }

    /// The input tokens that were read from the prompt cache.
    pub fn cache_read_tokens(&self) -> u64 {
        self.cache_read_tokens
    }

    /// The input tokens that were written to the prompt cache.
    pub fn cache_write_tokens(&self) -> u64 {
        self.cache_write_tokens
    }

    /// All the tokens that the model wrote, reasoning included.
    pub fn output_tokens(&self) -> u64 {
        self.output_tokens
    }

    /// The output tokens that were reasoning.
    pub fn reasoning_tokens(&self) -> u64 {
        self.reasoning_tokens
    }
}

/// The counts as the provider gave them. A stream gives running totals, each in any of its events.
#[derive(Default)]
pub(super) struct Counts {
    given: Option<Usage>,
    total: u64,
}

impl Counts {
    /// Takes whatever counts a response or an event holds.
    pub fn note(&mut self, format: Format, event: &Value) {
        let holders = match format {
            Format::OpenAiChat => [&event["usage"], &event["x_groq"]["usage"]],
            Format::OpenAiResponses => [&event["usage"], &event["response"]["usage"]],
            Format::Anthropic => [&event["usage"], &event["message"]["usage"]],
            Format::Gemini => [&event["usageMetadata"], &Value::Null],
            Format::Bedrock => [&event["usage"], &event["metadata"]["usage"]],
            Format::Ollama => [event, &Value::Null],
        };
        for given in holders.into_iter().filter(|given| given.is_object()) {
            let total = given["total_tokens"].as_u64().or(given["totalTokenCount"].as_u64());
            self.total = total.filter(|total| *total > 0).unwrap_or(self.total);
            for (at, places) in places(format).into_iter().enumerate() {
                let found = places.iter().filter_map(|place| given.pointer(place)?.as_u64());
                let Some(count) = found.max() else { continue };
                let usage = self.given.get_or_insert_default();
                let counts = [
                    &mut usage.input_tokens,
                    &mut usage.cache_read_tokens,
                    &mut usage.cache_write_tokens,
                    &mut usage.output_tokens,
                    &mut usage.reasoning_tokens,
                ];
                // Some servers fill every event with zeros.
                if count > 0 {
                    *counts[at] = count;
                }
            }
        }
    }

    pub fn total(self, format: Format) -> Option<Usage> {
        let mut usage = self.given?;
        match format {
            Format::Anthropic | Format::Bedrock => {
                let cached = usage.cache_read_tokens.saturating_add(usage.cache_write_tokens);
                usage.input_tokens = usage.input_tokens.saturating_add(cached);
            }
            Format::Gemini => {
                usage.output_tokens = usage.output_tokens.saturating_add(usage.reasoning_tokens);
                // The rest is what its built-in tools gave it to read.
                let rest = self.total.saturating_sub(usage.output_tokens);
                usage.input_tokens = usage.input_tokens.max(rest);
            }
            // Some compatible servers count the reasoning only in their total.
            Format::OpenAiChat => {
                let written = self.total.saturating_sub(usage.input_tokens);
                let hidden = written.saturating_sub(usage.output_tokens);
                usage.output_tokens += hidden;
                usage.reasoning_tokens = usage.reasoning_tokens.max(hidden);
            }
            _ => {}
        }
        Some(usage)
    }
}

/// Where a format keeps each field of [`Usage`], in their order.
fn places(format: Format) -> [&'static [&'static str]; 5] {
    match format {
        Format::OpenAiChat => [
            &["/prompt_tokens"],
            &["/prompt_tokens_details/cached_tokens", "/prompt_cache_hit_tokens"],
            &["/prompt_tokens_details/cache_write_tokens"],
            &["/completion_tokens"],
            &["/completion_tokens_details/reasoning_tokens"],
        ],
        Format::OpenAiResponses => [
            &["/input_tokens"],
            &["/input_tokens_details/cached_tokens"],
            &["/input_tokens_details/cache_write_tokens"],
            &["/output_tokens"],
            &["/output_tokens_details/reasoning_tokens"],
        ],
        Format::Anthropic => [
            &["/input_tokens"],
            &["/cache_read_input_tokens"],
            &["/cache_creation_input_tokens"],
            &["/output_tokens"],
            &["/output_tokens_details/thinking_tokens"],
        ],
        Format::Gemini => [
            &["/promptTokenCount"],
            &["/cachedContentTokenCount"],
            &[],
            &["/candidatesTokenCount"],
            &["/thoughtsTokenCount"],
        ],
        Format::Bedrock => [
            &["/inputTokens"],
            &["/cacheReadInputTokens"],
            &["/cacheWriteInputTokens"],
            &["/outputTokens"],
            &[],
        ],
        Format::Ollama => {
            [&["/prompt_eval_count"], &["/prompt_eval_cached_count"], &[], &["/eval_count"], &[]]
        }
    }
}
