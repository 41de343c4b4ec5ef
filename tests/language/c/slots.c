/* Runs the manual's second example on a disk from standard input, and then walks its tags. */
#include <stdio.h>
#include <string.h>

#include "example.c"

static uint8_t disk[8192];

static bool fetch(void *context, uint64_t offset, void *buffer, size_t length) {
    return memcpy(buffer, (uint8_t *)context + offset, length) != NULL;
}

int main(void) {
    diskschema_site site = {0, 0, fread(disk, 1, sizeof disk, stdin), 512, fetch, disk};
    diskschema_place root = diskschema_place_of(site, 0), tag;
    diskschema_span span, line;
    bool is_big = super_is_big(disk), is_there = super_link_tags(disk, &root, &span, &tag);
    printf("%u", (unsigned)find_slot(disk, site, 9));
    for (; is_there; is_there = tag_link_next(disk, is_big, &tag, &span, &tag))
        if (tag_link_line(disk, is_big, &tag, &line)) printf(" %.*s", (int)line.count, (char *)disk + line.offset);
    return 0;
}
