//! The parser's place in the source, and the tokens that it reads there.

use super::Expr;

pub(super) type Parsed<T> = Result<T, String>;

pub(super) struct Parser<'s> {
    source: &'s str,
    /// It never starts with a space or a comment, unless that is inside a string.
    pub rest: &'s str,
    /// Where the last token ended.
    end: usize,
    /// How much deeper the tree may go: from here, and from the deepest leaf of the node in hand.
    depth_left: usize,
    least_depth_left: usize,
}

impl<'s> Parser<'s> {
    pub fn new(source: &'s str, most_depth: usize) -> Self {
        let mut parser = Self {
            source,
            rest: source,
            end: 0,
            depth_left: most_depth,
            least_depth_left: most_depth,
        };
        parser.advance(0);
        parser
    }

    pub fn program(mut self) -> Parsed<Expr<'s>> {
        if self.accept_word("module") {
            self.pipe(true)?;
            self.expect(";")?;
        }
        if ["import", "include"].contains(&self.peek_word()) {
            return Err("a jq expression cannot import anything".to_owned());
        }
        let expression = self.pipe(true)?;
        match self.rest {
            "" => Ok(expression),
            _ => Err(self.needs("an operator")),
        }
    }

    pub fn position(&self) -> usize {
        self.source.len() - self.rest.len()
    }

    /// The source from `start` to the end of the last token.
    pub fn since(&self, start: usize) -> &'s str {
        &self.source[start..self.end]
    }

    pub fn line(&self) -> usize {
        self.source[..self.end].matches('\n').count() + 1
    }

    /// Takes a token of this length.
    pub fn advance(&mut self, length: usize) -> &'s str {
        let (token, rest) = self.rest.split_at(length);
        self.end = self.position() + length;
        self.rest = rest.trim_start();
        while self.rest.starts_with('#') {
            // A backslash at the end of a line carries a comment on, unless it is escaped itself.
            let goes_on = |line: &str| {
                let backslashes = line.trim_end_matches(['\n', '\r']).bytes().rev();
                backslashes.take_while(|byte| *byte == b'\\').count() % 2 == 1
            };
            for line in self.rest.split_inclusive('\n') {
                self.rest = &self.rest[line.len()..];
                if !goes_on(line) {
                    break;
                }
            }
            self.rest = self.rest.trim_start();
        }
        token
    }

    pub fn accept(&mut self, symbol: &str) -> bool {
        let is_there = self.rest.starts_with(symbol);
        if is_there {
            self.advance(symbol.len());
        }
        is_there
    }

    pub fn accept_word(&mut self, word: &str) -> bool {
        self.peek_word() == word && self.accept(word)
    }

    /// Takes a symbol or a keyword.
    pub fn expect(&mut self, token: &str) -> Parsed<()> {
        let is_there = match word_length(token) {
            0 => self.accept(token),
            _ => self.accept_word(token),
        };
        is_there
            .then_some(())
            .ok_or_else(|| self.needs(&format!("`{token}`")))
    }

    pub fn peek_word(&self) -> &'s str {
        &self.rest[..word_length(self.rest)]
    }

    /// Takes a word, with the sign that must stand in front of it.
    pub fn word_after(&mut self, sign: &str) -> Option<&'s str> {
        let length = word_length(self.rest.strip_prefix(sign)?);
        (length > 0).then(|| self.advance(sign.len() + length))
    }

    pub fn variable(&mut self) -> Parsed<&'s str> {
        self.word_after("$").ok_or_else(|| self.needs("a variable"))
    }

    /// Items with a separator between them, up to the closing bracket.
    pub fn items<T>(
        &mut self,
        [separator, closing]: [&str; 2],
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        // Only a record may have a comma at its end.
        while self.accept(separator) && !(closing == "}" && self.rest.starts_with('}')) {
            items.push(item(self)?);
        }
        self.expect(closing).map(|()| items)
    }

    /// Parses a node one level down.
    pub fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let outer = std::mem::replace(&mut self.least_depth_left, self.depth_left);
        self.deepen()?;
        self.depth_left -= 1;
        let parsed = parse(self)?;
        self.depth_left += 1;
        self.least_depth_left = self.least_depth_left.min(outer);
        Ok(parsed)
    }

    /// Counts a node that is put above the one in hand.
    pub fn deepen(&mut self) -> Parsed<()> {
        self.least_depth_left = (self.least_depth_left.checked_sub(1))
            .ok_or("the jq expression nests too deeply; share it among several boxes")?;
        Ok(())
    }

    pub fn needs(&self, wanted: &str) -> String {
        match self.rest {
            "" => format!("the jq expression ends where it needs {wanted}"),
            rest if rest.starts_with('\'') => {
                "jq has text in double quotes, which inside a parameter are written \\\"".to_owned()
            }
            rest => format!("the jq expression needs {wanted} at `{rest:.40}`"),
        }
    }
}

fn word_length(text: &str) -> usize {
    let is_letter = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'_';
    match text.starts_with(|c: char| c.is_ascii_digit()) {
        true => 0,
        false => text.bytes().take_while(is_letter).count(),
    }
}
