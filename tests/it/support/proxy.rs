//! Proxies on loopback that lead to one server on loopback, whatever they are asked for.

use std::io::{ErrorKind, Read, Write};
use std::net::TcpStream;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::server::{Request, Server, listen};

pub struct Proxy {
    pub url: String,
    /// The `Proxy-Authorization` of each connection.
    pub uses: Arc<Mutex<Vec<String>>>,
}

impl Proxy {
    /// An https proxy has a certificate from the server's CA.
    pub fn start(scheme: &'static str, server: &Server) -> Self {
        let (uses, accept) =
            (Arc::<Mutex<Vec<_>>>::default(), server.authority.tls("127.0.0.1").acceptor());
        let (log, address) = (uses.clone(), server.url.replace("https://", ""));
        let port = listen(move |socket| {
            let control = socket.try_clone().unwrap();
            let mut client: Box<dyn Stream> =
                if scheme == "https" { Box::new(accept(socket)) } else { Box::new(socket) };
            let Some(authorization) =
                (if scheme == "socks5" { socks(&mut client) } else { connect(&mut client) })
            else {
                return;
            };
            log.lock().unwrap().push(authorization);
            let mut upstream = TcpStream::connect(&address).unwrap();
            [&control, &upstream].iter().for_each(|socket| {
                socket.set_read_timeout(Some(Duration::from_millis(2))).unwrap()
            });
            while relay(&mut client, &mut upstream) && relay(&mut upstream, &mut client) {}
        });
        Self { url: format!("{scheme}://127.0.0.1:{port}"), uses }
    }
}

trait Stream: Read + Write {}
impl<T: Read + Write> Stream for T {}

fn connect(client: &mut impl Stream) -> Option<String> {
    let request = Request::read(client)?;
    client.write_all(b"HTTP/1.1 200 OK\r\n\r\n").ok()?;
    Some(request.header("proxy-authorization").into())
}

fn socks(client: &mut impl Stream) -> Option<String> {
    fn take(client: &mut impl Read, length: u8) -> Option<Vec<u8>> {
        let mut bytes = vec![0; length.into()];
        client.read_exact(&mut bytes).ok().map(|()| bytes)
    }
    let methods = take(client, 2)?[1];
    take(client, methods)?;
    client.write_all(&[5, 0]).ok()?;
    let length = if take(client, 4)?[3] == 1 { 4 } else { take(client, 1)?[0] };
    take(client, length + 2)?;
    client.write_all(&[5, 0, 0, 1, 0, 0, 0, 0, 0, 0]).ok().map(|()| String::new())
}

/// False once the connection has ended.
fn relay(from: &mut impl Read, to: &mut impl Write) -> bool {
    let mut buffer = [0; 16_384];
    match from.read(&mut buffer) {
        Ok(length) => {
            length > 0 && to.write_all(&buffer[..length]).and_then(|()| to.flush()).is_ok()
        }
        Err(error) => matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut),
    }
}
