//! A server's process, which never outlives the command.

use std::ffi::OsString;
use std::io::Write;
use std::process::{Child, ChildStdin, ChildStdout, Command, ExitStatus, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use crate::failure::Failure;

/// How long a server has to end by itself, and then again once it is asked to.
const GRACE: Duration = Duration::from_secs(1);

/// Dropping it ends the server and whatever that has started. Close its input first.
pub struct Server {
    child: Child,
    warden: Option<Child>,
}

impl Server {
    pub fn start(words: &[OsString]) -> Result<(Self, ChildStdin, ChildStdout), Failure> {
        let mut command = Command::new(&words[0]);
        command.args(&words[1..]).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut warden = watch_over(&mut command);
        let mut child = command.spawn().map_err(|error| {
            warden.iter_mut().for_each(|warden| drop(warden.kill().and_then(|()| warden.wait())));
            let program = words[0].display();
            Failure::trouble(match error.kind() {
                std::io::ErrorKind::NotFound => format!(
                    "cannot start `{program}`: there is no such program; give its full path, and each argument as a word of its own"
                ),
                _ => format!("cannot start `{program}`: {error}"),
            })
        })?;
        let (input, output) = child.stdin.take().zip(child.stdout.take()).expect("both are piped");
        Ok((Self { child, warden }, input, output))
    }

    /// How it ended, if it does within `patience`.
    pub fn wait(&mut self, patience: Duration) -> Option<ExitStatus> {
        let began = Instant::now();
        loop {
            match self.child.try_wait() {
                Ok(None) if began.elapsed() < patience => thread::sleep(Duration::from_millis(5)),
                ended => return ended.ok().flatten(),
            }
        }
    }

    /// Why its output has ended, for an error.
    pub fn farewell(&mut self) -> String {
        match self.wait(GRACE) {
            Some(status) => format!("the server has ended ({status})"),
            None => "the server has closed its output".to_owned(),
        }
    }

    fn nudge_warden(&mut self) {
        if let Some(input) = self.warden.as_mut().and_then(|warden| warden.stdin.as_mut()) {
            let _ = input.write_all(b"\n");
        }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.wait(GRACE);
        self.nudge_warden();
        self.wait(GRACE);
        self.nudge_warden();
        let _ = self.child.kill().and_then(|()| self.child.wait());
        let _ = self.warden.as_mut().map(Child::wait);
    }
}

/// Starts a shell that leads a new process group, and makes `server` join that group.
///
/// The shell sends the group `SIGTERM` at its first line of input, and `SIGKILL` at its second. The
/// end of its input does the same, so the group also ends when this process is killed.
#[cfg(unix)]
fn watch_over(server: &mut Command) -> Option<Child> {
    use std::os::unix::process::CommandExt;

    let script = "trap '' HUP TERM; read _; kill -s TERM 0; read _ || sleep 1; kill -s KILL 0";
    let mut shell = Command::new("/bin/sh");
    shell.args(["-c", script, "toolroute-warden"]).process_group(0);
    let warden =
        shell.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().ok()?;
    server.process_group(warden.id().cast_signed());
    Some(warden)
}

#[cfg(not(unix))]
fn watch_over(_: &mut Command) -> Option<Child> {
    None
}
