/* SPDX-License-Identifier: MIT */

#include "ura_device.h"

#define LENGTH_BITS 5
#define NONCE_BITS 18
#define HEAD_BITS (LENGTH_BITS + NONCE_BITS)
#define CHECK_BYTES 4
#define SLOT_BITS 13
#define FIRST_SLOT_BYTES 16
#define CODEBOOK_SEED UINT32_C(0x66726565)
#define ROWS 512
#define WORDS_IN_ROW 3
#define LAST_BYTE 0xAA

static const uint8_t PREAMBLE[] = {
    0x00, 0x00, 0x40, 0x40, 0x84, 0x22, 0x24, 0x49, 0x29, 0x29, 0x55, 0x55,
    0x55, 0x6B, 0x5B, 0x6D, 0xB7, 0x77, 0x7B, 0xEF, 0xEF, 0xFD, 0xFF, 0xFF,
    0xFF, 0xBF, 0xBF, 0x7B, 0xDD, 0xDB, 0xB6, 0xD6, 0xD6, 0xAA, 0xAA, 0xAA,
    0x94, 0xA4, 0x92, 0x48, 0x88, 0x84, 0x10, 0x10, 0x02, 0x00,
};

/* SplitMix64's output as a stream of bits, each word's highest first. */
typedef struct {
    uint64_t state, word;
    uint8_t left;
} bit_stream;

#define STEP UINT64_C(0x9E3779B97F4A7C15)

static void start_stream(bit_stream *stream, uint32_t seed, uint16_t first_word)
{
    stream->state = seed + first_word * STEP;
    stream->word = 0;
    stream->left = 0;
}

static uint8_t next_bit(bit_stream *stream)
{
    if (stream->left == 0) {
        uint64_t word = stream->state += STEP;
        word = (word ^ word >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
        word = (word ^ word >> 27) * UINT64_C(0x94D049BB133111EB);
        stream->word = word ^ word >> 31;
        stream->left = 64;
    }
    return (uint8_t)(stream->word >> --stream->left) & 1;
}

static uint32_t crc32(const uint8_t *bytes, uint8_t count)
{
    uint32_t crc = UINT32_MAX;
    while (count--) {
        crc ^= *bytes++;
        for (uint8_t bit = 0; bit < 8; bit++)
            crc = crc >> 1 ^ (crc & 1 ? UINT32_C(0xEDB88320) : 0);
    }
    return ~crc;
}

static void put_u32(uint8_t *bytes, uint32_t value)
{
    for (uint8_t n = 4; n--; value >>= 8)
        bytes[n] = (uint8_t)value;
}

/* Writes one codeword as the chip's bits: 1 where a symbol has the sign of the one before.
 * `negated` says whether the last symbol was negated, before the call and after it. */
static uint8_t *put_slot(uint8_t *out, uint16_t index, uint8_t bytes, uint8_t *negated)
{
    bit_stream row;
    start_stream(&row, CODEBOOK_SEED, (uint16_t)(index % ROWS * WORDS_IN_ROW));
    uint8_t written = 0, byte = 0;
    for (uint8_t group = 0; group < 16; group++) {
        uint8_t flip = (uint8_t)(index / ROWS & group);
        flip ^= flip >> 2;
        flip = (flip ^ flip >> 1) & 1;
        for (uint8_t n = 0; n < bytes / 2; n++) {
            uint8_t now = next_bit(&row) ^ flip;
            byte = (uint8_t)(byte << 1 | (now == *negated));
            *negated = now;
            if (++written % 8 == 0)
                *out++ = byte;
        }
    }
    return out;
}

size_t ura_burst(const uint8_t *payload, size_t length, uint32_t nonce, uint8_t out[URA_MAX_BURST])
{
    if (length > URA_MAX_PAYLOAD)
        return 0;

    /* The head as four bytes, the payload, the check, and zeros to fill the last slot. */
    uint8_t message[4 + URA_MAX_PAYLOAD + CHECK_BYTES + 2] = {0};
    uint8_t size = (uint8_t)length;
    nonce = (nonce ^ nonce >> NONCE_BITS) & ((UINT32_C(1) << NONCE_BITS) - 1);
    uint32_t head = (uint32_t)size << NONCE_BITS | nonce;
    put_u32(message, head);
    for (uint8_t n = 0; n < size; n++)
        message[4 + n] = payload[n];
    put_u32(message + 4 + size, crc32(message, (uint8_t)(4 + size)));

    uint8_t slots = (uint8_t)((HEAD_BITS + 8 * (size + CHECK_BYTES) + SLOT_BITS - 1) / SLOT_BITS);
    /* The parity slot makes it as many again after the first. They share the room that is left. */
    uint8_t later = (uint8_t)((URA_MAX_BURST - sizeof PREAMBLE - FIRST_SLOT_BYTES - 1) / slots);
    later = later > FIRST_SLOT_BYTES ? FIRST_SLOT_BYTES : later & 0xFE;

    uint8_t *end = out, negated = 0; /* The preamble's last symbol is not. */
    for (uint8_t n = 0; n < sizeof PREAMBLE; n++)
        *end++ = PREAMBLE[n];

    bit_stream scrambler;
    start_stream(&scrambler, head, 0);
    uint16_t place = 32 - HEAD_BITS, parity = 0;
    for (uint8_t slot = 0; slot < slots; slot++) {
        uint16_t index = 0;
        for (uint8_t n = 0; n < SLOT_BITS; n++, place++) {
            uint8_t bit = message[place / 8] >> (7 - place % 8) & 1;
            index = (uint16_t)(index << 1 | (place < 32 ? bit : bit ^ next_bit(&scrambler)));
        }
        parity ^= index;
        end = put_slot(end, index, slot ? later : FIRST_SLOT_BYTES, &negated);
    }
    end = put_slot(end, parity, later, &negated);
    *end++ = LAST_BYTE;
    return (size_t)(end - out);
}
