//! What the benchmarks share: generated inputs, child processes, and the table of results.

use std::{
    fs::{self, File},
    io::{BufWriter, Write},
    ops::RangeInclusive,
    path::{Path, PathBuf},
    process::{Child, Command},
    time::{Duration, Instant},
};

use anyhow::{Context, Result, ensure};
use tempfile::TempDir;

pub const MILLION: usize = 1_000_000;

pub struct Rig {
    pub folder: TempDir,
    baseline: PathBuf,
    pub runs: usize,
    pub seeds: u64,
    pub tardiness: Option<PathBuf>,
    pub ovens: Option<PathBuf>,
}

pub struct Timed {
    pub out: String,
    pub err: String,
    pub ms: f64,
}

impl Timed {
    /// The id of the job that the command made.
    pub fn job(&self) -> String {
        self.err.trim().trim_start_matches("job ").to_owned()
    }
}

/// A running process's peak resident memory. It works only on Linux.
pub fn peak_megabytes(process_id: u32) -> Result<f64> {
    let status = fs::read_to_string(format!("/proc/{process_id}/status"))?;
    let kib = status
        .split_once("VmHWM:")
        .and_then(|(_, rest)| rest.split_whitespace().next())
        .context("no VmHWM")?;
    Ok(kib.parse::<f64>()? * 1024.0 / 1e6)
}

/// The CPU time that all this process's threads have used, in steps of 10 ms. It works only on Linux.
pub fn cpu_ms() -> Result<f64> {
    let stat = fs::read_to_string("/proc/self/stat")?;
    // The program's name, in brackets, may hold spaces. User and system time are 12th and 13th after it.
    let (_, fields) = stat.rsplit_once(')').context("no name in /proc/self/stat")?;
    let ticks = fields.split_whitespace().skip(11).take(2).map(str::parse::<f64>);
    Ok(10.0 * ticks.sum::<Result<f64, _>>()?)
}

pub fn ms(since: Instant) -> f64 {
    since.elapsed().as_secs_f64() * 1e3
}

pub fn quantile(mut values: Vec<f64>, share: f64) -> f64 {
    values.sort_by(f64::total_cmp);
    values[(values.len() as f64 * share) as usize]
}

pub fn batchplan(args: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_batchplan"));
    command.args(args.split_whitespace());
    command
}

pub fn timed(command: &mut Command) -> Result<Timed> {
    let start = Instant::now();
    let output = command.output()?;
    let (ms, err) = (ms(start), String::from_utf8(output.stderr)?);
    ensure!(output.status.success(), "{command:?}: {err}");
    Ok(Timed { out: String::from_utf8(output.stdout)?.trim().to_owned(), err, ms })
}

/// Prints the medians of our figures, of the references, and of their ratios.
pub fn report(measure: &str, unit: &str, pairs: &[(f64, f64)]) {
    let median = |of: fn(&(f64, f64)) -> f64| quantile(pairs.iter().map(of).collect(), 0.5);
    let (ours, reference, ratio) =
        (median(|pair| pair.0), median(|pair| pair.1), median(|pair| pair.0 / pair.1));
    println!("| {measure} | {ours:.2} / {reference:.2} {unit} | {ratio:.2} |");
}

/// Builds one of the C++ programs in `benches/`, and returns its path.
pub fn compile(name: &str, folder: &Path) -> Result<PathBuf> {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("benches/{name}.cpp"));
    let program = folder.join(name);
    timed(Command::new("c++").args(["-O3", "-march=native", "-o"]).args([&program, &source]))
        .with_context(|| format!("cannot build {name}.cpp; the benchmark needs a C++ compiler"))?;
    Ok(program)
}

impl Rig {
    pub fn new(baseline: Option<PathBuf>, runs: usize) -> Result<Self> {
        let folder = TempDir::new()?;
        let baseline = baseline.map_or_else(|| compile("baseline", folder.path()), Ok)?;
        Ok(Self { folder, baseline, runs, seeds: 1, tardiness: None, ovens: None })
    }

    pub fn repeat(&self, mut run: impl FnMut() -> Result<(f64, f64)>) -> Result<Vec<(f64, f64)>> {
        // The first run warms the caches.
        run()?;
        (0..self.runs).map(|_| run()).collect()
    }

    /// A file of random tasks: in the judge format if there is a setup time, and otherwise as CSV.
    pub fn input(
        &self,
        count: usize,
        setup: Option<i64>,
        durations: RangeInclusive<i64>,
        weights: RangeInclusive<i64>,
    ) -> Result<PathBuf> {
        let path = self.folder.path().join(format!("{count}-{setup:?}-{durations:?}"));
        if !path.exists() {
            let (mut file, mut rng) =
                (BufWriter::new(File::create(&path)?), fastrand::Rng::with_seed(1));
            let (header, separator) = setup.map_or(("duration,weight".to_owned(), ','), |setup| {
                (format!("{count}\n{setup}"), ' ')
            });
            writeln!(file, "{header}")?;
            for _ in 0..count {
                writeln!(
                    file,
                    "{}{separator}{}",
                    rng.i64(durations.clone()),
                    rng.i64(weights.clone())
                )?;
            }
            file.into_inner()?.sync_all()?;
        }
        Ok(path)
    }

    /// The input that most benchmarks use.
    pub fn standard_file(&self, count: usize) -> Result<PathBuf> {
        self.input(count, Some(256), 1..=512, 1..=512)
    }

    /// Runs the C++ baseline. Also returns its kernel time: the milliseconds spent solving, not parsing.
    pub fn baseline(&self, input: &Path) -> Result<(Timed, f64)> {
        let run = timed(Command::new(&self.baseline).arg(input))?;
        let kernel = run
            .err
            .trim()
            .strip_prefix("kernel_ms=")
            .context("the baseline gave no kernel_ms")?
            .parse()?;
        Ok((run, kernel))
    }
}

pub struct Server {
    child: Child,
    pub folder: TempDir,
    pub url: String,
}

impl Server {
    pub fn start(flags: &str) -> Result<Self> {
        let folder = TempDir::new()?;
        let log = folder.path().join("log");
        let child = batchplan(&format!("serve --listen 127.0.0.1:0 {flags}"))
            .current_dir(&folder)
            .stderr(File::create(&log)?)
            .spawn()?;
        let mut server = Self { child, folder, url: String::new() };
        while server.url.is_empty() {
            std::thread::sleep(Duration::from_millis(10));
            let text = fs::read_to_string(&log)?;
            ensure!(server.child.try_wait()?.is_none(), "{text}");
            let address = text.split_whitespace().find_map(|word| word.strip_prefix("address="));
            server.url = address.map(|address| format!("http://{address}")).unwrap_or_default();
        }
        Ok(server)
    }

    pub fn command(&self, args: &str) -> Command {
        batchplan(&format!("{args} --server {}", self.url))
    }

    pub fn submit(&self, input: &Path, flags: &str) -> Result<Timed> {
        timed(self.command(&format!("submit --format cost {flags}")).arg(input))
    }

    pub fn address(&self) -> &str {
        self.url.trim_start_matches("http://")
    }

    pub fn peak_megabytes(&self) -> Result<f64> {
        peak_megabytes(self.child.id())
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
