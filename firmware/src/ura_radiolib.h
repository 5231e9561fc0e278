// SPDX-License-Identifier: MIT
// What the sketches share in driving a chip through RadioLib.

#ifndef URA_RADIOLIB_H
#define URA_RADIOLIB_H

#include <RadioLib.h>

#include "ura_trial.h"

// Runs a call to RadioLib. If it fails, the sketch stops and keeps printing which call and why.
#define URA_CHECK(call) ura_check((call), F(#call))

// On an ESP32, the sketches' own pins 9 and 10 belong to the flash memory or the SPI bus.
#ifdef ARDUINO_ARCH_ESP32
#define URA_CHECK_PINS(unchanged) static_assert(!(unchanged), "Set the pins, as docs/chips.md lists")
#else
#define URA_CHECK_PINS(unchanged) static_assert(true, "")
#endif

inline void ura_check(int16_t state, const __FlashStringHelper *call) {
  while (state != RADIOLIB_ERR_NONE) {
    Serial.print(call);
    Serial.print(F(" failed with RadioLib's code "));
    Serial.println(state);
    delay(5000);
  }
}

// Seeds a device from its radio's noise. A byte of that is far from random, so it takes many.
inline void ura_seed(ura_trial *trial, PhysicalLayer &radio) {
  for (uint8_t n = 0; n < 32; n++) {
    ura_trial_stir(trial, radio.randomByte());
    ura_trial_stir(trial, micros());
  }
}

// Waits with the radio asleep, in which it keeps its settings, and then wakes it.
template <class Radio>
void ura_sleep(Radio &radio, uint32_t milliseconds) {
  URA_CHECK(radio.sleep());
  delay(milliseconds);
  radio.standby();  // It may not answer until its crystal has started.
  delay(5);
  URA_CHECK(radio.standby());
}

// A chip's FIFO, which holds 64 bytes. A burst is longer, and must go out without a pause.
//
// RadioLib's own refills are too late at 250 kb/s. For Semtech's chips they wait until the FIFO
// is empty. For the CC1101 they wait for two equal readings of its level, which an ATmega328P is
// too slow to get.
struct UraFifo {
  // RadioLib's startTransmit() gets these bytes, and finish() the rest. They do not fill the FIFO,
  // because Semtech's flag for its level is not valid once it has been full.
  static const uint8_t FIRST_BYTES = 60;
  static const uint8_t BYTES = 64;

  Module &module;
  uint8_t data_address;
  uint8_t flags_address;
  uint8_t half_full_flag;

  // Adds the rest of the burst, whenever the FIFO has fallen to half.
  int16_t finish(uint8_t *burst, size_t size) const {
    const size_t STEP = 30;
    for (size_t sent = FIRST_BYTES; sent < size; sent += STEP) {
      int16_t state = wait_for(half_full_flag, false);
      RADIOLIB_ASSERT(state);
      size_t count = size - sent < STEP ? size - sent : STEP;
      module.SPIwriteRegisterBurst(data_address, burst + sent, count);
    }
    return RADIOLIB_ERR_NONE;
  }

  int16_t wait_for(uint8_t flag, bool set) const {
    const uint32_t start = millis();
    while (bool(module.SPIreadRegister(flags_address) & flag) != set) {
      if (millis() - start > 100) return RADIOLIB_ERR_TX_TIMEOUT;
    }
    return RADIOLIB_ERR_NONE;
  }
};

#endif
