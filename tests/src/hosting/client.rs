//! An HTTP/1.1 client that shows what a library would hide: when bytes move, and whether an
//! answer was complete.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::TcpStream;

use serde_json::Value;

use super::Upload;
use crate::{PATIENCE, stream};

#[derive(Clone)]
pub struct Client {
    pub address: String,
    pub token: Option<String>,
}

pub struct Connection {
    socket: BufReader<TcpStream>,
    client: Client,
    /// The answer that is being read.
    answer: Option<Answer>,
}

#[derive(Clone, Debug, Default)]
pub struct Answer {
    pub status: u16,
    headers: Vec<(String, String)>,
    pub body: String,
    pub is_complete: bool,
}

impl Client {
    pub fn with_token(&self, token: Option<&str>) -> Self {
        Self {
            address: self.address.clone(),
            token: token.map(str::to_owned),
        }
    }

    pub fn connect(&self) -> Connection {
        let socket = TcpStream::connect(&self.address).expect("the server listens");
        (socket.set_nodelay(true))
            .and_then(|()| socket.set_read_timeout(Some(PATIENCE)))
            .and_then(|()| socket.set_write_timeout(Some(PATIENCE)))
            .expect("it is a TCP socket");
        Connection {
            socket: BufReader::with_capacity(64 << 10, socket),
            client: self.clone(),
            answer: None,
        }
    }

    pub fn request(&self, method: &str, path: &str, body: &[u8]) -> Answer {
        self.connect().request(method, path, body)
    }

    pub fn get(&self, path: &str) -> Answer {
        self.request("GET", path, &[])
    }

    pub fn deploy(&self, app: &str, upload: &Upload) -> Answer {
        self.request("PUT", &format!("/v1/apps/{app}"), &upload.tar())
    }

    /// Sends a whole [`stream`]. `app` may end in a query.
    pub fn run(&self, app: &str, input: &str) -> Answer {
        self.request("POST", &run_path(app), stream::to_lines(input).as_bytes())
    }

    /// Begins a run whose input stays open.
    pub fn open(&self, app: &str) -> Connection {
        let mut connection = self.connect();
        connection.begin("POST", &run_path(app), "transfer-encoding: chunked", &[]);
        connection
    }

    /// Sends a whole body with one more header, and does not wait for the answer.
    pub fn post(&self, app: &str, header: &str, body: impl AsRef<[u8]>) -> Connection {
        let (mut connection, body) = (self.connect(), body.as_ref());
        let headers = format!("{header}\r\ncontent-length: {}", body.len());
        connection.begin("POST", &run_path(app), &headers, body);
        connection
    }

    /// The record of the app's latest run.
    pub fn last_run(&self, app: &str) -> Value {
        self.get(&format!("/v1/apps/{app}/runs")).json()["runs"][0].clone()
    }
}

fn run_path(app: &str) -> String {
    let (app, query) = app.split_at(app.find('?').unwrap_or(app.len()));
    format!("/v1/apps/{app}/run{query}")
}

impl Connection {
    /// Sends everything before it reads. The connection can then take another request.
    pub fn request(&mut self, method: &str, path: &str, body: &[u8]) -> Answer {
        self.begin(
            method,
            path,
            &format!("content-length: {}", body.len()),
            body,
        );
        self.answer()
    }

    /// Sends a head with these lines in it, and then `bytes`.
    pub fn begin(&mut self, method: &str, path: &str, headers: &str, bytes: &[u8]) {
        let head = self.head(method, path, headers);
        // A server may refuse a request without reading all of it.
        let _ = self.write(&[head.as_bytes(), bytes].concat());
    }

    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.socket.get_mut().write_all(bytes)
    }

    pub fn socket(&self) -> &TcpStream {
        self.socket.get_ref()
    }

    /// Adds a stream to an open input.
    pub fn send(&mut self, input: &str) {
        let lines = stream::to_lines(input);
        let chunk = format!("{:x}\r\n{lines}\r\n", lines.len());
        self.write(chunk.as_bytes()).expect("the server reads");
    }

    /// Ends the input, and returns the rest of the answer.
    pub fn finish(mut self) -> Answer {
        let _ = self.write(b"0\r\n\r\n");
        self.answer()
    }

    /// Waits for the next `count` lines, and returns them as a stream.
    #[track_caller]
    pub fn receive(&mut self, count: usize) -> String {
        stream::from_lines(&self.lines(count))
    }

    #[track_caller]
    pub fn lines(&mut self, count: usize) -> String {
        let mut answer = self.begun();
        loop {
            if let Some((end, _)) = answer.body.match_indices('\n').nth(count - 1) {
                let lines = answer.body.drain(..=end).collect();
                self.answer = Some(answer);
                return lines;
            }
            assert!(self.read_more(&mut answer), "the answer ended: {answer:?}");
        }
    }

    /// All of the answer that has not been received. Its status is 0 if there was none.
    pub fn answer(&mut self) -> Answer {
        let mut answer = self.begun();
        while self.read_more(&mut answer) {}
        answer
    }

    fn head(&self, method: &str, path: &str, framing: &str) -> String {
        let Client { address, token } = &self.client;
        let token = (token.iter()).map(|token| format!("authorization: Bearer {token}\r\n"));
        let token = String::from_iter(token);
        format!("{method} {path} HTTP/1.1\r\nhost: {address}\r\n{token}{framing}\r\n\r\n")
    }

    fn begun(&mut self) -> Answer {
        self.answer.take().unwrap_or_else(|| {
            let mut answer = Answer::default();
            while let Some(line) = self.line().filter(|line| !line.is_empty()) {
                match line.split_once(": ") {
                    Some((name, value)) => answer.headers.push((name.into(), value.into())),
                    None => answer.status = line[9..12].parse().expect("a status"),
                }
            }
            answer.is_complete = answer.status == 204;
            answer
        })
    }

    /// Returns whether any more came.
    fn read_more(&mut self, answer: &mut Answer) -> bool {
        if answer.is_complete {
            return false;
        }
        let whole = answer.header("content-length").map(str::parse);
        let length = match &whole {
            Some(length) => length.clone().ok(),
            None => (self.line()).and_then(|size| u64::from_str_radix(&size, 16).ok()),
        };
        let Some(length) = length else { return false };
        let mut piece = Vec::new();
        let is_read = unless_closed((&mut self.socket).take(length).read_to_end(&mut piece));
        answer.body += &String::from_utf8_lossy(&piece);
        let is_read =
            is_read == Some(length as usize) && (whole.is_some() || self.line().is_some());
        answer.is_complete = is_read && (whole.is_some() || length == 0);
        is_read
    }

    fn line(&mut self) -> Option<String> {
        let mut line = String::new();
        unless_closed(self.socket.read_line(&mut line))?;
        line.strip_suffix("\r\n").map(str::to_owned)
    }
}

fn unless_closed(read: io::Result<usize>) -> Option<usize> {
    let is_hang = |error: &io::Error| error.kind() == io::ErrorKind::WouldBlock;
    assert!(!read.as_ref().is_err_and(is_hang), "the server hangs");
    read.ok()
}

impl Answer {
    pub fn header(&self, name: &str) -> Option<&str> {
        let found = self.headers.iter().find(|(known, _)| known == name);
        found.map(|(_, value)| value.as_str())
    }

    #[track_caller]
    pub fn has_status(&self, status: u16) -> &Self {
        assert_eq!(self.status, status, "{:.2000}", self.body);
        self
    }

    #[track_caller]
    pub fn says(&self, text: &str) -> &Self {
        assert!(
            self.body.contains(text),
            "no {text:?} in {:.2000}",
            self.body
        );
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap_or_else(|_| panic!("not JSON: {self:?}"))
    }

    /// The stream of a run that finished.
    #[track_caller]
    pub fn output(&self) -> String {
        assert!(self.has_status(200).is_complete, "{}", self.last_line());
        stream::from_lines(&self.body)
    }

    /// What went wrong, whether a status says so or an answer was aborted.
    #[track_caller]
    pub fn error(&self) -> Value {
        assert_eq!(self.is_complete, self.status != 200, "{}", self.last_line());
        let line: Value = serde_json::from_str(self.last_line()).expect("the last line is JSON");
        assert!(line["error"].is_object(), "{line}");
        line["error"].clone()
    }

    fn last_line(&self) -> &str {
        self.body.lines().last().unwrap_or_default()
    }
}
