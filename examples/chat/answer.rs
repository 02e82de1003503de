//! One answer: the stored chat is opened, the agent goes on, and each step is stored and streamed.

use std::collections::BTreeMap;
use std::future::ready;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use anyhow::Result;
use futures_util::StreamExt;
use rig_agent::AgentRunner;
use rig_agent::agent::MultiTurnStreamItem::StreamAssistantItem;
use rig_core::streaming::{Item, StreamEvent};
use toolroute::rig::{Conversation, Stop};
use toolroute::{Event, Options, Rule};

use crate::shop::{Desk, Support};
use crate::store::Saved;
use crate::stream::Writer;
use crate::view::View;

/// Shared by the observer, the saves and the loop, which take turns on one task.
#[derive(Clone)]
pub struct Answer(Arc<Mutex<State>>);

struct State {
    writer: Writer,
    refusals: BTreeMap<String, Rule>,
}

impl Answer {
    pub fn open(saved: Saved, desk: Desk, writer: Writer) -> Result<(Self, Conversation<Support>)> {
        let run = saved.run(&desk)?;
        let answer = Self(Arc::new(Mutex::new(State { writer, refusals: saved.refusals })));

        let observer = answer.clone();
        let options = Options::new().observe(move |event| match event {
            Event::Progress { data, .. } => observer.state().writer.progress(data),
            Event::Refused(call) => {
                let refusal = call.violation().map(|why| (call.content().to_owned(), why.rule()));
                observer.state().refusals.extend(refusal);
            }
            _ => {}
        });

        let saver = answer.clone();
        let chat = Conversation::new(run.with_options(options), saved.messages).on_step(
            move |snapshot, messages| {
                let saved = Saved { snapshot, messages, refusals: saver.state().refusals.clone() };
                let view = saved.write(&desk).and_then(|()| View::of(&saved, &desk));
                let sent = view.map(|view| saver.state().writer.catch_up(&view));
                ready(sent.map_err(|error| error.to_string()))
            },
        );
        Ok((answer, chat))
    }

    /// Drives the agent to its end. Dropping this cancels the model's request or the running tool.
    pub async fn stream(self, runner: AgentRunner) {
        let (mut items, mut ending) = (runner.stream(), Ok("stop"));
        while let Some(item) = items.next().await {
            match item {
                Ok(StreamAssistantItem(Item::Event(StreamEvent::Text { text, .. }))) => {
                    self.state().writer.text(&text);
                }
                Ok(_) => {}
                Err(error) if Stop::of(&error) == Some(Stop::Paused) => ending = Ok("tool-calls"),
                Err(error) if Stop::of(&error).is_some() => ending = Err(error.to_string()),
                Err(error) => {
                    // A provider's error may quote the key, so it goes to the log alone.
                    eprintln!("the model failed: {:?}", error.to_string());
                    ending = Err("The model failed. The server's log says why.".to_owned());
                }
            }
        }
        self.state().writer.finish(ending);
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
