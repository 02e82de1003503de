use toolroute::{Call, Tool, router, tool};

macro_rules! relay {
    ($doc:literal, $vis:vis $name:ident($field:ident: $ty:ty, $state:ty) -> $output:ty, [$($next:path),*]) => {
        #[doc = $doc]
        #[doc = concat!("Named ", stringify!($name), ".")]
        #[tool(next = [$($next),*], max_calls = 1 per $field)]
        $vis async fn $name($field: $ty, #[state] offset: $state, #[context] context: toolroute::Context<'_>) -> $output {
            context.progress(());
            Ok($field + offset)
        }
    };
}

macro_rules! agent {
    ($name:ident: $state:ty => $($(#[$condition:meta])* $tool:ty),*) => {
        router! { $name { tools = [$($(#[$condition])* $tool),*], state = $state } }
    };
}

relay!("First.", pub ping(count: u32, &u32) -> Result<u32, String>, [Pong]);
relay!("Second.", pong(count: u32, &u32) -> std::io::Result<u32>, []);
agent!(Game: u32 => Ping, #[cfg(false)] Gone, self::Pong);

fn main() {
    assert_eq!(Ping::DESCRIPTION, "First.\nNamed ping.");
    let outcome = pollster::block_on(Game::run_with(10).dispatch(Call::new("", "ping", r#"{"count":1}"#)));
    assert_eq!(outcome.content(), "11");
}
