//! `ak-host serve`.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use ak_runtime::{Options, Refused, parse_count, parse_duration};
use ak_server::{Config, TlsFiles};
use clap::Args;

use crate::Exit;

/// Keeps a time in the future within what a clock can hold.
const LONGEST: Duration = Duration::from_secs(10 * 365 * 24 * 3600);

#[derive(Args)]
pub struct ServeArguments {
    /// The folder for tenants and their apps; it is made if it is missing
    #[arg(long, value_name = "DIR")]
    data: PathBuf,
    /// The address and port; with port 0, the log says which was chosen
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:7878")]
    listen: String,
    /// Serve HTTPS with this certificate chain, in PEM; SIGHUP reads it again
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// The certificate's private key, in PEM
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
    /// How long a client may neither send nor read in the middle of a request
    #[arg(long, value_name = "DURATION", default_value = "60s", value_parser = parse_duration)]
    client_timeout: Duration,
    /// How long a tenant's worker is kept after its last run
    #[arg(long, value_name = "DURATION", default_value = "5m", value_parser = parse_duration)]
    idle_timeout: Duration,
    /// How long runs may go on after SIGTERM
    #[arg(long, value_name = "DURATION", default_value = "30s", value_parser = parse_duration)]
    drain_timeout: Duration,
    /// How many of one tenant's boxes run at once [default: one for each core]
    #[arg(long, value_name = "N", value_parser = parse_count)]
    workers: Option<NonZeroUsize>,
}

pub fn serve(arguments: ServeArguments) -> Result<Exit, Refused> {
    let tls = arguments.tls_cert.zip(arguments.tls_key);
    let options = Options {
        workers: arguments.workers,
        ..Options::default()
    };
    options.check_workers()?;
    let config = Config {
        data: arguments.data,
        listen: arguments.listen,
        tls: tls.map(|(certificate, key)| TlsFiles { certificate, key }),
        client_timeout: arguments.client_timeout.min(LONGEST),
        idle_timeout: arguments.idle_timeout,
        drain_timeout: arguments.drain_timeout.min(LONGEST),
        workers: options.workers(),
    };
    ak_server::serve(config).map_err(Refused::because)?;
    Ok(Exit::Finished)
}
