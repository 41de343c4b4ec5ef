//! The command line. Its comments are the text of `--help` and of the man page.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};
use diskschema::SectorSize;
use diskschema::block::HumanSize;
use diskschema::fat::Serial;

const OVERVIEW: &str = "\
An IMAGE is a file or a block device. To be read, it may also be qcow2, VHD, VHDX, VDI, VMDK or
Android sparse, be packed with gzip, xz, zstd or zip, or be `-` for standard input.

Commands that change a disk print their plan, and write nothing without --write.

Exit status:
  0  done
  1  verify or repair leaves a warning or an error, diff finds a difference, scan finds no
     partition, or schema finds a mistake
  2  could not run, or an edit was refused";

/// Read, check and safely edit MBR, GPT and FAT
#[derive(Parser)]
#[command(name = "diskschema", version, after_help = OVERVIEW)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// The bytes in a sector, where an image does not show them [default: as detected, or 512]
    #[arg(long, global = true, value_name = "N", display_order = 100)]
    pub sector_size: Option<SectorSize>,
    /// A schema with formats or records of your own. Repeat this for one in several files
    #[arg(long, global = true, value_name = "FILE", display_order = 101)]
    pub schema: Vec<PathBuf>,
    /// Take the image's bytes as the disk's, even if they look like a container's
    #[arg(long, global = true, display_order = 102)]
    pub raw: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Show the table, a map, the partitions, their volumes and findings
    #[command(after_help = "Example:\n  diskschema show sd.img.xz")]
    Show {
        /// The disk to read
        image: PathBuf,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Print every field of every record: offset, path and value
    #[command(after_help = "Example:\n  diskschema dump sd.img --hex")]
    Dump {
        /// The disk to read
        image: PathBuf,
        /// Include the records of every format that is recognised
        #[arg(long)]
        all: bool,
        #[command(flatten)]
        style: DumpStyle,
    },
    /// Report what is wrong with one disk or many
    #[command(after_help = "Example:\n  diskschema verify build/*.img")]
    Verify {
        /// The disks to check
        #[arg(required = true, value_name = "IMAGE")]
        images: Vec<PathBuf>,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// List the fields that differ between two disks
    #[command(after_help = "Example:\n  diskschema diff before.img after.img")]
    Diff {
        /// The first disk
        a: PathBuf,
        /// The second disk
        b: PathBuf,
        /// Include the records of every format that is recognised
        #[arg(long)]
        all: bool,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Search for lost partitions, and print a script for `apply`
    #[command(after_help = "Example:\n  diskschema scan sd.img > table.sfdisk")]
    Scan {
        /// The disk to read
        image: PathBuf,
        /// Try every sector, and not only the usual boundaries
        #[arg(long)]
        deep: bool,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Copy a partition, or the whole raw disk, to a sparse file
    #[command(after_help = "Example:\n  diskschema extract sd.img --partition 1 --output boot.img")]
    Extract(Extract),
    /// Print the table as `sfdisk --dump` does
    #[command(after_help = "Example:\n  diskschema export sd.img > table.sfdisk")]
    Export {
        /// The disk to read
        image: PathBuf,
        /// Print what `sfdisk --json` does
        #[arg(long)]
        json: bool,
    },
    /// Check schemas, and print their layouts
    #[command(after_help = "Example:\n  diskschema schema schema/gpt.schema")]
    Schema {
        /// Schema files, which may use one another's records and the shipped ones
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Dump bytes by a schema of your own, with no rebuild
    #[command(
        after_help = "Example:\n  diskschema decode sd.img --schema exfat.schema --partition 1"
    )]
    Decode(Decode),
    #[command(flatten)]
    Edit(Edit),
    /// Print completions for a shell
    #[command(
        after_help = "Example:\n  diskschema completions bash > /etc/bash_completion.d/diskschema"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Print the man page
    #[command(after_help = "Example:\n  diskschema man | man -l -")]
    Man,
}

#[derive(Subcommand)]
pub enum Edit {
    /// Write the table that an sfdisk script describes
    #[command(after_help = "Example:\n  printf 'label: gpt\\n,64M,U\\n,,L\\n' | diskschema apply \
                            new.img - --size 1G --write")]
    Apply {
        #[command(flatten)]
        target: Target,
        /// The script, or `-` for standard input
        script: PathBuf,
        /// Create the image, with this size, such as 512M
        #[arg(long)]
        size: Option<HumanSize>,
        #[command(flatten)]
        table: TableOptions,
    },
    /// Make an empty FAT volume, in a partition or on the whole disk
    #[command(
        after_help = "Example:\n  diskschema format new.img --partition 1 --label BOOT --write"
    )]
    Format {
        #[command(flatten)]
        target: Target,
        /// The partition to format [default: the whole disk]
        #[arg(long, value_name = "N")]
        partition: Option<u32>,
        /// The type of FAT [default: by the partition's type and size]
        #[arg(long)]
        fat: Option<FatBits>,
        /// The label, of 11 characters at most
        #[arg(long, value_name = "L")]
        label: Option<String>,
        /// The serial number, such as 1234-ABCD [default: random]
        #[arg(long)]
        serial: Option<Serial>,
        /// Make the serial number from this number, the same every time
        #[arg(long, value_name = "N")]
        seed: Option<u64>,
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
        #[arg(long, value_name = "N")]
        partition: Option<u32>,
    },
    /// Change between MBR and GPT, with the data left in place
    #[command(after_help = "Example:\n  diskschema convert sd.img gpt --undo sd.undo --write")]
    Convert {
        #[command(flatten)]
        target: Target,
        /// The kind of table to have
        kind: Kind,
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
    },
    /// Mend what has exactly one right answer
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
    },
}

/// The disk that a command changes, and whether it really does.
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

#[derive(Args, Clone, Copy)]
pub struct DumpStyle {
    /// Print JSON, which has the bytes too
    #[arg(long)]
    pub json: bool,
    /// Show the bytes beside the fields
    #[arg(long)]
    pub hex: bool,
}

#[derive(Args)]
pub struct Extract {
    /// The disk to read
    pub image: PathBuf,
    /// The partition to copy [default: the whole disk]
    #[arg(long, value_name = "N")]
    pub partition: Option<u32>,
    /// The file to make, or `-` for standard output
    #[arg(long, value_name = "FILE")]
    pub output: PathBuf,
    /// Overwrite the file if it exists
    #[arg(long)]
    pub force: bool,
}

#[derive(Args)]
pub struct Decode {
    /// The disk, or any other file, to read
    pub image: PathBuf,
    /// The record to decode: yours, or a shipped one [default: the one that no other holds or links to]
    #[arg(long, value_name = "NAME")]
    pub record: Option<String>,
    /// The record's first byte, such as 512, 0x200 or 1M
    #[arg(long, value_name = "N", default_value = "0", value_parser = offset)]
    pub offset: u64,
    /// Count the offset, and the addresses of links, from this partition's start
    #[arg(long, value_name = "N")]
    pub partition: Option<u32>,
    #[command(flatten)]
    pub style: DumpStyle,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Kind {
    Gpt,
    #[value(alias = "dos")]
    Mbr,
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

fn offset(text: &str) -> Result<u64, String> {
    match text.strip_prefix("0x") {
        Some(digits) => u64::from_str_radix(digits, 16).map_err(|error| error.to_string()),
        None => text.parse().map(|HumanSize(bytes)| bytes).map_err(|error| error.to_string()),
    }
}
