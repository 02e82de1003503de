//! Each router has a macro of its name, which must get in nobody's way.

#![deny(warnings)]

use toolroute::{router, tool};

#[tool(next = any)]
fn search() {}

mod named_like_a_builtin_derive {
    toolroute::router! { pub Debug { tools = [crate::Search] } }

    #[derive(Debug)]
    pub struct Note;
}

mod named_like_an_imported_macro {
    use std::format as Agent;

    toolroute::router! { pub Agent { tools = [crate::Search] } }

    pub fn one() -> String {
        Agent!("{}", 1)
    }
}

#[macro_export]
macro_rules! Agent {
    () => {
        7
    };
}

router! { pub Agent { tools = [Search], state = u8 } }

impl Agent {
    fn run() -> toolroute::Run<Self> {
        Self::run_with(Agent!())
    }
}

macro_rules! twins {
    ($($module:ident)*) => {$(
        mod $module {
            toolroute::router! { pub Twin { tools = [$crate::Search] } }
        }
    )*};
}

twins!(left right);
router! { pub Twins { tools = [..left::Twin, ..right::Twin] } }
router! { r#Raw { tools = [..Twins] } }

fn main() {
    router! { pub Local { tools = [..Raw] } }

    assert_eq!(format!("{:?}", named_like_a_builtin_derive::Note), "Note");
    assert_eq!(named_like_an_imported_macro::one(), "1");
    assert!(Agent::run().legal_names().eq(["search"]));
    assert!(Local::run().legal_names().eq(["search"]));
}
