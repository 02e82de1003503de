//! One test for each clause of the airline's policy.

use serde_json::{Value, json};

use super::script::{Script, Step, asides, patched, transfer};
use crate::airline::Airline;

const DAY: &str = "2024-05-20";

/// A flight's number spells its airports: `AB` goes from `A` to `B`. It costs $100 in economy.
fn flight(number: &str, date: Option<&str>) -> Value {
    json!({
        "flight_number": number,
        "date": date,
        "origin": number[..1],
        "destination": number[1..],
        "prices": { "basic_economy": 50, "economy": 100, "business": 300 },
    })
}

fn flying(numbers: &[&str], date: &str) -> Value {
    json!({ "flights": Vec::from_iter(numbers.iter().map(|number| flight(number, Some(date)))) })
}

fn party(size: usize) -> Value {
    json!({ "passengers": vec![json!({ "first_name": "A", "last_name": "B", "dob": "" }); size] })
}

fn paying(payments: &[(&str, f64)]) -> Value {
    let entries = payments.iter().map(|(id, amount)| json!({ "payment_id": id, "amount": amount }));
    json!({ "payment_methods": Vec::from_iter(entries) })
}

fn carrying(total: u32, nonfree: u32) -> Value {
    json!({ "total_baggages": total, "nonfree_baggages": nonfree })
}

fn profile(membership: &str) -> Value {
    let methods = json!({ "credit_card_1": {}, "gift_card_1": {}, "certificate_1": {} });
    json!({ "membership": membership, "payment_methods": methods })
}

/// Two passengers go from `A` to `C` in economy, insured, with one bag.
fn trip(changes: Value) -> Value {
    let trip = json!({
        "reservation_id": "R1",
        "user_id": "ann",
        "origin": "A",
        "destination": "C",
        "flight_type": "one_way",
        "cabin": "economy",
        "created_at": "2024-05-01T09:00:00",
        "total_baggages": 1,
        "insurance": "yes",
    });
    [flying(&["AB", "BC"], DAY), party(2), changes].into_iter().fold(trip, patched)
}

fn get_user() -> Step {
    Step("get_user_details", json!({ "user_id": "ann" }))
}

fn get_trip() -> Step {
    Step("get_reservation_details", json!({ "reservation_id": "R1" }))
}

fn get_status(number: &str, date: &str) -> Step {
    Step("get_flight_status", json!({ "flight_number": number, "date": date }))
}

fn search() -> Step {
    Step("search_direct_flight", json!({ "origin": "A", "destination": "C", "date": DAY }))
}

fn search_onestop() -> Step {
    Step("search_onestop_flight", search().1)
}

fn book() -> Step {
    let arguments = json!({
        "user_id": "ann",
        "origin": "A",
        "destination": "C",
        "flight_type": "one_way",
        "cabin": "economy",
        "insurance": "no",
    });
    let parts =
        [flying(&["AC"], DAY), party(1), paying(&[("credit_card_1", 100.0)]), carrying(0, 0)];
    Step("book_reservation", parts.into_iter().fold(arguments, patched))
}

fn cancel() -> Step {
    Step("cancel_reservation", get_trip().1)
}

fn bags() -> Step {
    Step("update_reservation_baggages", get_trip().1)
        .with(paid_by("credit_card_1"))
        .with(carrying(1, 0))
}

fn flights(numbers: &[&str]) -> Step {
    let step = Step("update_reservation_flights", get_trip().1).with(paid_by("credit_card_1"));
    step.with(cabin("economy")).with(flying(numbers, DAY))
}

fn passengers(size: usize) -> Step {
    Step("update_reservation_passengers", get_trip().1).with(party(size))
}

fn certificate(amount: u32) -> Step {
    Step("send_certificate", json!({ "user_id": "ann", "amount": amount }))
}

fn paid_by(method: &str) -> Value {
    json!({ "payment_id": method })
}

fn cabin(cabin: &str) -> Value {
    json!({ "cabin": cabin })
}

fn trip_writes() -> [Step; 4] {
    [cancel(), bags(), flights(&["AB", "BC"]), passengers(2)]
}

/// A regular member's profile, some offers and the trip, with these changes, have been read.
fn all_read(changes: Value) -> Script<Airline> {
    let offers =
        Value::from_iter(["AC", "CA", "AD", "DA", "DC"].map(|number| flight(number, None)));
    Script::new(Airline)
        .then(&get_user(), profile("regular"))
        .then(&search(), offers)
        .then(&get_trip(), trip(changes))
}

fn usual() -> Script<Airline> {
    all_read(json!({}))
}

#[test]
fn a1_nothing_follows_the_transfer() {
    let reads = [get_user(), get_trip(), get_status("AB", DAY), search(), search_onestop()];
    let others = [Step("list_all_airports", json!({})), book(), certificate(200), transfer()];
    for step in reads.into_iter().chain(others).chain(trip_writes()).chain(asides()) {
        usual().then_failed(&transfer()).allows(&step);
        let transferred = usual().then(&transfer(), "done");
        transferred.flags(&step, "order");
        let rule = if step.0 == transfer().0 { "max_calls" } else { "not_after" };
        transferred.then(&search(), "[]").flags(&step, rule);
    }
}

#[test]
fn a2_a_reservation_is_read_before_it_is_changed() {
    let booked = Script::new(Airline).then(&book(), trip(json!({})));
    for write in trip_writes() {
        booked.flags(&write, "requires");
        usual().flags(&write.with(json!({ "reservation_id": "R2" })), "requires");
        usual().allows(&write);
    }
}

#[test]
fn a3_a_profile_is_read_before_a_booking_or_a_certificate() {
    for step in [book(), certificate(200)] {
        usual().flags(&step.with(json!({ "user_id": "bob" })), "requires");
        usual().allows(&step);
    }
}

#[test]
fn a4_a_booking_has_at_most_five_passengers() {
    let booking =
        |size| book().with(party(size)).with(paying(&[("gift_card_1", 100.0 * size as f64)]));
    usual().flags(&booking(6), "at_most_five_passengers");
    usual().allows(&booking(5));
}

#[test]
fn a5_a_booking_has_one_certificate_one_credit_card_and_three_gift_cards_at_most() {
    let (voucher, card, gift) =
        (("certificate_1", 20.0), ("credit_card_1", 20.0), ("gift_card_1", 20.0));
    for payments in [&[voucher; 2][..], &[card; 2], &[gift; 4]] {
        usual().flags(&book().with(paying(payments)), "payment_mix_is_allowed");
    }
    usual().allows(&book().with(paying(&[voucher, card, gift, gift, gift])));
}

#[test]
fn a6_every_payment_method_is_in_the_profile() {
    let split = |second| book().with(paying(&[("credit_card_1", 50.0), (second, 50.0)]));
    usual().flags(&split("gift_card_2"), "payments_are_the_users");
    usual().allows(&split("gift_card_1"));
    for write in [bags(), flights(&["AC"])] {
        let foreign = write.with(paid_by("gift_card_2"));
        usual().flags(&foreign, "payment_is_the_owners");
        all_read(json!({ "user_id": "bob" })).allows(&foreign);
        usual().allows(&write.with(paid_by("gift_card_1")));
    }
}

#[test]
fn a7_every_leg_was_offered_or_is_in_a_known_trip() {
    let connection = json!([[flight("AE", Some("2024-05-21")), flight("EC", Some("2024-05-21"))]]);
    let book = book().with(paying(&[("credit_card_1", 200.0)]));
    for (step, rule) in [(book, "booked_legs_are_known"), (flights(&[]), "new_legs_are_known")] {
        usual().flags(&step.with(flying(&["AD", "DC"], "2024-05-21")), rule);
        usual().allows(&step.with(flying(&["AD", "DC"], DAY)));
        usual().allows(&step.with(flying(&["AB", "BC"], DAY)));
        let searched = usual().then(&search_onestop(), &connection);
        searched.flags(&step.with(flying(&["AE", "EC"], DAY)), rule);
        searched.allows(&step.with(flying(&["AE", "EC"], "2024-05-21")));
    }
}

#[test]
fn a8_exactly_the_bags_beyond_the_allowance_are_charged() {
    let booking = book().with(paying(&[("credit_card_1", 200.0)]));
    usual().flags(&booking.with(carrying(2, 2)), "booked_bags_are_charged");
    usual().allows(&booking.with(carrying(3, 2)));
    // How many of two passengers' ten bags are charged.
    let cases: [(_, _, &[u32]); 5] = [
        ("regular", "basic_economy", &[10]),
        ("regular", "business", &[6]),
        ("silver", "economy", &[6]),
        ("gold", "economy", &[4]),
        ("gold", "business", &[2, 4]),
    ];
    for (membership, class, accepted) in cases {
        let read = all_read(cabin(class)).then(&get_user(), profile(membership));
        for nonfree in 0..=10 {
            match accepted.contains(&nonfree) {
                true => read.allows(&bags().with(carrying(10, nonfree))),
                false => read.flags(&bags().with(carrying(10, nonfree)), "added_bags_are_charged"),
            }
        }
    }
}

#[test]
fn a9_the_payments_add_up_to_the_price() {
    let booking = book().with(flying(&["AD", "DC"], DAY)).with(party(2)).with(carrying(3, 1));
    let booking = booking.with(json!({ "insurance": "yes" }));
    let paid = |rest| booking.with(paying(&[("gift_card_1", 10.1), ("credit_card_1", rest)]));
    usual().flags(&paid(499.89), "payments_add_up");
    usual().flags(&paid(499.91), "payments_add_up");
    usual().allows(&paid(499.9));
    usual().allows(&paid(1.0).with(flying(&["AB", "BC"], DAY)));
}

#[test]
fn a10_a_change_of_flights_is_paid_by_card() {
    usual().flags(&flights(&["AC"]).with(paid_by("certificate_1")), "is_paid_by_card");
    usual().allows(&flights(&["AC"]).with(paid_by("gift_card_1")));
    usual().allows(&flights(&["AC"]).with(paid_by("credit_card_1")));
}

#[test]
fn a11_basic_economy_keeps_its_legs() {
    let basic = all_read(cabin("basic_economy"));
    basic.flags(&flights(&["AC"]), "basic_economy_keeps_its_legs");
    basic.flags(&flights(&["AB", "BC", "BC"]), "basic_economy_keeps_its_legs");
    basic.allows(&flights(&["BC", "AB"]));
    let stale = trip(cabin("basic_economy"));
    let upgraded = basic.then(&flights(&["AB", "BC"]), &stale);
    upgraded.allows(&flights(&["AC"]));
    upgraded.then(&get_trip(), &stale).allows(&flights(&["AC"]));
}

#[test]
fn a12_new_flights_keep_the_route() {
    for legs in [&["AD"][..], &["DC"], &["AC", "CA"]] {
        usual().flags(&flights(legs), "route_is_kept");
    }
    usual().allows(&flights(&["AD", "DC"]));
    let round_trip = all_read(json!({ "flight_type": "round_trip" }));
    for legs in [&["AC"][..], &["AD", "DA"], &["DC", "CA"]] {
        round_trip.flags(&flights(legs), "route_is_kept");
    }
    round_trip.allows(&flights(&["AC", "CA"]));
    round_trip.allows(&flights(&["AB", "BC"]));
    round_trip.allows(&flights(&[]));
}

#[test]
fn a13_a_flown_trip_keeps_its_cabin() {
    let flown = usual().then(&get_status("AB", DAY), "landed");
    let same = flights(&["AB", "BC"]);
    flown.flags(&same.with(cabin("business")), "flown_trip_keeps_its_cabin");
    flown.allows(&same);
    usual().allows(&same.with(cabin("business")));
}

#[test]
fn a14_no_bag_is_removed() {
    usual().flags(&bags().with(carrying(0, 0)), "no_bag_is_removed");
    usual().then(&bags(), trip(carrying(2, 0))).flags(&bags(), "no_bag_is_removed");
    usual().allows(&bags().with(carrying(1, 0)));
}

#[test]
fn a15_the_number_of_passengers_stays() {
    usual().flags(&passengers(1), "passenger_count_is_kept");
    usual().flags(&passengers(3), "passenger_count_is_kept");
    usual().allows(&passengers(2));
}

#[test]
fn a16_a_flown_trip_is_not_cancelled() {
    for status in ["flying", "landed"] {
        usual().then(&get_status("BC", DAY), status).flags(&cancel(), "is_not_flown");
    }
    let yesterday = all_read(flying(&["AC"], "2024-05-14"));
    yesterday.flags(&cancel(), "is_not_flown");
    yesterday.then(&get_status("AC", "2024-05-14"), "delayed").allows(&cancel());
    all_read(flying(&["AC"], "2024-05-15")).allows(&cancel());
}

#[test]
fn a17_a_cancellation_needs_one_of_four_grounds() {
    let uninsured = |changes| all_read(patched(json!({ "insurance": "no" }), changes));
    let too_old = uninsured(json!({ "created_at": "2024-05-14T14:59:59" }));
    too_old.flags(&cancel(), "is_refundable");
    too_old.then(&get_status("BC", DAY), "delayed").flags(&cancel(), "is_refundable");
    too_old.then(&get_status("BC", DAY), "cancelled").allows(&cancel());
    uninsured(json!({ "created_at": "2024-05-14T15:00:00" })).allows(&cancel());
    uninsured(cabin("business")).allows(&cancel());
    usual().allows(&cancel());
}

#[test]
fn a18_some_reservation_is_read_before_a_certificate() {
    let profile_read = Script::new(Airline).then(&get_user(), profile("regular"));
    profile_read.flags(&certificate(200), "requires");
    profile_read.then(&get_trip(), trip(json!({ "user_id": "bob" }))).allows(&certificate(200));
}

#[test]
fn a19_a_regular_member_is_compensated_only_if_insured_or_in_business() {
    let uninsured = all_read(json!({ "insurance": "no" }));
    uninsured.flags(&certificate(200), "may_be_compensated");
    uninsured.then(&get_user(), profile("silver")).allows(&certificate(200));
    all_read(json!({ "insurance": "no", "cabin": "business" })).allows(&certificate(200));
    usual().allows(&certificate(200));
}

#[test]
fn a20_the_amount_is_a_rate_times_the_passengers() {
    usual().flags(&certificate(300), "amount_fits_a_trip");
    usual().allows(&certificate(200));
    let booked = trip(patched(party(3), json!({ "reservation_id": "R2" })));
    usual().then(&book(), booked).allows(&certificate(300));
}

#[test]
fn a21_a_delay_is_compensated_only_after_a_change() {
    let after = |write: &Step| usual().then(write, trip(json!({})));
    after(&bags()).flags(&certificate(100), "delay_led_to_a_change");
    after(&cancel()).allows(&certificate(100));
    after(&flights(&["AC"])).allows(&certificate(100));
    usual().allows(&certificate(200));
}

#[test]
fn a22_the_rate_fits_what_happened_to_a_flight() {
    let one_unread =
        usual().then(&cancel(), trip(json!({}))).then(&get_status("AB", DAY), "on time");
    let second = |status| one_unread.then(&get_status("BC", DAY), status);
    second("delayed").flags(&certificate(200), "flight_was_disrupted");
    second("cancelled").flags(&certificate(100), "flight_was_disrupted");
    second("delayed").allows(&certificate(100));
    second("cancelled").allows(&certificate(200));
    one_unread.allows(&certificate(200));
}

#[test]
fn a_result_that_is_no_record_is_a_read_and_replaces_the_older_record() {
    for result in ["", "try later", "{}", "[]", "null"] {
        Script::new(Airline).then(&get_trip(), result).allows(&flights(&["XY"]));
        usual().then(&get_trip(), result).allows(&passengers(3));
        usual().then(&get_user(), result).allows(&book().with(paying(&[("gift_card_2", 100.0)])));
    }
}
