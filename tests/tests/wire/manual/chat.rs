use std::error::Error;

use toolroute::serde_json::Value;
use toolroute::wire::{Ending, Wire};
use toolroute::{Pause, Router, Run, Status};

const MAX_TURNS: usize = 20;

/// Asks the model until it has answered. `post` sends a body, and `approves` asks a person.
pub async fn chat<R: Router>(
    wire: Wire,
    run: &mut Run<R>,
    request: &mut Value,
    post: impl AsyncFn(Value) -> Result<Vec<u8>, Box<dyn Error>>,
    approves: impl AsyncFn(&Pause) -> bool,
) -> Result<String, Box<dyn Error>> {
    if run.pause().is_some() {
        return Err("the run is paused: answer its stored turn first".into());
    }
    let mut answer = String::new();
    for _ in 0..MAX_TURNS {
        let turn = wire.read(post(wire.offer(run, request)?).await?)?;
        let mut outcomes = run.dispatch_all(turn.calls()).await;
        while let Some(pause) = run.pause() {
            outcomes = if !pause.needs_approval() {
                // An `external` tool waits. If you have one, call `run.supply` here.
                run.cancel_turn()
            } else if approves(pause).await {
                run.approve(pause.id()).await?
            } else {
                run.deny(pause.id(), "the user said no").await?
            };
        }
        wire.answer(&turn, &outcomes, request)?;

        answer += turn.text();
        match (turn.calls(), turn.ending()) {
            ([], Ending::Paused) => continue,
            ([], Ending::Complete) => match run.check_finish() {
                Ok(()) => return Ok(answer),
                Err(owed) => wire.say(&owed.to_model_text(), request)?,
            },
            ([], early) | (_, early @ Ending::Blocked) => {
                return Err(format!("the answer ended early: {early:?}").into());
            }
            _ => {}
        }
        if run.status() == Status::Stalled {
            return Err("the model keeps breaking the rules".into());
        }
        answer.clear();
    }
    Err(format!("no answer after {MAX_TURNS} turns").into())
}
