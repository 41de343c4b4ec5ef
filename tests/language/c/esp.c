/* Runs the example of docs/c-header.md on the disk that is its standard input. */
#include <stdio.h>
#include <string.h>

#include "example.c"

static uint8_t disk[1 << 20];

static bool read_disk(void *context, uint64_t offset, void *buffer, size_t length) {
    return memcpy(buffer, (uint8_t *)context + offset, length) != NULL;
}

int main(void) {
    diskschema_site site = {512, 512, fread(disk, 1, sizeof disk, stdin), 512, read_disk, disk};
    printf("%d ", (int)find_esp(disk + 512, &site));
    gpt_header_set_my_lba(disk + 512, 7);
    printf("%d ", gpt_header_check(disk + 512, 512));
    gpt_header_update_checksums(disk + 512, 512);
    printf("%d %d", gpt_header_check(disk + 512, 512), (int)gpt_header_get_my_lba(disk + 512));
}
