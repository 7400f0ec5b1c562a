//! `Net.Http`: a client's settings, and the requests that are built from them.
//!
//! | Module | Holds |
//! | --- | --- |
//! | `route` | Proxies, certificates and limits |
//! | `exchange` | One request and its response |

mod exchange;
mod route;

use std::cell::RefCell;
use std::fmt::Write;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use kinx_runtime::{
    Bytes, ClassBuilder, FromArg, Host, Hosted, Obj, Result, Str, This, Tracer, Value, Vm,
};
use ureq::Agent;
use ureq::http::{HeaderMap, HeaderName, HeaderValue, Method, Request, Uri, header};

use self::exchange::{BodyKind, Detail, Listeners, failure};
use self::route::Route;
use super::socket::Port;
use crate::basics::{format_text, write_json, write_printed};
use crate::class::Class;
use crate::io::arguments::{FileName, Milliseconds, is_switched_on, option};
use crate::io::descriptors::Counted;

const DEFAULT_MAX_REDIRECTS: i64 = 30;
const FORM: &str = "application/x-www-form-urlencoded";

#[derive(Default)]
struct Settings {
    route: Route,
    headers: HeaderMap,
    /// What POST and PUT send, and its content type unless a header gives one.
    data: Option<(Vec<u8>, &'static str)>,
    kind: BodyKind,
    debug: Option<Value>,
    detail: Detail,
    waives_name: bool,
}

#[derive(Default)]
struct Client {
    /// Never borrowed while the engine allocates, since the collector reads it.
    settings: RefCell<Settings>,
    /// The agent of the last request, which keeps its connections open.
    idle: RefCell<Option<(Route, Counted<Agent>)>>,
}

impl Host for Client {
    fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.visit(self.settings.borrow().debug.unwrap_or(Value::NULL));
    }

    fn external_size(&self) -> usize {
        64 << 10
    }
}

/// An instance together with its data, which is what a chaining setter needs.
#[derive(Clone, Copy)]
struct Http(Obj, Hosted<Client>);

impl FromArg for Http {
    const WANTED: &'static str = "an Http";

    fn from_arg(value: Value) -> Option<Http> {
        Some(Http(value.as_object()?, Hosted::from_arg(value)?))
    }
}

impl Http {
    fn set<T>(self, change: impl FnOnce(&mut Settings) -> T) -> Obj {
        change(&mut self.1.settings.borrow_mut());
        self.0
    }

    fn set_kind(self, vm: &mut Vm, kind: BodyKind, on: Value) -> Obj {
        let kind = if is_switched_on(vm, on) { kind } else { BodyKind::ByContentType };
        self.set(|all| all.kind = kind)
    }
}

type Me = This<Http>;

impl Class for Client {
    const NAME: &'static str = "Http";

    fn define(class: &mut ClassBuilder<'_>) {
        macro_rules! requests {
            ($($name:literal $method:ident)*) => {$(
                class.method($name, |vm: &mut Vm, This(me): Me, url: Str, listeners: Value| {
                    request(vm, me.1, Method::$method, url, listeners)
                });
            )*};
        }
        requests!("get" GET "head" HEAD "post" POST "put" PUT "delete" DELETE);
        class
            .method("reset", |This(me): Me| me.set(std::mem::take))
            .method("binmode", |vm: &mut Vm, This(me): Me, on| {
                me.set_kind(vm, BodyKind::Binary, on)
            })
            .method("textmode", |vm: &mut Vm, This(me): Me, on| me.set_kind(vm, BodyKind::Text, on))
            .method("addHeader", add_header)
            .method("removeHeader", |vm: &mut Vm, This(me): Me, name: Str| {
                header_name(vm, name).map(|name| me.set(|all| all.headers.remove(name)))
            })
            .method("setUserPassword", set_user_password)
            .method("setPostData", set_post_data)
            .method("setRedirect", set_redirect)
            .method("setTimeout", |This(me): Me, Milliseconds(time)| {
                me.set(|all| all.route.timeout = Some(time).filter(|time| !time.is_zero()))
            })
            .method("sslVerifyPeer", |vm: &mut Vm, This(me): Me, on| {
                let is_on = is_switched_on(vm, on);
                me.set(|all| all.route.is_unverified = !is_on)
            })
            .method("sslVerifyHost", |vm: &mut Vm, This(me): Me, on| {
                let is_on = is_switched_on(vm, on);
                me.set(|all| all.waives_name = !is_on)
            })
            .method("sslSetCaInfo", |This(me): Me, path: FileName| {
                me.set(|all| all.route.authority_file = Some(path.to_path_buf()))
            })
            .method("sslSetCaPath", |This(me): Me, path: FileName| {
                me.set(|all| all.route.authority_folder = Some(path.to_path_buf()))
            })
            .method("setProxy", |This(me): Me, url: Str| {
                me.set(|all| all.route.proxy = Some(url.to_string_lossy()))
            })
            .method("setProxyPort", |This(me): Me, Port(port)| {
                me.set(|all| all.route.proxy_port = Some(port))
            })
            .method("setProxyUserPassword", |This(me): Me, user: Str, password: Str| {
                let login = (user.to_string_lossy(), password.to_string_lossy());
                me.set(|all| all.route.proxy_login = Some(login))
            })
            .method("setDebug", |vm: &mut Vm, This(me): Me, callback: Value| {
                me.1.remember(vm);
                me.set(|all| all.debug = Some(callback))
            })
            .method("setDebugDetail", set_debug_detail);
    }
}

fn header_name(vm: &mut Vm, name: Str) -> Result<HeaderName> {
    HeaderName::from_bytes(&name).map_err(|_| {
        vm.throw("NetException", format!("{:?} cannot name a header", name.to_string_lossy()))
    })
}

fn set_header(vm: &mut Vm, me: Http, name: HeaderName, value: &[u8]) -> Result<Obj> {
    let value = HeaderValue::from_bytes(value).map_err(|_| {
        vm.throw(
            "NetException",
            format!("The header {name} cannot hold a line break or control code"),
        )
    })?;
    if me.1.settings.borrow_mut().headers.try_insert(name, value).is_err() {
        return Err(vm.throw("NetException", "Too many headers"));
    }
    Ok(me.0)
}

/// `http.addHeader(name, [value])`
fn add_header(vm: &mut Vm, This(me): Me, name: Str, value: Value) -> Result<Obj> {
    let (name, mut text) = (header_name(vm, name)?, Vec::new());
    write_printed(vm, &mut text, value)?;
    set_header(vm, me, name, &text)
}

/// `http.setUserPassword(user, password)`
fn set_user_password(vm: &mut Vm, This(me): Me, user: Str, password: Str) -> Result<Obj> {
    let login = STANDARD.encode([&*user, b":", &*password].concat());
    set_header(vm, me, header::AUTHORIZATION, format!("Basic {login}").as_bytes())
}

/// `http.setPostData(data)`
fn set_post_data(vm: &mut Vm, This(me): Me, data: Value) -> Result<Obj> {
    let formatted = data.as_object().map_or(Ok(None), |object| format_text(vm, object))?;
    let data = match formatted.map(Bytes::String).or(Bytes::from_arg(data)) {
        Some(Bytes::String(text)) => Some((text.to_vec(), FORM)),
        Some(Bytes::Binary(binary)) => Some((binary.bytes().to_vec(), "application/octet-stream")),
        None if data.is_null() => None,
        None => {
            let mut json = Vec::new();
            write_json(vm, &mut json, data, false)?;
            Some((json, "application/json"))
        }
    };
    Ok(me.set(|all| all.data = data))
}

/// `http.setRedirect(on, [{max}])`
fn set_redirect(vm: &mut Vm, This(me): Me, on: Value, options: Option<Obj>) -> Result<Obj> {
    let max = option(vm, options, "max")?.filter(|&max: &i64| max >= 0);
    let max = max.unwrap_or(DEFAULT_MAX_REDIRECTS).try_into().unwrap_or(u32::MAX);
    let max = if is_switched_on(vm, on) { max } else { 0 };
    Ok(me.set(|all| all.route.max_redirects = max))
}

/// `http.setDebugDetail(on, [{hex}])`
fn set_debug_detail(vm: &mut Vm, This(me): Me, on: Value, options: Option<Obj>) -> Obj {
    let hex = options.map_or(Value::NULL, |options| options.field(vm, "hex"));
    let detail = match (is_switched_on(vm, on), vm.is_true(hex)) {
        (false, _) => Detail::Sizes,
        (true, false) => Detail::Text,
        (true, true) => Detail::Hex,
    };
    me.set(|all| all.detail = detail)
}

/// The URL as a browser takes it: `http` by default, with spaces and non-ASCII bytes escaped.
fn parse_url(url: &[u8]) -> std::result::Result<Uri, ureq::http::uri::InvalidUri> {
    let before_path = url.split_inclusive(|&byte| byte == b'/').next().unwrap_or_default();
    let mut text = String::from(if before_path.ends_with(b":/") { "" } else { "http://" });
    for &byte in url {
        let _ = match byte {
            b' ' | b'"' | b'<' | b'>' | b'`' | 0x80.. => write!(text, "%{byte:02X}"),
            _ => text.write_char(byte.into()),
        };
    }
    text.parse()
}

impl Settings {
    fn request(&self, method: Method, uri: Uri) -> Request<Option<Vec<u8>>> {
        let (mut request, mut headers) = (Request::new(None), self.headers.clone());
        if method == Method::POST || method == Method::PUT {
            let (data, kind) = self.data.clone().unwrap_or((Vec::new(), FORM));
            if let Ok(entry) = headers.try_entry(header::CONTENT_TYPE) {
                let _ = entry.or_try_insert(HeaderValue::from_static(kind));
            }
            *request.body_mut() = Some(data);
        }
        (*request.method_mut(), *request.uri_mut(), *request.headers_mut()) =
            (method, uri, headers);
        request
    }
}

/// `http.get(url, [callback or {header, body}])` and its kin.
fn request(
    vm: &mut Vm,
    client: Hosted<Client>,
    method: Method,
    url: Str,
    given: Value,
) -> Result<Obj> {
    let shown = format!("{:?}", url.to_string_lossy());
    let uri = parse_url(&url).map_err(|error| failure(vm, &shown, error))?;
    let (header, body) = match given.as_object() {
        Some(both) => (both.field(vm, "header"), both.field(vm, "body")),
        None => (Value::NULL, given),
    };
    let (route, request, listeners) = {
        let all = client.settings.borrow();
        let debug = all.debug.unwrap_or(Value::NULL);
        let Settings { detail, kind, waives_name, .. } = *all;
        let listeners = Listeners { header, body, debug, detail, kind, waives_name };
        (all.route.towards(&uri), all.request(method, uri), listeners)
    };
    let agent = match client.idle.take() {
        Some((last, agent)) if last == route => agent,
        _ => {
            let agent = route.agent().map_err(|reason| failure(vm, &shown, reason))?;
            Counted::new(vm, agent)
        }
    };
    let response = listeners.exchange(vm, &agent, request);
    match response {
        Ok(_) => drop(client.idle.replace(Some((route, agent)))),
        // Its thread may still be waiting for the server.
        Err(_) => Agent::clone(&agent).shutdown(),
    }
    response
}

pub fn table(vm: &mut Vm) -> Result<Value> {
    Client::table(vm).function("create", |vm: &mut Vm| Client::default().instance(vm, &[])).finish()
}
