use std::{
    fs::{self, File},
    io::{Seek, Write},
    net::TcpStream,
    process::{Child, Command, ExitStatus},
};

use rustix::process::{Pid, Signal, kill_process};
use tempfile::NamedTempFile;
use tonic::transport::Channel;
use tonic_health::pb::{
    HealthCheckRequest, health_check_response::ServingStatus, health_client::HealthClient,
};

use super::{Database, Rpc, until};

pub const WITH_METRICS: &str = "--metrics-listen 127.0.0.1:0";
pub const OURS: &str = env!("CARGO_BIN_EXE_batchplan");

pub fn command(program: &str) -> Command {
    let mut command = Command::new(program);
    command.env_clear().current_dir(env!("CARGO_MANIFEST_DIR"));
    command
}

pub struct Ran {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl Ran {
    #[track_caller]
    pub fn ok(self) -> String {
        assert_eq!(self.code, 0, "{}", self.err);
        self.out.trim_end().to_owned()
    }

    #[track_caller]
    pub fn fails(self, code: i32, part: &str) {
        super::assert_contains(&self.err, part);
        assert_eq!((self.code, self.out.as_str()), (code, ""));
    }
}

/// Runs the binary with arguments that hold no spaces.
pub fn run(args: &str, stdin: &str) -> Ran {
    run_program(OURS, args, stdin)
}

pub fn run_program(program: &str, args: &str, stdin: &str) -> Ran {
    let mut input = tempfile::tempfile().unwrap();
    input.write_all(stdin.as_bytes()).unwrap();
    input.rewind().unwrap();
    let output = command(program).args(args.split_whitespace()).stdin(input).output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Ran { code: output.status.code().unwrap(), out, err }
}

pub struct Server {
    child: Child,
    log: NamedTempFile,
    pub address: String,
}

impl Server {
    pub async fn start(database: &Database, flags: &str) -> Self {
        Self::start_at("127.0.0.1:0", database, flags).await
    }

    pub async fn start_at(address: &str, database: &Database, flags: &str) -> Self {
        Self::start_program(OURS, address, database, flags).await
    }

    pub async fn start_program(
        program: &str,
        address: &str,
        database: &Database,
        flags: &str,
    ) -> Self {
        Self::spawn(command(program), address, database, flags).listening().await
    }

    /// `limit` is the arguments of `ulimit`.
    pub async fn start_under(limit: &str, database: &Database, flags: &str) -> Self {
        let mut shell = command("/bin/sh");
        shell.args(["-c", &format!("ulimit {limit} && exec \"$@\""), "sh", OURS]);
        Self::spawn(shell, "127.0.0.1:0", database, flags).listening().await
    }

    pub fn spawn(mut command: Command, address: &str, database: &Database, flags: &str) -> Self {
        let log = NamedTempFile::new().unwrap();
        command.args([
            "serve",
            "--log-format",
            "json",
            "--listen",
            address,
            "--database",
            &database.url,
        ]);
        let child = command
            .args(flags.split_whitespace())
            .stderr(File::create(log.path()).unwrap())
            .spawn()
            .unwrap();
        Self { child, log, address: String::new() }
    }

    pub async fn listening(mut self) -> Self {
        until("the server listens", async || {
            assert_eq!(self.child.try_wait().unwrap(), None, "{}", self.log());
            self.logged("address").is_some()
        })
        .await;
        self.address = self.logged("address").unwrap();
        self
    }

    pub async fn until_logged(&self, part: &str) {
        until(&format!("the log says {part}"), async || self.log().contains(part)).await;
    }

    /// The server needs `--metrics-listen`.
    pub fn metrics(&self) -> String {
        let mut socket = TcpStream::connect(self.logged("metrics_address").unwrap()).unwrap();
        socket.write_all(b"GET /metrics HTTP/1.0\r\n\r\n").unwrap();
        std::io::read_to_string(socket).unwrap()
    }

    pub fn metric(&self, name: &str) -> f64 {
        let (text, name) = (self.metrics(), format!("batchplan_{name} "));
        let value = text.lines().find_map(|line| line.strip_prefix(&name));
        value.unwrap_or_else(|| panic!("no {name} in {text}")).parse().unwrap()
    }

    pub fn in_use(&self, slots: &str) -> f64 {
        self.metric(&format!("slots_in_use{{kind=\"{slots}\"}}"))
    }

    pub fn log(&self) -> String {
        fs::read_to_string(self.log.path()).unwrap()
    }

    pub fn logged(&self, field: &str) -> Option<String> {
        let value = |line: &str| {
            Some(serde_json::from_str::<serde_json::Value>(line).ok()?[field].as_str()?.to_owned())
        };
        self.log().lines().find_map(value)
    }

    pub fn url(&self) -> String {
        format!("http://{}", self.address)
    }

    pub fn channel(&self) -> Channel {
        Channel::from_shared(self.url()).unwrap().connect_lazy()
    }

    pub fn rpc(&self) -> Rpc {
        Rpc::new(self.channel())
    }

    pub fn cli(&self, args: &str) -> Ran {
        run(&format!("{args} --server {}", self.url()), "")
    }

    pub async fn until_health(&self, serving: bool) {
        until("health changes", async || {
            let reply = HealthClient::new(self.channel())
                .check(HealthCheckRequest::default())
                .await
                .unwrap();
            (reply.into_inner().status() == ServingStatus::Serving) == serving
        })
        .await;
    }

    /// The most memory that it has had resident.
    #[cfg(target_os = "linux")]
    pub fn peak_bytes(&self) -> i64 {
        let status = fs::read_to_string(format!("/proc/{}/status", self.child.id())).unwrap();
        let kib = status.split_once("VmHWM:").unwrap().1.split_whitespace().next().unwrap();
        kib.parse::<i64>().unwrap() * 1024
    }

    pub fn pid(&self) -> Pid {
        Pid::from_child(&self.child)
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(self.pid(), signal).unwrap();
    }

    pub async fn stop(mut self, signal: Signal) -> ExitStatus {
        self.signal(signal);
        until("the server exits", async || self.child.try_wait().unwrap().is_some()).await;
        self.child.wait().unwrap()
    }
}

/// Dropping a server is a SIGKILL.
impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
        if std::thread::panicking() {
            let log = self.log();
            eprintln!("{}", log.lines().rev().take(20).collect::<Vec<_>>().join("\n"));
        }
    }
}
