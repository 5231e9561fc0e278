// SPDX-License-Identifier: MIT
// Sends numbered test packets from an SX1262.
// Listen with `ura receive --trial free --modulation gmsk`, as gr-ura's docs/chips.md shows.

#include <RadioLib.h>
#include <ura_radiolib.h>

const uint16_t DEVICE = 1;      // Give each board its own number.
const float MEGAHERTZ = 868.3;  // Check your country's rules.
const int8_t DBM = 10;
const uint16_t KILOBITS = 250;  // A quarter of the receiver's sample rate: 250 or 125.
const uint32_t MEAN_PAUSE_MS = 10000;
const uint16_t DUTY_PERMILLE = 10;  // At most 1% of the time on the air.
const float TCXO_VOLTS = 1.6;       // 0 for a board with a plain crystal.

// A board whose antenna switch is not on DIO2 also needs radio.setRfSwitchPins().
const uint8_t NSS_PIN = 10, RESET_PIN = 9, DIO1_PIN = 2, BUSY_PIN = 3;
URA_CHECK_PINS(NSS_PIN == 10 && RESET_PIN == 9);
Module module(NSS_PIN, DIO1_PIN, RESET_PIN, BUSY_PIN);
SX1262 radio(&module);
ura_trial trial = {DEVICE, 0, 0, 0};

void setup() {
  Serial.begin(9600);
  URA_CHECK(radio.beginFSK(MEGAHERTZ, KILOBITS, KILOBITS / 4.0, 467.0, DBM, 8, TCXO_VOLTS));
  ura_seed(&trial, radio);
  URA_CHECK(radio.setDataShaping(RADIOLIB_SHAPING_0_5));
  URA_CHECK(radio.setWhitening(false));
  uint8_t no_sync_word = 0;
  URA_CHECK(radio.setSyncWord(&no_sync_word, (size_t)0));
  URA_CHECK(radio.setCRC(0));
  URA_CHECK(radio.fixedPacketLengthMode(URA_MAX_BURST));  // No length byte.
}

int16_t send(uint8_t *burst, size_t size) {
  return radio.transmit(burst, size);
}

void loop() {
  ura_sleep(radio, ura_trial_pause_ms(&trial, MEAN_PAUSE_MS, KILOBITS, DUTY_PERMILLE));

  // A reading of your own, of up to 24 bytes, can take the test payload's place.
  uint8_t payload[URA_TRIAL_PAYLOAD];
  ura_trial_payload(&trial, payload);

  static uint8_t burst[URA_MAX_BURST];
  size_t size = ura_burst(payload, sizeof payload, ura_trial_random(&trial), burst);
  URA_CHECK(size ? send(burst, size) : RADIOLIB_ERR_PACKET_TOO_LONG);
  Serial.print(F("sent "));
  Serial.println(trial.counter);
}
