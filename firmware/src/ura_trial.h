/* SPDX-License-Identifier: MIT */
/* A device in a trial: its random numbers, its numbered test payloads, and when it sends them. */

#ifndef URA_TRIAL_H
#define URA_TRIAL_H

#include "ura_device.h"

#ifdef __cplusplus
extern "C" {
#endif

#define URA_TRIAL_PAYLOAD 12
#define URA_TRIAL_HEADER 10

/* Start it as {device}, with a number that no other device in the trial has. */
typedef struct {
    uint16_t device, boot;
    uint32_t counter, random;
} ura_trial;

/* Mixes noise into the random numbers. Call it many times before the first payload. */
void ura_trial_stir(ura_trial *trial, uint32_t noise);

/* 32 random bits, as for a nonce. Two devices get different ones even from the same noise. */
uint32_t ura_trial_random(ura_trial *trial);

/* The next test payload, from which the receiver counts what it heard and lost of each device. */
void ura_trial_payload(ura_trial *trial, uint8_t payload[URA_TRIAL_PAYLOAD]);

/* The next header for a reading of your own, which follows it in the payload. The receiver counts
 * it as it does a test payload. A device sends either kind, and not both. */
void ura_trial_header(ura_trial *trial, uint8_t header[URA_TRIAL_HEADER]);

/* A random pause of `mean_ms` on average. It is never so short that a burst before it at
 * `kilobits` a second would exceed a duty cycle of `permille` thousandths. Neither may be 0. */
uint32_t ura_trial_pause_ms(ura_trial *trial, uint32_t mean_ms, uint16_t kilobits,
                            uint16_t permille);

#ifdef __cplusplus
}
#endif

#endif
