//! A network link on loopback that can be slow, or lose everything without a word.

use std::{
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::SeqCst},
    },
    time::Duration,
};

use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{TcpListener, TcpStream, tcp},
    task::JoinSet,
};
use tokio_util::task::AbortOnDropHandle;

pub struct Link {
    pub address: String,
    losses: Arc<AtomicUsize>,
    _accepting: AbortOnDropHandle<()>,
}

impl Link {
    /// The rate applies to what is sent to `target`.
    pub async fn to(target: &str, bytes_per_second: Option<usize>) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let address = listener.local_addr().unwrap().to_string();
        let (target, losses) = (target.to_owned(), Arc::new(AtomicUsize::new(0)));
        let counted = losses.clone();
        let accepting = tokio::spawn(async move {
            let mut carrying = JoinSet::new();
            loop {
                let near = listener.accept().await.unwrap().0;
                let far = TcpStream::connect(&target).await.unwrap();
                near.set_nodelay(true).and(far.set_nodelay(true)).unwrap();
                let (near, far) = (near.into_split(), far.into_split());
                carrying.spawn(carry(near.0, far.1, bytes_per_second, counted.clone()));
                carrying.spawn(carry(far.0, near.1, None, counted.clone()));
            }
        });
        Self { address, losses, _accepting: AbortOnDropHandle::new(accepting) }
    }

    /// The connections so far stay open and carry nothing more. New ones work.
    pub fn lose_connections(&self) {
        self.losses.fetch_add(1, SeqCst);
    }
}

async fn carry(
    mut from: tcp::OwnedReadHalf,
    mut to: tcp::OwnedWriteHalf,
    bytes_per_second: Option<usize>,
    losses: Arc<AtomicUsize>,
) {
    let (at_start, mut buffer) = (losses.load(SeqCst), [0; 4096]);
    loop {
        let count = from.read(&mut buffer).await.unwrap_or(0);
        if losses.load(SeqCst) != at_start {
            std::future::pending::<()>().await;
        }
        if let Some(rate) = bytes_per_second {
            tokio::time::sleep(Duration::from_secs_f64(count as f64 / rate as f64)).await;
        }
        if count == 0 || to.write_all(&buffer[..count]).await.is_err() {
            return;
        }
    }
}
