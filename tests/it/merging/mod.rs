//! One merge for every place where a context can change.

mod cases;
mod link;
mod prompt;
mod roads;
mod table;
