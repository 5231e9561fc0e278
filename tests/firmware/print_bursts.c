/* Prints what the firmware makes, as lines of a name and hex, on a computer or an AVR. */

#include "ura_trial.h"

#ifdef __AVR__
#include <avr/interrupt.h>
#include <avr/sleep.h>

static void put(char letter)
{
    UCSR0B = 1 << TXEN0;
    while (!(UCSR0A & 1 << UDRE0)) {}
    UDR0 = (uint8_t)letter;
}
#else
#include <stdio.h>
#define put putchar
#endif

/* simavr cuts long lines, so these are short, and a semicolon ends the record. */
static void print(char name, const uint8_t *bytes, size_t count)
{
    put('<');
    put(name);
    for (size_t n = 0; n < count; n++) {
        put("0123456789abcdef"[bytes[n] >> 4]);
        put("0123456789abcdef"[bytes[n] & 15]);
        if (n % 64 == 63)
            put('\n');
    }
    put(';');
    put('\n');
}

static void print_number(char name, uint32_t value)
{
    uint8_t bytes[4];
    for (uint8_t n = 4; n--; value >>= 8)
        bytes[n] = (uint8_t)value;
    print(name, bytes, 4);
}

int main(void)
{
    uint8_t payload[URA_MAX_PAYLOAD + 1], burst[URA_MAX_BURST];
    ura_trial trial = {0x8007, 0, 0, 0};
    ura_trial_stir(&trial, 1);
    for (unsigned round = 0; round < ROUNDS; round++) {
        for (size_t length = 0; length <= sizeof payload; length++) {
            for (size_t n = 0; n < length; n++)
                payload[n] = (uint8_t)ura_trial_random(&trial);
            uint32_t nonce = ura_trial_random(&trial);
            print('P', payload, length);
            print_number('N', nonce);
            print('B', burst, ura_burst(length ? payload : NULL, length, nonce, burst));
        }
    }
    print('L', burst, ura_burst(payload, 256, 0, burst));
    for (uint8_t n = 0; n < 40; n++) {
        ura_trial_payload(&trial, payload);
        print('T', payload, URA_TRIAL_PAYLOAD);
        print_number('W', ura_trial_pause_ms(&trial, 100000, 250, 10));
        print_number('H', ura_trial_pause_ms(&trial, 0, 125, 1));
    }
    trial.counter = UINT32_C(65534);
    for (uint8_t n = 0; n < 4; n++) {
        ura_trial_header(&trial, payload);
        print('D', payload, URA_TRIAL_HEADER);
    }
    for (uint16_t device = 0; device < 40; device++) {
        ura_trial twin = {device, 0, 0, 0};
        ura_trial_stir(&twin, 0);
        print_number('R', ura_trial_random(&twin));
    }
#ifdef __AVR__
    cli();
    sleep_mode();
#endif
    return 0;
}
