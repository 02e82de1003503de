//! The routers that the tests include, in modules whose paths mean nothing to each other.

use toolroute::{Call, Outcome, Router, Run};

pub struct Bank(pub u32);

pub mod reading {
    use toolroute::{router, tool};

    use super::Bank;

    #[tool(next = any)]
    pub fn balance(#[state] bank: &Bank) -> u32 {
        bank.0
    }

    #[tool(next = any)]
    pub fn statement(month: String) -> String {
        format!("nothing in {month}")
    }

    router! { pub Reading { tools = [Balance, self::Statement], state = Bank } }
}

pub mod paying {
    use toolroute::{router, tool};

    use super::Bank;

    #[tool(next = any, requires = [super::reading::Balance since Transfer])]
    pub fn transfer(dollars: u32) -> u32 {
        dollars
    }

    #[tool(next = any)]
    pub fn receipt() {}

    router! {
        pub(crate) Paying {
            tools = [super::reading::Balance, Transfer, Receipt],
            ensure = [super::reading::Balance since Transfer before Transfer],
            must_call = [Receipt after Transfer],
            state = Bank,
        }
    }
}

pub fn call<R: Router>(run: &mut Run<R>, name: &str, arguments: &str) -> Outcome {
    pollster::block_on(run.dispatch(Call::new("", name, arguments)))
}

pub fn names<R: Router>() -> Vec<&'static str> {
    R::specs().iter().map(|spec| spec.name()).collect()
}
