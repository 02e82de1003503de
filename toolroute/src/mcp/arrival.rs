//! Keeps calls in the order in which they arrived.
//!
//! rmcp spawns a task for each request, and tokio is apt to run the newest task first. So each call
//! holds a place in a line until it has joined the queue of its run.

use std::collections::BTreeMap;
use std::future::poll_fn;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Poll, Waker};

use rmcp::RoleServer;
use rmcp::model::{
    ClientJsonRpcMessage, ClientRequest, GetExtensions, JsonRpcMessage, ServerJsonRpcMessage,
};
use rmcp::service::RequestContext;
use rmcp::transport::{IntoTransport, Transport};

/// The id of a task or 0, and then a count.
type Number = (u64, u64);

#[derive(Default)]
pub(super) struct Line {
    places: Mutex<BTreeMap<Number, Option<Waker>>>,
    count: AtomicU64,
}

/// Dropping it leaves the line.
pub(super) struct Place {
    line: Arc<Line>,
    number: Number,
}

impl Line {
    /// The place that [`in_order`] gave a request. Without one, this line goes by the order in which
    /// rmcp spawned its tasks. HTTP requests are in no order.
    pub(super) async fn place_of(
        self: &Arc<Self>,
        context: &RequestContext<RoleServer>,
    ) -> Option<Arc<Place>> {
        if let Some(place) = context.extensions.get::<Arc<Place>>() {
            return Some(Arc::clone(place));
        }
        if context.extensions.get::<http::request::Parts>().is_some() {
            return None;
        }
        let place = self.join(tokio::task::try_id()?.to_string().parse().ok()?);
        // Lets the tasks that were spawned before this one start, and take their places.
        tokio::task::yield_now().await;
        tokio::task::yield_now().await;
        Some(place)
    }

    fn join(self: &Arc<Self>, task: u64) -> Arc<Place> {
        let number = (task, self.count.fetch_add(1, Ordering::Relaxed));
        self.places().insert(number, None);
        Arc::new(Place { line: Arc::clone(self), number })
    }

    fn places(&self) -> MutexGuard<'_, BTreeMap<Number, Option<Waker>>> {
        self.places.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Place {
    pub(super) async fn reach_front(&self) {
        poll_fn(|context| {
            let mut places = self.line.places();
            let is_behind = places.range(..self.number).next().is_some();
            match places.get_mut(&self.number) {
                Some(waker) if is_behind => {
                    *waker = Some(context.waker().clone());
                    Poll::Pending
                }
                _ => Poll::Ready(()),
            }
        })
        .await;
    }

    pub(super) fn leave(&self) {
        let mut places = self.line.places();
        places.remove(&self.number);
        let next = places.values_mut().next().and_then(Option::take);
        drop(places);
        next.into_iter().for_each(Waker::wake);
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        self.leave();
    }
}

/// Makes a server judge the calls that come over `transport` in the order in which they arrive.
///
/// The `serve` methods of [`Server`](super::Server) and [`Guarded`](super::Guarded) do this for you.
/// Use it where rmcp's own `serve` is called: in generic code, or on a handler that holds one of them.
pub fn in_order<T, E, A>(transport: T) -> impl Transport<RoleServer, Error = E> + 'static
where
    T: IntoTransport<RoleServer, E, A>,
    E: std::error::Error + Send + Sync + 'static,
{
    InOrder { transport: transport.into_transport(), line: Arc::default() }
}

struct InOrder<T> {
    transport: T,
    line: Arc<Line>,
}

impl<T: Transport<RoleServer>> Transport<RoleServer> for InOrder<T> {
    type Error = T::Error;

    fn name() -> std::borrow::Cow<'static, str> {
        T::name()
    }

    fn send(
        &mut self,
        message: ServerJsonRpcMessage,
    ) -> impl Future<Output = Result<(), T::Error>> + Send + 'static {
        self.transport.send(message)
    }

    async fn receive(&mut self) -> Option<ClientJsonRpcMessage> {
        let mut message = self.transport.receive().await?;
        if let JsonRpcMessage::Request(message) = &mut message
            && matches!(message.request, ClientRequest::CallToolRequest(_))
        {
            message.request.extensions_mut().insert(self.line.join(0));
        }
        Some(message)
    }

    fn close(&mut self) -> impl Future<Output = Result<(), T::Error>> + Send {
        self.transport.close()
    }
}
