// SPDX-License-Identifier: MIT
// Sends numbered test packets from an RFM69.
// Listen with `ura receive --trial free --modulation gmsk`, as gr-ura's docs/chips.md shows.

#include <RadioLib.h>
#include <ura_radiolib.h>

const uint16_t DEVICE = 1;      // Give each board its own number.
const float MEGAHERTZ = 868.3;  // Check your country's rules.
const int8_t DBM = 10;
const uint16_t KILOBITS = 250;  // A quarter of the receiver's sample rate: 250 or 125.
const uint32_t MEAN_PAUSE_MS = 10000;
const uint16_t DUTY_PERMILLE = 10;  // At most 1% of the time on the air.
const bool HIGH_POWER = true;       // An RFM69HW or HCW. With the wrong value, next to nothing is sent.

const uint8_t NSS_PIN = 10, RESET_PIN = 9;  // DIO0 is not needed.
URA_CHECK_PINS(NSS_PIN == 10 && RESET_PIN == 9);
Module module(NSS_PIN, RADIOLIB_NC, RESET_PIN);
RF69 radio(&module);
const UraFifo fifo = {module, RADIOLIB_RF69_REG_FIFO, RADIOLIB_RF69_REG_IRQ_FLAGS_2,
                      RADIOLIB_RF69_IRQ_FIFO_LEVEL};
ura_trial trial = {DEVICE, 0, 0, 0};

void setup() {
  Serial.begin(9600);
  int16_t state = radio.begin(MEGAHERTZ, KILOBITS, KILOBITS / 4.0, 250.0, 10, 8);
  // Some versions of RadioLib give up at the sync word. All that they leave out is set below.
  URA_CHECK(state == RADIOLIB_ERR_UNSUPPORTED ? RADIOLIB_ERR_NONE : state);
  ura_seed(&trial, radio);
  // Twice, because RadioLib writes the power of the call before.
  URA_CHECK(radio.setOutputPower(DBM, HIGH_POWER));
  URA_CHECK(radio.setOutputPower(DBM, HIGH_POWER));
  URA_CHECK(radio.setDataShaping(RADIOLIB_SHAPING_0_5));
  URA_CHECK(radio.setEncoding(RADIOLIB_ENCODING_NRZ));
  URA_CHECK(radio.disableSyncWordFiltering());
  URA_CHECK(radio.setCrcFiltering(false));
  URA_CHECK(radio.fixedPacketLengthMode(0));  // No limit, and no length byte.
}

int16_t send(uint8_t *burst, size_t size) {
  int16_t state = radio.startTransmit(burst, fifo.FIRST_BYTES);
  if (!state) state = fifo.finish(burst, size);
  if (!state) state = fifo.wait_for(RADIOLIB_RF69_IRQ_FIFO_NOT_EMPTY, false);
  // Off the air at once, during the last byte, which carries nothing. RadioLib takes longer.
  module.SPIwriteRegister(RADIOLIB_RF69_REG_OP_MODE, RADIOLIB_RF69_STANDBY);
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
