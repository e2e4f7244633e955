//! All that the top of a table says about the rest of it.

use ak_message::excerpt;
use serde::{Deserialize, Serialize};

use super::cells::{Content, Conventions, DecimalMark, Rule};
use super::header::Header;
use super::number::Shape;
use super::quotes;
use super::repeats::Repeats;
use super::rows::{BadQuote, Cell, Quoting, Syntax, is_blank, next_line};
use super::sniff::{SAMPLE_ROWS, Sample, SampleRow};
use super::survey::{Circumstances, Survey, is_plain_word};
use super::titles::{Comments, taken_for_header};
use crate::codec::{Part, Unreadable};
use crate::spec::{Dialect, Format, InputSpec};

/// So much of a file is searched for the first value of a column.
pub(super) const LOOKAHEAD_BYTES: usize = 1 << 20;

/// It is part of the format of checkpoints.
#[derive(Serialize, Deserialize)]
pub(super) struct Layout {
    pub syntax: Syntax,
    pub header: Header,
    /// How many columns every record has. A spreadsheet pads its rows with more, which are empty.
    pub present: usize,
    pub rules: Vec<Rule>,
    /// See [`Conventions::quotes_sparingly`].
    pub quotes_sparingly: bool,
    /// Whether the last name of the header is quoted.
    pub quotes_names: bool,
}

/// What has been read of a table.
pub(super) struct Top<'a> {
    /// Whole lines.
    pub text: &'a [u8],
    pub line: u64,
    /// Whether the table ends there.
    pub is_whole: bool,
    /// How many rows must be seen, if it has so many.
    pub wanted_rows: usize,
}

pub(super) struct Head {
    pub layout: Layout,
    pub decimal: DecimalMark,
    /// Where the rows start.
    pub body: usize,
    pub warnings: Vec<String>,
    /// Whether it has seen too little: no whole header, or no row.
    pub lacks_rows: bool,
    /// Whether more rows may tell more about a column.
    pub has_open_columns: bool,
}

pub(super) fn conventions(
    syntax: Syntax,
    dialect: &Dialect,
    quotes_sparingly: bool,
) -> Conventions {
    Conventions {
        delimiter: syntax.delimiter,
        nulls: dialect.nulls.clone(),
        keeps_formulas: dialect.keeps_formulas,
        quotes_sparingly,
        is_sheet: syntax.quoting == Quoting::Sheet,
    }
}

impl Head {
    /// Gives `None` if there is no row in `top` at all, or the header goes on after it.
    pub fn of(top: &Top<'_>, spec: &InputSpec, part: &Part) -> Result<Option<Self>, Unreadable> {
        let (dialect, mut warnings) = (&spec.dialect, Vec::new());
        let mut sample = from_header_on(top, spec, &mut warnings).map_err(Unreadable::because)?;
        let (text, syntax) = (top.text, sample.syntax);
        let conventions = conventions(syntax, dialect, false);
        let has_header = dialect.header.is_some() || dialect.columns.is_none();
        let Some(first) = sample.rows.first() else {
            return Ok(None);
        };
        let (line, start) = (first.line, first.start);
        let unfit = |why: String| Unreadable::because(why).at(line);
        let names = has_header.then(|| sample.rows.remove(0));
        let written = match &names {
            Some(SampleRow { row, cells, .. }) => match row.bad_quote {
                Some(BadQuote::Open) if !top.is_whole => return Ok(None),
                Some(_) => return Err(unfit(super::BAD_QUOTE.to_owned())),
                None => Header::written_in(cells, text, &conventions),
            },
            None => Ok(Vec::new()),
        };
        let mut header = match &dialect.columns {
            Some(given) => {
                let given = given.iter().map(|name| name.trim().to_owned());
                let mut header = Header::new(given.collect(), &mut warnings).map_err(unfit)?;
                let same_width = written.ok().filter(|it| it.len() == header.names.len());
                header.written = same_width.unwrap_or(header.written);
                header
            }
            None => Header::new(written.map_err(unfit)?, &mut warnings).map_err(unfit)?,
        };
        let cells = names.as_ref().map_or(&[][..], |it| &it.cells);
        let is_spaced = |it: &Cell| it.is_quoted || it.raw(text).starts_with(b" ");
        header.is_spaced = dialect.columns.is_none()
            && cells.iter().skip(1).all(is_spaced)
            && cells
                .iter()
                .skip(1)
                .all(|it| text[..it.start].ends_with(b" \"") || !it.is_quoted);
        let body = names.as_ref().map_or(start, |it| it.row.next);
        let mut layout = Layout {
            syntax,
            present: header.named,
            rules: Vec::new(),
            quotes_sparingly: false,
            quotes_names: cells.last().is_some_and(|it| it.is_quoted),
            header,
        };

        let mut survey = Survey::new(layout.header.names.len(), &conventions);
        let (rows, has_seen_all) = survey_rows(&mut survey, &layout, top, body, part.is_prompt);
        let quotes_a_name =
            (cells.iter()).any(|it| it.is_quoted && is_plain_word(it.trimmed(text)));
        let has_bare_name = cells.iter().any(|it| !it.is_quoted && !it.is_empty());
        let is_signal =
            cells.first().is_some_and(|it| it.is_quoted) && quotes_a_name || cells.len() == 1;
        let circumstances = Circumstances {
            decimal: dialect.decimal,
            quotes_on_purpose: has_bare_name && is_signal,
            is_whole: has_seen_all && !part.is_one_of_many && !part.is_growing,
        };
        let decimal;
        (decimal, layout.rules) =
            survey.conclude(&layout.header.names, &circumstances, &mut warnings);
        layout.present = layout.present.max(survey.filled_width());
        layout.quotes_sparingly = !survey.quotes_words
            && (has_bare_name || !quotes_a_name)
            && (survey.has_bare_cells() || circumstances.quotes_on_purpose)
            && !conventions.is_sheet;
        if let Some(names) = names.filter(|_| dialect.header.is_none()) {
            warnings.extend(looks_like_data(&sample, &names, &layout));
        }
        if let Some(unknown) = (dialect.types.names()).find(|it| !layout.header.names.contains(it))
        {
            let why = format!(
                "--types names `{}`, and it has no such column",
                excerpt(unknown, 80)
            );
            match part.is_one_of_many {
                true => warnings.push(why),
                false => return Err(unfit(why)),
            }
        }
        Ok(Some(Self {
            layout,
            decimal,
            body,
            warnings,
            lacks_rows: rows == 0,
            has_open_columns: !survey.open_columns().is_empty(),
        }))
    }
}

/// The sample whose first row is the header, or the first row of a table that has none.
fn from_header_on<'a>(
    top: &Top<'a>,
    InputSpec {
        format, dialect, ..
    }: &InputSpec,
    warnings: &mut Vec<String>,
) -> Result<Sample<'a>, String> {
    let text = top.text;
    // Excel reads, and some programs write, a first line that names the delimiter.
    let announced = match text[..next_line(text, 0)] {
        [b's', b'e', b'p', b'=', it, b'\n'] | [b's', b'e', b'p', b'=', it, b'\r', b'\n'] => {
            Some(it)
        }
        _ => None,
    };
    let announced = announced.filter(|_| top.line == 1 && dialect.header != Some(1));
    let mut start = announced.map_or((0, top.line), |_| (next_line(text, 0), 2));
    while start.1 < dialect.header.unwrap_or(0) && start.0 < text.len() {
        start = (next_line(text, start.0), start.1 + 1);
    }
    let sniff = |start| Sample::sniff(text, start, (*format, announced), dialect);
    let mut sample = match dialect.header.is_some() || dialect.columns.is_some() {
        true => sniff(start)?,
        false => below_titles(Comments::of(text, start), || sniff(start), sniff, warnings)?,
    };
    let Syntax { delimiter, quoting } = sample.syntax;
    if *format == Format::Tsv && delimiter != b'\t' && dialect.delimiter.is_none() {
        let delimiter = char::from(delimiter);
        warnings.push(format!(
            "it has no tabs, and has been read with `{delimiter}` between its cells; --delimiter decides that"
        ));
    }
    if dialect.quote.is_none() && quoting == Quoting::Backslash {
        warnings.push(super::BACKSLASHES.to_owned());
    }
    sample.rows.truncate(top.wanted_rows + 1);
    Ok(sample)
}

fn below_titles<'a>(
    comments: Comments,
    sniff_all: impl Fn() -> Result<Sample<'a>, String>,
    sniff: impl Fn((usize, u64)) -> Result<Sample<'a>, String>,
    warnings: &mut Vec<String>,
) -> Result<Sample<'a>, String> {
    let mut sample = sniff(comments.end)?;
    if !comments.is_empty() {
        // With nothing below them, lines that are alike are a table.
        let is_table =
            |all: &Sample<'_>| all.rows.iter().all(|it| it.cells.len() == all.width.max(2));
        let all = sample.rows.is_empty().then(&sniff_all).and_then(Result::ok);
        let other = match comments.header(&sample) {
            Some(start) => Some(sniff(start)?),
            None => all.filter(is_table),
        };
        if let Some(other) = other {
            warnings.extend(other.rows.first().map(|it| taken_for_header(it.line)));
            return Ok(other);
        }
    }
    let titles = sample.title_rows()?;
    let is_guess = titles > 0 || comments.is_doubtful(&sample);
    sample.rows.drain(..titles);
    warnings.extend(
        sample
            .rows
            .first()
            .filter(|_| is_guess)
            .map(|it| taken_for_header(it.line)),
    );
    Ok(sample)
}

/// Returns how many rows it has seen, and whether those are all.
fn survey_rows(
    survey: &mut Survey<'_>,
    layout: &Layout,
    top: &Top<'_>,
    mut at: usize,
    looks_ahead: bool,
) -> (usize, bool) {
    let (text, width, repeats) = (top.text, layout.header.names.len(), Repeats::new(layout));
    let (mut rows, mut cells, mut columns) = (0, Vec::new(), Vec::from_iter(0..width));
    while at < text.len() {
        if rows >= top.wanted_rows.min(SAMPLE_ROWS) {
            columns.retain(|it| survey.is_open(*it));
            if columns.is_empty() || !looks_ahead || at >= LOOKAHEAD_BYTES {
                return (rows, false);
            }
        }
        let row = quotes::cut(layout.syntax, width, (text, at), &mut cells);
        at = row.next;
        if row.bad_quote == Some(BadQuote::Open) && !top.is_whole {
            break;
        }
        let is_names = repeats.has_only_names(text, &cells);
        if is_names && rows > 0 && width > 1 {
            // The rows after it may have their columns in another order.
            return (rows, false);
        }
        let fits = cells.len() >= layout.header.named || layout.syntax.quoting == Quoting::Sheet;
        rows += usize::from(!is_blank(text, &cells));
        if row.bad_quote.is_none() && fits && !is_names {
            for column in columns.iter().take_while(|it| **it < cells.len()) {
                survey.add(*column, &cells[*column], text);
            }
        }
    }
    (rows, top.is_whole)
}

/// A file that has no header would lose its first row.
fn looks_like_data(sample: &Sample<'_>, names: &SampleRow, layout: &Layout) -> Option<String> {
    let is_number = |cell: &Cell| Shape::of(cell.trimmed(sample.text)).is_some();
    let of_numbers =
        (names.cells.iter().zip(&layout.rules)).filter(|it| it.1.content == Content::Numbers);
    let mut of_numbers = of_numbers.map(|it| it.0).peekable();
    let is_data = of_numbers.peek().is_some() && of_numbers.all(is_number);
    (is_data && !sample.has_years(names)).then(|| {
        format!(
            "line {} has been taken for its header, though it looks like data; --header LINE says that it is one, and --columns A,B,… that there is none",
            names.line
        )
    })
}
