//! `nats://[CREDENTIALS@]HOST[:PORT][,HOST[:PORT]]…/SUBJECT[?OPTION=VALUE&…]`.

use std::fmt;
use std::time::Duration;

use async_nats::ServerAddr;
use percent_encoding::percent_decode_str;

/// A subject on a server. It prints without its credentials.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct SubjectAddress {
    pub(super) scheme: &'static str,
    pub(super) hosts: String,
    /// A user and password, or a token alone.
    pub(super) credentials: Option<(String, Option<String>)>,
    pub subject: String,
    /// How many replicas a stream gets, if it has to be created.
    pub(super) replicas: Option<usize>,
    /// The first sequence number to read, if not whatever the stream begins with.
    pub from: Option<u64>,
    /// Whether reading goes on past messages that the stream has dropped.
    pub(super) skips_gaps: bool,
    /// The JetStream domain, which reaches across leaf nodes.
    pub(super) domain: Option<String>,
    pub(super) ack_wait: Duration,
}

impl SubjectAddress {
    /// An error is a clause, and has no credentials in it.
    pub fn parse(text: &str) -> Result<Self, String> {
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
            from: None,
            skips_gaps: false,
            domain: None,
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
                .ok_or("its options can be replicas=1 to 5, from=SEQUENCE, gaps=fail or skip, domain=NAME and ack-wait=1s to 1h")
        })?;
        Ok(address)
    }

    fn set(&mut self, option: &str) -> Option<()> {
        match option.split_once('=')? {
            ("replicas", count) => {
                self.replicas = Some(count.parse().ok().filter(|count| (1..=5).contains(count))?)
            }
            ("from", sequence) => {
                self.from = Some(sequence.parse().ok().filter(|first| *first > 0)?)
            }
            ("gaps", policy @ ("fail" | "skip")) => self.skips_gaps = policy == "skip",
            ("domain", name) => {
                let is_plain = |c: char| c.is_alphanumeric() || matches!(c, '-' | '_');
                (!name.is_empty() && name.chars().all(is_plain)).then_some(())?;
                self.domain = Some(name.to_owned());
            }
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

    /// Checkpoints hold this, so it must not change. It leaves out the servers, which may.
    pub fn identity(&self) -> String {
        format!("subject {} from {}", self.subject, self.from.unwrap_or(1))
    }

    pub fn has_wildcard(&self) -> bool {
        self.subject
            .split('.')
            .any(|token| matches!(token, "*" | ">"))
    }

    /// Whether what is published to `other` would be read here.
    pub fn takes_in(&self, other: &Self) -> bool {
        self.hosts == other.hosts && covers(&self.subject, &other.subject)
    }
}

/// Whether `filter` matches every subject that `other` does.
pub(super) fn covers(filter: &str, other: &str) -> bool {
    let mut tokens = other.split('.');
    for own in filter.split('.') {
        match tokens.next() {
            Some(_) if own == ">" => return true,
            Some(token) if own == token || own == "*" && token != ">" => {}
            _ => return false,
        }
    }
    tokens.next().is_none()
}

impl fmt::Display for SubjectAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}://{}/{}", self.scheme, self.hosts, self.subject)
    }
}

impl fmt::Debug for SubjectAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
