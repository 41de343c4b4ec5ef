// On gpt-esp.img, with a wrong byte in the primary array.
const width = text => withText("#areas button", text).getBoundingClientRect().width;
is(Math.round((100 * width("3 root")) / width("2 swap")), 300);
is(all("#areas .records").length, 2);
has(withText("#areas .free:last-child", "free").title, "31 MiB");

searchFor("EFI PART");
is(picked(), 'gpt.primary.header.signature = "EFI PART"');
is(marked(), "45 46 49 20 50 41 52 54");
is(one("#matches").value, "1 of 2");
press("Enter");
has(picked(), "gpt.backup.header.signature");
searchFor("no such thing");
is(one("#matches").value, "No match");

searchFor("@0x218");
is(picked(), "gpt.primary.header.my_lba = 1");
one('#hex [data-at="528"]').click();
has(detail(), "header_crc32");
has(detail(), "checksum holds");

searchFor("primary.header.alternate =");
press("Escape", "Enter");
is(picked(), "gpt.backup.header");
is(location.hash, "#gpt.backup.header");

press("Home", "ArrowLeft", "ArrowRight", "ArrowRight", "ArrowDown");
has(picked(), "mbr.disk_id");
press("ArrowLeft");
is(picked(), "mbr");
has(detail(), "Sector 0 of a partitioned disk.");

one("#hex").focus();
press("End");
has(picked(), "gpt.backup.header.trailing");
press("Home", ...Array(446).fill("ArrowRight"));
is(picked(), "mbr.slots[0].status");
searchFor(`@${34 * 512 - 1}`);
one("#hex").focus();
press("ArrowRight");
has(picked(), "partition1.fat.boot");

withText("#findings button", "gpt-").click();
has(picked(), "gpt.primary.");
searchFor("wrong:");
has(picked(), "gpt.primary.header.entries_crc32");
withText("#areas button", "2 swap").click();
has(picked(), ".entries[1]");
withText("#volumes button", "FAT16").click();
is(picked(), "partition1.fat.boot");
withText("#areas .free:last-child", "free").click();
has(detail(), "is not in the dump");
is(document.documentElement.scrollWidth <= innerWidth, true);
