//! Reads the code blocks of a page of the manual.

/// The text of each block whose opening fence has this label.
pub fn blocks<'a>(page: &'a str, label: &str) -> Vec<&'a str> {
    let fenced = page.split("```").skip(1).step_by(2);
    fenced.filter_map(|block| block.strip_prefix(label)?.strip_prefix('\n')).collect()
}

/// Whether `source` has these lines, however they are indented.
pub fn quotes(block: &str, source: &str) -> bool {
    let unindented = |text: &str| text.lines().map(str::trim).collect::<Vec<_>>().join("\n");
    unindented(source).contains(&unindented(block))
}
