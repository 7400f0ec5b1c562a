//! How a client reaches servers: through which proxy, trusting whom, and for how long.

use std::ffi::OsStr;
use std::net::IpAddr;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use ureq::config::RedirectAuthHeaders;
use ureq::http::Uri;
use ureq::tls::{Certificate, PemItem, RootCerts, TlsConfig, parse_pem};
use ureq::{Agent, Proxy};

use crate::basics::environment;

/// Where systems keep the authorities that they trust.
const SYSTEM_BUNDLES: [&str; 3] =
    ["/etc/ssl/certs/ca-certificates.crt", "/etc/pki/tls/certs/ca-bundle.crt", "/etc/ssl/cert.pem"];

/// The settings that an [`Agent`] is built from. Its open connections suit only an equal route.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Route {
    pub is_unverified: bool,
    pub authority_file: Option<PathBuf>,
    pub authority_folder: Option<PathBuf>,
    /// An empty URL means no proxy, and none means the environment's.
    pub proxy: Option<String>,
    pub proxy_port: Option<u16>,
    pub proxy_login: Option<(String, String)>,
    pub timeout: Option<Duration>,
    pub max_redirects: u32,
}

fn variable(names: &[&str]) -> Option<String> {
    let all = environment();
    let value =
        names.iter().filter_map(|name| all.get(OsStr::new(name))).find(|all| !all.is_empty());
    value.map(|value| value.to_string_lossy().into_owned())
}

fn is_loopback(uri: &Uri) -> bool {
    let host = uri.host().unwrap_or_default().trim_matches(['[', ']']);
    host.eq_ignore_ascii_case("localhost") || host.parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
}

fn read_certificates(path: &Path) -> Result<Vec<Certificate<'static>>, String> {
    let text = std::fs::read(path).map_err(|error| format!("{}: {error}", path.display()))?;
    let certificates = parse_pem(&text).filter_map(|item| match item {
        Ok(PemItem::Certificate(certificate)) => Some(certificate),
        _ => None,
    });
    Ok(certificates.collect())
}

impl Route {
    /// This route, with the proxy that the environment names for `uri` if the script named none.
    pub fn towards(&self, uri: &Uri) -> Route {
        // HTTP_PROXY is left out because a CGI script gets it from the client's `Proxy` header.
        let names: &[&str] = match uri.scheme_str() {
            _ if is_loopback(uri) => &[],
            Some("https") => &["https_proxy", "HTTPS_PROXY", "all_proxy", "ALL_PROXY"],
            _ => &["http_proxy", "all_proxy", "ALL_PROXY"],
        };
        Route { proxy: self.proxy.clone().or_else(|| variable(names)), ..self.clone() }
    }

    fn proxy(&self) -> Result<Option<Proxy>, String> {
        let Some(url) = self.proxy.as_deref().filter(|url| !url.is_empty()) else {
            return Ok(None);
        };
        let given = Proxy::new(url).map_err(|error| error.to_string())?;
        if !matches!(given.protocol(), ureq::ProxyProtocol::Http | ureq::ProxyProtocol::Https) {
            return Err("only HTTP and HTTPS proxies are supported".into());
        }
        let port = self.proxy_port.unwrap_or(given.port());
        let mut proxy = Proxy::builder(given.protocol()).host(given.host()).port(port);
        let login = self.proxy_login.as_ref().map(|(user, password)| (&**user, &**password));
        if let Some((user, password)) =
            login.or(given.username().map(|user| (user, given.password().unwrap_or_default())))
        {
            proxy = proxy.username(user).password(password);
        }
        for host in variable(&["no_proxy", "NO_PROXY"]).iter().flat_map(|list| list.split(',')) {
            proxy = proxy.no_proxy(host.trim());
        }
        proxy.build().map(Some).map_err(|error| error.to_string())
    }

    /// The authorities that the script names, or else the system's, or else Mozilla's.
    fn roots(&self) -> Result<RootCerts, String> {
        let mut certificates = Vec::new();
        if let Some(folder) = &self.authority_folder {
            let entries =
                folder.read_dir().map_err(|error| format!("{}: {error}", folder.display()))?;
            let readable = entries.flatten().flat_map(|entry| read_certificates(&entry.path()));
            certificates.extend(readable.flatten());
        }
        let system_file = || {
            let bundle = SYSTEM_BUNDLES.into_iter().map(PathBuf::from).find(|path| path.exists());
            variable(&["SSL_CERT_FILE"]).map(PathBuf::from).or(bundle)
        };
        let file = match (&self.authority_file, &self.authority_folder) {
            (None, None) => system_file(),
            (file, _) => file.clone(),
        };
        let Some(source) = file.as_ref().or(self.authority_folder.as_ref()) else {
            return Ok(RootCerts::WebPki);
        };
        if let Some(file) = &file {
            certificates.extend(read_certificates(file)?);
        }
        match certificates.is_empty() {
            true => Err(format!("{} holds no PEM certificate", source.display())),
            false => Ok(RootCerts::from(certificates)),
        }
    }

    pub fn agent(&self) -> Result<Agent, String> {
        #[allow(
            deprecated,
            reason = "ring has no post-quantum key exchange, but builds in seconds"
        )]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let tls = TlsConfig::builder()
            .unversioned_rustls_crypto_provider(provider)
            .disable_verification(self.is_unverified)
            .root_certs(self.roots()?);
        let config = Agent::config_builder()
            .http_status_as_error(false)
            .user_agent(concat!("kinx/", env!("CARGO_PKG_VERSION")))
            .tls_config(tls.build())
            .proxy(self.proxy()?)
            .timeout_global(self.timeout)
            .max_redirects(self.max_redirects)
            .redirect_auth_headers(RedirectAuthHeaders::SameHost);
        Ok(config.build().new_agent())
    }
}
