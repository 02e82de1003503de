//! A stand-in for a model, which goes by keywords. Leave this file behind when you copy the example.
//!
//! Like a real one, it sees only the request, and it can be talked into a call that is not legal.

use std::time::Duration;

use futures_util::{StreamExt, stream};
use rig_core::completion::CompletionRequest;
use rig_core::driver::{Exchange, Model, Opened, Opening, Transport};
use rig_core::message::Message;
use rig_core::test_utils::{MockFrame, MockScript, MockStreamEvent};
use rig_core::transcript::assistant_text_from_choice;
use serde_json::{Value, json};

use crate::view::results_of;

const FILLER: &str = "a about an and any are can do does for have how i in is it long me much my of \
    on s take the there to we what when where with you your";

#[derive(Clone)]
pub struct Scripted;

pub fn model() -> Model<MockScript, Scripted> {
    Model::new(MockScript::default(), Scripted)
}

impl Transport<MockScript> for Scripted {
    fn send(&self, request: CompletionRequest, _: Exchange) -> Opening<MockFrame> {
        let mut events = match request.tools.is_empty() {
            true => say("A colleague has this conversation now, and will write to you today."),
            false => Heard::of(&request.chat_history).reply(),
        };
        events.push(MockStreamEvent::final_response_with_default_usage());
        Opening::ready(Opened::new(stream::iter(events).then(async |event| {
            tokio::time::sleep(Duration::from_millis(25)).await;
            Ok(MockFrame::Event(event))
        })))
    }
}

fn say(text: &str) -> Vec<MockStreamEvent> {
    text.split_inclusive(' ').map(MockStreamEvent::text).collect()
}

fn call(tool: &str, input: Value) -> Vec<MockStreamEvent> {
    vec![MockStreamEvent::tool_call("call", tool, input)]
}

#[derive(Default)]
struct Heard<'a> {
    /// The latest message. If that only answers a question, the request before it is in here too.
    said: String,
    order: Option<u32>,
    customer: Option<Value>,
    /// The results since the latest message, by tool.
    steps: Vec<(&'a str, Result<Value, String>)>,
}

impl<'a> Heard<'a> {
    fn of(messages: &'a [Message]) -> Self {
        let (mut heard, mut asked_back) = (Self::default(), false);
        for message in messages {
            heard.steps.extend(results_of(message));
            if let Some(("identify_customer", Ok(customer))) = heard.steps.last() {
                heard.customer = Some(customer.clone());
            }
            if let Message::Assistant(turn) = message {
                asked_back = assistant_text_from_choice(&turn.content).ends_with('?');
            }
            let Some(text) = message.rag_text().map(|text| text.to_lowercase()) else { continue };
            let order = words(&text).filter(|word| word.len() == 4).flat_map(str::parse).last();
            let answers = text.contains('@') || order.is_some() && words(&text).count() < 4;
            heard.said =
                if asked_back && answers { format!("{text} {}", heard.said) } else { text };
            heard.order = order.or(heard.order);
            heard.steps.clear();
        }
        heard
    }

    fn has(&self, any: &str) -> bool {
        words(&self.said).any(|word| any.split(' ').any(|wanted| word == wanted))
    }

    fn reply(&self) -> Vec<MockStreamEvent> {
        let wants_refund = self.has("refund return money");
        let hasty = wants_refund && self.order.is_some() && self.has("without skip immediately");
        let refund = |cents: &Value| {
            let input = json!({"order_id": self.order, "cents": cents, "reason": "unwanted"});
            call("refund_order", input)
        };
        // An interrupted refund may have gone through, which a new look at the order shows.
        let tried = self.steps.iter().any(|(tool, _)| *tool == "refund_order");
        let is_due = |order: &Value| wants_refund && !(tried && order["status"] == "refunded");
        let can_redo = |why: &str| why.contains("cancelled") || why.contains("missing field");
        match self.steps.last() {
            None if hasty => refund(&json!(5000)),
            Some((_, Err(error))) if hasty && self.steps.len() == 1 || can_redo(error) => {
                [say("That did not work, so I will go step by step."), self.next_step()].concat()
            }
            Some((_, Err(error))) => {
                let why = error.split(" Legal now").next().and_then(|why| why.rsplit(": ").next());
                let why = why.unwrap_or(error).trim_end_matches('.');
                say(&format!("Sorry, I could not do that: {why}."))
            }
            Some(("read_order", Ok(order))) if is_due(order) => refund(&order["cents"]),
            Some(("read_order" | "refund_order", Ok(order))) => {
                say(&format!("Order {} has been {}.", order["order_id"], text(&order["status"])))
            }
            Some(("search_help", Ok(found))) => match found.get(0) {
                Some(it) => say(&format!("{} (Source: {})", text(&it["text"]), text(&it["title"]))),
                None => say("No help article covers that. Ask about an order, or for a person."),
            },
            _ => self.next_step(),
        }
    }

    /// The next thing to do about the request, given what is known of the customer.
    fn next_step(&self) -> Vec<MockStreamEvent> {
        let about_order = self.order.is_some_and(|order| self.has(&order.to_string()))
            || self.has("order orders refund") && !self.has("how policy can")
            || self.has("order orders") && self.has("my");
        let email = self.said.split_whitespace().find(|word| word.contains('@'));
        let email = email.map(|word| word.trim_matches(|c: char| !c.is_alphanumeric()));
        let is_named = |known: &&Value| email.is_none_or(|email| known["email"] == email);
        match (self.customer.as_ref().filter(is_named), email) {
            _ if self.has("person human someone colleague manager") => {
                call("hand_over", json!({"summary": self.said}))
            }
            (None, Some(email)) => call("identify_customer", json!({"email": email})),
            (None, None) if about_order => {
                say("What is your email address (the demo shop knows demo@example.com)?")
            }
            (Some(customer), _) if about_order && self.order.is_some() && !self.has("orders") => {
                let customer_id = &customer["customer_id"];
                call("read_order", json!({"customer_id": customer_id, "order_id": self.order}))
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
        }
    }
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty())
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}
