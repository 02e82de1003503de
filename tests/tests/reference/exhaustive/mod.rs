//! Every sequence of events on small routers, up to a depth, against the reference.
//!
//! A plain `cargo test` stops at [`QUICK_DEPTH`]. With `EXHAUSTIVE=1`, each router goes to its own depth.

mod event;
mod model;
mod routers;
mod subject;

use std::collections::BTreeSet;
use std::rc::Rc;

use toolroute::{Router, Run};

use self::event::{Alphabet, Event};
use self::model::{Model, Reply};
use self::subject::{Script, Subject};
use super::plan::Plan;
use super::standing::Standing;

const QUICK_DEPTH: usize = 3;

/// Low enough for a short sequence to reach it.
const STALL_AFTER: u32 = 2;

struct Search<'a, R: Router> {
    alphabet: &'a Alphabet,
    trust_memory: fn(&mut Run<R>),
    path: Vec<Event>,
    sequences: u64,
    verdicts: BTreeSet<&'static str>,
}

impl<R: Router<State = Script>> Search<'_, R> {
    /// Tries each event after the path, which has led the model to this standing.
    fn extend<'p>(&mut self, model: &Model<'p>, standing: &Rc<Standing<'p>>, depth: usize) {
        for event in model.events() {
            let mut next = model.clone();
            let expected = next.apply(event);
            let (before, after) = (&model.reference, &next.reference);
            // The reference is the slow side, and most refusals leave it as it was.
            let standing = match (&after.calls, after.now) == (&before.calls, before.now) {
                true => Rc::clone(standing),
                false => Rc::new(Standing::of(after)),
            };
            self.path.push(event);
            self.compare(&next, &standing, &expected);
            self.verdicts.insert(expected.verdict);
            self.sequences += 1;
            if self.path.len() < depth {
                self.extend(&next, &standing, depth);
            }
            self.path.pop();
        }
    }

    /// Plays the whole path on a new run. Copying a run would take a snapshot, which is under test.
    fn compare(&self, model: &Model<'_>, standing: &Standing<'_>, expected: &Reply<&str>) {
        let context = || format!("after {}", self.alphabet.describe(&self.path));
        let mut subject = Subject::<R>::new(self.alphabet, self.trust_memory);
        let reply = self.path.iter().map(|&event| subject.apply(event)).last().unwrap();
        assert_eq!(&reply.as_deref(), expected, "{}", context());

        let run = &mut subject.run;
        let pause = run.pause().map(|pause| {
            let reasons = pause.reasons().iter().map(|it| it.rule().to_string());
            (pause.call().name(), pause.needs_approval(), Vec::from_iter(reasons))
        });
        assert_eq!(pause, model.pause(), "{}", context());
        if pause.is_some() {
            let seen = (run.status(), run.legal_names().count());
            assert_eq!(seen, (toolroute::Status::Paused, 0), "{}", context());
        } else {
            standing.assert_is_that_of(run, model.stalls >= STALL_AFTER, &context);
        }
        assert_eq!(run.check_finish().is_err(), model.reference.owes_a_call(""), "{}", context());
    }
}

/// `verdicts` must all come up, so that an alphabet cannot miss its router's rules unnoticed.
fn search<R: Router<State = Script>>(
    alphabet: Alphabet,
    trust_memory: fn(&mut Run<R>),
    verdicts: &str,
) {
    let depth = if std::env::var_os("EXHAUSTIVE").is_some() { alphabet.depth } else { QUICK_DEPTH };
    let plan = Plan::of::<R>();
    let model = Model::new(&plan, &alphabet);
    let mut search = Search {
        alphabet: &alphabet,
        trust_memory,
        path: Vec::new(),
        sequences: 0,
        verdicts: BTreeSet::new(),
    };
    search.extend(&model, &Rc::new(Standing::of(&model.reference)), depth);
    println!("{}: {} sequences of up to {depth} events agree", R::graph().name(), search.sequences);
    for verdict in verdicts.split(' ').chain(["ok", "failed", "interrupted"]) {
        assert!(search.verdicts.contains(verdict), "no {verdict} in {:?}", search.verdicts);
    }
}
