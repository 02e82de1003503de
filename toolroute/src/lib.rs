//! Keeps an LLM agent's tool calls in order.
//!
//! Each tool says what may follow it. The compiler checks the graph, the model is offered only what
//! is legal, and a guard refuses the rest.
//!
//! ```
//! use toolroute::{Call, Status, next_tools, router, tool};
//!
//! /// Review a diff.
//! #[tool(next = [Review, Commit])]
//! fn review(diff: String) -> Result<String, String> {
//!     if diff.contains("unwrap") { Err("handle the error".into()) } else { Ok("fine".into()) }
//! }
//!
//! /// Commit the change.
//! #[tool(next = [])]
//! async fn commit(message: String) -> String {
//!     format!("committed: {message}")
//! }
//!
//! router! {
//!     CodeReview { tools = [Review, Commit], ensure = [Review before Commit] }
//! }
//!
//! # pollster::block_on(async {
//! // Each conversation has a run, which says what to offer the model.
//! let mut run = CodeReview::run();
//! assert!(run.legal_tools().map(|spec| spec.name()).eq(["review"]));
//!
//! // Only success counts: a review that fails does not unlock `commit`.
//! let commit = Call::new("2", "commit", r#"{"message":"Fix it"}"#);
//! let outcomes = run.dispatch_all([Call::new("1", "review", r#"{"diff":"unwrap"}"#), commit.clone()]).await;
//! assert_eq!(outcomes[0].content(), "Error: handle the error");
//! assert_eq!(outcomes[1].violation().unwrap().legal_next(), ["review"]);
//!
//! run.dispatch_all([Call::new("3", "review", r#"{"diff":"?"}"#), commit]).await;
//! assert_eq!(run.status(), Status::Finished);
//!
//! // The edges are types too.
//! let _: Commit = next_tools::<Review>().commit;
//! # });
//! ```
//!
//! # The names that most programs need
//!
//! | Name | What it is |
//! |---|---|
//! | [`#[tool]`](macro@tool) | Makes a tool of a function, and states its rules. |
//! | [`router!`] | Gathers tools, and checks their graph at compile time. |
//! | [`Run`] | One conversation's progress through a router. It guards each call. |
//! | [`ToolSpec`] | A tool's name, description and schema, to offer to the model. |
//! | [`Call`] | What the model asked for. |
//! | [`Outcome`] | What came of a call, with the text to send back. |
//! | [`Violation`] | Why a call was refused. |
//! | [`Status`] | Whether a run is ready, paused, finished or cannot go on. |
//! | [`Pause`] | A call that waits for a person's approval, or for its result. |
//! | [`Snapshot`] | A run as data, to store and to resume. |
//! | [`Options`] | A run's settings and hooks. |
//! | [`next_tools`] | The tools that may follow one tool, as a typed struct. |
//!
//! # Beyond those
//!
//! | To | See |
//! |---|---|
//! | make tools of methods or of structs | [`#[tools]`](macro@tools), [`derive(Tool)`](macro@Tool) |
//! | call tools from your own code, with the order in the types | [`Step`] |
//! | draw a graph, or build one at run time | [`Graph`] |
//! | try a router on recorded conversations | [`audit`] |
//!
//! | Feature | Adds |
//! |---|---|
//! | `wire` | the formats of OpenAI, Anthropic, Gemini, Bedrock and Ollama |
//! | `rig` | guarded agents for rig 0.44 |
//! | `mcp` | MCP servers on rmcp 3 |
//! | `tracing` | a span for each call, and an event for each violation |

#![cfg_attr(docsrs, feature(doc_cfg))]

mod amount;
pub mod audit;
mod base64;
mod graph;
mod guard;
mod json;
mod key;
#[cfg(feature = "mcp")]
pub mod mcp;
mod media;
mod memory;
mod platform;
#[cfg(feature = "rig")]
pub mod rig;
mod run;
mod shared_map;
mod stored;
mod text;
mod time;
mod typed;
pub mod typescript;
mod unwind;
#[cfg(feature = "wire")]
pub mod wire;

#[doc(hidden)]
#[path = "private/mod.rs"]
pub mod __private;

pub use graph::GraphError;
pub use graph::builder::GraphBuilder;
pub use graph::handle::Graph;
pub use guard::call::Call;
pub use guard::spec::ToolSpec;
pub use guard::violation::{Rule, Violation};
pub use media::Media;
pub use run::event::{Context, Event, Warning};
pub use run::handle::{Run, Status};
pub use run::options::{Mode, Options};
pub use run::outcome::Outcome;
pub use run::pause::{AnswerError, Pause};
pub use run::permit::Permit;
pub use run::policy::{Policy, Router};
pub use run::proposal::{OwnedProposal, Proposal};
pub use run::snapshot::{ResumeError, Snapshot};
pub use run::tool::{Handler, NoState, Tool};
pub use typed::edges::Start;
pub use typed::set::{Subset, ToolSet};
pub use typed::step::{Failure, RunCall, Step, StepCall, StepError};
pub use typed::successors::next_tools;
#[doc(no_inline)]
pub use typescript::*;
#[doc(no_inline)]
pub use {schemars, serde, serde_json};

/// Makes a tool of a function or of a [unit struct](macro@Tool). For methods, see [`#[tools]`](macro@tools).
///
/// ```
/// use toolroute::{Context, tool};
///
/// # struct Db;
/// # #[tool(next = any)]
/// # fn get_order(order_id: String) {}
/// /// Refund an order.
/// #[tool(next = any, requires = [GetOrder(order_id)], max_calls = 1 per order_id, approval)]
/// async fn refund(
///     /// As on the receipt.
///     order_id: String,
///     #[serde(default)] cents: u32,
///     #[state] db: &Db,
///     #[context] context: Context<'_>,
/// ) -> Result<String, std::io::Error> {
///     context.progress("asking the bank");
///     Ok(format!("refunded {cents} cents for {order_id}"))
/// }
/// ```
///
/// This declares the zero-sized type `Refund` and its input, `RefundInput`. A tool that lists its
/// successors also gets their [set](ToolSet), `AfterRefund`, and the enum `AfterRefundCall`. The
/// function stays callable.
///
/// Doc comments become the descriptions that the model reads, and `#[serde]` and `#[schemars]`
/// attributes carry over, as does a `#[derive]` below `#[tool]`.
/// The function returns any `Serialize` value, or a `Result` of one with a
/// `Display` error; only an `Err` is a failure.
///
/// | Parameter | Meaning |
/// |---|---|
/// | `name: T` | a field of the input; a leading `_` is not part of its name |
/// | `#[input] args: T` | the whole input, as your own type, which is read from an object |
/// | `#[state] db: &T` | the router's state, or a part that it offers through `AsRef<T>` |
/// | `#[context] cx: Context<'_>` | see [`Context`] |
///
/// | Option | Meaning |
/// |---|---|
/// | `next = [A, B]`, `next = any` | what may follow; with `[]`, its success ends the run |
/// | `anytime` | in place of `next`: legal until the run ends, and does not move it |
/// | `narrow = { pattern if guard => [A] }` | if the output matches, only these may follow |
/// | `read_only` | it changes nothing, so its calls may [run together](Run::dispatch_all) |
/// | `approval` | each call [pauses](Pause) for a person's answer |
/// | `external` | each call pauses for the application to [supply](Run::supply) its result |
/// | `name = "…"`, `description = "…"` | default: the name in `snake_case`, and the doc comment |
/// | `title = "…"` | what a person reads in a list of tools |
/// | `type = SendMail` | the name of the tool's type, if the default is taken |
/// | `error_chain` | the model reads an error's causes too, as in `saving: disk full` |
/// | `crate = path` | for a renamed or re-exported toolroute |
///
/// # Rules
///
/// | Option | The call is legal if |
/// |---|---|
/// | `requires = [A, B \| C]` | `A`, and one of `B` and `C`, succeeded at any earlier time |
/// | `requires = [A since (B \| C)]` | the last `A` succeeded, and no `B` or `C` may have had an effect after it |
/// | `requires = [A within "10m"]` | an `A` that succeeded began no longer ago than that |
/// | `not_after = [A]` | no `A` has succeeded or been interrupted |
/// | `max_calls = 3` | fewer calls than that have succeeded or been interrupted |
/// | `max_attempts = 3` | likewise, but failures count too |
/// | `max_sum = 500 of dollars` | the field adds up to no more than that, this call included |
/// | `check = [is_small, Seen::is_pending]` | each function returns `Ok` |
///
/// A limit's number may be a constant, and several limits go in a list. These refine a rule:
///
/// | Spelling | Meaning |
/// |---|---|
/// | `A(id)`, `A(their = mine)` | only calls of `A` with the same value count |
/// | `A(output.order.id = mine)` | the value is one that `A` returned |
/// | `A(output.items[*].id = ids[*])` | in `requires`, each of my `ids` was returned; in `not_after`, any |
/// | `1 per id`, `1 per (a, b)` | the limit holds for each value |
/// | `5 per id within "1h"` | the limit holds in a sliding window; units are `s`, `m`, `h` and `d` |
/// | `… else approval` | a call that breaks this item [pauses](Pause::reasons), and is not refused |
///
/// # Checks and memory
///
/// A `check` takes the input, or the router's memory and the input. `remember` writes to that memory
/// after each success. A function that takes the memory is spelt `Type::function`.
///
/// ```
/// use toolroute::{router, tool};
///
/// #[derive(Clone, Default, serde::Serialize, serde::Deserialize)]
/// struct Seen {
///     balance: u32,
/// }
///
/// impl Seen {
///     fn keep(&mut self, _: &BalanceInput, balance: &u32) {
///         self.balance = *balance;
///     }
///
///     fn covers(&self, input: &PayInput) -> Result<(), String> {
///         if input.dollars <= self.balance { Ok(()) } else { Err("the balance is too low".into()) }
///     }
/// }
///
/// #[tool(next = any, read_only, remember = Seen::keep)]
/// fn balance() -> u32 {
///     100
/// }
///
/// #[tool(next = any, requires = [Balance since Pay], check = [Seen::covers])]
/// fn pay(dollars: u32) {}
///
/// router! { Bank { tools = [Balance, Pay], memory = Seen } }
/// ```
///
/// A tool with `remember` needs an input that is `Clone`, which a generated one then is, and an output
/// that is `Deserialize`.
pub use toolroute_macros::tool;

/// Makes a tool of each method that is marked with [`#[tool]`](macro@tool). `&self` is its state.
///
/// ```
/// use toolroute::{Call, router, tools};
///
/// struct Bank {
///     dollars: u32,
/// }
///
/// #[tools]
/// impl Bank {
///     /// Whether the balance covers an amount.
///     #[tool(next = any, read_only)]
///     async fn covers(&self, dollars: u32) -> bool {
///         dollars <= self.dollars
///     }
/// }
///
/// router! { Teller { tools = [Covers], state = Bank } }
///
/// # pollster::block_on(async {
/// let mut run = Teller::run_with(Bank { dollars: 20 });
/// assert_eq!(run.dispatch(Call::new("1", "covers", r#"{"dollars":5}"#)).await.content(), "true");
/// # });
/// ```
///
/// Each method takes the options and parameters of a function, and stays callable. Its types, here `Covers`
/// and `CoversInput`, are declared beside the `impl` with the method's visibility. `Self` may stand in
/// its signature and its options.
///
/// A method takes `&self`, `self: Arc<Self>` or no `self`. It cannot take `&mut self`, since calls and
/// runs may share their state: put what changes in a `Mutex`. The `impl` cannot be generic, or that of a
/// trait. For a renamed toolroute, write `#[tools(crate = path)]`.
pub use toolroute_macros::tools;

/// [`#[tool]`](macro@tool) for a unit struct, as a derive. It also implements `Clone` and `Copy`.
///
/// The struct takes the description and the options. `#[tool]` on its `impl` makes `call` its body, with
/// the parameters that a function takes.
///
/// ```
/// use toolroute::{Tool, tool};
///
/// /// Count the words of a text.
/// #[derive(Tool)]
/// #[tool(next = any, max_calls = 1 per text)]
/// struct Count;
///
/// #[tool]
/// impl Count {
///     fn call(text: String) -> usize {
///         text.split_whitespace().count()
///     }
/// }
///
/// let input = CountInput { text: "one two".into() };
/// assert_eq!(Count::call(input.text), 2);
/// ```
///
/// The input is `pub`, and is `Clone` if its fields are. In place of `call`, you can implement [`Handler`].
pub use toolroute_macros::Tool;

/// Declares a router: a set of tools whose graph is checked at compile time.
///
/// ```
/// # use toolroute::{router, tool};
/// # #[tool(next = [Review])]
/// # fn search() {}
/// # #[tool(next = [Search, Commit])]
/// # fn review() {}
/// # #[tool(next = [])]
/// # fn commit() {}
/// router! {
///     /// A careful coding agent.
///     pub CodeReview {
///         tools = [Search, Review, Commit],
///         entry = [Search],
///         ensure = [Review before Commit],
///     }
/// }
/// ```
///
/// | Option | Meaning |
/// |---|---|
/// | `tools = [..]` | required; `#[cfg]` works on the items of any list |
/// | `tools = [..Reading, Transfer]` | includes the router `Reading`: its tools, its `must_call`s, and its `ensure`s, which are proved again |
/// | `entry = [..]`, `entry = any` | the legal first calls. **The default is every tool that is not terminal** |
/// | `ensure = [A before B]` | proves that no path reaches `B` unless `A` has succeeded at some time |
/// | `ensure = [A since C before B]` | proves that no `C` comes between them, and gives `B` that `requires` |
/// | `must_call = [A]` | the run may not end before `A` has succeeded: see [`Run::check_finish`] |
/// | `must_call = [A after B]` | the same, but only once `B` may have had an effect, and again after each `B` |
/// | `memory = T` | what `remember` writes and checks read: see [`Run::memory`]. It is `Clone`, `Default`, `Serialize` and `Deserialize` |
/// | `state = T` | what each run owns and its tools borrow |
/// | `name = "…"` | the name in [`Snapshot`]s; default: the type's |
/// | `crate = path` | for a renamed or re-exported toolroute |
///
/// The router is a zero-sized type with these functions:
///
/// | Function | With `state` | Gives |
/// |---|---|---|
/// | `run()` | `run_with(state)` | a new [`Run`] |
/// | `resume(snapshot)` | `resume_with(snapshot, state)` | a stored one |
/// | `start()` | `start_with(state)` | the first typed [`Step`] |
/// | `entry_tools()`, `next_tools::<T>()` | | a [`ToolSet`] |
/// | `graph()`, `specs()` | | its [`Graph`], and each tool's [`ToolSpec`] |
///
/// Its sets are named `CodeReviewTools` and `CodeReviewEntry`, and their enums `CodeReviewCall` and
/// `CodeReviewEntryCall`.
pub use toolroute_macros::router;
