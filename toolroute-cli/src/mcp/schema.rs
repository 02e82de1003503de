//! Asks a tool's JSON Schema which fields it has.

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
