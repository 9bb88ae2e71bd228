//! Writers and readers in processes of their own. Each is this test program, run again with an
//! order in its environment.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use wendb::{Database, Options};

use crate::fixtures::FIRST_WRITE;
use crate::model::{Model, steps_of};

const ORDER: &str = "WENDB_TEST_CHILD";

/// In a child, plays its part and never returns. A test that starts children calls this first.
pub fn play_part_if_asked() {
    let Ok(order) = std::env::var(ORDER) else {
        return;
    };
    let [part, seed, path] = order.splitn(3, ' ').collect::<Vec<_>>()[..] else {
        panic!("{order}")
    };
    let seed = seed.parse().unwrap();
    let outcome = match part {
        "writer" => write(seed, path, Options::new()),
        "turn-taker" => write(
            seed,
            path,
            Options::new().take_turns(Duration::from_millis(seed % 2 * 500)),
        ),
        "migrator" => migrate(seed, path),
        _ => read(seed, path, part == "reopening-reader"),
    };
    let error = outcome.unwrap_err();
    println!("\nfailed {:?} {error}", error.kind());
    std::process::exit(0);
}

/// Takes steps for ever, and prints each once it has returned.
fn write(seed: u64, path: &str, options: Options) -> wendb::Result<()> {
    let db = options.create(path)?;
    let mut model = Model::after(seed, steps_of(&db.snapshot()));
    loop {
        println!("\nstep {}", model.steps);
        model.advance(seed, Some(&db))?;
    }
}

/// Makes the first write to a fixture between two printed steps, and waits to be killed. Unless
/// `file_bytes` is zero, no file may grow beyond it once the database is open.
fn migrate(file_bytes: u64, path: &str) -> wendb::Result<()> {
    let db = Database::open(path)?;
    if file_bytes > 0 {
        let limit = Rlimit {
            current: Some(file_bytes),
            ..getrlimit(Resource::Fsize)
        };
        setrlimit(Resource::Fsize, limit).unwrap();
    }
    println!("\nstep 0");
    db.execute(FIRST_WRITE)?;
    println!("\nstep 1");
    loop {
        std::thread::park();
    }
}

/// Checks for ever that the latest version is a state of the model, and no earlier one than before.
/// Prints each new step that it has checked.
fn read(seed: u64, path: &str, reopens: bool) -> wendb::Result<()> {
    let mut db = Database::open_read_only(path)?;
    let mut model = Model::default();
    let first = db.snapshot();
    let first_model = Model::after(seed, steps_of(&first));
    loop {
        if reopens {
            db = Database::open_read_only(path)?;
        }
        let graph = db.refresh()?;
        let steps = steps_of(&graph);
        assert!(
            steps >= model.steps,
            "it went back from {} to {steps}",
            model.steps
        );
        if steps > model.steps {
            (model.steps..steps).try_for_each(|_| model.advance(seed, None))?;
            model.assert_is(&graph);
            // The writer has long deleted the files of this one.
            if steps.is_multiple_of(16) {
                first_model.assert_is(&first);
            }
            println!("\nstep {steps}");
        }
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// A child that is killed when this is dropped, so that a failing test leaves none behind.
pub struct Running(Child);

impl Running {
    pub fn kill(&mut self) {
        let _ = self.0.kill();
        self.0.wait().unwrap();
    }

    /// Sends a signal, such as `STOP`.
    pub fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.0.id());
        assert!(
            Command::new("sh")
                .args(["-c", &kill])
                .status()
                .unwrap()
                .success()
        );
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.kill();
    }
}

/// Runs `test` as a child that plays `part`, after the shell commands in `setup`. Returns it with
/// the lines that it prints about steps and failures.
pub fn start(
    part: &str,
    test: &str,
    setup: &str,
    seed: u64,
    path: &Path,
) -> (Running, impl Iterator<Item = String> + use<>) {
    let mut command = Command::new("sh");
    command
        .arg("-c")
        .arg(format!("{setup} exec \"$0\" --exact {test} --nocapture"));
    command.arg(std::env::current_exe().unwrap());
    command.env(ORDER, format!("{part} {seed} {}", path.display()));
    let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
    let lines = BufReader::new(child.stdout.take().unwrap())
        .lines()
        .map(Result::unwrap);
    let is_report = |line: &String| {
        ["step ", "failed ", "test result"]
            .iter()
            .any(|start| line.starts_with(start))
    };
    (Running(child), lines.filter(is_report))
}

pub fn last_step(lines: &[String]) -> Option<u64> {
    lines
        .iter()
        .rev()
        .find_map(|line| line.strip_prefix("step ")?.parse().ok())
}
