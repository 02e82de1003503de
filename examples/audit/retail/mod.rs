//! A shop's policy in full: clauses R1 to R20.

mod clauses;
mod memory;
// The tools declare inputs that their empty bodies never read.
#[allow(unused_variables, dead_code)]
mod tools;

use toolroute::router;

use self::{memory::Seen, tools::*};
use crate::common::{Calculate, Think, TransferToHumanAgents};

router! {
    /// Customer service for a shop.
    pub Retail {
        tools = [
            FindUserIdByEmail,
            FindUserIdByNameZip,
            GetUserDetails,
            ModifyUserAddress,
            GetOrderDetails,
            GetProductDetails,
            ListAllProductTypes,
            CancelPendingOrder,
            ModifyPendingOrderAddress,
            ModifyPendingOrderPayment,
            ModifyPendingOrderItems,
            ExchangeDeliveredOrderItems,
            ReturnDeliveredOrderItems,
            Calculate,
            Think,
            TransferToHumanAgents,
        ],
        entry = any,
        memory = Seen,
    }
}
