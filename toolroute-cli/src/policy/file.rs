//! Reads a policy's TOML into texts that know their place. It does not read the rules themselves.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::mistake::{Item, Mistake};

const POLICY_KEYS: &[&str] =
    &["name", "others", "entry", "must_call", "ensure", "paths", "root", "tools"];
const TOOL_KEYS: &[&str] = &[
    "next",
    "anytime",
    "read_only",
    "approval",
    "requires",
    "not_after",
    "max_calls",
    "max_attempts",
    "max_sum",
    "check",
    "title",
    "description",
];

#[derive(Default)]
pub struct File {
    pub name: Option<Item>,
    pub allows_others: bool,
    pub entry: Option<Targets>,
    pub must_call: Vec<Item>,
    pub ensure: Vec<Item>,
    pub paths: Vec<Item>,
    pub root: Option<Item>,
    pub tools: Vec<Tool>,
}

pub struct Tool {
    pub name: Item,
    pub next: Targets,
    pub read_only: bool,
    pub approval: bool,
    pub rules: Vec<(Kind, Item)>,
    pub title: Option<String>,
    pub description: Option<String>,
}

pub enum Targets {
    Any,
    Anytime,
    /// With the key that lists them.
    Listed(Item, Vec<Item>),
}

impl Targets {
    pub fn items(&self) -> &[Item] {
        match self {
            Self::Listed(_, items) => items,
            Self::Any | Self::Anytime => &[],
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Requires,
    NotAfter,
    MaxCalls,
    MaxAttempts,
    MaxSum,
    Check,
}

impl Kind {
    /// A valid line, to show beside one that is not.
    pub fn form(self) -> &'static str {
        match self {
            Self::Requires => r#"requires = "read(path) within 10m since edit(path)""#,
            Self::NotAfter => r#"not_after = "ship(order_id)""#,
            Self::MaxCalls => r#"max_calls = "3 per path within 1h""#,
            Self::MaxAttempts => r#"max_attempts = "3 per user within 1h""#,
            Self::MaxSum => r#"max_sum = "500 of dollars per account within 1d""#,
            Self::Check => r#"check = "input.count <= 100""#,
        }
    }
}

type Value<'a> = Spanned<DeValue<'a>>;

/// Every mistake is reported, so that one run shows them all.
pub fn read(table: &DeTable<'_>) -> Result<File, Vec<Mistake>> {
    let (mut file, mut mistakes) = (File::default(), Vec::new());
    for (key, value) in members(table) {
        let read = file.set(&key, value, &mut mistakes);
        mistakes.extend(read.err());
    }
    if mistakes.is_empty() { Ok(file) } else { Err(mistakes) }
}

impl File {
    fn set(
        &mut self,
        key: &Item,
        value: &Value<'_>,
        more: &mut Vec<Mistake>,
    ) -> Result<(), Mistake> {
        match &*key.text {
            "name" => self.name = Some(text(key, value)?),
            "others" => match value.get_ref().as_str() {
                Some(word @ ("allow" | "refuse")) => self.allows_others = word == "allow",
                _ => return Err(expected(key, value, r#""refuse" or "allow""#)),
            },
            "entry" => match targets(key, value)? {
                Targets::Anytime => {
                    return Err(expected(key, value, r#"a list of tools or "any""#));
                }
                entry => self.entry = Some(entry),
            },
            "must_call" => self.must_call = list(key, value)?,
            "ensure" => self.ensure = list(key, value)?,
            "paths" => self.paths = list(key, value)?,
            "root" => self.root = Some(text(key, value)?),
            "tools" => {
                for (name, options) in members(table(key, value)?) {
                    match table(&name, options) {
                        Ok(options) => self.tools.push(Tool::read(name, options, more)),
                        Err(mistake) => more.push(mistake),
                    }
                }
            }
            word if TOOL_KEYS.contains(&word) => {
                let mistake = unknown(key, "a policy", POLICY_KEYS);
                return Err(mistake.help("move it below the `[tools.NAME]` of its tool"));
            }
            _ => return Err(unknown(key, "a policy", POLICY_KEYS)),
        }
        Ok(())
    }
}

impl Tool {
    fn read(name: Item, options: &DeTable<'_>, mistakes: &mut Vec<Mistake>) -> Self {
        let mut tool = Self {
            name,
            next: Targets::Any,
            read_only: false,
            approval: false,
            rules: Vec::new(),
            title: None,
            description: None,
        };
        for (key, value) in members(options) {
            mistakes.extend(tool.set(&key, value, options).err());
        }
        tool
    }

    fn set(&mut self, key: &Item, value: &Value<'_>, all: &DeTable<'_>) -> Result<(), Mistake> {
        let mut rules = |kind| {
            list(key, value).map(|items| self.rules.extend(items.into_iter().map(|it| (kind, it))))
        };
        match &*key.text {
            "requires" => rules(Kind::Requires)?,
            "not_after" => rules(Kind::NotAfter)?,
            "max_calls" => rules(Kind::MaxCalls)?,
            "max_attempts" => rules(Kind::MaxAttempts)?,
            "max_sum" => rules(Kind::MaxSum)?,
            "check" => rules(Kind::Check)?,
            "next" => self.next = targets(key, value)?,
            "anytime" if !flag(key, value)? => {}
            "anytime" if all.contains_key("next") => {
                let mistake = Mistake::new(key.span.clone(), "`anytime` takes the place of `next`");
                return Err(mistake.help("remove one of them"));
            }
            "anytime" => self.next = Targets::Anytime,
            "read_only" => self.read_only = flag(key, value)?,
            "approval" => {
                let help = r#"to ask only sometimes, write `check = "CONDITION else approval"`"#;
                self.approval = flag(key, value).map_err(|mistake| mistake.help(help))?;
            }
            "title" => self.title = Some(text(key, value)?.text),
            "description" => self.description = Some(text(key, value)?.text),
            _ => return Err(self.stray(key, value)),
        }
        Ok(())
    }

    fn stray(&self, key: &Item, value: &Value<'_>) -> Mistake {
        let mistake = unknown(key, "a tool", TOOL_KEYS);
        match &*key.text {
            word if value.get_ref().is_table() => mistake.help(format!(
                "a name with a dot needs quotes: `[tools.\"{}.{word}\"]`",
                self.name.text
            )),
            "narrow" | "remember" => mistake.help("it needs Rust code, so only `#[tool]` has it"),
            "external" => mistake.help("remove it: every tool of a policy runs elsewhere"),
            word if POLICY_KEYS.contains(&word) => {
                mistake.help("it belongs to the whole policy: move it above the first table")
            }
            _ => mistake,
        }
    }
}

fn members<'t, 'a>(table: &'t DeTable<'a>) -> impl Iterator<Item = (Item, &'t Value<'a>)> {
    table
        .iter()
        .map(|(key, value)| (Item { text: key.get_ref().to_string(), span: key.span() }, value))
}

fn unknown(key: &Item, owner: &str, known: &[&'static str]) -> Mistake {
    Mistake::new(key.span.clone(), format!("{owner} has no option `{}`", key.text))
        .help(format!("the options are `{}`", known.join("`, `")))
        .suggest(&key.text, known.iter().copied())
}

fn expected(key: &Item, value: &Value<'_>, what: &str) -> Mistake {
    Mistake::new(value.span(), format!("`{}` takes {what}", key.text))
}

fn table<'t, 'a>(key: &Item, value: &'t Value<'a>) -> Result<&'t DeTable<'a>, Mistake> {
    let help = "give each tool a table of its own: `[tools.NAME]`";
    value.get_ref().as_table().ok_or_else(|| expected(key, value, "a table").help(help))
}

fn flag(key: &Item, value: &Value<'_>) -> Result<bool, Mistake> {
    value
        .get_ref()
        .as_bool()
        .ok_or_else(|| expected(key, value, "`true` or `false`, without quotes"))
}

fn text(key: &Item, value: &Value<'_>) -> Result<Item, Mistake> {
    let text = match value.get_ref() {
        DeValue::String(text) => text.to_string(),
        DeValue::Integer(number) if key.text.starts_with("max_") && number.radix() == 10 => {
            number.as_str().to_owned()
        }
        _ => return Err(expected(key, value, "text in quotes")),
    };
    Ok(Item { text, span: value.span() })
}

/// A single item needs no list.
fn list(key: &Item, value: &Value<'_>) -> Result<Vec<Item>, Mistake> {
    match value.get_ref() {
        DeValue::Array(items) => items.iter().map(|item| text(key, item)).collect(),
        _ => Ok(vec![text(key, value)?]),
    }
}

fn targets(key: &Item, value: &Value<'_>) -> Result<Targets, Mistake> {
    Ok(match value.get_ref().as_str() {
        Some("any") => Targets::Any,
        Some("anytime") => Targets::Anytime,
        _ => Targets::Listed(key.clone(), list(key, value)?),
    })
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::{POLICY_KEYS, TOOL_KEYS};

    #[test]
    fn the_schema_lists_exactly_the_options_that_are_read() {
        let schema: serde_json::Value =
            serde_json::from_str(include_str!("../../policy.schema.json")).unwrap();
        for (part, keys) in [(&schema, POLICY_KEYS), (&schema["definitions"]["tool"], TOOL_KEYS)] {
            let listed = part["properties"].as_object().unwrap().keys().map(String::as_str);
            assert_eq!(listed.collect::<BTreeSet<_>>(), keys.iter().copied().collect());
        }
    }
}
