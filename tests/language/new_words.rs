fn main() {
    let words = same::<Words>(&[1, 0, 9, 1, 0, 20]);
    assert_eq!(words.sum(), 31);
    assert_eq!(words.check().unwrap_err().field(), "first");
}
