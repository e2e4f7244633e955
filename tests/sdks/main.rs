//! The SDKs: their linters, their builds, and their boxes under the real host.

mod support;
