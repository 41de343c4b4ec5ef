//! The command line. Its comments are the text of `--help` and of the man page.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};
use diskschema::SectorSize;
use diskschema::block::HumanSize;

use crate::edit::{Edit, offset};

const OVERVIEW: &str = "\
An IMAGE is a file or a block device. To be read, it may also be qcow2, VHD, VHDX, VDI, VMDK or
Android sparse, be packed with gzip, xz, zstd or zip, or be `-` for standard input.

A partition P is its number, its name, PARTUUID= and its id, or LABEL= or UUID= and that of
its volume. To be read, it may also be in a
table such as a BSD disk label: 2.1 is the first inside partition 2.

Commands that change a disk print their plan, and write nothing without --write.

Exit status:
  0  done
  1  verify or repair leaves a warning or an error, diff or apply --check finds a difference,
     scan finds no partition, or schema finds a mistake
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
    /// The most that a compressed or piped image may unpack to [default: 256G, and for what is not zeros, 4G plus 100 times the file]
    #[arg(long, global = true, value_name = "SIZE", display_order = 103)]
    pub unpack_limit: Option<HumanSize>,
}

// Deferred, since to build the arguments of every command takes longer than most commands do.
#[derive(Subcommand)]
#[command(defer = true)]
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
    #[command(after_help = "Example:\n  diskschema dump sd.img --html > sd.html")]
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
    /// List the files in a FAT or an ext volume
    #[command(after_help = "Example:\n  diskschema ls sd.img.xz /etc --partition 2")]
    Ls {
        #[command(flatten)]
        volume: Volume,
        /// A directory or a file in the volume
        #[arg(default_value = "/")]
        path: OsString,
        /// List all that is below it too
        #[arg(long, short)]
        recursive: bool,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Print a file of a FAT or an ext volume
    #[command(after_help = "Example:\n  diskschema cat sd.img.xz /etc/os-release --partition 2")]
    Cat {
        #[command(flatten)]
        volume: Volume,
        /// The file in the volume
        path: OsString,
    },
    /// Copy a file or a tree out of a FAT or an ext volume, as `cp -r` does
    #[command(after_help = "Example:\n  diskschema get sd.img /overlays . --partition 1")]
    Get {
        #[command(flatten)]
        volume: Volume,
        /// The file or the directory in the volume
        path: OsString,
        /// A directory to copy it into, or a name for the copy
        dest: PathBuf,
    },
    /// Make a whole image from one description in TOML
    #[command(after_help = "Example:\n  diskschema build sd.toml --output sd.img")]
    Build {
        /// The description. Its paths count from its own directory
        file: PathBuf,
        /// The image to make
        #[arg(long, value_name = "IMAGE")]
        output: PathBuf,
        /// Replace the image if it exists
        #[arg(long)]
        force: bool,
    },
    /// Print the table as `sfdisk --dump` does
    #[command(after_help = "Example:\n  diskschema export sd.img > table.sfdisk")]
    Export {
        /// The disk to read
        image: PathBuf,
        /// Print what `sfdisk --json` does
        #[arg(long)]
        json: bool,
    },
    /// Check schemas, and print their layouts, or code for them
    #[command(after_help = "Example:\n  diskschema schema schema/gpt.schema")]
    Schema {
        /// Schema files, which may use one another's records and the shipped ones
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,
        /// Print JSON
        #[arg(long)]
        json: bool,
        /// Print generated code: a C99 header, or the Rust that `build.rs` would make
        #[arg(long, value_name = "LANGUAGE", conflicts_with = "json")]
        emit: Option<Language>,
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

#[derive(Args, Clone, Copy)]
pub struct DumpStyle {
    /// Print JSON, which has the bytes too
    #[arg(long)]
    pub json: bool,
    /// Show the bytes beside the fields
    #[arg(long)]
    pub hex: bool,
    /// Print one web page to explore, which needs no other file
    #[arg(long, conflicts_with_all = ["json", "hex"])]
    pub html: bool,
}

#[derive(Args)]
pub struct Volume {
    /// The disk to read
    pub image: PathBuf,
    /// The partition that has the files [default: the only one with a file system]
    #[arg(long, value_name = "P")]
    pub partition: Option<String>,
}

#[derive(Args)]
pub struct Extract {
    /// The disk to read
    pub image: PathBuf,
    /// The partition to copy [default: the whole disk]
    #[arg(long, value_name = "P")]
    pub partition: Option<String>,
    /// Copy from this byte of the disk on, such as 8K, and not a partition
    #[arg(long, value_name = "N", value_parser = offset, conflicts_with = "partition")]
    pub offset: Option<u64>,
    /// Copy only this many bytes from there [default: all that follow]
    #[arg(long, value_name = "N", value_parser = offset, conflicts_with = "partition")]
    pub size: Option<u64>,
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
    #[arg(long, value_name = "P")]
    pub partition: Option<String>,
    #[command(flatten)]
    pub style: DumpStyle,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Language {
    C,
    Rust,
}
