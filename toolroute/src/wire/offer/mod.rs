//! Putting tools in a request.

mod changes;
mod choice;
mod tools;

use serde_json::{Value, json};

pub(super) use self::tools::Candidate;
use self::{choice::Choice, tools::names};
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
    let own = own_tools(format, request, tools)?;
    let legal = tools.iter().filter(|tool| tool.legal).map(|tool| tool.spec.name());
    let legal: Vec<&str> = legal.collect();
    let nothing_to_call =
        legal.is_empty() && own.iter().all(|tool| tool.get("cachePoint").is_some());
    // Bedrock rejects a history with calls unless the request lists some tool.
    let trim = wire.steering == Steering::Trim && !(nothing_to_call && format == Format::Bedrock);
    let hint = wire.steering == Steering::Hint;

    // Tools that are not legal yet are rendered too, so that a bad one fails the first request.
    let rendered = tools.iter().map(|tool| Ok((tool, schema::of(wire, tool.spec)?)));
    let mut listed = rendered.collect::<Result<Vec<_>, Error>>()?;
    listed.retain(|(tool, _)| tool.legal || !trim);
    check_count(wire, &listed, &own)?;

    let choice = Choice::of(format, request);
    if !nothing_to_call {
        choice.check(tools)?;
    }
    let restrict = hint && !choice.is_restricted();
    if hint && format == Format::Anthropic && !nothing_to_call {
        changes::announce(tools, format.history_mut(request)?);
    }

    let mut body = request.clone();
    if nothing_to_call {
        choice::forbid_calls(format, &mut body, !listed.is_empty());
    } else if format == Format::Gemini
        && listed.is_empty()
        && own.iter().flat_map(names).next().is_none()
    {
        // Only built-in tools are left, and a calling mode needs a function.
        body.get_mut("toolConfig").and_then(|config| remove(config, "functionCallingConfig"));
    } else if restrict {
        choice.allow_only(&legal, &own, &mut body);
    }
    let declare = |(tool, schema): (&Candidate, Value)| declaration(wire, tool, schema);
    let mut declared: Vec<Value> = listed.into_iter().map(declare).collect();
    if format == Format::Gemini && !declared.is_empty() {
        declared = vec![json!({ "functionDeclarations": declared })];
    }
    // The user's come last, so that a cache breakpoint among them covers the router's too.
    declared.extend(own);
    match format {
        Format::Bedrock => *field(field(&mut body, "toolConfig"), "tools") = declared.into(),
        _ if declared.is_empty() => drop(remove(&mut body, "tools")),
        _ => body["tools"] = declared.into(),
    }
    Ok(body)
}

fn declaration(wire: &Wire, tool: &Candidate, schema: Value) -> Value {
    let (name, description) = (tool.spec.name(), tool.spec.description());
    let mut declared = json!({ "name": name });
    if !description.is_empty() {
        declared["description"] = description.into();
    }
    // Responses turns strict mode on unless told not to.
    if (wire.strict && wire.format != Format::Gemini) || wire.format == Format::OpenAiResponses {
        declared["strict"] = wire.strict.into();
    }
    match wire.format {
        Format::OpenAiChat => {
            declared["parameters"] = schema;
            return json!({ "type": "function", "function": declared });
        }
        Format::OpenAiResponses => {
            declared["type"] = "function".into();
            declared["parameters"] = schema;
        }
        Format::Anthropic => {
            declared["input_schema"] = schema;
            if wire.steering == Steering::Hint && !tool.entry {
                declared["defer_loading"] = true.into();
            }
        }
        Format::Gemini => {
            declared["parametersJsonSchema"] = schema;
            // Its API reference calls the description required.
            if description.is_empty() {
                declared["description"] = name.into();
            }
        }
        Format::Bedrock => {
            declared["inputSchema"] = json!({ "json": schema });
            return json!({ "toolSpec": declared });
        }
    }
    declared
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

fn check_count(wire: &Wire, listed: &[(&Candidate, Value)], own: &[Value]) -> Result<(), Error> {
    let format = wire.format;
    let (most, taken) = match format {
        Format::OpenAiChat | Format::OpenAiResponses => (128, own.len()),
        Format::Gemini => (512, own.iter().flat_map(names).count()),
        Format::Anthropic | Format::Bedrock => (usize::MAX, 0),
    };
    if let Some((tool, _)) = listed.get(most.saturating_sub(taken)) {
        let problem = format!(
            "the request would list {} tools, and {format} takes {most}",
            listed.len() + taken
        );
        return Err(Error::tool(tool.spec.name(), problem));
    }
    if wire.strict {
        schema::check_strict_request(
            format,
            listed.iter().map(|(tool, schema)| (tool.spec.name(), schema)),
        )?;
    }
    Ok(())
}
