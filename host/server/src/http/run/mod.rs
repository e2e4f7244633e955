//! Carries one run between a client and its tenant's worker.
//!
//! The answer begins with the first output, so a run that fails before that gets a status
//! that says so. A later failure is the answer's last line, and the response is then aborted.

mod input;
mod long_line;
mod response;
mod spool;

use std::path::Path;
use std::sync::Arc;

use ak_message::excerpt;
use ak_streams::Format;
use axum::Extension;
use axum::body::Body;
use axum::extract::{Query, Request, State};
use axum::http::{self, Uri};
use axum::response::Response;
use http_body_util::BodyExt;
use tokio::time::timeout;

use super::Server;
use super::auth::{AppName, Authenticated};
use super::content::{check_content_encoding, media_type};
use super::peer::Peer;
use crate::Quota;
use crate::failure::Failure;
use crate::lane::{self, Frame, Inbox, Outbox};
use crate::protocol::{ChannelNames, Ended, RunOptions, Task};
use crate::tenants::{Lane, RunSlot, Tenant, Version, WorkerReservation};
use input::{InputPump, PumpError};
use long_line::LongLine;
use response::RunResponse;
use spool::Spool;

pub(super) async fn run(
    State(server): State<Arc<Server>>,
    Authenticated(tenant): Authenticated,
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
    check_content_encoding(request.headers())?;
    let task = Task {
        media_type: media_type(request.headers())?,
        ..version.task(Some(options))
    };
    let room = peer
        .worker_reservation()
        .expect("a run is admitted with it");
    let slot = tenant.account.begin_run(&version)?;
    let (answer, response) = RunResponse::new(slot.id(), &version.row.version, peer);
    let body = request.into_body();
    // The relay is a task of its own: hyper stops polling the response when the client stops
    // reading, and the input must go on.
    tokio::spawn(
        RunRelay {
            server,
            tenant,
            version,
            room,
            body,
            bytes_in: 0,
        }
        .relay(task, slot, answer),
    );
    // There is no response if the client has stopped sending half way.
    response.await.map_err(|_| Failure::cut_short())
}

fn options_of(
    uri: &Uri,
    ChannelNames { inputs, outputs }: &ChannelNames,
) -> Result<RunOptions, Failure> {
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
            .is_some_and(|format| !matches!(format, Format::Jsonl | Format::Json))
    {
        return Err(Failure::bad_request(
            "the net has several inputs, so its lines are JSON that names their channel",
        ));
    }
    Ok(options)
}

struct RunRelay {
    server: Arc<Server>,
    tenant: Arc<Tenant>,
    version: Arc<Version>,
    room: WorkerReservation,
    body: Body,
    bytes_in: u64,
}

impl RunRelay {
    async fn relay(mut self, task: Task, mut slot: RunSlot, answer: RunResponse) {
        let ended = tokio::select! {
            biased;
            ended = self.exchange(task, &answer) => ended.unwrap_or_else(|failure| Some(failure.into())),
            () = answer.client_leaves() => None,
        };
        let Self {
            server,
            version,
            mut body,
            bytes_in,
            ..
        } = self;
        // The run's slot is freed before the client gets the end, so that its next request finds
        // room.
        slot.end(ended.as_ref(), bytes_in, answer.bytes());
        drop(version);
        let Some(ended) = ended else { return };

        // A client that sends before it reads gets to the response only once the rest of its body
        // is drained.
        let body_dropped = answer.body_dropped();
        let discard = async move {
            let to_the_end = async { while let Some(Ok(_)) = body.frame().await {} };
            tokio::select! {
                biased;
                _ = timeout(server.config.client_timeout, to_the_end) => {}
                () = body_dropped => {}
            }
        };
        let deliver = async move {
            answer.end(ended.failure).await;
            // Yielding lets the response leave before the run is logged.
            tokio::task::yield_now().await;
            drop(slot);
        };
        tokio::join!(biased; deliver, discard);
    }

    /// Relays the run's input and output, and returns how it ended, or `None` if the client has
    /// left.
    async fn exchange(
        &mut self,
        task: Task,
        answer: &RunResponse,
    ) -> Result<Option<Ended>, Failure> {
        let (worker, Lane { socket, mut inbox }) =
            self.tenant.connect(&self.version, &self.room).await?;
        let mut outbox = Outbox::default();
        outbox.record(&task);
        let account = &self.tenant.account;
        let mut pump = InputPump {
            body: &mut self.body,
            bytes_in: &mut self.bytes_in,
            outbox,
            spool: Spool::new(&self.server.tenants.scratch, account.quota(Quota::Buffer)),
            answer,
            client_timeout: self.server.config.client_timeout,
        };
        let mut has_all_input = false;
        let ended = {
            let (scratch, longest) = (&self.server.tenants.scratch, account.quota(Quota::Memory));
            let mut output =
                std::pin::pin!(relay_output(&socket, &mut inbox, answer, scratch, longest));
            let fed = tokio::select! {
                biased;
                fed = pump.feed(&socket) => Ok(fed),
                ended = &mut output => Err(ended),
            };
            match fed {
                Ok(Err(PumpError::ClientLeft)) => return Ok(None),
                Ok(Err(PumpError::Failed(failure))) => return Err(failure),
                Ok(fed) => {
                    has_all_input = fed.is_ok();
                    output.await
                }
                Err(ended) => ended,
            }
        };
        let Some(ended) = ended? else {
            return Err(worker.explain().await);
        };
        if has_all_input {
            worker.keep(Lane { socket, inbox });
        }
        Ok(Some(ended))
    }
}

/// Relays the worker's output, and returns how the run ended. Returns `None` if the worker has
/// broken off, or sends a line over `longest` bytes, which no healthy worker does.
async fn relay_output(
    socket: &tokio::net::UnixStream,
    inbox: &mut Inbox,
    answer: &RunResponse,
    scratch: &Path,
    longest: u64,
) -> Result<Option<Ended>, Failure> {
    let mut long: Option<LongLine> = None;
    loop {
        let lines = match inbox.next(socket).await {
            Ok(Frame::Data(lines)) => lines,
            Ok(Frame::Record(record)) => return Ok(lane::parse(&record).ok()),
            Err(_) => return Ok(None),
        };
        let is_whole = lines.ends_with(b"\n");
        if long.is_some() || !is_whole {
            let mut line = long.take().map_or_else(|| LongLine::new(scratch), Ok)?;
            line.add(&lines).await?;
            match is_whole {
                true => answer.send_long(line.finish().await?).await,
                false if line.bytes > longest => return Ok(None),
                false => long = Some(line),
            }
        } else if inbox.has_record() {
            // The end is here too, so the whole answer can go in one write.
            answer.hold(lines);
        } else {
            answer.send(lines).await;
        }
    }
}
