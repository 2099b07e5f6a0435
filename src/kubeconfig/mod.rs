//! Reading, writing, splitting and merging kubeconfigs by kubectl's rules. Start with `read.rs`,
//! which turns bytes into a `Config`, and `context.rs`, whose `Context` is the unit that the rest
//! of kbs works with.

mod config;
mod context;
mod credential;
mod error;
mod fields;
pub mod meaning;
mod merge;
mod no_cluster;
mod read;
mod rewrite;
mod schema;
mod secrets;
pub mod subject;
mod syntax;
mod value;

pub use config::{Config, Named};
pub use context::{Context, PROXY_MARK, decode_base64, encode_base64};
pub use credential::Credential;
pub use error::{Error, Problem};
pub use fields::{Edit, Field, Part};
pub use merge::{merge, merge_by_login};
pub use read::{Found, read_as_kubectl, read_leniently, read_one};
pub use rewrite::{Rewrite, rewrite_text};
pub use syntax::decode::{decode, read_file, read_stream};
pub use syntax::yaml::yaml_documents;
pub use value::{Map, Value};
