//! Drives a real `ak-host serve` on loopback.
//!
//! ```text
//! let server = Server::start("");
//! let alice = server.tenant("alice", "--runs 2");
//! alice.deploy("sums", &Upload::chain("range .. add")).has_status(201);
//! assert_eq!(alice.run("sums", "2 3").output(), "3 6");
//! ```

mod client;
mod server;
mod upload;

pub use client::{Answer, Client, Connection};
pub use server::Server;
pub use upload::Upload;
