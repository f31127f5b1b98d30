//! Tests of the real binary, through a stock gRPC client and the command line.

/// Runs each test on SQLite, and as an ignored test on the PostgreSQL that
/// `BATCHPLAN_TEST_POSTGRES` names.
macro_rules! on_both_databases {
    ($($test:ident),+ $(,)?) => {
        mod sqlite {$(
            #[tokio::test(flavor = "multi_thread")]
            async fn $test() {
                super::$test(crate::support::Database::sqlite()).await;
            }
        )+}

        mod postgres {$(
            #[tokio::test(flavor = "multi_thread")]
            #[ignore = "needs PostgreSQL"]
            async fn $test() {
                super::$test(crate::support::Database::postgres().await).await;
            }
        )+}
    };
}

mod access;
mod cli;
mod cluster;
mod details;
mod fairness;
mod fast_paths;
mod faults;
mod floods;
mod handover;
mod history;
mod jobs;
mod kills;
mod labels;
mod limits;
mod machine_files;
mod machine_output;
mod machines;
mod mishaps;
mod output_files;
mod pins;
mod postgres_faults;
mod released;
mod reordering;
mod replan;
mod searches;
mod shift_flags;
mod shift_output;
mod shifts;
mod shop_file;
mod shops;
mod soak;
mod support;
mod upkeep;
mod web;
mod web_guards;
mod web_replan;
mod week;
mod why;
