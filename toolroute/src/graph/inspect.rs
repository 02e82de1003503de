//! What a graph says about one tool. Only the command asks, and it is pinned to this version.

use super::describe;
use super::handle::Graph;

#[doc(hidden)]
impl Graph {
    /// The tool's rules about history, its limits and its checks, as sentences for a model.
    pub fn describe_rules(&self, tool: &str) -> Vec<String> {
        let Some(tool) = self.0.find(tool) else { return Vec::new() };
        describe::rules(&self.0, tool).chain(describe::owed_after(&self.0, Some(tool))).collect()
    }

    /// The fields of the tool that any rule reads, such as `input.path` or `output.items[*].id`.
    pub fn fields_read(&self, tool: &str) -> Vec<&str> {
        let tables = &*self.0;
        let Some(tool) = tables.find(tool) else { return Vec::new() };
        let mut fields: Vec<_> = tables
            .sources_of(tool)
            .flat_map(|(source, _)| tables.path_of(source).split(','))
            .collect();
        fields.sort_unstable();
        fields.dedup();
        fields
    }
}
