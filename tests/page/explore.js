// On gpt-esp.img, with a wrong byte in the primary array.
const width = text => withText("#lanes .partition", text).getBoundingClientRect().width;
is(Math.round((100 * width("3 root")) / width("2 swap")), 300);
is(all("#lanes .records").length, 5);
has(all("#lanes .free").at(-1).title, "31 MiB");

searchFor("EFI PART");
is(picked(), 'gpt.primary.header.signature = "EFI PART"');
is(marked(), "45 46 49 20 50 41 52 54");
is(one("#matches").textContent, "1 of 2");
press("Enter");
has(picked(), "gpt.backup.header.signature");
searchFor("no such thing");
is(one("#matches").textContent, "No match");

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
has(detail(), "sector 0 of a partitioned disk.");

one("#hex").focus();
press("End");
has(picked(), "gpt.backup.header.trailing");
press("Home", ...Array(446).fill("ArrowRight"));
is(picked(), "mbr.slots[0].status");
searchFor(`@${34 * 512 - 1}`);
one("#hex").focus();
press("ArrowRight");
has(picked(), "partition1.fat.boot");

click(withText("#findings > *", "gpt-primary-damaged"));
has(picked(), "gpt.primary.entries[0].name");
is(isInView(one("#picked")) && isInView(one("#hex .marked")) && isInView(one("#detail code")), true);
has(flagged(), "name");
is(all("#hex .byte.differs").map(cell => cell.dataset.at).join(), "1084");
is(one("#hex .cursor").dataset.at, "1084");
click(withText("#subject code", "gpt.backup"));
is(picked(), 'gpt.backup.entries[0].name = "boot"');
click(withText("#subject code", "entries_crc32"));
const values = /stored 0x\w{8}, computed 0x\w{8}/;
is(one("#detail").textContent.match(values)[0], one("#findings").textContent.match(values)[0]);
for (const text of ["primary.header.my_lba", "wrong:", "backup.header.header_crc32", "mbr.reserved"]) {
  searchFor(text);
  is(leastContrast() >= 4.5 || leastContrast(), true);
}
click(withText("#lanes .partition", "2 swap"));
has(picked(), ".entries[1]");
withText("#lanes .volume", "FAT16").click();
is(picked(), "partition1.fat.boot");
all("#lanes .free").at(-1).click();
has(detail(), "is not in the dump");
is(document.documentElement.scrollWidth <= innerWidth, true);
