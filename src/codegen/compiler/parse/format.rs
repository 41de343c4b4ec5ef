//! A `format` block. With `for`, it stands for one block for each value.

use super::super::diagnostic::{Checked, Mistake, Sink};
use super::super::lex::{Line, Token};
use super::super::limits;
use super::super::program::Usage;
use super::super::source::Spanned;
use super::super::syntax::{Body, Format, Item, Let, Literal, Logic, PARTITION_LINES, Partitions};
use super::cursor::Cursor;
use super::expression::{expression, list};
use super::logic;

const KEYWORDS: [&str; 7] =
    ["link", "signature", "require", "let", "erase", "partition", "partitions"];

/// A line of a format, and those of the block that it opens.
pub type Statement<'a> = (Line<'a>, Vec<Line<'a>>);

/// `first` is the line that opens the block.
pub fn items<'a>(first: &Line<'a>, lines: &[Statement<'a>], sink: &mut Sink<'_>) -> Vec<Item<'a>> {
    let mut items = Vec::new();
    let length = lines.iter().map(|(_, block)| 1 + block.len()).sum();
    while let Some(mut cursor) = Cursor::new(&first.tokens).filter(|_| !first.damaged)
        && let Some((mut item, count)) = sink.keep(header(&mut cursor, items.len(), length))
    {
        for (line, block) in lines {
            let cursor = Cursor::new(&line.tokens).filter(|_| !line.damaged);
            let read = cursor
                .and_then(|mut cursor| sink.keep(statement(&mut cursor, line, block, &mut item)));
            item.logic.incomplete |= read.is_none();
        }
        item.doc.clone_from(&first.doc);
        let is_last = item.logic.incomplete || items.len() + 1 == count;
        items.push(item);
        if is_last {
            break;
        }
    }
    items
}

/// The block for the value of `for` with this index, and how many values there are.
fn header<'a>(
    cursor: &mut Cursor<'_, 'a>,
    index: usize,
    lines: usize,
) -> Checked<(Item<'a>, usize)> {
    let help = |mistake: Box<Mistake>| {
        mistake.help("a format starts `format demo \"Demo firmware\" usage other {`")
    };
    cursor.advance();
    let name = cursor.word("the format's type").map_err(help)?;
    let mut names = Vec::new();
    while let Some(Token::Text(_)) = cursor.peek().filter(|_| names.len() < 2)
        && let Spanned { value: Literal::Text(value), span } = cursor.literal()?
    {
        names.push(Spanned { value, span });
    }
    if names.is_empty() || !cursor.keyword("usage") {
        return Err(help(cursor.expected(if names.is_empty() {
            "its name, in quotes"
        } else {
            "`usage`"
        })));
    }
    let (word, usages) = (cursor.word("a usage").map_err(help)?, Usage::ALL.map(Usage::as_str));
    let usage =
        Usage::ALL.into_iter().find(|usage| usage.as_str() == word.value).ok_or_else(|| {
            Mistake::new(word.span, format!("unknown usage `{}`", word.value))
                .help(format!("the usages are {}", usages.join(", ")))
                .suggest(word.value, usages)
        })?;
    let (mut logic, mut count) = (Logic::default(), 1);
    if cursor.keyword("for") {
        let label = cursor.word("a label").map_err(help)?;
        if !cursor.keyword("in") {
            return Err(cursor.expected("`in`").help("write `for place in 512, 4096`"));
        }
        let mut values = list(cursor)?;
        count = values.len();
        if count * lines > limits::REPEATED_LINES {
            let message = format!(
                "this is past the limit of {} lines that `for` makes",
                limits::REPEATED_LINES
            );
            return Err(Mistake::new(label.span, message).help("move some lines into a struct"));
        }
        logic.values.push(Let {
            doc: Vec::new(),
            label,
            value: values.swap_remove(index),
            more: Vec::new(),
            spelling: None,
        });
    }
    cursor.mark("{").map_err(help)?;
    let format = Format {
        names,
        usage,
        signatures: Vec::new(),
        erased: Vec::new(),
        partition_types: None,
        partitions: Vec::new(),
    };
    let name = Spanned { value: name.value.to_owned(), span: name.span };
    Ok((
        Item {
            name,
            doc: Vec::new(),
            size: None,
            order: None,
            body: Body::Format(Box::new(format)),
            logic,
        },
        count,
    ))
}

fn statement<'a>(
    cursor: &mut Cursor<'_, 'a>,
    line: &Line<'a>,
    block: &[Line<'a>],
    item: &mut Item<'a>,
) -> Checked<()> {
    let Body::Format(format) = &mut item.body else { return Ok(()) };
    if cursor
        .piece()
        .is_some_and(|word| KEYWORDS.contains(&word) && logic::KEYWORDS.contains(&word))
    {
        return logic::line(cursor, line.doc.clone(), &mut item.logic);
    }
    match cursor.word("a keyword")? {
        Spanned { value: "signature", .. } => format.signatures.extend(list(cursor)?),
        Spanned { value: "erase", .. } => format.erased.extend(list(cursor)?),
        Spanned { value: "partitions", .. } => format.partitions.push(partitions(cursor, block)?),
        Spanned { value: "partition", .. } => {
            let mut constant = || {
                cursor.word("a type").map_err(|it| {
                    it.help("write `partition LINUX_SWAP LINUX_SWAP`, for a GPT and an MBR")
                })
            };
            format.partition_types = Some([constant()?, constant()?]);
        }
        Spanned { value, span } => {
            return Err(Mistake::new(span, format!("a format has no line `{value}`"))
                .help(format!(
                    "its lines are {}; fields belong in a struct that it links to",
                    KEYWORDS.join(", ")
                ))
                .suggest(value, KEYWORDS));
        }
    }
    cursor.end()
}

fn partitions<'a>(cursor: &mut Cursor<'_, 'a>, block: &[Line<'a>]) -> Checked<Partitions<'a>> {
    let list = expression(cursor)?;
    let condition = cursor.keyword("where").then(|| expression(cursor)).transpose()?;
    cursor.mark("{").map_err(|it| it.help("write `partitions slots where blocks > 0 {`"))?;
    let mut lines: [Option<_>; 5] = Default::default();
    for mut cursor in block.iter().filter(|it| !it.damaged).filter_map(|it| Cursor::new(&it.tokens))
    {
        let Spanned { value: key, span } = cursor.word("a keyword")?;
        let index = PARTITION_LINES.iter().position(|known| *known == key).ok_or_else(|| {
            Mistake::new(span, format!("a partition has no line `{key}`"))
                .help(format!("its lines are {}", PARTITION_LINES.join(", ")))
                .suggest(key, PARTITION_LINES)
        })?;
        if lines[index].replace(expression(&mut cursor)?).is_some() {
            let mistake = Mistake::new(span, format!("this partition already has a `{key}`"));
            return Err(mistake.help("keep one of the two"));
        }
        cursor.end().map_err(|it| it.help("a line reads `start block * 512`"))?;
    }
    Ok(Partitions { list, condition, lines })
}
