//! A client that writes JSON-RPC by hand, so that it can do what an SDK would not.

use std::time::Duration;

use rmcp::{ServerHandler, ServiceExt};
use serde_json::{Value, json};
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader, DuplexStream};

#[derive(Clone, Copy, PartialEq)]
pub enum Era {
    /// Protocol 2025-11-25.
    Connection,
    /// Protocol 2026-07-28.
    Handles,
}

pub struct Client {
    era: Era,
    capabilities: Value,
    stream: BufReader<DuplexStream>,
    next_id: u64,
    /// Messages that have arrived and that nothing has asked for yet.
    pub inbox: Vec<Value>,
    /// The last handle that a result gave. Calls pass it.
    pub handle: Option<String>,
    /// Sent in each request's `_meta`, in place of what an HTTP layer would find out.
    pub user: Option<String>,
    /// The result of `initialize` or `server/discover`.
    pub greeting: Value,
}

/// Returns once the server has nothing left to do but wait.
pub async fn idle() {
    tokio::time::sleep(Duration::from_millis(1)).await;
}

pub fn handshake(capabilities: &Value) -> Value {
    let info = json!({ "name": "test", "version": "1" });
    json!({ "protocolVersion": "2025-11-25", "capabilities": capabilities, "clientInfo": info })
}

impl Client {
    /// A client that can show forms.
    pub async fn new(server: &(impl ServerHandler + Clone), era: Era) -> Self {
        Self::with_capabilities(server, era, json!({ "elicitation": { "form": {} } })).await
    }

    pub async fn with_capabilities(
        server: &(impl ServerHandler + Clone),
        era: Era,
        capabilities: Value,
    ) -> Self {
        let (ours, theirs) = tokio::io::duplex(1 << 20);
        let server = server.clone();
        tokio::spawn(async move { server.serve(theirs).await.unwrap().waiting().await });
        Self::over(ours, era, capabilities).await
    }

    /// A client of whatever serves the other end of `pipe`.
    pub async fn over(pipe: DuplexStream, era: Era, capabilities: Value) -> Self {
        let (stream, greeting) = (BufReader::new(pipe), Value::Null);
        let mut client = Self {
            era,
            capabilities,
            stream,
            next_id: 0,
            inbox: vec![],
            handle: None,
            user: None,
            greeting,
        };
        if era == Era::Handles {
            client.greeting = client.request("server/discover", json!({})).await;
        } else {
            client.greeting = client.request("initialize", handshake(&client.capabilities)).await;
            client.write(json!({ "method": "notifications/initialized" })).await;
        }
        client
    }

    /// A second client of the same run, perhaps on another replica.
    pub async fn join(&self, server: &(impl ServerHandler + Clone)) -> Self {
        Self { handle: self.handle.clone(), ..Self::new(server, Era::Handles).await }
    }

    pub async fn write_line(&mut self, line: &str) {
        self.stream.write_all(format!("{line}\n").as_bytes()).await.unwrap();
    }

    pub async fn write(&mut self, mut message: Value) {
        message["jsonrpc"] = "2.0".into();
        self.write_line(&message.to_string()).await;
    }

    pub async fn read(&mut self, wanted: impl Fn(&Value) -> bool) -> Value {
        loop {
            if let Some(at) = self.inbox.iter().position(&wanted) {
                return self.inbox.remove(at);
            }
            let mut line = String::new();
            let hour = Duration::from_secs(3600);
            let read = tokio::time::timeout(hour, self.stream.read_line(&mut line)).await;
            read.expect("the server hangs").unwrap();
            self.inbox.push(serde_json::from_str(&line).unwrap());
        }
    }

    pub async fn send(&mut self, method: &str, mut params: Value) -> u64 {
        if let Some(user) = &self.user {
            params["_meta"]["user"] = user.as_str().into();
        }
        if self.era == Era::Handles {
            let meta = &mut params["_meta"];
            meta["io.modelcontextprotocol/protocolVersion"] = "2026-07-28".into();
            meta["io.modelcontextprotocol/clientCapabilities"] = self.capabilities.clone();
        }
        self.next_id += 1;
        self.write(json!({ "id": self.next_id, "method": method, "params": params })).await;
        self.next_id
    }

    pub async fn response(&mut self, id: u64) -> Value {
        self.read(|message| message["id"] == id && message["method"].is_null()).await
    }

    pub async fn request(&mut self, method: &str, params: Value) -> Value {
        let id = self.send(method, params).await;
        self.finish(id).await.0
    }

    pub async fn tools(&mut self) -> Vec<Value> {
        self.request("tools/list", json!({})).await["tools"].as_array().unwrap().clone()
    }

    /// The parameters of a call, with the handle if there is one.
    pub fn params(&self, name: &str, mut arguments: Value) -> Value {
        if let Some(handle) = &self.handle {
            arguments["run_handle"] = handle.as_str().into();
        }
        json!({ "name": name, "arguments": arguments })
    }

    pub async fn start(&mut self, name: &str, arguments: Value) -> u64 {
        self.send("tools/call", self.params(name, arguments)).await
    }

    pub async fn finish(&mut self, id: u64) -> Reply {
        let response = self.response(id).await;
        let reply = Reply(response.get("result").unwrap_or_else(|| panic!("{response}")).clone());
        if let Some(handle) = reply.meta()["handle"].as_str() {
            self.handle = Some(handle.to_owned());
        }
        reply
    }

    pub async fn call(&mut self, name: &str, arguments: Value) -> Reply {
        let id = self.start(name, arguments).await;
        self.finish(id).await
    }

    /// Makes a call that needs approval, which this client cannot be asked for.
    pub async fn call_unasked(&mut self, name: &str, arguments: Value) {
        let id = self.start(name, arguments).await;
        if self.era == Era::Connection {
            self.finish(id).await.broke("approval").failed("nobody can be asked");
            return;
        }
        let error = self.response(id).await["error"].take();
        assert_eq!(error["code"], -32021, "{error}");
        assert_eq!(error["data"]["requiredCapabilities"], json!({ "elicitation": { "form": {} } }));
        assert!(error["message"].as_str().unwrap().contains("nobody can be asked"), "{error}");
    }

    pub async fn cancel(&mut self, id: u64) {
        let params = json!({ "requestId": id });
        self.write(json!({ "method": "notifications/cancelled", "params": params })).await;
        idle().await;
    }

    /// Makes a call that must lead to a question.
    pub async fn get_asked(&mut self, name: &str, arguments: Value) -> Question {
        let params = self.params(name, arguments);
        let call = self.send("tools/call", params.clone()).await;
        self.next_question(call, params).await
    }

    /// The question that a call which has been sent leads to.
    pub async fn next_question(&mut self, call: u64, mut params: Value) -> Question {
        if self.era == Era::Connection {
            let request = self.read(|message| message["method"] == "elicitation/create").await;
            return Question { request, call, params };
        }
        let result = self.finish(call).await.0;
        assert_eq!(result["resultType"], "input_required", "{result}");
        params["requestState"] = result["requestState"].clone();
        Question { request: result["inputRequests"]["approve"].clone(), call, params }
    }

    /// Sends the answer, and gives the id of the call that it decides.
    pub async fn send_answer(&mut self, question: &Question, answer: Value) -> u64 {
        if self.era == Era::Connection {
            self.write(json!({ "id": question.request["id"], "result": answer })).await;
            return question.call;
        }
        let mut params = question.params.clone();
        params["inputResponses"] = json!({ "approve": answer });
        self.send("tools/call", params).await
    }

    pub async fn answer(&mut self, question: &Question, answer: Value) -> Reply {
        let id = self.send_answer(question, answer).await;
        self.finish(id).await
    }
}

#[derive(Clone)]
pub struct Question {
    pub request: Value,
    pub call: u64,
    /// What a repeated call sends.
    pub params: Value,
}

#[derive(Debug)]
pub struct Reply(pub Value);

impl Reply {
    pub fn text(&self) -> &str {
        self.0["content"][0]["text"].as_str().unwrap_or_else(|| panic!("{}", self.0))
    }

    pub fn notes(&self) -> &str {
        let rest = self.0["content"].as_array().and_then(|content| content.get(1..)?.last());
        rest.and_then(|last| last["text"].as_str()).unwrap_or_default()
    }

    pub fn meta(&self) -> &Value {
        &self.0["_meta"]["toolroute/run"]
    }

    #[track_caller]
    pub fn ran(self) -> Self {
        assert_eq!(self.0["isError"], false, "{}", self.0);
        self
    }

    #[track_caller]
    pub fn failed(self, expected: &str) -> Self {
        assert_eq!(self.0["isError"], true, "{}", self.0);
        assert!(self.text().contains(expected), "{}", self.text());
        self
    }

    #[track_caller]
    pub fn broke(self, rule: &str) -> Self {
        assert_eq!(self.meta()["violation"]["rule"], rule, "{}", self.0);
        self.failed("was not run")
    }

    #[track_caller]
    pub fn noted(self, expected: &str) -> Self {
        assert!(self.notes().contains(expected), "{}", self.0);
        self
    }
}
