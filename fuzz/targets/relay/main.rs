//! The proxy's relay, between a client and a server for which the input speaks.
//!
//! | A line of the input | What happens |
//! |---|---|
//! | `>TEXT`, `<TEXT` | the client says it, or the server |
//! | `list` | the server answers the proxy's own `tools/list` with the policy's tools |
//! | `tick` | every time limit passes |
//! | `leave` | the client closes its output |
//!
//! The proxy makes up random names, so `$LIST`, `$QUESTION` and `$APPROVAL` stand for its latest.

#![no_main]

// The command has no library, so its modules are compiled in here.
#[allow(dead_code, unused_imports)]
#[path = "../../../toolroute-cli/src"]
mod command {
    pub mod failure;
    pub mod journal;
    pub mod json;
    pub mod mcp;
    pub mod policy;
    pub mod text;

    /// Without its `mod.rs`, which has the threads and the server's process.
    pub mod proxy {
        mod approval;
        mod calls;
        mod catalog;
        pub mod gate;
        pub mod link;
        mod log;
        mod progress;
        pub mod relay;
        mod request;
        mod state;
        mod unique;
    }
}

/// The command's, but notes are checked and not printed.
mod failure {
    pub use crate::command::failure::*;

    pub fn note(text: impl ToString) {
        toolroute_fuzz::assert_one_line(&text.to_string());
    }
}

mod model;

use std::sync::{Arc, LazyLock, mpsc::Receiver};
use std::time::Duration;

use command::proxy::{gate::Gate, link::Link, relay::Relay};
use command::{journal, json, mcp, policy, text};
use mcp::lines::{self, Line, Outlet};
use model::Model;
use policy::Policy;
use serde::de::IgnoredAny;
use toolroute_fuzz::mutate;

static POLICY: LazyLock<Arc<Policy>> =
    LazyLock::new(|| Arc::new(Policy::read("p.toml", model::POLICY.as_bytes()).unwrap()));

const LISTING: &str = concat!(
    r#"{"id":"$LIST","result":{"tools":[{"name":"read"},{"name":"edit"},{"name":"wipe"},"#,
    r#"{"name":"pay","inputSchema":{"properties":{"n":{"type":"integer"}}}}]}}"#,
);

/// What stands for a name of the proxy's, and how that name begins. Sixteen digits follow.
const NAMES: [(&str, &str); 3] = [
    ("$LIST", "toolroute-list-"),
    ("$QUESTION", "toolroute-question-"),
    ("$APPROVAL", "toolroute-approval-"),
];

libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    mutate(data, size, max_size, seed)
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let ((client, to_client), (server, to_server)) = (Outlet::queue(), Outlet::queue());
    let gate = Gate::open(Arc::clone(&POLICY), false, None, None).unwrap();
    let link = Link::new(client, server);
    let mut relay = Relay::new(Arc::clone(&POLICY), gate, link, Duration::ZERO, Duration::ZERO);
    let mut sides =
        Sides { to_client, to_server, names: Default::default(), model: Model::default() };
    for line in lines::read(input, input.len()) {
        let Line::Text(line) = line else { continue };
        let acted = sides.act(&mut relay, &line);
        sides.listen();
        if let Err(why) = acted {
            // With no file to write, only the server's tools are a reason to stop.
            assert!(why.contains("does not fit") || why.contains("tool list"), "{why}");
            break;
        }
    }
    relay.close("it is over").unwrap();
    sides.listen();
});

struct Sides {
    to_client: Receiver<String>,
    to_server: Receiver<String>,
    /// The latest of each kind in [`NAMES`].
    names: [String; 3],
    model: Model,
}

impl Sides {
    fn act(&mut self, relay: &mut Relay, line: &str) -> Result<(), String> {
        match line.split_at_checked(1) {
            Some((">", text)) => {
                let text = self.with_names(text);
                self.model.client_says(&text);
                relay.client_says(&text)
            }
            Some(("<", text)) => {
                let text = self.with_names(text);
                self.model.server_says(&text);
                relay.server_says(&text)
            }
            _ if line == "list" => relay.server_says(&self.with_names(LISTING)),
            _ if line == "tick" => relay.tick().map(drop),
            _ if line == "leave" => {
                relay.client_leaves();
                Ok(())
            }
            _ => Ok(()),
        }
    }

    fn with_names(&self, text: &str) -> String {
        let names = NAMES.iter().zip(&self.names);
        names.fold(text.to_owned(), |text, ((mark, _), name)| text.replace(mark, name))
    }

    fn listen(&mut self) {
        while let Ok(line) = self.to_client.try_recv() {
            self.hear(&line);
        }
        while let Ok(line) = self.to_server.try_recv() {
            self.hear(&line);
            self.model.server_hears(&line);
        }
    }

    fn hear(&mut self, line: &str) {
        let text = line.strip_suffix('\n').expect("a line must end");
        assert!(!text.contains(['\n', '\r']), "not one line: {line:?}");
        let is_object = text.trim_start().starts_with('{');
        assert!(is_object && serde_json::from_str::<IgnoredAny>(text).is_ok(), "{line:?}");
        for ((_, start), name) in NAMES.iter().zip(&mut self.names) {
            let found = text.find(start).and_then(|at| text.get(at..at + start.len() + 16));
            if let Some(found) = found {
                found.clone_into(name);
            }
        }
    }
}
