//! One table of rules, each held to the same verdicts and words on every way into the guard.
//!
//! A row gives the options of the tool `Pay`, a script, the rule that refuses its last call with the
//! reason, and the line that draws the rule. Each call of a script takes place at its own minute.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use toolroute::audit::{Record, audit};
use toolroute::{Failure, Options, Policy, Router, Rule, Run, Start, Violation, router, tool};

use crate::support::*;

macro_rules! rules {
    ($($test:ident($($option:tt)*) $script:expr => $rule:ident $reason:literal, $drawn:literal;)*) => {$(
        #[test]
        fn $test() {
            #[tool(anytime, $($option)*)]
            async fn pay(#[state] log: &Log, #[input] input: In) -> Result<(), String> {
                log.body("pay", input.act).await
            }

            router! { Bank { tools = [Read, Edit, Pay], memory = Seen, state = Log } }

            fn step(run: Run<Bank>, text: &str) -> (Run<Bank>, Option<Violation>) {
                let step = run.into_step::<Start>().unwrap();
                let input = serde_json::from_str(call(text).arguments()).unwrap();
                let stepped = match call(text).name() {
                    "read" => now(step.to(Read).call(input)).map(|(_, step)| step),
                    "edit" => now(step.to(Edit).call(input)).map(|(_, step)| step),
                    _ => now(step.to(Pay).call(input)).map(|(_, step)| step),
                };
                let (step, error) = stepped.map_or_else(|it| (it.step, Some(it.error)), |it| (it, None));
                (step.into_run(), error.and_then(refusal))
            }

            Row { script: &$script, rule: Rule::$rule, reason: $reason }.holds(step, $drawn);
        }
    )*};
}

rules! {
    since(requires = [Read since Edit]) ["edit", "read", "pay", "edit", "pay"]
        => Requires "`edit` ran after the last `read`; call `read` again", "requires read since edit";
    since_with_keys(requires = [Read(id) since Edit(id)])
        ["read", r#"edit {"id":1}"#, "pay", "edit", "pay"]
        => Requires "`edit` with id = 0 ran after the last `read`; call `read` with id = 0 again",
        "requires read(id) since edit(id)";
    since_a_failure(requires = [Read since Edit]) ["read", r#"edit {"act":"fail"}"#, "pay", r#"read {"act":"fail"}"#, "pay"]
        => Requires "the last call of `read` did not succeed; call `read` again", "requires read since edit";
    their_list(requires = [Read(output[*] = id)])
        [r#"read {"ids":[1,2]}"#, r#"pay {"id":2}"#, r#"pay {"id":3}"#]
        => Requires "first call `read` returning 3; no call so far has returned that", "requires read(output[*] = id)";
    my_list(requires = [Read(id, output[*] = ids[*])])
        [r#"read {"ids":[1,2]}"#, r#"pay {"ids":[2,1]}"#, r#"pay {"ids":[1,3]}"#]
        => Requires "first call `read` with id = 0 returning 3; no call so far has returned that", "requires read(id, output[*] = ids[*])";
    any_of_my_list(not_after = [Edit(id = ids[*])])
        [r#"edit {"id":2}"#, r#"pay {"ids":[1,3]}"#, r#"pay {"ids":[1,2]}"#]
        => NotAfter "it may not come after `edit` with id = 2", "not after edit(id = ids[*])";
    a_sum(max_sum = 0.3 of dollars)
        [r#"pay {"dollars":0.1}"#, r#"pay {"dollars":0.2,"act":"fail"}"#, r#"pay {"dollars":0.1}"#, r#"pay {"dollars":0.2}"#]
        => MaxSum "the `dollars` of `pay` may add up to 0.3, and only 0.1 is left", "max sum 0.3 of dollars";
    a_sum_that_is_used_up(max_sum = 0.3 of dollars per id)
        [r#"pay {"dollars":0.1}"#, r#"pay {"dollars":0.2}"#, r#"pay {"dollars":0.3,"id":1}"#, r#"pay {"dollars":1e-30}"#]
        => MaxSum "the `dollars` of `pay` with id = 0 may add up to 0.3, and nothing is left", "max sum 0.3 of dollars per id";
    a_negative_amount(max_sum = 5 of dollars) ["pay", r#"pay {"dollars":-1}"#]
        => MaxSum "`dollars` must be a number, and not negative", "max sum 5 of dollars";
    attempts(max_attempts = 2 per id) [r#"pay {"act":"fail"}"#, "pay", r#"pay {"id":1}"#, "pay"]
        => MaxAttempts "`pay` with id = 0 has reached its limit of 2 attempts", "max attempts 2 per id";
    recent(requires = [Read within "2m"]) ["read", "pay", "pay", "pay"]
        => Requires "the last `read` was more than 2m ago; call `read` again", "requires read within 2m";
    a_window(max_calls = 1 within "2m") ["pay", "read", "pay", "pay"]
        => MaxCalls "`pay` has reached its limit of 1 call within 2m; try this call again in 1m", "max calls 1 within 2m";
    a_sum_in_a_window(max_sum = 500 of dollars within "1h")
        [r#"pay {"dollars":100}"#, r#"pay {"dollars":300}"#, r#"pay {"dollars":250}"#]
        => MaxSum "the `dollars` of `pay` may add up to 500 within 1h, and only 100 is left; try this call again in 59m",
        "max sum 500 of dollars within 1h";
    a_check(check = [is_small]) ["pay", r#"pay {"dollars":11}"#]
        => Check "at most 10 dollars", "check is_small";
    a_check_of_the_memory(check = [Seen::has_seen])
        [r#"read {"ids":[1]}"#, r#"read {"ids":[2],"act":"fail"}"#, r#"pay {"id":1}"#, r#"pay {"id":2}"#]
        => Check "nobody has seen 2", "check Seen::has_seen";
}

#[derive(Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct In {
    id: u32,
    ids: Vec<u32>,
    dollars: f64,
    act: Act,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct Seen(Vec<u32>);

impl Seen {
    fn keep(&mut self, _: &In, ids: &[u32]) {
        self.0.extend(ids);
    }

    fn has_seen(&self, In { id, .. }: &In) -> Result<(), String> {
        if self.0.contains(id) { Ok(()) } else { Err(format!("nobody has seen {id}")) }
    }
}

fn is_small(input: &In) -> Result<(), &'static str> {
    if input.dollars <= 10.0 { Ok(()) } else { Err("at most 10 dollars") }
}

#[tool(anytime, remember = Seen::keep)]
async fn read(#[state] log: &Log, #[input] input: In) -> Result<Vec<u32>, String> {
    log.body("read", input.act).await.map(|()| input.ids)
}

#[tool(anytime)]
async fn edit(#[state] log: &Log, #[input] input: In) -> Result<(), String> {
    log.body("edit", input.act).await
}

fn refusal(failure: Failure<String>) -> Option<Violation> {
    if let Failure::Refused(violation) = failure { Some(violation) } else { None }
}

/// The call with every field, as a graph needs it, and what its tool would return.
fn spell_out(text: &str) -> (String, Result<String, String>) {
    let (call, input) = (call(text), serde_json::from_str::<In>(call(text).arguments()).unwrap());
    let result = match (input.act, call.name()) {
        (Act::Fail, _) => Err("broke".to_owned()),
        (_, "read") => Ok(format!("{:?}", input.ids)),
        _ => Ok("null".to_owned()),
    };
    (format!("{} {}", call.name(), serde_json::json!(input)), result)
}

fn dispatch<P: Policy>(mut run: Run<P>, text: &str) -> (Run<P>, Option<Violation>) {
    let violation = run.send(text).violation().cloned();
    (run, violation)
}

fn permit<P: Policy>(mut run: Run<P>, text: &str) -> (Run<P>, Option<Violation>) {
    let (text, result) = spell_out(text);
    let outcome =
        now(run.admit(call(&text))).map_or_else(|it| it, |it| run.settle(it, result).unwrap());
    (run, outcome.violation().cloned())
}

type Way<P> = fn(Run<P>, &str) -> (Run<P>, Option<Violation>);

struct Row<'a> {
    script: &'a [&'a str],
    rule: Rule,
    reason: &'a str,
}

impl Row<'_> {
    fn holds<R: Router<State = Log>>(&self, step: Way<R>, drawn: &str) {
        let last = self.script.len() - 1;
        let expected = [(last, self.rule, self.reason.to_owned())];
        for (way, bodies) in [(dispatch as Way<R>, last), (step, last), (permit, 0)] {
            for reload in [false, true] {
                let log = Log::default();
                assert_eq!(
                    self.play(R::default(), log.clone(), Options::new(), way, reload),
                    expected
                );
                assert_eq!(log.all().len(), bodies);
            }
            let (log, warnings) = (Log::default(), Log::default());
            assert_eq!(self.play(R::default(), log.clone(), warn_into(&warnings), way, false), []);
            assert_eq!(warnings.all(), [self.rule.to_string()]);
            assert_eq!(log.all().len(), if bodies == 0 { 0 } else { last + 1 });
        }
        assert_eq!(self.audit(&R::default()), expected);

        let graph = reread(R::graph());
        assert_says(graph.to_mermaid(), &[&format!("pay<br>{drawn}<br>")]);
        assert_says(graph.to_dot(), &[&format!("pay\\n{drawn}\\n")]);
        if self.rule != Rule::Check {
            assert_eq!(self.audit(&graph), expected);
            assert_eq!(self.play(graph, (), Options::new(), permit, true), expected);
        }
    }

    fn play<P: Policy<State: Clone>>(
        &self,
        policy: P,
        state: P::State,
        options: Options,
        way: Way<P>,
        reload: bool,
    ) -> Vec<(usize, Rule, String)> {
        let (clock, mut refused) = (Clock::default(), Vec::new());
        let options = clock.added_to(options);
        let mut run = Run::new(policy.clone(), state.clone()).with_options(options.clone());
        for (at, text) in self.script.iter().enumerate() {
            clock.set(60 * at as u64);
            if reload {
                let resumed = Run::resume(policy.clone(), snapshot(&run.saved()), state.clone());
                run = resumed.unwrap().with_options(options.clone());
            }
            let violation;
            (run, violation) = way(run, text);
            refused.extend(violation.map(|it| (at, it.rule(), it.reason().to_owned())));
        }
        refused
    }

    fn audit(&self, policy: &impl Policy) -> Vec<(usize, Rule, String)> {
        let calls = Vec::from_iter(self.script.iter().map(|text| spell_out(text)));
        let records = calls.iter().zip(0..).map(|((text, result), minute)| {
            let record = match result {
                Ok(result) => Record::succeeded(call(text), result),
                Err(_) => Record::failed(call(text)),
            };
            record.at(second(60 * minute))
        });
        let found = audit(policy, records).into_iter();
        found
            .map(|it| (it.call(), it.violation().rule(), it.violation().reason().to_owned()))
            .collect()
    }
}
