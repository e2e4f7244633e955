//! The functions of `aggregate`, such as `p95(latency)`.

use crate::wording::{clipped, suggestion};

const NAMES: [&str; 10] = [
    "count", "distinct", "sum", "avg", "min", "max", "first", "last", "list", "median",
];

#[derive(Clone, Debug)]
pub struct Function {
    pub statistic: Statistic,
    /// Only `count()` has none.
    pub field: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Statistic {
    Count,
    Distinct,
    Sum,
    Avg,
    Min,
    Max,
    First,
    Last,
    List,
    /// From 0 to 100.
    Percentile(f64),
}

impl Function {
    /// An error is a title and a hint.
    pub(super) fn parse(text: &str) -> Result<Self, (String, String)> {
        let call = text.trim().strip_suffix(')');
        let Some((name, field)) = call.and_then(|call| call.split_once('(')) else {
            return Err((
                format!("`{}` is not a function of a field", clipped(text, 40)),
                r#"write it as in "count()" or "sum(amount)""#.to_owned(),
            ));
        };
        let (name, field) = (name.trim().to_lowercase(), field.trim());
        let statistic = Statistic::named(&name).ok_or_else(|| unknown(&name))?;
        let field = match (statistic, field.split_once(' ')) {
            (Statistic::Count, _) if matches!(field, "" | "*") => None,
            (Statistic::Count, Some((word, rest))) if word.eq_ignore_ascii_case("distinct") => {
                let hint = format!("write `distinct({})`", clipped(rest, 40));
                return Err(("`count` takes only the name of a field".to_owned(), hint));
            }
            _ if field.is_empty() => {
                let hint = format!("write it as in `{name}(amount)`");
                return Err((format!("`{name}` needs a field"), hint));
            }
            _ => Some(field.to_owned()),
        };
        Ok(Self { statistic, field })
    }
}

impl Statistic {
    fn named(name: &str) -> Option<Self> {
        Some(match name {
            "count" => Self::Count,
            "distinct" => Self::Distinct,
            "sum" => Self::Sum,
            "avg" => Self::Avg,
            "min" => Self::Min,
            "max" => Self::Max,
            "first" => Self::First,
            "last" => Self::Last,
            "list" => Self::List,
            "median" => Self::Percentile(50.0),
            _ => {
                let is_decimal = |it: &&str| it.bytes().all(|it| matches!(it, b'0'..=b'9' | b'.'));
                let percent = name.strip_prefix('p').filter(is_decimal)?.parse().ok();
                Self::Percentile(percent.filter(|it| *it <= 100.0)?)
            }
        })
    }
}

fn unknown(name: &str) -> (String, String) {
    let meant = match name {
        "mean" | "average" => Some("avg"),
        "count_distinct" | "distinct_count" | "nunique" | "unique" | "uniq" => Some("distinct"),
        "array_agg" | "collect" => Some("list"),
        "total" => Some("sum"),
        "p999" => Some("p99.9"),
        _ => None,
    };
    let meant = meant.map(|other| format!("did you mean `{other}`?"));
    let all = format!("there are {}, and p0 to p100", NAMES.join(", "));
    (
        format!("`aggregate` has no function `{}`", clipped(name, 40)),
        meant.or_else(|| suggestion(name, NAMES)).unwrap_or(all),
    )
}
