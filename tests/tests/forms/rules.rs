//! One bank, declared in each form. Every rule must hold in the same way.

use std::sync::Mutex;

use serde::{Deserialize, Serialize};
use toolroute::{Rule, Status, ToolSet, next_tools};

use crate::call;

#[derive(Default)]
pub struct Bank {
    paid: Mutex<u32>,
}

impl Bank {
    fn add(&self, dollars: u32) -> Result<u32, String> {
        let mut paid = self.paid.lock().unwrap();
        *paid += dollars;
        if dollars == 13 { Err("unlucky".into()) } else { Ok(*paid) }
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Seen {
    user: String,
}

fn small(dollars: u32) -> Result<(), String> {
    if dollars <= 50 { Ok(()) } else { Err("it is large".into()) }
}

fn not_a_guest(seen: &Seen) -> Result<(), String> {
    if seen.user == "guest" { Err("guests cannot pay".into()) } else { Ok(()) }
}

/// What the forms share: the memory's functions, the router and the tests.
macro_rules! bank {
    () => {
        #[derive(Clone, Default, Serialize, Deserialize)]
        struct Memory(Seen);

        impl Memory {
            fn keep(&mut self, input: &LoginInput, _: &bool) {
                self.0.user = input.clone().user;
            }

            fn may_pay(&self, _: &PayInput) -> Result<(), String> {
                not_a_guest(&self.0)
            }
        }

        fn is_small(input: &PayInput) -> Result<(), String> {
            small(input.dollars)
        }

        toolroute::router! {
            Teller {
                tools = [Login, Payees, Pay, Ask, Close],
                entry = [Login],
                ensure = [Login before Pay],
                state = Bank,
                memory = Memory,
            }
        }

        fn logged_in(user: &str) -> toolroute::Run<Teller> {
            let mut run = Teller::run_with(Bank::default());
            assert!(call(&mut run, "login", &format!(r#"{{"user":"{user}"}}"#)).is_success());
            run
        }

        fn pay(run: &mut toolroute::Run<Teller>, to: &str, dollars: u32) -> toolroute::Outcome {
            assert!(call(run, "payees", "{}").is_success());
            call(run, "pay", &format!(r#"{{"to":"{to}","dollars":{dollars}}}"#))
        }

        #[test]
        fn its_specs_are_those_of_the_functions() {
            let text = |specs| serde_json::to_string(specs).unwrap();
            assert_eq!(text(Teller::specs()), text(super::functions::specs()));
            assert_eq!(Teller::graph(), super::functions::graph());
            let pay = Teller::specs()[2];
            assert_eq!(pay.description(), "Pay a bill.");
            assert_eq!(pay.title(), Some("Pay"));
            assert_eq!(pay.schema()["properties"]["to"]["description"], "The payee.");
            assert_eq!(pay.output_schema().unwrap()["type"], "integer");
        }

        #[test]
        fn keys_lists_and_since_hold() {
            let mut run = logged_in("ada");
            assert_eq!(pay(&mut run, "eve", 1).violation().unwrap().rule(), Rule::Requires);
            assert_eq!(pay(&mut run, "gas", 1).content(), "1");
            let stale = call(&mut run, "pay", r#"{"to":"rent","dollars":1}"#);
            assert_eq!(stale.violation().unwrap().rule(), Rule::Requires);
        }

        #[test]
        fn limits_hold() {
            let mut run = logged_in("ada");
            assert!(pay(&mut run, "gas", 50).is_success());
            assert_eq!(pay(&mut run, "gas", 1).violation().unwrap().rule(), Rule::MaxCalls);
            assert_eq!(pay(&mut run, "rent", 60).violation().unwrap().rule(), Rule::MaxSum);
            assert_eq!(pay(&mut run, "rent", 13).content(), "Error: unlucky");
            assert_eq!(pay(&mut run, "rent", 1).violation().unwrap().rule(), Rule::MaxAttempts);
        }

        #[test]
        fn checks_read_what_was_remembered_and_may_pause() {
            let refused = pay(&mut logged_in("guest"), "gas", 1);
            assert_eq!(refused.violation().unwrap().reason(), "guests cannot pay");
            let mut run = logged_in("ada");
            assert!(pay(&mut run, "gas", 60).is_pending());
            let id = run.pause().unwrap().id();
            assert_eq!(pollster::block_on(run.approve(id)).unwrap()[0].content(), "60");
        }

        #[test]
        fn a_result_narrows_and_pauses_wait() {
            assert!(logged_in("").legal_names().eq(["ask"]));
            let mut run = logged_in("ada");
            assert!(call(&mut run, "ask", r#"{"question":"Sure?"}"#).is_pending());
            assert!(!run.pause().unwrap().needs_approval());
            run.cancel_turn();
            assert!(call(&mut run, "payees", "{}").is_success());
            assert_eq!(call(&mut run, "close", "{}").violation().unwrap().rule(), Rule::NotAfter);

            let mut run = logged_in("ada");
            assert!(call(&mut run, "payees", "{}").is_success());
            assert!(call(&mut run, "close", "{}").is_pending());
            let id = run.pause().unwrap().id();
            pollster::block_on(run.approve(id)).unwrap();
            assert_eq!(run.status(), Status::Finished);
        }

        #[test]
        fn sets_and_steps_are_typed() {
            let next = next_tools::<Login>();
            assert!(next.names().eq(["payees", "ask"]));
            let parsed = next.parse(&toolroute::Call::new("", "ask", r#"{"question":"Why?"}"#));
            assert!(matches!(parsed, Ok(AfterLoginCall::Ask(AskInput { question })) if question == "Why?"));
            pollster::block_on(async {
                let step = Teller::start_with(Bank::default());
                let (_, step) = step.to(Login).call(LoginInput { user: "ada".into() }).await.unwrap();
                let (mut payees, step) = step.to(next.payees).call(PayeesInput {}).await.unwrap();
                let input = PayInput { to: payees.remove(0), dollars: 5 };
                assert_eq!(step.to(Pay).call(input).await.unwrap().0, 5);
            });
        }
    };
}

mod functions {
    use toolroute::tool;

    use super::*;

    #[tool(next = [Payees, #[cfg(false)] Gone, Ask], narrow = { false => [Ask] }, remember = Memory::keep)]
    fn login(user: String) -> bool {
        !user.is_empty()
    }

    #[tool(next = any, read_only)]
    async fn payees() -> Vec<String> {
        vec!["gas".into(), "rent".into()]
    }

    /// Pay a bill.
    #[tool(
        next = any,
        name = "pay",
        type = Pay,
        title = "Pay",
        requires = [Payees(output[*] = to) since Pay],
        max_calls = 1 per to,
        max_attempts = 2,
        max_sum = 100 of dollars,
        check = [Memory::may_pay, is_small else approval],
    )]
    async fn pay_a_bill(
        /// The payee.
        to: String,
        dollars: u32,
        #[state] bank: &Bank,
    ) -> Result<u32, String> {
        drop(to);
        bank.add(dollars)
    }

    #[tool(next = any, external)]
    fn ask(question: String) -> String;

    #[tool(next = [], approval, not_after = [Ask])]
    fn close() {}

    pub fn specs() -> &'static [&'static toolroute::ToolSpec] {
        Teller::specs()
    }

    pub fn graph() -> &'static toolroute::Graph {
        Teller::graph()
    }

    bank!();
}

mod structs {
    use toolroute::{Tool, tool};

    use super::*;

    #[derive(Tool)]
    #[tool(next = [Payees, #[cfg(false)] Gone, Ask], narrow = { false => [Ask] }, remember = Memory::keep)]
    struct Login;

    #[tool]
    impl Login {
        fn call(user: String) -> bool {
            !user.is_empty()
        }
    }

    #[tool(next = any, read_only)]
    struct Payees;

    #[tool]
    impl Payees {
        async fn call() -> Vec<String> {
            vec!["gas".into(), "rent".into()]
        }
    }

    /// Pay a bill.
    #[derive(Tool)]
    #[tool(
        next = any,
        title = "Pay",
        requires = [Payees(output[*] = to) since Self],
        max_calls = 1 per to,
        max_attempts = 2,
        max_sum = 100 of dollars,
        check = [Memory::may_pay, is_small else approval],
    )]
    struct Pay;

    #[tool]
    impl Pay {
        async fn call(
            /// The payee.
            _to: String,
            dollars: u32,
            #[state] bank: &Bank,
        ) -> Result<u32, String> {
            bank.add(dollars)
        }
    }

    #[derive(Tool)]
    #[tool(next = any, external)]
    struct Ask;

    #[tool]
    impl Ask {
        fn call(question: String) -> String;
    }

    #[derive(Tool)]
    #[tool(next = [], approval, not_after = [Ask])]
    struct Close;

    #[tool]
    impl Close {
        fn call() {}
    }

    bank!();
}

mod methods {
    use super::*;

    #[toolroute::tools]
    impl Bank {
        #[tool(next = [Payees, #[cfg(false)] Gone, Ask], narrow = { false => [Ask] }, remember = Memory::keep)]
        fn login(&self, user: String) -> bool {
            !user.is_empty()
        }

        #[tool(next = any, read_only)]
        async fn payees() -> Vec<String> {
            vec!["gas".into(), "rent".into()]
        }

        /// Pay a bill.
        #[tool(
            next = any,
            title = "Pay",
            requires = [Payees(output[*] = to) since Pay],
            max_calls = 1 per to,
            max_attempts = 2,
            max_sum = 100 of dollars,
            check = [Memory::may_pay, is_small else approval],
        )]
        async fn pay(
            &self,
            /// The payee.
            _to: String,
            dollars: u32,
        ) -> Result<u32, String> {
            self.add(dollars)
        }

        #[tool(next = any, external)]
        fn ask(&self, question: String) -> String;

        #[tool(next = [], approval, not_after = [Ask])]
        fn close(&self) {}
    }

    bank!();
}
