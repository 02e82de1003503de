//! `#[tool] impl` and `#[tools]` where names are hard to resolve.

#![deny(warnings)]

use toolroute::{Call, Policy, Run};

fn content<P: Policy>(mut run: Run<P>, name: &str, arguments: &str) -> String {
    pollster::block_on(run.dispatch(Call::new("", name, arguments))).into_content()
}

mod by_macro_rules {
    use toolroute::{Tool, router, tool, tools};

    pub struct Bank(pub u32);

    macro_rules! service {
        ($owner:ty, $vis:vis $name:ident($this:ident, $field:ident: $ty:ty) $body:block, $($item:item)*) => {
            #[tools]
            impl $owner {
                #[tool(next = any, max_calls = Self::MOST per $field)]
                $vis fn $name(&$this, $field: $ty) -> $ty $body

                $($item)*
            }
        };
    }

    service!(Bank, pub add(self, count: u32) { self.0 + count },
        const MOST: u32 = 1;
        #[tool(next = any)]
        fn total(&self) -> u32 { self.0 }
    );

    macro_rules! unit {
        ($name:ident, $path:ty, $field:ident) => {
            #[derive(Tool)]
            #[tool(next = any, max_calls = 1 per $field)]
            struct $name;

            #[tool]
            impl $path {
                async fn call($field: u32, #[state] bank: &Bank) -> u32 {
                    bank.0 * $field
                }
            }
        };
    }

    unit!(Times, self::Times, factor);

    router! { pub Agent { tools = [Add, Total, Times], state = Bank } }
}

#[allow(dead_code, non_camel_case_types)]
mod shadowed_prelude {
    use toolroute::{Tool, router, tool, tools};

    struct Option;
    struct Result;
    struct Box;
    struct Some;
    struct Future;
    trait Send {}
    trait Sized {}
    trait Clone {}
    trait Copy {}
    mod core {}

    pub struct Bank;

    #[tools]
    impl Bank {
        #[tool(next = any, error_chain, title = "First")]
        pub fn first(&self, input: u8, state: u8) -> u8 {
            input + state
        }
    }

    #[derive(Tool)]
    #[tool(next = any)]
    struct Second;

    #[tool]
    impl Second {
        fn call(context: u8) -> u8 {
            context
        }
    }

    router! { pub Agent { tools = [First, Second], state = Bank } }
}

mod keywords_as_names {
    pub struct Game;

    #[toolroute::tools]
    impl Game {
        #[toolroute::tool(next = any, max_calls = 1 per r#type)]
        fn r#move(&self, r#type: String) -> String {
            r#type
        }

        #[tool(next = any, type = SendMail)]
        fn send(&self) -> mail::Sent {
            mail::Sent
        }
    }

    mod mail {
        #[derive(serde::Serialize)]
        pub struct Sent;
    }

    const fn _send_is_still_the_trait<T: Send>() {}

    toolroute::router! { pub Agent { tools = [Move, SendMail], state = Game } }
}

mod conditions {
    use toolroute::{Tool, router, tool, tools};

    pub struct Bank;

    #[tools]
    impl Bank {
        #[cfg(false)]
        #[tool(next = [Gone], nonsense)]
        fn pay(&self, gone: Gone) {}

        #[cfg(true)]
        #[tool(next = [#[cfg(false)] Gone, #[cfg(true)] Keep], requires = [#[cfg(false)] Gone])]
        fn pay(&self, #[cfg(false)] gone: Gone, #[cfg(true)] dollars: u8) -> u8 {
            dollars
        }

        #[cfg_attr(false, tool(next = [Gone]))]
        pub fn plain(&self) {}

        #[cfg_attr(true, tool(next = any))]
        fn audit(&self) {
            self.plain();
        }
    }

    #[derive(Clone, Default, serde::Serialize, serde::Deserialize)]
    pub struct Seen(u8);

    impl Seen {
        fn keep(&mut self, input: &KeepInput, (): &()) {
            self.0 = input.clone().here;
        }
    }

    #[derive(Tool)]
    #[tool(next = any, remember = Seen::keep)]
    struct Keep;

    #[tool]
    impl Keep {
        #[cfg(false)]
        fn call(gone: Gone) {}

        #[cfg(true)]
        fn call(#[cfg(false)] gone: Gone, #[cfg(true)] _here: u8) {}
    }

    router! { pub Agent { tools = [Pay, Keep, Audit], state = Bank, memory = Seen } }
}

fn main() {
    let agent = || by_macro_rules::Agent::run_with(by_macro_rules::Bank(10));
    assert_eq!(content(agent(), "add", r#"{"count":1}"#), "11");
    assert_eq!(content(agent(), "total", ""), "10");
    assert_eq!(content(agent(), "times", r#"{"factor":3}"#), "30");

    let agent = || shadowed_prelude::Agent::run_with(shadowed_prelude::Bank);
    assert_eq!(content(agent(), "first", r#"{"input":1,"state":2}"#), "3");
    assert_eq!(content(agent(), "second", r#"{"context":4}"#), "4");

    let agent = keywords_as_names::Agent::run_with(keywords_as_names::Game);
    assert!(agent.legal_names().eq(["move", "send"]));
    assert_eq!(content(agent, "move", r#"{"type":"pawn"}"#), "pawn");

    let agent = conditions::Agent::run_with(conditions::Bank);
    assert!(agent.legal_names().eq(["pay", "keep", "audit"]));
    assert_eq!(content(agent, "pay", r#"{"dollars":5}"#), "5");

    // Inside a function.
    struct Local(u8);

    #[toolroute::tools]
    impl Local {
        #[tool(next = [Stop])]
        fn read(&self) -> u8 {
            self.0
        }
    }

    #[derive(toolroute::Tool)]
    #[tool(next = [])]
    struct Stop;

    #[toolroute::tool]
    impl Stop {
        fn call() {}
    }

    toolroute::router! { Inner { tools = [Read, Stop], state = Local } }
    assert_eq!(content(Inner::run_with(Local(6)), "read", ""), "6");
}
