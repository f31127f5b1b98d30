//! The two promises: what was written for a release, or stored by one, keeps working.
//!
//! Most of these tests are ignored because they need the released binaries, which `.ci/released`
//! builds. Do not put "postgres" in the name of such a test: `.ci/run` picks by that word the tests
//! that need only a database. The Rust interface is held by `tests/public_api_*.rs`.

/// Runs each test once for each release, as in `v0_2::the_test`. Add a new release here.
macro_rules! for_each_release {
    ($($test:ident),+ $(,)?) => {
        for_each_release!(@module v0_1, V0_1, $($test),+);
        for_each_release!(@module v0_2, V0_2, $($test),+);
    };
    (@module $module:ident, $release:ident, $($test:ident),+) => {
        mod $module {$(
            #[tokio::test(flavor = "multi_thread")]
            #[ignore = "needs the released binary"]
            async fn $test() {
                super::$test(crate::released::release::Release::$release).await;
            }
        )+}
    };
}

mod commands;
mod databases;
mod format_2;
mod mixed_releases;
mod outputs;
mod plans;
mod release;
