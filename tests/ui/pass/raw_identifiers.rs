use toolroute::{Call, Tool, next_tools, router, tool};

#[tool(next = [Match, Crate, HTTPGet], max_calls = 1 per r#type)]
#[derive(Clone, Debug, PartialEq)]
fn r#move(r#type: String, _loop: u8) -> String {
    r#type
}

#[tool(next = [])]
fn r#match() {}

#[tool(next = [], name = "crate")]
fn crate_() {}

#[tool(next = [], name = "get")]
fn h_t_t_p_get() {}

router! { r#Game { tools = [Move, Match, Crate, HTTPGet] } }

fn main() {
    let next = next_tools::<Move>();
    let _: (Match, Crate, HTTPGet) = (next.r#match, next.crate_, next.http_get);
    assert_eq!((Move::NAME, Game::graph().name()), ("move", "Game"));
    let input = MoveInput { r#type: "pawn".into(), r#loop: 1 };
    assert_eq!(input.clone(), input);
    let call = Call::new("", "move", r#"{"type":"pawn","loop":1}"#);
    assert_eq!(pollster::block_on(Game::run().dispatch(call)).content(), "pawn");
}
