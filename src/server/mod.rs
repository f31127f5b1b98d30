//! The server: gRPC and the web page, the operations behind them, and the limits on both.

mod admission;
mod budget;
mod config;
mod grpc;
mod jobs;
mod machine;
mod response_body;
mod scrape;
mod startup;
#[cfg(test)]
mod tests;
mod token;
mod transport;
mod web;

pub(crate) use budget::{Budget, MIN_MEMORY};
pub(crate) use config::{Config, Tls, Web};
pub(crate) use startup::{Listeners, run};
pub(crate) use token::Token;
pub(crate) use web::read_form;
