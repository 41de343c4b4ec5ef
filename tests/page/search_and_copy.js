// On gpt-esp.img.
const entries = history.length;
await type("@512");
await type("0x218");
is(picked(), "gpt.primary.header.my_lba = 1");
is(history.length, entries);

searchFor("0x200");
is(picked(), 'gpt.primary.header.signature = "EFI PART"');
const gutter = one("#hex .marked").parentElement.querySelector(".offset").textContent;
searchFor("0xaa55");
is(picked(), "mbr.signature = 0xaa55");
searchFor(gutter);
has(picked(), "gpt.primary.header.signature");
searchFor("0x7000000");
has(detail(), "is not in the dump");
searchFor("GptAttributes");
is(picked(), "gpt.primary.entries[0].attributes");
searchFor("the header of one copy");
is(picked(), "gpt.primary.header");
is(one("#matches").textContent, "1 of 2");

searchFor("0x200");
press("Escape");
is(copied(), 'gpt.primary.header.signature = "EFI PART"');
one("#hex").focus();
is(copied(), "45 46 49 20 50 41 52 54");
const cell = offset => one(`#hex [data-at="${offset}"]`).firstChild;
getSelection().setBaseAndExtent(cell(513), 0, cell(516), 2);
cell(516).parentElement.click();
is(copied(), "46 49 20 50");
one("#tree").focus();
getSelection().selectAllChildren(one("#picked"));
one("#picked").click();
has(copied(), 'signature "EFI PART"');
one("#tree").scrollTop += 22;
one("#tree").dispatchEvent(new Event("scroll"));
has(copied(), 'signature "EFI PART"');
