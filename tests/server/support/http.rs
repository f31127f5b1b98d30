//! Plain HTTP requests to the web page.

use std::{
    io::{Read, Write},
    net::TcpStream,
};

use super::Server;

pub struct Answer {
    pub status: u16,
    pub head: String,
    pub body: String,
}

impl Answer {
    pub fn header(&self, name: &str) -> &str {
        let value = self.head.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(": "));
        value.unwrap_or_else(|| panic!("no {name} in {}", self.head))
    }

    #[track_caller]
    pub fn is(self, status: u16, part: &str) -> Self {
        assert_eq!(self.status, status, "{}", self.body);
        super::assert_contains(&self.body, part);
        self
    }

    /// The id of the job that it leads to.
    #[track_caller]
    pub fn job(self) -> String {
        self.is(303, "").header("location").strip_prefix("/jobs/").unwrap().to_owned()
    }
}

pub const FORM_TYPE: &str = "content-type: multipart/form-data; boundary=cut";

/// `fields` are written as in a query, with no escapes. Each file has its field, name and content.
pub fn form(fields: &str, files: &[(&str, &str, &[u8])]) -> Vec<u8> {
    let start = "--cut\r\ncontent-disposition: form-data; name=";
    let fields = fields.split('&').filter_map(|field| field.split_once('='));
    let fields =
        fields.map(|(name, value)| format!("{start}\"{name}\"\r\n\r\n{value}\r\n").into_bytes());
    let files = files.iter().map(|(field, name, content)| {
        [format!("{start}\"{field}\"; filename=\"{name}\"\r\n\r\n").as_bytes(), content, b"\r\n"]
            .concat()
    });
    fields.chain(files).flatten().chain(*b"--cut--\r\n").collect()
}

impl Server {
    /// Sends the head of a request such as `GET /`. It gets a host unless `headers` have one.
    pub fn start_request(&self, request: &str, headers: &[&str], length: usize) -> TcpStream {
        let mut head = format!("{request} HTTP/1.0\r\ncontent-length: {length}\r\n");
        if !headers.iter().any(|header| header.starts_with("host:")) {
            head += &format!("host: {}\r\n", self.address);
        }
        head.extend(headers.iter().chain(&[""]).map(|header| format!("{header}\r\n")));
        let mut socket = TcpStream::connect(&self.address).unwrap();
        socket.write_all(head.as_bytes()).unwrap();
        socket
    }

    pub fn request(&self, request: &str, headers: &[&str], body: &[u8]) -> Answer {
        let mut socket = self.start_request(request, headers, body.len());
        socket.write_all(body).unwrap();
        answer(socket)
    }

    pub fn get(&self, path: &str) -> Answer {
        self.request(&format!("GET {path}"), &[], b"")
    }

    pub fn origin(&self) -> String {
        format!("origin: {}", self.url())
    }

    pub fn post(&self, path: &str, fields: &str, files: &[(&str, &str, &[u8])]) -> Answer {
        self.request(&format!("POST {path}"), &[&self.origin(), FORM_TYPE], &form(fields, files))
    }
}

pub fn answer(mut socket: TcpStream) -> Answer {
    let mut bytes = Vec::new();
    // A request that is refused unread ends in a reset, after its answer.
    let _ = socket.read_to_end(&mut bytes);
    let text = String::from_utf8_lossy(&bytes);
    let (head, body) = text.split_once("\r\n\r\n").unwrap_or_default();
    let status = head.split(' ').nth(1).map_or(0, |status| status.parse().unwrap());
    Answer { status, head: head.to_owned(), body: body.to_owned() }
}
