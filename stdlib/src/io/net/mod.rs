//! `Net`: sockets, and an HTTP client if the Cargo feature `http` is on.

#[cfg(feature = "http")]
mod http;
mod socket;

use kinx_runtime::{Result, TableBuilder, Value, Vm};

use super::absent;

#[cfg(not(feature = "http"))]
mod http {
    use kinx_runtime::{Result, TableBuilder, Value, Vm};

    fn create(vm: &mut Vm) -> Result<()> {
        Err(vm.throw_system("Net.Http is missing: kinx was built without the Cargo feature `http`"))
    }

    pub fn table(vm: &mut Vm) -> Result<Value> {
        TableBuilder::new(vm, "Http").function("create", create).finish()
    }
}

pub fn table(vm: &mut Vm) -> Result<Value> {
    let [socket, tcp_server, udp_server] = socket::tables(vm)?;
    let (http, ssh) = (http::table(vm)?, absent::stand_in(vm, "Net.Ssh")?);
    TableBuilder::new(vm, "Net")
        .constant("Socket", socket)
        .constant("TcpServerSocket", tcp_server)
        .constant("UdpServerSocket", udp_server)
        .constant("Http", http)
        .constant("Ssh", ssh)
        .finish()
}
