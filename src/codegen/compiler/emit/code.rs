//! Lines of Rust, indented by their brackets.

#[derive(Default)]
pub struct Code {
    text: String,
    depth: usize,
}

impl Code {
    pub fn line(&mut self, line: &str) {
        let is_comment = line.starts_with("//");
        if line.starts_with(['}', ']', ')']) {
            self.depth -= 1;
        }
        if !line.is_empty() {
            (0..self.depth).for_each(|_| self.text.push_str("    "));
        }
        self.text.push_str(line);
        self.text.push('\n');
        if line.ends_with(['{', '[', '(']) && !is_comment {
            self.depth += 1;
        }
    }

    pub fn finish(self) -> String {
        self.text
    }
}
