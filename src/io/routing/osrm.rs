//! The table service of an OSRM server, version 1 of its HTTP interface.
//!
//! Requests hold patients' positions, so they go through no proxy, follow no redirect, and are in no message.

use std::time::Duration;

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use crate::area::Point;
use crate::base::error::{Error, Result};
use crate::base::text::quoted;

const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(60);
/// Some releases drop a request that is too long, or answer 400. One of more bytes than this is then tried in halves.
const LONG_URL: usize = 1000;
/// Rounding can make a very short drive negative, by up to this many seconds.
const MOST_NEGATIVE: f32 = 10.0;
const MOST_REPLY_BYTES: u64 = 256 << 20;

/// The drives from some places to some others.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct DriveBlock {
    /// By source, then by destination. `None` is no route.
    pub seconds: Vec<Vec<Option<f32>>>,
    /// For the sources and for the destinations, the metres to the road that each was moved to; `None` if it has none.
    pub snaps: [Vec<Option<f32>>; 2],
}

#[derive(Debug, PartialEq)]
pub enum Reply {
    Table(DriveBlock),
    TooBig,
    /// Some point has no road, or there is no route at all.
    NoRoad,
}

/// Reads the reply to a request for `size[0]` sources and `size[1]` destinations.
pub fn parse(body: &[u8], size: [usize; 2]) -> Result<Reply, String> {
    #[derive(Deserialize)]
    struct Waypoint {
        distance: f32,
    }
    #[derive(Deserialize)]
    struct Body {
        code: String,
        #[serde(default)]
        durations: Vec<Vec<Option<f32>>>,
        #[serde(default)]
        sources: Vec<Waypoint>,
        #[serde(default)]
        destinations: Vec<Waypoint>,
    }
    let mut body: Body =
        serde_json::from_slice(body).map_err(|_| "its reply is not that of an OSRM table service, 5.20 or later")?;
    match body.code.as_str() {
        "Ok" => {}
        "TooBig" => return Ok(Reply::TooBig),
        "NoSegment" | "NoTable" => return Ok(Reply::NoRoad),
        code => return Err(format!("it answered {}", quoted(code))),
    }
    let is_complete = body.durations.len() == size[0] && body.durations.iter().all(|row| row.len() == size[1]);
    if !is_complete || [body.sources.len(), body.destinations.len()] != size {
        return Err("its table is not of the size that was asked for".into());
    }
    if !body.durations.iter().flatten().flatten().all(|seconds| seconds.is_finite()) {
        return Err("its table has a time that is not finite".into());
    }
    body.durations
        .iter_mut()
        .flatten()
        .flatten()
        .filter(|seconds| (-MOST_NEGATIVE..0.0).contains(*seconds))
        .for_each(|seconds| *seconds = 0.0);
    let snaps =
        [body.sources, body.destinations].map(|points| points.iter().map(|point| Some(point.distance)).collect());
    Ok(Reply::Table(DriveBlock { seconds: body.durations, snaps }))
}

pub struct Server {
    agent: ureq::Agent,
    /// The start of each request's URL, up to the coordinates.
    service: String,
    retries: u32,
    /// The most coordinates in a request. It falls when the server refuses one.
    most: usize,
}

/// Whether requests to an address would cross a network unencrypted.
pub fn is_exposed(url: &str) -> bool {
    let is_loopback = |host: &str| {
        let address = host.trim_matches(['[', ']']).parse::<std::net::IpAddr>();
        host.eq_ignore_ascii_case("localhost") || address.is_ok_and(|address| address.to_canonical().is_loopback())
    };
    url.parse::<ureq::http::Uri>()
        .is_ok_and(|uri| uri.scheme_str() == Some("http") && !uri.host().is_some_and(is_loopback))
}

impl Server {
    pub fn new(url: &str, profile: &str, most: usize, retries: u32, timeout: Duration) -> Result<Self> {
        let is_sound = |uri: ureq::http::Uri| {
            matches!(uri.scheme_str(), Some("http" | "https")) && uri.host().is_some() && uri.query().is_none()
        };
        let service = format!("{}/table/v1/{profile}/", url.trim_end_matches('/'));
        if !service.parse().is_ok_and(is_sound) {
            let remedy = "give one such as http://localhost:5000";
            return Err(Error::input("--osrm", "this is not the address of a server", remedy));
        }
        // ring builds in a twentieth of the time of rustls's usual provider. It lacks only post-quantum key exchange.
        #[allow(deprecated)]
        let ciphers = std::sync::Arc::new(rustls::crypto::ring::default_provider());
        let tls = ureq::tls::TlsConfig::builder().unversioned_rustls_crypto_provider(ciphers).build();
        let config =
            ureq::Agent::config_builder().tls_config(tls).proxy(None).max_redirects(0).http_status_as_error(false);
        Ok(Self { agent: config.timeout_global(Some(timeout)).build().into(), service, retries, most })
    }

    /// Fetches a block, halving the request until the server accepts it. Gives `None` once `stop` is true.
    pub fn table(
        &mut self,
        sources: &[Point],
        destinations: &[Point],
        stop: &dyn Fn() -> bool,
    ) -> Result<Option<DriveBlock>> {
        let count = sources.len() + destinations.len();
        if count <= self.most {
            match (self.request(sources, destinations, stop)?, count) {
                (None, _) => return Ok(None),
                (Some(Reply::Table(block)), _) => return Ok(Some(block)),
                (Some(Reply::NoRoad), 2) => {
                    return Ok(Some(DriveBlock { seconds: vec![vec![None]], snaps: [vec![None], vec![None]] }));
                }
                (Some(Reply::TooBig), 2) => return Err(refused("it finds even one pair too many".into())),
                (Some(Reply::TooBig), _) => self.most = (count / 2).max(2),
                (Some(Reply::NoRoad), _) => {}
            }
        }
        let side = usize::from(destinations.len() > sources.len());
        let longer = [sources, destinations][side];
        let mut merged = DriveBlock::default();
        for half in longer.chunks(longer.len().div_ceil(2)) {
            let part = if side == 0 { self.table(half, destinations, stop) } else { self.table(sources, half, stop) };
            let Some(DriveBlock { seconds, snaps }) = part? else { return Ok(None) };
            if side == 0 || merged.seconds.is_empty() {
                merged.seconds.extend(seconds);
            } else {
                merged.seconds.iter_mut().zip(seconds).for_each(|(row, more)| row.extend(more));
            }
            merged.snaps[side].extend(&snaps[side]);
            merged.snaps[1 - side].resize(snaps[1 - side].len(), None);
            merged.snaps[1 - side].iter_mut().zip(&snaps[1 - side]).for_each(|(known, snap)| *known = known.or(*snap));
        }
        Ok(Some(merged))
    }

    fn request(&self, sources: &[Point], destinations: &[Point], stop: &dyn Fn() -> bool) -> Result<Option<Reply>> {
        let points =
            sources.iter().chain(destinations).map(|point| format!("{:.6},{:.6}", point.lon, point.lat)).join(";");
        let [from, to] =
            [0..sources.len(), sources.len()..sources.len() + destinations.len()].map(|mut range| range.join(";"));
        let url = format!("{}{points}?sources={from}&destinations={to}&generate_hints=false", self.service);
        for attempt in 0.. {
            if stop() {
                break;
            }
            let mut pause = FIRST_PAUSE * 2_u32.pow(attempt.min(10));
            let reply = self.agent.get(&url).call().and_then(|mut reply| {
                let asked = reply.headers().get("retry-after").and_then(|seconds| seconds.to_str().ok()?.parse().ok());
                pause = pause.max(Duration::from_secs(asked.unwrap_or(0)));
                Ok((reply.status().as_u16(), reply.body_mut().with_config().limit(MOST_REPLY_BYTES).read_to_vec()?))
            });
            let cause = match reply {
                Ok((413 | 414 | 431, _)) => return Ok(Some(Reply::TooBig)),
                Ok((status @ (408 | 429 | 500..), _)) => format!("it answered with status {status}"),
                Ok((status, body)) => {
                    return match parse(&body, [sources.len(), destinations.len()]) {
                        Err(_) if status == 400 && url.len() > LONG_URL => Ok(Some(Reply::TooBig)),
                        reply => reply.map(Some).map_err(|cause| refused(format!("{cause} (status {status})"))),
                    };
                }
                Err(ureq::Error::Io(cause)) if is_dropped(&cause) && url.len() > LONG_URL => {
                    return Ok(Some(Reply::TooBig));
                }
                Err(ureq::Error::Io(cause)) => cause.kind().to_string(),
                Err(ureq::Error::Timeout(_)) => "it took longer than --timeout".into(),
                Err(ureq::Error::HostNotFound) => "its host was not found".into(),
                Err(_) => "the connection failed".into(),
            };
            if attempt >= self.retries {
                return Err(Error::Failed(format!(
                    "the server failed {} times: {cause}\n  To fix: check that it is running, then run the same command to resume",
                    attempt + 1
                )));
            }
            let pause = pause.min(LONGEST_PAUSE);
            tracing::warn!("the server failed: {cause}; trying again in {:.1} s", pause.as_secs_f64());
            let ticks = pause.div_duration_f64(FIRST_PAUSE) as u32;
            (0..ticks).take_while(|_| !stop()).for_each(|_| std::thread::sleep(FIRST_PAUSE));
        }
        Ok(None)
    }
}

fn is_dropped(cause: &std::io::Error) -> bool {
    use std::io::ErrorKind::{BrokenPipe, ConnectionAborted, ConnectionReset, UnexpectedEof};
    [BrokenPipe, ConnectionAborted, ConnectionReset, UnexpectedEof].contains(&cause.kind())
}

fn refused(cause: String) -> Error {
    Error::input("--osrm", cause, "give the address of `osrm-routed` itself, with no /table in it")
}
