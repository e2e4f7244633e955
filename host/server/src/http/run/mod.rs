//! Carries one run between a client and its tenant's worker.
//!
//! The answer begins with the first output, so a run that fails before that gets a status
//! that says so. A later failure is the answer's last line, and the response is then aborted.

mod answer;
mod input;
mod spool;

use std::io;
use std::sync::Arc;

use ak_message::excerpt;
use axum::Extension;
use axum::body::Body;
use axum::extract::{Query, Request, State};
use axum::http::{self, Uri};
use axum::response::Response;
use http_body_util::BodyExt;
use tokio::time::timeout;

use super::Server;
use super::auth::{AppName, Caller};
use super::wire::Peer;
use crate::Quota;
use crate::failure::Failure;
use crate::lane::{self, Frame, Inbox, Outbox};
use crate::protocol::{Channels, Ended, RunOptions};
use crate::tenants::{Lane, RunSlot, Tenant, Version};
use answer::Answer;
use input::{Pump, Stop};
use spool::Spool;

pub(super) async fn run(
    State(server): State<Arc<Server>>,
    Caller(tenant): Caller,
    AppName(name): AppName,
    Extension(peer): Extension<Arc<Peer>>,
    request: Request,
) -> Result<Response, Failure> {
    let version = tenant.app(&name)?;
    if request.version() < http::Version::HTTP_11 {
        return Err(Failure::bad_request(
            "a run needs HTTP/1.1, since in 1.0 an answer that is cut off looks complete",
        ));
    }
    let options = options_of(request.uri(), &version.row.channels)?;
    let slot = tenant.account.begin_run(&version)?;
    let (answer, response) = Answer::new(slot.id(), &version.row.version, peer);
    let body = request.into_body();
    // hyper stops asking for the answer when the client stops reading, and the input must go on.
    tokio::spawn(
        Relay {
            server,
            tenant,
            version,
            body,
            bytes_in: 0,
        }
        .carry(options, slot, answer),
    );
    response.await.map_err(Failure::internal)
}

fn options_of(uri: &Uri, Channels { inputs, outputs }: &Channels) -> Result<RunOptions, Failure> {
    let Query(options) = Query::<RunOptions>::try_from_uri(uri).map_err(|why| {
        let why = why.body_text();
        let why = why.split_once(": ").map_or(&*why, |(_, cause)| cause);
        Failure::bad_request(format!("the query is wrong: {}", excerpt(why, 300)))
    })?;
    if let Some(unknown) = options.out.as_ref().filter(|name| !outputs.contains(name)) {
        let (unknown, known) = (excerpt(unknown, 100), outputs.join("`, `"));
        return Err(Failure::bad_request(format!(
            "the net has no output `{unknown}`; it has `{known}`"
        )));
    }
    if inputs.len() > 1
        && options
            .format
            .is_some_and(|format| format != ak_streams::Format::Jsonl)
    {
        return Err(Failure::bad_request(
            "the net has several inputs, so its lines are JSON that names their channel",
        ));
    }
    Ok(options)
}

struct Relay {
    server: Arc<Server>,
    tenant: Arc<Tenant>,
    version: Arc<Version>,
    body: Body,
    bytes_in: u64,
}

impl Relay {
    async fn carry(mut self, options: RunOptions, mut slot: RunSlot, answer: Answer) {
        let ended = tokio::select! {
            biased;
            ended = self.exchange(options, &answer) => ended.unwrap_or_else(|failure| Some(failure.into())),
            () = answer.client_leaves() => None,
        };
        let Self {
            server,
            version,
            mut body,
            bytes_in,
            ..
        } = self;
        // The slot is free before the client hears, so that its next request finds room.
        slot.end(ended.as_ref(), bytes_in, answer.bytes());
        drop(version);
        let Some(ended) = ended else { return };

        // A client that sends before it reads gets to the answer only when its body is taken.
        let has_gone = answer.has_gone();
        let discard = async move {
            let to_the_end = async { while let Some(Ok(_)) = body.frame().await {} };
            tokio::select! {
                biased;
                _ = timeout(server.config.client_timeout, to_the_end) => {}
                () = has_gone => {}
            }
        };
        let deliver = async move {
            answer.end(ended.failure).await;
            // This lets the answer leave before the run is logged.
            tokio::task::yield_now().await;
            drop(slot);
        };
        tokio::join!(biased; deliver, discard);
    }

    /// `None` if the client has left.
    async fn exchange(
        &mut self,
        options: RunOptions,
        answer: &Answer,
    ) -> Result<Option<Ended>, Failure> {
        let (worker, Lane { socket, mut inbox }) = self.tenant.connect(&self.version).await?;
        let mut outbox = Outbox::default();
        outbox.record(&self.version.task(Some(options)));
        let account = &self.tenant.account;
        let mut pump = Pump {
            body: &mut self.body,
            bytes_in: &mut self.bytes_in,
            outbox,
            spool: Spool::new(&self.server.tenants.scratch, account.quota(Quota::Buffer)),
            answer,
            patience: self.server.config.client_timeout,
        };
        let mut has_all_input = false;
        let ended = {
            let mut output = std::pin::pin!(relay_output(&socket, &mut inbox, answer));
            let fed = tokio::select! {
                biased;
                fed = pump.feed(&socket) => Ok(fed),
                ended = &mut output => Err(ended),
            };
            match fed {
                Ok(Err(Stop::ClientLeft)) => return Ok(None),
                Ok(Err(Stop::Failed(failure))) => return Err(failure),
                Ok(fed) => {
                    has_all_input = fed.is_ok();
                    output.await
                }
                Err(ended) => ended,
            }
        };
        let Ok(ended) = ended else {
            return Err(worker.explain().await);
        };
        if has_all_input {
            worker.keep(Lane { socket, inbox });
        }
        Ok(Some(ended))
    }
}

async fn relay_output(
    socket: &tokio::net::UnixStream,
    inbox: &mut Inbox,
    answer: &Answer,
) -> io::Result<Ended> {
    loop {
        match inbox.next(socket).await? {
            Frame::Record(record) => return lane::parse(&record),
            // If the end is here too, the whole answer can go in one write.
            Frame::Data(lines) if inbox.has_record() => answer.hold(lines),
            Frame::Data(lines) => answer.send(lines).await,
        }
    }
}
