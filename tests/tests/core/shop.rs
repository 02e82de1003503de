//! A router with every rule about history. The stored fixtures are runs of it, so it must not change.

use serde::{Deserialize, Serialize};
use toolroute::{Run, router, tool};

use crate::support::{Act, Log};

#[derive(Debug, Serialize, Deserialize)]
pub struct Order {
    pub card: String,
}

/// Declares tools whose bodies only log that they ran.
macro_rules! logged {
    ($($(#[$attribute:meta])* $name:ident($($parameter:tt)*) -> $output:ty $value:block)*) => {$(
        $(#[$attribute])*
        #[allow(unused_variables)]
        pub async fn $name(
            #[state] log: &$crate::support::Log,
            #[serde(default)] act: $crate::support::Act,
            $($parameter)*
        ) -> Result<$output, String> {
            log.body(stringify!($name), act).await.map(|()| $value)
        }
    )*};
}
pub(crate) use logged;

fn latest() -> String {
    "A".to_owned()
}

logged! {
    #[tool(anytime)]
    by_email() -> String { "u1".to_owned() }

    #[tool(anytime)]
    by_name() -> () {}

    #[tool(anytime, requires = [ByEmail(output = user_id)])]
    profile(user_id: String) -> () {}

    #[tool(anytime)]
    get_order(order_id: String) -> Order { Order { card: format!("card-{order_id}") } }

    #[tool(anytime, requires = [GetOrder(order_id)], not_after = [Ship(id = order_id)], max_calls = 1 per order_id)]
    refund(#[serde(alias = "order", default = "latest")] order_id: String) -> () {}

    #[tool(anytime)]
    ship(id: String) -> () {}

    #[tool(anytime, requires = [ByEmail | ByName, GetOrder(output.card = card)])]
    charge(card: String) -> () {}

    #[tool(anytime, not_after = [Close, Note], max_calls = 2)]
    coupon() -> () {}

    #[tool(anytime, requires = [Ship(id = parcel)])]
    track(parcel: String) -> () {}

    #[tool(anytime, requires = [GetOrder(order_id)], max_calls = 1 per order_id, approval)]
    cancel(order_id: String) -> () {}

    #[tool(anytime, max_calls = 1 per question, external)]
    ask(question: String) -> () {}

    #[tool(anytime)]
    note() -> () {}

    #[tool(next = [])]
    close() -> () {}
}

router! {
    pub Shop {
        tools = [ByEmail, ByName, Profile, GetOrder, Refund, Ship, Charge, Coupon, Track, Cancel, Ask, Note, Close],
        entry = any,
        must_call = [Note],
        state = Log,
    }
}

pub fn shop() -> Run<Shop> {
    Shop::run_with(Log::default())
}

pub const READ_A: &str = r#"get_order {"order_id":"A"}"#;
pub const READ_B: &str = r#"get_order {"order_id":"B"}"#;
pub const REFUND_A: &str = r#"refund {"order_id":"A"}"#;
pub const REFUND_B: &str = r#"refund {"order_id":"B"}"#;
pub const CANCEL_A: &str = r#"cancel {"order_id":"A"}"#;
pub const CANCEL_B: &str = r#"cancel {"order_id":"B"}"#;
pub const ASK: &str = r#"ask {"question":"Why?"}"#;

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub enum Opinion {
    Accepted,
    Rejected,
}

#[tool(next = [Draft, Publish], narrow = { Opinion::Rejected => [Draft] })]
pub async fn judge(#[state] log: &Log, good: bool) -> Result<Opinion, String> {
    log.body("judge", Act::Succeed).await?;
    Ok(if good { Opinion::Accepted } else { Opinion::Rejected })
}

logged! {
    #[tool(next = [Judge])]
    draft() -> () {}

    #[tool(next = [])]
    publish() -> () {}
}

router! {
    pub Editor { tools = [Draft, Judge, Publish, Note], entry = [Judge], state = Log }
}

pub const ACCEPT: &str = r#"judge {"good":true}"#;
pub const REJECT: &str = r#"judge {"good":false}"#;
