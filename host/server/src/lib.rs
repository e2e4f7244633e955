//! Hosts the programs of many tenants over HTTP.
//!
//! ```text
//! client ─► http ─► tenants ─► store        the server: tokens, quotas and files
//!                      │ lane
//!                    child                  a confined process, for one tenant
//! ```
//!
//! The server parses no program, settings file, component or message. A child does all of
//! that, and the server believes nothing that it says about anything but its own tenant.
//!
//! This crate is internal to `ak-host` and promises no stable API. Embed with `ak-runtime`.

mod child;
mod client;
mod failure;
mod http;
mod lane;
mod names;
mod protocol;
mod quota;
mod serve;
mod store;
mod tenants;
mod token;

pub use child::{CHILD_COMMAND, child_main};
pub use client::{Deployed, Deployment, NotDeployed};
pub use quota::{Quota, Quotas};
pub use serve::{Config, ServeError, TlsFiles, serve};
pub use store::{Store, StoreError, TenantRow};
