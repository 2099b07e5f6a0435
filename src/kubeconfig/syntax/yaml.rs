//! Builds the tree from the parser's events, as kubectl would, within limits.

use std::collections::HashMap;
use std::sync::Arc;

use granit_parser::{Event, Parser, ScalarStyle, StrInput, Tag};

use super::decode::Text;
use super::scalar::{self, Scalar};
use crate::kubeconfig::{Error, Map, Value, decode_base64};

pub const MAX_DEPTH: usize = 64;
/// What all aliases together may expand to, counting [`NODE_SIZE`] a node besides its text.
pub const MAX_ALIASED: usize = 64 << 20;
const NODE_SIZE: usize = 32;
/// Keys count too. A context with a credential plugin has about 50, and each takes memory.
pub const MAX_VALUES: usize = 2_000_000;

/// One YAML document. It has several parts when a top-level key comes again, as it does in
/// files joined with `cat`.
pub type Document = Vec<Value>;

/// The documents of any YAML text, such as a kuberc. Of two equal keys the last counts.
pub fn yaml_documents(bytes: &[u8]) -> Result<Vec<Value>, Error> {
    let joined = |parts: Document| {
        let mut whole = Map::default();
        for (key, value) in parts.iter().filter_map(Value::map).flat_map(Map::iter) {
            whole.set(key, value.clone());
        }
        Value::Map(whole)
    };
    Ok(parse(&super::decode::decode(bytes)?)?.into_iter().map(joined).collect())
}

/// Every document that is not empty.
pub fn parse(text: &Text) -> Result<Vec<Document>, Error> {
    let options = granit_parser::options! { block_scalar_eof_without_line_feed: true };
    let mut builder = Builder {
        events: Parser::new_from_str_with_options(&text.content, options),
        lossy: text.lossy,
        line: 1,
        anchors: HashMap::new(),
        values: 0,
        size: 0,
        aliased: 0,
        deepest: 0,
        earlier_parts: Vec::new(),
    };
    let mut documents = Vec::new();
    loop {
        match builder.next()? {
            Event::StreamEnd { .. } => return Ok(documents),
            event if event.is_node() => {
                let last = builder.node(event, 0)?;
                let mut parts = std::mem::take(&mut builder.earlier_parts);
                if last != Value::Null {
                    parts.push(last);
                    documents.push(parts);
                }
            }
            _ => {}
        }
    }
}

#[derive(Clone)]
struct Anchor {
    value: Value,
    size: usize,
    height: usize,
}

struct Builder<'a> {
    events: Parser<'a, StrInput<'a>>,
    lossy: bool,
    line: u32,
    anchors: HashMap<usize, Anchor>,
    /// The number of nodes so far, in all documents.
    values: usize,
    /// The size of all nodes so far, aliases expanded.
    size: usize,
    aliased: usize,
    /// The greatest depth reached in the node being built.
    deepest: usize,
    earlier_parts: Vec<Value>,
}

impl<'a> Builder<'a> {
    fn next(&mut self) -> Result<Event<'a>, Error> {
        match self.events.next_event() {
            Some(Ok((event, span))) => {
                self.line = span.start.line() as u32;
                Ok(event)
            }
            Some(Err(error)) => {
                Err(Error::Syntax { line: error.marker().line() as u32, cause: error.info() })
            }
            None => Err(self.syntax("it ends too early")),
        }
    }

    fn syntax(&self, cause: &str) -> Error {
        Error::Syntax { line: self.line, cause: cause.into() }
    }

    fn node(&mut self, event: Event<'a>, depth: usize) -> Result<Value, Error> {
        let anchor = event.anchor_id();
        let size_before = self.size;
        let deepest_before = std::mem::take(&mut self.deepest);
        self.reach(depth)?;
        self.values += 1;
        if self.values > MAX_VALUES {
            return Err(Error::TooManyValues(self.line));
        }
        self.size += NODE_SIZE;
        let value = match event {
            Event::Scalar { value, style, tag, .. } => {
                self.scalar(&value, style, tag.as_deref())?
            }
            Event::SequenceStart { .. } => self.list(depth)?,
            Event::MappingStart { .. } => self.map(depth)?.into(),
            Event::Alias { anchor_id, .. } => self.alias(anchor_id, depth)?,
            _ => return Err(self.syntax("a value is missing")),
        };
        if let Some(id) = anchor {
            let size = self.size - size_before;
            let height = self.deepest - depth;
            self.anchors.insert(id, Anchor { value: value.clone(), size, height });
        }
        self.deepest = self.deepest.max(deepest_before);
        Ok(value)
    }

    fn reach(&mut self, depth: usize) -> Result<(), Error> {
        self.deepest = self.deepest.max(depth);
        if depth > MAX_DEPTH { Err(Error::TooDeep(self.line)) } else { Ok(()) }
    }

    fn alias(&mut self, id: usize, depth: usize) -> Result<Value, Error> {
        let anchor = self.anchors.get(&id).ok_or_else(|| self.syntax("an anchor holds itself"))?;
        let Anchor { value, size, height } = anchor.clone();
        self.size += size;
        self.aliased += size;
        if self.aliased > MAX_ALIASED {
            return Err(Error::TooManyAliases(self.line));
        }
        self.reach(depth + height)?;
        Ok(value)
    }

    fn scalar(
        &mut self,
        text: &str,
        style: ScalarStyle,
        tag: Option<&Tag>,
    ) -> Result<Value, Error> {
        self.size += text.len();
        if self.lossy && text.contains(char::REPLACEMENT_CHARACTER) {
            return Err(Error::Undecodable(self.line));
        }
        let plain = matches!(style, ScalarStyle::Plain { .. });
        // Read as text, such a space would silently change what the line means.
        let has_fake_space = || {
            text.starts_with('\u{a0}') || text.contains(":\u{a0}") || text.starts_with("-\u{a0}")
        };
        if plain && !text.is_ascii() && has_fake_space() {
            return Err(self.syntax("a no-break space stands for a space"));
        }
        Ok(match tag.map(Tag::suffix) {
            Some("binary") => decode_base64(text)
                .and_then(|bytes| String::from_utf8(bytes).ok())
                .ok_or(Error::Undecodable(self.line))?
                .into(),
            None if !plain => text.into(),
            None | Some("bool" | "int" | "float" | "null") => match scalar::resolve(text) {
                Scalar::Null => Value::Null,
                Scalar::Text => text.into(),
                _ => Value::Literal(text.into()),
            },
            Some(_) => text.into(),
        })
    }

    fn list(&mut self, depth: usize) -> Result<Value, Error> {
        let mut items = Vec::new();
        loop {
            match self.next()? {
                Event::SequenceEnd { .. } => return Ok(Value::List(Arc::new(items))),
                event => items.push(self.node(event, depth + 1)?),
            }
        }
    }

    fn map(&mut self, depth: usize) -> Result<Map, Error> {
        let mut line = self.line;
        let mut fields = Fields::default();
        loop {
            let event = self.next()?;
            if matches!(event, Event::MappingEnd { .. }) {
                return Ok(Map::from_fields(fields.list, line));
            }
            let is_merge = matches!(event.scalar(), Some(("<<", ScalarStyle::Plain { .. })));
            let key = self.key(event, depth + 1)?;
            let starts_new_part = depth == 0 && fields.position(&key).is_some();
            if starts_new_part {
                let part = Map::from_fields(std::mem::take(&mut fields).list, line);
                self.earlier_parts.push(part.into());
                line = self.line;
            }
            let event = self.next()?;
            let value = self.node(event, depth + 1)?;
            if is_merge {
                self.merge(&mut fields, &value)?;
            } else {
                fields.set(key, value);
            }
        }
    }

    /// A key as kubectl spells it once it has turned the file into JSON.
    fn key(&mut self, event: Event<'a>, depth: usize) -> Result<Arc<str>, Error> {
        match self.node(event, depth)? {
            Value::Text(text) => Ok(text),
            Value::Literal(text) => Ok(match scalar::resolve(&text) {
                Scalar::Bool(value) => value.to_string().into(),
                Scalar::Int(value) => value.to_string().into(),
                _ => text,
            }),
            _ => Err(self.syntax("a key must be a word")),
        }
    }

    /// `<<` overrides the keys before it; of several mappings the first wins.
    fn merge(&self, fields: &mut Fields, value: &Value) -> Result<(), Error> {
        let sources =
            if value.map().is_some() { std::slice::from_ref(value) } else { value.list() };
        for source in sources.iter().rev() {
            let source = source.map().ok_or_else(|| self.syntax("'<<' needs a mapping"))?;
            for (key, value) in source.iter() {
                fields.set(key.into(), value.clone());
            }
        }
        Ok(())
    }
}

/// The fields of a mapping being read. Of two equal keys the last wins.
#[derive(Default)]
struct Fields {
    list: Vec<(Arc<str>, Value)>,
    /// Where the keys past the first few are, so that a huge mapping takes linear time.
    later: Option<HashMap<Arc<str>, usize>>,
}

impl Fields {
    const FEW: usize = 16;

    fn position(&self, key: &str) -> Option<usize> {
        let early = self.list.iter().take(Self::FEW).position(|(name, _)| &**name == key);
        early.or_else(|| self.later.as_ref()?.get(key).copied())
    }

    fn set(&mut self, key: Arc<str>, value: Value) {
        if let Some(at) = self.position(&key) {
            self.list[at].1 = value;
            return;
        }
        if self.list.len() >= Self::FEW {
            self.later.get_or_insert_default().insert(key.clone(), self.list.len());
        }
        self.list.push((key, value));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Value {
        let text = Text { content: text.into(), lossy: false };
        parse(&text).unwrap_or_else(|error| panic!("{error}: {:?}", text.content))[0][0].clone()
    }

    #[test]
    fn any_string_survives_writing_and_reading() {
        const PIECES: &[&str] = &[
            "no", "y", "~", "null", "0", "1", "_", ".", "e", "0x", "-", ":", " ", "#", "\n", "\r",
            "\t", "\"", "'", "\\", "<<", "---", "...", "&", "*", "!", "|", ">", "%", "@", "`", "[",
            "{", ",", "?", "=", "\0", "\u{7f}", "\u{85}", "\u{a0}", "\u{2028}", "\u{feff}", "é",
            "a",
        ];
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let text: String = (0..random.usize(0..6))
                .map(|_| match random.u8(..10) {
                    0 => random.char(..).to_string(),
                    1 if random.u8(..50) == 0 => "k".repeat(1100),
                    _ => PIECES[random.usize(..PIECES.len())].to_owned(),
                })
                .collect();
            let inner = Map::default().with(&text, text.as_str());
            let list: Value =
                [Value::from(text.as_str()), inner.clone().into()].into_iter().collect();
            let map = Map::default().with("map", inner).with("list", list);
            assert!(read(&map.to_yaml()) == map.into(), "{text:?}");
        }
    }

    #[test]
    fn later_keys_and_merges_win() {
        let root = read("a: &a {k: 1}\nb: {k: 2, <<: *a}\nc: {<<: *a, k: 3}\nd: {k: 4, k: 5}");
        let values = ["b", "c", "d"].map(|key| root.get(key).get("k").text());
        assert_eq!(values, ["1", "3", "5"]);
    }
}
