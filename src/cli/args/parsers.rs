//! From the text of an argument to its value.

use std::time::Duration;

use crate::failure::usage_error;
pub use crate::manage::namespaces::parse as namespace;
use crate::store::names;

const YEAR: u64 = 365 * 86_400;

pub fn duration(text: &str) -> Result<Duration, String> {
    let days = jiff::SpanRelativeTo::days_are_24_hours();
    let length = text.parse::<jiff::Span>().and_then(|span| span.to_duration(days)?.try_into());
    let is_sane = |length: &Duration| !length.is_zero() && length.as_secs() <= YEAR;
    length.ok().filter(is_sane).ok_or("write a time of up to a year, such as 5s, 15m or 2h".into())
}

pub fn entry_name(text: &str) -> Result<String, String> {
    if text == "-" {
        return Err("'-' stands for the previous entry".into());
    }
    names::validate(text)?;
    Ok(text.into())
}

/// Checked here and not by clap, whose message would repeat a password in the URL.
pub fn check_proxy_url(text: &str) -> anyhow::Result<()> {
    let is_proxy =
        |url: url::Url| url.has_host() && ["http", "https", "socks5"].contains(&url.scheme());
    if text.parse().is_ok_and(is_proxy) {
        return Ok(());
    }
    Err(usage_error(
        "--proxy-url is not an http, https or socks5 URL",
        "write one such as socks5://127.0.0.1:1080",
    ))
}
