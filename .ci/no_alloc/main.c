/* Reads tests/fixtures/gpt-tiny.img on standard input. fsck.fat counts 124 clusters in it. */
#include <stdint.h>
#include <stdio.h>

uint32_t first_volume_clusters(uint8_t *image);

/* The host's prebuilt 128-bit arithmetic names this, although nothing unwinds. */
void rust_eh_personality(void) {}

int main(void) {
    static uint8_t image[128 << 10];
    return fread(image, sizeof image, 1, stdin) != 1 || first_volume_clusters(image) != 124;
}
