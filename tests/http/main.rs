//! `Net.Http` against a server that each test starts on loopback.
//!
//! `server.pem` is a self-signed certificate for 127.0.0.1, and `server-key.der` is its key. They
//! protect nothing.

#![cfg(all(feature = "cli", feature = "http"))]

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Command;
use std::sync::Arc;
use std::thread;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::{ServerConfig, ServerConnection, StreamOwned};

const CERTIFICATE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/http/server.pem");

/// Answers the requests of one connection. A path that it does not know gets the request back.
fn converse(stream: impl Read + Write) -> io::Result<()> {
    let mut stream = BufReader::new(stream);
    for count in 1.. {
        let lines = stream.by_ref().lines().map_while(Result::ok);
        let head: Vec<String> = lines.take_while(|line| !line.is_empty()).collect();
        let Some(first) = head.first() else { break };
        let length =
            head.iter().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
        let mut sent = String::new();
        stream.by_ref().take(length.unwrap_or(0)).read_to_string(&mut sent)?;
        let echo = format!("{}\n{sent}", head.join("\n"));
        let (status, header, body) = match first.split(' ').nth(1).unwrap_or_default() {
            _ if first.starts_with("CONNECT") => ("200 OK", "Via: tunnel", String::new()),
            "/count" => ("200 OK", "ETag: 007\r\nx-two: a\r\nx-two: b", count.to_string()),
            "/image" => ("200 OK", "Content-Type: image/png", "\0".repeat(100_000)),
            "/moved" => ("302 Found", "Location: /count", String::new()),
            "/circle" => ("302 Found", "Location: /circle", String::new()),
            "/missing" => ("404 Not Found", "Content-Type: text/html", "gone".into()),
            "/silent" => continue,
            "/cut" => {
                return stream
                    .get_mut()
                    .write_all(b"HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nab");
            }
            _ => ("200 OK", "Content-Type: text/plain", echo),
        };
        let length = body.len();
        let body = if first.starts_with("HEAD") { "" } else { &body };
        let reply =
            format!("HTTP/1.1 {status}\r\n{header}\r\nContent-Length: {length}\r\n\r\n{body}");
        stream.get_mut().write_all(reply.as_bytes())?;
        stream.get_mut().flush()?;
    }
    Ok(())
}

fn converse_in_tls(stream: TcpStream) -> io::Result<()> {
    let certificate = CertificateDer::from_pem_file(CERTIFICATE).unwrap();
    let key = PrivateKeyDer::try_from(&include_bytes!("server-key.der")[..]).unwrap();
    #[allow(deprecated, reason = "it is the provider that kinx uses")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let config =
        ServerConfig::builder_with_provider(provider).with_safe_default_protocol_versions();
    let config = config.unwrap().with_no_client_auth().with_single_cert(vec![certificate], key);
    converse(StreamOwned::new(ServerConnection::new(Arc::new(config.unwrap())).unwrap(), stream))
}

/// Runs `script` with `PORT`, `URL` and `http` defined, and compares what it prints with its
/// `// expect:` comments.
fn check(name: &str, serve: fn(TcpStream) -> io::Result<()>, script: &str) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            thread::spawn(move || serve(stream));
        }
    });
    let prelude = format!(
        "const PORT = {port}, URL = 'http://127.0.0.1:{port}', CERTIFICATE = {CERTIFICATE:?};
         var http = new Net.Http();
         function kind(f) {{ try {{ return f().code; }} catch (e) {{ return e.type(); }} }}\n"
    );
    let path = format!("{}/http_{name}.kx", env!("CARGO_TARGET_TMPDIR"));
    std::fs::write(&path, prelude + script).unwrap();
    let expected = script.lines().filter_map(|line| line.split_once("// expect: "));
    let expected: Vec<_> = expected.map(|parts| parts.1).collect();
    for flags in [&[][..], &["--gc-stress"]] {
        // The empty environment names no proxy and no certificates.
        let run =
            Command::new(env!("CARGO_BIN_EXE_kinx")).env_clear().args(flags).arg(&path).output();
        let run = run.unwrap();
        assert_eq!(String::from_utf8_lossy(&run.stderr), "");
        assert_eq!(String::from_utf8_lossy(&run.stdout).lines().collect::<Vec<_>>(), expected);
    }
}

#[test]
fn requests_carry_their_settings() {
    check("requests", converse, include_str!("requests.script"));
}

#[test]
fn responses_and_failures_reach_the_script() {
    check("responses", converse, include_str!("responses.script"));
}

#[test]
fn certificates_are_verified() {
    check("tls", converse_in_tls, include_str!("tls.script"));
}
