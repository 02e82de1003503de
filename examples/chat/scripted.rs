//! A stand-in for a model, which goes by keywords. Leave this file behind when you copy the example.
//!
//! Like a real one, it sees only the request, and it can be talked into a call that is not legal.

use std::time::Duration;

use futures_util::{StreamExt, stream};
use rig_core::completion::CompletionRequest;
use rig_core::driver::{Exchange, Model, Opened, Opening, Transport};
use rig_core::message::Message;
use rig_core::test_utils::{MockFrame, MockScript, MockStreamEvent};
use serde_json::{Value, json};

use crate::shop::usd;
use crate::view::{rendered, results_of, text_of};

const FILLER: &str = "a about an and any are can do does for have how i in is it long me much my of \
    on s take the there to we what when where with you your";

#[derive(Clone)]
pub struct Scripted;

pub fn model() -> Model<MockScript, Scripted> {
    Model::new(MockScript::default(), Scripted)
}

impl Transport<MockScript> for Scripted {
    fn send(&self, request: CompletionRequest, _: Exchange) -> Opening<MockFrame> {
        let messages: Vec<_> = request.chat_history.into_iter().collect();
        let events = match request.tools.is_empty() {
            true => say("A colleague has this conversation now, and will write to you today."),
            false => Heard::of(&messages).reply(&format!("call_{}", messages.len())),
        };
        let end = MockStreamEvent::final_response_with_default_usage();
        Opening::ready(Opened::new(stream::iter(events).chain(stream::iter([end])).then(
            async |event| {
                tokio::time::sleep(Duration::from_millis(25)).await;
                Ok(MockFrame::Event(event))
            },
        )))
    }
}

fn say(text: &str) -> Vec<MockStreamEvent> {
    text.split_inclusive(' ').map(MockStreamEvent::text).collect()
}

#[derive(Default)]
struct Heard {
    /// The latest message. If that only answers a question, the request before it is in here too.
    said: String,
    order: Option<u32>,
    customer: Option<Value>,
    /// The results since the latest message, by tool.
    steps: Vec<(String, Result<Value, String>)>,
}

impl Heard {
    fn of(messages: &[Message]) -> Self {
        let (mut heard, mut asked_back) = (Self::default(), false);
        for message in messages {
            for result in results_of(message) {
                let text = rendered(result);
                let value = serde_json::from_str::<Value>(&text).map_err(|_| text);
                if result.name == "identify_customer" && value.is_ok() {
                    heard.customer = value.clone().ok();
                }
                heard.steps.push((result.name.to_string(), value));
            }
            let text = text_of(message).to_lowercase();
            match message {
                Message::Assistant(_) => asked_back = text.ends_with('?'),
                Message::User { .. } if !text.is_empty() => {
                    let order = words(&text).filter(|word| word.len() == 4);
                    let order = order.filter_map(|word| word.parse().ok()).last();
                    let answers = text.contains('@') || order.is_some() && words(&text).count() < 4;
                    heard.said =
                        if asked_back && answers { format!("{text} {}", heard.said) } else { text };
                    heard.order = order.or(heard.order);
                    heard.steps.clear();
                }
                _ => {}
            }
        }
        heard
    }

    fn has(&self, any: &str) -> bool {
        words(&self.said).any(|word| any.split(' ').any(|wanted| word == wanted))
    }

    fn tried(&self, tool: &str) -> usize {
        self.steps.iter().filter(|(name, _)| name == tool).count()
    }

    fn reply(&self, id: &str) -> Vec<MockStreamEvent> {
        let call = |name: &str, input| vec![MockStreamEvent::tool_call(id, name, input)];
        let order_id = self.order.unwrap_or_default();
        let refund = |cents: &Value| {
            let input = json!({"order_id": order_id, "cents": cents, "reason": "unwanted"});
            call("refund_order", input)
        };
        let names_order = self.order.is_some_and(|order| self.has(&order.to_string()));
        let about_order = names_order
            || self.has("order orders refund") && !self.has("how policy can")
            || self.has("order orders") && self.has("my");
        let means_last_order = self.order.is_some() && !self.has("orders");
        let wants_refund = about_order && self.has("refund return money");
        let hasty = wants_refund && names_order && self.has("without skip immediately");
        let email = self.said.split_whitespace().find(|word| word.contains('@'));
        let email = email.map(|word| word.trim_matches(|c: char| !c.is_alphanumeric()));

        let mut lead = Vec::new();
        match self.steps.last().map(|(name, result)| (name.as_str(), result)) {
            Some((_, Err(error))) if error.contains("approval was denied") => {
                return say("The refund was not approved, so I have left the order as it is.");
            }
            Some((_, Err(error)))
                if error.contains("cancelled") || error.contains("missing field") =>
            {
                lead = say("That did not go through, so I will check where things stand.");
            }
            Some((_, Err(_))) if hasty && self.steps.len() == 1 => {
                lead = say("I may not skip that step, so I will take them in order.");
            }
            Some((_, Err(error))) if error.contains("no customer") => {
                return say("I do not know that address. Could it be demo@example.com?");
            }
            Some((_, Err(error))) => {
                let why = error.split(" Legal now").next().and_then(|why| why.rsplit(": ").next());
                let why = why.unwrap_or(error).trim_end_matches('.');
                return say(&format!("Sorry, I could not do that: {why}."));
            }
            Some(("read_order", Ok(order))) => {
                let settled = self.tried("refund_order") > 0 && order["status"] == "refunded";
                return if wants_refund && !settled {
                    refund(&order["cents"])
                } else {
                    say(&describe(order))
                };
            }
            Some(("refund_order", Ok(order))) => {
                return say(&format!("{} Allow five working days.", describe(order)));
            }
            Some(("search_help", Ok(found))) => {
                return say(&match (found[0]["text"].as_str(), found[0]["title"].as_str()) {
                    (Some(text), Some(title)) => format!("{text} (Source: {title})"),
                    _ => "No help article covers that. I can look up or refund an order, or hand \
                          you over to a person."
                        .to_owned(),
                });
            }
            _ => {}
        }
        let is_named = |known: &&Value| email.is_none_or(|email| known["email"] == email);
        lead.extend(match (self.customer.as_ref().filter(is_named), email) {
            _ if self.has("person human someone colleague manager") => {
                call("hand_over", json!({"summary": self.said}))
            }
            _ if hasty && self.steps.is_empty() => refund(&json!(5000)),
            (None, Some(email)) => call("identify_customer", json!({"email": email})),
            (None, None) if about_order => {
                say("What is your email address (the demo shop knows demo@example.com)?")
            }
            (Some(customer), _) if names_order || about_order && means_last_order => {
                let customer_id = &customer["customer_id"];
                call("read_order", json!({"customer_id": customer_id, "order_id": order_id}))
            }
            (Some(customer), _) if about_order || email.is_some() => {
                let orders = customer["orders"].as_array().into_iter().flatten();
                let orders: Vec<_> = orders.map(Value::to_string).collect();
                say(&format!("Your orders are {}. Which one is it about?", orders.join(", ")))
            }
            _ if self.has("hi hello hey thanks thank") && words(&self.said).count() < 4 => {
                say("Glad to help. Ask me about an order, a refund, shipping or the warranty.")
            }
            _ => {
                let keywords = words(&self.said).filter(|w| !words(FILLER).any(|f| f == *w));
                call("search_help", json!({"query": keywords.collect::<Vec<_>>().join(" ")}))
            }
        });
        lead
    }
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty())
}

fn describe(order: &Value) -> String {
    let text = |field: &str| order[field].as_str().unwrap_or_default();
    let total = usd(serde_json::from_value(order["cents"].clone()).unwrap_or_default());
    format!("Order {} ({}, {total}) has been {}.", order["order_id"], text("item"), text("status"))
}
