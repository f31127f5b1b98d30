//! The releases, and how to run their binaries.

use std::io::{Seek, Write};

use crate::support::*;

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Release {
    V0_1,
    V0_2,
}

impl Release {
    /// The latest stored format that it knows.
    pub fn format(self) -> i64 {
        match self {
            Self::V0_1 => 1,
            Self::V0_2 => 2,
        }
    }

    /// The path of its binary.
    pub fn program(self) -> String {
        let folder =
            std::env::var("BATCHPLAN_TEST_RELEASED").expect("run this through .ci/released");
        let version = match self {
            Self::V0_1 => "0.1",
            Self::V0_2 => "0.2",
        };
        format!("{folder}/{version}/batchplan")
    }

    pub async fn server(self, database: &Database, flags: &str) -> Server {
        Server::start_program(&self.program(), "127.0.0.1:0", database, flags).await
    }

    /// Runs its command line against a server of any release.
    pub fn cli(self, server: &Server, args: &str) -> Ran {
        run_quoted(&self.program(), &format!("{args} --server {}", server.url()), "")
    }
}

/// Like [`run_program`], but an argument in single quotes may hold spaces, as in a shell.
pub fn run_quoted(program: &str, args: &str, stdin: &str) -> Ran {
    let mut command = command(program);
    for (index, part) in args.split('\'').enumerate() {
        let is_quoted = index % 2 == 1;
        if is_quoted {
            command.arg(part);
        } else {
            command.args(part.split_whitespace());
        }
    }
    let mut input = tempfile::tempfile().unwrap();
    input.write_all(stdin.as_bytes()).unwrap();
    input.rewind().unwrap();
    let output = command.stdin(input).output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Ran { code: output.status.code().unwrap(), out, err }
}
