//! The `batchplan` command.

fn main() -> std::process::ExitCode {
    batchplan::run_command_line()
}
