fn main() {
    assert_eq!(same::<Message>(b"\x01\x01\0\0\0\x07\x01\0").body, Body::Number(7));
    assert_eq!(same::<Message>(b"\x07\x01\0\0\x80\x3f\x01\0").body, Body::Real(1.0));
    let other = same::<Message>(b"\x04\0abcdef");
    assert_eq!((other.body, other.tail), (Body::Other(*b"abcd"), Tail::Short(*b"ef")));
    assert_eq!(same::<Message>(b"\x03\x01\x06\0\0\0\x01\0").check().unwrap_err().offset(), 2);
    assert_eq!(Message::default().dump().get("body.pair.left").unwrap(), "5");
}
