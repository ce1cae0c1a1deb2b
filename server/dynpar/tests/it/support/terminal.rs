//! A pseudo-terminal, with a command running in it.

use std::ffi::{CStr, c_char, c_int, c_ulong};
use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::AsRawFd;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitStatus};

const SIGINT: c_int = 2;
const SIG_DFL: usize = 0;
const TIOCSCTTY: c_ulong = if cfg!(target_os = "linux") { 0x540e } else { 0x2000_7461 };

unsafe extern "C" {
    safe fn grantpt(terminal: c_int) -> c_int;
    safe fn unlockpt(terminal: c_int) -> c_int;
    safe fn setsid() -> c_int;
    fn ptsname_r(terminal: c_int, name: *mut c_char, length: usize) -> c_int;
    fn ioctl(file: c_int, request: c_ulong, ...) -> c_int;
    fn signal(signal: c_int, handler: usize) -> usize;
}

pub(crate) struct Terminal {
    screen: File,
    child: Child,
    shown: Vec<u8>,
}

impl Terminal {
    pub(crate) fn running(mut command: Command) -> Self {
        let open = |path: &str| File::options().read(true).write(true).open(path).unwrap();
        let (screen, mut name) = (open("/dev/ptmx"), [0u8; 128]);
        let number = screen.as_raw_fd();
        // SAFETY: the length is the buffer's.
        let named = unsafe { ptsname_r(number, name.as_mut_ptr().cast(), name.len()) };
        assert_eq!([named, grantpt(number), unlockpt(number)], [0; 3]);
        let end = || open(CStr::from_bytes_until_nul(&name).unwrap().to_str().unwrap());
        command.env("TERM", "xterm").stdin(end()).stdout(end()).stderr(end());
        // SAFETY: these three may be called between `fork` and `exec`.
        unsafe {
            command.pre_exec(|| {
                setsid();
                ioctl(0, TIOCSCTTY, 0);
                // A shell starts its background jobs with the signal ignored.
                signal(SIGINT, SIG_DFL);
                Ok(())
            });
        }
        Terminal { screen, child: command.spawn().unwrap(), shown: Vec::new() }
    }

    /// Waits until the command has written this, and gives all that it has written.
    pub(crate) fn wait_for(&mut self, text: &str) -> String {
        loop {
            let (shown, mut chunk) = (String::from_utf8_lossy(&self.shown), [0; 4096]);
            if shown.contains(text) {
                return shown.into_owned();
            }
            let count = self.screen.read(&mut chunk).unwrap_or(0);
            assert!(count > 0, "it ended without {text:?}, after {shown:?}");
            self.shown.extend(&chunk[..count]);
        }
    }

    pub(crate) fn press_ctrl_c(&mut self) -> ExitStatus {
        self.screen.write_all(b"\x03").unwrap();
        self.child.wait().unwrap()
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }
}
