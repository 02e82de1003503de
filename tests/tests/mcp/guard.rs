//! The guard's rules, the user's options and the application's state hold over MCP.

use std::sync::{Arc, Mutex};

use serde_json::json;
use toolroute::mcp::Server;
use toolroute::{Event, Mode, Options};

use crate::client::{Client, Era};
use crate::shop::{App, Probe, Shop, logged_in, order};

in_both_eras! {
    async fn a_refusal_is_a_tool_result_that_names_the_legal_tools(era) {
        let probe = Probe::new();
        let mut client = Client::new(&probe.server(), era).await;
        let reply = client.call("charge", order("A")).await.broke("order");
        let text = "Error: `charge` was not run: it may not be the first call. Legal now: login, audit.";
        assert_eq!(reply.text(), text);
        assert_eq!(reply.meta()["violation"]["router_version"], "toolroute@0.1.0+rmcp@3");
        assert_eq!(probe.starts("charge"), 0);
        client.call("logn", json!({})).await.failed("the nearest legal one is `login`");
    }

    async fn only_success_moves_the_run(era) {
        let mut client = logged_in(&Probe::new().server(), era).await;
        client.call("pack", order("broken")).await.failed("the bank is closed");
        client.call("pack", order("cursed")).await.failed("it panicked");
        client.call("pack", json!({ "order_id": 1 })).await.failed("bad argument `order_id`");
        client.call("pack", json!({ "order_id": "A", "x": 1 })).await.failed("unknown field `x`");
        client.call("ship", order("A")).await.broke("order");
        assert_eq!(client.call("pack", order("A")).await.ran().text(), "pack A");
        client.call("ship", order("A")).await.ran();
    }

    async fn history_and_narrowing_last_from_call_to_call(era) {
        let mut client = logged_in(&Probe::new().server(), era).await;
        client.call("read", order("A")).await.ran();
        client.call("refund", order("B")).await.broke("requires");
        client.call("charge", order("A")).await.ran();
        client.call("charge", order("A")).await.broke("max_calls");
        client.call("charge", order("cursed")).await.failed("it panicked");
        client.call("charge", order("cursed")).await.broke("max_calls");
        client.call("read", order("")).await.ran();
        client.call("charge", order("B")).await.failed("the result of `read` rules it out");
    }

    async fn must_call_holds_back_the_terminal_tool_and_reminds_the_model(era) {
        let mut client = logged_in(&Probe::new().server(), era).await;
        let reminder = "Do not give your final answer yet: `audit` must succeed";
        client.call("read", order("A")).await.ran().noted(reminder);
        client.call("leave", json!({})).await.broke("must_call");
        assert!(!client.call("audit", json!({})).await.ran().notes().contains(reminder));
        assert_eq!(client.call("leave", json!({})).await.ran().meta()["status"], "finished");
        client.call("audit", json!({})).await.broke("order").noted("This run is over");
    }

    async fn a_stalled_run_says_so_until_a_success(era) {
        let server = Probe::new().server().options(Options::new().stall_after(2));
        let mut client = logged_in(&server, era).await;
        assert_eq!(client.call("ship", order("A")).await.meta()["status"], "ready");
        let reply = client.call("ship", order("A")).await.noted("stop and tell the user");
        assert_eq!(reply.meta()["status"], "stalled");
        assert_eq!(client.call("read", order("A")).await.meta()["status"], "ready");
    }

    async fn gates_limits_and_observers_apply(era) {
        let (probe, seen) = (Probe::new(), Arc::new(Mutex::new(Vec::new())));
        let events = Arc::clone(&seen);
        let options = Options::new()
            .max_argument_bytes(20)
            .gate(|call| {
                let verdict = if call.name() == "charge" { Err("no budget".into()) } else { Ok(()) };
                async { verdict }
            })
            .observe(move |event| match event {
                Event::Succeeded(it) => events.lock().unwrap().push(format!("+{}", it.name())),
                Event::Refused(it) => events.lock().unwrap().push(format!("-{}", it.name())),
                _ => {}
            });
        let mut client = logged_in(&probe.server().options(options), era).await;
        client.call("charge", order("A")).await.broke("gate").failed("no budget");
        client.call("read", order("a very long id")).await.failed("the limit is 20");
        assert_eq!(*seen.lock().unwrap(), ["+login", "-charge", "-read"]);
        assert_eq!(probe.starts("charge"), 0);
    }

    async fn warn_mode_waives_the_order_but_not_approval(era) {
        let (probe, warnings) = (Probe::new(), Arc::new(Mutex::new(Vec::new())));
        let sink = Arc::clone(&warnings);
        let options = Options::new()
            .mode(Mode::Warn)
            .on_warning(move |warning| sink.lock().unwrap().push(warning.to_string()));
        let server = probe.server().options(options);
        let mut client = Client::with_capabilities(&server, era, json!({})).await;
        client.call("ship", order("A")).await.ran();
        assert_eq!(warnings.lock().unwrap().len(), 1);
        client.call_unasked("refund", order("B")).await;
        client.call("sign", order("B")).await.broke("gate");
        assert_eq!((probe.starts("refund"), probe.starts("sign")), (0, 0));
    }

    async fn an_external_tool_is_refused_when_nothing_supplies_its_result(era) {
        let probe = Probe::new();
        let mut client = logged_in(&probe.server(), era).await;
        for _ in 0..2 {
            client.call("sign", order("A")).await.failed("has no way to get its result");
        }
        client.call("read", order("A")).await.ran();
        assert_eq!(probe.starts("sign"), 0);
    }

    async fn the_application_supplies_an_external_result(era) {
        let probe = Probe::new();
        let server = probe.server().external(|call, _| async move {
            match call.arguments() {
                r#"{"order_id":"broken"}"# => Err("no pen".to_owned()),
                r#"{"order_id":"slow"}"# => std::future::pending().await,
                r#"{"order_id":"cursed"}"# => panic!("a bug in the hook"),
                arguments => Ok(format!("signed {arguments}")),
            }
        });
        let mut client = logged_in(&server, era).await;
        client.call("sign", order("broken")).await.failed("no pen");
        assert_eq!(client.call("sign", order("A")).await.ran().text(), r#"signed {"order_id":"A"}"#);
        for id in ["slow", "cursed"] {
            let mut client = logged_in(&server, era).await;
            client.call("sign", order(id)).await.failed("its result never came");
            client.call("sign", order("A")).await.broke("max_calls");
        }
        assert_eq!(probe.starts("sign"), 0);
    }

    async fn state_can_depend_on_the_caller(era) {
        let ids = Arc::new(Mutex::new(Vec::new()));
        let seen = Arc::clone(&ids);
        let server = Server::with_state_from(Shop, move |caller| {
            assert!(caller.context().meta.get("bug").is_none());
            seen.lock().unwrap().push(caller.run_id().to_owned());
            App(Probe::new())
        });
        let mut client = logged_in(&server, era).await;
        let mut params = client.params("read", order("A"));
        params["_meta"] = json!({ "bug": true });
        let id = client.send("tools/call", params).await;
        client.finish(id).await.failed("panicked while making its state");
        client.call("read", order("A")).await.ran();
        logged_in(&server, era).await;
        let ids = ids.lock().unwrap();
        assert!(ids[0] == ids[1] && ids[1] != ids[2], "{ids:?}");
    }

    async fn progress_reaches_a_client_that_asks_before_the_result(era) {
        let mut client = logged_in(&Probe::new().server(), era).await;
        client.call("audit", json!({})).await.ran();
        assert!(client.inbox.is_empty());
        let mut params = client.params("audit", json!({}));
        params["_meta"] = json!({ "progressToken": "t" });
        let id = client.send("tools/call", params).await;
        assert_eq!(client.finish(id).await.text(), id.to_string());
        let reports: Vec<_> = client.inbox.iter().map(|message| &message["params"]).collect();
        assert_eq!(json!(reports), json!([
            { "progressToken": "t", "progress": 1.0, "message": "counting" },
            { "progressToken": "t", "progress": 2.0, "message": r#"{"done":1}"# },
        ]));
    }

    async fn clients_of_one_shared_handler_have_a_run_each(era) {
        let server = Arc::new(Probe::new().server());
        let (mut first, mut second) = (Client::new(&server, era).await, Client::new(&server, era).await);
        first.call("login", json!({})).await.ran();
        second.call("read", order("A")).await.broke("order");
        second.call("login", json!({})).await.ran();
        first.call("charge", order("A")).await.ran();
        second.call("charge", order("A")).await.ran();
    }
}

async fn send_raw(client: &mut Client, tool: &str, arguments: &str) {
    let params = format!(r#"{{"name":"{tool}","arguments":{arguments}}}"#);
    let line = format!(r#"{{"jsonrpc":"2.0","id":99,"method":"tools/call","params":{params}}}"#);
    client.write_line(&line).await;
}

#[tokio::test(start_paused = true)]
async fn of_a_repeated_key_rules_and_tool_both_see_the_last_value() {
    let mut client = logged_in(&Probe::new().server(), Era::Connection).await;
    send_raw(&mut client, "charge", r#"{"order_id":"A","order_id":"B"}"#).await;
    assert_eq!(client.finish(99).await.ran().text(), "charge B");
    client.call("charge", order("B")).await.broke("max_calls");
    client.call("charge", order("A")).await.ran();
}

#[tokio::test(start_paused = true)]
async fn arguments_that_are_not_an_object_are_a_protocol_error() {
    let mut client = Client::new(&Probe::new().server(), Era::Connection).await;
    for arguments in ["[]", "null", r#""{}""#] {
        send_raw(&mut client, "login", arguments).await;
        assert_eq!(client.response(99).await["error"]["code"], -32602, "{arguments}");
    }
    assert_eq!(client.request("tools/call", json!({ "name": "login" })).await["isError"], false);
}
