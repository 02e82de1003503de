//! Agents that pass work to each other. `cargo run --example handoff` needs no key: the models are
//! scripted. For real ones, give `AgentBuilder::new` any rig model.
//!
//! - A handoff: triage ends in a terminal tool, whose [`Case`] becomes the state of billing's run.
//! - An agent as a tool: `consult` starts a run of the expert, who may consult in turn. A gate
//!   limits the depth.

mod history;
mod scripted;

use std::error::Error;
use std::sync::{Arc, OnceLock};

use rig_agent::completion::PromptError;
use rig_agent::{Agent, AgentBuilder};
use serde::Serialize;
use toolroute::rig::{Conversation, WithRouter};
use toolroute::{Options, Tool, router, tool};

use crate::history::History;

const MAX_DEPTH: usize = 2;

/// What triage has learnt, for the specialist.
#[derive(Clone, Serialize)]
struct Case {
    account: u32,
    summary: String,
}

/// Find a customer's account number.
#[tool(next = [FindAccount, TransferToBilling])]
fn find_account(email: String) -> Result<u32, &'static str> {
    if email == "demo@example.com" { Ok(7) } else { Err("no account has that address") }
}

/// Pass the customer to the billing agent.
#[tool(next = [], requires = [FindAccount(output = account)])]
fn transfer_to_billing(account: u32, summary: String, #[state] case: &OnceLock<Case>) -> Case {
    case.get_or_init(|| Case { account, summary }).clone()
}

router! { Triage { tools = [FindAccount, TransferToBilling], state = OnceLock<Case> } }

/// List the account's charges. The account comes from the case, so the model cannot pick another.
#[tool(next = [IssueCredit])]
fn list_charges(#[state] desk: &BillingDesk) -> Vec<&'static str> {
    let charges = [(7, "3 May: $20"), (7, "3 May: $20"), (8, "9 May: $45")];
    charges.iter().filter(|(account, _)| *account == desk.case.account).map(|row| row.1).collect()
}

/// Credit the account, and close the case.
#[tool(next = [])]
fn issue_credit(dollars: u32, #[state] desk: &BillingDesk) -> String {
    format!("${dollars} credited to account {}", desk.case.account)
}

/// Ask a policy expert, who sees nothing but your question.
#[tool(anytime)]
async fn consult(question: String, #[state] team: &Team) -> Result<String, PromptError> {
    let team = Team { depth: team.depth + 1, ..team.clone() };
    let run = Expert::run_with(team.clone()).with_options(team.options("expert"));
    Ok(Conversation::new(run, Vec::new()).prompt(&team.expert, question).await?.output())
}

/// Read the billing policy.
#[tool(next = any)]
fn read_policy() -> &'static str {
    "A duplicate charge is credited in full."
}

router! { Billing { tools = [ListCharges, IssueCredit, Consult], state = BillingDesk } }
router! { Expert { tools = [ReadPolicy, Consult], state = Team } }

struct BillingDesk {
    case: Case,
    team: Team,
}

/// This lets `consult`, which needs only the team, serve in both routers.
impl AsRef<Team> for BillingDesk {
    fn as_ref(&self) -> &Team {
        &self.team
    }
}

#[derive(Clone)]
struct Team {
    expert: Arc<Agent>,
    history: History,
    /// How many consultations this run is inside of. No model can change it.
    depth: usize,
}

impl Team {
    fn options(&self, agent: &'static str) -> Options {
        let (history, depth) = (self.history.clone(), self.depth);
        Options::new().observe(move |event| history.record(agent, depth, event)).gate(move |call| {
            let too_deep = call.name() == Consult::NAME && depth >= MAX_DEPTH;
            async move {
                if too_deep { Err(format!("the depth limit is {MAX_DEPTH}")) } else { Ok(()) }
            }
        })
    }
}

/// Serves one request, and returns the last agent's answer.
async fn serve(
    [triage, billing, expert]: [AgentBuilder; 3],
    request: &str,
    history: &History,
) -> Result<String, PromptError> {
    let triage = triage.preamble("Find the account, then transfer.").router(Triage).build();
    let billing = billing.preamble("Settle the case that you are given.").router(Billing).build();
    let expert = expert.preamble("Answer from the billing policy.").router(Expert).build();
    let team = Team { expert: Arc::new(expert), history: history.clone(), depth: 0 };

    let run = Triage::run_with(OnceLock::new()).with_options(team.options("triage"));
    let chat = Conversation::new(run, Vec::new());
    let answer = chat.prompt(&triage, request).await?.output();
    let Some(case) = chat.run().await.state().get().cloned() else { return Ok(answer) };

    // The specialist gets a briefing, not triage's messages, which name tools that it does not have.
    let briefing = format!("The customer wrote: {request}\nTriage noted: {}", case.summary);
    let options = team.options("billing");
    let run = Billing::run_with(BillingDesk { case, team }).with_options(options);
    Ok(Conversation::new(run, Vec::new()).prompt(&billing, briefing).await?.output())
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn Error>> {
    let history = History::default();
    let answer =
        serve(scripted::models().map(AgentBuilder::new), scripted::REQUEST, &history).await;
    println!("Customer: {}\n\n{}\n\n{}", scripted::REQUEST, history.lines(), history.summary());
    println!("\nAnswer: {}", answer?);
    Ok(())
}

#[cfg(test)]
mod tests;
