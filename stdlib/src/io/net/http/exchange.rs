//! One request and its response.
//!
//! `ureq` blocks, so it runs on a thread of its own and hands the response over in pieces. The
//! engine's thread calls the script's functions, and can be interrupted while it waits.

use std::fmt::{Display, Write};
use std::io::Read;
use std::sync::mpsc::{self, SyncSender};
use std::thread;

use kinx_runtime::{Obj, Result, Throw, Value, Vm};
use ureq::Agent;
use ureq::http::response::Parts;
use ureq::http::{HeaderMap, Request, header};

use crate::io::arguments::received;
use crate::io::wait;

const PIECE_SIZE: usize = 16 << 10;
/// How far the thread may run ahead of the script.
const PIECES_IN_FLIGHT: usize = 8;

/// What a body is delivered as.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum BodyKind {
    #[default]
    ByContentType,
    Text,
    Binary,
}

/// How much of a body the debug function is shown.
#[derive(Clone, Copy, Default)]
pub enum Detail {
    #[default]
    Sizes,
    Text,
    Hex,
}

/// The script's side of an exchange. Each function may be null.
pub struct Listeners {
    pub header: Value,
    pub body: Value,
    pub debug: Value,
    pub detail: Detail,
    pub kind: BodyKind,
    /// The script asks for the certificate to be checked but not its name. That is refused, since
    /// anybody can get a certificate for some name.
    pub waives_name: bool,
}

enum Event {
    Head(Box<Parts>),
    Piece(Vec<u8>),
    End(std::result::Result<(), ureq::Error>),
}

pub fn failure(vm: &mut Vm, url: impl Display, reason: impl Display) -> Throw {
    vm.throw("NetException", format!("Cannot request {url}: {reason}"))
}

/// Whether the server's certificate is for another host.
fn is_wrong_name(error: &ureq::Error) -> bool {
    use rustls::CertificateError::{NotValidForName, NotValidForNameContext};
    let cause = match error {
        ureq::Error::Rustls(cause) => Some(cause),
        ureq::Error::Io(error) => error.get_ref().and_then(|cause| cause.downcast_ref()),
        _ => None,
    };
    matches!(
        cause,
        Some(rustls::Error::InvalidCertificate(NotValidForName | NotValidForNameContext { .. }))
    )
}

fn transfer(
    agent: &Agent,
    request: Request<Option<Vec<u8>>>,
    events: &SyncSender<Event>,
) -> std::result::Result<(), ureq::Error> {
    let response = match request.into_parts() {
        (head, Some(body)) => agent.run(Request::from_parts(head, body))?,
        (head, None) => agent.run(Request::from_parts(head, ()))?,
    };
    let (head, body) = response.into_parts();
    let (mut body, mut event) = (body.into_reader(), Event::Head(head.into()));
    while events.send(event).is_ok() {
        let mut piece = vec![0; PIECE_SIZE];
        let len = body.read(&mut piece)?;
        if len == 0 {
            break;
        }
        piece.truncate(len);
        event = Event::Piece(piece);
    }
    Ok(())
}

/// A header's name as servers usually spell it. The parser keeps only its lower case.
fn usual_spelling(name: &str) -> String {
    let spell = |word: &str| match word {
        "etag" => "ETag".into(),
        "www" | "md5" | "xss" => word.to_ascii_uppercase(),
        _ => {
            word.get(..1).unwrap_or_default().to_ascii_uppercase()
                + word.get(1..).unwrap_or_default()
        }
    };
    name.split('-').map(spell).collect::<Vec<String>>().join("-")
}

fn head_lines(first: String, headers: &HeaderMap) -> Vec<Vec<u8>> {
    let fields = headers.iter().map(|(name, value)| {
        [usual_spelling(name.as_str()).as_bytes(), b": ", value.as_bytes()].concat()
    });
    std::iter::once(first.into_bytes()).chain(fields).collect()
}

fn is_text(headers: &HeaderMap) -> bool {
    let Some(kind) = headers.get(header::CONTENT_TYPE) else { return true };
    let kind = String::from_utf8_lossy(kind.as_bytes()).to_ascii_lowercase();
    let (kind, parameters) = kind.split_once(';').unwrap_or((&kind, ""));
    let ends = ["json", "/xml", "+xml", "script", "yaml", "urlencoded"];
    kind.starts_with("text/")
        || ends.iter().any(|end| kind.trim_end().ends_with(end))
        || parameters.contains("charset=")
}

/// `{code}` and a property for each header. The values of a repeated header are joined.
fn response_of(vm: &mut Vm, head: &Parts) -> Result<Obj> {
    let response = vm.object();
    for name in head.headers.keys() {
        let values: Vec<_> = head.headers.get_all(name).iter().map(|all| all.as_bytes()).collect();
        let text = values.join(&b", "[..]);
        let number = str::from_utf8(&text).ok().filter(|_| text.iter().all(u8::is_ascii_digit));
        let value = match number.and_then(|digits| digits.parse().ok()) {
            Some(number) => vm.big(number),
            None => received(vm, &text)?,
        };
        let key = vm.string(usual_spelling(name.as_str()))?;
        response.set_key(vm, key, value)?;
    }
    response.set_field(vm, "code", Value::small(head.status.as_u16().into()))?;
    Ok(response)
}

impl Listeners {
    fn tell(vm: &mut Vm, listener: Value, parts: &[&[u8]]) -> Result<()> {
        if !listener.is_null() {
            let text = received(vm, &parts.concat())?;
            vm.call(listener, &[text])?;
        }
        Ok(())
    }

    fn debug_body(&self, vm: &mut Vm, direction: &str, bytes: &[u8]) -> Result<()> {
        if self.debug.is_null() {
            return Ok(());
        }
        let mut text = format!("{direction} [{} bytes]", bytes.len());
        match self.detail {
            Detail::Sizes => {}
            Detail::Text => text = text + " " + &String::from_utf8_lossy(bytes).replace('\0', "."),
            Detail::Hex => bytes.iter().for_each(|byte| write!(text, " {byte:02x}").unwrap_or(())),
        }
        Listeners::tell(vm, self.debug, &[text.as_bytes()])
    }

    fn announce_request(&self, vm: &mut Vm, request: &Request<Option<Vec<u8>>>) -> Result<()> {
        for line in head_lines(format!("{} {}", request.method(), request.uri()), request.headers())
        {
            Listeners::tell(vm, self.debug, &[b"> ", &line])?;
        }
        request.body().as_ref().map_or(Ok(()), |body| self.debug_body(vm, ">", body))
    }

    fn announce_response(&self, vm: &mut Vm, head: &Parts) -> Result<()> {
        for line in head_lines(format!("{:?} {}", head.version, head.status), &head.headers) {
            Listeners::tell(vm, self.debug, &[b"< ", &line])?;
            Listeners::tell(vm, self.header, &[&line, b"\r\n"])?;
        }
        Ok(())
    }

    /// Sends `request`, and gives the response object.
    pub fn exchange(
        &self,
        vm: &mut Vm,
        agent: &Agent,
        request: Request<Option<Vec<u8>>>,
    ) -> Result<Obj> {
        self.announce_request(vm, &request)?;
        // The message leaves out a password in the URL.
        let uri = request.uri();
        let host =
            uri.authority().and_then(|all| all.as_str().rsplit('@').next()).unwrap_or_default();
        let url = format!("{}://{host}{}", uri.scheme_str().unwrap_or_default(), uri.path());
        let ((sender, events), agent) = (mpsc::sync_channel(PIECES_IN_FLIGHT), agent.clone());
        thread::Builder::new()
            .spawn(move || drop(sender.send(Event::End(transfer(&agent, request, &sender)))))
            .map_err(|error| failure(vm, &url, error))?;
        let (mut response, mut text) = (vm.object(), None);
        loop {
            match wait::message(vm, &events)? {
                Some(Event::Head(head)) => {
                    self.announce_response(vm, &head)?;
                    response = response_of(vm, &head)?;
                    let by_type = self.kind == BodyKind::ByContentType && is_text(&head.headers);
                    text = (by_type || self.kind == BodyKind::Text).then(Vec::new);
                }
                Some(Event::Piece(piece)) => self.take_piece(vm, &piece, text.as_mut())?,
                Some(Event::End(Ok(()))) => break,
                Some(Event::End(Err(error))) if self.waives_name && is_wrong_name(&error) => {
                    let refusal =
                        "sslVerifyHost(false) is not supported without sslVerifyPeer(false)";
                    return Err(failure(vm, url, format_args!("{error}; {refusal}")));
                }
                Some(Event::End(Err(error))) => return Err(failure(vm, url, error)),
                None => return Err(failure(vm, url, "the transfer broke off")),
            }
        }
        let body = received(vm, &text.unwrap_or_default())?;
        response.set_field(vm, "body", body).map(|()| response)
    }

    /// Passes a piece of the body on, and adds it to `text` if the body is text.
    fn take_piece(&self, vm: &mut Vm, piece: &[u8], text: Option<&mut Vec<u8>>) -> Result<()> {
        self.debug_body(vm, "<", piece)?;
        if let Some(text) = text {
            vm.check_size(text.len() + piece.len())?;
            text.extend_from_slice(piece);
            Listeners::tell(vm, self.body, &[piece])?;
        } else if !self.body.is_null() {
            let piece = vm.binary(piece)?;
            vm.call(self.body, &[piece.into()])?;
        }
        Ok(())
    }
}
