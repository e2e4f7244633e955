//! Stands between hosts and a real NATS server, to decide how a race goes.

use std::io::{self, Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::{Arc, mpsc};
use std::thread;

use crate::PATIENCE;
use crate::nats::Nats;

pub struct Proxy {
    address: SocketAddr,
}

/// The requests that a proxy is holding back. Dropping this lets later ones pass.
pub struct Held(mpsc::Receiver<mpsc::Sender<()>>);

impl Proxy {
    /// `meddle` is given each piece of what a host sends, and may change it.
    pub fn new(nats: &Nats, meddle: impl Fn(&mut String) + Send + Sync + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").expect("a free port");
        let address = listener.local_addr().expect("it is bound");
        let (port, meddle) = (nats.port, Arc::new(meddle));
        thread::spawn(move || {
            for host in listener.incoming().flatten() {
                let meddle = meddle.clone();
                thread::spawn(move || relay(host, port, &*meddle));
            }
        });
        Self { address }
    }

    /// One that holds back each request with this text in it.
    pub fn holding(nats: &Nats, request: &'static str) -> (Self, Held) {
        let (hold, held) = mpsc::channel();
        let proxy = Self::new(nats, move |sent| {
            if sent.contains(request) {
                let (release, released) = mpsc::channel();
                let _ = hold.send(release);
                let _ = released.recv();
            }
        });
        (proxy, Held(held))
    }

    pub fn url(&self, subject: &str) -> String {
        format!("nats://{}/{subject}", self.address)
    }
}

impl Held {
    /// Waits for a request, which goes on when the result is dropped.
    pub fn request(&self) -> impl Sized + use<> {
        self.0.recv_timeout(PATIENCE).expect("the request is made")
    }
}

fn relay(mut host: TcpStream, port: u16, meddle: &impl Fn(&mut String)) -> io::Result<()> {
    let mut server = TcpStream::connect(("127.0.0.1", port))?;
    host.set_nodelay(true)?;
    server.set_nodelay(true)?;
    let mut back = (server.try_clone()?, host.try_clone()?);
    thread::spawn(move || io::copy(&mut back.0, &mut back.1));
    let mut piece = [0; 1 << 16];
    while let Ok(length @ 1..) = host.read(&mut piece) {
        let mut sent = String::from_utf8_lossy(&piece[..length]).into_owned();
        meddle(&mut sent);
        server.write_all(sent.as_bytes())?;
    }
    server.shutdown(Shutdown::Write)
}
