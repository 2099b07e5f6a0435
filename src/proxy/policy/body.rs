//! Reading a few text fields of a request's body, which clients send as JSON or as protobuf.

use serde_json::Value;

const PROTOBUF_MAGIC: &[u8] = b"k8s\0";
/// The field of Kubernetes' protobuf envelope that holds the object.
const OBJECT_FIELD: u64 = 2;

/// A field's name in JSON, and its number in protobuf.
pub type Field = (&'static str, u64);

/// The text at the end of a path of fields, if the body has one there.
pub fn text(body: &[u8], path: &[Field]) -> Option<String> {
    if let Some(envelope) = body.strip_prefix(PROTOBUF_MAGIC) {
        let object = field(envelope, OBJECT_FIELD)?;
        let bytes = path.iter().try_fold(object, |message, (_, number)| field(message, *number))?;
        return String::from_utf8(bytes.into()).ok();
    }
    let object: Value = serde_json::from_slice(body).ok()?;
    let value = path.iter().try_fold(&object, |value, (name, _)| value.get(name))?;
    value.as_str().map(Into::into)
}

/// The content of a string or a nested message.
fn field(mut message: &[u8], number: u64) -> Option<&[u8]> {
    loop {
        let tag = varint(&mut message)?;
        let value = varint(&mut message)?;
        match tag & 7 {
            0 => {}
            2 => {
                let content = message.split_off(..usize::try_from(value).ok()?)?;
                if tag >> 3 == number {
                    return Some(content);
                }
            }
            _ => return None,
        }
    }
}

fn varint(bytes: &mut &[u8]) -> Option<u64> {
    let mut value = 0;
    for shift in (0..64).step_by(7) {
        let byte = *bytes.split_off_first()?;
        value |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Some(value);
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_field_is_found_in_either_encoding_and_never_in_a_cut_off_body() {
        let path = [("metadata", 1), ("name", 1)];
        let protobuf = b"k8s\0\x0a\x01x\x12\x0a\x0a\x08\x38\x81\x01\x0a\x03web";
        for body in [&protobuf[..], br#"{"metadata":{"name":"web"}}"#] {
            assert_eq!(text(body, &path).as_deref(), Some("web"));
            for length in 0..body.len() {
                assert_eq!(text(&body[..length], &path), None);
            }
        }
    }
}
