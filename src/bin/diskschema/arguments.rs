//! The command line. Its comments are the text of `--help` and of the man page. `-h` prints only
//! the first paragraph of each, and `verbatim_doc_comment` keeps the line breaks of the others.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};
use diskschema::SectorSize;
use diskschema::block::HumanSize;

use crate::edit::{Edit, offset};

const OVERVIEW: &str = "\
IMAGE is a raw disk image or a block device, such as sd.img or /dev/sdb.
Commands that only read the disk also accept:
  a virtual disk     qcow2, VHD, VHDX, VDI, VMDK or Android sparse
  a compressed file  gzip, xz, zstd or zip, such as sd.img.xz
  -                  standard input

P, as in --partition P, chooses a partition in any of these ways:
  2                     by its number
  root                  by its name in the GPT
  PARTLABEL=2           by its name, if that is a number
  PARTUUID=1badd15c-02  by its id in the partition table
  LABEL=BOOT            by its file system's label
  UUID=1234-ABCD        by its file system's UUID or serial number
  2.1                   the first partition of a table inside partition
                        2, such as a BSD disk label (for reading only)

A command that changes a disk prints its plan, and writes nothing unless
you add --write. A plan with a hazard, such as overwriting a boot
loader, also needs --force.

Exit status:
  0  Success
  1  The command ran, and has something to report:
       verify         found a warning or an error
       repair         cannot repair a warning or an error
       diff           found a difference
       apply --check  found a difference
       scan           found no partition
       schema         found a mistake
  2  The command could not run, or an edit was refused";

/// Read, check and safely edit MBR, GPT and FAT
#[derive(Parser)]
#[command(name = "diskschema", version, after_help = OVERVIEW, max_term_width = 100)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// The sector size in bytes, such as 4096, for an image that does not record it [default: as detected, or 512]
    #[arg(long, global = true, value_name = "N", display_order = 100)]
    pub sector_size: Option<SectorSize>,
    /// A schema file that describes formats or records of your own. Repeat this option for several files
    #[arg(long, global = true, value_name = "FILE", display_order = 101)]
    pub schema: Vec<PathBuf>,
    /// Treat the image as a raw disk, even if it looks like a virtual disk or a compressed file
    #[arg(long, global = true, display_order = 102)]
    pub raw: bool,
    /// The largest size that a compressed or piped image may unpack to. The default is 256G, with temporary files of at most 4G plus 100 times the file's size
    #[arg(long, global = true, value_name = "SIZE", display_order = 103)]
    pub unpack_limit: Option<HumanSize>,
}

// Deferred, since to build the arguments of every command takes longer than most commands do.
#[derive(Subcommand)]
#[command(defer = true)]
pub enum Command {
    /// Show the partition table, a map of the disk, its file systems and any problems
    ///
    /// The problems are those that `verify` reports for the disk, but they do not change the
    /// exit status. Use `verify` in scripts.
    #[command(verbatim_doc_comment)]
    #[command(after_help = "Example:\n  diskschema show sd.img.xz")]
    Show {
        /// The disk to read
        image: PathBuf,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Print every field of every record: offset, path and value
    ///
    /// A record is a structure on the disk, such as a GPT header or a FAT boot sector. A path
    /// names one field, such as `gpt.primary.entries[0].name`, and `set` takes the same paths.
    /// Only the partition table and FAT volumes are dumped, unless you add --all.
    #[command(verbatim_doc_comment)]
    #[command(after_help = "Example:\n  diskschema dump sd.img --html > sd.html")]
    Dump {
        /// The disk to read
        image: PathBuf,
        /// Include the records of every other format that is recognised, such as an ext4 superblock
        #[arg(long)]
        all: bool,
        #[command(flatten)]
        style: DumpStyle,
    },
    /// Report what is wrong with one disk or many
    ///
    /// Checks the partition table, the boot sectors of FAT volumes, whether each file system
    /// fits its partition, and the virtual disk or compressed file that the image is in. This
    /// is not fsck: files and directories are not checked. Nothing is written.
    ///
    /// Each finding is an error, a warning or a note. Notes alone leave the exit status 0.
    #[command(verbatim_doc_comment)]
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
    ///
    /// Compares the fields that `dump` prints. The contents of files are not compared.
    #[command(verbatim_doc_comment)]
    #[command(after_help = "Example:\n  diskschema diff before.img after.img")]
    Diff {
        /// The first disk
        a: PathBuf,
        /// The second disk
        b: PathBuf,
        /// Include the records of every other format that is recognised, such as an ext4 superblock
        #[arg(long)]
        all: bool,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Search for lost partitions, and print a script for `apply`
    ///
    /// Looks for file systems and for the remains of old partition tables, and prints an sfdisk
    /// script with the evidence in comments. Nothing is written: read the script, and then give
    /// it to `apply`.
    #[command(verbatim_doc_comment)]
    #[command(after_help = "Example:\n  diskschema scan sd.img > table.sfdisk")]
    Scan {
        /// The disk to read
        image: PathBuf,
        /// Try every sector, not only MiB and cylinder boundaries and the ends of file systems. This is slower
        #[arg(long)]
        deep: bool,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Copy a partition, or the whole raw disk, to a sparse file
    ///
    /// With no --partition, this turns a virtual disk or a compressed file into a raw image,
    /// which other commands can then change. To copy files out of a partition, use `get`.
    #[command(verbatim_doc_comment)]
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
        /// List subdirectories too, at any depth
        #[arg(long, short)]
        recursive: bool,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Print a file from a FAT or an ext volume
    #[command(after_help = "Example:\n  diskschema cat sd.img.xz /etc/os-release --partition 2")]
    Cat {
        #[command(flatten)]
        volume: Volume,
        /// The file in the volume
        path: OsString,
    },
    /// Copy a file or a tree out of a FAT or an ext volume, as `cp -r` does
    ///
    /// Files in DEST that have the same names are overwritten. Devices, pipes and sockets are
    /// skipped with a message. A file that cannot be read is reported, the rest are copied, and
    /// the exit status is 2.
    #[command(verbatim_doc_comment)]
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
    ///
    /// The description lists the partitions and what goes in each: a FAT volume with files, or
    /// a copy of an existing image such as root.ext4. The output is a new file, never a device,
    /// and is written at once: there is no --write.
    #[command(verbatim_doc_comment)]
    #[command(after_help = "Example:\n  diskschema build sd.toml --output sd.img")]
    Build {
        /// The TOML description. Paths in it are relative to the directory that it is in
        file: PathBuf,
        /// The image to make
        #[arg(long, value_name = "IMAGE")]
        output: PathBuf,
        /// Replace the image if it exists
        #[arg(long)]
        force: bool,
    },
    /// Print the partition table as `sfdisk --dump` does
    ///
    /// The output is a script that `apply` or sfdisk can write to a disk. It has the partition
    /// table only: no boot code, and no contents of partitions.
    #[command(verbatim_doc_comment)]
    #[command(after_help = "Example:\n  diskschema export sd.img > table.sfdisk")]
    Export {
        /// The disk to read
        image: PathBuf,
        /// Print JSON, as `sfdisk --json` does
        #[arg(long)]
        json: bool,
    },
    /// Check schema files, and print their layouts or generate C or Rust
    ///
    /// A schema is a text file that describes the fields of structures on a disk. This prints
    /// the offset, size and type of each field, or the mistakes in the schema. It reads no
    /// disk; `decode` does that.
    #[command(verbatim_doc_comment)]
    #[command(after_help = "Example:\n  diskschema schema schema/gpt.schema")]
    Schema {
        /// Schema files, which may use one another's records and the built-in ones
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,
        /// Print JSON
        #[arg(long)]
        json: bool,
        /// Print generated code: a C99 header, or the Rust that `build.rs` would make
        #[arg(long, value_name = "LANGUAGE", conflicts_with = "json")]
        emit: Option<Language>,
    },
    /// Decode any file or partition with a schema of your own
    ///
    /// Reads one record at --offset, and every record that it links to, and prints their fields
    /// as `dump` does. Give your schema with --schema, or name a built-in record, as in
    /// `--record GptHeader --offset 512`.
    #[command(verbatim_doc_comment)]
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
    /// Print an interactive web page, as one self-contained HTML file
    #[arg(long, conflicts_with_all = ["json", "hex"])]
    pub html: bool,
}

#[derive(Args)]
pub struct Volume {
    /// The disk to read
    pub image: PathBuf,
    /// The partition that has the files, such as 2, root or LABEL=BOOT [default: the only one with a file system]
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
    /// Copy from this byte offset of the disk, such as 8K, instead of a partition
    #[arg(long, value_name = "N", value_parser = offset, conflicts_with = "partition")]
    pub offset: Option<u64>,
    /// Copy only this many bytes, starting at --offset [default: up to the end of the disk]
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
    /// The record to decode, from your schema or built in [default: the schema's top-level record, which no other contains or links to]
    #[arg(long, value_name = "NAME")]
    pub record: Option<String>,
    /// The record's byte offset, such as 512, 0x200 or 1M
    #[arg(long, value_name = "N", default_value = "0", value_parser = offset)]
    pub offset: u64,
    /// Decode inside this partition: --offset and the addresses of links are then relative to its start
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
