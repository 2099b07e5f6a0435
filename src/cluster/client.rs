//! The blocking client, which reads whole responses. It retries where kubectl does.

use std::time::Duration;

use hyper::body::{Bytes, Incoming};
use hyper::header::{ACCEPT, CONTENT_TYPE, RETRY_AFTER};
use hyper::{Method, Request, Response};
use serde::de::DeserializeOwned;

use super::connection::Connection;
use super::error::{Error, NetworkFailure};
use super::plugin::ExecCredential;
use super::runtime::runtime;
use super::settings::Settings;
use super::transport::read_body;
use crate::kubeconfig::Context;

const JSON: &str = "application/json";
const MAX_RETRIES: u32 = 10;
const WAIT_AFTER_HANG_UP: Duration = Duration::from_secs(1);

pub struct Client {
    connection: Connection,
    timeout: Duration,
    has_credential: bool,
}

/// A failed request, with the wait that the server asked for.
struct RetryableError {
    error: Error,
    retry_after: Option<Duration>,
}

impl Client {
    /// A client with the context's credential. Runs its plugin, if it has one.
    pub fn new(context: &Context, settings: &Settings) -> Result<Self, Error> {
        Self::over(Connection::new(context, settings)?, settings)
    }

    /// A client with a credential that the context's plugin has already given.
    pub fn with_credential(
        context: &Context,
        settings: &Settings,
        credential: ExecCredential,
    ) -> Result<Self, Error> {
        Self::over(Connection::with_credential(context, settings, credential)?, settings)
    }

    pub fn anonymous(context: &Context, settings: &Settings) -> Result<Self, Error> {
        Self::over(Connection::anonymous(context, settings)?, settings)
    }

    fn over(connection: Connection, settings: &Settings) -> Result<Self, Error> {
        let has_credential = runtime()?.block_on(connection.has_credential())?;
        Ok(Self { connection, timeout: settings.timeout, has_credential })
    }

    pub fn has_credential(&self) -> bool {
        self.has_credential
    }

    pub fn get(&self, path: &str, accept: &str) -> Result<Vec<u8>, Error> {
        let request = Request::get(path).header(ACCEPT, accept).body(Bytes::new());
        self.ask(&request.map_err(Error::invalid)?)
    }

    pub fn get_json<T: DeserializeOwned>(&self, path: &str) -> Result<T, Error> {
        parse(&self.get(path, JSON)?)
    }

    pub fn post<T: DeserializeOwned>(&self, path: &str, json: &str) -> Result<T, Error> {
        let request = Request::post(path).header(ACCEPT, JSON).header(CONTENT_TYPE, JSON);
        let request = request.body(Bytes::from(json.to_owned())).map_err(Error::invalid)?;
        parse(&self.ask(&request)?)
    }

    fn ask(&self, request: &Request<Bytes>) -> Result<Vec<u8>, Error> {
        let mut retries = 0;
        loop {
            let failure = match runtime()?.block_on(self.try_once(request.clone())) {
                Ok(body) => return Ok(body),
                Err(failure) => failure,
            };
            match failure.wait(request.method(), retries, self.timeout) {
                Some(wait) => std::thread::sleep(wait),
                None => return Err(failure.error),
            }
            retries += 1;
        }
    }

    async fn try_once(&self, request: Request<Bytes>) -> Result<Vec<u8>, RetryableError> {
        let response = self.connection.send_within(request, Some(self.timeout)).await?;
        let error = match response.status().as_u16() {
            200..300 => return Ok(read_body(response.into_body(), self.timeout).await?),
            401 => Error::Unauthorized,
            403 => Error::Forbidden,
            status => Error::Status(status),
        };
        Err(RetryableError { error, retry_after: retry_after(&response) })
    }
}

impl From<Error> for RetryableError {
    fn from(error: Error) -> Self {
        Self { error, retry_after: None }
    }
}

impl RetryableError {
    /// How long to wait before the next try, if there is to be one.
    fn wait(&self, method: &Method, retries: u32, timeout: Duration) -> Option<Duration> {
        match self.error {
            _ if retries >= MAX_RETRIES => None,
            Error::Status(429 | 500..) => self.retry_after.filter(|wait| *wait <= timeout),
            // A server that always hangs up takes no longer than one that never answers.
            Error::NoAnswer(NetworkFailure::Closed)
            | Error::IncompleteResponse(NetworkFailure::Closed) => {
                let has_time = WAIT_AFTER_HANG_UP * (retries + 1) < timeout;
                (method == Method::GET && has_time).then_some(WAIT_AFTER_HANG_UP)
            }
            _ => None,
        }
    }
}

fn retry_after(response: &Response<Incoming>) -> Option<Duration> {
    let seconds: i64 = response.headers().get(RETRY_AFTER)?.to_str().ok()?.parse().ok()?;
    Some(Duration::from_secs(seconds.try_into().unwrap_or(0)))
}

pub fn parse<T: DeserializeOwned>(body: &[u8]) -> Result<T, Error> {
    serde_json::from_slice(body).map_err(|_| Error::not_kubernetes())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_tried_again_and_when() {
        let closed = Error::IncompleteResponse(NetworkFailure::Closed);
        // The error, Retry-After, the method, retries so far, and the wait.
        let cases = [
            (Error::Status(429), Some(2), Method::GET, 9, Some(2)),
            (Error::Status(429), Some(2), Method::GET, 10, None),
            (Error::Status(429), Some(6), Method::GET, 0, None),
            (Error::Status(503), Some(0), Method::POST, 0, Some(0)),
            (Error::Status(503), None, Method::GET, 0, None),
            (Error::Status(404), Some(1), Method::GET, 0, None),
            (closed.clone(), None, Method::GET, 3, Some(1)),
            (closed.clone(), None, Method::GET, 4, None),
            (closed, None, Method::POST, 0, None),
            (NetworkFailure::Refused.into(), None, Method::GET, 0, None),
        ];
        for (error, retry_after, method, retries, expected) in cases {
            let failure =
                RetryableError { error, retry_after: retry_after.map(Duration::from_secs) };
            let wait = failure.wait(&method, retries, Duration::from_secs(5));
            assert_eq!(wait, expected.map(Duration::from_secs), "{} {retries}", failure.error);
        }
    }
}
