//! What a server's message says about a call.

use crate::journal::Outcome;
use crate::json::Object;
use crate::mcp::message::Message;

/// How a call ended, with its result as the rules read it.
pub struct Ending(pub Outcome, pub String);

impl Ending {
    pub fn interrupted(why: &str) -> Self {
        Self(Outcome::Interrupted, why.to_owned())
    }

    /// Of a final `CallToolResult`.
    pub fn of_result(result: &Object<'_>) -> Self {
        let text = || {
            let blocks = result.items("content").into_iter().filter_map(Object::parse);
            blocks.filter_map(|block| block.string("text")).collect::<Vec<_>>().join("\n")
        };
        match result.get("isError") {
            None | Some("false") => Self(
                Outcome::Succeeded,
                result.get("structuredContent").map_or_else(text, str::to_owned),
            ),
            Some("true") => Self(Outcome::Failed, text()),
            Some(_) => Self::interrupted("its `isError` is neither true nor false"),
        }
    }

    /// Of the state of a task, if that says how its call ended.
    pub fn of_task(task: &Object<'_>) -> Option<Self> {
        match &*task.string("status")? {
            // Before 2026-07-28 the result is not here, but comes from `tasks/result`.
            "completed" => Some(Self::of_result(&Object::parse(task.get("result")?)?)),
            "failed" => {
                Some(Self(Outcome::Failed, task.string("statusMessage").unwrap_or_default()))
            }
            "cancelled" => Some(Self::interrupted("its task was cancelled")),
            _ => None,
        }
    }
}

pub enum Progress {
    Ended(Ending),
    /// The client is to repeat the call, with answers and with this `requestState`.
    NeedsInput(Option<String>),
    /// With the task's id.
    Task(String),
}

impl Progress {
    /// Of the response to a `tools/call`.
    pub fn of(response: &Message<'_>) -> Self {
        let Some(result) = response.result() else {
            return Self::Ended(match response.members.get("error") {
                Some(_) => Ending(Outcome::Failed, response.error_text()),
                None => Ending::interrupted("its result is not an object"),
            });
        };
        let of_task = |task: &Object<'_>| match (Ending::of_task(task), task.string("taskId")) {
            (Some(ending), _) => Self::Ended(ending),
            (None, Some(id)) => Self::Task(id),
            (None, None) => Self::Ended(Ending::interrupted("its task has no id")),
        };
        match result.string("resultType").as_deref() {
            None | Some("task") if result.get("task").is_some() => of_task(&result.object("task")),
            Some("task") => of_task(&result),
            Some("input_required") => {
                Self::NeedsInput(result.get("requestState").map(str::to_owned))
            }
            None | Some("complete") => Self::Ended(Ending::of_result(&result)),
            Some(_) => Self::Ended(Ending::interrupted("its `resultType` is unknown")),
        }
    }
}
