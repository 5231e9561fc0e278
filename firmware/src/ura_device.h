/* SPDX-License-Identifier: MIT */
/* gr-ura's GMSK burst, for any FSK chip. docs/free-format.md specifies it. */

#ifndef URA_DEVICE_H
#define URA_DEVICE_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define URA_MAX_PAYLOAD 24
#define URA_MAX_BURST 255

/* Turns a payload into the bytes for the chip. Returns their number, or 0 if the payload is too
 * long. Give it 32 random bits each time: they keep equal payloads apart.
 *
 * The chip must send the bytes without a pause, highest bit first and 1 as the upper frequency,
 * with no sync word, length, CRC or whitening. Its deviation is a quarter of its bit rate, and its
 * Gaussian filter has BT 0.5. */
size_t ura_burst(const uint8_t *payload, size_t length, uint32_t nonce, uint8_t out[URA_MAX_BURST]);

#ifdef __cplusplus
}
#endif

#endif
