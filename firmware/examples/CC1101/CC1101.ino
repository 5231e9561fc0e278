// SPDX-License-Identifier: MIT
// Sends numbered test packets from a CC1101.
// Listen with `ura receive --trial free --modulation gmsk`, as gr-ura's docs/chips.md shows.

#include <RadioLib.h>
#include <ura_radiolib.h>

const uint16_t DEVICE = 1;      // Give each board its own number.
const float MEGAHERTZ = 868.3;  // Check your country's rules.
const int8_t DBM = 10;
const uint16_t KILOBITS = 250;  // A quarter of the receiver's sample rate: 250 or 125.
const uint32_t MEAN_PAUSE_MS = 10000;
const uint16_t DUTY_PERMILLE = 10;  // At most 1% of the time on the air.

const uint8_t CSN_PIN = SS;  // Pin 10 on an Uno. GDO0 and GDO2 are not needed.
Module module(CSN_PIN, RADIOLIB_NC, RADIOLIB_NC);
CC1101 radio(&module);
// Bit 0 of this register shows GDO0, which setup() gives to the FIFO's level.
const UraFifo fifo = {module, RADIOLIB_CC1101_REG_FIFO | RADIOLIB_CC1101_CMD_BURST,
                      RADIOLIB_CC1101_REG_PKTSTATUS | RADIOLIB_CC1101_CMD_ACCESS_STATUS_REG, 0x01};
ura_trial trial = {DEVICE, 0, 0, 0};

void setup() {
  Serial.begin(9600);
  // The nearest deviation is 0.254 of the bit rate. RadioLib would round 0.25 down to 0.229.
  URA_CHECK(radio.begin(MEGAHERTZ, KILOBITS, KILOBITS * 0.255, 406.0, DBM, 16));
  ura_seed(&trial, radio);
  URA_CHECK(radio.setDataShaping(RADIOLIB_SHAPING_0_5));
  URA_CHECK(radio.setEncoding(RADIOLIB_ENCODING_NRZ));
  URA_CHECK(radio.disableSyncWordFiltering());
  URA_CHECK(radio.setCrcFiltering(false));
  module.SPIwriteRegister(RADIOLIB_CC1101_REG_IOCFG0, RADIOLIB_CC1101_GDOX_TX_FIFO_ABOVE_THR);
}

int16_t send(uint8_t *burst, size_t size) {
  int16_t state = radio.fixedPacketLengthMode(size);
  if (!state) state = radio.startTransmit(burst, fifo.FIRST_BYTES);
  if (!state) state = fifo.finish(burst, size);
  delay(8 * fifo.BYTES / KILOBITS + 2);  // The FIFO runs out, and the chip stops by itself.
  radio.standby();
  return state;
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
