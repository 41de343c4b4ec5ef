fn main() {
    diskschema::schema::build("../../tests/language");
}
