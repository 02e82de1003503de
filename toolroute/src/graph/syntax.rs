//! Rules as text, spelt as in `#[tool]`: `get_order(id = order_id)` and `1 per order_id`.

/// The paths of the watched tool's key and of this call's.
pub(crate) type KeyPaths = Option<(String, String)>;

pub(crate) fn is_tool_name(name: &str) -> bool {
    name.len() <= 64
        && name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && name.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '_' | '-'))
}

/// The fields of a key's path, as a user writes them.
pub(crate) fn fields(path: &str) -> impl Iterator<Item = &str> {
    path.split(',').map(|field| match field.strip_prefix("input.") {
        Some(rest) if !is_output(rest) && !rest.starts_with("input.") => rest,
        _ => field,
    })
}

fn is_output(field: &str) -> bool {
    field.split('.').next() == Some("output")
}

pub(crate) fn write_call(tool: &str, keys: Option<(&str, &str)>) -> String {
    let Some((theirs, mine)) = keys else {
        return tool.to_owned();
    };
    let pairs = fields(theirs).zip(fields(mine)).map(|(theirs, mine)| match theirs == mine {
        true => mine.to_owned(),
        false => format!("{theirs} = {mine}"),
    });
    format!("{tool}({})", pairs.collect::<Vec<_>>().join(", "))
}

pub(crate) fn write_limit(limit: u32, path: Option<&str>) -> String {
    match path.map(|path| fields(path).collect::<Vec<_>>()).as_deref() {
        None => limit.to_string(),
        Some([field]) => format!("{limit} per {field}"),
        Some(fields) => format!("{limit} per ({})", fields.join(", ")),
    }
}

pub(crate) fn read_call(text: &str) -> Result<(&str, KeyPaths), &'static str> {
    let Some((tool, keys)) = text.split_once('(') else {
        return Ok((text.trim(), None));
    };
    let keys = keys.trim_end().strip_suffix(')').ok_or("its `(` is not closed")?;
    let (mut theirs, mut mine) = (Vec::new(), Vec::new());
    for key in keys.split(',') {
        let (left, right) = key.split_once('=').unwrap_or((key, key));
        theirs.push(match is_output(left.trim()) {
            true => checked(left.trim())?.to_owned(),
            false => input_path(left)?,
        });
        mine.push(input_path(right)?);
    }
    if theirs.iter().any(|path| is_output(path) != is_output(&theirs[0])) {
        return Err("its keys must all come from the input, or all from the output");
    }
    Ok((tool.trim(), Some((theirs.join(","), mine.join(",")))))
}

pub(crate) fn read_limit(text: &str) -> Result<(u32, KeyPaths), &'static str> {
    let (limit, keys) = match text.split_once(" per ") {
        Some((limit, keys)) => (limit, Some(keys.trim())),
        None => (text, None),
    };
    let limit = match limit.trim().parse() {
        Ok(0) => return Err("with a limit of 0 the tool could never run"),
        Ok(limit) => limit,
        Err(_) => return Err("expected a number, as in `3` or `1 per order_id`"),
    };
    let Some(keys) = keys else {
        return Ok((limit, None));
    };
    let keys = keys.strip_prefix('(').and_then(|keys| keys.strip_suffix(')')).unwrap_or(keys);
    let path = keys.split(',').map(input_path).collect::<Result<Vec<_>, _>>()?.join(",");
    Ok((limit, Some((path.clone(), path))))
}

fn input_path(field: &str) -> Result<String, &'static str> {
    let field = checked(field.trim())?;
    if is_output(field) {
        return Err("a call has no output yet; write `input.output` for a field of that name");
    }
    Ok(format!("input.{}", field.strip_prefix("input.").unwrap_or(field)))
}

fn checked(field: &str) -> Result<&str, &'static str> {
    let is_name = |name: &str| {
        !name.is_empty()
            && name.chars().all(|c| {
                c.is_alphanumeric()
                    || matches!(c, '_' | '-')
                    || !c.is_ascii() && !c.is_whitespace() && !c.is_control()
            })
    };
    match field.split('.').all(is_name) {
        true => Ok(field),
        false => {
            Err("a key is a field name of letters, digits, `_` and `-`, or several joined by `.`")
        }
    }
}
