//! A `check`: a CEL expression over a call's `input`.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock};

use cel::common::ast::{EntryExpr, Expr, IdedExpr, LiteralValue};
use cel::{Context, Env, ExecutionError, ParseErrors, Program};
use serde_json::Value;

use super::field::{Field, Step};
use super::mistake::{Item, Mistake};
use crate::failure::{excerpt, printable};

/// CEL's parser and interpreter recurse, so these two keep a check from overflowing the stack. The
/// parser sets no limit to a chain such as `1 + 1 + …`, which only its length bounds.
const MAX_BYTES: usize = 8 << 10;
const MAX_DEPTH: u16 = 32;

/// Why a tool that is banned, or has no table, is refused.
pub const NOT_ALLOWED: &str = "the policy does not allow it";

static ENV: LazyLock<Arc<Env>> = LazyLock::new(|| {
    let mut env = Env::stdlib();
    env.add_extension(cel::extensions::strings).expect("the standard names are free");
    Arc::new(env)
});

pub struct Expression {
    /// On one line, without its `else approval`.
    pub text: String,
    pub else_approval: bool,
    /// What it reads of the input. A field with no steps is all of it.
    pub fields: Vec<Field>,
    program: Program,
}

impl Expression {
    pub fn compile(item: &Item, source: &str) -> Result<Self, Mistake> {
        let waivable = item.text.trim_end().strip_suffix("approval");
        let waivable = waivable.and_then(|rest| rest.trim_end().strip_suffix("else"));
        let text = waivable.unwrap_or(&item.text).trim();
        let too_deep = || {
            Mistake::new(item.span.clone(), "this check nests too deeply")
                .help("split it into several checks")
        };
        let invalid = |errors: ParseErrors| {
            let why = errors.errors.first().map_or("", |error| &error.msg);
            if why.contains("Recursion limit") {
                return too_deep();
            }
            // What follows is a list of every token of the grammar.
            let why = why.split(" expecting {").next().unwrap_or(why);
            item.misspelt_waiver(source).unwrap_or_else(|| {
                Mistake::new(item.span.clone(), format!("this check is not valid CEL: {why}"))
                    .help("write a condition on `input`, such as `!input.path.endsWith('.env')`")
            })
        };
        if text.len() > MAX_BYTES {
            let message = format!("a check may be {} KiB long at most", MAX_BYTES >> 10);
            return Err(
                Mistake::new(item.span.clone(), message).help("split it into several checks")
            );
        }
        // `compile` takes no limit, and its own is too high for a small stack.
        ENV.parser().max_recursion_depth(MAX_DEPTH).parse(text).map_err(invalid)?;
        let program = ENV.compile(text).map_err(invalid)?;
        let mut survey = Survey::default();
        survey.walk(program.expression());
        if survey.is_too_deep {
            return Err(too_deep());
        }
        if let Some((name, help)) = survey.unknown {
            let span = item.find(&name, source).unwrap_or(item.span.clone());
            return Err(Mistake::new(span, format!("CEL does not know `{name}`")).help(help));
        }
        let text = printable(&text.lines().map(str::trim).collect::<Vec<_>>().join(" "));
        Ok(Self { text, else_approval: waivable.is_some(), fields: survey.fields, program })
    }

    pub fn is_ban(&self) -> bool {
        self.text == "false" && !self.else_approval
    }

    /// The error is for the model.
    pub fn evaluate(&self, input: &Value) -> Result<(), String> {
        let mut context = Context::with_env(Arc::clone(&ENV));
        context.add_variable_from_value("input", to_cel(input));
        let why = match self.program.execute(&context) {
            Ok(cel::Value::Bool(true)) => return Ok(()),
            Ok(_) if self.is_ban() => return Err(NOT_ALLOWED.to_owned()),
            Ok(cel::Value::Bool(false)) => return Err(format!("it must satisfy `{}`", self.text)),
            Ok(_) => "it is neither true nor false".to_owned(),
            Err(error) => excerpt(&error.to_string()),
        };
        Err(format!("its check `{}` could not be evaluated: {why}", self.text))
    }
}

/// Whole numbers become `int`, as CEL's own literals are, so that `input.count + 1` works.
fn to_cel(value: &Value) -> cel::Value {
    match value {
        Value::Null => cel::Value::Null,
        Value::Bool(flag) => cel::Value::Bool(*flag),
        Value::Number(number) => (number.as_i64().map(cel::Value::Int))
            .or(number.as_u64().map(cel::Value::UInt))
            .unwrap_or(cel::Value::Float(number.as_f64().unwrap_or(f64::NAN))),
        Value::String(text) => text.as_str().into(),
        Value::Array(items) => items.iter().map(to_cel).collect::<Vec<_>>().into(),
        Value::Object(members) => {
            let members = members.iter().map(|(key, value)| (key.clone(), to_cel(value)));
            members.collect::<HashMap<_, _>>().into()
        }
    }
}

/// What an expression names. The interpreter would find a wrong name only once a call reached it.
#[derive(Default)]
struct Survey<'e> {
    /// The variables of the macros that enclose this part, each with its place in the input, if any.
    bound: Vec<(&'e str, Option<Vec<Step>>)>,
    fields: Vec<Field>,
    /// The first name that means nothing, with advice.
    unknown: Option<(String, String)>,
    depth: u16,
    is_too_deep: bool,
}

impl<'e> Survey<'e> {
    fn walk(&mut self, node: &'e IdedExpr) {
        self.is_too_deep |= self.depth == MAX_DEPTH;
        if !self.is_too_deep {
            self.depth += 1;
            self.visit(node);
            self.depth -= 1;
        }
    }

    fn visit(&mut self, node: &'e IdedExpr) {
        if let Some(steps) = self.steps_into_input(node) {
            self.is_too_deep |= usize::from(self.depth) + steps.len() > MAX_DEPTH.into();
            // A macro's variable may be a map's key. The macro's range has been noted, and holds it.
            let is_variable = matches!(node.expr, Expr::Ident(_)) && !steps.is_empty();
            return self.fields.extend((!is_variable).then_some(Field { in_output: false, steps }));
        }
        match &node.expr {
            Expr::Ident(name) if self.variable(name).is_none() && !is_declared(name) => {
                let help =
                    format!("a check reads arguments as `input.{name}`, and text needs quotes");
                self.unknown.get_or_insert((name.clone(), help));
            }
            Expr::Select(select) => self.walk(&select.operand),
            Expr::Call(call) => {
                let (name, target) = (&call.func_name, call.target.as_deref());
                let is_qualified = matches!(target.map(|it| &it.expr), Some(Expr::Ident(space))
                    if is_declared(&format!("{space}.{name}(null)")));
                let receiver = if target.is_some() { "null." } else { "" };
                if name.starts_with(char::is_alphabetic)
                    && !is_qualified
                    && !is_declared(&format!("{receiver}{name}(null)"))
                {
                    let help = "common functions are `startsWith`, `endsWith`, `contains`, `matches`, `lowerAscii`, `size` and `has`";
                    self.unknown.get_or_insert((name.clone(), help.to_owned()));
                }
                target
                    .filter(|_| !is_qualified)
                    .into_iter()
                    .chain(&call.args)
                    .for_each(|it| self.walk(it));
            }
            Expr::List(list) => list.elements.iter().for_each(|it| self.walk(it)),
            Expr::Map(map) => {
                for entry in &map.entries {
                    if let EntryExpr::MapEntry(entry) = &entry.expr {
                        self.walk(&entry.key);
                        self.walk(&entry.value);
                    }
                }
            }
            Expr::Comprehension(each) => {
                self.walk(&each.iter_range);
                let outer = self.bound.len();
                let list = self.steps_into_input(&each.iter_range);
                let list = list.filter(|steps| !steps.is_empty() && each.iter_var2.is_none());
                let element = list.map(|steps| [steps, vec![Step::Each]].concat());
                self.bound.extend([(&*each.iter_var, element), (&*each.accu_var, None)]);
                self.bound.extend(each.iter_var2.as_deref().map(|name| (name, None)));
                for part in [&each.accu_init, &each.loop_cond, &each.loop_step, &each.result] {
                    self.walk(part);
                }
                self.bound.truncate(outer);
            }
            _ => {}
        }
    }

    fn variable(&self, name: &str) -> Option<&Option<Vec<Step>>> {
        self.bound.iter().rfind(|(bound, _)| *bound == name).map(|(_, place)| place)
    }

    /// For `input.a['b']`, the steps `a` and `b`. For `it.b` in `input.a.all(it, …)`, `a[*].b`.
    fn steps_into_input(&self, node: &IdedExpr) -> Option<Vec<Step>> {
        let (parent, step): (&IdedExpr, _) = match &node.expr {
            Expr::Ident(name) => {
                let input = || (name == "input").then(Vec::new);
                return self.variable(name).map_or_else(input, Clone::clone);
            }
            Expr::Select(select) => (&select.operand, Step::Member(select.field.clone())),
            Expr::Call(call) if call.func_name == cel::common::ast::operators::INDEX => {
                match &call.args[..] {
                    [parent, IdedExpr { expr: Expr::Literal(LiteralValue::String(name)), .. }] => {
                        (parent, Step::Member(name.inner().to_owned()))
                    }
                    [parent, IdedExpr { expr: Expr::Literal(LiteralValue::Int(_)), .. }] => {
                        (parent, Step::Each)
                    }
                    _ => return None,
                }
            }
            _ => return None,
        };
        let mut steps = self.steps_into_input(parent)?;
        steps.push(step);
        Some(steps)
    }
}

/// Whether a name, or a call of a function, fails for any other reason than its name.
fn is_declared(probe: &str) -> bool {
    ENV.compile(probe).is_ok_and(|program| {
        let result = program.execute(&Context::with_env(Arc::clone(&ENV)));
        !matches!(result, Err(ExecutionError::UndeclaredReference(_)))
    })
}
