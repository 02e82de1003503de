//! Gathers a server's tools from the pages of `tools/list`.

use serde_json::{Value, json};

/// A server whose cursors never end must not be followed for ever.
const MAX_PAGES: usize = 1000;

#[derive(Default)]
pub struct Listing {
    pub tools: Vec<Value>,
    pages: usize,
}

impl Listing {
    /// Takes in one result. Returns the parameters that ask for the next page, if there is one.
    pub fn add(&mut self, result: &str) -> Result<Option<Value>, String> {
        let unreadable =
            |why: &dyn std::fmt::Display| format!("the server's tool list cannot be read: {why}");
        let mut page: Value = serde_json::from_str(result).map_err(|error| unreadable(&error))?;
        let tools = page.get_mut("tools").and_then(Value::as_array_mut);
        self.tools.append(tools.ok_or_else(|| unreadable(&"it has no `tools`"))?);
        self.pages += 1;
        match page["nextCursor"].as_str() {
            None | Some("") => Ok(None),
            Some(_) if self.pages == MAX_PAGES => {
                Err(unreadable(&format!("it has over {MAX_PAGES} pages")))
            }
            Some(cursor) => Ok(Some(json!({ "cursor": cursor }))),
        }
    }
}
