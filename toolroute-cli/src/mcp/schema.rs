//! Asks a tool's JSON Schema which fields it has, and of which types.

use serde_json::Value;

use crate::policy::field::Step;

/// Bounds the work on a schema whose references form circles or multiply.
const MAX_FORMS: usize = 1000;

/// If the schema shows that there is no such field, the names that it has at the step which fails.
///
/// A part that lists no properties may have any.
pub fn lacks<'a>(root: &'a Value, steps: &[Step]) -> Option<Vec<&'a str>> {
    let mut parts = vec![root];
    for step in steps {
        let forms = forms(root, parts);
        let properties = || forms.iter().filter_map(|form| form["properties"].as_object());
        let is_typed = |kind: &str| {
            forms.iter().any(|form| match &form["type"] {
                Value::Array(kinds) => kinds.iter().any(|it| it == kind),
                only => only == kind,
            })
        };
        let is_untyped = forms.iter().all(|form| form["type"].is_null());
        let items = forms.iter().filter_map(|form| form.get("items"));
        let is_open;
        (parts, is_open) = match step {
            Step::Each => (items.collect(), is_untyped || is_typed("array")),
            Step::Member(name) => {
                let takes_more = forms.iter().any(|form| {
                    form["additionalProperties"].is_object()
                        || form["patternProperties"].is_object()
                });
                let is_free = properties().next().is_none() && (is_untyped || is_typed("object"));
                let is_index = is_typed("array") && name.parse::<usize>().is_ok();
                (
                    properties().filter_map(|it| it.get(name)).collect(),
                    takes_more || is_free || is_index,
                )
            }
        };
        if parts.is_empty() {
            return (!is_open)
                .then(|| properties().flat_map(|it| it.keys()).map(String::as_str).collect());
        }
    }
    None
}

/// Fails if a value on the way to `steps`, or within it, has a type that the schema does not take.
///
/// Many servers would convert it, and so run another call than the one that the rules saw.
pub fn check_types(root: &Value, arguments: &Value, steps: &[Step]) -> Result<(), String> {
    check_part(root, vec![root], (arguments, "input"), steps)
}

fn check_part(
    root: &Value,
    parts: Vec<&Value>,
    (value, name): (&Value, &str),
    steps: &[Step],
) -> Result<(), String> {
    let forms = forms(root, parts);
    let says_type = |form: &&Value| {
        ["type", "$ref", "anyOf", "oneOf", "allOf", "properties"]
            .iter()
            .any(|key| form.get(key).is_some())
    };
    let types = forms.iter().flat_map(|form| match &form["type"] {
        Value::Array(kinds) => &kinds[..],
        only => std::slice::from_ref(only),
    });
    let types: Vec<_> = types.filter_map(Value::as_str).collect();
    let found = match value {
        Value::Null => return Ok(()),
        Value::Bool(_) => "boolean",
        Value::Number(it)
            if types.contains(&"integer") && it.as_f64().is_some_and(|it| it.fract() == 0.0) =>
        {
            "integer"
        }
        Value::Number(_) => "number",
        Value::String(_) => "string",
        Value::Array(_) => "array",
        Value::Object(_) => "object",
    };
    if !types.is_empty() && !types.contains(&found) && forms.iter().all(says_type) {
        return Err(format!(
            "`{name}` must be a JSON {}, and its type is {found}",
            types.join(" or ")
        ));
    }
    let (step, rest) = (steps.first(), steps.get(1..).unwrap_or_default());
    let is_read = |key: &str| !matches!(step, Some(Step::Member(wanted)) if wanted != key);
    for (key, member) in value.as_object().into_iter().flatten().filter(|(key, _)| is_read(key)) {
        let parts = forms.iter().filter_map(|form| form["properties"].get(key));
        check_part(root, parts.collect(), (member, key), rest)?;
    }
    for (at, item) in value.as_array().into_iter().flatten().enumerate() {
        let parts = forms.iter().filter_map(|it| it["prefixItems"].get(at).or(it.get("items")));
        if is_read(&at.to_string()) {
            check_part(root, parts.collect(), (item, name), rest)?;
        }
    }
    Ok(())
}

/// These parts, with all that they refer to or are combined from.
pub fn forms<'a>(root: &'a Value, mut forms: Vec<&'a Value>) -> Vec<&'a Value> {
    let mut at = 0;
    while let Some(&form) = forms.get(at).filter(|_| forms.len() < MAX_FORMS) {
        forms.extend(form["$ref"].as_str().and_then(|it| root.pointer(it.strip_prefix('#')?)));
        forms.extend(
            ["anyOf", "oneOf", "allOf"]
                .into_iter()
                .filter_map(|key| form[key].as_array())
                .flatten(),
        );
        at += 1;
    }
    forms
}
