//! A stand-in for the kubelet, which answers `exec` and `port-forward` over SPDY/3.
//!
//! It sends back in capitals what it gets, and ends at a full stop. It does not decompress headers:
//! clients open their streams in a fixed order, which gives each its ID.

use std::io::{self, Read, Write};

use serde_json::json;

use crate::support::Home;
use crate::support::server::{Authority, Request, listen};

const SYN_STREAM: u8 = 1;
const SYN_REPLY: u8 = 2;
const FIN: u8 = 1;
/// Stream 1 carries errors. Stream 3 is stdin or the forwarded connection, and 5 is stdout.
const INPUT: u32 = 3;
const STDOUT: u32 = 5;
const ZLIB_START: [u8; 2] = [0x78, 0x01];
/// A count of zero headers as an uncompressed block, and the empty block that flushes it.
const NO_HEADERS: [u8; 14] = [0, 4, 0, 0xfb, 0xff, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff];

/// Makes a node with this name, and on it the running pod `shell` in the namespace of `setter`.
pub fn run_pod(home: &Home, node: &str) {
    let accept = Authority::new().tls("127.0.0.1").acceptor();
    let port = listen(move |socket| drop(serve(accept(socket))));
    let status = json!({
        "addresses": [{"type": "InternalIP", "address": "127.0.0.1"}],
        "daemonEndpoints": {"kubeletEndpoint": {"Port": port}},
    });
    let spec = json!({"nodeName": node, "containers": [{"name": "main", "image": "none"}]});
    let objects = json!({"apiVersion": "v1", "kind": "List", "items": [
        {"apiVersion": "v1", "kind": "Node", "metadata": {"name": node}, "status": status},
        {"apiVersion": "v1", "kind": "Pod", "metadata": {"name": "shell"}, "spec": spec},
    ]});
    home.pipe(objects.to_string(), "exec setter -- kubectl create -f -").ok();
    let running = r#"--subresource status -p {"status":{"phase":"Running"}}"#;
    home.ok(&format!("exec setter -- kubectl patch pod shell {running}"));
}

fn serve(mut stream: impl Read + Write) -> io::Result<()> {
    let Some(request) = Request::read(&mut stream) else { return Ok(()) };
    let (protocol, output) = match request.path.starts_with("/exec/") {
        true => ("v4.channel.k8s.io", STDOUT),
        false => ("portforward.k8s.io", INPUT),
    };
    let upgrade = "HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: SPDY/3.1";
    write!(stream, "{upgrade}\r\nX-Stream-Protocol-Version: {protocol}\r\n\r\n")?;
    let mut streams = Vec::new();
    let mut unsent = Vec::new();
    loop {
        let mut head = [0; 8];
        stream.read_exact(&mut head)?;
        let mut data = vec![0; u32::from_be_bytes([0, head[5], head[6], head[7]]) as usize];
        stream.read_exact(&mut data)?;
        if head[..4] == [0x80, 3, 0, SYN_STREAM] {
            let start = if streams.is_empty() { &ZLIB_START[..] } else { &[] };
            let reply = [&data[..4], start, &NO_HEADERS].concat();
            send(&mut stream, [0x80, 3, 0, SYN_REPLY], 0, &reply)?;
            streams.push([data[0], data[1], data[2], data[3]]);
        } else if head[..4] == INPUT.to_be_bytes() {
            unsent.extend(data.to_ascii_uppercase());
        }
        if !unsent.is_empty() && streams.contains(&output.to_be_bytes()) {
            send(&mut stream, output.to_be_bytes(), 0, &unsent)?;
            if std::mem::take(&mut unsent).contains(&b'.') {
                for id in &streams {
                    send(&mut stream, *id, FIN, &[])?;
                }
            }
        }
    }
}

/// `start` is a stream's ID, or the version and type of a control frame.
fn send(stream: &mut impl Write, start: [u8; 4], flags: u8, data: &[u8]) -> io::Result<()> {
    let length = (data.len() as u32).to_be_bytes();
    stream.write_all(&[&start[..], &[flags], &length[1..], data].concat())?;
    stream.flush()
}
