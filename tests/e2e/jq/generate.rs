//! Random expressions and messages.

use rand::RngExt;
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;

/// In a template `E` is any expression, `N` and `T` are ones that mostly give a number and a text,
/// and `P` is a path, and `R` a pattern. The fast path has all of these.
const PLAIN: &[&str] = &[
    "P",
    "P",
    "N",
    "T",
    ".",
    "null",
    "true",
    "[]",
    "{}",
    "E | E",
    "E + E",
    "E - E",
    "E * E",
    "E / E",
    "E == E",
    "E != E",
    "E < E",
    "N <= N",
    "N > E",
    "T >= T",
    "E and E",
    "E or E",
    "E // E",
    "E | not",
    "if E then E else E end",
    "if E then E elif E then E end",
    "select(E)",
    "empty",
    "[E]",
    "[E, E, E]",
    "{x: E, n, \"y z\": E}",
    "E as $v | [$v, E]",
    "E?",
    "try E catch 0",
    "P?",
    "E | .a",
    "E | .[N]",
    "E | .[T]?",
    ".l[N:N]",
    ".l | first",
    "E | last",
    "E | type",
    "E | length",
    "E | values",
    "E | numbers",
    "E | strings",
    "E | has(\"a\")",
    "E | IN(1, \"a\", null, 2.50)",
    "T | startswith(T)",
    "T | endswith(T)",
    "T | contains(T)",
    "T | split(T)",
    "T | test(R)",
    "T | test(R; \"i\")",
    "E | tonumber",
    "E | abs",
    "P = E",
    "P |= E",
    "P += N",
    "P //= E",
    "P *= E",
    "del(.n)",
    "E | del(.a, .s)",
    ". + {n: E, z: E}",
    ".r + .r",
    "P == []",
];
const NUMBERS: &[&str] = &[
    ".n",
    ".n",
    ".m",
    ".m",
    "0",
    "1",
    "2",
    "-1",
    "3",
    "0.5",
    "2.50",
    "-1.5",
    "100",
    "N + N",
    "N - N",
    "N * N",
    "N / N",
    "N % N",
    "N + N * N % N",
    "-N",
    "N | floor",
    "N | ceil",
    "N | round",
    "N | trunc",
    "N | fabs",
    "N | abs",
    "N | sqrt",
    "T | length",
    "T | utf8bytelength",
    "T | tonumber? // 7",
];
const TEXTS: &[&str] = &[
    ".s",
    ".s",
    ".t",
    "\"\"",
    "\"a\"",
    "\",\"",
    "\"é\\n\"",
    "\"12\"",
    "T + T",
    "\"<\\(E)>\\(N)\"",
    "E | tostring",
    "T | ascii_upcase",
    "T | ascii_downcase",
    "T | ltrimstr(T)",
    "T | rtrimstr(T)",
    "T | trim",
    "T | ltrim",
    "T | rtrim",
    "T | .[N:]",
    "T | .[:N]",
    "[E, T, N] | join(T)",
    ".l | join(\"-\")",
    "T | split(\",\")[N]",
];
const PATHS: &[&str] = &[
    ".n", ".s", ".a", ".l", ".r", ".r.a", ".r.b", ".a.a", ".none", ".none.a",
];
const ATOMS: &[&str] = &[
    "a", "b", ",", "1", "é", "Z", " ", ".", r"\d", r"\w", r"\W", r"\s", r"\S", r"\.", "[a-c]",
    "[^,é]", r"[\d.-]", "(a|12)", "(?:,|b+)",
];
const REPETITIONS: &[&str] = &["", "", "", "*", "+", "?", "{2}", "{1,}", "+?"];
/// Only the interpreter has these.
const GENERAL: &[&str] = &[
    "E, E",
    "E | .[]",
    "E | .[]?",
    ".l[]",
    "[..]",
    "[paths]",
    "try E catch .",
    ".l | map(E)",
    ".r | map_values(E)",
    "E | keys",
    "E | to_entries",
    ".r | with_entries(.value |= E)",
    "E | add",
    "E | any",
    "E | all",
    "E | flatten",
    "E | reverse",
    "E | sort",
    "E | unique",
    "E | min",
    "E | max",
    ".l | sort_by(E)",
    ".l | group_by(E)",
    ".l | unique_by(E)",
    ".l | max_by(E)",
    "E | contains(E)",
    "E | inside(E)",
    "E | indices(E)",
    "E | index(T)",
    "E | has(E)",
    "E | tojson",
    "E | tojson | fromjson",
    "E | @csv",
    "E | @tsv",
    "E | @sh",
    "E | @html",
    "E | @uri",
    "E | @base64",
    "@json \"x\\(E)\"",
    "T | explode",
    "T | explode | implode",
    "[range(T | length)]",
    "limit(2; E)",
    "first(E)",
    "last(E)",
    "nth(1; E)",
    "isempty(E)",
    "any(E; E)",
    "IN(E; E)",
    "reduce E as $v ([E]; [., $v])",
    "foreach E as $v (0; . + 1; [., $v, E])",
    "E as [$p, {a: $q}] | [$p, $q]",
    "[E as {a: $p} ?// [$p] ?// $p | $p]",
    "{(E | values): E}",
    "label $out | E, break $out, E",
    "def f(g): [g, g]; f(E)",
    "def f($p; $q): [$p, $q]; f(E; E)",
    "error(E)",
    "path(P, .l[]?)",
    "getpath([T])",
    "setpath([T, 1]; E)",
    "delpaths([[T], [\"l\", N]])",
    "del(.l[N, N])",
    "del(.l[N:N], P)",
    ".l[N % 9] = E",
    ".l[N:N] = [E]",
    ".l[]? |= E",
    "(P, P) = E",
    "(.. | numbers) |= . + 1",
    "pick(P, P)",
    "[tostream]",
    "fromstream(tostream)",
    "walk(if type == \"string\" then T else . end)",
    "[.l, .l] | transpose",
    "E | toboolean",
    "T | test(\"^\\\\w+,\")",
    "T | [match(\"(a)|(?<x>É)\"; \"gi\")]",
    "T | gsub(\"[,\\\\s]\"; T)",
    "T | capture(\"(?<d>\\\\d+)\")",
    "T | [splits(\", *\")]",
    "N * 86400 | floor | todate",
];

const USUAL_NUMBERS: &[&str] = &[
    "0", "1", "2", "-3", "7", "1024", "0.1", "2.50", "-0.75", "1.0", "99.99",
];
/// jq would round some of these, and respell the others.
const EXTREME_NUMBERS: &[&str] = &[
    "9007199254740993",
    "9223372036854775807",
    "-9223372036854775808",
    "18446744073709551615",
    "1e3",
    "1.5E-7",
    "1e308",
    "-0",
    "-0.0",
    "0.00001",
    "123456.7890123456789",
];
const STRINGS: &[&str] = &[
    r#""""#,
    r#""a""#,
    r#""a,b,,c""#,
    r#""12""#,
    r#""Ab 1\n""#,
    r#""-2.50""#,
    r#"" 7 ""#,
    r#""+1""#,
    r#""true""#,
    r#""Zoë, É😀""#,
    r#""\u0061\/""#,
    r#""say \"a\"\t\\""#,
    r#""\ud83d\ude00\u007f""#,
    r#""a text of more than sixteen bytes, \n and then some""#,
];

pub struct Generator {
    pub random: StdRng,
    /// Whether to use what only the interpreter has.
    pub is_general: bool,
    pub has_extreme_numbers: bool,
}

impl Generator {
    pub fn expression(&mut self) -> String {
        let depth = self.random.random_range(1..4);
        self.expand('E', depth)
    }

    fn expand(&mut self, hole: char, depth: u32) -> String {
        let templates = match hole {
            'E' if self.is_general && self.random.random() => GENERAL,
            'E' => PLAIN,
            'N' => NUMBERS,
            'T' => TEXTS,
            'R' => return self.pattern(),
            _ => return self.pick(PATHS).to_owned(),
        };
        let mut template = self.pick(templates);
        while depth == 0 && template.len() > 1 && template.contains(['E', 'N', 'T']) {
            template = self.pick(templates);
        }
        let mut expression = String::from("(");
        for (at, character) in template.char_indices() {
            let is_in_word = template[..at].ends_with('I');
            match character {
                'E' | 'N' | 'T' | 'P' | 'R' if !is_in_word => {
                    expression += &self.expand(character, depth.saturating_sub(1));
                }
                _ => expression.push(character),
            }
        }
        expression + ")"
    }

    fn pattern(&mut self) -> String {
        let mut pattern = self.pick(&["", "", "^", r"\b", "x|"]).to_owned();
        for _ in 0..self.random.random_range(1..4) {
            pattern = pattern + self.pick(ATOMS) + self.pick(REPETITIONS);
        }
        serde_json::Value::from(pattern + self.pick(&["", "", "$", r"\b"])).to_string()
    }

    /// Mostly a record whose fields have the types that expressions expect.
    pub fn message(&mut self) -> String {
        if self.random.random_ratio(1, 12) {
            return self.value(2);
        }
        let space = if self.random.random_ratio(1, 5) {
            " "
        } else {
            ""
        };
        let mut fields = Vec::new();
        for name in ["n", "s", "a", "m", "l", "t", "r"] {
            let value = match name {
                _ if self.random.random_ratio(1, 15) => continue,
                _ if self.random.random_ratio(1, 15) => self.value(1),
                "n" | "m" => self.number(),
                "s" | "t" => self.pick(STRINGS).to_owned(),
                "l" => self.list(1),
                "r" => self.record(1),
                _ => self.value(2),
            };
            fields.push(format!("\"{name}\":{space}{value}"));
        }
        format!("{{{}}}", fields.join(&format!(",{space}")))
    }

    fn value(&mut self, depth: u32) -> String {
        match self.random.random_range(0..if depth == 0 { 5 } else { 7 }) {
            0 => self.pick(&["null", "true", "false"]).to_owned(),
            1 | 2 => self.number(),
            3 | 4 => self.pick(STRINGS).to_owned(),
            5 => self.list(depth - 1),
            _ => self.record(depth - 1),
        }
    }

    fn number(&mut self) -> String {
        let is_extreme = self.has_extreme_numbers && self.random.random_ratio(1, 5);
        self.pick(if is_extreme {
            EXTREME_NUMBERS
        } else {
            USUAL_NUMBERS
        })
        .to_owned()
    }

    fn list(&mut self, depth: u32) -> String {
        let items = (0..self.random.random_range(0..5)).map(|_| self.value(depth));
        format!("[{}]", Vec::from_iter(items).join(", "))
    }

    fn record(&mut self, depth: u32) -> String {
        let names = &["b", "a", "\\u00e9"][..self.random.random_range(0..4)];
        let fields = names
            .iter()
            .map(|name| format!("\"{name}\":{}", self.value(depth)));
        format!("{{{}}}", Vec::from_iter(fields).join(","))
    }

    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices.choose(&mut self.random).expect("there are some")
    }
}
