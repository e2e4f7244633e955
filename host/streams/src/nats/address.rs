//! `nats://[CREDENTIALS@]HOST[:PORT][,HOST[:PORT]]…/SUBJECT[?OPTION=VALUE&…]`.

use std::fmt;
use std::path::Path;
use std::time::Duration;

use ak_message::excerpt;
use async_nats::ServerAddr;
use percent_encoding::percent_decode_str;

/// It prints without its credentials.
#[derive(Clone, PartialEq, Eq)]
pub struct Address {
    pub(super) scheme: &'static str,
    pub(super) hosts: String,
    /// A user and password, or a token alone.
    pub(super) credentials: Option<(String, Option<String>)>,
    pub subject: String,
    /// For a stream that has to be created.
    pub(super) replicas: Option<usize>,
    /// The first sequence number to read.
    pub from: u64,
    pub(super) ack_wait: Duration,
}

const SCHEMES: [&str; 2] = ["nats", "tls"];

pub fn is_address(path: &Path) -> bool {
    let text = path.to_string_lossy();
    text.split_once("://").is_some_and(|(scheme, _)| {
        SCHEMES
            .iter()
            .any(|known| known.eq_ignore_ascii_case(scheme))
    })
}

/// A path or address as it may be shown.
pub fn without_secrets(path: &Path) -> String {
    let text = path.to_string_lossy();
    let parts = text
        .split_once("://")
        .and_then(|(scheme, rest)| Some((scheme, rest.rsplit_once('@')?.1)));
    parts.map_or_else(
        || text.to_string(),
        |(scheme, rest)| format!("{scheme}://{rest}"),
    )
}

impl Address {
    /// An error is a whole sentence, and has no credentials in it.
    pub fn parse(path: &Path) -> Result<Self, String> {
        Self::parse_text(&path.to_string_lossy()).map_err(|why| {
            format!(
                "{} is not an address: {why}",
                excerpt(&without_secrets(path), 200)
            )
        })
    }

    fn parse_text(text: &str) -> Result<Self, String> {
        let (scheme, rest) = text.split_once("://").unwrap_or_default();
        // Going by the last `@` keeps a password with `/` or `@` in it out of every error.
        let (credentials, rest) = rest
            .rsplit_once('@')
            .map_or((None, rest), |(left, rest)| (Some(left), rest));
        let (rest, query) = rest.split_once('?').unwrap_or((rest, ""));
        let (hosts, subject) = rest.split_once('/').unwrap_or((rest, ""));
        let decoded = |text| percent_decode_str(text).decode_utf8_lossy().into_owned();
        let mut address = Self {
            scheme: if scheme.eq_ignore_ascii_case("tls") {
                "tls"
            } else {
                "nats"
            },
            hosts: hosts.to_owned(),
            credentials: credentials.map(|text| match text.split_once(':') {
                Some((user, password)) => (decoded(user), Some(decoded(password))),
                None => (decoded(text), None),
            }),
            subject: decoded(subject),
            replicas: None,
            from: 1,
            ack_wait: Duration::from_secs(10),
        };
        if hosts
            .split(',')
            .any(|host| host.is_empty() || address.server(host).is_none())
            || subject.is_empty()
        {
            return Err("write nats://HOST:PORT/SUBJECT".to_owned());
        }
        let is_token = |token: &str| {
            !token.is_empty() && !token.contains(|c: char| c.is_whitespace() || c.is_control())
        };
        if !address.subject.split('.').all(is_token)
            || address.subject.starts_with('$')
            || address.subject.len() > 200
        {
            return Err("a subject is words with dots between them, up to 200 bytes, and does not start with `$`".to_owned());
        }
        let mut options = query.split('&').filter(|option| !option.is_empty());
        options.try_for_each(|option| {
            address
                .set(option)
                .ok_or("its options can be replicas=1 to 5, from=SEQUENCE and ack-wait=1s to 1h")
        })?;
        Ok(address)
    }

    fn set(&mut self, option: &str) -> Option<()> {
        match option.split_once('=')? {
            ("replicas", count) => {
                self.replicas = Some(count.parse().ok().filter(|count| (1..=5).contains(count))?)
            }
            ("from", sequence) => self.from = sequence.parse().ok().filter(|first| *first > 0)?,
            ("ack-wait", time) => {
                self.ack_wait = humantime::parse_duration(time)
                    .ok()
                    .filter(|time| (1..=3600).contains(&time.as_secs()))?
            }
            _ => return None,
        }
        Some(())
    }

    pub(super) fn server(&self, host: &str) -> Option<ServerAddr> {
        format!("{}://{host}", self.scheme).parse().ok()
    }

    pub fn has_wildcard(&self) -> bool {
        self.subject
            .split('.')
            .any(|token| matches!(token, "*" | ">"))
    }

    /// Whether what is published to `other` would be read here.
    pub fn takes_in(&self, other: &Self) -> bool {
        let mut tokens = other.subject.split('.');
        for own in self.subject.split('.') {
            match tokens.next() {
                Some(_) if own == ">" => return self.hosts == other.hosts,
                Some(token) if own == "*" || own == token => {}
                _ => return false,
            }
        }
        tokens.next().is_none() && self.hosts == other.hosts
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}://{}/{}", self.scheme, self.hosts, self.subject)
    }
}

impl fmt::Debug for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
