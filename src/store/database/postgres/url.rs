//! Reads a PostgreSQL URL as libpq does, or refuses it. sqlx alone ignores parameters that it does
//! not know, and so could connect less securely than the URL asks.

use std::collections::BTreeMap;
use std::env;
use std::path::PathBuf;

use anyhow::{Context, bail, ensure};
use sqlx::ConnectOptions;
use sqlx::postgres::{PgConnectOptions, PgSslMode};
use url::Url;

/// The parameters that sqlx supports, including its own spellings of them.
const SUPPORTED: &str = "host hostaddr port dbname user password application_name options \
    sslmode ssl-mode sslrootcert ssl-root-cert ssl-ca sslcert ssl-cert sslkey ssl-key \
    statement-cache-capacity";
/// Tuning that changes neither where we connect nor how safely.
const IGNORED: &str = "connect_timeout client_encoding fallback_application_name keepalives \
    keepalives_idle keepalives_interval keepalives_count tcp_user_timeout sslcompression sslsni \
    krbsrvname gsslib gssdelegation load_balance_hosts";
/// Parameters that libpq enforces and we cannot. Each has its name, its environment variable, and
/// the values that are harmless because they ask for nothing more than we do.
const UNSUPPORTED: [(&str, &str, &[&str]); 15] = [
    ("channel_binding", "PGCHANNELBINDING", &["disable", "prefer"]),
    ("gssencmode", "PGGSSENCMODE", &["disable", "prefer"]),
    ("passfile", "", &[]),
    ("require_auth", "PGREQUIREAUTH", &[]),
    ("requirepeer", "PGREQUIREPEER", &[]),
    ("requiressl", "PGREQUIRESSL", &["0"]),
    ("service", "PGSERVICE", &[]),
    ("ssl_max_protocol_version", "PGSSLMAXPROTOCOLVERSION", &["TLSv1.3"]),
    ("ssl_min_protocol_version", "PGSSLMINPROTOCOLVERSION", &["TLSv1", "TLSv1.1", "TLSv1.2"]),
    ("sslcertmode", "PGSSLCERTMODE", &["allow"]),
    ("sslcrl", "PGSSLCRL", &[]),
    ("sslcrldir", "PGSSLCRLDIR", &[]),
    ("sslnegotiation", "PGSSLNEGOTIATION", &["postgres"]),
    ("sslpassword", "", &[]),
    ("target_session_attrs", "PGTARGETSESSIONATTRS", &["any", "read-write", "primary"]),
];

/// Which authorities may sign the database's certificate.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Trust {
    Unchecked,
    SystemRoots,
    /// Only `sslrootcert`. sqlx always adds the system's roots, so the process must hide those.
    OwnRoots,
}

#[derive(Clone)]
pub(crate) struct PostgresUrl {
    pub options: PgConnectOptions,
    pub trust: Trust,
}

impl PostgresUrl {
    /// Errors never repeat a value, which may be a password.
    pub fn parse(text: &str) -> anyhow::Result<Self> {
        Self::parse_in(text, |name| env::var(name).ok().filter(|value| !value.is_empty()))
    }

    fn parse_in(text: &str, variable: impl Fn(&str) -> Option<String>) -> anyhow::Result<Self> {
        let url = Url::parse(text)?;
        let given: BTreeMap<_, _> = url.query_pairs().into_owned().collect();
        given.keys().try_for_each(|name| check_known(name))?;
        for (name, variable_name, harmless) in UNSUPPORTED {
            let value = given.get(name).cloned().or_else(|| variable(variable_name));
            let source = if given.contains_key(name) { name } else { variable_name };
            ensure!(
                value.is_none_or(|value| value.is_empty() || harmless.contains(&&*value)),
                "batchplan cannot do what {source} asks, and will not connect without it; \
                 sslmode=verify-full with sslrootcert proves the database's identity"
            );
        }
        let setting = |names: &[&str], variable_name| {
            let value = names.iter().find_map(|name| given.get(*name).cloned());
            value.or_else(|| variable(variable_name)).filter(|value| !value.is_empty())
        };
        let mode = setting(&["sslmode", "ssl-mode"], "PGSSLMODE").map(|mode| mode.parse());
        let modes = "sslmode must be disable, allow, prefer, require, verify-ca or verify-full";
        let mode = mode.transpose().ok().context(modes)?;
        let default_roots = || {
            let file = PathBuf::from(variable("HOME")?).join(".postgresql/root.crt");
            file.exists().then_some(file)
        };
        let roots = setting(&["sslrootcert", "ssl-root-cert", "ssl-ca"], "PGSSLROOTCERT");
        let roots = roots.map(PathBuf::from).or_else(default_roots);
        Self::secured(PgConnectOptions::from_url(&url)?, mode, roots)
    }

    fn secured(
        options: PgConnectOptions,
        mode: Option<PgSslMode>,
        roots: Option<PathBuf>,
    ) -> anyhow::Result<Self> {
        use PgSslMode::{Require, VerifyCa, VerifyFull};
        let names_system = roots.as_ref().is_some_and(|roots| roots.as_os_str() == "system");
        let (options, trust) = match (mode, roots) {
            (None | Some(VerifyFull), Some(_)) if names_system => (
                options.ssl_mode(VerifyFull).ssl_root_cert_from_pem(Vec::new()),
                Trust::SystemRoots,
            ),
            _ if names_system => bail!("sslrootcert=system needs sslmode=verify-full"),
            (Some(VerifyFull), None) => (options, Trust::SystemRoots),
            (Some(VerifyCa), None) => bail!(
                "sslmode=verify-ca needs sslrootcert, since anyone can get a public certificate"
            ),
            (Some(mode @ (Require | VerifyCa | VerifyFull)), Some(roots)) => {
                let pem = std::fs::read(&roots)
                    .with_context(|| format!("cannot read sslrootcert {}", roots.display()))?;
                let mode = if matches!(mode, Require) { VerifyCa } else { mode };
                (options.ssl_mode(mode).ssl_root_cert_from_pem(pem), Trust::OwnRoots)
            }
            _ => (options, Trust::Unchecked),
        };
        Ok(Self { options, trust })
    }
}

fn check_known(name: &str) -> anyhow::Result<()> {
    let known = || {
        let unsupported = UNSUPPORTED.iter().map(|(name, ..)| *name);
        SUPPORTED.split(' ').chain(IGNORED.split(' ')).chain(unsupported)
    };
    if name.starts_with("options[") || known().any(|known| known == name) {
        return Ok(());
    }
    // A name that is not a word may be the rest of a password with a `?` in it, so do not print it.
    let is_word = name.chars().all(|c| c.is_ascii_alphabetic() || "_-".contains(c));
    ensure!(is_word, "it has an unknown parameter; write a password's ? as %3F");
    match known().min_by_key(|known| strsim::levenshtein(known, name)) {
        Some(nearest) if strsim::levenshtein(nearest, name) <= 2 => {
            bail!("it has the unknown parameter {name}; did you mean {nearest}?")
        }
        _ => bail!("it has the unknown parameter {name}"),
    }
}

#[test]
fn a_url_is_honoured_or_refused() {
    let read = |query: &str, environment: &[(&str, &str)]| {
        let variable = |name: &str| {
            environment.iter().find(|(set, _)| *set == name).map(|(_, value)| value.to_string())
        };
        match PostgresUrl::parse_in(&format!("postgres://me@db/jobs?{query}"), variable) {
            Ok(url) => format!("{:?} {:?}", url.options.get_ssl_mode(), url.trust),
            Err(error) => error.to_string(),
        }
    };
    for (query, expected) in [
        ("sslmode=require", "Require Unchecked"),
        ("sslmode=require&sslrootcert=Cargo.toml", "VerifyCa OwnRoots"),
        ("sslmode=verify-full&sslrootcert=Cargo.toml", "VerifyFull OwnRoots"),
        ("sslmode=verify-full", "VerifyFull SystemRoots"),
        ("sslrootcert=system", "VerifyFull SystemRoots"),
        ("sslmode=prefer&channel_binding=prefer&connect_timeout=3", "Prefer Unchecked"),
        ("sslmode=require&sslrootcert=system", "sslrootcert=system needs"),
        ("sslmode=require&sslrootcert=absent", "cannot read sslrootcert absent"),
        ("sslmode=verify-ca", "sslmode=verify-ca needs sslrootcert"),
        ("sslmode=verify_full", "sslmode must be"),
        ("ssl_mode=require", "it has the unknown parameter ssl_mode; did you mean sslmode?"),
        ("s3cret@db/jobs", "it has an unknown parameter;"),
        ("channel_binding=require", "batchplan cannot do what channel_binding asks"),
    ] {
        assert!(read(query, &[]).starts_with(expected), "{query}: {}", read(query, &[]));
    }
    assert_eq!(read("sslmode=require", &[("PGSSLROOTCERT", "Cargo.toml")]), "VerifyCa OwnRoots");
    assert!(read("", &[("PGCHANNELBINDING", "require")]).contains("what PGCHANNELBINDING asks"));
    assert!(read("", &[("PGSSLMODE", "requir")]).starts_with("sslmode must be"));
}
