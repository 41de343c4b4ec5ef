//! What the compiler writes and `record` runs, such as the steps of an expression. `build.rs` loads
//! this file too.

/// An expression, whose last step gives its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Expression<'a> {
    /// The steps.
    pub ops: &'a [Op],
    /// What they compare numbers with.
    pub ranges: Ranges<'a>,
    /// What they compare bytes with.
    pub patterns: &'a [Pattern<'a>],
    /// Whether it needs more than its own record.
    pub needs_area: bool,
}

/// Inclusive ranges of integers.
pub type Ranges<'a> = &'a [(i128, i128)];

/// The bytes that start a field, and the byte that fills the rest of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pattern<'a>(pub &'a [u8], pub u8);

/// The most `given` values that a record has.
pub const MAX_GIVEN: usize = 8;

/// An index into the steps of one expression.
pub type Step = u16;

/// One step. It gives a number, some bytes, or nothing. A flag is the number 0 or 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs, reason = "each step's comment names its parts")]
pub enum Op {
    Constant(i128),
    /// The record in hand, or the one this many `where`s further out.
    Record(u8),
    SectorSize,
    End,
    Origin,
    /// The place of a record in its array or its chain.
    Index(Step),
    /// A value that the link to a record supplied.
    Given {
        of: Step,
        slot: u8,
    },
    /// What a link leads to, with a value supplied.
    With {
        of: Step,
        slot: u8,
        value: Step,
    },
    /// Some bytes, which are big-endian if `test` holds. So are their parts.
    Ordered {
        of: Step,
        test: Step,
    },
    /// What the last `Ordered` found of some bytes.
    IsBig(Step),
    /// The offset of some bytes.
    Here(Step),
    /// The offset of the first record of their chain.
    Head(Step),
    /// Some of the bytes `of` a record.
    Part {
        of: Step,
        offset: u32,
        size: u32,
    },
    /// One element `of` an array.
    Element {
        of: Step,
        index: Step,
        size: u32,
    },
    /// The number that the bytes `of` a field hold. With no order, they have their own.
    Load {
        of: Step,
        reading: Reading,
        is_big: Option<bool>,
    },
    /// `body`, with `record` in hand.
    Within {
        record: Step,
        body: Step,
    },
    /// Bytes of the area. With `chain`, they follow those bytes in their chain.
    Target {
        at: Step,
        size: u32,
        chain: Option<Step>,
    },
    /// An array in the area. One that `may_end` sooner has only the elements that fit.
    Targets {
        at: Step,
        count: Step,
        stride: Step,
        size: u32,
        may_end: bool,
    },
    /// The first element `of` an array that passes `test`.
    First {
        of: Step,
        size: u32,
        test: Step,
    },
    /// The first record that passes `test`, going `from` one to the `next`.
    FirstInChain {
        from: Step,
        next: Step,
        test: Step,
    },
    /// The elements `of` an array before the first that passes `test`, or with none, that is zero.
    Until {
        of: Step,
        size: u32,
        test: Option<Step>,
    },
    /// The records of a chain before the first that passes `test`.
    UntilInChain {
        from: Step,
        next: Step,
        test: Step,
    },
    /// A record, unless it passes `test`.
    Unless {
        of: Step,
        test: Step,
    },
    /// The first record of a chain, unless it has none.
    Start(Step),
    /// How many elements an array has.
    Length {
        of: Step,
        size: u32,
    },
    /// How many records a chain has, unless it loops or is too long.
    ChainLength {
        from: Step,
        next: Step,
    },
    /// Whether there is anything.
    Has(Step),
    /// The result must fit a `u64`.
    Unsigned(Operator, Step, Step),
    /// The result must fit an `i64`.
    Signed(Operator, Step, Step),
    If {
        test: Step,
        then: Step,
        otherwise: Option<Step>,
    },
    /// Whether a number is in one of the expression's ranges from `start` up to `end`.
    In {
        of: Step,
        start: u32,
        end: u32,
    },
    /// Whether some bytes match one of the expression's patterns from `start` up to `end`.
    Matches {
        of: Step,
        start: u32,
        end: u32,
    },
    /// Whether two fields have the same bytes.
    Same(Step, Step),
}

/// How bytes hold a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reading {
    /// An unsigned integer, or a GUID if there are 16 bytes.
    Plain,
    /// A signed integer.
    TwosComplement,
    /// The first bit, and the width.
    Bits(u8, u8),
}

/// An operator between two values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs, reason = "they are Rust's")]
pub enum Operator {
    Mul,
    Div,
    Rem,
    Add,
    Sub,
    Shl,
    Shr,
    BitAnd,
    BitXor,
    BitOr,
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
    And,
    Or,
}

/// What a link leads to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// A record, or any other value.
    One,
    /// A counted array of them.
    Array,
    /// Counted bytes or text, which are one value.
    Run,
    /// The first record of a chain.
    Chain,
    /// The record that follows its holder in a chain.
    Next,
    /// A copy of a record, whose own links lead nowhere new.
    Copy,
}

/// How a part of a label or a UUID becomes text. A flag says whether it is big-endian, unless
/// its record chooses that.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    /// An integer of this many bytes.
    Number(u8),
    /// A GUID.
    Guid(Option<bool>),
    /// Plain bytes. In a label they are UTF-8 if they can be, and otherwise Latin-1.
    Bytes,
    /// UTF-8.
    Utf8,
    /// A DOS code page.
    Oem,
    /// UTF-16.
    Utf16(Option<bool>),
    /// Latin-1, even where the bytes could be UTF-8.
    Latin1,
}

/// What a format is for. It displays as blkid spells it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Usage {
    /// It holds files.
    Filesystem,
    /// It is a member of an array or a pool, which holds volumes of its own.
    Raid,
    /// It holds an encrypted volume.
    Crypto,
    /// It is a partition table.
    Table,
    /// Anything else, such as swap.
    Other,
}

impl Usage {
    #[allow(dead_code, reason = "only the compiler lists them")]
    pub(crate) const ALL: [Self; 5] =
        [Self::Filesystem, Self::Raid, Self::Crypto, Self::Table, Self::Other];

    /// The word for it.
    pub const fn as_str(self) -> &'static str {
        match self {
            Self::Filesystem => "filesystem",
            Self::Raid => "raid",
            Self::Crypto => "crypto",
            Self::Table => "table",
            Self::Other => "other",
        }
    }
}

impl core::fmt::Display for Usage {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.pad(self.as_str())
    }
}
