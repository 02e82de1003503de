//! An airline's policy in full: clauses A1 to A22.

mod clauses;
mod memory;
// The tools declare inputs that their empty bodies never read.
#[allow(unused_variables, dead_code)]
mod tools;

use toolroute::router;

use self::{memory::Seen, tools::*};
use crate::common::{Calculate, Think, TransferToHumanAgents};

router! {
    /// Customer service for an airline.
    pub Airline {
        tools = [
            GetUserDetails,
            GetReservationDetails,
            GetFlightStatus,
            ListAllAirports,
            SearchDirectFlight,
            SearchOnestopFlight,
            BookReservation,
            CancelReservation,
            UpdateReservationBaggages,
            UpdateReservationFlights,
            UpdateReservationPassengers,
            SendCertificate,
            Calculate,
            Think,
            TransferToHumanAgents,
        ],
        entry = any,
        memory = Seen,
    }
}
