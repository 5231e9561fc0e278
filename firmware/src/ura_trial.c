/* SPDX-License-Identifier: MIT */

#include "ura_trial.h"

/* The longest burst, with eight bytes' time for the chip's own preamble and ramps. */
#define BITS_ON_AIR (UINT32_C(8) * (URA_MAX_BURST + 8))

/* One to one, and each bit of the result depends on all that go in: MurmurHash3's last step. */
static uint32_t mix(uint32_t x)
{
    x = (x ^ x >> 16) * UINT32_C(0x85EBCA6B);
    x = (x ^ x >> 13) * UINT32_C(0xC2B2AE35);
    return x ^ x >> 16;
}

void ura_trial_stir(ura_trial *trial, uint32_t noise)
{
    trial->random = ura_trial_random(trial) ^ noise;
}

uint32_t ura_trial_random(ura_trial *trial)
{
    trial->random += UINT32_C(0x9E3779B9);
    return mix(mix(trial->random) ^ trial->device);
}

static uint8_t *put_u16(uint8_t *bytes, uint16_t value)
{
    bytes[0] = (uint8_t)(value >> 8);
    bytes[1] = (uint8_t)value;
    return bytes + 2;
}

/* Follows the bytes from `start` to `end` with their CRC-16/CCITT-FALSE. */
static void put_check(const uint8_t *start, uint8_t *end)
{
    uint16_t crc = 0xFFFF;
    for (const uint8_t *byte = start; byte < end; byte++) {
        crc ^= (uint16_t)((uint16_t)*byte << 8);
        for (uint8_t bit = 0; bit < 8; bit++)
            crc = (uint16_t)(crc << 1 ^ (crc & 0x8000 ? 0x1021 : 0));
    }
    put_u16(end, crc);
}

static uint16_t boot_of(ura_trial *trial)
{
    if (trial->counter == 0)
        trial->boot = (uint16_t)ura_trial_random(trial);
    return trial->boot;
}

void ura_trial_payload(ura_trial *trial, uint8_t payload[URA_TRIAL_PAYLOAD])
{
    uint8_t *end = put_u16(put_u16(payload, 0xF555), trial->device);
    end = put_u16(end, boot_of(trial));
    end = put_u16(end, (uint16_t)(trial->counter >> 16));
    put_check(payload, put_u16(end, (uint16_t)trial->counter++));
}

void ura_trial_header(ura_trial *trial, uint8_t header[URA_TRIAL_HEADER])
{
    uint8_t *end = put_u16(put_u16(header, 0xF556), trial->device);
    end = put_u16(end, (uint16_t)(boot_of(trial) + (trial->counter >> 16)));
    put_check(header, put_u16(end, (uint16_t)trial->counter++));
}

uint32_t ura_trial_pause_ms(ura_trial *trial, uint32_t mean_ms, uint16_t kilobits,
                            uint16_t permille)
{
    uint32_t least = BITS_ON_AIR * 1000 / kilobits / permille + 1;
    /* Even at the limit, pauses must vary, or two devices could collide every time. */
    uint32_t spread = mean_ms > least + least / 8 ? 2 * (mean_ms - least) : least / 4;
    return least + ura_trial_random(trial) % (spread + 1);
}
