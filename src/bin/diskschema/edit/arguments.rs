//! The command lines that change a disk. Their comments are the text of `--help`.

use std::path::PathBuf;

use clap::{ArgGroup, ArgMatches, Args, Subcommand, ValueEnum};
use diskschema::block::{HumanSize, InvalidSize};
use diskschema::fat::Serial;
use diskschema::gpt::Flag;
use diskschema::types::GptAttributes;
use diskschema::{DiskId, SectorSize, Uuid};

#[derive(Subcommand)]
#[command(defer = true)]
pub enum Edit {
    /// Write the table that an sfdisk script describes
    #[command(after_help = "Example:\n  printf 'label: gpt\\n,64M,U\\n,,L\\n' | diskschema apply \
                            new.img - --size 1G --write")]
    Apply {
        #[command(flatten)]
        target: Target,
        /// The script or its JSON, or `-` for standard input
        script: PathBuf,
        /// Add the script's partitions to the table, and do not replace it
        #[arg(long, conflicts_with = "array_lba")]
        append: bool,
        /// Change this one partition by the script's line; `, +` gives it all the room after it
        #[arg(long, value_name = "P", conflicts_with_all = ["append", "array_lba", "size"])]
        partition: Option<String>,
        /// Write nothing, and end with status 1 if the disk's table is not the script's
        #[arg(long, conflicts_with_all = ["append", "partition", "size", "write", "undo", "force"])]
        check: bool,
        /// Create the image, with this size, such as 512M
        #[arg(long)]
        size: Option<HumanSize>,
        #[command(flatten)]
        table: TableOptions,
    },
    /// Add one partition
    #[command(
        after_help = "Example:\n  diskschema add sd.img --size 2G --type swap --name swap --write"
    )]
    Add(Add),
    /// Take one partition out of the table, and leave its data
    #[command(after_help = "Example:\n  diskschema delete sd.img --partition swap --write")]
    Delete {
        #[command(flatten)]
        target: Target,
        /// The partition to delete
        #[arg(long, value_name = "P")]
        partition: String,
    },
    /// Change a partition's size, type, name or flags, or its FAT label
    #[command(
        after_help = "Example:\n  diskschema change sd.img --partition 1 --name esp --label EFI --write"
    )]
    Change(Box<Change>),
    /// Give the table and its partitions new ids, as after cloning
    #[command(after_help = "Example:\n  diskschema new-ids copy.img --write")]
    NewIds {
        #[command(flatten)]
        target: Target,
        /// Make the ids from this number, the same every time [default: random ids]
        #[arg(long, value_name = "N")]
        seed: Option<u64>,
        #[command(flatten)]
        online: Online,
    },
    /// Copy an image into a partition, or a boot loader to a place outside them
    #[command(
        after_help = "Example:\n  diskschema insert sd.img --partition root --input root.ext4.xz --write"
    )]
    Insert {
        #[command(flatten)]
        target: Target,
        /// The partition to fill. What follows the input in it stays
        #[arg(long, value_name = "P", required_unless_present = "offset")]
        partition: Option<String>,
        /// The byte of the disk at which the input is to start, such as 8K, outside the table and the partitions
        #[arg(long, value_name = "N", conflicts_with = "partition", value_parser = offset)]
        offset: Option<u64>,
        /// The image to copy, which is unpacked unless --raw is given, or `-` for standard input
        #[arg(long, value_name = "FILE")]
        input: PathBuf,
    },
    /// Copy files and trees into a FAT volume, as `cp -r` does
    #[command(
        after_help = "Example:\n  diskschema put sd.img config.txt overlays / --partition 1 --write"
    )]
    Put {
        #[command(flatten)]
        target: Target,
        /// The files and directories to copy. `DIR/.` stands for what is in DIR
        #[arg(required = true, value_name = "SOURCE")]
        sources: Vec<PathBuf>,
        /// A directory in the volume, or a name for the one copy. With `/` at its end it is a directory, and is made
        dest: String,
        /// The partition that has the volume [default: the only one with a file system]
        #[arg(long, value_name = "P")]
        partition: Option<String>,
    },
    /// Remove files from a FAT volume
    #[command(
        after_help = "Example:\n  diskschema rm sd.img /overlays --recursive --partition 1 --write"
    )]
    Rm {
        #[command(flatten)]
        target: Target,
        /// The files, or the empty directories, to remove
        #[arg(required = true, value_name = "PATH")]
        paths: Vec<String>,
        /// Remove directories with all that is in them
        #[arg(long, short)]
        recursive: bool,
        /// The partition that has the volume [default: the only one with a file system]
        #[arg(long, value_name = "P")]
        partition: Option<String>,
    },
    /// Make a FAT volume, in a partition or on the whole disk
    #[command(
        after_help = "Example:\n  diskschema format new.img --partition 1 --label BOOT --write"
    )]
    Format {
        #[command(flatten)]
        target: Target,
        /// The partition to format [default: the whole disk]
        #[arg(long, value_name = "P")]
        partition: Option<String>,
        /// The type of FAT [default: by the partition's type and size]
        #[arg(long)]
        fat: Option<FatBits>,
        /// The label, of 11 characters at most
        #[arg(long, value_name = "L")]
        label: Option<String>,
        /// The serial number, such as 1234-ABCD [default: random]
        #[arg(long, value_parser = serial)]
        serial: Option<Serial>,
        /// Make the serial number from this number, the same every time
        #[arg(long, value_name = "N")]
        seed: Option<u64>,
        /// Fill it with what is in this directory [default: it is empty]
        #[arg(long, value_name = "DIR")]
        from: Option<PathBuf>,
        /// Create the image, with this size, such as 1440K
        #[arg(long, conflicts_with = "partition")]
        size: Option<HumanSize>,
    },
    /// Fit the table to the disk, and a partition to the free space after it
    #[command(after_help = "Example:\n  diskschema grow sd.img --partition 2 --write")]
    Grow {
        #[command(flatten)]
        target: Target,
        /// The partition to enlarge. Its file system is not resized
        #[arg(long, value_name = "P")]
        partition: Option<String>,
        /// End the partition on a multiple of this, such as 1M, as LUKS needs
        #[arg(long, value_name = "SIZE", requires = "partition")]
        align: Option<HumanSize>,
        #[command(flatten)]
        online: Online,
    },
    /// Enlarge an image file, or trim it to its last partition, and fit its table to that
    #[command(after_help = "Example:\n  diskschema resize sd.img --size +2G --partition 2 --write")]
    Resize {
        #[command(flatten)]
        target: Target,
        /// The new size, such as 8G; +2G for that much more; or min for the least that holds its partitions
        #[arg(long, value_parser = new_size, conflicts_with = "undo")]
        size: NewSize,
        /// The partition to enlarge too. Its file system is not resized
        #[arg(long, value_name = "P")]
        partition: Option<String>,
    },
    /// Change between MBR, GPT and a hybrid, with the data left in place
    #[command(after_help = "Example:\n  diskschema convert sd.img gpt --undo sd.undo --write")]
    Convert {
        #[command(flatten)]
        target: Target,
        /// The kind of table to have. `protective` makes a hybrid a plain GPT again
        kind: Kind,
        /// For a hybrid, a partition to list in the MBR, perhaps with its type there. Give it up to three times
        #[arg(long, value_name = "P[:TYPE]", required_if_eq("kind", "hybrid"))]
        partition: Vec<String>,
        #[command(flatten)]
        table: TableOptions,
    },
    /// Set fields by their dump paths; checksums and mirror copies follow
    #[command(
        after_help = "Example:\n  diskschema set sd.img 'gpt.primary.entries[0].name=boot' --write"
    )]
    Set {
        #[command(flatten)]
        target: Target,
        /// A path as `dump` prints it, and a number, true or false, a GUID, a name, text or hex
        #[arg(required = true, value_name = "PATH=VALUE", value_parser = assignment)]
        fields: Vec<(String, String)>,
        #[command(flatten)]
        online: Online,
    },
    /// Restore a damaged table or FAT32 boot sector from its sound copy
    #[command(after_help = "Example:\n  diskschema repair sd.img --undo sd.undo --write")]
    Repair {
        #[command(flatten)]
        target: Target,
    },
    /// Put back what --undo saved
    #[command(after_help = "Example:\n  diskschema undo sd.img sd.undo --write")]
    Undo {
        #[command(flatten)]
        target: Target,
        /// The undo file
        file: PathBuf,
        #[command(flatten)]
        online: Online,
    },
}

// The disk that a command changes, and whether it really does. As a doc comment, this would
// replace the summary of each command.
#[derive(Args)]
pub struct Target {
    /// The raw image or block device to change
    pub image: PathBuf,
    /// Write the plan, and do not only print it
    #[arg(long)]
    pub write: bool,
    /// First save the old sectors to this new file, for `undo`
    #[arg(long, value_name = "FILE")]
    pub undo: Option<PathBuf>,
    /// Accept the plan's hazards, such as overwriting a boot loader
    #[arg(long)]
    pub force: bool,
    /// Print each write of the plan, and not only their sum
    #[arg(long, short)]
    pub verbose: bool,
    /// Print the plan as JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Online {
    /// Work on a disk that is in use, if no partition is moved, cut or removed
    #[arg(long)]
    pub online: bool,
}

#[derive(Args)]
pub struct Add {
    #[command(flatten)]
    pub target: Target,
    /// Its size: bytes such as 512M, or sectors such as 2048s [default: max, the largest free space]
    #[arg(long, value_parser = size)]
    pub size: Option<Amount>,
    /// Its first sector, or a byte with a unit, such as 4M [default: the first MiB that has room]
    #[arg(long, value_parser = start)]
    pub start: Option<Amount>,
    /// A name such as "EFI System" or swap, a GUID, sgdisk's code such as 8200, or an MBR's
    #[arg(long = "type", value_name = "TYPE", default_value = "linux")]
    pub partition_type: String,
    /// Its name. GPT only
    #[arg(long)]
    pub name: Option<String>,
    /// Its number. In an MBR, 5 and up are logical [default: the lowest that is free]
    #[arg(long, value_name = "N")]
    pub number: Option<u32>,
    /// Its GUID. GPT only [default: random]
    #[arg(long, value_name = "GUID", value_parser = guid)]
    pub uuid: Option<Uuid>,
    /// Make its GUID from this number, the same every time
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// Set an MBR's active flag, or a GPT's attribute for legacy BIOS boot
    #[arg(long)]
    pub bootable: bool,
    /// Its attributes as sfdisk spells them, such as RequiredPartition,60. GPT only
    #[arg(long)]
    pub attrs: Option<GptAttributes>,
    #[command(flatten)]
    pub online: Online,
}

#[derive(Args)]
#[command(group(ArgGroup::new("changes").required(true).multiple(true)))]
pub struct Change {
    #[command(flatten)]
    pub target: Target,
    /// The partition to change. Repeat it for several, each before its own options [default: the table's id, or a volume on the whole disk]
    #[arg(long, value_name = "P")]
    pub partition: Vec<String>,
    /// Its new size: bytes such as 512M, sectors such as 2048s, or max. No file system is resized
    #[arg(long, group = "changes", value_parser = size, requires = "partition")]
    pub size: Vec<Amount>,
    /// A name such as "EFI System" or swap, a GUID, sgdisk's code such as 8200, or an MBR's
    #[arg(long = "type", value_name = "TYPE", group = "changes", requires = "partition")]
    pub partition_type: Vec<String>,
    /// Its name. GPT only
    #[arg(long, group = "changes", requires = "partition")]
    pub name: Vec<String>,
    /// Its GUID, or the table's id
    #[arg(long, value_name = "ID", group = "changes")]
    pub uuid: Vec<DiskId>,
    /// An MBR's active flag, or a GPT's attribute for legacy BIOS boot: true or false
    #[arg(long, value_name = "BOOL", group = "changes", requires = "partition")]
    #[arg(value_parser = clap::builder::BoolishValueParser::new(), hide_possible_values = true)]
    pub bootable: Vec<bool>,
    /// Its attributes as sfdisk spells them, such as RequiredPartition,60. Any that it does not list are cleared, but for the reserved bits 3 to 47
    #[arg(long, group = "changes", requires = "partition")]
    pub attrs: Vec<GptAttributes>,
    /// One attribute of a GPT, such as priority=2 or no_auto=true. Repeat it for several
    #[arg(long, value_name = "NAME=VALUE", group = "changes", requires = "partition")]
    #[arg(value_parser = flag)]
    pub flag: Vec<(String, Flag)>,
    /// Its FAT volume's label, of 11 characters at most. An empty one removes it
    #[arg(long, value_name = "L", group = "changes")]
    pub label: Vec<String>,
    /// Its FAT volume's serial number, such as 1234-ABCD
    #[arg(long, group = "changes", value_parser = serial)]
    pub serial: Vec<Serial>,
    #[command(flatten)]
    pub online: Online,
    /// Where each option stands on the command line, which says whose it is.
    #[arg(skip)]
    pub matches: ArgMatches,
}

#[derive(Args)]
pub struct TableOptions {
    /// Make new ids from this number, the same every time [default: random ids]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// Put a GPT's primary array at this sector, to leave those from 2 to a boot loader
    #[arg(long, value_name = "LBA")]
    pub array_lba: Option<u64>,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Kind {
    Gpt,
    #[value(alias = "dos")]
    Mbr,
    Hybrid,
    Protective,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum FatBits {
    #[value(name = "12")]
    Twelve,
    #[value(name = "16")]
    Sixteen,
    #[value(name = "32")]
    ThirtyTwo,
}

fn assignment(text: &str) -> Result<(String, String), &'static str> {
    let (path, value) = text.split_once('=').ok_or("expected PATH=VALUE")?;
    Ok((path.trim().into(), value.into()))
}

fn flag(text: &str) -> Result<(String, Flag), &'static str> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE, as in priority=2")?;
    let flag = value.parse().map(Flag::Bool).or(value.parse().map(Flag::Number));
    Ok((name.trim().into(), flag.or(Err("the value is true, false or a number"))?))
}

pub fn offset(text: &str) -> Result<u64, String> {
    match text.strip_prefix("0x") {
        Some(digits) => u64::from_str_radix(digits, 16).map_err(|error| error.to_string()),
        None => text.parse().map(|HumanSize(bytes)| bytes).map_err(|error| error.to_string()),
    }
}

#[derive(Clone, Copy)]
pub enum NewSize {
    Exactly(u64),
    More(u64),
    Least,
}

fn new_size(text: &str) -> Result<NewSize, InvalidSize> {
    match text.strip_prefix('+') {
        _ if text == "min" => Ok(NewSize::Least),
        Some(more) => more.parse().map(|HumanSize(bytes)| NewSize::More(bytes)),
        None => text.parse().map(|HumanSize(bytes)| NewSize::Exactly(bytes)),
    }
}

/// A start or a size.
#[derive(Clone, Copy)]
pub enum Amount {
    Bytes(u64),
    /// Bytes too, by a number with no unit.
    Bare(u64),
    Sectors(u64),
    Max,
}

impl Amount {
    /// Nothing, for all that there is room for.
    pub fn bytes(self, sector_size: SectorSize) -> Option<u64> {
        match self {
            Self::Bytes(bytes) | Self::Bare(bytes) => Some(bytes),
            Self::Sectors(count) => Some(count.saturating_mul(sector_size.bytes())),
            Self::Max => None,
        }
    }
}

fn size(text: &str) -> Result<Amount, String> {
    match text.strip_suffix('s').map(str::parse) {
        _ if text == "max" => Ok(Amount::Max),
        _ if text.starts_with(['+', '-']) => Err("give the amount itself, with no sign".into()),
        Some(Ok(count)) => Ok(Amount::Sectors(count)),
        _ => (text.parse().map(Amount::Bare))
            .or_else(|_| text.parse().map(|HumanSize(bytes)| Amount::Bytes(bytes)))
            .map_err(|error| format!("{error}, or sectors, as in 2048s")),
    }
}

fn serial(text: &str) -> Result<Serial, &'static str> {
    text.parse().or(Err("expected 8 hex digits, as in 1234-ABCD"))
}

fn guid(text: &str) -> Result<Uuid, &'static str> {
    match text.parse::<Uuid>() {
        Ok(guid) if guid.is_nil() => Err("systems take the zero GUID for no id at all"),
        Ok(guid) => Ok(guid),
        Err(_) => Err("expected a GUID: 32 hex digits, in groups of 8, 4, 4, 4 and 12"),
    }
}

fn start(text: &str) -> Result<Amount, String> {
    match text.parse() {
        Ok(sector) => Ok(Amount::Sectors(sector)),
        Err(_) if text == "max" => Err("expected a sector, or a byte with a unit".into()),
        Err(_) => size(text),
    }
}

impl Edit {
    pub fn target(&self) -> &Target {
        match self {
            Self::Add(Add { target, .. })
            | Self::Apply { target, .. }
            | Self::Delete { target, .. }
            | Self::NewIds { target, .. }
            | Self::Insert { target, .. }
            | Self::Put { target, .. }
            | Self::Rm { target, .. }
            | Self::Format { target, .. }
            | Self::Grow { target, .. }
            | Self::Resize { target, .. }
            | Self::Convert { target, .. }
            | Self::Set { target, .. }
            | Self::Repair { target }
            | Self::Undo { target, .. } => target,
            Self::Change(change) => &change.target,
        }
    }

    pub fn is_online(&self) -> bool {
        match self {
            Self::Add(Add { online, .. })
            | Self::Grow { online, .. }
            | Self::NewIds { online, .. }
            | Self::Set { online, .. }
            | Self::Undo { online, .. } => online.online,
            Self::Change(change) => change.online.online,
            _ => false,
        }
    }

    /// The size of the image that it is to create.
    pub fn image_size(&self) -> Option<HumanSize> {
        match self {
            Self::Apply { size, .. } | Self::Format { size, .. } => *size,
            _ => None,
        }
    }
}
