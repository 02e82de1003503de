//! What a run's `memory` is told, and when it can be trusted.

use std::any::Any;

use super::ending::Product;
use super::state::Guard;
use super::tally::Upkeep;
use crate::graph::decl::Remember;
use crate::graph::tables::Tables;
use crate::memory::Memory;
use crate::unwind::catch;

impl Guard {
    pub(crate) fn memory(&self) -> Option<&dyn Any> {
        self.history().memory.as_ref().map(Memory::get)
    }

    pub(crate) fn memory_mut(&mut self) -> Option<&mut dyn Any> {
        let history = self.history_mut();
        history.memory_is_unwritten = true;
        history.memory.as_mut().map(Memory::get_mut)
    }

    pub(crate) fn trust_memory(&mut self, tables: &Tables) {
        self.history_mut().ledger.upkeep_rests(tables, Upkeep::Trust);
    }

    /// Tries writing a memory that has changed, so that a checkpoint fails now and not its resume later.
    pub(crate) fn check_memory(&mut self) -> Result<(), String> {
        if self.history().memory_is_unwritten {
            self.history().memory.as_ref().map(Memory::write).transpose()?;
            self.history_mut().memory_is_unwritten = false;
        }
        Ok(())
    }

    /// Tells whether `remember` ran to its end, or gives `None` if it could not be given the call.
    pub(super) fn remember(&mut self, remember: &Remember, product: &Product<'_>) -> Option<bool> {
        let decode = remember.decode?;
        let output = catch(|| match product.is_string {
            true => decode(&serde_json::Value::from(product.text).to_string()).ok(),
            false => crate::json::Document::of_result(product.text)
                .and_then(|_| decode(product.text).ok()),
        });
        let (input, output) = (product.input?, output.flatten()?);
        Some(catch(|| (remember.run)(self.memory_mut()?, input, &*output)).flatten().is_some())
    }
}
