use rig_agent::AgentBuilder;
use rig_core::test_utils::{MockCompletionModel, MockTurn};

use crate::history::History;
use crate::{scripted, serve};

async fn play(models: &[MockCompletionModel; 3]) -> (String, History) {
    let history = History::default();
    let answer = serve(models.clone().map(AgentBuilder::new), scripted::REQUEST, &history).await;
    (answer.unwrap(), history)
}

#[tokio::test]
async fn the_specialist_gets_the_case_and_only_its_own_tools() {
    let models = scripted::models();
    let (answer, history) = play(&models).await;
    assert!(answer.ends_with("I have credited $20."));
    assert!(history.lines().contains("billing succeeded issue_credit: $20 credited to account 7"));
    assert_eq!(
        history.summary(),
        "Summary: triage -> billing; 7 calls succeeded, 0 failed, 3 were refused; depth 2"
    );

    let first = models[1].requests().remove(0);
    let offered: Vec<_> = first.tools.iter().map(|tool| tool.name.as_str()).collect();
    assert_eq!(offered, ["list_charges", "consult"]);
    let briefing = serde_json::to_string(&first.chat_history).unwrap();
    assert!(briefing.contains(scripted::REQUEST) && briefing.contains("double charge"));
}

#[tokio::test]
async fn a_consultation_past_the_depth_limit_never_starts() {
    let lines = play(&scripted::models()).await.1.lines();
    let deepest: Vec<_> = lines.lines().filter_map(|line| line.strip_prefix("        ")).collect();
    assert!(deepest[0].starts_with("expert refused") && deepest[0].contains("depth limit is 2"));
    assert_eq!(deepest[1], "expert started read_policy");
    assert_eq!(deepest.len(), 3);
}

#[tokio::test]
async fn an_expert_that_fails_is_a_failed_call_and_billing_goes_on() {
    let [triage, billing, _] = scripted::models();
    let expert = MockCompletionModel::from_turns([MockTurn::error("overloaded")]);
    let lines = play(&[triage, billing, expert]).await.1.lines();
    assert!(lines.contains("billing failed consult") && lines.ends_with("billing finished"));
}

#[tokio::test]
async fn without_a_transfer_triage_answers_and_billing_is_not_asked() {
    let [_, billing, expert] = scripted::models();
    let models = [MockCompletionModel::text("Which address?"), billing, expert];
    assert_eq!(play(&models).await.0, "Which address?");
    assert_eq!(models[1].request_count(), 0);
}
