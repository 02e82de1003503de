//! One answer: the stored chat is opened, the agent goes on, and each step is stored and streamed.

use std::future::ready;
use std::sync::{Arc, Mutex};

use anyhow::Result;
use futures_util::StreamExt;
use rig_agent::AgentRunner;
use rig_agent::agent::MultiTurnStreamItem::StreamAssistantItem;
use rig_core::streaming::{Item, StreamEvent};
use toolroute::rig::{Conversation, Stop};
use toolroute::{Event, Options};

use crate::feed::Feed;
use crate::shop::{Desk, Support};
use crate::store::Saved;
use crate::view::View;

/// The conversation, set up to store each step and then write it to `feed`.
pub fn open(saved: Saved, desk: Desk, feed: Arc<Feed>) -> Result<Conversation<Support>> {
    let run = saved.run(&desk)?;
    let refusals = Arc::new(Mutex::new(saved.refusals));

    let (live, refused) = (Arc::clone(&feed), Arc::clone(&refusals));
    let options = Options::new().observe(move |event| match event {
        Event::Progress { data, .. } => live.writer.send_modify(|writer| writer.progress(data)),
        Event::Refused(call) if let Some(violation) = call.violation() => {
            refused.lock().unwrap().insert(call.content().to_owned(), violation.rule());
        }
        _ => {}
    });

    let save = move |snapshot, messages| {
        let saved = Saved { snapshot, messages, refusals: refusals.lock().unwrap().clone() };
        let view = saved.write(&desk).and_then(|()| View::of(&saved, &desk));
        let sent = view.map(|view| feed.writer.send_modify(|writer| writer.catch_up(&view)));
        ready(sent.map_err(|error| error.to_string()))
    };
    Ok(Conversation::new(run.with_options(options), saved.messages).on_step(save))
}

/// Drives the agent to its end. Dropping this cancels the model's request or the running tool.
pub async fn stream(runner: AgentRunner, feed: Arc<Feed>) {
    let (mut items, mut ending) = (runner.stream(), Ok("stop"));
    while let Some(item) = items.next().await {
        match item {
            Ok(StreamAssistantItem(Item::Event(StreamEvent::Text { text, .. }))) => {
                feed.writer.send_modify(|writer| writer.text(&text));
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
    feed.writer.send_modify(|writer| writer.finish(ending));
}
