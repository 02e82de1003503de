//! What a schema suggests for one place of a sample.

use serde_json::Value;

/// Strings by their schema `format`. They come in pairs, since a field is found by changing it.
pub(super) const TEXTS: [(&str, [&str; 2]); 11] = [
    ("", ["a", "b"]),
    ("uuid", ["00000000-0000-4000-8000-000000000001", "00000000-0000-4000-8000-000000000002"]),
    ("date-time", ["2020-01-01T00:00:00Z", "2020-01-02T00:00:00Z"]),
    ("date", ["2020-01-01", "2020-01-02"]),
    ("uri", ["https://example.com/a", "https://example.com/b"]),
    ("email", ["a@example.com", "b@example.com"]),
    ("decimal", ["1", "2"]),
    ("ipv4", ["192.0.2.1", "192.0.2.2"]),
    ("ipv6", ["2001:db8::1", "2001:db8::2"]),
    ("partial-date-time", ["2020-01-01T00:00:00", "2020-01-02T00:00:00"]),
    ("partial-time", ["00:00:01", "00:00:02"]),
];

/// The schemas that may describe one place, with `$ref`, `anyOf`, `oneOf` and `allOf` opened.
pub(crate) struct Forms<'a>(pub Vec<&'a Value>);

impl<'a> Forms<'a> {
    pub fn new(schema: &'a Value, root: &'a Value) -> Self {
        let mut forms = vec![schema];
        // The limit ends a cycle of references.
        for i in 0..64 {
            let Some(&form) = forms.get(i) else { break };
            forms.extend(form["$ref"].as_str().and_then(|to| root.pointer(to.strip_prefix('#')?)));
            forms.extend(["anyOf", "oneOf", "allOf"].iter().flat_map(|key| list(&form[key])));
        }
        Self(forms)
    }

    pub fn names(&self) -> impl Iterator<Item = &'a str> {
        let objects = self.0.iter().filter_map(|form| form["properties"].as_object());
        objects.flat_map(|fields| fields.keys().map(String::as_str))
    }

    /// The schema of a field or, without a name, of an element.
    pub fn child(&self, name: Option<&str>) -> &'a Value {
        let found = self.0.iter().find_map(|form| match name {
            Some(name) => form["properties"].get(name).or_else(|| {
                form["prefixItems"].get(name.parse::<usize>().ok()?).or(form.get("items"))
            }),
            None => form.get("items"),
        });
        found.unwrap_or(&Value::Null)
    }
}

pub(super) fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// Something to give to a type that does not say what it wants.
#[derive(Clone, Copy)]
pub(super) enum Shape<'a> {
    Null,
    Bool(bool),
    Number(u64),
    Text(&'a str),
    Json(&'a Value),
    List(usize),
    Tuple(usize),
    Object(&'a Value),
}

/// What the schema suggests, then one of each kind, because the schema may be absent or too loose.
pub(super) fn shapes<'a>(forms: &Forms<'a>) -> Vec<Shape<'a>> {
    use Shape::*;
    let mut shapes = Vec::new();
    for form in &forms.0 {
        shapes.extend(
            form.get("const").into_iter().chain(list(&form["enum"]).iter().take(2)).map(Json),
        );
        match form["type"].get(0).unwrap_or(&form["type"]).as_str() {
            _ if form.get("const").or(form.get("enum")).is_some() => {}
            Some("string") => shapes.extend(
                TEXTS.iter().find(|t| form["format"] == t.0).unwrap_or(&TEXTS[0]).1.map(Text),
            ),
            Some("integer" | "number") => shapes.extend([Number(1), Number(2)]),
            Some("boolean") => shapes.extend([Bool(false), Bool(true)]),
            Some("array") if form["prefixItems"].is_array() => {
                shapes.push(Tuple(list(&form["prefixItems"]).len()))
            }
            // A tuple of one type is a list of one length.
            Some("array") if form["minItems"].is_u64() && form["minItems"] == form["maxItems"] => {
                shapes.extend(form["minItems"].as_u64().map(|it| Tuple(it.min(32) as usize)))
            }
            Some("array") => shapes.extend([List(0), List(1)]),
            Some("object") => shapes.push(Object(form)),
            _ => {}
        }
    }
    shapes.extend([Text("a"), Number(1), Bool(false), Object(&Value::Null), List(0), List(1)]);
    shapes.extend([Text("b"), Number(2), Bool(true)]);
    shapes.extend(TEXTS[1..].iter().flat_map(|(_, pair)| pair.map(Text)).chain([Null]));
    shapes
}
