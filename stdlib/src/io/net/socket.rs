//! TCP and UDP sockets.
//!
//! Every socket is non-blocking, and waits go through `wait`, so they can be interrupted.

use std::cell::{Cell, RefCell};
use std::fmt::Display;
use std::io::{self, ErrorKind, Read, Write};
use std::net::{
    IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener, TcpStream, ToSocketAddrs, UdpSocket,
};
use std::os::fd::{AsFd, BorrowedFd};
use std::rc::Rc;
use std::time::Duration;

use kinx_runtime::{
    Bytes, ClassBuilder, FromArg, Host, Hosted, Obj, Result, Str, TableBuilder, This, Throw, Value,
    Vm,
};

use crate::class::Class;
use crate::io::arguments::{Milliseconds, option, received};
use crate::io::descriptors::{Counted, reclaims_descriptors, with_descriptors};
use crate::io::wait::{self, Direction};

const DEFAULT_TIMEOUT: Duration = Duration::from_millis(100);
/// The most that one `recv` takes from a TCP stream.
const MAX_PIECE: usize = 2047;
const MAX_DATAGRAM: usize = 64 << 10;

fn failure(vm: &mut Vm, action: impl Display, reason: impl Display) -> Throw {
    vm.throw("SocketException", format!("Cannot {action}: {reason}"))
}

/// A port, as a number or as its digits.
#[derive(Clone, Copy)]
pub struct Port(pub u16);

impl FromArg for Port {
    const WANTED: &'static str = "a port from 0 to 65535";

    fn from_arg(value: Value) -> Option<Port> {
        match value.as_string() {
            Some(digits) => str::from_utf8(&digits).ok()?.parse().ok().map(Port),
            None => value.as_int()?.try_into().ok().map(Port),
        }
    }
}

/// A socket that is shared with the calls in progress, which a signal handler may close it under.
struct Slot<T>(RefCell<Option<Counted<Rc<T>>>>);

impl<T> Slot<T> {
    fn new(vm: &mut Vm, socket: T) -> Slot<T> {
        Slot(Some(Counted::new(vm, Rc::new(socket))).into())
    }

    fn get(&self, vm: &mut Vm, action: &str) -> Result<Rc<T>> {
        self.0
            .borrow()
            .as_deref()
            .cloned()
            .ok_or_else(|| failure(vm, action, "the socket is closed"))
    }

    fn close(&self) {
        self.0.take();
    }
}

/// Makes a system call once `socket` is ready for it. `None` means that the time ran out.
fn when_ready<S: AsFd, T>(
    vm: &mut Vm,
    action: &str,
    socket: &S,
    (direction, timeout): (Direction, Option<Duration>),
    mut call: impl FnMut(&S) -> io::Result<T>,
) -> Result<Option<T>> {
    let outcome = wait::until(vm, timeout, |slice| {
        wait::is_ready(socket, direction, slice).then(|| wait::settled(call(socket))).flatten()
    })?;
    outcome.transpose().map_err(|error| failure(vm, action, error))
}

enum Transport {
    Tcp(TcpStream),
    /// It talks to one peer.
    Udp(UdpSocket),
    /// It answers whoever spoke last.
    UdpServer(UdpSocket),
}

impl AsFd for Transport {
    fn as_fd(&self) -> BorrowedFd<'_> {
        match self {
            Transport::Tcp(stream) => stream.as_fd(),
            Transport::Udp(socket) | Transport::UdpServer(socket) => socket.as_fd(),
        }
    }
}

impl Transport {
    fn send(&self, bytes: &[u8], peer: Option<SocketAddr>) -> io::Result<usize> {
        match (self, peer) {
            (Transport::Tcp(stream), _) => Write::write(&mut &*stream, bytes),
            (Transport::Udp(socket), _) => socket.send(bytes),
            (Transport::UdpServer(socket), Some(peer)) => socket.send_to(bytes, peer),
            (Transport::UdpServer(_), None) => Err(io::Error::other("nobody has spoken yet")),
        }
    }

    /// What has come, and for a datagram from whom.
    fn receive(&self) -> io::Result<(Vec<u8>, Option<SocketAddr>)> {
        let is_stream = matches!(self, Transport::Tcp(_));
        let mut bytes = vec![0; if is_stream { MAX_PIECE } else { MAX_DATAGRAM }];
        let (len, sender) = match self {
            Transport::Tcp(stream) => (Read::read(&mut &*stream, &mut bytes)?, None),
            Transport::Udp(socket) | Transport::UdpServer(socket) => {
                socket.recv_from(&mut bytes).map(|(len, sender)| (len, Some(sender)))?
            }
        };
        bytes.truncate(len);
        Ok((bytes, sender))
    }
}

struct Socket {
    transport: Slot<Transport>,
    local_port: u16,
    peer: Cell<Option<SocketAddr>>,
    timeout: Cell<Duration>,
}

impl Host for Socket {
    /// Roughly the system's buffers.
    fn external_size(&self) -> usize {
        16 << 10
    }
}

type ThisSocket = This<Hosted<Socket>>;

impl Socket {
    fn new(vm: &mut Vm, transport: Transport, timeout: Duration) -> io::Result<Socket> {
        rustix::io::ioctl_fionbio(&transport, true)?;
        let (local, peer) = match &transport {
            Transport::Tcp(stream) => (stream.local_addr()?, stream.peer_addr().ok()),
            Transport::Udp(socket) | Transport::UdpServer(socket) => {
                (socket.local_addr()?, socket.peer_addr().ok())
            }
        };
        let (transport, local_port) = (Slot::new(vm, transport), local.port());
        Ok(Socket { transport, local_port, peer: peer.into(), timeout: timeout.into() })
    }

    fn patience(&self, time: Option<Milliseconds>) -> Option<Duration> {
        Some(time.map_or(self.timeout.get(), |time| time.0))
    }

    fn is_ready(&self, vm: &mut Vm, way: Direction, time: Option<Milliseconds>) -> Result<bool> {
        let transport = self.transport.get(vm, "wait")?;
        wait::ready(vm, &*transport, way, self.patience(time))
    }
}

impl Class for Socket {
    const NAME: &'static str = "Socket";

    fn define(class: &mut ClassBuilder<'_>) {
        class
            .method("send", send)
            .method("sendto", send)
            .method("recv", receive)
            .method("recvfrom", receive)
            .method("isReadable", |vm: &mut Vm, This(socket): ThisSocket, time| {
                socket.is_ready(vm, Direction::Read, time)
            })
            .method("isWritable", |vm: &mut Vm, This(socket): ThisSocket, time| {
                socket.is_ready(vm, Direction::Write, time)
            })
            .method("setTimeout", |this: This<Obj>, socket: ThisSocket, time: Milliseconds| {
                socket.0.timeout.set(time.0);
                this.0
            })
            .method("host", |vm: &mut Vm, This(socket): ThisSocket| {
                socket.peer.get().map(|peer| Peer(peer).instance(vm, &[]))
            })
            .method("port", |This(socket): ThisSocket| i64::from(socket.local_port))
            .method("close", |This(socket): ThisSocket| socket.transport.close());
    }
}

/// `socket.send(data)` and `socket.send({message, timeout})`. The time limit is for the first byte
/// only, so a message goes whole or not at all.
fn send(vm: &mut Vm, This(socket): ThisSocket, argument: Value) -> Result<usize> {
    let options = argument.as_object();
    let data = option::<Bytes>(vm, options, "message")?.or(Bytes::from_arg(argument));
    let data = data.ok_or_else(|| vm.throw_system("Socket.send needs a string or a binary"))?;
    let (data, mut sent) = (data.to_vec(), 0);
    let mut timeout = socket.patience(option(vm, options, "timeout")?);
    let (transport, peer) = (socket.transport.get(vm, "send")?, socket.peer.get());
    loop {
        let send = |transport: &Transport| transport.send(&data[sent..], peer);
        sent += when_ready(vm, "send", &*transport, (Direction::Write, timeout.take()), send)?
            .ok_or_else(|| failure(vm, "send", "the time ran out, and nothing was sent"))?;
        if sent == data.len() {
            return Ok(sent);
        }
    }
}

/// `socket.recv([{timeout}])`
fn receive(vm: &mut Vm, This(socket): ThisSocket, options: Option<Obj>) -> Result<Value> {
    let wait = (Direction::Read, socket.patience(option(vm, options, "timeout")?));
    let transport = socket.transport.get(vm, "receive")?;
    match when_ready(vm, "receive", &*transport, wait, Transport::receive)? {
        None => Ok(Value::NULL),
        Some((bytes, sender)) => {
            socket.peer.set(sender.or(socket.peer.get()));
            received(vm, &bytes)
        }
    }
}

/// The other end of a socket.
struct Peer(SocketAddr);

impl Host for Peer {}

impl Class for Peer {
    const NAME: &'static str = "SocketHost";

    fn define(class: &mut ClassBuilder<'_>) {
        type ThisPeer = This<Hosted<Peer>>;
        class
            .method("address", |This(peer): ThisPeer| peer.0.ip().to_canonical().to_string())
            .method("port", |This(peer): ThisPeer| i64::from(peer.0.port()))
            .method("toString", |This(peer): ThisPeer| {
                format!("[{}]:{}", peer.0.ip().to_canonical(), peer.0.port())
            });
    }
}

/// What `new Net.Socket()` gives.
struct Connector;

impl Host for Connector {}

impl Class for Connector {
    const NAME: &'static str = "SocketConnector";

    fn define(class: &mut ClassBuilder<'_>) {
        class.method("connect", connect);
    }
}

fn connect_udp(target: impl ToSocketAddrs) -> io::Result<UdpSocket> {
    // UDP cannot tell whether anybody listens, and more servers do on IPv4.
    let peer =
        target.to_socket_addrs()?.min_by_key(SocketAddr::is_ipv6).ok_or(ErrorKind::NotFound)?;
    let any: IpAddr =
        if peer.is_ipv6() { Ipv6Addr::UNSPECIFIED.into() } else { Ipv4Addr::UNSPECIFIED.into() };
    let socket = UdpSocket::bind((any, 0))?;
    socket.connect(peer).map(|()| socket)
}

/// `new Net.Socket().connect({host, port, udp, timeout})`
fn connect(vm: &mut Vm, options: Obj) -> Result<Obj> {
    let is_udp = options.field(vm, "udp");
    let (is_udp, options) = (vm.is_true(is_udp), Some(options));
    let timeout = option::<Milliseconds>(vm, options, "timeout")?;
    let (Some(host), Some(Port(port))) =
        (option::<Str>(vm, options, "host")?, option(vm, options, "port")?)
    else {
        return Err(failure(vm, "connect", "both `host` and `port` are needed"));
    };
    let target = (host.to_string_lossy(), port);
    let action = format!("connect to {}:{port}", target.0);
    let open = move || match is_udp {
        true => connect_udp(target).map(Transport::Udp),
        false => TcpStream::connect(target).map(Transport::Tcp),
    };
    let transport = match wait::in_background(vm, open.clone())? {
        Err(error) if reclaims_descriptors(vm, &error) => wait::in_background(vm, open)?,
        outcome => outcome,
    };
    let timeout = timeout.map_or(DEFAULT_TIMEOUT, |time| time.0);
    let socket = transport.and_then(|transport| Socket::new(vm, transport, timeout));
    Ok(socket.map_err(|error| failure(vm, action, error))?.instance(vm, &[]))
}

struct Listener {
    socket: Slot<TcpListener>,
    port: u16,
}

impl Host for Listener {}

impl Class for Listener {
    const NAME: &'static str = "TcpServerSocket";

    fn define(class: &mut ClassBuilder<'_>) {
        type ThisListener = This<Hosted<Listener>>;
        class
            .method("accept", accept)
            .method("port", |This(listener): ThisListener| i64::from(listener.port))
            .method("close", |This(listener): ThisListener| listener.socket.close());
    }
}

/// `server.accept()`
fn accept(vm: &mut Vm, This(listener): This<Hosted<Listener>>) -> Result<Obj> {
    loop {
        let socket = listener.socket.get(vm, "accept")?;
        if !wait::ready(vm, &*socket, Direction::Read, Some(DEFAULT_TIMEOUT))? {
            continue;
        }
        let accepted = with_descriptors(vm, || socket.accept());
        match wait::settled(
            accepted.and_then(|new| Socket::new(vm, Transport::Tcp(new.0), DEFAULT_TIMEOUT)),
        ) {
            Some(Ok(socket)) => return Ok(socket.instance(vm, &[])),
            Some(Err(error)) if error.kind() != ErrorKind::ConnectionAborted => {
                return Err(failure(vm, "accept", error));
            }
            _ => {}
        }
    }
}

/// Binds a server to `address`, or else to all: those of IPv6 and IPv4, or failing that of IPv4.
fn bind<S, T: Class + Host>(
    vm: &mut Vm,
    Port(port): Port,
    address: Option<Str>,
    bind: impl Fn(&[SocketAddr]) -> io::Result<S>,
    serve: impl FnOnce(&mut Vm, S) -> io::Result<T>,
) -> Result<Obj> {
    let action = format!("listen on port {port}");
    let addresses: Vec<IpAddr> = match address.map(Str::to_string_lossy) {
        None => vec![Ipv6Addr::UNSPECIFIED.into(), Ipv4Addr::UNSPECIFIED.into()],
        Some(text) => vec![text.parse().map_err(|error| failure(vm, &action, error))?],
    };
    let addresses: Vec<_> = addresses.into_iter().map(|ip| SocketAddr::new(ip, port)).collect();
    let server = with_descriptors(vm, || bind(&addresses)).and_then(|socket| serve(vm, socket));
    Ok(server.map_err(|error| failure(vm, action, error))?.instance(vm, &[]))
}

/// `new Net.TcpServerSocket(port, [address])`
fn create_tcp_server(vm: &mut Vm, port: Port, address: Option<Str>) -> Result<Obj> {
    bind(
        vm,
        port,
        address,
        |addresses| TcpListener::bind(addresses),
        |vm, socket| {
            socket.set_nonblocking(true)?;
            Ok(Listener { port: socket.local_addr()?.port(), socket: Slot::new(vm, socket) })
        },
    )
}

/// `new Net.UdpServerSocket(port, [address])`
fn create_udp_server(vm: &mut Vm, port: Port, address: Option<Str>) -> Result<Obj> {
    bind(
        vm,
        port,
        address,
        |addresses| UdpSocket::bind(addresses),
        |vm, socket| Socket::new(vm, Transport::UdpServer(socket), DEFAULT_TIMEOUT),
    )
}

/// `Socket`, `TcpServerSocket` and `UdpServerSocket`.
pub fn tables(vm: &mut Vm) -> Result<[Value; 3]> {
    Ok([
        Socket::table(vm).function("create", |vm: &mut Vm| Connector.instance(vm, &[])).finish()?,
        Listener::table(vm).function("create", create_tcp_server).finish()?,
        TableBuilder::new(vm, "UdpServerSocket").function("create", create_udp_server).finish()?,
    ])
}
