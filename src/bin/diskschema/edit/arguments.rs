//! The command lines that change a disk. Their comments are the text of `--help`.

use std::path::PathBuf;

use clap::{ArgGroup, ArgMatches, Args, Subcommand, ValueEnum};
use diskschema::block::HumanSize;
use diskschema::fat::Serial;
use diskschema::gpt::Flag;
use diskschema::types::GptAttributes;
use diskschema::{DiskId, Uuid};

use super::values::{
    Amount, NewSize, assignment, flag, guid, new_size, offset, serial, size, start,
};

#[derive(Subcommand)]
#[command(defer = true)]
pub enum Edit {
    /// Write the partition table that an sfdisk script describes
    ///
    /// The script replaces the whole partition table, unless you give --append or --partition.
    /// No file system is made, moved or resized. `export` and `scan` print such scripts.
    #[command(verbatim_doc_comment)]
    #[command(after_help = "Example:\n  printf 'label: gpt\\n,64M,U\\n,,L\\n' | diskschema apply \
                            new.img - --size 1G --write")]
    Apply {
        #[command(flatten)]
        target: Target,
        /// The script, or JSON as `export --json` prints it, or `-` for standard input
        script: PathBuf,
        /// Add the script's partitions to the table, instead of replacing the table
        #[arg(long, conflicts_with = "array_lba")]
        append: bool,
        /// Change only this partition, as `sfdisk -N` does. The script has one line; `, +` adds all the free space after the partition
        #[arg(long, value_name = "P", conflicts_with_all = ["append", "array_lba", "size"])]
        partition: Option<String>,
        /// Write nothing: list how the disk's table differs from the script, and exit with status 1 if it does
        #[arg(long, conflicts_with_all = ["append", "partition", "size", "write", "undo", "force"])]
        check: bool,
        /// Create the image, with this size, such as 512M
        #[arg(long)]
        size: Option<HumanSize>,
        #[command(flatten)]
        table: TableOptions,
    },
    /// Add one partition
    ///
    /// Adds an entry to an existing partition table; `apply` makes a new table. The partition
    /// is not formatted; `format` or `insert` fills it.
    #[command(verbatim_doc_comment)]
    #[command(
        after_help = "Example:\n  diskschema add sd.img --size 2G --type swap --name swap --write"
    )]
    Add(Add),
    /// Take one partition out of the table, and leave its data
    ///
    /// The data is not erased. In an MBR, deleting a logical partition renumbers the logical
    /// partitions after it.
    #[command(verbatim_doc_comment)]
    #[command(after_help = "Example:\n  diskschema delete sd.img --partition swap --write")]
    Delete {
        #[command(flatten)]
        target: Target,
        /// The partition to delete
        #[arg(long, value_name = "P")]
        partition: String,
    },
    /// Change a partition's size, type, name or flags, or its FAT label
    ///
    /// Only what you name is changed. A new size moves the partition's end, and does not resize
    /// the file system in it.
    ///
    /// To change several partitions in one plan, put each one's options after its own
    /// --partition. With no --partition, --uuid sets the disk's id, and --label and --serial
    /// change a FAT volume on a disk with no partition table.
    #[command(verbatim_doc_comment)]
    #[command(
        after_help = "Example:\n  diskschema change sd.img --partition 1 --name esp --label EFI --write"
    )]
    Change(Box<Change>),
    /// Give the table and its partitions new ids, as after cloning
    ///
    /// Changes the disk's id and every PARTUUID, so update any fstab or kernel command line
    /// that uses them. File systems keep their UUIDs and labels.
    #[command(verbatim_doc_comment)]
    #[command(after_help = "Example:\n  diskschema new-ids copy.img --write")]
    NewIds {
        #[command(flatten)]
        target: Target,
        /// Derive the ids from this number, so that they are reproducible [default: random ids]
        #[arg(long, value_name = "N")]
        seed: Option<u64>,
        #[command(flatten)]
        online: Online,
    },
    /// Copy an image into a partition, or a boot loader to an offset outside the partitions
    ///
    /// With --partition, the input overwrites the start of that partition, and must fit in it.
    /// With --offset, the input is written at that byte of the disk, and must not overlap a
    /// partition or the table. The partition table is not changed.
    #[command(verbatim_doc_comment)]
    #[command(
        after_help = "Example:\n  diskschema insert sd.img --partition root --input root.ext4.xz --write"
    )]
    Insert {
        #[command(flatten)]
        target: Target,
        /// The partition to copy into. If the input is smaller, the rest of the partition is left as it is
        #[arg(long, value_name = "P", required_unless_present = "offset")]
        partition: Option<String>,
        /// The byte offset to write the input at, such as 8K
        #[arg(long, value_name = "N", conflicts_with = "partition", value_parser = offset)]
        offset: Option<u64>,
        /// The image to copy, which is unpacked unless --raw is given, or `-` for standard input
        #[arg(long, value_name = "FILE")]
        input: PathBuf,
    },
    /// Copy files and trees into a FAT volume, as `cp -r` does
    ///
    /// Missing directories are made, and a file with the same name is replaced. A volume that
    /// is dirty or damaged is refused; run `fsck.fat` on it first.
    #[command(verbatim_doc_comment)]
    #[command(
        after_help = "Example:\n  diskschema put sd.img config.txt overlays / --partition 1 --write"
    )]
    Put {
        #[command(flatten)]
        target: Target,
        /// The files and directories to copy. `DIR/.` copies the contents of DIR, without DIR itself
        #[arg(required = true, value_name = "SOURCE")]
        sources: Vec<PathBuf>,
        /// The directory in the volume to copy into, or the new name of a single SOURCE. End it with `/`, as in /EFI/BOOT/, for a directory that may not exist yet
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
    ///
    /// The file system that was there is lost, but its data is not wiped. The partition's type
    /// is not changed. For a file system other than FAT, make an image with its own mkfs, and
    /// copy that in with `insert`.
    #[command(verbatim_doc_comment)]
    #[command(
        after_help = "Example:\n  diskschema format new.img --partition 1 --label BOOT --write"
    )]
    Format {
        #[command(flatten)]
        target: Target,
        /// The partition to format [default: the whole disk]
        #[arg(long, value_name = "P")]
        partition: Option<String>,
        /// FAT12, FAT16 or FAT32 [default: what an MBR type names; otherwise 12 up to 8 MiB, 32 from 512 MiB, and 16 between]
        #[arg(long)]
        fat: Option<FatBits>,
        /// The label, of 11 characters at most
        #[arg(long, value_name = "L")]
        label: Option<String>,
        /// The serial number, such as 1234-ABCD [default: random]
        #[arg(long, value_parser = serial)]
        serial: Option<Serial>,
        /// Derive the serial number from this number, so that it is reproducible
        #[arg(long, value_name = "N")]
        seed: Option<u64>,
        /// Copy the contents of this directory into the volume [default: an empty volume]
        #[arg(long, value_name = "DIR")]
        from: Option<PathBuf>,
        /// Create the image, with this size, such as 1440K
        #[arg(long, conflicts_with = "partition")]
        size: Option<HumanSize>,
    },
    /// Extend the table to the end of the disk, and a partition into the free space after it
    ///
    /// Use this after copying an image to a larger disk. It moves the backup GPT to the end of
    /// the disk, or enlarges an MBR's extended partition. With --partition, that partition
    /// takes the free space after it; then enlarge its file system with a tool such as
    /// resize2fs. To make an image file itself larger, use `resize`.
    #[command(verbatim_doc_comment)]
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
    /// Enlarge an image file, or trim it to its last partition, and update its table
    ///
    /// Changes the length of the file, and then does what `grow` does. It never shrinks a
    /// partition or resizes a file system, and does not work on a device. To resize one
    /// partition, use `change --size`. There is no --undo, and undo files that were
    /// saved earlier work only at the old size.
    #[command(verbatim_doc_comment)]
    #[command(after_help = "Example:\n  diskschema resize sd.img --size +2G --partition 2 --write")]
    Resize {
        #[command(flatten)]
        target: Target,
        /// The image's new size: 8G for exactly that, +2G for that much more, or min for the smallest size that fits the partitions
        #[arg(long, value_parser = new_size)]
        size: NewSize,
        /// The partition to enlarge too. Its file system is not resized
        #[arg(long, value_name = "P")]
        partition: Option<String>,
        #[command(flatten)]
        _help: ResizeHelp,
    },
    /// Convert the table between MBR, GPT and a hybrid, with the data left in place
    ///
    /// Only the table is rewritten. Between MBR and GPT, every PARTUUID changes, and the boot
    /// loader may have to be installed again. A hybrid is a GPT whose MBR also lists up to
    /// three of its partitions, for firmware that reads only an MBR.
    #[command(verbatim_doc_comment)]
    #[command(after_help = "Example:\n  diskschema convert sd.img gpt --undo sd.undo --write")]
    Convert {
        #[command(flatten)]
        target: Target,
        /// The kind of table to convert to. `protective` makes a hybrid a plain GPT again
        kind: Kind,
        /// For `hybrid`, a partition to list in the MBR, with an optional MBR type, such as 1 or 1:0c. Give this up to three times
        #[arg(long, value_name = "P[:TYPE]", required_if_eq("kind", "hybrid"))]
        partition: Vec<String>,
        #[command(flatten)]
        table: TableOptions,
    },
    /// Set single fields by the paths that `dump` prints, and update checksums and backups
    ///
    /// Checksums that cover a changed field are recomputed, and the same change is made in the
    /// other copy of a GPT and in the backups of a FAT32 volume. For everyday edits, `change`
    /// is simpler.
    #[command(verbatim_doc_comment)]
    #[command(
        after_help = "Example:\n  diskschema set sd.img 'gpt.primary.entries[0].name=boot' --write"
    )]
    Set {
        #[command(flatten)]
        target: Target,
        /// A field's path as `dump` prints it, and its new value: a number, true or false, a GUID, a type's name, text, or bytes in hex
        #[arg(required = true, value_name = "PATH=VALUE", value_parser = assignment)]
        fields: Vec<(String, String)>,
        #[command(flatten)]
        online: Online,
    },
    /// Restore a damaged GPT or FAT32 boot sector from its intact copy
    ///
    /// Repairs only what has one right answer: for example, it does not choose between two
    /// valid copies of a GPT that differ. Problems that remain are printed after `left:`, and
    /// make the exit status 1. It does not repair files (use fsck), or search for lost
    /// partitions (use `scan`).
    #[command(verbatim_doc_comment)]
    #[command(after_help = "Example:\n  diskschema repair sd.img --undo sd.undo --write")]
    Repair {
        #[command(flatten)]
        target: Target,
    },
    /// Undo an edit, from the file that its --undo option saved
    ///
    /// Writes the saved sectors back. It refuses if any of them has changed since the edit, so
    /// undo several edits in reverse order.
    #[command(verbatim_doc_comment)]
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
    /// Write the changes. Without this, the plan is only printed
    #[arg(long)]
    pub write: bool,
    /// Before writing, save the old sectors to this new file, so that `undo` can restore them
    #[arg(long, value_name = "FILE")]
    pub undo: Option<PathBuf>,
    /// Go ahead even if the plan has hazards, such as overwriting a boot loader
    #[arg(long)]
    pub force: bool,
    /// List each write of the plan, not only the total
    #[arg(long, short)]
    pub verbose: bool,
    /// Print the plan as JSON
    #[arg(long)]
    pub json: bool,
}

// Corrects what `Target` says, for the one command that takes only a file and has no undo.
#[derive(Args)]
#[command(mut_arg("image", |it| it.help("The raw image file to resize")))]
#[command(mut_arg("undo", |it| it.hide(true)))]
pub struct ResizeHelp {}

#[derive(Args)]
pub struct Online {
    /// Allow a disk that is mounted or in use. A plan that moves, shrinks, renumbers, removes or writes into a partition is then refused
    #[arg(long)]
    pub online: bool,
}

#[derive(Args)]
pub struct Add {
    #[command(flatten)]
    pub target: Target,
    /// The partition's size: bytes such as 512M, or sectors such as 2048s [default: max, the largest free space]
    #[arg(long, value_parser = size)]
    pub size: Option<Amount>,
    /// Where the partition starts: a sector such as 2048, or a byte offset with a unit, such as 4M [default: the first MiB boundary with enough free space]
    #[arg(long, value_parser = start)]
    pub start: Option<Amount>,
    /// The partition type: a name such as "EFI System" or swap, a GUID, an sgdisk code such as 8200, or an MBR type such as 82
    #[arg(long = "type", value_name = "TYPE", default_value = "linux")]
    pub partition_type: String,
    /// The partition's name. GPT only
    #[arg(long)]
    pub name: Option<String>,
    /// The partition's number. In an MBR, 5 and up are logical [default: the lowest that is free]
    #[arg(long, value_name = "N")]
    pub number: Option<u32>,
    /// The partition's GUID (PARTUUID). GPT only [default: random]
    #[arg(long, value_name = "GUID", value_parser = guid)]
    pub uuid: Option<Uuid>,
    /// Derive the partition's GUID from this number, so that it is reproducible
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// Set an MBR's active flag, or a GPT's attribute for legacy BIOS boot
    #[arg(long)]
    pub bootable: bool,
    /// The attribute bits to set, by sfdisk's names or by number, such as RequiredPartition,60. GPT only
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
    /// The partition to change. Repeat this for several, each followed by its own options [default: the disk itself]
    #[arg(long, value_name = "P")]
    pub partition: Vec<String>,
    /// The partition's new size: bytes such as 512M, sectors such as 2048s, or max. No file system is resized
    #[arg(long, group = "changes", value_parser = size, requires = "partition")]
    pub size: Vec<Amount>,
    /// The partition type: a name such as "EFI System" or swap, a GUID, an sgdisk code such as 8200, or an MBR type such as 82
    #[arg(long = "type", value_name = "TYPE", group = "changes", requires = "partition")]
    pub partition_type: Vec<String>,
    /// The partition's name. GPT only
    #[arg(long, group = "changes", requires = "partition")]
    pub name: Vec<String>,
    /// The partition's GUID (PARTUUID). With no --partition, the disk's id: a GUID for a GPT, or 8 hex digits for an MBR
    #[arg(long, value_name = "ID", group = "changes")]
    pub uuid: Vec<DiskId>,
    /// An MBR's active flag, or a GPT's attribute for legacy BIOS boot: true or false
    #[arg(long, value_name = "BOOL", group = "changes", requires = "partition")]
    #[arg(value_parser = clap::builder::BoolishValueParser::new(), hide_possible_values = true)]
    pub bootable: Vec<bool>,
    /// Replace the GPT attributes with this list of sfdisk's names or bit numbers, such as RequiredPartition,60. Attributes that are not listed are cleared. The reserved bits, 3 to 47, are left as they are
    #[arg(long, group = "changes", requires = "partition")]
    pub attrs: Vec<GptAttributes>,
    /// Set one GPT attribute and keep the others, such as priority=2 or no_auto=true. Repeat this for several
    #[arg(long, value_name = "NAME=VALUE", group = "changes", requires = "partition")]
    #[arg(value_parser = flag)]
    pub flag: Vec<(String, Flag)>,
    /// The FAT volume's label, of 11 characters at most. An empty one removes the label
    #[arg(long, value_name = "L", group = "changes")]
    pub label: Vec<String>,
    /// The FAT volume's serial number, such as 1234-ABCD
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
    /// Derive new ids from this number, so that they are reproducible [default: random ids]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// Put the primary GPT's entry array at this sector instead of sector 2, to leave room for a boot loader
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
