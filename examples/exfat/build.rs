fn main() {
    diskschema::schema::build("schema");
}
