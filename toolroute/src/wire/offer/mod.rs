//! Putting tools in a request.

mod changes;
mod choice;
mod declare;
mod gemini;
mod tools;

use serde_json::Value;

pub(super) use self::tools::Candidate;
use self::{choice::Choice, declare::Declaration, tools::names};
use super::{
    Error, Format, Steering, Wire,
    json::{field, objects, remove},
    schema,
};

pub(super) fn body(wire: &Wire, tools: &[Candidate], request: &mut Value) -> Result<Value, Error> {
    let format = wire.format;
    if !request.is_object() {
        return Err(Error::not_an_object());
    }
    let mut body = request.clone();
    if format == Format::Gemini {
        gemini::respell(&mut body);
        gemini::leave_out_unfinished_turn(&mut body);
    }
    let own = own_tools(format, &body, tools)?;
    let legal = tools.iter().filter(|tool| tool.legal).map(|tool| tool.spec.name());
    let legal: Vec<&str> = legal.collect();
    let nothing_to_call =
        legal.is_empty() && own.iter().all(|tool| tool.get("cachePoint").is_some());
    // Bedrock rejects a history with calls unless the request lists some tool.
    let trim = wire.steering == Steering::Trim && !(nothing_to_call && format == Format::Bedrock);
    let hint = wire.steering == Steering::Hint;
    let in_thread = format == Format::Anthropic && body["thread"]["type"] == "continue";
    if in_thread && wire.steering != Steering::Fixed {
        return Err(Error::request(
            "a `thread` keeps the tools that it was created with; use `Steering::Fixed`".into(),
        ));
    }

    // Tools that are not legal yet are rendered too, so that a bad one fails the first request.
    let listed = tools.iter().map(|tool| Declaration::new(wire, tool));
    let mut listed = listed.collect::<Result<Vec<_>, Error>>()?;
    listed.retain(|declared| declared.tool.legal || !trim);
    check_count(wire, &listed, &own)?;

    let choice = Choice::of(format, &body);
    if !nothing_to_call {
        choice.check(tools)?;
    }
    if hint && format == Format::Anthropic && !nothing_to_call {
        changes::announce(tools, format.history_mut(request)?);
        body["messages"] = request["messages"].clone();
    }
    if nothing_to_call {
        choice::forbid_calls(format, &mut body, !listed.is_empty());
    } else if format == Format::Gemini
        && listed.is_empty()
        && own.iter().flat_map(names).next().is_none()
    {
        // Only built-in tools are left, and a calling mode needs a function.
        body.get_mut("toolConfig").and_then(|config| remove(config, "functionCallingConfig"));
    } else if hint && !choice.is_restricted() {
        choice.allow_only(&legal, &own, &mut body);
    }

    let ours = listed.into_iter().flat_map(|declared| declared.into_entries(wire));
    let declared = match format {
        Format::Gemini => gemini::tools(ours.collect(), own),
        // The user's come last, so that a cache breakpoint among them covers the router's too.
        _ => ours.chain(own).collect(),
    };
    match format {
        Format::Bedrock => *field(field(&mut body, "toolConfig"), "tools") = declared.into(),
        _ if declared.is_empty() || in_thread => drop(remove(&mut body, "tools")),
        _ => body["tools"] = declared.into(),
    }
    if format == Format::Gemini {
        gemini::allow_built_in_tools(wire, &mut body);
    }
    Ok(body)
}

/// The tools that the user put in the request, such as a provider's web search.
fn own_tools(format: Format, request: &Value, tools: &[Candidate]) -> Result<Vec<Value>, Error> {
    let holder = if format == Format::Bedrock { &request["toolConfig"] } else { request };
    let own = objects(holder, "tools").map_err(|error| Error::request(error.to_string()))?;
    match own.iter().flat_map(names).find(|name| tools.iter().any(|tool| tool.spec.name() == *name))
    {
        Some(name) => Err(Error::request(format!(
            "the request already lists `{name}`; keep the router's tools out of it, and send the body that `offer` returns"
        ))),
        None => Ok(own.to_vec()),
    }
}

fn check_count(wire: &Wire, listed: &[Declaration<'_>], own: &[Value]) -> Result<(), Error> {
    let (format, most) = (wire.format, wire.max_tools);
    let taken = match format {
        Format::Gemini | Format::Bedrock => own.iter().flat_map(names).count(),
        _ => own.len(),
    };
    if let Some(over) = listed.get(most.saturating_sub(taken)) {
        let problem = format!(
            "the request would list {} tools, and {format} takes {most}; if this server takes more, set `Wire::max_tools`",
            listed.len() + taken
        );
        return Err(Error::tool(over.tool.spec.name(), problem));
    }
    let strict = listed.iter().filter(|declared| declared.strict);
    schema::check_strict_request(format, strict.map(|it| (it.tool.spec.name(), &it.schema)))
}
