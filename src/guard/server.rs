//! Telling whether two addresses are those of one server.

use url::{Position, Url};

use crate::digest;

/// The result is the same for all spellings of one address: they may differ in case, a default
/// port, a final slash, a user name, or `localhost`.
pub fn origin_and_path(server: &str) -> (String, String) {
    let Ok(url) = Url::parse(server) else { return (server.into(), String::new()) };
    let host =
        url[Position::BeforeHost..Position::BeforePath].replacen("localhost:", "127.0.0.1:", 1);
    (format!("{}://{host}", url.scheme()), url.path().trim_end_matches('/').into())
}

/// Equal for the spellings of one address, which it does not show.
pub fn server_digest(server: &str) -> String {
    let (origin, path) = origin_and_path(server);
    digest::stable((origin + &path).as_bytes())
}
